"""Parallel text in Python: pairs, a list a side, records, or the tables of pandas, datasets, polars and pyarrow.

None of those libraries is imported. Their objects are known by their methods.
"""

import itertools
import os
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Any

from galign.corpus.formats.parts import Request, as_line
from galign.corpus.formats.records import as_sentence, chosen_rows
from galign.errors import InputError, OptionError, counted

_BATCH_ROWS = 4096
_ABSENT: Any = object()


def _zipped(columns: Mapping[Any, Iterable[Any]]) -> Iterator[dict[Any, Any]]:
    return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))


def _items(given: Any) -> Iterator[Any]:
    """A table's rows as dicts, or the items of anything else."""
    if hasattr(given, "itertuples"):
        names = [str(name) if not isinstance(name, int) else k for k, name in enumerate(given.columns)]
        names = [name if names.count(name) == 1 else f"{name} ({k + 1})" for k, name in enumerate(names)]
        return (dict(zip(names, row, strict=True)) for row in given.itertuples(index=False, name=None))
    if hasattr(given, "iter_rows"):
        return given.iter_rows(named=True)
    if hasattr(given, "to_pylist") and not hasattr(given, "schema"):
        return iter(given.to_pylist())
    if hasattr(given, "to_batches"):
        return itertools.chain.from_iterable(batch.to_pylist() for batch in given.to_batches())
    if isinstance(given, Mapping):
        lists = all(isinstance(column, list | tuple) for column in given.values())
        if not lists or len(set(map(len, given.values()))) > 1:
            raise InputError(
                f"Expected sentence pairs, not a mapping of {list(given)!r:.60}. "
                "Choose one of its splits, or give columns as lists of one length."
            )
        return _zipped(given)
    if hasattr(given, "column_names") and hasattr(given, "with_format"):  # by rows, a dataset is ten times slower
        return itertools.chain.from_iterable(map(_zipped, given.with_format(None).iter(_BATCH_ROWS)))
    if not (isinstance(given, Iterable) or hasattr(given, "__getitem__")):
        raise InputError(f"Expected sentence pairs, not {given!r:.60}. Give a list of (source, target) pairs.")
    return iter(given)


def _warn_if_used_up(given: Any, request: Request) -> None:
    if isinstance(given, Iterator):
        request.warn("The iterator has no pairs. If it has been used before, give a list, which can be read again.")


def _pair(number: int, pair: Any) -> tuple[str, str]:
    try:
        if isinstance(pair, str | Mapping | Set):
            raise TypeError
        source, target = pair
        return as_line(source), as_line(target)
    except (TypeError, ValueError):
        raise InputError(
            f"Pair {number} is {pair!r:.60}. Give a list of (source, target) pairs, each side a string or a list of "
            "strings. For one list a language, give galign.read(sources, targets)."
        ) from None


def pair_rows(given: Any, request: Request) -> Iterator[Any]:
    items = _items(given)
    if (first := next(items, _ABSENT)) is _ABSENT:
        _warn_if_used_up(given, request)
        return iter(())
    numbered = enumerate(itertools.chain([first], items), 1)
    if isinstance(first, Mapping) or (request.chosen and isinstance(first, list | tuple)):
        return chosen_rows(_checked(numbered, request), request, "row")
    return itertools.starmap(_pair, numbered)


def _checked(numbered: Iterator[tuple[int, Any]], request: Request) -> Iterator[tuple[int, Any]]:
    for number, record in numbered:
        if not isinstance(record, Mapping | list | tuple):
            raise InputError(f"{request.name}, row {number} is {record!r:.60}. Give all pairs in the same form.")
        yield number, record


def _side_rows(given: Any, request: Request) -> Iterator[str]:
    if isinstance(given, str | os.PathLike):
        raise OptionError("One side is a file's name and the other is not. Give two files, or two lists.")
    items = _items(given)
    first = list(itertools.islice(items, 1))
    numbered = enumerate(itertools.chain(first, items), 1)
    if not first and request.side == 0:
        _warn_if_used_up(given, request)
    if first and isinstance(first[0], Mapping):
        yield from (row[0] for row in chosen_rows(_checked(numbered, request), request, "row"))
    for number, sentence in numbered:
        if (line := as_sentence(sentence)) is None:
            raise InputError(f"{request.name}, row {number} is {sentence!r:.60}. Give a string or a list of strings.")
        yield line


def side_by_side_rows(source: Any, target: Any, request: Request) -> Iterator[tuple[str, ...]]:
    names = "The source side", "The target side"
    sides = (_side_rows(each, request._replace(name=names[k], side=k)) for k, each in enumerate((source, target)))
    for done, pair in enumerate(itertools.zip_longest(*sides)):
        if None in pair:
            raise InputError(
                f"{names[pair.index(None)]} ends after {counted(done, 'line')}, but the other goes on. "
                "Line n of one side must translate line n of the other; align the sentences first."
            )
        yield pair
