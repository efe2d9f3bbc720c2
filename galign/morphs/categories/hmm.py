"""A word is a path of categories c from edge to edge, each of which emits a morph m. Costs are -log P, in nats.

    P(word) = prod_k P(c_k | c_k-1) P(m_k | c_k) * P(edge | c_last)
    P(m | c) = P(c | m) P(m) / P(c),   P(c) = sum_m P(c | m) P(m)

P(m) is the morph's relative frequency, and P(c | m) comes from its length and its left and right perplexity.
A saved model holds only tagged words, so a change to these equations or constants needs a new version of the file.
"""

import math
from typing import NamedTuple

import numpy as np

from galign.jit import jit, kernel

NAMES = ("PRE", "STM", "SUF", "ZZZ")
PREFIX, STEM, SUFFIX, NON_MORPHEME, EDGE = range(5)
CATEGORIES = len(NAMES)
INSIDE = -1  # the tag of a letter that starts no morph
ALLOWED = np.ones((EDGE + 1, EDGE + 1), bool)
ALLOWED[[EDGE, EDGE, PREFIX, PREFIX], [EDGE, SUFFIX, SUFFIX, EDGE]] = False

STEM_LENGTH, LENGTH_SLOPE, PERPLEXITY_SLOPE = 3, 2, 10
TELLING_LENGTH = 4  # shorter neighbours are mostly affixes, whose variety would make a stem look like one

Costs = tuple[float, float, float, float]  # one for each category


class Tokens(NamedTuple):
    """The morphs of the distinct words, one word after another. All arrays are [tokens]."""

    morphs: np.ndarray  # numbered from 0 without gaps
    categories: np.ndarray  # INSIDE while they are not known
    weights: np.ndarray  # the count of the word
    first: np.ndarray  # whether it starts the word


class Hmm(NamedTuple):
    threshold: float  # the perplexity at which a morph is half like an affix
    transitions: np.ndarray  # [5, 5], -log P(column | row)
    prior_costs: np.ndarray  # [4], -log P(c)
    log_tokens: float


class Estimate(NamedTuple):
    hmm: Hmm
    counts: np.ndarray  # [morphs]
    perplexities: np.ndarray  # [morphs, 2], left and right
    cost: float  # what categories add to the cost of the morphs alone, `galign.morphs.cost` without word ends


@kernel
def _softplus(x: float) -> float:
    """-log sigmoid(-x)"""
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))


@kernel
def category_costs(length: int, left: float, right: float, threshold: float) -> Costs:
    """-log P(c | m). A morph is like a prefix if many morphs follow it, a suffix if many precede it, a stem if long.

    Each likeness is a sigmoid. A non-morpheme is like none of the three, which share the rest by their squares.
    """
    x, y = PERPLEXITY_SLOPE * (right / threshold - 1), PERPLEXITY_SLOPE * (left / threshold - 1)
    z = float(LENGTH_SLOPE * (length - STEM_LENGTH))
    prefix, suffix, stem = 2 * _softplus(-x), 2 * _softplus(-y), 2 * _softplus(-z)
    none = prefix / 2 + x + suffix / 2 + y + stem / 2 + z  # 1 - sigmoid(x) = sigmoid(x) exp(-x)
    rest = math.log((math.exp(-prefix) + math.exp(-stem) + math.exp(-suffix)) / -math.expm1(-none))
    return prefix + rest, stem + rest, suffix + rest, none


@kernel
def preferences(hmm: Hmm, length: int, left: float, right: float) -> Costs:
    """-log P(m | c) / P(m)"""
    costs, prior = category_costs(length, left, right, hmm.threshold), hmm.prior_costs
    return costs[0] - prior[0], costs[1] - prior[1], costs[2] - prior[2], costs[3] - prior[3]


@kernel
def usage_cost(left: float, right: float) -> float:
    """A morph's two perplexities in Rissanen's universal code: log2 2.865 + log2 n + log2 log2 n + ... bits each."""
    bits = 2 * math.log2(2.865)
    for term in left, right:
        while term > 1:
            term = math.log2(term)
            bits += term
    return bits * math.log(2)


@jit
def _morph_costs(lengths: np.ndarray, perplexities: np.ndarray, threshold: float) -> tuple[np.ndarray, float]:
    costs, usage = np.empty((len(lengths), CATEGORIES)), 0.0
    for m in range(len(lengths)):
        left, right = perplexities[m, 0], perplexities[m, 1]
        costs[m, 0], costs[m, 1], costs[m, 2], costs[m, 3] = category_costs(lengths[m], left, right, threshold)
        usage += usage_cost(left, right)
    return costs, usage


def _perplexity(morphs: np.ndarray, neighbours: np.ndarray, at_edge: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Of each morph's neighbours on one side, over distinct words. The edge is a neighbour too."""
    M = len(lengths)
    pairs = morphs * (M + 1) + np.where(at_edge, M, neighbours)
    pairs, times = np.unique(pairs[at_edge | (lengths[neighbours] >= TELLING_LENGTH)], return_counts=True)
    owners = pairs // (M + 1)
    p = times / np.bincount(owners, times, M)[owners]
    return np.exp(-np.bincount(owners, p * np.log(p), M))


def _transitions(counts: np.ndarray) -> np.ndarray:
    """Each allowed step is counted once more, so that a new word always has a path."""
    counts = (counts + 1) * ALLOWED
    with np.errstate(divide="ignore"):
        return -np.log(counts / counts.sum(axis=1, keepdims=True))


def estimate(tokens: Tokens, lengths: np.ndarray, threshold: float) -> Estimate:
    """Without categories, every category is followed by each as often as P(c) says, and the cost is infinite."""
    morphs, categories, weights, first = tokens
    last, counts = np.roll(first, -1), np.bincount(morphs, weights)
    sides = [_perplexity(morphs, np.roll(morphs, step), edge, lengths) for step, edge in ((1, first), (-1, last))]
    perplexities, N = np.stack(sides, axis=1), counts.sum()
    costs, usage = _morph_costs(lengths, perplexities, threshold)
    prior_costs = -np.logaddexp.reduce(np.log(counts / N)[:, None] - costs)
    steps = np.zeros(ALLOWED.shape)
    if categories[0] == INSIDE:
        steps[:] = [*(N * np.exp(-prior_costs)), weights[first].sum()]
        return Estimate(Hmm(threshold, _transitions(steps), prior_costs, math.log(N)), counts, perplexities, math.inf)
    np.add.at(steps, (np.where(first, EDGE, np.roll(categories, 1)), categories), weights)
    np.add.at(steps, (categories[last], EDGE), weights[last])
    hmm = Hmm(threshold, _transitions(steps), prior_costs, math.log(N))
    emitted = (weights * (costs - prior_costs)[morphs, categories]).sum()
    return Estimate(
        hmm, counts, perplexities, float(usage + emitted + (steps[ALLOWED] * hmm.transitions[ALLOWED]).sum())
    )


class Lattice(NamedTuple):
    """Room for the paths through a word."""

    emissions: np.ndarray  # [start, end, 4], -log P(word[start:end] | c), or infinite
    costs: np.ndarray  # [end, 5], of the best path whose last morph ends there in that category
    back: np.ndarray  # [end, 5, 2], where that morph starts, and the category before it


def new_lattice(letters: int) -> Lattice:
    ends = letters + 1
    return Lattice(np.zeros((ends, ends, CATEGORIES)), np.zeros((ends, EDGE + 1)), np.zeros((ends, EDGE + 1, 2), int))


@kernel
def emit(hmm: Hmm, lattice: Lattice, start: int, end: int, cost: float, left: float, right: float) -> None:
    """Offer a morph whose -log P(m) is `cost`."""
    preferred = preferences(hmm, end - start, left, right)
    for c in range(CATEGORIES):
        lattice.emissions[start, end, c] = cost + preferred[c]


@kernel
def _best_step(hmm: Hmm, lattice: Lattice, at: int, category: int) -> tuple[float, int]:
    least, best = math.inf, EDGE
    for before in range(EDGE + 1):
        cost = lattice.costs[at, before] + hmm.transitions[before, category]
        if cost < least:
            least, best = cost, before
    return least, best


@kernel
def viterbi(hmm: Hmm, lattice: Lattice, tags: np.ndarray) -> None:
    """Tag each letter with the category of the morph that it starts on the best path. There must be a path."""
    letters, costs, back = len(tags), lattice.costs, lattice.back
    costs[: letters + 1] = math.inf
    costs[0, EDGE] = 0.0
    for start in range(letters):
        tags[start] = INSIDE
        for c in range(CATEGORIES):
            reached, before = _best_step(hmm, lattice, start, c)
            for end in range(start + 1, letters + 1):
                cost = reached + lattice.emissions[start, end, c]
                if cost < costs[end, c]:
                    costs[end, c], back[end, c, 0], back[end, c, 1] = cost, start, before
    end, c = letters, _best_step(hmm, lattice, letters, np.int64(EDGE))[1]
    while end:
        tags[back[end, c, 0]] = c
        end, c = back[end, c, 0], back[end, c, 1]


@kernel
def tag_letters(hmm: Hmm, morphs: np.ndarray, lattice: Lattice, tags: np.ndarray) -> None:
    """`viterbi` where every stretch may be a morph. morphs: [start, end, 3], -log P(m) and the two perplexities."""
    for start in range(len(tags)):
        for end in range(start + 1, len(tags) + 1):
            emit(hmm, lattice, start, end, morphs[start, end, 0], morphs[start, end, 1], morphs[start, end, 2])
    viterbi(hmm, lattice, tags)
