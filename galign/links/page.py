"""Links as HTML: a page that needs no other file, or one matrix for a notebook.

The page holds its pairs as JSON, and the scripts in `web/` draw only those in view.
"""

import base64
import hashlib
import html
import itertools
import json
import re
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from importlib import resources
from typing import Any

from galign.corpus.subwords import words
from galign.links.block import Link
from galign.links.picture import Context, Picture, right_to_left, visible

_STYLES = "theme layout card"
# They are joined into one module, since a page in one file cannot import. Each uses only those before it.
_SCRIPTS = "dom pairs totals corrections examples marks words matrix card list editor commands keys print main"
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{}'"
_NOT_IN_A_SCRIPT = re.compile("[<\ud800-\udfff]")  # what could end the element, and what UTF-8 cannot hold
_DIRECTION_PICTURES = 200

# Above this, each run of empty cells is one element, so that a matrix grows with its links and not with I × J.
_DENSE_CELLS = 10_000
_MAX_COLSPAN = 1000  # browsers clamp it


def _asset(name: str) -> str:
    return resources.files("galign.links").joinpath("web", name).read_text("utf-8")


def _text(text: str) -> str:
    return html.escape(visible(text))


def _direction(tokens: Iterable[str]) -> str:
    return "rtl" if right_to_left(tokens) else "ltr"


def _json(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    return _NOT_IN_A_SCRIPT.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def _checksum(value: object) -> str:
    return f"{zlib.crc32(json.dumps(value).encode()):08x}"


def _pair(picture: Picture) -> dict[str, Any]:
    tokens, links = [list(picture.source), list(picture.target)], sorted(picture.links)
    pair: dict[str, Any] = {"line": picture.line, "tokens": tokens, "checksum": _checksum(tokens), "links": links}
    if (shown := [list(map(visible, side)) for side in tokens]) != tokens:
        pair["shown"] = shown
    if all(picture.spans) and list(picture.spans) != [words(" ".join(side)).spans for side in tokens]:
        pair["spans"] = picture.spans  # `--examples` needs them only for tokens that are not the words between spaces
    if probabilities := [round(p, 4) for link in links if (p := picture.links[link]) is not None]:
        pair["probabilities"] = probabilities
    if picture.gold is not None:
        kinds = ("links", True), ("possible", False)
        pair["gold"] = {name: [link for link in picture.gold if picture.gold[link] == sure] for name, sure in kinds}
    return pair


def _about(context: Context, first: Sequence[Picture]) -> dict[str, Any]:
    """A side has one direction, since a single sentence may be mostly names."""
    opening = [[sentence.split() for sentence in pair] for pair in context.opening]
    sample = opening + [[list(picture.source), list(picture.target)] for picture in first]
    return {
        "corpus": _checksum([list(map("".join, pair)) for pair in opening]),
        "directions": [_direction(word for pair in sample for word in pair[side]) for side in (0, 1)],
        "gold": context.has_gold,
        "more": context.more,
    }


def page_html(pictures: Iterable[Picture], context: Context) -> Iterator[str]:
    """The page in parts."""
    script = "\n".join(_asset(f"{name}.js") for name in _SCRIPTS.split())
    style = "\n".join(_asset(f"{name}.css") for name in _STYLES.split())
    policy = _POLICY.format(base64.b64encode(hashlib.sha256(script.encode()).digest()).decode())
    opening, closing = _asset("page.html").split("{data}")
    pictures = iter(pictures)
    first = list(itertools.islice(pictures, _DIRECTION_PICTURES))
    yield opening.format(title=_text(context.title), style=style, policy=policy) + '{"pairs":['
    for number, picture in enumerate(itertools.chain(first, pictures)):
        yield "," * (number > 0) + "\n" + _json(_pair(picture))
    yield f'],\n"about":{_json(_about(context, first))}}}' + closing.format(script=script)


def _header(token: str, k: int, index: str, scope: str) -> str:
    return f'<th scope="{scope}" data-{index}="{k}" title="{k}: {_text(token)}"><bdi>{_text(token)}</bdi></th>'


def _gap(cells: int, dense: bool) -> str:
    if dense:
        return "<td></td>" * cells
    return "".join(f'<td colspan="{min(left, _MAX_COLSPAN)}"></td>' for left in range(cells, 0, -_MAX_COLSPAN))


def _cell(picture: Picture, i: int, j: int) -> str:
    # The marks keep the parts in this order around right-to-left words.
    tip, shade = f"{i}-{j}  {_text(picture.source[i])}\u200e → {_text(picture.target[j])}\u200e", ""
    if (probability := picture.links[i, j]) is not None:
        tip, shade = f"{tip}  {probability:.2f}", f' style="--p:{probability:.2f}"'
    return f'<td class="galign-link" data-i="{i}" data-j="{j}" title="{tip}"{shade}>■</td>'


def _matrix(picture: Picture) -> str:
    """A row for each source token and a column for each target token, in the target's reading direction."""
    marked = defaultdict(list)
    for i, j in sorted(picture.links):
        marked[i].append(j)
    dense = len(picture.source) * len(picture.target) <= _DENSE_CELLS
    rows = []
    for i, token in enumerate(picture.source):
        cells, done = [_header(token, i, "i", "row")], 0
        for j in marked[i]:
            cells.append(_gap(j - done, dense) + _cell(picture, i, j))
            done = j + 1
        rows.append(f"<tr>{''.join(cells)}{_gap(len(picture.target) - done, dense)}</tr>")
    head = "".join(_header(token, j, "j", "col") for j, token in enumerate(picture.target))
    return (
        f'<div class="galign-matrix" dir="{_direction(picture.target)}"><table>'
        f"<thead><tr><th></th>{head}</tr></thead><tbody>{''.join(rows)}</tbody></table></div>"
    )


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
        f'<div class="galign tex2jax_ignore mathjax_ignore"><style>{_asset("notebook.css")}</style>'
        f"{_matrix(Picture(source, target, shades))}</div>"
    )
