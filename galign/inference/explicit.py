"""The explicit Gibbs sampler's own step (Östling and Tiedemann 2016): parameters drawn from their posterior.

A draw is handed to the back ends as counts in proportion to it, without a prior. Links then come from the usual `draw`.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from galign.corpus.sentences import offsets_of
from galign.inference import em
from galign.kernels.interface import UNIT, Absolute, Backend, Chunk, Direction, Distortion, Lexicon, Order, Prior
from galign.models import counts
from galign.models.ibm import IbmModel
from galign.runtime.ranks import Ranks

# The count that stands for probability 1. What rounds to 0 is far below what a 24-bit uniform could choose,
# since each token has at least its present link, whose parameter was drawn with a count of 1 or more.
_CERTAIN = 1 << 62


def dirichlet(rng: np.random.Generator, alphas: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """One draw for each run of `alphas`, which have these sizes.

    Gamma(0.0001) underflows nine times in ten, so it is drawn in logarithms, as Gamma(a + 1) U^(1 / a).
    """
    starts = offsets_of(sizes)[:-1]
    logs = np.log(rng.standard_gamma(alphas + 1)) - rng.standard_exponential(len(alphas)) / alphas
    weights = np.exp(logs - np.repeat(np.maximum.reduceat(logs, starts), sizes))
    return weights / np.repeat(np.add.reduceat(weights, starts), sizes)


def _as_counts(probabilities: np.ndarray) -> np.ndarray:
    return (probabilities * _CERTAIN).astype(np.int64)


class _Translations:
    """The cells of t(f | e) that a sweep can ask for: the pairs that co-occur on any rank or have starting counts.

    The other words of a row only take mass away. Their sum is one last cell, f = V, with the sum of their priors.
    """

    def __init__(self, model: IbmModel, k: int, chunks: Sequence[Chunk], ranks: Ranks) -> None:
        self.model, self.k, self.V = model, k, len(model.vocabularies[1 - k])
        own = counts.table("pairs", em.cooccurrences(model, k, chunks).lexicon.pairs.items())
        given, generated, _ = counts.columns(counts.added(ranks.all_gather(own)), "pairs")
        words, partners = np.unique(given, return_counts=True)
        others = partners < self.V
        ends = np.cumsum(partners)[others]
        self.keys = np.insert(self._key(given, generated), ends, self._key(words[others], self.V))
        self.widths = np.insert(np.ones(len(given), np.int32), ends, self.V - partners[others])  # words in each cell
        self.sizes = partners + others

    def _key(self, given: np.ndarray, generated: np.ndarray | int) -> np.ndarray:
        return given.astype(np.int64) * (self.V + 1) + generated

    def draw(self, counted: Lexicon, rng: np.random.Generator) -> Lexicon:
        """t(· | e) ~ Dirichlet(θ + n(e, ·)) for each word, and for NULL."""
        backend, V, theta = self.model.backend, self.V, counted.prior.alpha / self.V
        given, generated, links = counted.pairs.items()
        alphas = theta * self.widths
        alphas[np.searchsorted(self.keys, self._key(given, generated))] += links / UNIT
        t = _as_counts(dirichlet(rng, alphas, self.sizes))  # Östling (7)
        null = _as_counts(dirichlet(rng, theta + backend.host(counted.unlinked)[:V] / UNIT, np.array([V])))

        drawn, held = self.model.empty(self.k, "gibbs").lexicon, np.flatnonzero(t)
        given, generated = (ids.astype(np.int32) for ids in np.divmod(self.keys[held], V + 1))
        real = generated < V
        drawn.pairs.insert(0, given[real], generated[real], t[held][real])
        drawn.totals[:] = _CERTAIN
        drawn.unlinked[:] = backend.array(np.append(null, [0, _CERTAIN]))
        return drawn._replace(prior=Prior(0.0, 0.0))


def _drawn_order(backend: Backend, order: Order, rng: np.random.Generator) -> Order:
    """Model 2's d ~ Dirichlet(φ + C). Model 1 has no such parameter."""
    if not isinstance(order, Distortion | Absolute):
        return order
    counted = backend.host(order.counts)
    sizes = np.array([counted.size])
    if isinstance(order, Absolute):
        I, J = np.divmod(backend.host(order.shapes)[:-1], 1 << 16)
        sizes = np.repeat(I + 1, J)
    cells, d = sizes.sum(), np.zeros(counted.size, np.int64)
    d[:cells] = _as_counts(dirichlet(rng, order.phi + counted.ravel()[:cells] / UNIT, sizes))  # Östling (8)
    return order._replace(counts=backend.array(d.reshape(counted.shape)), phi=1 / UNIT)  # 0 would give padding 0 / 0


def parameters(
    model: IbmModel, k: int, counted: Direction, chunks: Sequence[Chunk], ranks: Ranks, seed: int, done: int = 0
) -> Iterator[Direction]:
    """Without end: the parameters for each sweep after the first `done`, given the counts that `counted` has then.

    Every rank draws the same ones.
    """
    translations = _Translations(model, k, chunks, ranks)
    for sweep in itertools.count(done + 1):
        rng = np.random.default_rng([seed, k, 0, sweep])  # the links' generator is [seed, k, rank]
        yield Direction(translations.draw(counted.lexicon, rng), _drawn_order(model.backend, counted.order, rng))
