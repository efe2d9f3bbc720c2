"""Parallel text from files or from Python, as blocks of lines in step."""

import contextlib
import itertools
import logging
import operator
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np

from galign import files
from galign.corpus.characters import as_array
from galign.corpus.formats.copies import Copy
from galign.corpus.formats.parts import Columns, Given, Part, Request, Sentence, in_parts
from galign.corpus.formats.recognise import File, XmlDocument, read_parts, xml_document
from galign.corpus.languages import Languages, check_languages
from galign.corpus.lines import first_lines
from galign.corpus.pipes import side_by_side
from galign.corpus.spool import Spool
from galign.corpus.wordlists import WordList
from galign.errors import InputError, OptionError, OutputError, warn
from galign.files import FilePath, is_path
from galign.runtime.threads import on_threads

_COMPRESSION, _PAIR_BYTES = 3, 200  # the usual ratio, and size of a pair
_MOST_COPIED = 1 << 30  # bytes


class Block(NamedTuple):
    """The same lines of both sides, each ending in LF."""

    source: bytes
    target: bytes
    start: int  # lines before this block
    lines: int
    ids: Sequence[str | None] = ()  # one for each line, if the format has any
    respelt: Sequence[Given] = ()  # see `Part`

    def part(self, start: int, stop: int) -> "Block":
        """Its lines `start:stop`."""
        source, target = (side[slice(*(first_lines(as_array(side), n)[1] for n in (start, stop)))] for side in self[:2])
        return Block(source, target, self.start + start, stop - start, self.ids[start:stop], self.respelt[start:stop])

    def take(self, rows: np.ndarray) -> "Block":
        source, target = (WordList(as_array(side)).take(rows).text.tobytes() for side in self[:2])
        return Block(source, target, self.start, len(rows))

    @classmethod
    def joined(cls, parts: Sequence["Block"], start: int = 0) -> "Block":
        """Their text alone, one after another."""
        source, target = b"".join(part.source for part in parts), b"".join(part.target for part in parts)
        return cls(source, target, start, sum(part.lines for part in parts))

    def pairs(self) -> Iterator[tuple[str, str]]:
        return zip(files.lines_of([self.source]), files.lines_of([self.target]), strict=True)


class Bitext:
    """What `read` gives. It is not exported: callers only iterate over it or pass it on.

    The first release's had `name`, `side_names`, `lines`, `skipped`, `keep`, `blocks` and `warn_once`, so those stay.
    """

    name: str
    paths: Sequence[FilePath] = ()  # of its files
    side_names: tuple[str, str]
    lines: int | None = None  # these three are known once the text has been read to its end
    skipped = 0
    linkless = 0  # pairs that were not skipped, yet got no link
    suits: object = None  # the vocabularies that it has been inspected for, or that were learnt from it
    searched = False  # whether all of it has been searched for lines out of step

    def __init__(self, columns: Columns | None = None, languages: Languages | None = None) -> None:
        if columns is not None and not (isinstance(columns, tuple | list) and len(columns) == 2):
            raise OptionError(f"The columns are {columns!r:.60}. Give two names, or two numbers from 1.")
        if languages is not None:
            check_languages(languages)
        if columns and languages:
            raise OptionError("--columns and --languages both choose source and target. Drop one of them.")
        self.columns, self.languages = columns, languages
        self.stated_languages = ["", ""]  # as far as the text that has been read names them
        self._said: set[str] = set()
        self._is_slow = False

    def _request(self, name: str, threads: int = 1) -> Request:
        tellers = self.say_once, self.warn_once, self._note_slow, self.stated_languages.__setitem__
        return Request(name, self.columns, self.languages, *tellers, threads)

    def _note_slow(self) -> None:
        self._is_slow = True

    def _read(self, threads: int) -> Iterator[Part]:
        raise NotImplementedError

    def keep(self, folder: FilePath | None = None) -> None:
        """Make sure that the text can be read more than once, if need be from a temporary file in `folder`."""
        raise NotImplementedError

    def expected_bytes(self) -> int:
        """About how much text there is, as far as that can be told without reading it; otherwise 0."""
        return 0

    def document(self) -> XmlDocument | None:
        """If it is one TMX or XLIFF file."""
        return None

    def blocks(self, threads: int = 1) -> Iterator[Block]:
        """They depend on the text alone: not on `threads`, nor on how it is compressed or piped."""
        start = 0
        for source, target, lines, ids, respelt in self._read(threads):
            yield Block(source, target, start, lines, ids, respelt)
            start += lines
        self.lines = start

    def is_same_as(self, other: "Bitext") -> bool:
        return self is other or all(itertools.starmap(operator.eq, itertools.zip_longest(self, other)))

    def lines_between(self, first: int, stop: int) -> Block:
        """Lines `first:stop`, as far as there are any."""
        parts, first = [], max(first, 0)
        for block in self.blocks():
            if block.start + block.lines > first:
                parts.append(block.part(max(first - block.start, 0), min(stop - block.start, block.lines)))
            if block.start + block.lines >= stop:
                break
        return Block.joined(parts, first)

    def warn_once(self, message: str, topic: str | None = None) -> None:
        """Training and aligning read the same text, and should not both complain of it, nor of one `topic`."""
        if not self.has_said(topic or message):
            self._said.add(topic or message)
            warn(message)

    def say_once(self, message: str) -> None:
        if not self.has_said(message):
            self._said.add(message)
            logging.getLogger("galign").info(message)

    def has_said(self, topic: str) -> bool:
        return topic in self._said

    def __iter__(self) -> Iterator[tuple[str, str]]:
        for block in self.blocks():
            yield from block.pairs()

    def as_given(self) -> Iterator[tuple[str, str]]:
        """As iterating does, but with the line breaks and the spaces inside tokens that a line cannot hold."""
        for block in self.blocks():
            for pair, given in zip(block.pairs(), block.respelt or itertools.repeat((None, None)), strict=False):
                source, target = (
                    own if isinstance(own, str) else " ".join(own or [line])
                    for line, own in zip(pair, given, strict=True)
                )
                yield source, target


class FileBitext(Bitext):
    def __init__(self, *paths: FilePath, columns: Columns | None = None, languages: Languages | None = None) -> None:
        super().__init__(columns, languages)
        if paths == ("-", "-"):
            raise InputError("Standard input cannot be both sides. Give one `-` with `source ||| target` lines.")
        for path in paths:
            if path != "-" and (not os.path.exists(path) or os.path.isdir(path)):
                files.open_input(path)  # raises with the reason
        self.paths = list(paths)
        self.side_names = files.describe(paths[0]), files.describe(paths[-1])
        self.name = " and ".join(map(files.describe, paths))
        self._spools: dict[int, Spool] = {}
        self._new_copy: Callable[[], Copy] | None = None
        self._copy: tuple[Copy, object] | None = None  # with the state of the files that it is a copy of

    def _pipes(self) -> list[int]:
        """The sides that can be read only once."""
        pipes = [k for k, path in enumerate(self.paths) if path == "-" or not os.path.isfile(path)]
        return [side for side in pipes if side not in self._spools]

    def expected_bytes(self) -> int:
        stored = [path for path in self.paths if path != "-" and os.path.isfile(path)]
        return sum(os.path.getsize(path) * (_COMPRESSION if files.compression(path) else 1) for path in stored)

    def keep(self, folder: FilePath | None = None) -> None:
        self._new_copy = partial(Copy, self.name, folder)
        # At once, since one program may feed both, and would block on the pipe that is not being read.
        on_threads([partial(self._spool, side, folder) for side in self._pipes()], 2)

    def _spool(self, side: int, folder: FilePath | None) -> None:
        spool, since_newline = Spool(self.side_names[side], folder), 0
        with files.open_input(self.paths[side]) as stream:
            # Even compressed bytes hold newlines. Without any, reading will refuse the text, so the rest is not needed.
            while since_newline <= 4 * files.MAX_LINE_BYTES and (data := stream.read(1 << 16)):
                spool.append(data)
                since_newline = 0 if b"\n" in data else since_newline + len(data)
        self._spools[side] = spool

    def _file(self, side: int, pipe: IO[bytes] | None, threads: int) -> File:
        path, request = self.paths[side], self._request(self.side_names[side], threads)
        if pipe:
            return File(partial(contextlib.closing, pipe), request, threaded=True, stored=False)
        if side in self._spools:
            return File(self._spools[side].open, request, threaded=True, stored=True)
        # Python cannot end while a thread waits on standard input.
        return File(partial(files.open_input, path), request, threaded=path != "-", stored=side not in self._pipes())

    def document(self) -> XmlDocument | None:
        if len(self.paths) > 1:
            return None
        self.keep()  # if it is none, it is read again
        return xml_document(self._file(0, None, 1))

    def _state(self) -> object:
        stored = (os.stat(path) for path in self.paths if path != "-" and os.path.isfile(path))
        return [(found.st_ino, found.st_size, found.st_mtime_ns) for found in stored]

    def _copying(self, parts: Iterator[Part], new_copy: Callable[[], Copy]) -> Iterator[Part]:
        """The copy only saves time, so it is given up if it grows large or the disk is full."""
        copy, wanted, state = None, True, self._state()
        for part in parts:
            try:
                if wanted := wanted and self._is_slow:
                    (copy := copy or new_copy()).append(part)
                    wanted = copy.spool.size <= _MOST_COPIED
            except OutputError:
                wanted = False
            copy = copy if wanted else None
            yield part
        self._copy = (copy, state) if copy else None

    def _read(self, threads: int) -> Iterator[Part]:
        if self._copy and self._copy[1] == self._state():
            return iter(self._copy[0])
        pipes: Sequence[IO[bytes] | None] = side_by_side(self.paths) if len(self._pipes()) == 2 else [None, None]
        parts = read_parts([self._file(side, pipes[side], threads) for side in range(len(self.paths))])
        return self._copying(parts, self._new_copy) if self._new_copy else parts


class PythonBitext(Bitext):
    """Of one object with both sides, or of one a side."""

    name = "the pairs"
    side_names = ("the source side", "the target side")

    def __init__(self, *given: Any, columns: Columns | None = None, languages: Languages | None = None) -> None:
        super().__init__(columns, languages)
        self.given = given
        # Open files are inputs too, which no result may replace.
        self.paths = [each.name for each in given if hasattr(each, "readline") and is_path(getattr(each, "name", 0))]
        self._copy: Copy | None = None

    def expected_bytes(self) -> int:
        return operator.length_hint(self.given[0]) * _PAIR_BYTES  # tqdm and DataLoader have a `len` that may fail

    def keep(self, folder: FilePath | None = None) -> None:
        if self._copy is None and any(isinstance(each, Iterator) for each in self.given):
            copy = Copy(self.name, folder)
            for part in self._read(1):
                copy.append(part)
            self._copy = copy

    @property
    def is_copied(self) -> bool:
        """Whether it was one iterator, which `keep` has used up."""
        return self._copy is not None and len(self.given) == 1

    def _read(self, threads: int) -> Iterator[Part]:
        from galign.corpus.formats import objects  # a run on files starts sooner without it

        if self._copy:
            yield from self._copy
        elif len(self.given) == 1:
            yield from in_parts(objects.pair_rows(self.given[0], self._request(self.name)))
        else:
            yield from in_parts(objects.side_by_side_rows(self.given[0], self.given[1], self._request(self.name)))


Text = Bitext | Iterable[tuple[Sentence, Sentence]] | Iterable[Mapping[str, Any]]


def read(
    source: Any, target: Any = None, *, columns: Columns | None = None, languages: Languages | None = None
) -> Bitext:
    """A corpus, read when it is used. It serves wherever pairs do, and iterating gives (source, target) strings.

    Args:
        source: A file or table with both sides, or a file, table or list with the source. A file may be plain text,
            CSV, TSV, JSON Lines, Parquet, TMX, XLIFF, PO or a zip archive. A table is a pandas DataFrame, a
            `datasets.Dataset` or any iterable of dicts.
        target: The target, unless `source` has it.
        columns: The columns or fields of source and target, by name or by number from 1.
        languages: Or their languages.
    """
    given = [source] if target is None else [source, target]
    return (FileBitext if all(map(is_path, given)) else PythonBitext)(*given, columns=columns, languages=languages)


def as_bitext(pairs: Text) -> Bitext:
    if is_path(pairs):
        raise InputError(f"Expected sentence pairs, not {pairs!r:.60}. For files, pass galign.read(SRC, TGT).")
    return pairs if isinstance(pairs, Bitext) else PythonBitext(pairs)
