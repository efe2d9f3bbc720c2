"""Parts that have been read, kept in a temporary file for the next reading."""

import json
from collections.abc import Iterator

from galign.corpus.formats.parts import Part
from galign.corpus.spool import Spool
from galign.files import FilePath


class Copy:
    def __init__(self, name: str, folder: FilePath | None) -> None:
        self.spool = Spool(name, folder)
        self._sizes: list[tuple[int, int, int, int]] = []  # of each part: bytes of source, target and notes; lines

    def append(self, part: Part) -> None:
        notes = json.dumps([part.ids, part.respelt]).encode()
        self.spool.append(part.source + part.target + notes)
        self._sizes.append((len(part.source), len(part.target), len(notes), part.lines))

    def __iter__(self) -> Iterator[Part]:
        with self.spool.open() as stream:
            for *sizes, lines in self._sizes:
                source, target, notes = map(stream.read, sizes)
                yield Part(source, target, lines, *json.loads(notes))
