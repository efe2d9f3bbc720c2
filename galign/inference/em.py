"""Expectation maximisation for one direction."""

from collections.abc import Iterator, Sequence

from galign.inference.ranks import Ranks
from galign.kernels.interface import Array, Chunk, Direction
from galign.models import counts
from galign.models.ibm import IbmModel

ITERATIONS = 5


def cooccurrences(model: IbmModel, k: int, chunks: Sequence[Chunk]) -> Direction:
    """Direction k with n(e, f) = how often e and f stand in one pair, plus the starting counts, and no totals."""
    direction = model.initial(k, "em")
    model.backend.count_cooccurrences(chunks, direction.lexicon)
    return model.empty(k, "em", direction.lexicon.pairs)


def sweeps(
    model: IbmModel, k: int, chunks: Sequence[Chunk], ranks: Ranks | None = None, current: Direction | None = None
) -> Iterator[tuple[Direction, list[Array]]]:
    """Without end: each new estimate, and the sentences' log-likelihoods under the one before, at first a flat one.

    The M-step is implicit, since a `Lexicon` divides counts by their totals.
    """
    places, ranks = cooccurrences(model, k, chunks).lexicon.pairs, ranks or Ranks()
    current = current or model.initial(k, "em")
    while True:
        expected = (model.empty if ranks.rank else model.initial)(k, "em", places := places.blank())
        likelihoods = [model.backend.expect(chunk, current, expected) for chunk in chunks]
        current = expected
        if ranks.size > 1:
            current = model.empty(k, "em")
            model.add_to(k, current, counts.added(ranks.share(model.arrays_of(k, expected))))
        yield current, likelihoods
