"""Posteriors under a frozen HMM with fertility, by belief propagation.

Forward-backward is exact for the HMM, and a polynomial product is exact for one word's fertility. The two take turns,
each passing on a factor for every link. The lanes are the positions of one sentence, so rows are padded to whole
vectors. A [J, I] matrix has its cell (j, i) at j W + i, where W is that padded width.
"""

from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import Pairs
from galign.intrinsics import item, put
from galign.jit import inner, kernel
from galign.kernels.interface import NULL, Decoded
from galign.kernels.numba.lanes import aligned, load, store
from galign.kernels.numba.table import find, pair_key, prefetch_pair
from galign.kernels.numba.vectors import LANES, Lanes, fma, maximum, minimum, splat, where
from galign.sequential.decoding import offer_link
from galign.sequential.hmm_fertility.across import load_from, vectors
from galign.sequential.hmm_fertility.counts import FERTILITIES

_ROUNDS = 2
_TINY = 1e-6


class Frozen(NamedTuple):
    """One direction, over the word ids of the text to decode."""

    given: np.ndarray  # [given words] int32: each word's class in the table
    generated: np.ndarray  # [generated words] int32
    pairs: np.ndarray  # n(e, f), as a hash table
    alpha: float  # in the units of `pairs`
    inverse: np.ndarray  # [given words] float64: 1 / (n(e) + V alpha)
    null: np.ndarray  # [generated words] float64: p(NULL) t(f | NULL)
    jumps: np.ndarray  # float32: psi, with the jump 0 in the middle. It reaches 2 LANES beyond the longest sentence.
    mirrored: np.ndarray  # `jumps` backwards
    fertility: np.ndarray  # [given words, FERTILITIES] float32: pi


class Buffers(NamedTuple):
    """All float32."""

    emit: np.ndarray  # [J, I]: t(f | e), scaled with `stay` so that the token's largest is 1
    stay: np.ndarray  # [J]: the weight of NULL
    message: np.ndarray  # [J, I]: fertility's factor on each link
    posterior: np.ndarray  # [J, I]
    scale: np.ndarray  # [J]
    state: np.ndarray  # [W]: alpha, then beta
    spare: np.ndarray  # [W]
    later: np.ndarray  # [J + 1, FERTILITIES, LANES]
    earlier: np.ndarray  # [FERTILITIES, LANES]
    best: np.ndarray  # [J] int64


def buffers(length: int, cells: int) -> Buffers:
    """For sentences of up to `length` words, and matrices of up to `cells` padded cells."""
    row, fertilities = length + LANES, FERTILITIES * LANES
    sizes = cells, row, cells, cells, row, row, row, (length + 1) * fertilities, fertilities
    return Buffers._make([*(aligned((size,), np.float32) for size in sizes), np.zeros(length, np.int64)])


@inner
def _look_up(model: Frozen, given: np.ndarray, generated: np.ndarray, work: Buffers) -> None:
    I, W = len(given), vectors(len(given)) * LANES
    for j in range(len(generated)):
        f, null = item(model.generated, item(generated, j)), item(model.null, item(generated, j))
        for v in range(j * W // LANES, (j + 1) * W // LANES):
            store(work.emit, v, splat(0))
            store(work.message, v, splat(1))
        coming = item(model.generated, item(generated, min(j + 2, len(generated) - 1)))
        for i in range(I):
            e = item(given, i)
            prefetch_pair(model.pairs, pair_key(item(model.given, e), coming))
            count = item(model.pairs, find(model.pairs, pair_key(item(model.given, e), f)))
            put(work.emit, j * W + i, (count + model.alpha) * item(model.inverse, e))
        put(work.stay, j, null)


@inner
def _spread(weights: np.ndarray, I: int, jumps: np.ndarray, vector: int, total: Lanes) -> Lanes:
    """`total` + sum_s weights[s] jumps[i - s], for the positions i of one vector."""
    first = len(jumps) // 2 + vector * LANES
    for s in range(I):
        total = fma(item(weights, s), load_from(jumps, first - s), total)
    return total


@inner
def _forward_backward(model: Frozen, I: int, J: int, work: Buffers) -> None:
    """Fill `posterior`. The state is the last linked position; `start` is the weight of having none yet."""
    state, spare, posterior, N = work.state, work.spare, work.posterior, vectors(I)
    zero, start = len(model.jumps) // 2, 1.0
    for v in range(N):
        store(state, v, splat(0))
    for j in range(J):
        stay = item(work.stay, j)
        for v in range(N):
            arrive = _spread(state, I, model.jumps, v, start * load(model.jumps[zero + 1 :], v))
            store(posterior, j * N + v, arrive * load(work.emit, j * N + v) * load(work.message, j * N + v))
        total = np.float64(stay)
        for i in range(I):
            total += item(posterior, j * N * LANES + i)
        put(work.scale, j, 1 / total)
        start *= stay / total
        for v in range(N):
            store(posterior, j * N + v, load(posterior, j * N + v) * (1 / total))
            store(state, v, fma(load(state, v), stay / total, load(posterior, j * N + v)))

    total = start * item(model.jumps, zero + I + 1)
    for i in range(I):
        total += item(state, i) * item(model.jumps, zero + I - i)
    for v in range(N):
        store(state, v, load(model.mirrored[zero - I :], v) * (1 / total))
    for j in range(J - 1, -1, -1):
        for v in range(N):
            beta, cell = load(state, v), j * N + v
            store(posterior, cell, load(posterior, cell) * beta)
            store(spare, v, load(work.emit, cell) * load(work.message, cell) * item(work.scale, j) * beta)
        for v in range(N):
            unmoved = load(state, v) * (item(work.stay, j) * item(work.scale, j))
            store(state, v, minimum(_spread(spare, I, model.mirrored, v, unmoved), 1e25))


@inner
def _chance(work: Buffers, cell: int) -> Lanes:
    """The HMM's belief in a link, with fertility's own factor divided out."""
    p = minimum(load(work.posterior, cell), 1 - _TINY)
    return p / fma(1 - p, load(work.message, cell), p)


@inner
def _send_fertility(model: Frozen, given: np.ndarray, J: int, work: Buffers) -> None:
    """message[j, i] = E pi(phi + 1) / E pi(phi), where phi counts the other tokens' links to i, taken as independent.

    later[j, phi] is the expected pi given phi links before token j, and earlier[phi] the chance of so many.
    """
    later, earlier, N, F = work.later, work.earlier, vectors(len(given)), FERTILITIES
    for v in range(N):
        for lane in range(min(LANES, len(given) - v * LANES)):
            for phi in range(F):
                pi = item(model.fertility, item(given, v * LANES + lane) * F + phi)
                put(later, (J * F + phi) * LANES + lane, pi)
        for j in range(J - 1, 0, -1):
            p, more = _chance(work, j * N + v), splat(0)
            for phi in range(F - 1, -1, -1):
                same = load(later, (j + 1) * F + phi)
                store(later, j * F + phi, fma(p, more, (1 - p) * same))
                more = same
        for phi in range(F):
            store(earlier, phi, splat(phi == 0))
        for j in range(J):
            p, linked, unlinked, fewer = _chance(work, j * N + v), splat(0), splat(0), splat(0)
            for phi in range(F):
                same, pi = load(earlier, phi), load(later, (j + 1) * F + phi)
                linked, unlinked = fma(fewer, pi, linked), fma(same, pi, unlinked)
                store(earlier, phi, fma(p, fewer, (1 - p) * same))
                fewer = same
            ratio = where(unlinked > 0, linked / unlinked, 0)
            store(work.message, j * N + v, minimum(maximum(ratio, _TINY), 1 / _TINY))


@inner
def _posteriors(model: Frozen, given: np.ndarray, generated: np.ndarray, work: Buffers) -> None:
    """Fill `posterior` and `best`. Ties go to NULL, then to the lowest position."""
    I, J, W = len(given), len(generated), vectors(len(given)) * LANES
    _look_up(model, given, generated, work)
    for turn in range(_ROUNDS + 1):
        if turn:
            _send_fertility(model, given, J, work)
        _forward_backward(model, I, J, work)
    for j in range(J):
        top, chosen, null = 0.0, NULL, 1.0
        for i in range(I):
            p = item(work.posterior, j * W + i)
            top, chosen, null = max(top, p), i if p > top else chosen, null - p
        put(work.best, j, chosen if top > null else NULL)


@kernel
def decode(
    pairs: Pairs,
    rows: np.ndarray,
    models: tuple[Frozen, Frozen],
    works: tuple[Buffers, Buffers],
    threshold: float,
    found: np.ndarray,
    out: Decoded,
) -> None:
    """See `gathered`. Only the pairs of `rows` are decoded."""
    forward, reverse = works
    for n in rows:
        source = pairs.source.words[pairs.source.offsets[n] : pairs.source.offsets[n + 1]]
        target = pairs.target.words[pairs.target.offsets[n] : pairs.target.offsets[n + 1]]
        _posteriors(models[0], source, target, forward)
        _posteriors(models[1], target, source, reverse)
        I, J, at = len(source), len(target), out.offsets[n]
        across, down = vectors(I) * LANES, vectors(J) * LANES
        for i in range(I):
            for j in range(J):
                mean = (item(forward.posterior, j * across + i) + item(reverse.posterior, i * down + j)) / 2
                if at < out.offsets[n + 1]:  # rounding could let more pass than there is room for
                    best = item(forward.best, j) == i, item(reverse.best, i) == j
                    at += offer_link(out, at, i, j, mean, best, threshold)
        found[n] = at - out.offsets[n]
