"""Every file that galign reads as text goes through here. `-` is standard input."""

import codecs
import contextlib
import io
import itertools
import os
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Literal, TypeGuard

from galign.errors import InputError

FilePath = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Held:
    """Lines in memory, which are read as a file of that name would be, and only once."""

    name: str
    blocks: Iterable[bytes]  # of whole lines


Input = FilePath | Held

READ_BYTES = 1 << 20
MAX_LINE_BYTES = 1 << 24

_COMPRESSED = {
    "gz": re.compile(rb"\x1f\x8b"),
    "bz2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
    "xz": re.compile(rb"\xfd7zXZ\x00"),
    "zst": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
}
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_WIDE = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_RAW_BYTE = re.compile("[\udc80-\udcff]")
PARQUET, ZIP = rb"PAR1[^\s -~]", rb"PK(\x03\x04|\x05\x06)"
_NOT_TEXT = {
    PARQUET: "a Parquet file, which can hold a corpus but not what is wanted here. Give a text file.",
    ZIP: "a zip archive or an office document. Unpack it, or save it as UTF-8 text.",
    rb"%PDF-\d": "a PDF file. Extract its text first.",
    rb"\{\\rtf1": "an RTF document. Save it as UTF-8 text.",
    rb"\xd0\xcf\x11\xe0": "an old Excel or Word file. Save it as CSV or text, in UTF-8.",
    rb"\xde\x12\x04\x95|\x95\x04\x12\xde": "a compiled gettext catalogue. Give its PO file, or run msgunfmt.",
    rb"ARROW1\0\0|\xff{4}..\0\0": "an Arrow file. Save it as Parquet, or give Python the loaded dataset.",
    rb"SQLite format 3\0": "an SQLite database, as Trados memories are. Export it as TMX or CSV.",
    rb".{257}ustar[\0 ][0 ][0\0]": "a tar archive. Unpack it, and give the files inside.",
    rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07": "a 7-Zip or RAR archive. Unpack it, and give the files inside.",
    rb'....\0{4}\{"': "a model, not text. Check the order of the arguments.",
    rb"version https://git-lfs\.": "a Git LFS pointer, not the data itself. Run `git lfs pull`.",
}


def is_path(given: object) -> TypeGuard[FilePath]:
    return isinstance(given, str | os.PathLike)


def lasting_paths(*given: object) -> list[FilePath]:
    """The files among these, by names that hold in any working folder."""
    return [os.path.abspath(path) for path in given if is_path(path) and path != "-"]


def describe(path: Input) -> str:
    """The name of an input in messages."""
    if isinstance(path, Held):
        return path.name
    return "standard input" if path == "-" else os.fspath(path)


class _Replayed(io.RawIOBase):
    """A stream with its first bytes put back, since a pipe cannot seek."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self.head, self.rest = head, rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data, self.head = self.head[: len(buffer)] or self.rest.read(len(buffer)), self.head[len(buffer) :]
        buffer[: len(data)] = data
        return len(data)


def open_input(path: FilePath) -> contextlib.AbstractContextManager[IO[bytes]]:
    """The file's bytes as they are stored."""
    if path == "-":
        return contextlib.nullcontext(sys.stdin.buffer)
    try:
        return open(path, "rb")
    except OSError as error:
        raise InputError(f"Cannot read {describe(path)}: {error.strerror}. Check the path.") from None


def is_plain(head: bytes) -> bool:
    """Whether a file that starts so is neither compressed nor in UTF-16 or UTF-32."""
    return not head.startswith(tuple(_WIDE)) and not any(magic.match(head) for magic in _COMPRESSED.values())


def archive(stream: IO[bytes], mode: Literal["rb", "wb"], kind: Any) -> IO[bytes]:
    """The stream through a codec, on the caller's thread."""
    from xopen import xopen  # it loads every codec, which a run on plain files should not wait for

    return xopen(stream, mode, threads=0, format=kind)


def decompressed(stream: IO[bytes], name: str) -> Iterator[bytes]:
    head = stream.read(16)
    kind = next((kind for kind, magic in _COMPRESSED.items() if magic.match(head)), None)
    if kind is None:
        yield head + stream.read(max(READ_BYTES - len(head), 0))  # cut as an archive of the same text would be
        yield from iter(lambda: stream.read(READ_BYTES), b"")
        return
    try:
        with archive(io.BufferedReader(_Replayed(head, stream)), "rb", kind) as unpacked:
            yield from iter(lambda: unpacked.read(READ_BYTES), b"")
    except EOFError:
        raise InputError(f"{name} is a truncated .{kind} archive. Copy or download it again.") from None
    except Exception as error:  # each codec has its own error class
        raise InputError(f"{name} is a damaged .{kind} archive ({error}). Copy or download it again.") from None


def _refuse_binary(head: bytes, name: str) -> None:
    for magic, what in _NOT_TEXT.items():
        if re.match(magic, head, re.DOTALL):
            raise InputError(f"{name} is {what}")
    # A stray NUL inside a large text is only an odd token, which a language model of that text then repeats.
    if head.count(0, 0, 4096) * 500 > len(head[:4096]) and not head.startswith(b"\\data\\"):
        raise InputError(
            f"{name}, line 1: this is binary data, or UTF-16 without a byte order mark. Save it as UTF-8 text."
        )


def as_utf8(pieces: Iterator[bytes], name: str) -> Iterator[bytes]:
    """UTF-16 and UTF-32 are converted, and what is no text is refused by its name."""
    first = next(pieces, b"")
    encoding = next((encoding for mark, encoding in _WIDE.items() if first.startswith(mark)), None)
    pieces = itertools.chain([first], pieces)
    if encoding is None:
        _refuse_binary(first, name)
        yield from pieces
        return
    try:
        yield from (text.encode() for text in codecs.iterdecode(pieces, encoding))
    except UnicodeDecodeError as error:
        raise InputError(f"{name} is not valid {encoding.upper()} ({error.reason}). Save it as UTF-8.") from None


def _cleaned(block: bytes) -> bytes:
    if b"\r" in block:
        block = block.replace(b"\r\n", b"\n").replace(b"\r\n", b"\n")  # converting twice leaves CR CR LF
    if b"\xef" in block:  # files joined by `cat` have marks inside
        block = block.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
    return block


def with_line_feeds(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """If nearly all the first lines end in a bare CR, as an old Mac saves them, then every CR ends a line."""
    first = next(pieces, b"")
    inside = first[: 1 << 16].rstrip(b"\r\n")
    if inside.count(b"\r") <= 10 * inside.count(b"\n"):
        yield from itertools.chain([first], pieces)
        return
    after_return = False
    for piece in itertools.chain([first], pieces):
        yield piece[after_return and piece.startswith(b"\n") :].replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        after_return = piece.endswith(b"\r")


def line_blocks(pieces: Iterable[bytes], name: str) -> Iterator[bytes]:
    """Blocks of whole lines, each ending in LF, without BOM or CRLF."""
    import numpy as np  # it counts lines ten times as fast as `bytes`, but `galign --help` should not load it

    lines, rest = 0, b""
    for piece in pieces:
        end = piece.rfind(b"\n") + 1
        if len(rest) + (piece.find(b"\n") if end else len(piece)) > MAX_LINE_BYTES:
            raise InputError(
                f"{name}, line {lines + 1}: the line is longer than {MAX_LINE_BYTES >> 20} MiB. "
                "Give a text file with one sentence a line."
            )
        if end:
            yield _cleaned(b"".join((rest, memoryview(piece)[:end])))
            lines, rest = lines + int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord("\n"))), b""
        rest += piece[end:]
    if rest.removeprefix(codecs.BOM_UTF8):
        yield _cleaned(rest + b"\n")


def read_blocks(path: Input, copy: IO[bytes] | None = None) -> Iterator[bytes]:
    """The `line_blocks` of a file, decompressed and in UTF-8. `copy` is read in the file's place.

    Bytes that are not UTF-8 are passed on.
    """
    if isinstance(path, Held):
        yield from path.blocks
        return
    name = describe(path)
    with copy or open_input(path) as stream:
        yield from line_blocks(with_line_feeds(as_utf8(decompressed(stream, name), name)), name)


def decode(data: bytes) -> str:
    """Bytes that are not UTF-8 become lone surrogates, which `encode` restores."""
    return data.decode("utf-8", "surrogateescape")


def has_raw_bytes(text: str) -> bool:
    """Whether `decode` met bytes that are not UTF-8."""
    return _RAW_BYTE.search(text) is not None


def encode(text: str) -> bytes:
    try:
        return text.encode("utf-8", "surrogateescape")
    except UnicodeEncodeError:  # half of a UTF-16 pair, as broken JSON yields
        return text.encode("utf-8", "surrogatepass")


def lines_of(blocks: Iterable[bytes]) -> Iterator[str]:
    """Without their ends."""
    return itertools.chain.from_iterable(decode(block).split("\n")[:-1] for block in blocks)


def read_lines(path: Input) -> Iterator[str]:
    return lines_of(read_blocks(path))


def compression(path: FilePath) -> Any:
    """The kind of archive that a name asks for, or None."""
    return kind if (kind := Path(path).suffix[1:].lower()) in _COMPRESSED else None


def refuse_shared_input(paths: Iterable[Input | None]) -> None:
    if list(paths).count("-") > 1:
        raise InputError("Standard input can stand for only one file. Name the others.")
