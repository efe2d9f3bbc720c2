"""The default model from its formulas (docs/models.md, kernels/interface.py), in float64, by listing every alignment.

It reads a scorer's word tables, constants and jump weights. It makes its own counts, and runs no kernel.
"""

import itertools
import math
from collections import Counter

import numpy as np
from parity import mean_posteriors
from problems import UNSEEN, counted_links, random_pairs, sentences, trained_model

from galign.corpus.sentences import Pairs
from galign.kernels.interface import NULL, UNIT, Words

TRAINING = random_pairs([(6, 7), (4, 5), (7, 6), (3, 3), (5, 8), (8, 6)], seed=7)
# Every word occurs, and the last two pairs reach the pooled bins of jumps.
SOURCE = [[0], [0, 1, 2], [3, 4, 5, 0], [6, 0, 1, 2, 3, 4, 5, 1, 0], [2]]
TARGET = [[1], [0, 1, 2, 1], [4, 3, 0], [2, 3], [0, 1, 2, 3, 4, 0, 1, 2, 3]]


def on_host(backend, words):
    return Words(*map(backend.host, words))


def count_links(links, given, generated):
    """n(e, f) and n(e) by level and class, and how often each class of generated word has no link."""
    pairs, totals, linked = Counter(), Counter(), Counter()
    for e, f, _, token in links:
        linked[token] += 1
        for level, (row, column) in enumerate(zip(given.classes[e], generated.classes[f], strict=True)):
            pairs[level, row, column] += 1
            totals[level, row] += 1
    return pairs, totals, linked


class OneDirection:
    def __init__(self, backend, trained, direction, links, tokens):
        """links: (given word, generated word, given token, generated token). tokens: all generated words."""
        known = on_host(backend, trained.lexicon.given), on_host(backend, trained.lexicon.generated)
        self.pairs, self.totals, linked = count_links(links, *known)
        self.unlinked = Counter(known[1].classes[f, -1] for token, f in enumerate(tokens) if not linked[token])
        lexicon, self.null = direction.lexicon, direction.order.null
        self.given, self.generated = on_host(backend, lexicon.given), on_host(backend, lexicon.generated)
        self.prior, self.weights = lexicon.prior, backend.host(direction.order.weights).astype(float)

    def alike(self, e, f):
        x, y = (np.unpackbits(bits.view(np.uint8)) for bits in (self.given.signature[e], self.generated.signature[f]))
        return max(0, (2 * float((x & y).sum()) / float(x.sum() + y.sum()) - 0.35) / 0.65) ** 2

    def translation(self, e, f):
        alpha, floor = self.prior.alpha, self.prior.floor
        t = base = float(self.generated.base[f]) + self.prior.spelling * self.alike(e, f)
        for level, (row, column) in enumerate(zip(self.given.classes[e], self.generated.classes[f], strict=True)):
            seen = self.pairs[level, row, column] * float(self.generated.within_class[f, level])
            t = (seen + alpha * ((1 - floor) * t + floor * base)) / (self.totals[level, row] + alpha)
        return t

    def from_null(self, f):
        mass, seen = self.prior.null_alpha, self.unlinked[self.generated.classes[f, -1]]
        return (seen + mass * float(self.generated.base[f])) / (self.unlinked.total() + mass)

    def moves_from(self, e, i):
        """For each next position, of which len(e) is the end: its probability, and the count that the jump adds to."""
        row = self.given.jump_class[e[i]] if i >= 0 else 0
        bins = [min(max(to - i, -7), 8) + 7 for to in range(len(e) + 1)]
        weights = np.array([self.weights[row, b] / bins.count(b) for b in bins])
        return [(p, (row, b)) for p, b in zip(weights / weights.sum(), bins, strict=True)]

    def posteriors(self, e, f, evidence=1.0, null_evidence=1.0):
        """[J, I] posteriors, log p(f | e), and the expected jumps."""
        t = np.array([[self.translation(given, word) for given in e] for word in f]) * evidence
        stay = [self.null * self.from_null(word) * null_evidence for word in f]
        moves = {i: self.moves_from(e, i) for i in range(-1, len(e))}
        cells, jumps, total = np.zeros(t.shape), np.zeros(self.weights.shape), 0.0
        for alignment in itertools.product(range(NULL, len(e)), repeat=len(f)):
            links = [(j, i) for j, i in enumerate(alignment) if i != NULL]
            path = [moves[i][to] for i, to in itertools.pairwise([-1, *(i for _, i in links), len(e)])]
            factors = [stay[j] if i == NULL else (1 - self.null) * t[j, i] for j, i in enumerate(alignment)]
            p = math.prod(factors + [move for move, _ in path])
            total += p
            for cell in links:
                cells[cell] += p
            for _, place in path:
                jumps[place] += p
        return cells / total, np.log(total), jumps / total


def directions(backend, kind, model, scorer):
    source, target = TRAINING
    starts = np.repeat(source.offsets[:-1], target.lengths)
    tokens = [(starts[j] + i, j) for (j, _), i in np.ndenumerate(counted_links(kind, TRAINING)) if i != NULL]
    links = [(source.words[i], target.words[j], i, j) for i, j in tokens]
    return (
        OneDirection(backend, model.scorer().forward, scorer.forward, links, target.words),
        OneDirection(
            backend, model.scorer().reverse, scorer.reverse, [(f, e, j, i) for e, f, i, j in links], source.words
        ),
    )


def loans(posteriors, rate):
    """For [generated, given] posteriors, along the given side."""
    lent = np.zeros(posteriors.shape)
    for (j, i), own in np.ndenumerate(posteriors):
        beside = sum(posteriors[j, k] for k in (i - 1, i + 1) if 0 <= k < posteriors.shape[1])
        lent[j, i] = (1 - own) * min(1, rate * beside)
    return lent


def check(backend, kind, unseen, joins=None):
    """Likelihoods, posteriors after agreement, their peaks, expected jumps and draws. Tolerances are float32's."""
    model, pairs = trained_model(kind, backend, TRAINING), Pairs(sentences(SOURCE), sentences(TARGET))
    scorer = model.scorer_for(*UNSEEN) if unseen else model.scorer()
    scorer = scorer._replace(joins=joins or scorer.joins)
    (forward, reverse), (floor, null) = directions(backend, kind, model, scorer), scorer.agreement
    rate, partners = scorer.joins
    uniforms = np.random.default_rng(0).random(len(pairs.target.words), np.float32)
    means, likelihoods, jumps, links, peaks = np.zeros((pairs.size, 9, 9)), [], 0, [], ([], [])
    for n, (e, f) in enumerate(zip(SOURCE, TARGET, strict=True)):
        (p, forward_likelihood, _), (q, reverse_likelihood, _) = forward.posteriors(e, f), reverse.posteriors(f, e)
        (p, _, forward_jumps), (q, _, reverse_jumps) = (
            forward.posteriors(e, f, (q + loans(q, rate)).T + floor, null),
            reverse.posteriors(f, e, (p + loans(p, rate)).T + floor, null),
        )
        p, q = p + q.T * loans(p, rate), q + p.T * loans(q, rate)
        means[n, : len(e), : len(f)] = mean = (p.T + q) / 2
        for side, rows in zip(peaks, (mean, mean.T), strict=True):
            side += [(row.argmax(), row.max(), row.sum()) for row in rows]
        likelihoods.append([forward_likelihood, reverse_likelihood])
        jumps += np.stack([forward_jumps, reverse_jumps])
        for below in np.sqrt(p * q.T).cumsum(1):
            points = (np.arange(partners) + uniforms[len(links)]) / partners * max(below[-1], partners)
            links.append([i if i < len(e) else NULL for i in np.searchsorted(below, points, "right")])

    chunk, counted = backend.prepare(pairs), model.no_jumps()
    np.testing.assert_allclose(backend.likelihoods(chunk, scorer).T, likelihoods, rtol=1e-5)
    np.testing.assert_allclose(mean_posteriors(backend, pairs, scorer), means, rtol=2e-4, atol=1e-7)
    for found, expected in zip(backend.peaks(chunk, scorer), peaks, strict=True):
        np.testing.assert_allclose(np.transpose(found), expected, rtol=2e-4)
    drawn = backend.draw(chunk, scorer, 0, jumps=counted, uniforms=backend.array(uniforms))
    assert backend.host(drawn).tolist() == links
    np.testing.assert_allclose([backend.host(table) / UNIT for table in counted], jumps, atol=1e-4)
