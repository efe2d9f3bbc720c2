"""The kernels of Models 5 and 6 against plain formulas and enumeration."""

import itertools
import math

import numpy as np
import pytest
from test_ibm34_kernels import CLASSES, WORDS, Plain, check_decode, check_peak_and_counts, sentences

import galign
from galign.corpus.sentences import Pairs
from galign.kernels.interface import JUMP_BINS, MIN_JUMP, NULL, UNIT
from galign.sequential.ibm3.climbing import SCREEN
from galign.sequential.ibm3.model import running_sums
from galign.sequential.ibm3.tables import BINS, FERTILITIES, REACH, Rescoring


def chance(weights, bins, chosen):
    """Of one of several choices, given the bin of each. Those in one bin share its weight."""
    return weights[bins[chosen]] / bins.count(bins[chosen]) / sum(weights[b] for b in set(bins))


class Later(Plain):
    """Model 4's random tables, and random weights for a later model's `steps`."""

    flat, null, exponent = 0.1, 0.3, 0.7

    def __init__(self, model, seed, sharpness=2.0):
        super().__init__(4, seed, sharpness)
        self.steps_shape = (REACH + 2, CLASSES, BINS) if model == 5 else (1, 1, JUMP_BINS)
        self.weights = self.rng.random(self.steps_shape) + 0.02
        rescoring = Rescoring(model, running_sums(self.weights), self.flat, self.null, self.exponent)
        self.tables = self.tables._replace(model=model, rescoring=rescoring)

    def log_model_4(self, a):
        return self.log_without_order(a) + self.log_displacements(a)

    def neighbourhood(self, a):
        least = self.log_model_4(a) + math.log(SCREEN)
        crowded = {j for cept in self.cepts(a) if len(cept) >= FERTILITIES for j in cept}

        def weighed(b):
            changed = {j for j in range(self.J) if a[j] != b[j]}
            return not (len(changed) == 2 and changed & crowded) and self.log_model_4(b) >= least

        return {b: ratio for b, ratio in super().neighbourhood(a).items() if weighed(b)}


class Plain5(Later):
    def steps(self, a):
        """Place the tokens as Brown et al. do. Yields each one's place in the table, and its d."""
        vacant, centre = list(range(self.J)), -1
        for cept in filter(None, self.cepts(a)):
            for k, j in enumerate(cept):
                origin = sum(x <= (cept[k - 1] if k else centre) for x in vacant)
                room = [x for x in vacant[: len(vacant) - len(cept[k + 1 :])] if not k or x > cept[k - 1]]
                bins = [min(max(vacant.index(x) + 1 - origin, -REACH), REACH) + REACH for x in room]
                context = REACH + 1 if k else min(origin, REACH), self.tables.relative.generated_class[self.f[j]]
                learnt = chance(self.weights[context], bins, room.index(j))
                yield (*context, bins[room.index(j)]), (1 - self.flat) * learnt + self.flat / len(room)
                vacant.remove(j)
            centre = math.ceil(sum(cept) / len(cept))

    def log_probability(self, a):
        return self.log_without_order(a) + sum(math.log(d) for _, d in self.steps(a))


class Plain6(Later):
    def steps(self, a):
        """The HMM's jumps, from before the first word to after the last."""
        for origin, i in itertools.pairwise([-1, *(i for i in a if i != NULL), self.I]):
            bins = [min(max(to - origin - MIN_JUMP, 0), JUMP_BINS - 1) for to in range(self.I + 1)]
            yield (0, 0, bins[i]), chance(self.weights[0, 0], bins, i)

    def log_hmm(self, a):
        linked = [self.null if i == NULL else 1 - self.null for i in a]
        return sum(map(math.log, [*self.translations(a), *linked, *(p for _, p in self.steps(a))]))

    def log_probability(self, a):
        return self.exponent * self.log_model_4(a) + self.log_hmm(a)


def plain_model(model, seed, sharpness=2.0):
    return {4: Plain, 5: Plain5, 6: Plain6}[model](model, seed, sharpness)


def every_alignment(I, J):
    return [a for a in itertools.product(range(NULL, I), repeat=J) if 2 * a.count(NULL) <= J]


@pytest.mark.parametrize("model", [5, 6])
@pytest.mark.parametrize("I, J", [(1, 1), (1, 10), (4, 2), (3, 5), (11, 2)])
def test_probability_of_every_alignment(model, I, J):
    plain, every = plain_model(model, seed=I), every_alignment(I, J)
    copies = plain.pair(I, J).take(np.zeros(len(every), np.int64))
    _, logs, _, _ = plain.expect(copies, np.ravel(every), climbs=False)
    np.testing.assert_allclose(logs, [plain.log_probability(a) for a in every], atol=1e-6)  # tables are float32


def plain_twin(trained):
    """The forward direction, with the weights of its steps worked out from the counts as the manual has them."""
    plain, lexicon = plain_model(trained.number, seed=0), trained.directions[0].lexicon
    plain.tables, plain.lexicon = trained.tables(0, trained.number), lexicon
    given, generated, amounts = lexicon.pairs.items()
    plain.links[:], plain.unlinked = 0, lexicon.unlinked[:WORDS]
    plain.links[given, generated] = amounts
    steps = trained.arrays()["source.steps"] / UNIT
    plain.steps_shape, plain.flat, plain.null, plain.exponent = steps.shape, 0.4, 0.2, 1.0
    if trained.number == 5:
        rows = steps.sum(1, keepdims=True) + 1 / BINS
        plain.weights = steps + 20 * rows / rows.sum(-1, keepdims=True)
    else:
        plain.weights = 0.8 * (steps + 1) / (steps + 1).sum() + 0.2 / JUMP_BINS
    return plain


@pytest.mark.parametrize("name", ["ibm5", "ibm6"])
def test_a_trained_model_links_a_tiny_corpus_as_enumeration_does(name):
    sources = "a b", "b c", "c a", "d e", "e f", "a b d", "f d c", "a e a", "b f e", "c d"
    targets = "u v", "w v", "u w", "x y y", "y z", "u v x", "x z w", "u y y u", "v z y y", "w x"
    text = list(zip(sources, targets, strict=True))
    model = galign.fit(text, model=name)
    plain, vocabularies = plain_twin(model._model), model._model.vocabularies
    for pair, found in zip(text, model.align(text, symmetrize="forward"), strict=True):
        plain.e, plain.f = (words.find(side.split()) for words, side in zip(vocabularies, pair, strict=True))
        plain.I, plain.J = len(plain.e), len(plain.f)
        every = every_alignment(plain.I, plain.J)
        expected = [plain.log_probability(a) for a in every]
        copies = Pairs(sentences([plain.e] * len(every)), sentences([plain.f] * len(every)))
        np.testing.assert_allclose(plain.expect(copies, np.ravel(every), climbs=False)[1], expected, atol=1e-5)
        assert found.links == sorted((i, j) for j, i in enumerate(every[np.argmax(expected)]) if i != NULL)


@pytest.mark.parametrize("model", [5, 6])
@pytest.mark.parametrize("I, J", [(40, 64), (64, 63), (70, 130)])
def test_probability_of_long_scattered_alignments(model, I, J):
    plain = plain_model(model, seed=J)
    pair, links = plain.pair(I, J), plain.rng.integers(-I // 4, I, J).clip(NULL)
    assert plain.expect(pair, links, climbs=False)[1][0] == pytest.approx(plain.log_probability(links), abs=1e-5)


@pytest.mark.parametrize("model", [4, 5])
def test_only_model_5_sums_to_1_over_all_outputs(model):
    """The fertilities add up to at most 2, and NULL adds at most as many, so no output has over 4 tokens."""
    for e, n in [([0, 1], [0.3, 0.7]), ([2], [0.2, 0.3, 0.5])]:
        plain = plain_model(model, seed=0)
        plain.tables.fertility[:] = 1e-12
        plain.tables.fertility[:, : len(n)] = n
        total = n[0] ** len(e)  # the empty output
        for J in range(1, 5):
            outputs = itertools.product(itertools.product(range(WORDS), repeat=J), every_alignment(len(e), J))
            words, links = zip(*outputs, strict=True)
            pairs = Pairs(sentences([e] * len(words)), sentences(words))
            total += np.exp(plain.expect(pairs, np.ravel(links), climbs=False)[1]).sum()
        assert total == pytest.approx(1, abs=1e-6) if model == 5 else total < 0.5


@pytest.mark.parametrize("model", [5, 6])
@pytest.mark.parametrize("I, J", [(1, 1), (1, 14), (2, 3), (5, 4), (6, 9), (9, 7), (66, 3), (2, 36)])
def test_peak_and_counts_match_recomputed_neighbours(model, I, J):
    check_peak_and_counts(plain_model(model, seed=J, sharpness=4.0), I, J)


@pytest.mark.parametrize("model", [5, 6])
@pytest.mark.parametrize("threshold", [None, 0.3])
def test_decode_gives_both_neighbourhoods(model, threshold):
    check_decode(plain_model(model, seed=1), threshold)
