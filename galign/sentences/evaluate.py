"""Beads against gold beads, by Vecalign's strict and lax measures."""

import os
import re
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from galign import files
from galign.errors import InputError
from galign.sentences.folders import paired_names

Lines = tuple[frozenset[int], frozenset[int]]
MOST_LINES = 1_000_000  # of a document; a rung stands for every line below it
MOST_BEADS_A_LINE = 100  # scoring compares each with each

_SIDE = r"\[\s*((?:\d{1,18}\s*(?:,\s*\d{1,18}\s*)*)?)\]"
_BEAD = re.compile(rf"{_SIDE}\s*:\s*{_SIDE}(?:\s*:\s*[-+.\deE]+)?", re.ASCII)
_RUNG = re.compile(r"(\d{1,18})\s+(\d{1,18})(?:\s+[-+.\deE]+)?", re.ASCII)
_OPENING = re.compile(r"\[|0\s+0\s+-?\d*\.\d+$")


class Measures(NamedTuple):
    """In percent."""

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


def read_beads(path: files.FilePath) -> set[Lines]:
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


def _hits(beads: set[Lines], others: set[Lines]) -> tuple[int, int, int]:
    """Strict hits, lax hits, and all."""
    targets = defaultdict(set)
    for source, target in others:
        for line in source:
            targets[line].add(target)
    near = 0
    for source, target in beads - others:
        near += not all(map(target.isdisjoint, {other for line in source for other in targets[line]}))
    return len(beads & others), len(beads & others) + near, len(beads)


def score_beads(documents: list[tuple[set[Lines], set[Lines]]]) -> dict[str, Measures]:
    """For (gold, found) pairs. Precision is over all found beads, and recall over the gold beads with two sides."""
    precise = np.sum([_hits(found, gold) for gold, found in documents], 0).tolist()
    recalled = np.sum([_hits(set(filter(all, gold)), found) for gold, found in documents], 0).tolist()
    scores = {}
    for k, name in enumerate(("strict", "lax")):
        p, r = (100 * hits[k] / max(hits[2], 1) for hits in (precise, recalled))
        scores[name] = Measures(p, r, 2 * p * r / (p + r) if p + r else 0.0)
    return scores


def evaluate_beads(gold: files.FilePath, found: files.FilePath) -> dict[str, Measures]:
    """Two files, or two folders whose files pair by name."""
    paths = [(gold, found)]
    if os.path.isdir(gold) or os.path.isdir(found):
        paths = [(os.path.join(gold, name), os.path.join(found, name)) for name in paired_names(gold, found)]
    documents = [(read_beads(first), read_beads(second)) for first, second in paths]
    if not any(beads for beads, _ in documents):
        raise InputError(f"{files.describe(gold)} holds no bead. Give the gold beads first.")
    return score_beads(documents)
