"""A back-off model as an automaton, so that a history is one integer and a step is one or two hash look-ups.

A state is the longest end of the history that can still change a probability. State 0 is the empty history.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import float32, int64, uint64

from galign.corpus.sentences import Sentences
from galign.corpus.wordlists import first_slot
from galign.jit import inlined, kernel
from galign.ngrams.grams import START, Grams

_ARC = np.dtype([("key", np.int64), ("probability", np.float32), ("state", np.int32)], align=True)
_STATE = np.dtype([("backoff", np.float32), ("shorter", np.int32)], align=True)


class Automaton(NamedTuple):
    unigrams: np.ndarray  # [words] _ARC, the arcs of state 0
    arcs: np.ndarray  # [2^k] _ARC, by open addressing on state << 32 | word; 0 marks a free slot
    states: np.ndarray  # _STATE


@inlined
def _slot(arcs: np.ndarray, key: int) -> int:
    slot = first_slot(uint64(key ^ key >> 23), len(arcs))
    while arcs[slot].key != key and arcs[slot].key != 0:
        slot = slot + 1 & len(arcs) - 1
    return slot


@inlined
def step(model: Automaton, state: int, word: int) -> tuple[float, int]:
    """log10 p(word | state), and the next state."""
    backoff, state = float32(0), int64(state)
    while state:
        arc = model.arcs[_slot(model.arcs, state << 32 | word)]
        if arc.key:
            return backoff + arc.probability, int64(arc.state)
        backoff, state = backoff + model.states[state].backoff, int64(model.states[state].shorter)
    return backoff + model.unigrams[word].probability, int64(model.unigrams[word].state)


@inlined
def walk(model: Automaton, state: int, words: np.ndarray, start: int, stop: int) -> tuple[float, int]:
    """`step` through `words[start:stop]`."""
    total, state = 0.0, int64(state)
    for at in range(start, stop):
        probability, state = step(model, state, words[at])
        total += probability
    return total, state


@inlined
def first_state(model: Automaton) -> int:
    return int64(model.unigrams[START].state)


@kernel
def _add(model: Automaton, grams: Grams, contexts: np.ndarray, states: np.ndarray) -> None:
    """`contexts` and `states` have the state of each shorter gram and of each of these, or 0 if it needs none."""
    for row in range(len(grams.word)):
        context, word, shorter = int64(contexts[grams.context[row]]), grams.word[row], int64(0)
        if context:
            lower, shorter = step(model, model.states[context].shorter, word)
            if np.isnan(grams.probability[row]):
                grams.probability[row] = min(model.states[context].backoff + lower, 0)
        if states[row]:
            model.states[states[row]].backoff, model.states[states[row]].shorter = grams.backoff[row], shorter
        key = context << 32 | word
        arc = model.arcs[_slot(model.arcs, key)] if context else model.unigrams[word]
        arc.key, arc.probability, arc.state = key, grams.probability[row], states[row] if states[row] else shorter


def automaton_of(orders: Sequence[Grams]) -> Automaton:
    """It also fills in the probabilities that `orders` lack."""
    states, count = [np.zeros(1, np.int32)], 0
    for grams, longer in itertools.pairwise(orders):
        (needed := grams.backoff != 0)[longer.context] = True
        states.append(((count + np.cumsum(needed)) * needed).astype(np.int32))
        count += int(needed.sum())
    states.append(np.zeros(len(orders[-1].word), np.int32))
    slots = 1 << (sum(len(grams.word) for grams in orders[1:]) * 3 // 2).bit_length()
    model = Automaton(np.zeros(len(orders[0].word), _ARC), np.zeros(slots, _ARC), np.zeros(count + 1, _STATE))
    for length, grams in enumerate(orders):
        _add(model, grams, states[length], states[length + 1])
    return model


@kernel
def _score(model: Automaton, runs: Sentences, begun: bool, out: np.ndarray) -> None:
    for n in range(len(out)):
        out[n] = walk(model, first_state(model) if begun else 0, runs.words, runs.offsets[n], runs.offsets[n + 1])[0]


def log_probabilities(model: Automaton, runs: Sentences, begun: bool) -> np.ndarray:
    """log10 of each run of words, after <s> if it is `begun`, and otherwise with no history."""
    _score(model, runs, begun, out := np.empty(len(runs.offsets) - 1))
    return out
