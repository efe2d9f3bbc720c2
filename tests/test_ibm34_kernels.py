"""The kernels of Models 3 and 4, and word classes, against plain formulas and enumeration."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

from galign.corpus.sentences import Pairs, Sentences, offsets_of
from galign.kernels.interface import FORWARD, NULL, REVERSE, UNIT, Lexicon, Prior
from galign.kernels.numba.table import HashCounts
from galign.sequential.ibm3 import neighbourhoods
from galign.sequential.ibm3.climbing import CUTOFF, Counts
from galign.sequential.ibm3.tables import (
    BINS,
    FERTILITIES,
    PLACES,
    REACH,
    TABLED,
    Model3Positions,
    Model4Positions,
    Tables,
    place,
)
from galign.sequential.ibm4.classes import learn_classes

WORDS, CLASSES, ALPHA = 6, 3, 0.01


def sentences(lines):
    return Sentences(np.concatenate(lines).astype(np.int32), offsets_of(np.array([len(line) for line in lines])))


def clipped(displacement):
    return np.clip(displacement, -REACH, REACH) + REACH


class Plain:
    """Random tables, and the model as Brown et al. write it. Links hold i or NULL."""

    steps_shape = (0, 0, 0)

    def __init__(self, model, seed, sharpness=2.0):
        rng = self.rng = np.random.default_rng(seed)
        self.links = (np.exp(rng.normal(0, sharpness, (WORDS, WORDS))) * UNIT).astype(np.int64) + 1
        self.unlinked, table = rng.integers(1, 5, WORDS) * UNIT, HashCounts(1)
        table.insert(0, *np.indices((WORDS, WORDS)).reshape(2, -1), self.links.ravel())
        unlinked = np.append(self.unlinked, [0, self.unlinked.sum()])
        self.lexicon = Lexicon(None, None, table, self.links.sum(1)[None], unlinked, Prior(ALPHA, ALPHA))
        self.tables = Tables(
            model,
            neighbourhoods.lexical(self.lexicon),
            rng.dirichlet(np.ones(FERTILITIES), WORDS).astype(np.float32),
            0.2,
            Model3Positions(rng.integers(0, 3 * UNIT, PLACES), rng.random(BINS) + 0.1, 2.0, 0.2),
            Model4Positions(
                *rng.integers(0, CLASSES, (2, WORDS), np.int32),
                rng.dirichlet(np.ones(BINS), (CLASSES + 2, CLASSES)).astype(np.float32),
                0.2,
            ),
        )

    def pair(self, I, J):
        e, f = self.rng.integers(0, WORDS, I), self.rng.integers(0, WORDS, J)
        self.e, self.f, self.I, self.J = e, f, I, J
        self.d = np.array([self.positions(i) for i in range(I)])
        return Pairs(sentences([e]), sentences([f]))

    def positions(self, i):
        (places, offsets, prior, flat), I, J = self.tables.absolute, self.I, self.J
        bins = clipped(np.arange(J) - math.floor((i + 0.5) * J / I))
        q = offsets[bins] / np.bincount(bins)[bins]
        seen = np.array([places[place.py_func(j, i, I, J)] / UNIT if max(I, J) <= TABLED else 0 for j in range(J)])
        return (1 - flat) * (seen + prior * q / q.sum()) / (seen.sum() + prior) + flat / J

    def cepts(self, a):
        return [[j for j in range(self.J) if a[j] == i] for i in range(self.I)]

    def displacements(self, a):
        """(row, class of f, displacement) of each token that is not NULL's."""
        relative, centre = self.tables.relative, -1
        row = C = relative.table.shape[1]
        for word, cept in zip(self.e, self.cepts(a), strict=True):
            if cept:
                yield row, relative.generated_class[self.f[cept[0]]], cept[0] - centre
                yield from ((C + 1, relative.generated_class[self.f[j]], j - k) for k, j in itertools.pairwise(cept))
                row, centre = relative.given_class[word], math.ceil(sum(cept) / len(cept))

    def steps(self, a):
        """Those of Models 5 and 6."""
        return ()

    def translations(self, a):
        alpha = self.tables.lexical.alpha
        for j, i in enumerate(a):
            counts = (self.unlinked if i == NULL else self.links[self.e[i]]) / UNIT
            yield (counts[self.f[j]] + alpha / WORDS) / (counts.sum() + alpha)

    def log_without_order(self, a):
        tables, J, free = self.tables, self.J, list(a).count(NULL)
        if 2 * free > J:
            return -math.inf
        factors = [math.comb(J - free, free), (1 - tables.p1) ** (J - 2 * free), tables.p1**free]
        factors += self.translations(a)
        for i, cept in enumerate(self.cepts(a)):
            beyond = max(len(cept) - FERTILITIES + 2, 0)
            factors += [tables.fertility[self.e[i], min(len(cept), FERTILITIES - 1)], 0.5**beyond]
        return sum(map(math.log, factors))

    def log_displacements(self, a):
        (_, _, table, flat), J, factors = self.tables.relative, self.J, []
        for row, column, step in self.displacements(a):
            learnt = float(table[row, column, clipped(step)]) / (J if abs(step) >= REACH else 1)
            factors.append((1 - flat) * learnt + flat / (J if row == len(table) - 1 else 2 * J))
        return sum(map(math.log, factors))

    def log_probability(self, a):
        if self.tables.model == 4:
            return self.log_without_order(a) + self.log_displacements(a)
        factors = [d for i, cept in enumerate(self.cepts(a)) for d in (math.factorial(len(cept)), *self.d[i, cept])]
        return self.log_without_order(a) + sum(map(math.log, factors))

    def neighbourhood(self, a):
        """Each alignment that is at most one move or swap away and passes the cut-off, and its ratio to `a`."""
        found, own = set(), self.log_probability(a)
        for j in range(self.J):
            found |= {(*a[:j], i, *a[j + 1 :]) for i in range(NULL, self.I)}
            found |= {(*a[:k], a[j], *a[k + 1 : j], a[k], *a[j + 1 :]) for k in range(j)}
        return {b: ratio for b in found if (ratio := math.exp(self.log_probability(b) - own)) >= CUTOFF}

    def expect(self, pairs, links, climbs=True, threads=1):
        old, links = self.lexicon, np.array(links, np.int16)
        into = old._replace(pairs=old.pairs.blank(), totals=old.totals * 0, unlinked=old.unlinked * 0)
        shapes = (WORDS, FERTILITIES), PLACES, BINS, self.tables.relative.table.shape, self.steps_shape
        counts = Counts(*(np.zeros(shape, np.int64) for shape in shapes))
        logs = neighbourhoods.expect(self.tables, pairs, links, into, counts, threads, climbs)
        return tuple(links.tolist()), logs, into, counts


@pytest.mark.parametrize("model", [3, 4])
@pytest.mark.parametrize("I, J", [(1, 1), (1, 12), (4, 2), (3, 5)])
def test_probability_of_every_alignment(model, I, J):
    plain = Plain(model, seed=I)
    pair = plain.pair(I, J)
    every = [a for a in itertools.product(range(NULL, I), repeat=J) if 2 * a.count(NULL) <= J]
    copies = pair.take(np.zeros(len(every), np.int64))
    _, logs, _, _ = plain.expect(copies, np.ravel(every), climbs=False)
    np.testing.assert_allclose(logs, [plain.log_probability(a) for a in every], atol=1e-6)  # tables are float32


# 66 tokens need two words of bits, and pass both the reach of the bins and the full table of Model 3.
@pytest.mark.parametrize("model", [3, 4])
@pytest.mark.parametrize("I, J", [(1, 1), (1, 14), (2, 3), (5, 4), (6, 9), (9, 7), (66, 3), (3, 66)])
def test_peak_and_counts_match_recomputed_neighbours(model, I, J):
    check_peak_and_counts(Plain(model, seed=J, sharpness=4.0), I, J)


def check_peak_and_counts(plain, I, J):
    pair = plain.pair(I, J)
    start = plain.rng.integers(NULL if J > 3 else 0, I, J)
    peak, [log], into, counts = plain.expect(pair, start)
    ratios = plain.neighbourhood(peak)
    assert max(ratios.values()) < 1 + 1e-6
    assert plain.log_probability(peak) >= plain.log_probability(start)
    assert log == pytest.approx(plain.log_probability(peak) + math.log(sum(ratios.values())), abs=1e-5)

    links, unlinked, expected = np.zeros((WORDS, WORDS)), np.zeros(WORDS), Counts(*(c * 0.0 for c in counts))
    for a, share in zip(ratios, np.array([*ratios.values()]) / sum(ratios.values()), strict=True):
        np.add.at(unlinked, plain.f[np.array(a) == NULL], share)
        for i, cept in enumerate(plain.cepts(a)):
            expected.fertility[plain.e[i], min(len(cept), FERTILITIES - 1)] += share
            for j in cept:
                links[plain.e[i], plain.f[j]] += share
                expected.offsets[clipped(j - math.floor((i + 0.5) * J / I))] += share
                if max(I, J) <= TABLED:
                    expected.places[place.py_func(j, i, I, J)] += share
        for row, column, step in plain.displacements(a):
            expected.displacements[row, column, clipped(step)] += share
        for slot, _ in plain.steps(a):
            expected.steps[slot] += share
    found = np.zeros((WORDS, WORDS), np.int64)
    given, generated, amounts = into.pairs.items()
    found[given, generated] = amounts
    assert found.sum() + into.unlinked[-1] == J * UNIT
    assert np.array_equal(into.totals[0], found.sum(1))
    for actual, wanted in zip((found, into.unlinked[:-2], *counts), (links, unlinked, *expected), strict=True):
        # Each neighbour's share is rounded down to a multiple of 1 / UNIT.
        assert np.abs(actual / UNIT - wanted).max(initial=0) < 2 * (len(ratios) + 10) / UNIT


def test_places_are_distinct():
    sizes = [(k, K) for K in range(1, TABLED + 1) for k in range(K)]
    assert sorted(place.py_func(j, i, I, J) for i, I in sizes for j, J in sizes) == list(range(PLACES))


@pytest.mark.parametrize("J", [1, 2, 5])
def test_a_start_with_too_many_nulls_is_repaired(J):
    plain = Plain(4, seed=0)
    links, [log], _, _ = plain.expect(plain.pair(3, J), [NULL] * J, climbs=False)
    assert links.count(NULL) == J // 2
    assert log == pytest.approx(plain.log_probability(links), abs=1e-6)


@pytest.mark.parametrize("model", [3, 4])
@pytest.mark.parametrize("threshold", [None, 0.0, 0.3])
def test_decode_gives_both_neighbourhoods(model, threshold):
    check_decode(Plain(model, seed=1), threshold)


def check_decode(plain, threshold, I=4, J=5):
    pair, starts = plain.pair(I, J), [np.zeros(J, np.int16), np.zeros(I, np.int16)]
    mean, best = np.zeros((I, J)), np.zeros((I, J), int)
    for seen, start, bit in zip((pair, pair.swapped()), starts, (FORWARD, REVERSE), strict=True):
        plain.e, plain.f, plain.I, plain.J = seen.source.words, seen.target.words, *(len(s.words) for s in seen)
        plain.d = np.array([plain.positions(i) for i in range(plain.I)])
        peak = plain.expect(seen, start)[0]
        ratios, (means, bests) = plain.neighbourhood(peak), (mean, best) if bit == FORWARD else (mean.T, best.T)
        for a, ratio in ratios.items():
            means += (np.array(a) == np.arange(plain.I)[:, None]) * ratio / sum(ratios.values()) / 2
        bests += (np.array(peak) == np.arange(plain.I)[:, None]) * bit
    found = neighbourhoods.decode([plain.tables] * 2, pair, starts, threshold, 1)
    cells = np.nonzero(best if threshold is None else mean > threshold)
    assert np.array_equal((found.source, found.target), cells)
    assert np.array_equal(found.best, best[cells])
    np.testing.assert_allclose(found.probability, mean[cells], atol=1e-5)


def class_likelihood(lines, classes):
    """Under p(w | w') = p(w | its class) p(that class | the class of w'), by relative frequencies."""
    words = [None] + [word for line in lines for word in (*line, None)]
    names = [None if word is None else classes[word] for word in words]
    by_word, by_class, bigrams = Counter(words[1:]), Counter(names[1:]), Counter(itertools.pairwise(names))
    steps = zip(words[1:], names, names[1:], strict=False)
    return sum(math.log(by_word[w] / by_class[c] * bigrams[b, c] / by_class[b]) for w, b, c in steps)


@pytest.mark.parametrize("seed", range(3))
def test_no_exchange_improves_the_classes(seed):
    rng = np.random.default_rng(seed)
    lines = [rng.integers(0, 12, rng.integers(1, 8)).tolist() for _ in range(30)]
    steps = [class_likelihood(lines, learn_classes(sentences(lines), 12, 4, passes)) for passes in (0, 1, 2, 50)]
    assert steps[0] < steps[1] <= steps[2] <= steps[3]
    classes = learn_classes(sentences(lines), 12, 4, 50).tolist()
    for word, other in itertools.product(range(12), range(4)):
        assert class_likelihood(lines, [*classes[:word], other, *classes[word + 1 :]]) < steps[3] + 1e-5


def test_classes_are_parts_of_speech():
    articles, nouns, verbs = range(2), range(2, 7), range(7, 10)
    classes = learn_classes(sentences([*itertools.product(articles, nouns, verbs)]), 11, 4)
    # The spare class splits the articles. Word 10 is unseen, and joins the largest class.
    assert sorted(np.flatnonzero(classes == c).tolist() for c in range(4)) == [[0], [1], [*nouns, 10], [*verbs]]
