"""Expectation maximisation for one direction."""

from collections.abc import Iterator, Sequence

from galign.kernels.interface import Array, Chunk, Direction
from galign.models.ibm import IbmModel

ITERATIONS = 5


def cooccurrences(model: IbmModel, k: int, chunks: Sequence[Chunk]) -> Direction:
    """Direction k with n(e, f) = how often e and f stand in one pair, plus the prior, and no other counts."""
    direction = model.empty(k, "em")
    model.backend.count_cooccurrences(chunks, direction.lexicon)
    return direction._replace(lexicon=direction.lexicon._replace(totals=direction.lexicon.totals * 0))


def sweeps(model: IbmModel, k: int, chunks: Sequence[Chunk]) -> Iterator[tuple[Direction, list[Array]]]:
    """From a flat start and without end: each new estimate, and the sentences' log-likelihoods under the one before.

    The M-step is implicit, since a `Lexicon` divides counts by their totals.
    """
    current = model.empty(k, "em", cooccurrences(model, k, chunks).lexicon.pairs.blank())
    while True:
        expected = model.empty(k, "em", current.lexicon.pairs.blank())
        likelihoods = [model.backend.expect(chunk, current, expected) for chunk in chunks]
        current = expected
        yield current, likelihoods
