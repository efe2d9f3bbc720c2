"""The phrase pairs that fit a batch of sentences, and the best few for each span under some weights."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import Sentences, offsets_of, take_runs
from galign.ngrams.automaton import Automaton, log_probabilities
from galign.translating.features import (
    BEFORE,
    LANGUAGE,
    REORDERINGS,
    SCORES,
    TABLES,
    UNKNOWN_PENALTY,
    WORDS,
    phrase_column,
)
from galign.translating.tables import PhraseTable, as_keys

LN_10 = math.log(10)

_OPTION = np.dtype(
    [
        ("score", np.float64),  # of the features that do not depend on its place
        ("estimate", np.float64),  # with the language model's score of its words alone
        ("reordering", np.float32, (REORDERINGS,)),  # weighted
        ("first", np.int32),  # of its words
        ("stop", np.int32),
    ]
)


class Options(NamedTuple):
    """The translations of each source phrase, the best first. Option 0 is the start of the sentence."""

    starts: np.ndarray  # [phrases + 1]
    scored: np.ndarray  # _OPTION
    features: np.ndarray  # [options, features], as far as they do not depend on its place, with all six orientations
    unknown: np.ndarray  # [options] bool
    words: np.ndarray  # target ids
    modelled: np.ndarray  # the language model's ids of the same words
    links: np.ndarray  # as in `PhraseTable`


class _Entries(NamedTuple):
    phrase: np.ndarray
    table: np.ndarray
    scores: np.ndarray
    reordering: np.ndarray
    unknown: np.ndarray
    lengths: np.ndarray
    words: np.ndarray
    links: np.ndarray


def _spans(sentences: Sentences, length: int) -> np.ndarray:
    """[tokens * length, length]: the phrase of each length at each token, and all 0 if it passes the sentence's end."""
    tokens, steps = np.arange(len(sentences.words))[:, None], np.arange(length)
    fits = tokens + steps < np.repeat(sentences.offsets[1:], sentences.lengths)[:, None]
    ahead = sentences.words.take(tokens + steps, mode="clip")
    return (ahead[:, None, :] * np.tri(length, dtype=np.int32) * fits[:, :, None]).reshape(-1, length)


def _listed(table: PhraseTable, number: int, keys: np.ndarray) -> _Entries:
    first, counts = table.find(keys)
    bounds = offsets_of(counts)
    rows = np.arange(bounds[-1]) + np.repeat(first - bounds[:-1], counts)
    targets, phrase = table.targets.take(rows), np.repeat(np.arange(len(keys)), counts)
    links = take_runs(table.links, table.offsets[rows], targets.offsets)
    about = np.full(len(rows), number), table.scores[rows], table.reordering[rows], np.zeros(len(rows), bool)
    return _Entries(phrase, *about, targets.lengths, targets.words, links)


def _passed_through(phrases: np.ndarray, words: np.ndarray) -> _Entries:
    count = len(phrases)
    scores = (np.zeros((count, width), np.float32) for width in (SCORES, REORDERINGS))
    ones = np.ones(count, np.int32)
    return _Entries(phrases, np.zeros(count, np.int64), *scores, np.ones(count, bool), ones, words, ones)  # type: ignore[call-arg]


class Candidates:
    """`copies` has each token's id as a target word, and `modelled` each target word's id in the language model."""

    def __init__(
        self,
        sentences: Sentences,
        copies: np.ndarray,
        tables: Sequence[PhraseTable],
        model: Automaton,
        modelled: np.ndarray,
    ) -> None:
        self.offsets, self._tables, self._modelled, length = sentences.offsets, len(tables), modelled, tables[0].length
        keys = as_keys(_spans(sentences, length))
        _, rows, phrases = np.unique(keys.view(f"S{4 * length}").ravel(), return_index=True, return_inverse=True)
        self.phrases, self._count = phrases.reshape(-1, length), len(rows)  # [tokens, length], each span's phrase

        parts = [_listed(table, number, keys[rows]) for number, table in enumerate(tables)]
        single, token = np.unique(self.phrases[:, 0], return_index=True)
        unknown = ~np.isin(single, np.concatenate([part.phrase for part in parts]))
        parts.append(_passed_through(single[unknown], copies[token[unknown]]))
        self._entries = _Entries(*map(np.concatenate, zip(*parts, strict=True)))
        self._targets = Sentences(self._entries.words, offsets_of(self._entries.lengths))
        alone = Sentences(modelled[self._targets.words], self._targets.offsets)
        self._fluency = LN_10 * log_probabilities(model, alone, begun=False)

    def _scores(self, weights: np.ndarray) -> np.ndarray:
        entries = self._entries
        scores = weights[phrase_column(entries.table, self._tables)] - weights[WORDS] * entries.lengths
        for k in range(SCORES):  # a matrix product could round by the size of the batch
            scores += weights[TABLES + SCORES * entries.table + k] * entries.scores[:, k]
        return scores + UNKNOWN_PENALTY * entries.unknown

    def _best(self, estimates: np.ndarray, limit: int) -> np.ndarray:
        """The first `limit` of each phrase in each table, by phrase and then by estimate."""
        groups = self._entries.table * self._count + self._entries.phrase
        order = np.lexsort((-estimates, groups))
        kept = order[np.arange(len(order)) - np.searchsorted(groups[order], groups[order]) < limit]
        return kept[np.lexsort((-estimates[kept], self._entries.phrase[kept]))]

    def options(self, weights: np.ndarray, limit: int) -> Options:
        entries, scores = self._entries, self._scores(weights)
        estimates = scores + weights[LANGUAGE] * self._fluency
        kept = self._best(estimates, limit)
        targets, table, rows = self._targets.take(kept), entries.table[kept], np.arange(1, len(kept) + 1)

        features = np.zeros((len(kept) + 1, len(weights)), np.float32)
        features[1:, WORDS], features[1:, BEFORE : BEFORE + REORDERINGS] = -targets.lengths, entries.reordering[kept]
        features[rows[:, None], TABLES + SCORES * table[:, None] + np.arange(SCORES)] = entries.scores[kept]
        features[rows, phrase_column(table, self._tables)] = 1

        scored = np.zeros(len(kept) + 1, _OPTION)
        scored["reordering"] = (features * weights)[:, BEFORE : BEFORE + REORDERINGS]
        scored["score"][1:], scored["estimate"][1:] = scores[kept], estimates[kept]
        scored["first"][1:], scored["stop"][1:] = targets.offsets[:-1], targets.offsets[1:]
        return Options(
            1 + offsets_of(np.bincount(entries.phrase[kept], minlength=self._count)),
            scored,
            features,
            np.append(False, entries.unknown[kept]),
            targets.words,
            self._modelled[targets.words],
            take_runs(entries.links, self._targets.offsets[kept], targets.offsets),
        )
