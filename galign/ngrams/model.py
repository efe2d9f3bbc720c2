"""`LanguageModel`, and the two ways to get one."""

from collections.abc import Iterable, Iterator

import numpy as np

from galign.corpus.lines import count_lines
from galign.corpus.monolingual import Lines, blocks_of, name_of
from galign.corpus.sentences import Sentences, offsets_of
from galign.corpus.tokens import tokenize
from galign.corpus.wordlists import WordIndex, WordList
from galign.errors import InputError, warn
from galign.files import FilePath
from galign.ngrams.arpa import arpa_blocks, read_arpa
from galign.ngrams.automaton import Automaton, automaton_of, log_probabilities
from galign.ngrams.choices import ORDER
from galign.ngrams.grams import END, MARKS, MAX_ORDER, START, UNKNOWN, Grams
from galign.ngrams.kneser_ney import estimate
from galign.options import require_count
from galign.outputs import only_output


def tokenized(text: Lines) -> Iterator[tuple[Sentences, WordList]]:
    return (tokenize(block, count_lines(block), folded=False) for block in blocks_of(text))


def _ended(words: np.ndarray, offsets: np.ndarray) -> Sentences:
    return Sentences(np.insert(words, offsets[1:], END), offsets_of(np.diff(offsets) + 1))


class LanguageModel:
    """An n-gram model with back-off, from `train_language_model` or `load_language_model`.

    Attributes:
        order: The most words in an n-gram.
    """

    def __init__(self, words: WordIndex, orders: list[Grams]) -> None:
        self.order: int = len(orders)
        self._words, self._orders, self._automaton = words, orders, automaton_of(orders)

    def _scored(self, text: Lines) -> Iterator[tuple[np.ndarray, int]]:
        for sentences, types in tokenized(text):
            ended = _ended(word_ids(self, types)[sentences.words], sentences.offsets)
            yield log_probabilities(self._automaton, ended, begun=True), len(ended.words)

    def score(self, text: Lines) -> Iterator[float]:
        """The log10 probability of each line, with its end.

        Args:
            text: A file or a list of lines, with spaces between their tokens.
        """
        for scores, _ in self._scored(text):
            yield from scores.tolist()

    def perplexity(self, text: Lines) -> float:
        """For each token and line end, unknown words included.

        Args:
            text: A file or a list of lines, with spaces between their tokens.
        """
        totals = np.array([(scores.sum(), tokens) for scores, tokens in self._scored(text)])
        if not len(totals):
            raise InputError(f"{name_of(text)} is empty, and so has no perplexity. Give at least one line.")
        return float(10 ** (-totals[:, 0].sum() / totals[:, 1].sum()))

    def save(self, path: FilePath) -> None:
        """Write it in ARPA format.

        Args:
            path: The file. It is compressed if its suffix says so.
        """
        with only_output(path, []) as output:
            for block in arpa_blocks(self._words.words, self._orders):
                output.write(block)


def word_ids(model: LanguageModel, words: WordList) -> np.ndarray:
    """Those that its automaton takes. A text's own `<s>` and `</s>` are unknown words."""
    ids = model._words.find(words)
    return np.where((ids < len(MARKS)) | (ids == len(model._words)), np.int32(UNKNOWN), ids)


def as_automaton(model: LanguageModel) -> Automaton:
    """For kernels that score word by word."""
    return model._automaton


def check_order(order: int) -> None:
    require_count("order", order, 1, MAX_ORDER)


def estimated(blocks: Iterable[tuple[Sentences, WordList]], order: int, name: str) -> LanguageModel:
    """From blocks of sentences, each with the words that its ids stand for."""
    index, parts, marks = WordIndex(), [], 0
    index.add(WordList.of(MARKS))
    for sentences, types in blocks:
        used = np.flatnonzero(np.bincount(sentences.words))
        (ids := np.zeros(len(types), np.int32))[used] = index.add(types.take(used))
        kept = (words := ids[sentences.words]) >= len(MARKS)
        ended = _ended(words[kept], offsets_of(kept)[sentences.offsets])
        parts.append(np.insert(ended.words, ended.offsets[:-1], START))
        marks += int((~kept).sum())
    if len(index) == len(MARKS):
        raise InputError(f"{name} has no words to learn a language model from. Give a text with a sentence a line.")
    if marks:
        warn(f"{name}: the language model leaves out the text's own {', '.join(MARKS)} ({marks:,} in all).")
    return LanguageModel(index, estimate(np.concatenate(parts), len(index), order))


def train_language_model(text: Lines, *, order: int = ORDER) -> LanguageModel:
    """Estimate a model with interpolated modified Kneser-Ney smoothing, in memory.

    Args:
        text: A file or a list of lines, with spaces between their tokens.
        order: The most words in an n-gram.
    """
    check_order(order)
    return estimated(tokenized(text), order, name_of(text))


def load_language_model(path: FilePath) -> LanguageModel:
    """Read a model in ARPA format, such as KenLM and SRILM write.

    Args:
        path: The file, which may be compressed.
    """
    return LanguageModel(*read_arpa(path))
