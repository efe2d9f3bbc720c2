"""Each dynamic program of sentence alignment against enumeration, and each score against its formula."""

import collections
import itertools
import math
import random

import numpy as np
import pytest

import galign
from galign.sentences import band as bands
from galign.sentences import embedding, lattice, lexicon, scores, search, spellings, wordlinks, words
from galign.sentences.documents import MARK, PARAGRAPH, Side
from galign.sentences.edges import Edges
from galign.sentences.lengths import Lengths

BEADS = np.array([[[0, 1], [0, 2]], [[0, 2], [0, 3]], [[2, 3], [3, 4]], [[3, 6], [4, 6]], [[8, 9], [6, 12]]])
WEIGHTS = np.array([0.6, 0.4, 1.0, 0.9, 0.3])


@pytest.fixture
def sides():
    """Few stems force repeats. Four are spelt alike on both sides."""
    draw = random.Random(1)
    return [
        Side.of([" ".join(draw.choices(letters, k=draw.randint(1, 6))) for _ in range(count)])
        for letters, count in (("abcdefg", 9), ("defghijk", 12))
    ]


@pytest.fixture
def known(sides):
    return lexicon.spelling_tally(spellings.guesses(sides, [[], []]), [side.vocabulary for side in sides])


def tokens(side, span):
    return range(*side.stems.offsets[span])


def all_paths(model, priors, points, score, start=(0, 0), state=0):
    """Lists of (i, j, shape, the state before), with their log weights."""
    if start == max(points):
        yield [], 0.0
    for shape, (a, b) in enumerate(model.SHAPES.tolist()):
        if (end := (start[0] + a, start[1] + b)) in points:
            for rest, weight in all_paths(model, priors, points, score, end, model.STATES[shape]):
                yield [(*end, shape, state), *rest], weight + priors[state, shape] + score(*end, shape)


def test_the_rough_search_matches_the_enumeration_of_all_paths():
    band = bands.around(np.array([[0, 0], [3, 4]]), 9)
    values = np.random.default_rng(3).normal(0, 3, (band.size, search.PAIRED)).astype(np.float32)
    points = list(itertools.product(range(4), range(5)))
    priors = np.random.default_rng(4).normal(-2, 1, (3, len(search.SHAPES)))

    def score(i, j, shape):
        return values[i * 5 + j, shape] if shape < search.PAIRED else 0

    paths = list(all_paths(search, priors, points, score))
    best, most = max(paths, key=lambda path: path[1])
    assert search.best_path(band, values, priors)[1:].tolist() == [list(bead[:3]) for bead in best]
    through = [max(w for p, w in paths if point in [(0, 0), *(bead[:2] for bead in p)]) for point in points]
    np.testing.assert_allclose(search.detours(band, values, priors), most - np.array(through), atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_the_lattice_matches_the_enumeration_of_all_paths(seed):
    draw = np.random.default_rng(seed)
    points = [point for point in itertools.product(range(4), range(7)) if point not in [(1, 1), (2, 3), (0, 4), (3, 2)]]
    graph = lattice.Lattice.through([np.array(points)])
    rows = {(*points[end], shape): row for row, (end, shape) in enumerate(zip(graph.ends, graph.shapes, strict=True))}
    values, priors = draw.normal(0, 2, len(rows)), lattice.log_priors(draw.uniform(0, 9, (3, len(lattice.SHAPES))))
    paths = list(all_paths(lattice, priors, points, lambda *bead: values[rows[bead]]))

    def name(i, j, shape):
        """Where an untranslated sentence stands on the other side does not count."""
        return i * (lattice.SHAPES[shape, 0] > 0), j * (lattice.SHAPES[shape, 1] > 0), shape

    total, shares = sum(math.exp(weight) for _, weight in paths), collections.Counter()
    expected, counts = np.zeros(len(rows)), np.zeros((3, len(lattice.SHAPES)))
    for path, weight in paths:
        for i, j, shape, state in path:
            p = math.exp(weight) / total
            expected[rows[i, j, shape]] += p
            shares[name(i, j, shape)] += p
            counts[state, shape] += p
    found = lattice.posteriors(graph, values, priors)
    np.testing.assert_allclose(found[0], expected, rtol=1e-6)  # terms below exp(-20) of a sum are dropped
    np.testing.assert_allclose(found[1], counts, rtol=1e-6)
    assert found[2] == pytest.approx(math.log(total))
    beads, confidence = lattice.decode(graph, found[0])
    np.testing.assert_allclose(confidence, [shares[name(*list(rows)[bead])] for bead in beads], rtol=1e-6)
    most = max(sum(shares[name(*bead[:3])] * lattice.SHAPES[bead[2]].sum() for bead in path) for path, _ in paths)
    assert confidence @ lattice.SHAPES[graph.shapes[beads]].sum(1) == pytest.approx(most)


def test_no_bead_joins_two_documents():
    graph = lattice.Lattice.through([np.array([[0, 0], [1, 1]]), np.array([[1, 1], [2, 2]])])
    assert graph.beads(np.arange(len(graph.ends))).tolist() == [[[0, 1], [0, 1]], [[1, 2], [1, 2]]]


def test_rough_scores_follow_the_formula(sides, known):
    sides[0].breaks[[2, 5]], sides[1].breaks[[3, 7]] = (MARK, PARAGRAPH), (PARAGRAPH, MARK)
    tables = lexicon.build(known, [side.vocabulary for side in sides])
    band = bands.around(np.array([[0, 0], [9, 12]]), 1)
    found = scores.bead_scores(band, *sides, Lengths(3.0, 4.0, 0.3), tables, 1.5)

    def ratio(table, given, generated):
        rows = [k for e in given.stems.words for k in range(table.starts[e], table.starts[e + 1])]
        mass = np.bincount(table.generated[rows], table.weights[rows], len(table.rest)) / len(given.stems.words)
        return np.log(table.rest + mass)[generated.stems.words].sum()

    for cell, (i, j) in enumerate(band.points(np.arange(band.size))):
        for shape, (a, b) in enumerate(search.SHAPES[: search.PAIRED]):
            if a <= i and b <= j:
                e, f = sides[0].part(i - a, i), sides[1].part(j - b, j)
                x, y = e.lengths.sum() / 3, f.lengths.sum() / 4
                expected = math.log(0.6 / 0.3) - 2.5 * math.log1p((x - y) ** 2 / (0.09 * (x + y) / 2) / 4)
                expected += scores.WORD_WEIGHT * (ratio(tables.forward, e, f) + ratio(tables.reverse, f, e))
                expected += 1.5 if e.breaks[-1] and f.breaks[-1] else 0
                expected += 1.5 if i > a and j > b and sides[0].breaks[i - a - 1] and sides[1].breaks[j - b - 1] else 0
                expected -= math.inf if MARK in [*e.breaks[:-1], *f.breaks[:-1]] else 0
                assert found[cell, shape] == pytest.approx(expected, abs=1e-4)  # the kernel stores float32


def test_word_links_follow_plain_em(sides, known):
    prior = np.zeros([len(side.vocabulary) for side in sides])
    prior[tuple(known.stems)] = known.counts
    spans = [[np.array(tokens(side, span)) for side, span in zip(sides, bead, strict=True)] for bead in BEADS]
    totals = [total.copy() for total in known.totals]
    for (s, t), weight in zip(spans, WEIGHTS, strict=True):
        np.add.at(totals[0], sides[0].stems.words[s], weight)
        np.add.at(totals[1], sides[1].stems.words[t], weight)
    nulls = [0.2 * side.vocabulary.frequency / len(side.stems.words) for side in sides]
    counts, divisors = prior + 0.1, [np.ones_like(total) for total in totals]
    for _ in range(4):
        expected, following = np.zeros([len(side.stems.words) for side in sides]), prior + 0.001
        for (s, t), weight in zip(spans, WEIGHTS, strict=True):
            e, f = sides[0].stems.words[s, None], sides[1].stems.words[t]
            x, y = ((np.arange(len(span)) + 0.5) / len(span) for span in (s, t))
            joint = counts[e, f] * np.exp(-wordlinks.TENSION * abs(x[:, None] - y))
            forward, reverse = joint / divisors[0][e], joint / divisors[1][f]
            forward /= forward.sum(0) + len(s) * nulls[1][f]
            reverse /= reverse.sum(1, keepdims=True) + len(t) * nulls[0][e]
            links = weight * np.sqrt(forward * reverse)
            np.add.at(following, (e, f), links)
            expected[s[:, None], t] += links * (links > 0.01)
        counts, divisors = following, totals
    found, summed = wordlinks.link_words(sides, BEADS, WEIGHTS, known), np.zeros_like(expected)
    np.add.at(summed, tuple(found.tokens), found.weights)
    np.testing.assert_allclose(summed, expected, rtol=1e-4)  # the kernel stores float32


def test_word_scores_leave_each_sentence_out(sides, known):
    links = wordlinks.link_words(sides, BEADS, WEIGHTS, known)
    tally = known.plus(links.tally(sides))

    def ratio(k, bead):
        given, generated, total = sides[k], sides[1 - k], 0.0
        e = given.stems.words[tokens(given, bead[k])]
        x, everywhere = (np.arange(len(e)) + 0.5) / len(e), (np.arange(10_000) + 0.5) / 10_000
        span = tokens(generated, bead[1 - k])
        for t in span:
            j, f = np.searchsorted(generated.stems.offsets, t, "right") - 1, generated.stems.words[t]
            others = ~np.isin(links.tokens[1 - k], tokens(generated, [j, j + 1]))
            seen = [np.where(np.arange(len(weights)) == j, 0, weights) for weights in links.seen]
            without = known.plus(wordlinks.Links(links.tokens[:, others], links.weights[others], seen).tally(sides))
            p = np.zeros(len(given.vocabulary))
            row = without.stems[1 - k] == f
            p[without.stems[k, row]] = without.conditional(1 - k)[row]
            p[tally.stems[k, (tally.stems[1 - k] == f) & (tally.conditional(1 - k) <= lexicon.LEAST_PROBABILITY)]] = 0
            p = lexicon.TRUST * p * (p > lexicon.LEAST_PROBABILITY)
            y = (t - span.start + 0.5) / len(span)
            q = np.exp(-wordlinks.TENSION * abs(x - y)) / np.exp(-wordlinks.TENSION * abs(everywhere - y)).mean()
            weights = p[e] * len(given.stems.words) / given.vocabulary.frequency[e]
            total += math.log(1 - p.sum() + np.mean(weights * (words.FLAT + (1 - words.FLAT) * q)))
        return total

    beads = np.concatenate([BEADS[2:], [[[1, 5], [2, 3]], [[7, 9], [9, 12]]]])
    found = words.word_scores(beads, sides, [words.held_out(tally, links, sides, k) for k in (0, 1)])
    np.testing.assert_allclose(found, [ratio(0, bead) + ratio(1, bead) for bead in beads], atol=1e-5)  # Z is a sum here


def test_length_ratios_follow_the_formula(sides):
    def gamma(value, side, count, unit):
        spread = side.lengths.var() / side.lengths.mean() ** 2
        k = (len(side.lengths) + 10) / (len(side.lengths) * spread + 10 * 0.6**2)
        scale = side.lengths.mean() / unit / k
        return value ** (k * count - 1) * math.exp(-value / scale) / math.gamma(k * count) / scale ** (k * count)

    for (e, f), found in zip(BEADS, Lengths(3.0, 4.0, 0.3).log_ratios(BEADS, sides), strict=True):
        x, y = sides[0].lengths[slice(*e)].sum() / 3, sides[1].lengths[slice(*f)].sum() / 4
        width = 0.3 * math.sqrt((x + y) / 2)
        student = 3 / 8 * (1 + ((x - y) / width) ** 2 / 4) ** -2.5 / width
        chance = gamma(x, sides[0], e[1] - e[0], 3) * gamma(y, sides[1], f[1] - f[0], 4)
        assert found == pytest.approx(math.log(student / math.sqrt(chance)))


def test_what_punctuation_means_is_learnt():
    lines = [["Ja?", "Ja.", "Ja.", "Bild"] * 20, ["Ναι;", "Ναι.", "Ναι."] * 20]
    edges = Edges(lines, [Side.of(side) for side in lines])
    right = np.array([[[k + k // 3, k + k // 3 + 1], [k, k + 1]] for k in range(60)])
    edges.learn(right, np.ones(60))
    question, mixed = edges.log_ratios(np.array([[[0, 1], [0, 1]], [[0, 1], [1, 2]]]))
    assert question > 0 > mixed
    alone = edges.alone(0, np.array([0, 0, 0, 1.0] * 20))
    assert alone[3] > 0 > alone[1]


def test_encoder_scores_are_cosines_of_sums():
    source, target = np.random.default_rng(0).normal(size=(2, 12, 5))
    for (e, f), found in zip(BEADS, embedding.encoder_scores(BEADS, [source, target]), strict=True):
        x, y = source[slice(*e)].sum(0), target[slice(*f)].sum(0)
        cosine = x @ y / np.linalg.norm(x) / np.linalg.norm(y)
        assert found == pytest.approx(embedding.WEIGHT * (cosine - embedding.CENTRE))


def test_beads_in_memory_are_written_and_scored(tmp_path):
    beads = [galign.Bead((0,), (0, 1), 0.5, (("a", "b c"),)), galign.Bead((1,), (), 1.0, ())]
    galign.write_beads(beads, ladder := tmp_path / "ladder", format="ladder")
    assert ladder.read_text() == "0\t0\t0.5000\n1\t2\t1.0000\n2\t2\t0.0000\n"
    gold = [([0], [0]), ([1], [1])]
    assert galign.evaluate_beads(gold, beads) == galign.evaluate_beads(gold, ladder)
    assert galign.evaluate_beads(gold, beads) == {"strict": (0, 0, 0), "lax": (50, 50, 50)}
    with pytest.raises(galign.OptionError, match="A ladder cannot leave a bead out"):
        galign.write_beads(beads[1:], ladder, format="ladder")
    assert ladder.read_text().count("\n") == 3
