"""A sentence with inline markup, as its text and a tree of elements."""

import html
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from galign.corpus import inline
from galign.corpus.formats.markup import NATIVE, is_break
from galign.corpus.token_blocks import Span
from galign.projection.annotations import MAX_DEPTH, Annotation

_XML = re.compile(
    r"""(?P<data><!\[CDATA\[.*?\]\]>)|(?P<tag><!--.*?-->|<\?.*?\?>|<(?:[^>"']|"[^"]*+"|'[^']*+')*+>)"""
    r"|(?P<reference>&[^;]++;)",
    re.DOTALL,
)
_ATTRIBUTE = re.compile(r"""([-\w:]++)\s*+=\s*+(?:"([^"]*+)"|'([^']*+)'|([^\s>]*+))""")
VOID = re.compile("area|base|br|col|embed|hr|img|input|link|meta|source|track|wbr", re.IGNORECASE)  # of HTML
# XLIFF and TMX write the two ends of a stretch as elements of their own.
_ENDS = {"ept": "bpt", "ex": "bx", "ec": "sc", "em": "sm"}
_STAND_INS = "x", "ph", "it", "ut"  # for any piece of the original document's code, which may be such an end too
_NAMED_END = re.compile(r"(START|CLOSE)_(\w+?)(?:_\d+)?")  # as in Angular

IsMarkup = Callable[[str], bool]


@dataclass(eq=False)
class Element(Annotation):
    """`opening` and `closing` are written around its text. `identity` tells it from others in any language."""

    opening: str = ""
    closing: str = ""
    identity: tuple[str, str] = ("", "")
    is_stray: bool = False


class Tag(NamedTuple):
    written: str
    at: int  # in the text
    identity: tuple[str, str]  # its name and id
    step: int = 0  # 1 if it opens, -1 if it closes, 0 if it does both
    key: tuple[str, ...] = ()  # what it shares with its other end
    is_native: bool = False  # it is whole as XML, whether or not its other end is found
    is_word: bool = False  # it stands for a placeholder
    code: str = ""  # which that is, if it tells


class Marked(NamedTuple):
    text: str
    spelling: list[str]  # how each character of the text was written
    tags: list[Tag]


def _first(values: dict[str, str], *names: str) -> str:
    return next((values[name] for name in names if name in values), "")


def _stand_in(tag: Tag, values: dict[str, str], content: str) -> Tag:
    """As far as it tells what it stands for. One that does not may be an end, and so keeps its order."""
    code = html.unescape(content or _first(values, "equiv-text", "disp", "equiv")).strip()
    named, found = _NAMED_END.fullmatch(_first(values, "equiv", "id")), inline.INLINE.fullmatch(code)
    if found and found.lastgroup == "tag":
        inner = _tag(code, code, tag.at)
        step = 0 if VOID.fullmatch(inner.identity[0]) else inner.step
        return tag._replace(step=step, key=("code", *inner.key), is_native=bool(step))
    if named:
        return tag._replace(step=1 if named[1] == "START" else -1, key=("named", named[2]), is_native=True)
    is_word = bool(found) or code.startswith("{") or _first(values, "equiv", "id").startswith("INTERPOLATION")
    return tag._replace(is_word=is_word, is_native=not is_word, code=code * is_word)


def _tag(written: str, opening: str, at: int) -> Tag:
    name, values = inline.tag_name(opening), {key: "".join(value) for key, *value in _ATTRIBUTE.findall(opening)}
    if name[:1] in "!?":
        return Tag(written, at, ("!", written))
    tag, local = Tag(written, at, (name, _first(values, "x", "id", "rid", "startRef", "i"))), name.rpartition(":")[2]
    if written == opening and not opening.endswith("/>"):
        return tag._replace(step=-1 if opening.startswith("</") else 1, key=(name.lower(),))
    if local in _ENDS or local in _ENDS.values():
        key = _ENDS.get(local, local), _first(values, "rid", "startRef", "i", "id")
        return tag._replace(step=-1 if local in _ENDS else 1, key=key, is_native=True)
    return _stand_in(tag, values, written[len(opening) : written.rfind("</")]) if local in _STAND_INS else tag


def _code_end(line: str, opening: re.Match[str], is_document: bool) -> int:
    """Where a tag ends, with any of the original document's code that it holds."""
    name = inline.tag_name(opening[0])
    if name.rpartition(":")[2] not in NATIVE or opening[0].startswith("</") or opening[0].endswith("/>"):
        return opening.end()
    if not (closing := re.compile(rf"</{re.escape(name)}\s*>").search(line, opening.end())):
        return opening.end()
    code = line[opening.end() : closing.start()]
    is_code = is_document or name.endswith(("bpt", "ept")) or (code.startswith("&lt;") and " " in opening[0])
    return closing.end() if is_code else opening.end()


def _parse(line: str, is_document: bool, is_markup: IsMarkup) -> Marked:
    text, spelling, tags, done = list[str](), list[str](), [], 0
    for found in (_XML if is_document else inline.MARKUP).finditer(line):
        if found.start() < done or not is_markup(found[0]):
            continue
        text += line[done : found.start()]
        spelling += line[done : found.start()]
        done = found.end()
        if found.lastgroup == "tag":
            done = _code_end(line, found, is_document)
            tags.append(_tag(line[found.start() : done], found[0], len(text)))
        elif found.lastgroup == "data":
            text += found[0][9:-3]
            spelling += map(escaped, found[0][9:-3])
        elif meant := inline.referred(found[0]):
            text += meant
            spelling += [found[0], *[""] * (len(meant) - 1)]
        else:
            text += found[0]
            spelling += found[0]
    return Marked("".join(text) + line[done:], spelling + list(line[done:]), tags)


def parse(line: str, is_markup: IsMarkup = bool) -> Marked:
    """A tag or reference is text unless it `is_markup`."""
    return _parse(line, False, is_markup)


def with_tags(marked: Marked, found: Iterable[tuple[Span, Tag]]) -> Marked:
    """With a tag in place of each of these stretches of its text."""
    tags, is_text = list(marked.tags), [True] * len(marked.text)
    for (start, end), tag in found:
        tags.append(tag._replace(at=start))
        is_text[start:end] = [False] * (end - start)
    before = [0, *itertools.accumulate(is_text)]
    tags = [tag._replace(at=before[tag.at]) for tag in sorted(tags, key=lambda tag: tag.at)]
    text, spelling = (list(itertools.compress(each, is_text)) for each in marked[:2])
    return Marked("".join(text), spelling, tags)


def unbroken(marked: Marked, kind: str) -> list[re.Match[str]]:
    """The matches of `inline.INLINE` of this kind in the text, but for those with a tag inside."""
    edges, pattern = {tag.at for tag in marked.tags}, inline.MARKUP if kind == "tag" else inline.INLINE
    found = (each for each in pattern.finditer(marked.text) if each.lastgroup == kind)
    return [each for each in found if edges.isdisjoint(range(each.start() + 1, each.end()))]


def parse_segment(xml: str, is_markup: IsMarkup = bool) -> Marked:
    """Of XLIFF or TMX. Its text may be HTML in turn, as `&lt;b&gt;`. Such a tag is text unless it `is_markup`."""
    marked = _parse(xml, True, bool)
    inner = [(each.span(), _tag(each[0], each[0], 0)) for each in unbroken(marked, "tag") if is_markup(each[0])]
    return with_tags(marked, ((at, tag._replace(written="".join(marked.spelling[slice(*at)]))) for at, tag in inner))


def joined(marked: Marked) -> str:
    """The reverse of `parse`."""
    pieces = [*marked.spelling, ""]
    for tag in reversed(marked.tags):
        pieces[tag.at] = tag.written + pieces[tag.at]
    return "".join(pieces)


def escaped(text: str) -> str:
    return html.escape(text, quote=False)


def _partners(tags: list[Tag]) -> dict[int, int]:
    """From each opening tag to its closing one, such that the pairs nest. No other end breaks up an XML element."""
    partners, stack = {}, list[int]()
    for k, tag in enumerate(tags):
        if tag.step > 0 and len(stack) < MAX_DEPTH:
            stack.append(k)
        elif tag.step < 0:
            for depth in reversed(range(len(stack))):
                if (opener := tags[stack[depth]]).key == tag.key and opener.written[0] == tag.written[0]:
                    partners[stack[depth]], stack[depth:] = k, []
                    break
                if _is_structural(opener) and not _is_structural(tag):
                    break
    return partners


def _is_structural(tag: Tag) -> bool:
    return not tag.is_native and tag.written[0] == "<" and not VOID.fullmatch(tag.identity[0])


def _is_stray(tag: Tag) -> bool:
    """Of one without a partner."""
    return tag.step != 0 and not tag.is_native and not (tag.step > 0 and VOID.fullmatch(tag.identity[0]))


def lone(tags: list[Tag]) -> Iterator[Tag]:
    partners = _partners(tags)
    paired = {*partners, *partners.values()}
    return (tag for k, tag in enumerate(tags) if k not in paired)


def strays(tags: list[Tag]) -> list[Tag]:
    """The tags that make the markup malformed."""
    return list(filter(_is_stray, lone(tags)))


def tree(tags: list[Tag]) -> list[Annotation]:
    """A tag without a partner is a point, and keeps its order among the others."""
    partners, root = _partners(tags), Element(None, 0, 0)
    closings, open_elements = set(partners.values()), [root]
    for k, tag in enumerate(tags):
        if k in closings:
            open_elements.pop()
            continue
        name = tag.identity[0]
        is_block = inline.parts_words(f"<{name}>") or (name in (*NATIVE, *_ENDS.values()) and is_break(tag.written))
        element = Element(name, tag.at, tag.at, is_block=is_block, opening=tag.written, identity=tag.identity)
        open_elements[-1].children.append(element)
        if k in partners:
            element.end, element.closing = tags[partners[k]].at, tags[partners[k]].written
            open_elements.append(element)
        else:
            element.is_stray, element.is_placeholder = _is_stray(tag), tag.is_word
            element.is_ordered = tag.is_native or element.is_stray
    return root.children
