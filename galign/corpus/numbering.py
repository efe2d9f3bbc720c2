"""A whole corpus in memory as word ids, for training."""

from functools import partial
from typing import NamedTuple

import numpy as np

from galign.corpus.bitext import Bitext
from galign.corpus.encode import EncodedBlock, map_encoded
from galign.corpus.pieces import MARKS
from galign.corpus.sentences import Pairs, Sentences, offsets_of
from galign.corpus.splitting import WHITESPACE, Splitting
from galign.corpus.vocabulary import Vocabulary, united
from galign.corpus.wordlists import WordIndex, WordList
from galign.jit import kernel
from galign.progress import Progress
from galign.runtime.threads import on_threads


class Corpus(NamedTuple):
    """Training text: the usable pairs."""

    pairs: Pairs
    source: Vocabulary
    target: Vocabulary
    kept: np.ndarray  # [lines] bool, the lines that `pairs` holds
    cased: list[tuple[list[str], list[str]]]  # the tokens of `pairs`, if they were asked for


@kernel
def _count(words: np.ndarray, counts: np.ndarray) -> None:
    for word in words:
        counts[word] += 1


def _counts(words: np.ndarray, types: int) -> np.ndarray:
    """`np.bincount`, which would hold the GIL for a part of its work."""
    _count(words, counts := np.zeros(types, np.int64))
    return counts


class _Numbering:
    """One side's words, numbered by first appearance as its blocks come in."""

    def __init__(self) -> None:
        self.index = WordIndex()
        self.parts: list[tuple[Sentences, np.ndarray, np.ndarray]] = []  # with the id and the count of each own id

    def add(self, sentences: Sentences, types: WordList, counts: np.ndarray) -> None:
        self.parts.append((sentences, self.index.add(types), counts))

    def finish(self, threads: int) -> tuple[Sentences, Vocabulary]:
        frequency = np.zeros(len(self.index), np.int64)
        for _, ids, counts in self.parts:
            np.add.at(frequency, ids, counts)
        used = np.flatnonzero(frequency)  # the others are words of skipped pairs
        final = np.cumsum(frequency > 0, dtype=np.int32) - 1
        tokens = offsets_of(np.array([len(part[0].words) for part in self.parts]))
        lines = offsets_of(np.array([len(part[0].offsets) - 1 for part in self.parts]))
        whole, parts = (
            Sentences(np.empty(tokens[-1], np.int32), np.zeros(lines[-1] + 1, np.int64)),
            dict(enumerate(self.parts)),
        )
        self.parts.clear()

        def place(n: int) -> None:
            sentences, ids, _ = parts.pop(n)
            final.take(ids).take(sentences.words, out=whole.words[tokens[n] : tokens[n + 1]], mode="clip")
            whole.offsets[lines[n] + 1 : lines[n + 1] + 1] = sentences.offsets[1:] + tokens[n]

        on_threads([partial(place, n) for n in parts], threads)
        return whole, Vocabulary(self.index.words.take(used), frequency[used])


def encode_corpus(
    bitext: Bitext,
    max_length: int,
    strict: bool,
    threads: int,
    progress: Progress,
    cased: bool = False,
    splitting: Splitting = WHITESPACE,
) -> Corpus:
    def counted_sides(block: EncodedBlock) -> tuple[EncodedBlock, Pairs, list[np.ndarray]]:
        pairs = block.pairs.take(block.usable)  # also a copy without the tokeniser's spare room
        counts = [_counts(side.words, len(types)) for side, types in zip(pairs, block.words, strict=True)]
        return block._replace(tokens=[]), pairs, counts

    sides, kept, tokens = (_Numbering(), _Numbering()), [np.zeros(0, bool)], []  # a rank may get no line
    mark, marked = MARKS[splitting.join].encode() if splitting.join else b"", False
    progress.start("Numbering words", bitext.lines)
    for block, pairs, counts in map_encoded(counted_sides, bitext, max_length, strict, threads, splitting):
        marked = marked or any(mark in side for side in (block.text.source, block.text.target))
        for k, side in enumerate(sides):
            side.add(pairs[k], block.words[k], counts[k])
        tokens += block.cased(block.usable) if cased else []
        kept.append(np.zeros(block.text.lines, bool))
        kept[-1][block.usable] = True
        progress.advance(block.text.lines)
    if len(kept) > 1 and not marked:
        bitext.warn_once(f"{bitext.name}: no piece is marked with {mark.decode()}. Check the scheme given to --join.")
    (source, source_words), (target, target_words) = (side.finish(threads) for side in sides)
    return Corpus(Pairs(source, target), source_words, target_words, np.concatenate(kept), tokens)


def concatenated(first: Corpus, second: Corpus) -> Corpus:
    """The first one's words keep their ids."""
    source, target, sides = united([first.source, second.source]), united([first.target, second.target]), []
    for one, other, own, common in zip(first.pairs, second.pairs, second[1:3], (source, target), strict=True):
        words = np.concatenate([one.words, common.find(own.packed)[other.words]])
        sides.append(Sentences(words, np.concatenate([one.offsets, other.offsets[1:] + len(one.words)])))
    return Corpus(Pairs(*sides), source, target, np.concatenate([first.kept, second.kept]), first.cased + second.cased)
