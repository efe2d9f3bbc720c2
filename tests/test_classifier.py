"""The classifier's kernels against plain Python, and its gradient against torch's."""

import math

import numpy as np
import pytest
import torch
from problems import DEMO, toy_corpus

import galign
from galign.corpus.sentences import Sentences, offsets_of
from galign.corpus.spelling import SIGNATURE_WORDS
from galign.inference.descent import Labelled, gradient
from galign.inference.lessons import predicted
from galign.kernels.interface import Peaks
from galign.models import storage
from galign.models.candidates import FEATURES, TRAITS, Side
from galign.models.classifier import UNITS, Classifier, Weights, candidates, classify, shipped

LENGTHS = np.array([(1, 1), (1, 9), (8, 1), (5, 7), (12, 11), (300, 280)])
WORDS = 6


def random_sides():
    rng = np.random.default_rng(0)
    means = [(rng.random(shape) ** (2 * max(shape))).astype(np.float32) for shape in LENGTHS]
    signatures = rng.integers(-(2**31), 2**31, (WORDS, SIGNATURE_WORDS), np.int32)
    sides = []
    for k in (0, 1):
        rows = [row for mean in means for row in (mean.T if k else mean)]
        peaks = Peaks(
            np.array(list(map(np.argmax, rows)), np.int32), *(np.array(list(map(f, rows))) for f in (max, sum))
        )
        text = Sentences(rng.integers(WORDS, size=len(rows), dtype=np.int32), offsets_of(LENGTHS[:, k]))
        traits = rng.normal(size=(WORDS, len(TRAITS))).astype(np.float32)
        sides.append(Side(text, peaks, traits, signatures, rng.integers(4, size=WORDS, dtype=np.int32)))
    return tuple(sides)


def random_weights():
    rng, shapes = np.random.default_rng(1), [(len(FEATURES), UNITS), (4, UNITS), UNITS, 1]
    return Weights._make(rng.normal(0, 0.3, shape).astype(np.float32) for shape in shapes)


class PlainPair:
    def __init__(self, sides, n):
        spans = [slice(*side.text.offsets[n : n + 2]) for side in sides]
        self.sides, self.words = sides, [side.text.words[span] for side, span in zip(sides, spans, strict=True)]
        self.peaks = [Peaks(*(column[span] for column in side.peaks)) for side, span in zip(sides, spans, strict=True)]
        self.cells = {}
        for k, peaks in enumerate(self.peaks):
            self.cells |= {self.turned(k, x, y): peaks.height[x] for x, y in enumerate(peaks.partner)}

    def turned(self, k, x, y):
        return (y, x) if k else (x, y)

    def cell(self, k, x, y):
        return self.cells.get(self.turned(k, x, y), 0)

    def candidates(self, wide):
        found = set(self.cells)
        for k, (partner, height, _) in enumerate(self.peaks):
            linked = set(np.flatnonzero(height >= 0.5))
            for x in (x for x in range(len(height)) if wide or x not in linked):
                for near in ([x - 1, x - 2, x - 3], [x + 1, x + 2, x + 3]):
                    found |= {self.turned(k, x, partner[at]) for at in [at for at in near if at in linked][:1]}
        return sorted(found)

    def of_side(self, k, x, y):
        (partner, height, mass), own, other = self.peaks[k], len(self.words[k]), len(self.words[1 - k])
        found = dict(zip(TRAITS, self.sides[k].traits[self.words[k][x]], strict=True))
        found |= {"height": height[x], "other mass": mass[x] - self.cell(k, x, y)}
        found["distance"] = height[x] * min(abs(partner[x] - y), 4) / 4
        found["length ratio"] = 2 * (own - other) / (own + other)
        for way, step in (("before", -1), ("after", 1)):
            there = 0 <= x + step < own
            found[f"cell {way}"], found[f"second cell {way}"] = self.cell(k, x + step, y), self.cell(k, x + 2 * step, y)
            found[f"height {way}"], found[f"absent {way}"] = there and height[x + step], not there
            found[f"nearness {way}"] = there and height[x + step] / (1 + abs(partner[x + step] - y))
        return {f"{('source', 'target')[k]} {name}": value for name, value in found.items()}

    def features(self, i, j):
        found, (I, J) = self.of_side(0, i, j) | self.of_side(1, j, i), map(len, self.words)
        e, f = (np.unpackbits(self.sides[k].signature[self.words[k][x]].view(np.uint8)) for k, x in enumerate((i, j)))
        found |= {
            "cell": self.cell(0, i, j),
            "log": math.log(self.cell(0, i, j) + 1e-3) / 4,
            "diagonal before": self.cell(0, i - 1, j - 1),
            "diagonal after": self.cell(0, i + 1, j + 1),
            "crossing": self.cell(0, i - 1, j + 1) + self.cell(0, i + 1, j - 1),
            "alike": max(2 * (e & f).sum() / (e.sum() + f.sum()) - 0.35, 0),
            "offset": abs((i + 0.5) / I - (j + 0.5) / J),
            "linked": 2 * self.peaks[0].mass.sum() / (I + J),
            "frequency gap": abs(found["source frequency"] - found["target frequency"]),
            "one": 1,
        }
        return [found[name] for name in FEATURES]


@pytest.mark.parametrize("wide", [False, True])
def test_candidates_and_their_features_match_plain_python(wide):
    sides = random_sides()
    pairs, found = [PlainPair(sides, n) for n in range(len(LENGTHS))], candidates(sides, wide)
    cells = [[n, i, j] for n, pair in enumerate(pairs) for i, j in pair.candidates(wide)]
    assert found.cells.tolist() == cells and len(cells) > 1.2 * sum(len(pair.cells) for pair in pairs)
    np.testing.assert_allclose(found.features, [pairs[n].features(i, j) for n, i, j in cells], atol=1e-4)
    words = [[sides[k].vector[pairs[n].words[k][x]] for k, x in enumerate(link)] for n, *link in cells]
    assert found.vectors.tolist() == words


@pytest.mark.parametrize("threshold", [0.0, 0.45])
def test_the_kernel_matches_its_plain_twin(threshold):
    sides, classifier = random_sides(), Classifier(random_weights(), share=0.3, wide=True)
    cells, features, vectors = candidates(sides, wide=True)
    expected, found = predicted(classifier, Labelled(features, vectors, None)), classify(classifier, sides, threshold)
    chosen, pair = expected > threshold, np.repeat(range(len(LENGTHS)), np.diff(found.offsets))
    assert np.array_equal(np.stack([pair, found.source, found.target], 1), cells[chosen]) and chosen.sum() > 50
    np.testing.assert_allclose(found.probability, expected[chosen], atol=1e-5)


def test_the_gradient_is_that_of_the_logistic_loss():
    (_, features, vectors), weights = candidates(random_sides(), wide=False), random_weights()
    linked = np.random.default_rng(2).random(len(features)) < 0.4
    hidden, rows, output, bias = leaves = [torch.tensor(values, requires_grad=True) for values in weights]
    logits = (torch.tensor(features) @ hidden + rows[torch.tensor(vectors)].sum(1)).relu() @ output + bias
    torch.nn.functional.binary_cross_entropy_with_logits(logits, torch.tensor(linked).float()).backward()
    rows.grad[0] = 0  # the row of all other words is not learnt
    for found, leaf in zip(gradient(weights, Labelled(features, vectors, linked)), leaves, strict=True):
        np.testing.assert_allclose(found, leaf.grad, atol=1e-5)


@pytest.mark.parametrize("first, second", [("source", "target"), ("before", "after")])
def test_the_shipped_weights_favour_no_side_and_no_word_order(first, second):
    (_, features, vectors), classifier = candidates(random_sides(), wide=False), Classifier.of(shipped())
    names = [name.replace(first, "@").replace(second, first).replace("@", second) for name in FEATURES]
    views = features, features[:, list(map(FEATURES.index, names))]
    plain, turned = (predicted(classifier, Labelled(view, 0 * vectors, None)) for view in views)
    np.testing.assert_allclose(plain, turned, atol=1e-4)
    assert plain.std() > 0.1


def test_a_higher_threshold_keeps_the_links_that_pass_it():
    text = list(galign.read(*DEMO))
    model = galign.fit(text[:5])
    every = [dict(zip(each.links, each.probabilities, strict=True)) for each in model.align(text, threshold=0)]
    kept = [[each.links for each in model.align(text, threshold=threshold)] for threshold in (0.2, 0.6)]
    assert kept == [[[link for link, p in line.items() if p > threshold] for line in every] for threshold in (0.2, 0.6)]
    assert sum(map(len, kept[0])) > 1.1 * sum(map(len, kept[1]))


@pytest.mark.parametrize("backend", ["numba", "torch"])
@pytest.mark.parametrize("side", [0, 1])
def test_both_words_of_a_compound_are_linked(backend, side):
    """One side writes every fourth of its words as two."""
    text, gold = toy_corpus(400)
    split = set(sorted({word for pair in text for word in pair[side].split()})[::4])
    pairs, wanted = [], []
    for pair, links in zip(text, gold, strict=True):
        parts = [[word[:3] + "x", word[3:] + "y"] if word in split else [word] for word in pair[side].split()]
        starts, pair = offsets_of([len(part) for part in parts]), list(pair)
        pair[side] = [word for part in parts for word in part]
        pairs.append(pair)
        halves = [(starts[link[side]], link[1 - side]) for link in links if len(parts[link[side]]) == 2]
        wanted.append([{(y, x + k) if side else (x + k, y) for k in (0, 1)} for x, y in halves])
    found = galign.fit(pairs, device="cpu", backend=backend).align(pairs)
    assert np.mean([both <= {*each.links} for each, line in zip(found, wanted, strict=True) for both in line]) > 0.9


@pytest.mark.parametrize("part", range(4))
def test_a_file_whose_weights_have_other_shapes_is_refused(part, tmp_path):
    galign.fit([("a b", "x y")]).save(path := tmp_path / "model")
    content = storage.read(path)
    content.settings["classifier"]["weights"][part] *= 2
    path.write_bytes(storage.to_bytes(content))
    with pytest.raises(galign.ModelError, match="damaged"):
        galign.load(path)
