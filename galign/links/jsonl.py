"""Reading the lines that `--format jsonl` writes."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from galign.errors import InputError
from galign.links.alignment import Alignment
from galign.links.block import Link
from galign.links.pharaoh import MAX_INDEX, quoted
from galign.links.spans import Span

CORPUS_LINE = "corpus_line"  # a field of the examples that the page of `show` saves


class Record(NamedTuple):
    links: dict[Link, float | None]  # to its probability, if the line has those
    tokens: tuple[list[str], list[str]] | None = None
    possible: Sequence[Link] = ()  # the page of `show` adds them
    fields: Mapping[str, Any] = {}  # all of the line

    def spans(self, where: str) -> tuple[list[Span], list[Span]]:
        """A side's are empty if the line has none. They are slow to check, and most readers need none."""
        try:
            source, target = (
                [(int(a), int(b)) for a, b in self.fields.get(name, ())] for name in ("source_spans", "target_spans")
            )
        except (OverflowError, TypeError, ValueError):
            raise InputError(
                f"{where}: its spans are not pairs such as [0, 3]. Write the file with --format jsonl."
            ) from None
        return source, target


def is_record(line: str) -> bool:
    return line.lstrip().startswith("{")


def _list_of(values: Any, *kinds: type) -> list[Any]:
    if type(values) is not list or not all(type(value) in kinds for value in values):
        raise TypeError
    return values


def _links(values: Any) -> list[Link]:
    links = [(i, j) for i, j in (_list_of(link, int) for link in _list_of(values, list))]
    if not all(0 <= index <= MAX_INDEX for link in links for index in link):
        raise ValueError
    return links


def _record(fields: Any) -> Record:
    links = _links(fields["links"])
    probabilities = _list_of(fields["probabilities"], int, float) if "probabilities" in fields else [None] * len(links)
    if not all(p is None or 0 <= p <= 1 for p in probabilities):
        raise ValueError
    tokens = (_list_of(fields["source"], str), _list_of(fields["target"], str)) if "source" in fields else None
    return Record(dict(zip(links, probabilities, strict=True)), tokens, _links(fields.get("possible", [])), fields)


def parse_record(line: str, where: str) -> Record:
    try:
        return _record(json.loads(line))
    except RecursionError:
        fault = "is nested too deeply"
    except (KeyError, TypeError, ValueError):
        fault = 'is not galign\'s jsonl format, which has "links" such as [[0, 0], [1, 2]], counted from 0'
    raise InputError(f"{where}: {quoted(line)} {fault}. Write the file with --format jsonl.")


def parse_alignment(line: str, where: str) -> Alignment:
    record = parse_record(line, where)
    links, (source, target) = sorted(record.links), record.tokens or ([], [])
    weights = [1.0 if (p := record.links[link]) is None else p for link in links]
    return Alignment(links, weights, source, target, *record.spans(where), record.fields.get("id"))


def as_pharaoh(lines: Iterable[str], name: str) -> Iterator[bytes]:
    """A line of a link file for each record. A blank line is none."""
    for number, line in enumerate(lines, 1):
        if f'"{CORPUS_LINE}":' in line:
            raise InputError(
                f"{name}, line {number}: this is a corrected pair from a page of `galign show`, which only "
                "`fit --examples` reads. Give a file with a line for every pair."
            )
        if line.strip():
            yield b" ".join(b"%d-%d" % link for link in parse_record(line, f"{name}, line {number}").links) + b"\n"
