"""Records with named fields, which may be nested, as Hugging Face's `translation` is: JSON Lines, and Python's."""

import itertools
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from galign import files
from galign.corpus.formats.choosing import MAX_COLUMNS, SAMPLE_ROWS, choose
from galign.corpus.formats.parts import Request, as_line
from galign.errors import InputError

MAX_DEPTH = 100
Path = tuple[Any, ...]  # the keys that lead to a value

_STRING, _BRACKET = re.compile(r'"(?:[^"\\]|\\.)*+"?'), re.compile(r"[\[\]{}]")
_ONE_DOCUMENT = re.compile(rb'\s*(?:\[\s*\{\s*"|\{\s*\n\s*"[^"\n]*"\s*:|\[\s*\[\s*"[^"\n]*",)')
_DECODER = json.JSONDecoder(strict=False)


def as_sentence(value: Any) -> str | None:
    """A string, a list of tokens or a number as a line. A missing value is an empty one; anything else is None."""
    if isinstance(value, str):
        return as_line(value)
    if isinstance(value, bytes):
        return as_line(files.decode(value))
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, int | float):
        return str(value) if value == value else ""
    if hasattr(value, "tolist"):  # of NumPy
        return as_sentence(value.tolist())
    return as_line(value) if isinstance(value, list | tuple) and all(isinstance(v, str) for v in value) else None


def _paths(record: Any, above: Path = ()) -> Iterator[Path]:
    for key, value in record.items() if isinstance(record, Mapping) else enumerate(record):
        nested = isinstance(value, Mapping) and len(above) < MAX_DEPTH
        yield from _paths(value, (*above, key)) if nested else [(*above, key)]


def _value(record: Any, path: Path) -> Any:
    try:
        for key in path:
            record = record[key]
    except (LookupError, TypeError):
        return None
    return record


def chosen_rows(records: Iterable[tuple[int, Any]], request: Request, unit: str = "line") -> Iterator[list[str]]:
    """The chosen fields of numbered records, which are mappings or lists. A record that lacks one has it empty."""
    records = iter(records)
    if not (first := list(itertools.islice(records, SAMPLE_ROWS))):
        return
    found = dict.fromkeys(path for _, record in first for path in itertools.islice(_paths(record), MAX_COLUMNS + 1))
    inner = {path[:-1] for path in found}  # a null may stand where other records have more fields
    paths = [path for path in found if path not in inner][: MAX_COLUMNS + 1]
    names = [None if isinstance(path[0], int) else ".".join(map(str, path)) for path in paths]
    sample = first[: max(100 * SAMPLE_ROWS // max(len(paths), 1), 1)]
    chosen = choose(names, [[as_sentence(_value(each, path)) or "" for path in paths] for _, each in sample], request)
    chosen_paths = [paths[k] for k in chosen]
    for number, record in itertools.chain(first, records):
        row: list[Any] = [as_sentence(_value(record, path)) for path in chosen_paths]
        if None in row:
            k = chosen[row.index(None)]
            raise InputError(
                f"{request.name}, {unit} {number}: {names[k] or f'column {k + 1}'} is {_value(record, paths[k])!r:.40}."
                " Give a string or a list of tokens there, or choose other --columns."
            )
        yield row


def _too_deep(line: str) -> bool:
    if line.count("[") + line.count("{") <= MAX_DEPTH:
        return False
    steps = (1 if bracket[0] in "[{" else -1 for bracket in _BRACKET.finditer(_STRING.sub("", line)))
    return any(depth > MAX_DEPTH for depth in itertools.accumulate(steps))


def _parsed(line: str) -> Any:
    if _too_deep(line):
        raise ValueError(f"it is nested more than {MAX_DEPTH} deep")
    if not isinstance(record := _DECODER.decode(line), dict | list):
        raise ValueError("it is a single value")
    return record


def is_json_lines(head: bytes) -> bool:
    """By a vote of the first lines, so that a broken one is reported as such."""

    def is_record(line: str) -> bool:
        try:
            record = _parsed(line)
        except ValueError:
            return re.match(r'\{\s*"[^"]*"\s*:[^\t]*$', line) is not None and " ||| " not in line
        return bool(record) and (isinstance(record, dict) or sum(isinstance(cell, str) for cell in record) > 1)

    lines = [line.strip() for line in files.decode(head.lstrip()).split("\n", 20)[:20] if line.strip()]
    return 2 * sum(is_record(line) for line in lines if line[0] in "[{") > len(lines)


def refuse_one_json_document(head: bytes, name: str) -> None:
    if _ONE_DOCUMENT.match(head):
        raise InputError(
            f"{name} is one JSON document, not JSON Lines. Write one object a line, as `jq -c '.[]'` does for a list."
        )


def json_records(lines: Iterator[str], name: str) -> Iterator[tuple[int, Any]]:
    for number, line in enumerate(lines, 1):
        try:
            if line.strip():
                yield number, _parsed(line)
        except ValueError as error:
            reason = f"{error.msg}, at character {error.pos + 1}" if isinstance(error, json.JSONDecodeError) else error
            raise InputError(
                f"{name}, line {number}: this is not a JSON record ({reason!s:.80}). Correct or remove the line."
            ) from None
