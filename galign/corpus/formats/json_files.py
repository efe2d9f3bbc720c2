"""JSON Lines, and one JSON list of records. Python's `json` parses each record."""

import codecs
import itertools
import json
import re
from collections.abc import Iterator
from typing import Any

from galign import files
from galign.corpus.formats.parts import MAX_DEPTH
from galign.errors import InputError

_STRING, _BRACKET = re.compile(r'"(?:[^"\\]|\\.)*+"?'), re.compile(r"[\[\]{}]")
_LIST = re.compile(
    rb'\s*\[(?:\s*\{\s*"[^"\n]*"\s*:|\s*\[\s*"(?:[^"\\\n]|\\.)*+"\s*[,\]]|\s*\n\s*"|"[^\t\n]*+(?<=\])\s*$|"[^\t\n]{200000}[^\t\n]*+$)'
)
_LINES_OF_LISTS = re.compile(rb"\s*\[[^\n]*\]\s*\n\[")
_ESCAPE = re.compile(rb'\\(?:u[0-9a-f]{4}|")')
_OBJECT = re.compile(rb'\s*\{\s*\n\s*"[^"\n]*"\s*:')
_FIRST_ITEM, _NEXT_ITEM = re.compile(r"\ufeff?\s*\[\s*(?=[\[{\"])"), re.compile(r"\s*,\s*(?=[\[{\"])")
_DECODER = json.JSONDecoder(strict=False)


def _too_deep(line: str) -> bool:
    if line.count("[") + line.count("{") <= MAX_DEPTH:
        return False
    steps = (1 if bracket[0] in "[{" else -1 for bracket in _BRACKET.finditer(_STRING.sub("", line)))
    return any(depth > MAX_DEPTH for depth in itertools.accumulate(steps))


def _parsed(line: str) -> Any:
    if _too_deep(line):
        raise ValueError(f"it is nested more than {MAX_DEPTH} deep")
    if not isinstance(record := _DECODER.decode(line), dict | list | str):
        raise ValueError("it is a single value")
    return record


def is_json_lines(head: bytes) -> bool:
    """By a vote of the first lines, so that a broken one is reported as such."""

    def is_record(line: str) -> bool:
        try:
            record = _parsed(line)
        except ValueError:
            return re.match(r'\{\s*"[^"]*"\s*:[^\t]*$', line) is not None and " ||| " not in line
        if isinstance(record, list):
            return any(isinstance(cell, str | list) for cell in record)
        return bool(record) and (isinstance(record, dict) or has_escapes)  # or it is prose in quotes

    has_escapes = _ESCAPE.search(head) is not None
    lines = [line.strip() for line in files.decode(head.lstrip()).split("\n", 20)[:20] if line.strip()]
    return 2 * sum(is_record(line) for line in lines if line[0] in '[{"') > len(lines)


def _invalid(name: str, line: int, error: Exception) -> InputError:
    reason = f"{error.msg}, at character {error.colno}" if isinstance(error, json.JSONDecodeError) else error
    return InputError(f"{name}, line {line}: this is not a JSON record ({reason!s:.80}). Correct or remove it.")


def line_records(lines: Iterator[str], name: str) -> Iterator[tuple[int, Any]]:
    for number, line in enumerate(lines, 1):
        try:
            if line.strip():
                yield number, _parsed(line)
        except ValueError as error:
            raise _invalid(name, number, error) from None


def is_json_list(head: bytes) -> bool:
    return _LIST.match(head) is not None and not _LINES_OF_LISTS.match(head)


def refuse_one_object(head: bytes, name: str) -> None:
    if _OBJECT.match(head):
        raise InputError(f"{name} is one JSON object, not a list of records. Write a list, or one record a line.")


def list_records(pieces: Iterator[bytes], name: str) -> Iterator[tuple[int, Any]]:
    """The items of one JSON list, each with the line that it starts on."""
    texts = codecs.iterdecode(pieces, "utf-8", "surrogateescape")
    text, at, line, opened, start = "", 0, 1, False, None
    while more := next(texts, ""):
        text, at = text[at:] + more, 0
        while start := (_NEXT_ITEM if opened else _FIRST_ITEM).match(text, at):
            try:
                record, end = _DECODER.raw_decode(text, start.end())
            except ValueError:  # it may go on in the next piece
                break
            except RecursionError:
                end = 0
            if not end or _too_deep(text[start.end() : end]):
                raise _invalid(name, line, ValueError(f"it is nested more than {MAX_DEPTH} deep"))
            yield line + text.count("\n", at, start.end()), record
            at, line, opened = end, line + text.count("\n", at, end), True
        if len(text) - at > files.MAX_LINE_BYTES:
            break
    if more or text[at:].strip() != "]":
        line += text.count("\n", at, start.end()) if start else 0
        raise _invalid(
            name, line, ValueError(f"it is broken, cut short or longer than {files.MAX_LINE_BYTES >> 20} MiB")
        )
