"""What the default model knows of a word: its classes from the coarsest to itself, its spelling and its jumps."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from galign.corpus.spelling import NUMBER, SHAPES, shapes, signatures, stems, suffixes
from galign.corpus.vocabulary import Vocabulary
from galign.corpus.wordlists import WordIndex, WordList
from galign.kernels.interface import Words
from galign.models.counts import jump_classes
from galign.models.joint_constants import Constants
from galign.runtime.threads import on_threads


def _coarse_classes(words: WordList, frequency: np.ndarray, constants: Constants) -> list[WordList]:
    """Each word's band of frequency, and its ending or, if it is frequent, itself."""
    # A dictionary's words that never occur are a band apart, so they say nothing of the corpus's rare words.
    numbers = np.frexp(frequency)[1] * SHAPES + shapes(words).clip(max=NUMBER + 1)
    bands = WordList.of(list(map(str, range(numbers.max(initial=0) + 1)))).take(numbers)
    endings, own = suffixes(words, constants.ending), np.flatnonzero(frequency >= constants.own_kind)
    return [bands, endings.replaced(own, WordList.of([f" {n}" for n in own.tolist()]))]  # no ending has a space


class JointWords:
    """The `Words` of one vocabulary, with a last row for unseen words."""

    def __init__(self, vocabulary: Vocabulary, coarse: bool, constants: Constants, threads: int) -> None:
        self.vocabulary, self.coarse, self.constants, size = vocabulary, coarse, constants, len(vocabulary)
        frequency = np.append(vocabulary.frequency, 1).clip(min=1)  # a dictionary's words may have none
        names = self._class_names(vocabulary.packed, vocabulary.frequency)
        self.indices, self.first_stem = [WordIndex() for _ in names], len(names) - len(constants.stem_lengths)
        classes = np.full((size + 1, len(names) + 1), size, np.int32)
        within_class, self.masses = np.empty(classes.shape, np.float32), np.empty(classes.shape)
        damped = frequency**constants.base_power

        def fill(k: int) -> None:
            level = self.indices[k].add(names[k]) if k < len(names) else np.arange(size)
            weights = damped if k < self.first_stem else frequency
            classes[:-1, k], self.masses[:, k] = level, np.bincount(level, weights[:-1], size + 1)
            within_class[:, k] = weights / self.masses[classes[:, k], k].clip(min=1)

        tasks: list[Any] = [partial(signatures, vocabulary.packed), partial(jump_classes, vocabulary)]
        tasks += [lambda: vocabulary.index, *(partial(fill, k) for k in range(classes.shape[1]))]
        signature, jump_class, *_ = on_threads(tasks, threads)
        signature, jump_class = np.concatenate([signature, signatures([""])]), np.append(jump_class, np.int32(0))
        base = damped / np.where(vocabulary.frequency > 0, damped[:-1], 0).sum()
        self.known = Words(classes, within_class, base.astype(np.float32), signature, jump_class)
        self.parents = {k: np.zeros(size + 1, np.int32) for k in range(self.first_stem + 1, len(names))}
        for k, parents in self.parents.items():
            parents[classes[:, k]] = classes[:, k - 1]

    def _class_names(self, words: WordList, frequency: np.ndarray) -> list[WordList]:
        """Each word's class at every level but the last."""
        coarse = _coarse_classes(words, frequency, self.constants) if self.coarse else []
        return coarse + stems(words, self.constants.stem_lengths)

    def nested_from(self, words: Words) -> int:
        """`Prior.nested_from` for these words beside the known ones, as far as the known ones are nested themselves.

        A longer stem need not decide the shorter: がく and かく both have the stem かく, but begin differently.
        """
        first, classes = self.first_stem, words.classes
        for k, parents in self.parents.items():
            if ((parents[classes[:, k]] != classes[:, k - 1]) & (classes[:, k] != len(self.vocabulary))).any():
                first = k
        return first

    def describe(self, words: Sequence[str]) -> Words:
        """An unseen word counts as seen once, and joins the classes that it has."""
        words, size = WordList.of(words), len(self.vocabulary)
        ids = self.vocabulary.find(words)
        described = Words(*(column.take(ids, 0) for column in self.known))
        if len(new := np.flatnonzero(ids == size)):
            unseen = words.take(new)
            for level, names in enumerate(self._class_names(unseen, np.ones(len(new)))):
                found = self.indices[level].find(names)
                described.classes[new, level] = classes = np.where(found < len(self.indices[level]), found, size)
                described.within_class[new, level] = 1 / (self.masses[classes, level] + 1)
            described.signature[new], described.jump_class[new] = signatures(unseen), 1 + shapes(unseen)
        return described
