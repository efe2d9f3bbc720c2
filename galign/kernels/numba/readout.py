"""What `read_groups` can make of a group's posteriors. Each kernel writes only that group's rows."""

import math
from typing import NamedTuple

import numpy as np
from numba import int64

from galign.intrinsics import GOLDEN, item, lowest_bit, put
from galign.jit import inner, kernel
from galign.kernels.interface import BELOW_ONE, FORWARD, NULL, REVERSE, Decoded, Peaks
from galign.kernels.numba.lanes import load, store, width_of
from galign.kernels.numba.layout import Group, View, Work
from galign.kernels.numba.posteriors import KernelInputs, seen_from
from galign.kernels.numba.vectors import lane_bits, lane_of, maximum, minimum, splat, sqrt, where
from galign.kernels.numba.viterbi import choose_best


@inner
def _hashed_uniform(key: np.uint64, token: int) -> float:
    """SplitMix64 of (key, token), so that a draw does not depend on the thread that makes it."""
    z = key + np.uint64(token + 1) * GOLDEN
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return int64(z >> np.uint64(40)) * (1 / (1 << 24))


@inner
def _write_links(view: View, group: Group, work: Work, j: int, chosen: object, draw: int, links: np.ndarray) -> None:
    """A choice past a sentence's last word is NULL."""
    chosen = where(load(work.given.length, 0) > chosen, chosen, NULL)
    for lane in range(group.lanes):
        if j < item(work.generated.length, lane):
            token = item(view.generated_text.offsets, group.first + lane) + j
            put(links, token * links.shape[1] + draw, np.int16(lane_of(chosen, lane)))


class Draws(NamedTuple):
    key: np.uint64
    threshold: float  # negative for none
    uniforms: np.ndarray  # if there are any, they take the place of hashing
    links: np.ndarray


@kernel
def draw(inputs: KernelInputs, group: Group, works: tuple[Work, Work], jumps: np.ndarray, out: Draws) -> None:
    key, threshold, uniforms, links = out.key, out.threshold, out.uniforms, out.links
    width = width_of(works[0].base)
    view, work, columns = inputs.views[0], works[0], links.shape[1]
    below, points = work.spare, work.arrive  # free once the posteriors are known
    I, J = group.I, group.J
    for j in range(J):
        total = splat(0)
        for i in range(I):
            weight = load(work.posterior, j * I + i)
            if inputs.directions == 2:
                other = load(works[1].posterior, i * J + j)
                weight = sqrt(weight * other) if threshold < 0 else (weight + other) * 0.5 > threshold
            total += weight
            store(below, i, total)
        linked = total
        total = (
            maximum(total, inputs.joins.partners) if inputs.directions == 2 else total + load(work.null_posterior, j)
        )
        for lane in range(group.lanes):
            token = item(view.generated_text.offsets, group.first + lane) + j
            u = uniforms[min(token, len(uniforms) - 1)] if len(uniforms) else _hashed_uniform(key, token)
            put(points, lane, u)
        passed = 0
        for k in range(columns):
            point = minimum((load(points, 0) + k) * (1 / columns), BELOW_ONE) * total
            if not lane_bits(linked > point):  # the rest are NULL, as they came
                break
            while width == 1 and passed < I and lane_bits(load(below, passed) <= point):  # the points rise
                passed += 1
            chosen = splat(passed)
            for i in range(I if width > 1 else 0):
                chosen += load(below, i) <= point
            _write_links(view, group, work, j, chosen, k, links)


@kernel
def best(
    inputs: KernelInputs, group: Group, works: tuple[Work, Work], jumps: np.ndarray, out: tuple[np.ndarray]
) -> None:
    choose_best(inputs.views[0], group, works[0])
    for j in range(group.J):
        _write_links(inputs.views[0], group, works[0], j, load(works[0].base, j), int64(0), out[0])


class Found(NamedTuple):
    """Sentence n gets `sizes[n]` links, from `links.offsets[n]` on."""

    threshold: float  # negative for each token's best link
    sizes: np.ndarray
    links: Decoded


@kernel
def decode(inputs: KernelInputs, group: Group, works: tuple[Work, Work], jumps: np.ndarray, found: Found) -> None:
    threshold, out = found.threshold, found.links
    forward, reverse = works[0], works[1]
    I, J = group.I, group.J
    if threshold < 0:
        choose_best(inputs.views[0], group, forward)
        choose_best(inputs.views[1], seen_from(group, int64(1)), reverse)
    for i in range(I):
        for j in range(J):
            mean = (load(forward.posterior, j * I + i) + load(reverse.posterior, i * J + j)) * 0.5
            best_of = splat(0)
            if threshold < 0:
                a, b = load(forward.base, j), load(reverse.base, i)
                best_of = (a > i - 1) * (a <= i) * FORWARD + (b > j - 1) * (b <= j) * REVERSE
            lanes = lane_bits(best_of if threshold < 0 else mean > threshold)
            while lanes:
                lane = lowest_bit(lanes)
                n, lanes = group.first + lane, lanes & (lanes - 1)
                at = out.offsets[n] + found.sizes[n]
                if at < out.offsets[n + 1]:
                    found.sizes[n] += 1
                    out.source[at], out.target[at] = i, j
                    out.probability[at], out.best[at] = min(lane_of(mean, lane), 1), lane_of(best_of, lane)


@inner
def _side_peaks(view: View, group: Group, work: Work, other: np.ndarray, out: Peaks) -> None:
    """For the generated side."""
    for j in range(group.J):
        partner = height = mass = splat(0)
        for i in range(group.I):
            mean = (load(work.posterior, j * group.I + i) + load(other, i * group.J + j)) * 0.5
            partner, height, mass = where(mean > height, i, partner), maximum(mean, height), mass + mean
        for lane in range(group.lanes):
            if j < item(work.generated.length, lane):
                token = item(view.generated_text.offsets, group.first + lane) + j
                put(out.partner, token, np.int32(lane_of(partner, lane)))
                put(out.height, token, lane_of(height, lane))
                put(out.mass, token, lane_of(mass, lane))


@kernel
def peaks(
    inputs: KernelInputs, group: Group, works: tuple[Work, Work], jumps: np.ndarray, out: tuple[Peaks, Peaks]
) -> None:
    for k in range(2):
        _side_peaks(inputs.views[k], seen_from(group, k), works[k], works[1 - k].posterior, out[1 - k])


@inner
def log_likelihood(work: Work, padded: int, lane: int) -> float:
    width = width_of(work.base)
    log, product = 0.0, 1.0
    for j in range(padded + 1):  # the scale of a padded position is 1
        product *= item(work.scale, j * width + lane)
        if not 1e-200 < product < 1e200:
            log, product = log + math.log(product), 1.0
    return log + math.log(product)


@kernel
def likelihoods(
    inputs: KernelInputs, group: Group, works: tuple[Work, Work], jumps: np.ndarray, out: tuple[np.ndarray]
) -> None:
    for lane in range(group.lanes):
        for k in range(inputs.directions):
            out[0][k, group.first + lane] = log_likelihood(works[k], group.I if k else group.J, lane)
