"""The measures of several link files as one picture. Only this file needs matplotlib."""

import importlib.util
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from galign import files
from galign.diagnostics.measures import Stats
from galign.diagnostics.report import FERTILITIES, OVERALL, PER_SIDE, SIDES, Measure, fertility_shares
from galign.errors import OptionError
from galign.outputs import only_output

_FORMATS = ("png", "svg", "pdf")
_COLUMNS = 3


def plot_format(path: files.FilePath) -> str:
    """The kind of picture that the name asks for. Call it before measuring, since it raises if none can be drawn."""
    kind = Path(path).suffix[1:].lower()
    if kind not in _FORMATS:
        raise OptionError(f"--plot {path}: the kind of picture is unclear. End the name in .png, .svg or .pdf.")
    if importlib.util.find_spec("matplotlib") is None:
        raise OptionError("--plot needs the `plot` extra. Install it with: pip install matplotlib")
    return kind


def _draw_fertility(axes: Any, results: Sequence[Stats], side: str) -> list[Any]:
    width, bars = 0.8 / len(results), []
    for k, result in enumerate(results):
        places = np.arange(len(FERTILITIES)) - 0.4 + (k + 0.5) * width
        bars.append(axes.bar(places, fertility_shares(getattr(result, side)), width, color=f"C{k}"))
    least = min((bar.get_height() for group in bars for bar in group if bar.get_height()), default=1)
    axes.set_ylim(min(least / 2, 1), 100)
    axes.set_yscale("log")  # the long tail is what sets methods apart
    axes.yaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()  # their labels are formulas, which are not parsed here
    axes.set_xticks(range(len(FERTILITIES)), FERTILITIES)
    axes.set(title=f"{side}: fertility, % of tokens", xlabel="links of a token")
    return bars


def _draw_measure(axes: Any, results: Sequence[Stats], measure: Measure, title: str) -> None:
    heights = [value or 0 for value in measure.values(results)]
    bars = axes.bar(range(len(results)), heights, color=[f"C{k}" for k in range(len(results))])
    axes.bar_label(bars, measure.cells(results))
    axes.set(title=title, xticks=[], ylim=(0, 1.15 * max(heights) or 1))


def plot_stats(results: Sequence[Stats], output: files.FilePath) -> None:
    """Draw a panel for each measure, with a colour for each alignment. It needs matplotlib.

    Args:
        results: What `stats` gave.
        output: A name that ends in .png, .svg or .pdf.
    """
    kind = plot_format(output)
    import matplotlib
    from matplotlib.figure import Figure

    # Raw counts are left out: each has a ratio that can be compared between corpora.
    rows = [[(each.of(side), f"{side}: {each.label}") for each in PER_SIDE] for side in SIDES]
    rows.append([(each, each.label) for each in OVERALL if each.form.endswith("f")])
    rows = [kept for row in rows if (kept := [panel for panel in row if panel[0].taken(results)])]
    style: Any = {"axes.spines.top": False, "axes.spines.right": False, "axes.titlesize": 10, "text.parse_math": False}
    with matplotlib.rc_context(style):
        figure = Figure(figsize=(11, 3.2 + 2.2 * len(rows)), layout="constrained")
        grid = figure.add_gridspec(1 + len(rows), height_ratios=[1.4] + [1] * len(rows))
        cells = grid[0].subgridspec(1, 2)
        for column, side in enumerate(SIDES):
            bars = _draw_fertility(figure.add_subplot(cells[column]), results, side)
        for number, row in enumerate(rows, 1):
            cells = grid[number].subgridspec(1, max(map(len, rows)))
            for column, (measure, title) in enumerate(row):
                _draw_measure(figure.add_subplot(cells[column]), results, measure, title)
        names = [files.encode(result.name).decode(errors="replace") for result in results]
        figure.legend(bars, names, loc="outside upper center", ncols=_COLUMNS, frameon=False)
        figure.savefig(picture := io.BytesIO(), format=kind)
    with only_output(output, []) as out:
        out.write(picture.getvalue())
