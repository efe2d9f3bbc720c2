"""XLIFF and TMX, written back with each translation's tags placed and everything else as it was."""

import html
import re
from collections.abc import Iterator
from dataclasses import replace

from galign import files
from galign.corpus.formats.markup import Segment, UnitReader
from galign.projection.annotations import Projection, Task
from galign.projection.reading import read_segments
from galign.projection.tags import TaggedTask

_DECLARED = re.compile(rb"""\A(<\?xml[^>]*encoding\s*=\s*["'])(?![Uu][Tt][Ff]-8["'])[^"']*""")
_OPENING = re.compile(rb"""<(?:[^>"']|"[^"]*+"|'[^']*+')*+>""")


class _SegmentTask(TaggedTask):
    def result(self) -> Projection:
        """A CDATA section stays one, unless it gains elements."""
        found, written = super().result(), self.sides.written
        if written.startswith("<![CDATA[") and "<" not in found.text:
            return replace(found, text=f"<![CDATA[{html.unescape(found.text).replace(']]>', ']]]]><![CDATA[>')}]]>")
        return found


class Document:
    """`tasks` reads the file, and `written` gives it again as far as each task, which it is given in the same order."""

    def __init__(self, reader: UnitReader, head: bytes, pieces: Iterator[bytes]) -> None:
        self.units = reader.read(head, pieces)
        self.text, self.done = bytearray(), 0  # what has been read and not yet written, and how much came before it
        self.found: list[tuple[Segment, Segment]] = []
        self.holes: list[tuple[int, int]] = []  # where the targets of the tasks stand that are not yet written
        reader.on_text, reader.on_pair = self.text.extend, self.found.append

    def _content(self, segment: Segment) -> tuple[int, int]:
        """Its bytes in the file, between its element's tags."""
        start, end = ((at - self.done) % (1 << 32) for at in (segment.start, segment.end))  # expat may count in 32 bits
        opening = _OPENING.match(self.text, start)
        return (self.done + opening.end(), self.done + end) if opening and end > opening.end() else (0, 0)

    def _xml(self, content: tuple[int, int]) -> str:
        return files.decode(bytes(self.text[content[0] - self.done : content[1] - self.done]))

    def tasks(self) -> Iterator[Task]:
        """One for each segment that is translated."""
        for _ in self.units:
            pairs = [
                (self._content(target), self._content(source), source.line)
                for source, target in self.found
                if source.line and "".join(target).strip()
            ]
            self.found.clear()
            tasks = [
                (hole, line, read_segments(self._xml(source), self._xml(hole))) for hole, source, line in sorted(pairs)
            ]
            for hole, line, sides in tasks:
                self.holes.append(hole)
                yield _SegmentTask(line, sides)

    def written(self, projection: Projection | None) -> bytes:
        """With None, the rest of the file."""
        start, end = self.holes.pop(0) if projection else (self.done + len(self.text),) * 2
        before = bytes(self.text[: start - self.done])
        before = before if self.done else _DECLARED.sub(rb"\1UTF-8", before)
        del self.text[: end - self.done]
        self.done = end
        return before + files.encode(projection.text if projection else "")
