"""Multi-stack beam search over one sentence.

Stack n holds the hypotheses that have translated n source words. To fill it, each hypothesis of an earlier stack is
paired with each free span that brings it to n words. These *extensions* wait in a queue, ranked by their score, their
next option's estimate and the future cost. Only the first TRIES * beam to leave it meet the language model. Hypotheses
with the same future are recombined, the worse one staying as a *rival* for n-best lists, and the best `beam` go on.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import int64, uint64

from galign.corpus.wordlists import first_slot
from galign.intrinsics import GOLDEN, lowest_bit
from galign.jit import inlined, inner, kernel
from galign.ngrams.automaton import Automaton, first_state, step, walk
from galign.ngrams.grams import END
from galign.translating.candidates import LN_10, Options
from galign.translating.choices import Search
from galign.translating.features import DISTORTION, LANGUAGE, ORIENTATIONS, REORDERINGS
from galign.translating.heap import ENTRY, arrange, drop_top, place, sink

TRIES = 10
MONOTONE, SWAP, DISCONTINUOUS = range(ORIENTATIONS)

Record = Any  # an element of a structured array, whose fields a kernel reads as attributes

_PLACE = [
    ("score", np.float64),
    ("future", np.float64),  # the estimate for the words that are left
    ("covered", np.int64),  # bit k is the source word at gap + k
    ("gap", np.int16),  # the first source word that is not covered
    ("start", np.int16),  # of the last span
    ("end", np.int16),
    ("previous", np.int32),
    ("option", np.int32),
]
# Hypothesis 0 is the empty one, so 0 also stands for no rival. Rivals are in the order of their scores.
_HYPOTHESIS = np.dtype([*_PLACE, ("state", np.int32), ("rival", np.int32)], align=True)
# Its score lacks that of its option, which runs up to `stop`.
_EXTENSION = np.dtype([*_PLACE, ("stop", np.int32), ("orientation", np.int32)], align=True)


class Lattice(NamedTuple):
    hypotheses: np.ndarray  # _HYPOTHESIS
    stacks: np.ndarray  # [words + 1, TRIES * beam], the hypotheses that went on, the best first; all, in the last
    sizes: np.ndarray  # [words + 1]


class _Scratch(NamedTuple):
    future: np.ndarray  # [words + 1, words + 1], the best estimate for the source words i:j
    extensions: np.ndarray  # _EXTENSION
    queue: np.ndarray
    slots: np.ndarray  # [2^k], by open addressing, the best hypothesis with each future


class _Task(NamedTuple):
    phrases: np.ndarray  # [words, longest phrase], the source phrase of each span
    language: float  # the weight of a log10 probability
    distortion: float
    limit: int  # of distortion
    beam: int


@inlined
def orientation(last_start: int, last_end: int, start: int, end: int) -> int:
    return MONOTONE if start == last_end else SWAP if end == last_start else DISCONTINUOUS


@inner
def _estimate_future(phrases: np.ndarray, options: Options, future: np.ndarray) -> None:
    """future[i, j] = max over k of (the best option for i:k) + future[k, j]."""
    words = len(phrases)
    for start in range(words, -1, -1):
        for stop in range(start, words + 1):
            future[start, stop] = -np.inf if stop > start else 0.0
        for end in range(start + 1, min(start + phrases.shape[1], words) + 1):
            phrase = phrases[start, end - start - 1]
            if options.starts[phrase] < options.starts[phrase + 1]:
                best = options.scored[options.starts[phrase]].estimate
                for stop in range(end, words + 1):
                    future[start, stop] = max(future[start, stop], best + future[end, stop])


@inlined
def _future_of(future: np.ndarray, gap: int, covered: int) -> float:
    total = 0.0
    while covered:
        free = lowest_bit(covered)
        passed = free + lowest_bit(~(covered >> free))
        total, gap, covered = total + future[gap, gap + free], gap + passed, covered >> passed
    return total + future[gap, len(future) - 1]


@inlined
def _priority(extension: Record, options: Options) -> float:
    option = options.scored[extension.option]
    return extension.score + extension.future + option.estimate + option.reordering[extension.orientation]


@inner
def _extend(task: _Task, options: Options, lattice: Lattice, scratch: _Scratch, stack: int) -> int:
    """Queue all extensions that lead to this stack, and return how many there are."""
    words, count = len(task.phrases), 0
    for length in range(1, min(stack, task.phrases.shape[1]) + 1):
        for rank in range(lattice.sizes[stack - length]):
            previous = lattice.stacks[stack - length, rank]
            last = lattice.hypotheses[previous]
            # A span that leaves a gap must end near enough to jump back to it.
            for start in range(last.gap, min(last.gap + max(task.limit - length, 0), words - length) + 1):
                end, jump, phrase = start + length, abs(start - last.end), task.phrases[start, length - 1]
                span = (1 << length) - 1 << start - last.gap
                if last.covered & span or jump > task.limit or options.starts[phrase] == options.starts[phrase + 1]:
                    continue
                closed, way = lowest_bit(~(last.covered | span)), orientation(last.start, last.end, start, end)
                gap, covered = last.gap + closed, (last.covered | span) >> closed
                new = scratch.extensions[count]
                new.gap, new.covered, new.start, new.end, new.previous = gap, covered, start, end, previous
                new.option, new.stop, new.orientation = options.starts[phrase], options.starts[phrase + 1], way
                towards_next = options.scored[last.option].reordering[ORIENTATIONS + way]
                new.score = last.score - task.distortion * jump + towards_next
                # The jump to the first gap is still to be paid for (Moore and Quirk 2007).
                debt = task.distortion * abs(end - gap) if stack < words else 0.0
                new.future = _future_of(scratch.future, int64(gap), int64(covered)) - debt
                place(scratch.queue, count, _priority(new, options), count)
                count += 1
    return count


@inlined
def _same_future(one: Record, other: Record, options: Options) -> bool:
    if one.state != other.state or one.covered != other.covered or one.gap != other.gap:
        return False
    same = one.start == other.start and one.end == other.end
    for way in range(ORIENTATIONS, REORDERINGS):
        same &= options.scored[one.option].reordering[way] == options.scored[other.option].reordering[way]
    return same


@inlined
def _recombine(hypotheses: np.ndarray, number: int, options: Options, slots: np.ndarray) -> None:
    new = hypotheses[number]
    code = uint64(new.covered) * GOLDEN ^ uint64(new.state << 24 | new.gap << 16 | new.start << 8 | new.end)
    slot = first_slot(code ^ code >> uint64(29), len(slots))
    while slots[slot] and not _same_future(new, hypotheses[slots[slot]], options):
        slot = slot + 1 & len(slots) - 1
    if not slots[slot] or new.score > hypotheses[slots[slot]].score:
        new.rival, slots[slot] = slots[slot], number
        return
    better = hypotheses[slots[slot]]
    while better.rival and hypotheses[better.rival].score >= new.score:
        better = hypotheses[better.rival]
    new.rival, better.rival = better.rival, number


@inner
def _try_best(
    task: _Task, options: Options, model: Automaton, lattice: Lattice, scratch: _Scratch, waiting: int, made: int
) -> int:
    """Make hypotheses of the queue's best, from number `made` on. Returns the next number."""
    arrange(scratch.queue, waiting)
    stop = made + lattice.stacks.shape[1]
    while waiting and made < stop:
        best, new = scratch.extensions[scratch.queue[0].item], lattice.hypotheses[made]
        option = options.scored[best.option]
        fluency, state = walk(
            model, lattice.hypotheses[best.previous].state, options.modelled, option.first, option.stop
        )
        if best.gap == len(task.phrases):
            fluency, state = fluency + step(model, state, END)[0], 0
        new.score = best.score + option.score + option.reordering[best.orientation] + task.language * fluency
        new.future, new.covered, new.gap, new.start, new.end = best.future, best.covered, best.gap, best.start, best.end
        new.previous, new.option, new.state = best.previous, best.option, state
        _recombine(lattice.hypotheses, made, options, scratch.slots)
        made, best.option = made + 1, best.option + 1
        if best.option < best.stop:
            sink(scratch.queue, waiting, int64(0), _priority(best, options), scratch.queue[0].item)
        else:
            waiting = drop_top(scratch.queue, waiting)
    return made


@inner
def _prune(lattice: Lattice, scratch: _Scratch, stack: int, most: int) -> None:
    """Move the best hypotheses from the slots to the stack, and clear the slots."""
    count = int64(0)
    for slot in range(len(scratch.slots)):  # without a branch, which would be mispredicted
        scratch.queue[count].item = scratch.slots[slot]
        count, scratch.slots[slot] = count + (scratch.slots[slot] > 0), 0
    for at in range(count):
        hypothesis = lattice.hypotheses[scratch.queue[at].item]
        scratch.queue[at].priority = hypothesis.score + hypothesis.future
    arrange(scratch.queue, count)
    lattice.sizes[stack] = min(count, most)
    for rank in range(lattice.sizes[stack]):
        lattice.stacks[stack, rank] = scratch.queue[0].item
        count = drop_top(scratch.queue, count)


@kernel
def _search(task: _Task, options: Options, model: Automaton, lattice: Lattice, scratch: _Scratch) -> None:
    _estimate_future(task.phrases, options, scratch.future)
    empty, words, made = lattice.hypotheses[0], len(task.phrases), int64(1)
    empty.score, empty.covered, empty.gap, empty.start, empty.end = 0.0, 0, 0, -1, 0
    empty.option, empty.state, empty.rival = 0, first_state(model), 0
    lattice.stacks[0, 0], lattice.sizes[0] = 0, 1
    for stack in range(1, words + 1):
        made = _try_best(task, options, model, lattice, scratch, _extend(task, options, lattice, scratch, stack), made)
        _prune(lattice, scratch, stack, task.beam if stack < words else lattice.stacks.shape[1])


def search(phrases: np.ndarray, options: Options, model: Automaton, weights: np.ndarray, width: Search) -> Lattice:
    """`phrases` [words, longest phrase] has the source phrase of each span. Every word has an option."""
    (words, longest), tries = phrases.shape, TRIES * width.beam
    extensions = width.beam * longest * (width.distortion_limit + 1)
    lattice = Lattice(
        np.empty(words * tries + 1, _HYPOTHESIS), np.empty((words + 1, tries), np.int32), np.empty(words + 1, np.int64)
    )
    scratch = _Scratch(
        np.empty((words + 1, words + 1)),
        np.empty(extensions, _EXTENSION),
        np.empty(max(extensions, tries + 1), ENTRY),
        np.zeros(2 << tries.bit_length(), np.int32),
    )
    scales = float(LN_10 * weights[LANGUAGE]), float(weights[DISTORTION])
    _search(_Task(phrases, *scales, width.distortion_limit, width.beam), options, model, lattice, scratch)
    return lattice
