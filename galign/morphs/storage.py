"""A segmenter's file: Morfessor 2.0's text model, or with categories a header and Morfessor FlatCat's analyses."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from galign import files
from galign.corpus.monolingual import tokens_of
from galign.errors import ModelError, warn
from galign.files import FilePath
from galign.morphs.categories.hmm import ALLOWED, EDGE, NAMES
from galign.morphs.categories.model import Tagged
from galign.morphs.choices import THRESHOLDS

# The header is no comment, so that a reader that knows no categories refuses the file and does not take tags for text.
HEADER, VERSION, THRESHOLD = "galign-categories", "1", "perplexity-threshold"


class Stored(NamedTuple):
    """Without categories, `tagged` is empty and there is no threshold. With them, `analyses` is empty."""

    analyses: dict[str, tuple[str, ...]]
    tagged: dict[str, Tagged]
    counts: Counter[str]
    threshold: float | None


def _lines(analyses: Mapping[str, Sequence[str]], counts: Mapping[str, int]) -> str:
    return "".join(f"{counts[word]} {' + '.join(analyses[word])}\n" for word in sorted(analyses))


def plain_text(analyses: Mapping[str, Sequence[str]], counts: Mapping[str, int]) -> str:
    return "# galign segment: a count, then a word's morphs\n" + _lines(analyses, counts)


def tagged_text(analyses: Mapping[str, Tagged], counts: Mapping[str, int], threshold: float) -> str:
    spelt = {word: [f"{morph}/{NAMES[c]}" for morph, c in analysis] for word, analysis in analyses.items()}
    return f"{HEADER} {VERSION} {THRESHOLD} {threshold!r}\n" + _lines(spelt, counts)


def _threshold(fields: list[str], place: str) -> float:
    if fields[1:2] != [VERSION]:
        raise ModelError(
            f"{place}: this galign reads categories of version {VERSION}, but found {' '.join(fields[:2])!r:.60}. "
            "Upgrade galign, or train the model again."
        )
    try:
        threshold = float(fields[3]) if len(fields) == 4 and fields[2] == THRESHOLD else math.nan
    except ValueError:
        threshold = math.nan
    if not THRESHOLDS[0] <= threshold <= THRESHOLDS[1]:
        raise ModelError(
            f"{place}: expected `{HEADER} {VERSION} {THRESHOLD} N`, with N from {THRESHOLDS[0]} to {THRESHOLDS[1]:,}, "
            f"but found {' '.join(fields)!r:.80}. Mend the line, or train the model again."
        )
    return threshold


def _tagged(fields: list[str], place: str) -> Tagged:
    parts = [field.rpartition("/") for field in fields]
    if all(morph and name in NAMES for morph, _, name in parts):
        analysis = tuple((morph, NAMES.index(name)) for morph, _, name in parts)
        if all(ALLOWED[step] for step in itertools.pairwise([EDGE, *(category for _, category in analysis), EDGE])):
            return analysis
    raise ModelError(
        f"{place}: found {' + '.join(fields)!r:.60}. Give each morph one of {', '.join(NAMES)}, as in "
        "`3 un/PRE + break/STM + able/SUF`, with a stem somewhere after each prefix and before each suffix."
    )


def read(path: FilePath) -> Stored:
    analyses, tagged, counts, threshold = {}, {}, Counter[str](), None
    for number, line in enumerate(files.read_lines(path), 1):
        fields, place = tokens_of(line), f"{files.describe(path)}, line {number}"
        if not fields or fields[0].startswith("#"):
            continue
        if fields[0] == HEADER and not counts and threshold is None:
            threshold = _threshold(fields, place)
            continue
        count = int(fields[0]) if fields[0].isdecimal() and len(fields[0]) < 19 else 0
        if not count or len(fields) % 2 or set(fields[2::2]) - {"+"}:
            raise ModelError(
                f"{place}: expected a count above 0 and morphs, as in `3 un + break + able`, but found {line!r:.60}. "
                "Give a model from `galign segment train`, or one that Morfessor saved with -S."
            )
        if threshold is None:
            word = "".join(fields[1::2])
            analyses[word] = tuple(fields[1::2])
        else:
            analysis = _tagged(fields[1::2], place)
            word = "".join(morph for morph, _ in analysis)
            tagged[word] = analysis
        counts[word] += count
    endings = tuple(f"/{name}" for name in NAMES)
    if analyses and all(morph.endswith(endings) for morphs in analyses.values() for morph in morphs):
        warn(
            f"{files.describe(path)} has no header, so the tag that ends each morph, such as /STM, is read as text. "
            f"To use the categories, make `{HEADER} {VERSION} {THRESHOLD} N` line 1, "
            "with the N that it was trained with."
        )
    return Stored(analyses, tagged, counts, threshold)
