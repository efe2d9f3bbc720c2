"""fast_align's table of t(f | e): `e<TAB>f<TAB>ln t` lines, with `<eps>` for NULL."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from galign import files
from galign.corpus.sentences import Pairs, Sentences
from galign.corpus.spelling import SIGNATURE_WORDS
from galign.corpus.tokens import tokenize
from galign.corpus.vocabulary import look_up, number
from galign.errors import InputError
from galign.kernels.interface import UNIT, Backend, Diagonal, Direction, Lexicon, Prior, Scorer, Words
from galign.lexicons.formats import FORMATS, LexiconEntry, format_entry
from galign.links.pharaoh import quoted

NULL_WORD = str(FORMATS["fast_align"].null)
UNLISTED = 1e-9  # t(f | e) of a pair that the table lacks
_TOTAL = 2.0**36  # probabilities are held as counts out of so many, which is near the most that int64 allows
_LINES = 1 << 16


class Table(NamedTuple):
    """Given word 0 is NULL."""

    words: tuple[list[str], list[str]]  # given and generated
    given: np.ndarray  # [entries] int32
    generated: np.ndarray  # [entries] int32
    probability: np.ndarray  # [entries] float64


def _probabilities(
    lexicon: Lexicon, given: np.ndarray, generated: np.ndarray, null: float, backend: Backend
) -> np.ndarray:
    """The kernels' own t(f | e), or with `null` 1 their t(f | NULL): the likelihood of a pair of single words."""
    scorer, parts = Scorer(Direction(lexicon, Diagonal(0.0, null))), [np.zeros(0)]
    for start in range(0, len(given), _LINES):
        sides = (words[start : start + _LINES] for words in (given, generated))
        pairs = Pairs(*(Sentences(words, np.arange(len(words) + 1)) for words in sides))
        parts.append(backend.likelihoods(backend.prepare(pairs), scorer)[0])
    return np.exp(np.concatenate(parts))


def table_of(lexicon: Lexicon, words: tuple[list[str], list[str]], backend: Backend) -> Table:
    """The entries that have a count. `words` are the vocabularies."""
    given, generated, _ = lexicon.pairs.items()
    unlinked = np.flatnonzero(backend.host(lexicon.unlinked)[:-2]).astype(np.int32)
    null = np.zeros_like(unlinked)
    t = _probabilities(lexicon, null, unlinked, 1.0, backend), _probabilities(lexicon, given, generated, 0.0, backend)
    return Table(
        ([NULL_WORD, *words[0]], words[1]), *map(np.concatenate, ((null, given + 1), (unlinked, generated), t))
    )


def format_table(table: Table, beam: float) -> Iterator[bytes]:
    """The entries with t >= max t^-beam, where the maximum is over the entries of the same given word."""
    highest = np.zeros(len(table.words[0]))
    np.maximum.at(highest, table.given, table.probability)
    kept = np.flatnonzero((table.probability >= highest[table.given] ** -beam) & (table.probability > 0))
    e, f = table.words
    for start in range(0, len(kept), _LINES):
        rows = zip(*(column[kept[start : start + _LINES]].tolist() for column in table[1:]), strict=True)
        # A word that is spelt like NULL would be read back as NULL.
        entries = (LexiconEntry(e[i], f[j], t, 0) for i, j, t in rows if i == 0 or e[i] != NULL_WORD)
        yield files.encode("".join(format_entry(entry, "fast_align") for entry in entries))


def _probability(logarithm: str) -> float:
    """NaN for anything but the logarithm of a probability."""
    try:
        return math.exp(float(logarithm)) if float(logarithm) <= 1e-6 else math.nan
    except ValueError:
        return math.nan


def read_table(path: files.FilePath) -> Table:
    ids: tuple[dict[str, int], ...] = {NULL_WORD: 0}, {}
    parts, done = [], 0

    def fault(text: bytes, line: int) -> InputError:
        found = quoted(files.decode(text.split(b"\n")[line]))
        return InputError(
            f"{files.describe(path)}, line {done + line + 1}: {found} is not two words and the natural logarithm "
            "of a probability. Give a table that was written with -p."
        )

    for text in files.read_blocks(path):
        lines, fields = tokenize(text, text.count(b"\n"), folded=False)
        if len(wrong := np.flatnonzero((lines.lengths != 3) & (lines.lengths != 0))):
            raise fault(text, wrong[0])
        e, f, t = (np.unique(column, return_inverse=True) for column in lines.words.reshape(-1, 3).T)
        probability = np.array([_probability(fields[k]) for k in t[0].tolist()])[t[1]]
        if np.isnan(probability).any():
            raise fault(text, np.flatnonzero(lines.lengths)[np.isnan(probability).argmax()])
        sides = (
            number([fields[k] for k in distinct.tolist()], known)[places]
            for (distinct, places), known in zip((e, f), ids, strict=True)
        )
        parts.append((*sides, probability))
        done += len(lines.lengths)
    if not ids[1]:
        raise InputError(f"{files.describe(path)} is empty. Give a table that was written with -p.")
    given, generated, probability = map(np.concatenate, zip(*parts, strict=True))
    # Of a repeated pair the last line counts. Added up, their counts could overflow.
    _, from_end = np.unique((given.astype(np.int64) << 32 | generated)[::-1], return_index=True)
    kept = np.sort(len(given) - 1 - from_end)
    return Table((list(ids[0]), list(ids[1])), given[kept], generated[kept], probability[kept])


class FixedLexicon:
    """A table as counts, such that the formula of `Lexicon` gives max(t, UNLISTED), without normalising it."""

    def __init__(self, table: Table, backend: Backend) -> None:
        self.backend, self.ids = backend, [{word: k for k, word in enumerate(side)} for side in table.words]
        self.entries = len(table.given)
        E, F = (len(side) + 1 for side in table.words)  # the last class is that of unlisted words
        counts, null = ((table.probability - UNLISTED).clip(min=0) * _TOTAL * UNIT).astype(np.int64), table.given == 0
        self.pairs = backend.pair_counts(1, E, F)
        self.pairs.insert(0, table.given[~null], table.generated[~null], counts[~null])
        unlinked, total = np.zeros(F + 1, np.int64), int(_TOTAL * UNIT)
        unlinked[table.generated[null]], unlinked[-1] = counts[null], total
        self.totals, self.unlinked = backend.array(np.full((1, E), total)), backend.array(unlinked)

    def _words(self, side: int, words: Sequence[str]) -> Words:
        classes = look_up(words, self.ids[side], len(self.ids[side]))[:, None]
        ones, unused = np.ones(len(words), np.float32), np.zeros(0, np.int32)
        return Words(
            *map(self.backend.array, (classes, ones[:, None], ones, unused.reshape(0, SIGNATURE_WORDS), unused))
        )

    def over(self, given: Sequence[str], generated: Sequence[str]) -> Lexicon:
        """The lexicon over the ids of these word lists."""
        prior = Prior(UNLISTED * _TOTAL, UNLISTED * _TOTAL)
        return Lexicon(self._words(0, given), self._words(1, generated), self.pairs, self.totals, self.unlinked, prior)
