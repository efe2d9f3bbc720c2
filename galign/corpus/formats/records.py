"""Records with named fields, which may be nested, as Hugging Face's `translation` is: those of JSON and of Python."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from galign import files
from galign.corpus.formats.choosing import MAX_COLUMNS, SAMPLE_ROWS, choose
from galign.corpus.formats.parts import MAX_DEPTH, Request, as_line
from galign.errors import InputError

Path = tuple[Any, ...]  # the keys that lead to a value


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
    # A side's record may be its sentence, or its tokens.
    bare = (str, list) if request.side is not None and not request.columns else str
    records = ((number, [record] if isinstance(record, bare) else record) for number, record in records)
    if not (first := list(itertools.islice(records, SAMPLE_ROWS))):
        return
    each_ones = [list(itertools.islice(_paths(record), MAX_COLUMNS + 1)) for _, record in first]
    fullest = max(each_ones, key=len)  # it gives the order, which a record that lacks a side would turn round
    found = dict.fromkeys(itertools.chain(fullest, *each_ones))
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
