"""Divisive clustering: a long pair is cut in two where Model 1 gains most, and so on with the halves."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import regex  # type: ignore[import-untyped, unused-ignore]

from galign.corpus.vocabulary import Vocabulary
from galign.sentences.documents import folded_tokens, stems_of
from galign.sentences.lexicon import Lexicon, Table

# After punctuation that a space follows, or that needs none.
_CUT = regex.compile(r"(?<=\p{Terminal_Punctuation} )(?=\W{0,20}\w)|(?<=[。，、；：！？])(?=\w)")
_LEAST_TOKENS, _MOST_CLAUSES = 3, 500
_ROUNDING = 1e-9


class _Clauses:
    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        self.texts = _CUT.split(text, maxsplit=_MOST_CLAUSES - 1)
        sentences, words = folded_tokens(self.texts)
        self.stems = vocabulary.find(stems_of(words))[sentences.words].clip(max=len(vocabulary) - 1)
        self.offsets = sentences.offsets

    def size(self, span: range) -> int:
        return int(self.offsets[span.stop] - self.offsets[span.start])

    def text(self, span: range) -> str:
        return "".join(self.texts[span.start : span.stop]).strip()

    def cuts(self, span: range) -> np.ndarray:
        """The clauses before which it can be cut."""
        inner = np.arange(span.start + 1, span.stop)
        sizes = self.offsets[inner] - self.offsets[span.start]
        return inner[np.minimum(sizes, self.size(span) - sizes) >= _LEAST_TOKENS]


class _Direction:
    def __init__(self, given: _Clauses, generated: _Clauses, table: Table) -> None:
        self.given, self.generated, self.rest = given, generated, table.rest[generated.stems]
        self.mass = np.zeros((len(given.offsets), len(generated.stems)))  # summed over the clauses before each row
        for clause, (start, stop) in enumerate(itertools.pairwise(given.offsets), 1):
            weights = np.zeros(len(table.rest))
            for e in given.stems[start:stop]:
                row = slice(table.starts[e], table.starts[e + 1])
                weights[table.generated[row]] += table.weights[row]
            self.mass[clause] = self.mass[clause - 1] + weights[generated.stems]

    def _totals(self, starts: np.ndarray | int, stops: np.ndarray | int, generated: range) -> np.ndarray:
        """[spans, tokens + 1]: running totals of the log ratios, given each span of clauses."""
        words = slice(self.generated.offsets[generated.start], self.generated.offsets[generated.stop])
        sizes = (self.given.offsets[stops] - self.given.offsets[starts]).clip(min=1).reshape(-1, 1)
        logs = np.log(self.rest[words] + (self.mass[stops, words] - self.mass[starts, words]) / sizes)
        return np.pad(logs.cumsum(1), ((0, 0), (1, 0)))

    def gains(self, given: range, generated: range) -> np.ndarray:
        """[given cuts, generated cuts, straight or swapped]: by how much the halves are more likely than the whole."""
        cuts, offsets = self.given.cuts(given), self.generated.offsets
        at = offsets[self.generated.cuts(generated)] - offsets[generated.start]
        first, second = self._totals(given.start, cuts, generated), self._totals(cuts, given.stop, generated)
        lead = first[:, at] - second[:, at]
        halves = np.stack([second[:, -1:] + lead, first[:, -1:] - lead], 2)
        return halves - self._totals(given.start, given.stop, generated)[0, -1]


def split_pair(
    pair: tuple[str, str], longest: int, vocabularies: Sequence[Vocabulary], lexicon: Lexicon
) -> Iterator[tuple[str, str]]:
    """Pieces in source order. Halves may swap. A piece stays over `longest` tokens if no cut makes it more likely."""
    source, target = map(_Clauses, pair, vocabularies)
    forward, reverse = _Direction(source, target, lexicon.forward), _Direction(target, source, lexicon.reverse)

    waiting = [(range(len(source.texts)), range(len(target.texts)))]
    while waiting:
        e, f = waiting.pop()
        if max(source.size(e), target.size(f)) > longest and len(source.cuts(e)) and len(target.cuts(f)):
            gains = forward.gains(e, f) + reverse.gains(f, e).swapaxes(0, 1)
            if gains.max() > _ROUNDING:
                row, column, swapped = np.unravel_index(gains.argmax(), gains.shape)
                i, j = source.cuts(e)[row], target.cuts(f)[column]
                f1, f2 = range(f.start, j), range(j, f.stop)
                waiting += [(range(i, e.stop), f1 if swapped else f2), (range(e.start, i), f2 if swapped else f1)]
                continue
        yield source.text(e), target.text(f)
