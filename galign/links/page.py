"""Links as HTML: a page that needs no other file, or a fragment for a notebook."""

import html
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from importlib import resources

from galign.links.block import Link
from galign.links.picture import VERDICTS, Picture, right_to_left, visible

# Above this, each run of empty cells is one element, so that a page grows with its links and not with I × J.
_DENSE_CELLS = 10_000
_MAX_COLSPAN = 1000  # browsers clamp it
_LEGEND_PICTURES = 200  # the legend stands above the pictures, so it is made from the first ones


def _asset(name: str) -> str:
    return resources.files("galign.links").joinpath(name).read_text("utf-8")


def _text(text: str) -> str:
    return html.escape(visible(text))


def _direction(tokens: Sequence[str]) -> str:
    return "rtl" if right_to_left(tokens) else "ltr"


def _sentence(tokens: Sequence[str], index: str) -> str:
    words = " ".join(f'<span data-{index}="{k}">{_text(token)}</span>' for k, token in enumerate(tokens))
    return f'<p dir="{_direction(tokens)}">{words or "<i>(empty)</i>"}</p>'


def _header(token: str, k: int, index: str, scope: str) -> str:
    return f'<th scope="{scope}" data-{index}="{k}" title="{k}: {_text(token)}"><bdi>{_text(token)}</bdi></th>'


def _gap(cells: int, dense: bool) -> str:
    if dense:
        return "<td></td>" * cells
    return "".join(f'<td colspan="{min(left, _MAX_COLSPAN)}"></td>' for left in range(cells, 0, -_MAX_COLSPAN))


def _cell(picture: Picture, i: int, j: int, kind: str) -> str:
    probability = picture.links.get((i, j))
    mark, name = VERDICTS.get(kind, ("■", ""))
    # The marks keep the parts in this order around right-to-left words.
    tip = f"{i}-{j}  {_text(picture.source[i])}\u200e → {_text(picture.target[j])}\u200e"
    if probability is not None:
        tip += f"  {probability:.2f}"
    shade = "" if probability is None else f' style="--p:{probability:.2f}"'
    tip = f"{tip}  {name}".rstrip()
    return f'<td class="galign-{kind}" data-i="{i}" data-j="{j}" title="{tip}"{shade}>{mark}</td>'


def _matrix(picture: Picture) -> str:
    """A row for each source token and a column for each target token, in the target's reading direction."""
    marked = defaultdict(list)
    for (i, j), kind in sorted(picture.kinds().items()):
        marked[i].append((j, kind))
    dense = len(picture.source) * len(picture.target) <= _DENSE_CELLS
    rows = []
    for i, token in enumerate(picture.source):
        cells, done = [_header(token, i, "i", "row")], 0
        for j, kind in marked[i]:
            cells.append(_gap(j - done, dense) + _cell(picture, i, j, kind))
            done = j + 1
        rows.append(f"<tr>{''.join(cells)}{_gap(len(picture.target) - done, dense)}</tr>")
    head = "".join(_header(token, j, "j", "col") for j, token in enumerate(picture.target))
    return (
        f'<div class="galign-matrix" dir="{_direction(picture.target)}"><table>'
        f"<thead><tr><th></th>{head}</tr></thead><tbody>{''.join(rows)}</tbody></table></div>"
    )


def _section(picture: Picture) -> str:
    sentences = _sentence(picture.source, "i") + _sentence(picture.target, "j")
    matrix = _matrix(picture) if picture.source and picture.target else ""
    return f'<section class="galign" id="line-{picture.line}"><h2>{picture.title()}</h2>{sentences}{matrix}</section>\n'


def _legend(pictures: Sequence[Picture]) -> str:
    entries = []
    if any(picture.gold is not None for picture in pictures):
        entries += [f'<b class="galign-{kind}">{mark}</b> {name}' for kind, (mark, name) in VERDICTS.items()]
    if any(probability is not None for picture in pictures for probability in picture.links.values()):
        shades = "".join(f'<b class="galign-link" style="--p:{p}">■</b>' for p in (0, 0.25, 0.5, 0.75, 1))
        entries.append(f"probability 0 {shades} 1")
    return "".join(f"<span>{entry}</span>" for entry in entries)


def page_html(pictures: Iterable[Picture], title: str) -> Iterator[str]:
    """The page in parts."""
    pictures = iter(pictures)
    first = list(itertools.islice(pictures, _LEGEND_PICTURES))
    opening, closing = _asset("page.html").split("{sections}")
    yield opening.format(title=_text(title), style=_asset("page.css") + _asset("matrix.css"), legend=_legend(first))
    yield from map(_section, itertools.chain(first, pictures))
    yield closing.format(script=_asset("page.js"))


def alignment_html(
    source: Sequence[str], target: Sequence[str], links: Iterable[Link], probabilities: Iterable[float] | None = None
) -> str:
    """One matrix for a notebook. It has no script, and its styles reach nothing outside it."""
    shades: dict[Link, float | None]
    shades = dict.fromkeys(links) if probabilities is None else dict(zip(links, probabilities, strict=True))
    if shades and not source and not target:  # an Alignment made without its tokens: number them
        source, target = ([str(k) for k in range(max(side) + 1)] for side in zip(*shades, strict=True))
    for i, j in shades:
        if not (0 <= i < len(source) and 0 <= j < len(target)):
            raise ValueError(f"The link {i}-{j} is outside a pair of {len(source)} and {len(target)} tokens.")
    # The last two classes stop MathJax from reading `$` tokens as a formula.
    return (
        f'<div class="galign tex2jax_ignore mathjax_ignore"><style>{_asset("matrix.css")}</style>'
        f"{_matrix(Picture(source, target, shades))}</div>"
    )
