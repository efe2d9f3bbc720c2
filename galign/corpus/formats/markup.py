"""What TMX and XLIFF share: XML as a stream, through expat. No entity is expanded and no DTD is fetched."""

import re
from collections.abc import Callable, Iterator
from xml.parsers import expat

from galign import files
from galign.corpus.formats.encodings import as_declared
from galign.corpus.formats.parts import MAX_DEPTH, Request, Unit
from galign.errors import InputError

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([^"']*)""")
# XML forbids them, but Word's line breaks and hyphens get into exports all the same.
_CONTROLS = re.compile(
    rb"[\x00-\x08\x0b\x0c\x0e-\x1f]|&#(?:x0{0,6}(?:[0-8bcefBCEF]|1[0-9a-fA-F])|0{0,6}(?:[0-8]|1[124-9]|2[0-9]|3[01]));"
)
_CONTROL_BYTES = bytes(set(range(32)) - set(b"\t\n\r"))
NATIVE = {"bpt", "ept", "ph", "it", "ut"}  # they hold the original file's markup, not text
_SPACES = re.compile(r"[ \t\r\n]+")
_BREAK_KIND = re.compile(
    r"(^|[-:_ ])(lb|pb|cb|br|tab|p|para|paragraph|li|newline|(line|page|soft|hard)?-?(break|return))$", re.IGNORECASE
)
# In HTML, Word, RTF, memoQ and program strings.
_BREAK_CODE = re.compile(
    r"(<|&lt;)/?(\w+:)?(br|tab|p|div|li|t[dhr]|h[1-6]|hr|line-break)\b|\\(line|par|tab)\b"
    r'|\bval="(\s+|&#(9|10|13|x0?[9ad]);)"|^(\\[nrt]|\s|&nbsp;)+$',
    re.IGNORECASE,
)


def joined(pieces: list[str]) -> str:
    return _SPACES.sub(" ", "".join(pieces)).strip(" ")


def is_break(code: str) -> bool:
    """Whether this piece of the original document's markup parts the words around it."""
    return _BREAK_CODE.search(code) is not None


def marks_a_break(attributes: dict[str, str]) -> bool:
    kinds = (attributes.get(name, "") for name in ("type", "ctype", "subType"))
    codes = (attributes.get(name, "") for name in ("equiv-text", "equiv", "disp"))
    return any(map(_BREAK_KIND.search, kinds)) or any(map(is_break, codes))


class Segment(list[str]):
    """The pieces of one side's text, and where its element stands."""

    line = start = end = 0  # the bytes at which its opening and its closing tag begin


class UnitReader:
    """A subclass turns elements into `units`."""

    kind: str
    unit_elements: tuple[str, ...]

    def __init__(self, request: Request) -> None:
        request.refuse_columns(self.kind)
        self.request = request
        self.units: list[Unit] = []
        self.open = [""]  # the elements around this point, without their prefixes
        self._unit_start: int | None = None
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self.characters
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._entity
        self._lines_before = 0
        self._segments: list[tuple[int, Segment]] = []  # the open ones, with their depth
        # For writing the file back: its text as it is parsed, and each unit's source and target.
        self.on_text: Callable[[bytes], object] = lambda text: None
        self.on_pair: Callable[[tuple[Segment, Segment]], object] = lambda pair: None

    def start(self, element: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def characters(self, text: str) -> None:
        raise NotImplementedError

    def end(self, element: str) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        """The file has ended."""

    def locate(self, segment: Segment) -> Segment:
        """It is the content of the element that has just begun."""
        segment.line = self._lines_before + self._parser.CurrentLineNumber
        segment.start = self._parser.CurrentByteIndex
        self._segments.append((len(self.open), segment))
        return segment

    def add_unit(self, source: Segment, target: Segment, name: str | None) -> None:
        self.units.append((joined(source), joined(target), name))
        self.on_pair((source, target))

    def error(self, message: str) -> InputError:
        return InputError(f"{self.request.name}, line {self._lines_before + self._parser.CurrentLineNumber}: {message}")

    def _entity(self, name: str, *_: object) -> None:
        raise self.error(f"galign does not expand entities such as &{name:.40};. Write the text in their place.")

    def _start(self, element: str, attributes: dict[str, str]) -> None:
        if len(self.open) > MAX_DEPTH:
            raise self.error(f"elements are nested more than {MAX_DEPTH} deep. Export the file again.")
        self.open.append(element := element.rpartition(":")[2])
        if element in self.unit_elements and self._unit_start is None:
            self._unit_start = self._parser.CurrentByteIndex
        self.start(element, attributes)

    def _end(self, _: str) -> None:
        if self._segments and self._segments[-1][0] == len(self.open):
            self._segments.pop()[1].end = self._parser.CurrentByteIndex
        self.end(element := self.open.pop())
        if element in self.unit_elements:
            self._unit_start = None

    def _without_controls(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        rest, line, told = b"", 1, False
        for piece in pieces:
            text = rest + piece
            cut = end if (end := text.rfind(b"&", -12)) >= 0 else len(text)  # a reference may go on in the next piece
            text, rest = text[:cut], text[cut:]
            suspect = b"&#" in text or len(text.translate(None, _CONTROL_BYTES)) < len(text)
            if suspect and (found := _CONTROLS.search(text)):
                if not told:
                    line += text.count(b"\n", 0, found.start())
                    self.request.say(f"{self.request.name}, line {line}: control characters are read as spaces.")
                text, told = _CONTROLS.sub(b" ", text), True
            line += text.count(b"\n")
            yield text
        yield rest

    def _parse(self, data: bytes, last: bool = False) -> None:
        self.on_text(data)
        try:
            self._parser.Parse(data, last)
        except expat.ExpatError as error:
            reason, remedy = expat.ErrorString(error.code), "Correct it there, or export the file again."
            if last and len(self.open) > 1:
                reason, remedy = "it ends too soon", "Copy or export it again."
            elif "invalid token" in reason:
                remedy = "Write a bare & as &amp; and < as &lt;, and save the file in the encoding that it declares."
            raise self.error(f"this {self.kind} file is not valid XML ({reason}). {remedy}") from None

    def read(self, head: bytes, pieces: Iterator[bytes]) -> Iterator[Unit]:
        declared, size = _DECLARED.match(head), 0
        for data in self._without_controls(
            as_declared(head, pieces, declared[1] if declared else b"", self.request.name)
        ):
            if not size:  # XML allows nothing before its declaration
                data = data.removeprefix(b"\xef\xbb\xbf")
                self._lines_before += data.count(b"\n", 0, len(data) - len(data.lstrip()))
                data = data.lstrip()
            self._parse(data)
            size += len(data)
            since = self._parser.CurrentByteIndex if self._unit_start is None else self._unit_start
            if (size - since) % (1 << 32) > files.MAX_LINE_BYTES + 2 * len(data):  # on Windows the index has 32 bits
                raise self.error(f"a unit or a tag is longer than {files.MAX_LINE_BYTES >> 20} MiB. Split it.")
            units, self.units = self.units, []
            yield from units
        self._parse(b"", last=True)
        yield from self.units
        self.finish()
