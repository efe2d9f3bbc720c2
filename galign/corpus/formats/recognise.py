"""From a file's first bytes to its reader. Names and suffixes decide nothing.

A reader is imported only for a file that needs it, so that a run on plain text starts sooner.
"""

import codecs
import contextlib
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import IO, TYPE_CHECKING, NamedTuple

from galign import files
from galign.corpus.formats import json_files
from galign.corpus.formats.headers import names_several_columns
from galign.corpus.formats.layout import Layout, layout_of
from galign.corpus.formats.parts import Part, Request, as_text, batches, in_parts
from galign.corpus.formats.two_columns import two_columns
from galign.corpus.formats.two_files import in_step
from galign.corpus.spool import Spool
from galign.errors import InputError
from galign.runtime.streams import read_ahead

if TYPE_CHECKING:
    from galign.corpus.formats.markup import UnitReader

_HEAD_BYTES = 1 << 16
_PO = re.compile(rb'(?:[ \t]*+(?:#.*+)?\r?\n)*+[ \t]*(?:msgctxt|msgid)[ \t]+"')
_ROOT = re.compile(
    rb"\s*+(?:<\?(?:[^?]|\?(?!>))*+\?>\s*+|<!--(?:[^-]|-(?!->))*+-->\s*+)*+<(?:!DOCTYPE\s+)?(?:\w+:)?([\w.-]+)[\s>/]",
    re.IGNORECASE,
)
_DOCUMENT = re.compile(rb"\s*<(\?xml|!doctype|html)(?![^\n]*(>\t| \|\|\| |\w\t<))", re.IGNORECASE)  # and no first pair
_XML_ROOTS = ("tmx", "xliff")


class File(NamedTuple):
    open: Callable[[], contextlib.AbstractContextManager[IO[bytes]]]
    request: Request
    threaded: bool  # it may be read ahead by another thread
    stored: bool  # it can be opened again, and can seek
    in_archive: bool = False


def _with_head(pieces: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """The first bytes, and all the pieces."""
    taken, size = [], 0
    while size < _HEAD_BYTES and (piece := next(pieces, None)) is not None:
        taken.append(piece)
        size += len(piece)
    return b"".join(taken)[: 4 * _HEAD_BYTES], itertools.chain(taken, pieces)


class _Content:
    """A file that has been opened and looked into. It is closed when it has been read, or is dropped."""

    def __init__(self, file: File) -> None:
        self.file, self.request, self.name = file, file.request, file.request.name
        self.head, self.pieces = _with_head(self._read(file))
        self.is_zip, self.is_parquet = (bool(re.match(magic, self.head)) for magic in (files.ZIP, files.PARQUET))
        if not (self.is_zip or self.is_parquet):
            self.head, self.pieces = _with_head(files.with_line_feeds(files.as_utf8(self.pieces, self.name)))
            self.head = self.head.removeprefix(codecs.BOM_UTF8)
        self.is_po = _PO.match(self.head) is not None
        self.root = found[1].decode().lower() if (found := _ROOT.match(self.head)) else ""  # its first XML element

    @staticmethod
    def _read(file: File) -> Iterator[bytes]:
        with file.open() as stream:
            yield from files.decompressed(stream, file.request.name)

    @contextlib.contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        """A zip archive or a Parquet file lists its contents at its end, so a pipe or a compressed one is copied."""
        if self.file.stored:
            with self.file.open() as stream:
                if files.is_plain(stream.read(16)):
                    stream.seek(0)
                    yield stream
                    return
        spool = Spool(self.name, None, setting="TMPDIR")
        for piece in self.pieces:
            spool.append(piece)
        yield spool.open()

    def blocks(self) -> tuple[bytes, Iterator[bytes]]:
        """The first whole lines, and all of them."""
        blocks = files.line_blocks(self.pieces, self.name)
        head, blocks = _with_head(read_ahead(blocks) if self.file.threaded and self.request.threads > 1 else blocks)
        return head[: head.rfind(b"\n") + 1] or head + b"\n" * bool(head), blocks

    def members(self, stream: IO[bytes]) -> list[File]:
        from galign.corpus.formats.archives import corpus_in

        if self.file.in_archive:
            raise InputError(f"{self.name} is an archive or an office document inside an archive. Unpack it first.")
        found = corpus_in(stream, self.request)
        return [
            File(partial(contextlib.closing, member), request, threaded=False, stored=False, in_archive=True)
            for member, request in found
        ]

    def xml_reader(self) -> "UnitReader":
        from galign.corpus.formats.tmx import TmxReader
        from galign.corpus.formats.xliff import XliffReader

        return (TmxReader if self.root == "tmx" else XliffReader)(self.request)

    def record_rows(self) -> Iterator[Sequence[str]] | None:
        """The chosen fields, if it is Parquet or JSON."""
        if self.is_parquet:
            return self._parquet_rows()
        if json_files.is_json_list(self.head):
            records = json_files.list_records(self.pieces, self.name)
        elif json_files.is_json_lines(self.head):
            records = json_files.line_records(files.lines_of(self.blocks()[1]), self.name)
        else:
            json_files.refuse_one_object(self.head, self.name)
            return None
        from galign.corpus.formats.records import chosen_rows

        return chosen_rows(records, self.request)

    def _parquet_rows(self) -> Iterator[Sequence[str]]:
        from galign.corpus.formats.parquet import parquet_rows

        with self.seekable() as stream:
            yield from parquet_rows(stream, self.request)


def _table_rows(blocks: Iterator[bytes], layout: Layout, request: Request) -> Iterator[Sequence[str]]:
    from galign.corpus.formats.delimited import delimited_rows

    return delimited_rows(files.lines_of(blocks), layout, request)


def _warn_of_a_header(request: Request) -> None:
    request.warn(
        f"{request.name}, line 1 looks like a header row, but is read as text. "
        "If it is one, remove it or give its names to --columns."
    )


def _parsed(request: Request, rows: Iterable[Sequence]) -> Iterator[Part]:
    request.slow()
    return in_parts(rows)


def _both_sides(file: File) -> Iterator[Part]:
    content, request = _Content(file), file.request
    if content.is_zip:
        with content.seekable() as stream:
            yield from read_parts(content.members(stream))
    elif (root := content.root) in _XML_ROOTS:
        yield from _parsed(request, content.xml_reader().read(content.head, content.pieces))
    elif root and _DOCUMENT.match(content.head):
        raise InputError(
            f"{request.name} is {'a web page' if root == 'html' else f'XML with the root <{root}>'}, not a corpus that "
            "galign reads. Give TMX, XLIFF, a table or plain text."
        )
    elif content.is_po:
        from galign.corpus.formats.po import po_units

        yield from _parsed(request, po_units(content.head, content.pieces, request))
    elif rows := content.record_rows():
        yield from _parsed(request, rows)
    else:
        head, blocks = content.blocks()
        layout = layout_of(head, request)
        if layout.might_have_a_header:
            _warn_of_a_header(request)
        if (layout.is_plain and not request.chosen) or (layout.width < 2 and not layout.header):
            yield from two_columns(blocks, request.name, request.threads)
        else:
            yield from _parsed(request, _table_rows(blocks, layout, request))


def _parsed_side(request: Request, rows: Iterable[Sequence[str]]) -> Iterator[bytes]:
    request.slow()
    return (as_text(row[0] for row in batch) for batch in batches(rows))


def _one_side(file: File) -> Iterator[bytes]:
    content, request = _Content(file), file.request
    if content.is_zip:
        with content.seekable() as stream:
            yield from _one_side(content.members(stream)[0])
    elif content.root in _XML_ROOTS or content.is_po:
        kind = content.root.upper() or "gettext PO"
        raise InputError(f"{request.name} is {kind}, which holds both sides. Give it alone, with no second file.")
    elif rows := content.record_rows():
        yield from _parsed_side(request, rows)
    else:
        head, blocks = content.blocks()
        layout = layout_of(head, request)
        if request.chosen or names_several_columns(layout.header or []):
            yield from _parsed_side(request, _table_rows(blocks, layout, request))
            return
        if layout.might_have_a_header or layout.header is not None:
            _warn_of_a_header(request)
        if layout.wrapped and not layout.is_csv:
            request.warn(
                f"{request.name}: sentences are wrapped in quotes, as a spreadsheet saves them, and the quotes are "
                "read as text. If they are not part of it, add --columns 1 1."
            )
        yield from blocks


XmlDocument = tuple["UnitReader", bytes, Iterator[bytes]]  # its reader, its first bytes and all its pieces


def xml_document(file: File) -> XmlDocument | None:
    """If the file is TMX or XLIFF. An archive of one is refused, since its markup would be dropped unseen."""
    content = _Content(file)
    if content.is_zip:
        with content.seekable() as stream:
            if any(_Content(member).root in _XML_ROOTS for member in content.members(stream)):
                raise InputError(f"{content.name} is an archive, which cannot be written back. Unpack it first.")
    return (content.xml_reader(), content.head, content.pieces) if content.root in _XML_ROOTS else None


def read_parts(sides: Sequence[File]) -> Iterator[Part]:
    """Of one file with both sides, or of one a side."""
    if len(sides) == 1:
        return _both_sides(sides[0])
    streams = [_one_side(file._replace(request=file.request._replace(side=k))) for k, file in enumerate(sides)]
    return in_step(streams, [file.request.name for file in sides])
