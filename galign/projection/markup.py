"""A sentence with inline markup, as its text and a tree of elements."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from galign.corpus import inline
from galign.corpus.formats.markup import NATIVE, is_break
from galign.projection.annotations import MAX_DEPTH, Annotation

_XML = re.compile(
    r"""(?P<data><!\[CDATA\[.*?\]\]>)|(?P<tag><!--.*?-->|<\?.*?\?>|<(?:[^>"']|"[^"]*+"|'[^']*+')*+>)"""
    r"|(?P<reference>&[^;]++;)",
    re.DOTALL,
)
_ATTRIBUTE = re.compile(r"""([\w:]++)\s*+=\s*+["']?([^"'\s>]*+)""")
_VOID = re.compile("area|base|br|col|embed|hr|img|input|link|meta|source|track|wbr", re.IGNORECASE)  # of HTML
# XLIFF and TMX write the two ends of a stretch as elements of their own.
_ENDS = {"ept": "bpt", "ex": "bx", "ec": "sc", "em": "sm"}


@dataclass(eq=False)
class Element(Annotation):
    """`opening` and `closing` are written around its text. `identity` tells it from others in any language."""

    opening: str = ""
    closing: str = ""
    identity: tuple[str, str] = ("", "")


class Tag(NamedTuple):
    written: str
    at: int  # in the text
    identity: tuple[str, str]  # its name and id
    step: int  # 1 if it opens, -1 if it closes, 0 if it does both
    is_native: bool  # it is whole as XML, whether or not its other end is found


class Marked(NamedTuple):
    text: str
    spelling: list[str]  # how each character of the text was written
    tags: list[Tag]


def _tag(written: str, opening: str, at: int) -> Tag:
    name, values = inline.tag_name(opening), dict(_ATTRIBUTE.findall(opening))
    name = "!" if name[:1] in "!?" else name
    number = next((values[key] for key in ("rid", "startRef", "i", "id", "x") if key in values), "")
    local, is_whole = name.rpartition(":")[2], written != opening or opening.endswith("/>") or name == "!"
    if is_whole and (local in _ENDS or local in _ENDS.values()):
        return Tag(written, at, (_ENDS.get(local, local), number), -1 if local in _ENDS else 1, True)
    return Tag(written, at, (name, number), 0 if is_whole else -1 if opening.startswith("</") else 1, False)


def _code_end(line: str, opening: re.Match[str], is_document: bool) -> int:
    """Where a tag ends, with any of the original document's code that it holds. A placeholder is no such code."""
    name = inline.tag_name(opening[0])
    if name.rpartition(":")[2] not in NATIVE or opening[0].startswith("</") or opening[0].endswith("/>"):
        return opening.end()
    if not (closing := re.compile(rf"</{re.escape(name)}\s*>").search(line, opening.end())):
        return opening.end()
    code = line[opening.end() : closing.start()]
    is_placeholder = (found := inline.INLINE.fullmatch(code)) is not None and found.lastgroup == "placeholder"
    is_code = name.endswith(("bpt", "ept")) or (
        (is_document or (code.startswith("&lt;") and " " in opening[0])) and not is_placeholder
    )
    return closing.end() if is_code else opening.end()


def parse(line: str, is_document: bool, is_markup: Callable[[str], bool] = lambda written: True) -> Marked:
    """In a document the line is valid XML. Elsewhere, a tag or reference is text unless it `is_markup`."""
    pattern, text, spelling, tags, done = _XML if is_document else inline.INLINE, list[str](), list[str](), [], 0
    for found in pattern.finditer(line):
        if found.start() < done or found.lastgroup not in ("tag", "reference", "data") or not is_markup(found[0]):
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


def escaped(text: str) -> str:
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _partners(tags: list[Tag]) -> dict[int, int]:
    """From each opening tag to its closing one, such that the pairs nest. Native ends never break up an element."""
    partners, stack = {}, list[int]()

    def key(tag: Tag) -> tuple[str, ...]:
        return tag.identity if tag.is_native else (tag.identity[0].lower(),)

    for k, tag in enumerate(tags):
        if tag.step > 0 and len(stack) < MAX_DEPTH:
            stack.append(k)
        elif tag.step < 0:
            for depth in reversed(range(len(stack))):
                if key(opener := tags[stack[depth]]) == key(tag):
                    partners[stack[depth]], stack[depth:] = k, []
                    break
                if tag.is_native and not opener.is_native:
                    break
    return partners


def _is_stray(tag: Tag) -> bool:
    """Of one without a partner."""
    return tag.step != 0 and not tag.is_native and not (tag.step > 0 and _VOID.fullmatch(tag.identity[0]))


def strays(tags: list[Tag]) -> Iterator[Tag]:
    """The tags that make the markup malformed."""
    partners = _partners(tags)
    paired = {*partners, *partners.values()}
    return (tag for k, tag in enumerate(tags) if k not in paired and _is_stray(tag))


def tree(tags: list[Tag]) -> list[Annotation]:
    """A tag without a partner is a point, and keeps its order among the others."""
    partners, root = _partners(tags), Element(None, 0, 0)
    closings, open_elements = set(partners.values()), [root]
    for k, tag in enumerate(tags):
        if k in closings:
            open_elements.pop()
            continue
        is_block = inline.parts_words(tag.written) or (
            tag.identity[0] in (*NATIVE, *_ENDS.values()) and is_break(tag.written)
        )
        element = Element(
            tag.identity[0], tag.at, tag.at, is_block=is_block, opening=tag.written, identity=tag.identity
        )
        open_elements[-1].children.append(element)
        if k in partners:
            element.end, element.closing = tags[partners[k]].at, tags[partners[k]].written
            open_elements.append(element)
        else:
            element.is_ordered = tag.is_native or _is_stray(tag)
    return root.children
