"""Sentences as stems, lengths and the breaks between them."""

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from galign import files
from galign.corpus.sentences import Sentences
from galign.corpus.spelling import stems
from galign.corpus.splitting import Splitting
from galign.corpus.tokens import tokenize
from galign.corpus.vocabulary import Vocabulary, number

STEM_LETTERS = 5
NO_BREAK, PARAGRAPH, MARK = range(3)  # what follows a sentence. No bead reaches across a MARK.


def stems_of(words: Sequence[str]) -> list[str]:
    return stems(words, [1, STEM_LETTERS])[1].strings


def folded_tokens(lines: Sequence[str]) -> tuple[Sentences, Sequence[str]]:
    """Raw or tokenised lines, and the folded word that each id stands for."""
    text = files.encode("".join(line + "\n" for line in lines))
    return tokenize(Splitting(True, None).tokens(text).spaced(), len(lines))


class Side(NamedTuple):
    """Sentences of one language."""

    stems: Sentences
    lengths: np.ndarray  # [sentences], in characters without spaces
    breaks: np.ndarray  # [sentences]
    vocabulary: Vocabulary  # of stems

    @staticmethod
    def of(lines: Sequence[str], breaks: Sequence[int] | None = None) -> "Side":
        sentences, words = folded_tokens(lines)
        ids: dict[str, int] = {}
        tokens = number(stems_of(words), ids)[sentences.words]
        lengths = np.array([len(unicodedata.normalize("NFC", "".join(line.split()))) for line in lines], np.float64)
        after = np.array([NO_BREAK] * len(lines) if breaks is None else breaks, np.int8)
        return Side(sentences._replace(words=tokens), lengths, after, Vocabulary(list(ids), np.bincount(tokens)))

    def part(self, start: int, stop: int) -> "Side":
        offsets = self.stems.offsets[start : stop + 1]
        sentences = Sentences(self.stems.words[offsets[0] : offsets[-1]], offsets - offsets[0])
        return Side(sentences, self.lengths[start:stop], self.breaks[start:stop], self.vocabulary)

    def in_twos(self) -> "Side":
        """Every two sentences as one, with no breaks."""
        firsts = np.arange(0, len(self.lengths), 2)
        sentences = self.stems._replace(offsets=self.stems.offsets[np.append(firsts, len(self.lengths))])
        return Side(
            sentences, np.add.reduceat(self.lengths, firsts), np.zeros_like(self.breaks[firsts]), self.vocabulary
        )


def span_sums(values: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """span_sums([1, 2, 4], [[0, 2], [1, 1]]) == [3, 0]."""
    totals = np.append(0, values.cumsum())
    return totals[spans[:, 1]] - totals[spans[:, 0]]


def coverage(spans: np.ndarray, weights: np.ndarray, size: int) -> np.ndarray:
    """[size]: the summed weights of the `spans` [n, start and stop] that hold each position."""
    steps = np.bincount(spans[:, 0], weights, size + 1) - np.bincount(spans[:, 1], weights, size + 1)
    return steps.cumsum()[:-1].clip(min=0)
