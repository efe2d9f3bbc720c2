"""The best paths through a lattice that spell distinct sentences, with their features.

Paths grow from the last phrase backwards, best first. A hypothesis's score is exactly that of the best way to it, so a
path that is taken from the queue is completed at once, and each rival on its way is queued as a detour.
"""

from typing import NamedTuple

import numpy as np
from numba import int64, uint64

from galign.corpus.wordlists import first_slot
from galign.intrinsics import GOLDEN
from galign.jit import inlined, kernel
from galign.ngrams.automaton import Automaton, first_state, step, walk
from galign.ngrams.grams import END
from galign.translating.candidates import LN_10, Options
from galign.translating.features import AFTER, BEFORE, DISTORTION, LANGUAGE, TABLES, WORDS
from galign.translating.heap import ENTRY, drop_top, push
from galign.translating.search import Lattice, orientation

_ATTEMPTS = 10  # for each path that is wanted, since many spell the same sentence

# A hypothesis, and what follows it up to the end: the next step or -1, its score, and a hash of its words.
_STEP = np.dtype([("hypothesis", np.int32), ("next", np.int32), ("rest", np.float64), ("spelling", np.uint64)])


class Paths(NamedTuple):
    """The best first."""

    scores: np.ndarray
    features: np.ndarray  # [paths, features]
    unknown: np.ndarray  # the words that each passes through
    words: np.ndarray  # [paths, most words], target ids
    phrases: np.ndarray  # [paths, most phrases, 3]: source start, source end and option
    sizes: np.ndarray  # [paths, 2]: words and phrases


@inlined
def _mixed(code: np.uint64, number: int) -> np.uint64:
    code = (code ^ uint64(number + 1)) * GOLDEN
    return code ^ code >> uint64(31)


@inlined
def _is_new(seen: np.ndarray, code: np.uint64) -> bool:
    slot = first_slot(code, len(seen))
    while seen[slot] and seen[slot] != code:
        slot = slot + 1 & len(seen) - 1
    new, seen[slot] = not seen[slot], code
    return new


@inlined
def _note(steps: np.ndarray, used: int, hypothesis: int, following: int, rest: float, spelling: np.uint64) -> int:
    new = steps[used]
    new.hypothesis, new.next, new.rest, new.spelling = hypothesis, following, rest, spelling
    return used + 1


@kernel
def _find(
    lattice: Lattice,
    options: Options,
    steps: np.ndarray,
    queue: np.ndarray,
    seen: np.ndarray,
    firsts: np.ndarray,
    scores: np.ndarray,
) -> int:
    """Fills in each path's first step and score, and returns how many paths there are."""
    hypotheses, words = lattice.hypotheses, len(lattice.sizes) - 1
    used = waiting = found = int64(0)
    for rank in range(lattice.sizes[words]):
        waiting = push(queue, waiting, hypotheses[lattice.stacks[words, rank]].score, used)
        used = _note(steps, used, lattice.stacks[words, rank], -1, 0.0, GOLDEN)
    while waiting and found < len(firsts) and used + 2 * words <= len(steps):
        score, at = queue[0].priority, queue[0].item
        waiting = drop_top(queue, waiting)
        while True:
            here, hypothesis = steps[at], hypotheses[steps[at].hypothesis]
            if hypothesis.rival:
                waiting = push(queue, waiting, hypotheses[hypothesis.rival].score + here.rest, used)
                used = _note(steps, used, hypothesis.rival, here.next, here.rest, here.spelling)
            option, spelling = options.scored[hypothesis.option], here.spelling
            for k in range(option.stop - 1, option.first - 1, -1):
                spelling = _mixed(spelling, options.words[k])
            # A better path has come to the same hypothesis with the same words, so all of this one's would be repeats.
            if not _is_new(seen, _mixed(spelling, -2 - hypothesis.previous)):
                break
            if not hypothesis.previous:
                firsts[found], scores[found], found = at, score, found + 1
                break
            rest = here.rest + hypothesis.score - hypotheses[hypothesis.previous].score
            at, used = used, _note(steps, used, hypothesis.previous, at, rest, spelling)
    return found


@kernel
def _describe(
    hypotheses: np.ndarray, options: Options, model: Automaton, steps: np.ndarray, firsts: np.ndarray, paths: Paths
) -> None:
    for n in range(len(paths.scores)):
        at, last, state, features = firsts[n], hypotheses[0], first_state(model), paths.features[n]
        words = phrases = 0
        while at >= 0:
            now = hypotheses[steps[at].hypothesis]
            option, way = options.scored[now.option], orientation(last.start, last.end, now.start, now.end)
            fluency, state = walk(model, state, options.modelled, option.first, option.stop)
            features[LANGUAGE] += LN_10 * fluency
            features[WORDS] += options.features[now.option, WORDS]
            features[DISTORTION] -= abs(now.start - last.end)
            features[BEFORE + way] += options.features[now.option, BEFORE + way]
            features[AFTER + way] += options.features[last.option, AFTER + way]
            for k in range(TABLES, len(features)):
                features[k] += options.features[now.option, k]
            for k in range(option.first, option.stop):
                paths.words[n, words], words = options.words[k], words + 1
            phrase = paths.phrases[n, phrases]
            phrase[0], phrase[1], phrase[2] = now.start, now.end, now.option
            paths.unknown[n] += options.unknown[now.option]
            at, last, phrases = steps[at].next, now, phrases + 1
        features[LANGUAGE] += LN_10 * step(model, state, END)[0]
        paths.sizes[n, 0], paths.sizes[n, 1] = words, phrases


def best_paths(lattice: Lattice, options: Options, model: Automaton, longest: int, wanted: int) -> Paths:
    """At most `wanted`. No option has more than `longest` words."""
    words = len(lattice.sizes) - 1
    room = int(lattice.sizes[words]) + 2 * words * (1 + _ATTEMPTS * (wanted - 1))
    steps, firsts, scores = np.empty(room, _STEP), np.empty(wanted, np.int64), np.empty(wanted)
    seen = np.zeros(1 << room.bit_length(), np.uint64)
    found = _find(lattice, options, steps, np.empty(room, ENTRY), seen, firsts, scores)
    paths = Paths(
        scores[:found],
        np.zeros((found, options.features.shape[1])),
        np.zeros(found, np.int64),
        np.empty((found, words * longest), np.int32),
        np.empty((found, words, 3), np.int32),
        np.empty((found, 2), np.int64),
    )
    _describe(lattice.hypotheses, options, model, steps, firsts, paths)
    return paths
