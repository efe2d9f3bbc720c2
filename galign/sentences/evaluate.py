"""Beads against gold beads, by Vecalign's strict and lax measures."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from galign import files
from galign.errors import InputError
from galign.sentences.beads import Bead
from galign.sentences.folders import paired_names

Beads = files.FilePath | Iterable[Bead | tuple[Sequence[int], Sequence[int]]]
LineSets = tuple[frozenset[int], frozenset[int]]  # a bead's source and target lines
MOST_LINES = 1_000_000  # of a document; a rung stands for every line below it
MOST_BEADS_A_LINE = 100  # scoring compares each with each

_SIDE = r"\[\s*((?:\d{1,18}\s*(?:,\s*\d{1,18}\s*)*)?)\]"
_BEAD = re.compile(rf"{_SIDE}\s*:\s*{_SIDE}(?:\s*:\s*[-+.\deE]+)?", re.ASCII)
_RUNG = re.compile(r"(\d{1,18})\s+(\d{1,18})(?:\s+[-+.\deE]+)?", re.ASCII)
_OPENING = re.compile(r"\[|0\s+0\s+-?\d*\.\d+$")


class Measures(NamedTuple):
    """What `evaluate_beads` gives, in percent.

    Attributes:
        precision: Over all the beads that were found.
        recall: Over the gold beads with two sides.
        f: Their harmonic mean.
    """

    precision: float
    recall: float
    f: float


def holds_beads(path: files.FilePath) -> bool:
    """Whether it is a folder or starts with a bead or a scored rung. A pipe cannot be looked into."""
    if path == "-" or not os.path.isfile(path):
        return path != "-" and os.path.isdir(path)
    return _OPENING.match(next(filter(None, map(str.strip, files.read_lines(path))), "")) is not None


def _line_numbers(text: str, where: str) -> list[int]:
    numbers = list(map(int, re.findall(r"\d+", text)))
    if (highest := max(numbers, default=0)) > MOST_LINES:
        raise InputError(f"{where}: {highest:,} is past the limit of {MOST_LINES:,} lines. Score shorter documents.")
    return numbers


def read_beads(path: files.FilePath) -> set[LineSets]:
    """From `[0]:[0, 1]` lines, or from a ladder."""
    name, beads, rung = files.describe(path), set(), (0, 0)
    for number, line in enumerate(map(str.strip, files.read_lines(path)), 1):
        where = f"{name}, line {number}"
        if match := _BEAD.fullmatch(line):
            source, target = (frozenset(_line_numbers(side, where)) for side in match.groups())
            beads.add((source, target))
        elif (match := _RUNG.fullmatch(line)) and int(match[1]) >= rung[0] and int(match[2]) >= rung[1]:
            i, j = _line_numbers(line[: match.end(2)], where)
            beads.add((frozenset(range(rung[0], i)), frozenset(range(rung[1], j))))
            rung = i, j
        elif line:
            raise InputError(
                f"{where}: {line[:40]!r} is neither a bead nor a ladder's next rung. "
                "Write one bead a line, such as [0]:[0, 1]."
            )
    for index, times in Counter(index for source, _ in beads for index in source).most_common(1):
        if times > MOST_BEADS_A_LINE:
            raise InputError(
                f"{name}: source line {index} is in {times:,} beads, and the limit is {MOST_BEADS_A_LINE}. "
                "Give each document a file of its own, and score the two folders."
            )
    return {bead for bead in beads if any(bead)}


def _hits(beads: set[LineSets], others: set[LineSets]) -> tuple[int, int, int]:
    """Strict hits, lax hits, and all."""
    targets = defaultdict(set)
    for source, target in others:
        for line in source:
            targets[line].add(target)
    near = 0
    for source, target in beads - others:
        near += not all(map(target.isdisjoint, {other for line in source for other in targets[line]}))
    return len(beads & others), len(beads & others) + near, len(beads)


def score_beads(documents: list[tuple[set[LineSets], set[LineSets]]]) -> dict[str, Measures]:
    """For (gold, found) pairs. Precision is over all found beads, and recall over the gold beads with two sides."""
    precise = np.sum([_hits(found, gold) for gold, found in documents], 0).tolist()
    recalled = np.sum([_hits(set(filter(all, gold)), found) for gold, found in documents], 0).tolist()
    scores = {}
    for k, name in enumerate(("strict", "lax")):
        p, r = (100 * hits[k] / max(hits[2], 1) for hits in (precise, recalled))
        scores[name] = Measures(p, r, 2 * p * r / (p + r) if p + r else 0.0)
    return scores


def _as_lines(beads: Beads) -> set[LineSets]:
    if isinstance(beads, str | os.PathLike):
        return read_beads(beads)
    return {(frozenset(bead[0]), frozenset(bead[1])) for bead in beads if bead[0] or bead[1]}


def evaluate_beads(gold: Beads, found: Beads) -> dict[str, Measures]:
    """Score a sentence alignment by Vecalign's measures, `strict` and `lax`.

    Args:
        gold: A file of beads or a ladder, a folder of such files, or a list of `Bead`s or of (source, target) lines.
        found: The same. The files of two folders pair by name.
    """
    pairs = [(gold, found)]
    if files.is_path(gold) and files.is_path(found) and (os.path.isdir(gold) or os.path.isdir(found)):
        pairs = [(os.path.join(gold, name), os.path.join(found, name)) for name in paired_names(gold, found)]
    documents = [(_as_lines(first), _as_lines(second)) for first, second in pairs]
    if not any(beads for beads, _ in documents):
        name = files.describe(gold) if files.is_path(gold) else "gold"
        raise InputError(f"{name} holds no bead. Give the gold beads first.")
    return score_beads(documents)
