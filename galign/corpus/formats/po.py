"""gettext catalogues (PO), parsed by polib some entries at a time. A fuzzy or missing translation is empty."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

from galign import files
from galign.corpus.formats.encodings import as_declared
from galign.corpus.formats.parts import Request, Unit, as_line
from galign.corpus.languages import among, as_tag
from galign.errors import InputError

_CHARSET = re.compile(rb'"Content-Type:[^"]*charset= *([\w.:-]+)', re.IGNORECASE)
_LANGUAGE = re.compile(rb'"Language: *([\w-]+)')
_STRING = re.compile(r'(?:msg(?:ctxt|id|id_plural|str|str\[\d\])\s+)?"(?:[^"\\]|\\.)*+"')
_LAST_ENTRY = ['msgid "end"', 'msgstr ""']  # polib drops an entry that only comments follow
_CHUNK_LINES, MAX_ENTRY_LINES = 5000, 10_000


class _Chunk(str):
    def splitlines(self, keepends: bool = False) -> list[str]:
        """polib's way into the text. Only LF ends a line."""
        return self.split("\n")


def _invalid(name: str, number: int) -> InputError:
    return InputError(f"{name}, line {number}: this is not valid gettext PO. Correct it; `msgfmt -c` tells how.")


def _chunks(lines: Iterator[str], name: str) -> Iterator[tuple[int, list[str]]]:
    """Whole entries, and how many lines stand before them."""
    chunk: list[str] = []
    done, entry, size, translated = 0, 0, 0, False
    for number, line in enumerate(map(str.strip, lines), 1):
        content = line.removeprefix("#~").lstrip()
        if translated and content and not content.startswith(('"', "msgstr")):
            entry, size, translated = number, 0, False
            if len(chunk) >= _CHUNK_LINES:
                yield done, chunk
                done, chunk = number - 1, []
        translated, size = translated or content.startswith("msgstr"), size + len(line)
        if line and line[0] != "#" and not _STRING.fullmatch(line):
            raise _invalid(name, number)
        if number - entry > MAX_ENTRY_LINES or size > files.MAX_LINE_BYTES:
            raise InputError(
                f"{name}, line {number}: an entry is longer than {MAX_ENTRY_LINES:,} lines or "
                f"{files.MAX_LINE_BYTES >> 20} MiB. Split it."
            )
        chunk.append(line if line[:1] != "#" or line.startswith(("#,", "#~")) else "")
    yield done, chunk


def _entries(lines: Iterator[str], name: str) -> Iterator[Any]:
    import polib

    for done, chunk in _chunks(lines, name):
        try:
            yield from polib.pofile(_Chunk("\n".join(chunk + _LAST_ENTRY)), encoding="utf-8")[:-1]
        except OSError as error:
            line = re.search(r"\(line (\d+)\)", str(error))
            raise _invalid(name, done + min(int(line[1]) if line else 1, len(chunk))) from None


def _units(entry: Any) -> Iterator[Unit]:
    """The id is gettext's own key. Each plural form after the first translates `msgid_plural`."""
    key = entry.msgid if entry.msgctxt is None else f"{entry.msgctxt}\x04{entry.msgid}"
    for form, text in sorted(entry.msgstr_plural.items()) or [(0, entry.msgstr)]:
        yield as_line(entry.msgid_plural if form else entry.msgid), "" if entry.fuzzy else as_line(text), key


def _is_turned(head: bytes, request: Request) -> bool:
    if not request.languages or not (found := _LANGUAGE.search(head)):
        return False
    own = as_tag(found[1].decode())
    source, target = (among(as_tag(language), [own]) for language in request.languages)
    if not (source or target):
        raise InputError(f"{request.name} translates into {own}. Correct or drop --languages.")
    return not target


def po_units(head: bytes, pieces: Iterator[bytes], request: Request) -> Iterator[Unit]:
    request.refuse_columns("gettext PO")
    turned, charset, name = _is_turned(head, request), _CHARSET.search(head), request.name
    if found := _LANGUAGE.search(head):
        request.state(0, "en")  # gettext's convention
        request.state(1, found[1].decode())
    lines = files.lines_of(files.line_blocks(as_declared(head, pieces, charset[1] if charset else b"", name), name))
    entries = (entry for entry in _entries(lines, name) if entry.msgid and not entry.obsolete)
    for source, target, key in itertools.chain.from_iterable(map(_units, entries)):
        yield (target, source, key) if turned else (source, target, key)
