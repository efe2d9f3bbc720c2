"""Span F1 of `galign project` against the tags and labels that people placed, with a model of each folder alone.

A folder holds `src.txt` and `tgt.txt`, and either `src.tagged.txt` and `tgt.tagged.txt` with inline XML, or
`src.tags.txt` and `tgt.tags.txt` with BIO tags.

With --catalogues, a `%s` is taken out of translated software messages, and must be put back where it was.
"""

import argparse
import random
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import galign
from bench.catalogues import messages
from bench.measure import header, row, sides
from galign import files
from galign.projection import markup
from galign.projection.annotations import descendants
from galign.projection.labels import LabelledTask
from galign.projection.running import DOUBTFUL

Key = tuple[str, int, int]  # a label and its ends, in characters other than spaces


class Line(NamedTuple):
    wanted: int
    found: list[tuple[float, bool]]  # each written span's confidence, and whether it is right


def _key(text: str, label: str, start: int, end: int) -> Key:
    return label, len("".join(text[:start].split())), len("".join(text[:end].split()))


def _gold(text: str, marked: str, is_bio: bool) -> Counter[Key]:
    if is_bio:
        spans = LabelledTask(0, text, "", marked.split(), "", "").annotations()
    else:
        text, _, tags = markup.parse(marked)
        spans = descendants(markup.tree(tags))
    return Counter(_key(text, each.label, each.start, each.end) for each in spans)


def judged(folder: Path) -> list[Line]:
    (source, target), is_bio = sides(folder), (folder / "src.tags.txt").exists()
    model, lines = galign.fit(galign.read(source, target), tokenize=not is_bio), []
    pairs = galign.read(source if is_bio else folder / "src.tagged.txt", target)
    results = model.project(pairs, labels=folder / "src.tags.txt" if is_bio else None)
    for result, marked in zip(
        results, files.read_lines(folder / f"tgt.{'tags' if is_bio else 'tagged'}.txt"), strict=True
    ):
        left = _gold(result.target, marked, is_bio)
        lines.append(line := Line(left.total(), []))
        for span in result.spans:
            if span.label[0] not in "%{$#" and (span.target or not is_bio):  # placeholders are not scored
                left[key := _key(result.target, span.label, *span.target or (0, 0))] -= 1
                line.found.append((span.confidence, left[key] >= 0))
    return lines


def restored(language: str) -> list[Line]:
    """The model learns from the first half of the messages, and the others lose one each. Spaces are not compared."""
    pairs, rng = list(messages(language).items()), random.Random(0)
    model, cases = galign.fit(pairs[: len(pairs) // 2], tokenize=True), []
    for source, target in pairs[len(pairs) // 2 :]:
        if source != target and 0 < source.count("%s") == target.count("%s") == source.count("%") == target.count("%"):
            at = rng.choice([found.start() for found in re.finditer("%s", target)])
            cases.append((source, " ".join((target[:at] + target[at + 2 :]).split()), target.replace(" ", "")))
    lines = []
    for result, (*_, wanted) in zip(model.project([case[:2] for case in cases], escape=False), cases, strict=True):
        confidence = min((span.confidence for span in result.spans), default=0.0)
        lines.append(Line(1, [(confidence, result.text.replace(" ", "") == wanted)]))
    return lines


def f1(lines: Sequence[Line]) -> float:
    right = [is_right for line in lines for _, is_right in line.found]
    return 200 * sum(right) / (len(right) + sum(line.wanted for line in lines))


def _by_status(lines: Sequence[Line]) -> list[str]:
    found = [(confidence >= DOUBTFUL, right) for line in lines for confidence, right in line.found if confidence]
    groups = ([right for is_sure, right in found if is_sure == sure] for sure in (True, False))
    return [f"{sum(own):,} of {len(own):,}" for own in groups]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--catalogues", nargs="+", default=[], metavar="LANGUAGE")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", galign.GalignWarning)
    header(["set", "F1", "second half", "right, of the placed", "of the doubtful"])
    for folder in arguments.folders:
        lines = judged(folder)
        row(folder.name, f1(lines), f1(lines[len(lines) // 2 :]), *_by_status(lines))
    for language in arguments.catalogues:
        row(f"%s in {language}", f1(lines := restored(language)), "", *_by_status(lines))


if __name__ == "__main__":
    main()
