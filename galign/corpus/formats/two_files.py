"""One stream of lines a side, cut at the same lines."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from galign import files
from galign.corpus.characters import as_array
from galign.corpus.formats.parts import Part
from galign.corpus.lines import count_lines, first_lines, line_ends
from galign.errors import InputError, LineNumbers, counted


def _blank_lines(ends: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(ends, prepend=0) == 1) + 1


def in_step(streams: Sequence[Iterator[bytes]], names: Sequence[str]) -> Iterator[Part]:
    held, done, blank = [b"", b""], 0, [LineNumbers(), LineNumbers()]
    while True:
        for side, stream in enumerate(streams):
            if len(held[side]) < files.READ_BYTES // 2:
                held[side] += next(stream, b"")
        if not all(held):
            break
        lines, texts = min(map(count_lines, held)), []
        for side, text in enumerate(held):
            _, end, blanks = first_lines(as_array(text), lines)
            texts.append(text[:end])
            held[side] = text[end:]
            blank[side].extend(done + _blank_lines(line_ends(texts[side])) if blanks else ())
        yield Part(texts[0], texts[1], lines)
        done += lines
    if any(held):
        totals, longer = [done, done], int(bool(held[1]))
        blank_before = blank[longer].count
        for end in map(line_ends, itertools.chain([held[longer]], streams[longer])):
            blank[longer].extend(totals[longer] + _blank_lines(end))
            totals[longer] += len(end)
        if done and blank[longer].count - blank_before == totals[longer] - done:
            return  # an editor has added blank lines at the end
        remedy = "align the sentences first"
        if blank[longer].count - blank[1 - longer].count == totals[longer] - done:
            remedy = f"the surplus is blank lines, so look at {names[longer]}, {blank[longer]}"
        raise InputError(
            f"{names[0]} has {counted(totals[0], 'line')} but {names[1]} has {totals[1]:,}. "
            f"Line n of one file must translate line n of the other; {remedy}."
        )
