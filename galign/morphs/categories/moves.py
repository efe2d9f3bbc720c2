"""Splitting, joining and resegmenting. Within a pass, transitions, P(c) and known morphs' perplexities stay fixed."""

import math
from typing import NamedTuple

import numpy as np

from galign.jit import kernel
from galign.morphs.categories.hmm import (
    CATEGORIES,
    EDGE,
    INSIDE,
    Costs,
    Hmm,
    Lattice,
    emit,
    preferences,
    usage_cost,
    viterbi,
)
from galign.morphs.cost import Tally, cost_after
from galign.morphs.forest import WHOLE, Change, Substrings, add_step, halves

LEAST_GAIN = 1e-6  # nats; below this, a difference is rounding


class Words(NamedTuple):
    """The distinct words end to end, with their analyses. All arrays are [letters]."""

    rest: np.ndarray  # the node from this letter to the end of its word
    weights: np.ndarray  # the count of its word
    first: np.ndarray  # whether it starts the word
    tags: np.ndarray  # the category of the morph that starts here, or INSIDE
    morphs: np.ndarray  # that morph's node, or WHOLE


class Lexicon(NamedTuple):
    counts: np.ndarray  # [nodes], 0 for a substring that is no morph
    perplexities: np.ndarray  # [nodes, 2]
    tally: Tally


class State(NamedTuple):
    strings: Substrings
    words: Words
    lexicon: Lexicon
    hmm: Hmm


class Groups(NamedTuple):
    """The places of one morph, or of one pair of morphs, that are cut alike."""

    left: np.ndarray  # [groups]
    right: np.ndarray  # [groups], WHOLE for a single morph
    offsets: np.ndarray  # [groups + 1], in `places`
    places: np.ndarray  # letters, rising within a group


class Room(NamedTuple):
    change: Change
    letters: np.ndarray  # [A]
    contexts: np.ndarray  # [5, 5], a group's weight between each two categories


@kernel
def _piece(strings: Substrings, node: int, length: int) -> int:
    """The node of its first letters."""
    for _ in range(strings.length[node] - length):
        node = strings.head[node]
    return node


@kernel
def resegment(state: State, lattice: Lattice, keep_cuts: bool) -> None:
    """Give each word its best path through the known morphs, or only the best categories for the morphs it has."""
    strings, words, lexicon, hmm = state
    for at in range(len(words.rest)):
        if not words.first[at]:
            continue
        letters = strings.length[words.rest[at]]
        for start in range(letters):
            node = words.rest[at + start]
            for end in range(letters, start, -1):
                if node == words.morphs[at + start] or (not keep_cuts and lexicon.counts[node]):
                    cost = hmm.log_tokens - math.log(lexicon.counts[node])
                    emit(hmm, lattice, start, end, cost, lexicon.perplexities[node, 0], lexicon.perplexities[node, 1])
                else:
                    lattice.emissions[start, end] = math.inf
                node = strings.head[node]
        viterbi(hmm, lattice, words.tags[at : at + letters])
        end = at + letters
        for start in range(end - 1, at - 1, -1):
            words.morphs[start] = WHOLE
            if words.tags[start] != INSIDE:
                words.morphs[start], end = _piece(strings, words.rest[start], end - start), start


@kernel
def _context(words: Words, start: int, end: int) -> tuple[int, int]:
    """The categories before and after these letters."""
    after = EDGE if end == len(words.first) or words.first[end] else words.tags[end]
    if words.first[start]:
        return EDGE, after
    start -= 1
    while words.tags[start] == INSIDE:
        start -= 1
    return words.tags[start], after


@kernel
def _best_tags(hmm: Hmm, before: int, after: int, one: Costs, two: Costs, pair: bool) -> tuple[float, int, int]:
    """The cost and the categories of one morph, or of a pair, in a context."""
    best = math.inf, 0, 0
    for c in range(CATEGORIES):
        for d in range(0 if pair else c, CATEGORIES if pair else c + 1):
            cost = hmm.transitions[before, c] + one[c] + hmm.transitions[d, after]
            cost += hmm.transitions[c, d] + two[d] if pair else 0.0
            if cost < best[0]:
                best = cost, c, d
    return best


@kernel
def gather(state: State, left: int, right: int, places: np.ndarray, contexts: np.ndarray) -> tuple[int, int]:
    """Move to the front the places that still hold these morphs and do not overlap. Returns their number and weight."""
    words, cut = state.words, state.strings.length[left]
    length = cut + (0 if right == WHOLE else state.strings.length[right])
    kept, weight, free = 0, 0, 0
    contexts[:] = 0
    for at in places:
        if at >= free and words.morphs[at] == left and (right == WHOLE or words.morphs[at + cut] == right):
            before, after = _context(words, at, at + length)
            contexts[before, after] += words.weights[at]
            places[kept], kept, weight, free = at, kept + 1, weight + words.weights[at], at + length
    return kept, weight


@kernel
def _preferences(state: State, morph: int, left: float, right: float) -> Costs:
    """A morph that is not yet known is given these perplexities."""
    perplexities = state.lexicon.perplexities
    if not state.lexicon.counts[morph]:
        perplexities[morph, 0], perplexities[morph, 1] = left, right
    return preferences(state.hmm, np.int64(state.strings.length[morph]), perplexities[morph, 0], perplexities[morph, 1])


@kernel
def recut(
    state: State, left: int, right: int, places: np.ndarray, weight: int, whole: int, cut: int, room: Room, commit: bool
) -> float:
    """The cost, up to a constant, if the places of `left` and `right` held `whole` with this cut (0 for none).

    A new morph has the outer perplexities of those that it replaces, but no more than it has places, and 1 at the cut.
    """
    strings, words, (counts, perplexities, tally), hmm = state
    one, two = halves(strings, whole, cut) if cut else (whole, WHOLE)
    outer_left = min(perplexities[left, 0], len(places))
    outer_right = min(perplexities[left if right == WHOLE else right, 1], len(places))
    first = _preferences(state, one, outer_left, 1.0 if cut else outer_right)
    second = _preferences(state, two, 1.0, outer_right) if cut else first
    size = 0
    for morph, step in (left, -1), (right, -1), (one, 1), (two, 1):
        if morph != WHOLE:
            size = add_step(room.change, size, morph, step)
    cost = cost_after(strings, counts, tally, np.int64(WHOLE), weight, room.change, size, room.letters, commit)
    for k in range(size):
        morph = room.change.morphs[k]
        count = counts[morph] + room.change.steps[k] * weight
        cost += ((counts[morph] == 0) - (count == 0)) * usage_cost(perplexities[morph, 0], perplexities[morph, 1])
        if commit:
            counts[morph] = count
    for before in range(EDGE + 1):
        for after in range(EDGE + 1):
            if room.contexts[before, after]:
                cost += room.contexts[before, after] * _best_tags(hmm, before, after, first, second, cut > 0)[0]
    for at in places[: len(places) * commit]:
        end = at + strings.length[whole]
        before, after = _context(words, at, end)
        _, c, d = _best_tags(hmm, before, after, first, second, cut > 0)
        words.tags[at:end], words.morphs[at:end] = INSIDE, WHOLE
        words.tags[at + cut], words.morphs[at + cut] = d, two
        words.tags[at], words.morphs[at] = c, one
    return cost


@kernel
def recut_groups(state: State, groups: Groups, room: Room) -> None:
    """Give each group in turn its cheapest cut. That splits a single morph, and joins a pair or moves its cut."""
    strings = state.strings
    for g in range(len(groups.left)):
        left, right = np.int64(groups.left[g]), np.int64(groups.right[g])
        places = groups.places[groups.offsets[g] : groups.offsets[g + 1]]
        kept, weight = gather(state, left, right, places, room.contexts)
        if not kept:
            continue
        places, length = places[:kept], strings.length[left] + (0 if right == WHOLE else strings.length[right])
        whole = _piece(strings, state.words.rest[places[0]], length)
        now = 0 if right == WHOLE else strings.length[left]
        best, least = now, math.inf
        for cut in range(length):
            cost = recut(state, left, right, places, weight, whole, cut, room, np.bool_(False))
            cost -= LEAST_GAIN * (cut == now)
            if cost < least:
                best, least = cut, cost
        if best != now:
            recut(state, left, right, places, weight, whole, best, room, np.bool_(True))
