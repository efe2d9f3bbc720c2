"""Links as text for a terminal.

Each word ends a line of its own, so neither its width nor its direction can move a cell:

    0 die
    │ 1 Katze
    █ ·  0 the
    · █  1 cat
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from rich.cells import cell_len, set_cell_size

from galign.links.block import Link
from galign.links.picture import VERDICTS, Picture, right_to_left, visible

_SHADES = (("█", 0.9), ("▓", 0.7), ("▒", 0.0))  # each with its lowest probability
_STYLES = {"link": "34", "correct": "34", "wrong": "1;31", "missed": "1;33", "possible": "0", "rule": "2"}
_LABEL_CELLS = 28  # kept free beside the grid


def _painted(text: str, kind: str, colour: bool) -> str:
    return f"\x1b[{_STYLES[kind]}m{text}\x1b[0m" if colour and text else text


def _labelled(cells: str, used: int, token: str, width: int) -> str:
    """`cells`, which take `used` columns, and as much of the token as fits after them."""
    label, room = visible(token), max(width - used, 2)
    if cell_len(label) > room:
        label = set_cell_size(label, room - 1).rstrip() + "…"
    # Without a left-to-right mark, a terminal that guesses each line's direction would mirror the row.
    return ("\u200e" if any(map(right_to_left, label)) else "") + cells + label


def _mark(kind: str, probability: float | None) -> str:
    if kind in VERDICTS:
        return VERDICTS[kind][0]
    return next(mark for mark, lowest in _SHADES if probability is None or probability >= lowest)


def _band(picture: Picture, marks: dict[Link, str], columns: range, width: int, colour: bool) -> Iterator[str]:
    rows: Sequence[int] = range(len(picture.source))
    if len(columns) < len(picture.target):
        yield f"target tokens {columns[0]}-{columns[-1]}, and the source tokens linked to them"
        rows = sorted({i for i, _ in marks})
    for k, j in enumerate(columns):
        yield _labelled(_painted("│ " * k, "rule", colour) + f"{j} ", 2 * k + len(f"{j} "), picture.target[j], width)
    digits, empty = len(str(len(picture.source) - 1)), _painted("·", "rule", colour)
    for i in rows:
        cells = " ".join(marks.get((i, j), empty) for j in columns)
        yield _labelled(f"{cells}  {i:{digits}} ", 2 * len(columns) + digits + 2, picture.source[i], width)


def _grid(picture: Picture, width: int, colour: bool) -> Iterator[str]:
    yield picture.title()
    if not picture.source or not picture.target:
        yield f"(the {'target' if picture.source else 'source'} is empty)"
        return
    columns, step = range(len(picture.target)), max((width - _LABEL_CELLS) // 2, 4)
    marks: defaultdict[int, dict[Link, str]] = defaultdict(dict)  # by band
    for link, kind in picture.kinds().items():
        marks[link[1] // step][link] = _painted(_mark(kind, picture.links.get(link)), kind, colour)
    for start in columns[::step]:
        yield from _band(picture, marks[start // step], columns[start : start + step], width, colour)


def grid_text(pictures: Iterable[Picture], width: int = 80, colour: bool = False) -> Iterator[str]:
    """In parts: a grid for each pair, cut into bands of columns where it is wider than `width`, and then a legend."""
    judged = shaded = False
    for number, picture in enumerate(pictures):
        yield "\n" * (number > 0) + "\n".join(_grid(picture, width, colour)) + "\n"
        judged |= picture.gold is not None
        shaded |= picture.gold is None and any(p is not None for p in picture.links.values())
    if judged:
        verdicts = (f"{_painted(mark, kind, colour)} {name}" for kind, (mark, name) in VERDICTS.items())
        yield f"\n{'   '.join(verdicts)}\n"
    if shaded:
        shades = (f"{_painted(mark, 'link', colour)} from {lowest:g}" for mark, lowest in _SHADES)
        yield f"\nprobability: {'   '.join(shades)}\n"
