"""A trained HMM. It is estimated from the tagged training words and the threshold, so those are all that is saved."""

import itertools
import math
from collections.abc import Mapping

import numpy as np

from galign.morphs import cost
from galign.morphs.categories import hmm
from galign.morphs.categories.hmm import INSIDE, NON_MORPHEME, PREFIX, STEM, STEM_LENGTH, SUFFIX

Tagged = tuple[tuple[str, int], ...]  # a word's morphs, each with its category


def tagged(word: str, tags: np.ndarray) -> Tagged:
    """From a tag for each letter."""
    starts = [(at, tag) for at, tag in enumerate(tags.tolist()) if tag != INSIDE]
    return tuple((word[at:end], tag) for (at, tag), (end, _) in itertools.pairwise([*starts, (len(word), INSIDE)]))


def without_non_morphemes(analysis: Tagged) -> Tagged:
    """A run of non-morphemes becomes one stem. One too short for that joins a neighbour: br/ZZZ + ing/SUF is `bring`.

    It joins the stem or suffix before it, or else what follows, so that a prefix or suffix always keeps a stem.
    """
    morphs: list[tuple[str, int]] = []
    run = ""
    for morph, category in analysis:
        if category == NON_MORPHEME:
            run += morph
            continue
        if len(run) >= STEM_LENGTH:
            morphs.append((run, STEM))
        elif morphs and morphs[-1][1] != PREFIX:
            morphs[-1] = morphs[-1][0] + run, morphs[-1][1]
        elif category == SUFFIX:
            run += morph
            continue
        else:
            morph = run + morph
        morphs.append((morph, category))
        run = ""
    if len(run) >= STEM_LENGTH or not morphs:
        return (*morphs, (run, STEM))
    last, category = morphs.pop()
    return (*morphs, (last + run, STEM if category == PREFIX else category))


class CategoryModel:
    def __init__(self, analyses: Mapping[str, Tagged], counts: Mapping[str, int], threshold: float) -> None:
        """There must be a word. They are sorted, so that sums round alike before saving and after loading."""
        self.numbers: dict[str, int] = {}
        rows = [
            (self.numbers.setdefault(morph, len(self.numbers)), category, counts[word], k == 0)
            for word, analysis in sorted(analyses.items())
            for k, (morph, category) in enumerate(analysis)
        ]
        morphs, categories, weights, first = zip(*rows, strict=True)
        tokens = hmm.Tokens(np.array(morphs), np.array(categories), np.array(weights, float), np.array(first))
        self.estimate = hmm.estimate(tokens, np.array([len(morph) for morph in self.numbers]), threshold)
        self.spelling = cost.Spelling(self.numbers)

    @property
    def cost(self) -> float:
        morphs = dict(zip(self.numbers, self.estimate.counts.tolist(), strict=True))
        return cost.total(*cost.sums(0, morphs)) + self.estimate.cost

    def viterbi(self, word: str) -> Tagged:
        """A new morph counts as seen once, with one neighbour on each side, and pays for its spelling."""
        parameters, counts, perplexities, _ = self.estimate
        spelt, morphs = self.spelling.of(word), np.ones((len(word) + 1, len(word) + 1, 3))
        for start, end in itertools.combinations(range(len(word) + 1), 2):
            if (m := self.numbers.get(word[start:end])) is None:
                morphs[start, end, 0] = parameters.log_tokens + spelt(start, end)
            else:
                morphs[start, end] = parameters.log_tokens - math.log(counts[m]), perplexities[m, 0], perplexities[m, 1]
        tags = np.zeros(len(word), np.int8)
        hmm.tag_letters(parameters, morphs, hmm.new_lattice(len(word)), tags)
        return tagged(word, tags)
