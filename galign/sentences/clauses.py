"""Divisive clustering: a long pair is cut in two where Model 1 gains most, and so on with the halves."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import regex  # type: ignore[import-untyped, unused-ignore]

from galign.corpus.vocabulary import Vocabulary
from galign.sentences.documents import stems_of, tokens_of
from galign.sentences.lexicon import Lexicon, Table

# After punctuation that a space follows, or that needs none.
_CUT = regex.compile(r"(?<=\p{Terminal_Punctuation} )(?=.*\w)|(?<=[。，、；：！？])(?=\w)")
_LEAST_TOKENS, _MOST_CLAUSES = 3, 200


class _Clauses:
    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        self.texts = _CUT.split(text, maxsplit=_MOST_CLAUSES)
        sentences, words = tokens_of(self.texts)
        self.stems = vocabulary.find(stems_of(words))[sentences.words].clip(max=len(vocabulary) - 1)
        self.offsets = sentences.offsets

    def size(self, span: range) -> int:
        return int(self.offsets[span.stop] - self.offsets[span.start])

    def text(self, span: range) -> str:
        return "".join(self.texts[span.start : span.stop]).strip()

    def halves(self, span: range) -> list[tuple[range, range]]:
        cuts = [(span[:k], span[k:]) for k in range(1, len(span))]
        return [cut for cut in cuts if min(map(self.size, cut)) >= _LEAST_TOKENS]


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

    def score(self, given: range, generated: range) -> float:
        words = slice(self.generated.offsets[generated.start], self.generated.offsets[generated.stop])
        mass = self.mass[given.stop, words] - self.mass[given.start, words]
        return float(np.log(self.rest[words] + mass / max(self.given.size(given), 1)).sum())


def split_pair(
    pair: tuple[str, str], longest: int, vocabularies: Sequence[Vocabulary], lexicon: Lexicon
) -> Iterator[tuple[str, str]]:
    """Pieces in source order. Halves may swap. A piece stays over `longest` tokens if no cut makes it more likely."""
    source, target = map(_Clauses, pair, vocabularies)
    forward, reverse = _Direction(source, target, lexicon.forward), _Direction(target, source, lexicon.reverse)

    def score(pieces: list[tuple[range, range]]) -> float:
        return sum(forward.score(e, f) + reverse.score(f, e) for e, f in pieces)

    def divide(e: range, f: range) -> Iterator[tuple[str, str]]:
        choices = [[(e, f)]]
        if max(source.size(e), target.size(f)) > longest:
            for (e1, e2), (f1, f2) in itertools.product(source.halves(e), target.halves(f)):
                choices += [[(e1, f1), (e2, f2)], [(e1, f2), (e2, f1)]]
        best = max(choices, key=score)
        if len(best) == 1:
            yield source.text(e), target.text(f)
        else:
            for half in best:
                yield from divide(*half)

    return divide(range(len(source.texts)), range(len(target.texts)))
