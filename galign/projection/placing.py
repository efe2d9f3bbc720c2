"""Choosing the places of all of a sentence's annotations together, so that they nest as in the source."""

import heapq
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from galign.corpus.token_blocks import Span
from galign.projection import points, stretches
from galign.projection.annotations import Annotation, Task, descendants
from galign.projection.stretches import Option
from galign.projection.words import NEVER, Pair

_BEAM = 12
_LEAST_CONFIDENCE = 1e-3  # 0 is for having no place


def _apart(choices: Sequence[list[Option]]) -> list[Option]:
    """One option from each list, none overlapping, with the best sum that a beam search finds."""
    # A state is its score, the units that it takes as bits, and its options.
    beam: list[tuple[float, int, tuple[Option, ...]]] = [(0.0, 0, ())]
    for options in choices:
        bits = [(1 << each.units[1]) - (1 << each.units[0]) if each.units else 0 for each in options]
        longer = (
            (score + each.score, taken | own, (*chosen, each))
            for score, taken, chosen in beam
            for each, own in itertools.islice(
                ((each, own) for each, own in zip(options, bits, strict=True) if not taken & own), _BEAM
            )
        )
        beam = heapq.nlargest(_BEAM, longer, key=lambda state: state[0])
    return list(beam[0][2])


class _Room(NamedTuple):
    """An annotation that has been placed, or the whole sentence."""

    parent: Annotation
    source: Span  # in units
    target: Span


class _Placer:
    def __init__(self, task: Task, pair: Pair) -> None:
        self.task, self.pair = task, pair
        self.ordered = _ordered(task)
        self.placed = set(task.fixed)

    def fill(self, room: _Room) -> None:
        """Place the children of the room's annotation, and theirs."""
        units = {child: self.pair.source.within(child.start, child.end) for child in room.parent.children}
        found = self._stretches({child: own for child, own in units.items() if own[0] < own[1]}, room)
        free = np.zeros(self.pair.target.size + 1, bool)
        free[room.target[0] : room.target[1] + 1] = True
        for child, (first, last) in found.items():
            free[first + 1 : last] = False
            self._set_stretch(child, (first, last), room.parent)
        for child, own in units.items():
            if child in found:
                self.fill(_Room(child, own, found[child]))
            else:
                self._set_point(child, own, free, room)

    def _stretches(self, units: dict[Annotation, Span], room: _Room) -> dict[Annotation, Span]:
        """The target's units for those that get any."""
        if list(units.values()) == [room.source] and not self._wish(*units):
            [whole] = units
            whole.confidence = room.parent.confidence
            return {whole: room.target}
        choices = [self._options(child, own, room) for child, own in units.items()]
        found = {}
        for child, chosen in zip(units, _apart(choices), strict=True):
            if chosen.units:
                found[child], child.confidence = chosen.units, max(chosen.probability, _LEAST_CONFIDENCE)
        if self.task.kind == "tags":
            self._take_brackets(found, units, room)
            if found and all(child.is_block for child in units):
                _close_gaps(found, units, room)
        return found

    def _wish(self, child: Annotation) -> Span | None:
        """Where the translation has it, or the placeholder that is all of its text."""
        same = (each.place for each in self.task.fixed if (each.start, each.end) == (child.start, child.end))
        return child.wish or next(same, None)

    def _options(self, child: Annotation, units: Span, room: _Room) -> list[Option]:
        first, last = self.pair.target.within(*self._wish(child) or (0, 0))
        if room.target[0] <= first < last <= room.target[1]:
            return [Option((first, last), NEVER, 1.0), Option(None, 0.0, 0.0)]
        return stretches.options(self.pair, units, room.target)

    def _take_brackets(self, found: dict[Annotation, Span], units: dict[Annotation, Span], room: _Room) -> None:
        for child, own in found.items():
            first, last = stretches.with_brackets(self.pair, units[child], own)
            is_free = all(b <= first or last <= a for other, (a, b) in found.items() if other is not child)
            if is_free and not child.wish and room.target[0] <= first and last <= room.target[1]:
                found[child] = first, last

    def _set_stretch(self, child: Annotation, units: Span, parent: Annotation) -> None:
        (source, target, *_), (start, end) = self.pair, self.pair.target.characters(*units)
        own, theirs = source.text[child.start : child.end], target.text[start:end]
        if (wish := self._wish(child)) and target.within(*wish) == units:
            start, end = max(start, wish[0]), min(end, wish[1])
        elif (
            not child.children
            and theirs.count(own) == 1
            and source.characters(*source.within(child.start, child.end)) != (child.start, child.end)
        ):
            start += theirs.index(own)  # part of a word that is kept as it is
            end = start + len(own)
        if self.task.kind == "tags":  # no space is left between two tags that had none
            if child.start == parent.start and not target.text[parent.place[0] : start].strip():
                start = parent.place[0]
            if child.end == parent.end and not target.text[end : parent.place[1]].strip():
                end = parent.place[1]
        start, end = (min(max(at, parent.place[0]), parent.place[1]) for at in (start, end))
        child.place = start, end

    def _set_point(self, child: Annotation, units: Span, free: np.ndarray, room: _Room) -> None:
        (low, high), text = room.target, self.task.source
        clings = not any(each.is_placeholder for each in descendants([child]))  # a word may move from an edge
        wished = self.pair.target.within(*child.wish)[0] if child.wish and child.start == child.end else None
        if wished is not None and free[wished]:
            cut, confidence = wished, 1.0
        elif clings and units[0] == units[1] and units[0] in room.source:
            cut, confidence = low if units[0] == room.source[0] else high, room.parent.confidence
        else:
            scores = np.where(free, points.cut_scores(self.pair, units[0]), -np.inf)
            cut = int(np.where(self._keeps_order(child), scores, scores - NEVER / 2).argmax())
            confidence = max(float(points.confidences(scores)[cut]), _LEAST_CONFIDENCE)
        spaces = text[child.start - 1 : child.start].isspace(), text[child.end : child.end + 1].isspace()
        at = child.wish[0] if child.wish and cut == wished else points.place_in(self.pair.target.gap(cut), *spaces)
        siblings = room.parent.children
        for other in siblings[: siblings.index(child)][-1:]:  # points in one gap keep their order
            if other in self.placed and self.pair.target.gap(cut)[1] >= other.place[1] > at:
                at = other.place[1]
        at = min(max(at, room.parent.place[0]), room.parent.place[1])
        for other in siblings:  # a stretch may have taken the spaces of this gap
            if other.place[0] < at < other.place[1]:
                at = other.place[child.start >= other.end]
        for each in descendants([child]):
            has_text = self.pair.source.within(each.start, each.end)
            each.place, each.confidence = (at, at), confidence * (has_text[0] == has_text[1])
            self.placed.add(each)

    def _keeps_order(self, child: Annotation) -> np.ndarray:
        """[cuts]: those after the ordered annotations that came before it, and before the later ones."""
        cuts, target = np.ones(self.pair.target.size + 1, bool), self.pair.target
        if any(each.is_ordered for each in descendants([child])):
            for other in filter(self.placed.__contains__, self.ordered):
                first, last = target.within(*other.place)
                cuts[slice(last) if other.start <= child.start else slice(first + 1, None)] = False
        return cuts


def _close_gaps(found: dict[Annotation, Span], units: dict[Annotation, Span], room: _Room) -> None:
    """Blocks with no text between them, as the items of a list, get none between them. The earlier one grows."""
    order = sorted(found, key=found.__getitem__)
    for earlier, later in itertools.pairwise(order):
        if units[earlier][1] == units[later][0]:
            found[earlier] = found[earlier][0], found[later][0]
    if units[order[0]][0] == room.source[0]:
        found[order[0]] = room.target[0], found[order[0]][1]
    if units[order[-1]][1] == room.source[1]:
        found[order[-1]] = found[order[-1]][0], room.target[1]


def _ordered(task: Task) -> list[Annotation]:
    return sorted((each for each in [*task.annotations(), *task.fixed] if each.is_ordered), key=lambda each: each.start)


def _place_unaligned(task: Task, parent: Annotation, start: int, end: int) -> None:
    """Without links, only what stands at the edges of the text, `start` and `end`, or around it has a good place."""
    for child in parent.children:
        is_first, is_last = child.start <= start, child.end >= end
        is_point = not task.source[child.start : child.end].strip()
        is_whole, at = is_first and is_last and not is_point, parent.place[0 if is_first else 1]
        child.place = parent.place if is_whole else (at, at)
        is_good = (is_point and (is_first or is_last)) or (is_whole and task.target.strip())
        child.confidence = parent.confidence if is_good else 0.0
        _place_unaligned(task, child, start, end)


def place(task: Task, pair: Pair | None) -> None:
    """Set each annotation's `place` and `confidence`."""
    for forest in task.forests:
        sentence = Annotation(None, 0, len(task.source), forest, place=(0, len(task.target)), confidence=1.0)
        if pair is None:
            _place_unaligned(task, sentence, len(task.source) - len(task.source.lstrip()), len(task.source.rstrip()))
        else:
            _Placer(task, pair).fill(_Room(sentence, (0, pair.source.size), (0, pair.target.size)))


def check_order(task: Task) -> None:
    """Those that had to change their order have no good place. If the translation had one, it is the other's fault."""
    for earlier, later in itertools.pairwise(_ordered(task)):
        if earlier.place[0] > later.place[0]:
            for each in {earlier, later}.difference(task.fixed) or (earlier, later):
                each.confidence = 0.0
