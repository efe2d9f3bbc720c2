"""Re-estimation for one direction: EM, variational Bayes, or Viterbi training."""

import itertools
from collections.abc import Iterator, Sequence

from galign.kernels.interface import Array, Chunk, Direction, Uniform
from galign.models import counts
from galign.models.ibm import IbmModel
from galign.runtime.ranks import Ranks


def cooccurrences(model: IbmModel, k: int, chunks: Sequence[Chunk], counted: bool = True) -> Direction:
    """Direction k with n(e, f) = how often e and f stand in one pair, plus the starting counts, and no totals."""
    return model.empty(k, "em", model.backend.cooccurrences(chunks, model.initial(k, "em").lexicon, counted))


def in_use(model: IbmModel, k: int, direction: Direction, done: int) -> Direction:
    """The parameters that the counts of so many sweeps give."""
    return direction._replace(order=Uniform()) if done < model.warm_up else model.settled(k, direction)


def sweeps(
    model: IbmModel,
    k: int,
    chunks: Sequence[Chunk],
    inference: str = "em",
    ranks: Ranks | None = None,
    resumed: tuple[int, Direction] | None = None,
) -> Iterator[tuple[Direction, list[Array]]]:
    """Without end: each sweep's counts, and the sentences' log-likelihoods before it. The start is flat.

    The M-step for t(f | e) is implicit, since a `Lexicon` divides counts by their totals.
    """
    places, ranks = cooccurrences(model, k, chunks, counted=False).lexicon.pairs, ranks or Ranks()
    first, counted = resumed or (0, model.initial(k, inference))
    for done in itertools.count(first):
        current = in_use(model, k, counted, done)
        counted = (model.empty if ranks.rank else model.initial)(k, inference, places := places.blank())
        into = counted._replace(order=Uniform()) if done < model.warm_up else counted
        hard = inference == "viterbi" and done > 0  # at a flat start all links tie, and share the count
        likelihoods = [model.backend.expect(chunk, current, into, hard) for chunk in chunks]
        if ranks.size > 1:
            total = counts.added(ranks.all_gather(model.arrays_of(k, counted)))
            model.add_to(k, counted := model.empty(k, inference), total)
        yield counted, likelihoods
