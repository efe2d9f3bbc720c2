"""A whole corpus's projection, as a stream, with its warnings and its report."""

import contextlib
import functools
import itertools
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from galign import files
from galign.corpus import sanity
from galign.corpus.bitext import Bitext
from galign.corpus.spreadsheets import as_cell
from galign.errors import InputError, LineNumbers, OptionError, counted, warn
from galign.outputs import open_output
from galign.progress import Progress
from galign.projection import labels as labelling
from galign.projection import points
from galign.projection.aligning import Aligner, as_block
from galign.projection.annotations import Projection, Task
from galign.projection.documents import Document
from galign.projection.placing import check_order, place
from galign.projection.reading import holds_markup, read_lines
from galign.projection.tags import TaggedTask

Labels = files.FilePath | Iterable[str | Sequence[str]]
Spans = Iterable[Iterable[tuple[int, int] | tuple[int, int, Any]]]
Pairs = Iterable[tuple[str, str]]

DOUBTFUL = 0.5
_LINES, _CHARACTERS = 2048, 1 << 20  # of a batch
_CONTAINER = re.compile(r"\.(po|csv|tsv|jsonl?|parquet|tmx|\w*xli?ff?)$", re.IGNORECASE)
_COLUMNS = ("line", "label", "source", "target", "confidence", "status")


class ProjectionCounts(NamedTuple):
    """What `Model.write_projection` did.

    Attributes:
        pairs: The lines, or the translated segments of an XLIFF or TMX file.
        spans: Their tags, placeholders or labelled spans.
        doubtful: Those placed with a confidence under 0.5.
        unplaced: Those that found no good place.
    """

    pairs: int
    spans: int
    doubtful: int
    unplaced: int


def _with_head(items: Iterable[Any]) -> tuple[list[Any], Iterator[Any]]:
    head = list(itertools.islice(rest := iter(items), _LINES))
    return head, itertools.chain(head, rest)


def _in_step(
    bitext: Bitext, pairs: Pairs, given: Iterable[Any], name: str
) -> Iterator[tuple[int, tuple[str, str], Any]]:
    """Empty lines past the corpus's end are an editor's."""
    absent: Any = object()
    for line, (pair, own) in enumerate(itertools.zip_longest(pairs, given, fillvalue=absent), 1):
        if own is absent or (pair is absent and own):
            ended, longer = (name, bitext.name) if own is absent else (bitext.name, name)
            raise InputError(f"Line {line:,} is in {longer} but not in {ended}. Give one line for each sentence pair.")
        if pair is not absent:
            yield line, pair, own


def _labelled(bitext: Bitext, labels: Labels) -> Iterator[Task]:
    name, lines = (files.describe(labels), files.read_lines(labels)) if files.is_path(labels) else ("labels", labels)
    head, tags = _with_head(labelling.tags_of(each, f"{name}, line {n}") for n, each in enumerate(lines, 1))  # type: ignore[arg-type]
    scheme, rows = labelling.scheme_of(head), _in_step(bitext, bitext, tags, name)
    return (labelling.LabelledTask(n, *pair, own, scheme, f"{name}, line {n}") for n, pair, own in rows)


def _tagged(pairs: Pairs, escape: bool | None) -> Iterator[Task]:
    head, pairs = _with_head(pairs)
    is_markup = holds_markup(source for source, _ in head)
    return (TaggedTask(n, read_lines(source, target, escape, is_markup)) for n, (source, target) in enumerate(pairs, 1))


def read_tasks(
    bitext: Bitext, pairs: Pairs, labels: Labels | None, spans: Spans | None, escape: bool | None
) -> tuple[Iterator[Task], Document | None]:
    """`pairs` are those of `bitext`, as lines or as they were given."""
    if labels is not None and spans is not None:
        raise OptionError("labels and spans both say what to project. Give one of them.")
    if escape is not None and (labels is not None or spans is not None):
        raise OptionError("--escape and --no-escape are for inline markup, not for labels or spans. Drop it.")
    if labels is not None:
        return _labelled(bitext, labels), None
    if spans is not None:
        rows = _in_step(bitext, pairs, spans, "spans")
        return (labelling.SpannedTask(n, *pair, own, f"spans, line {n}") for n, pair, own in rows), None
    if found := bitext.document():
        if escape is not None:
            raise OptionError(f"{bitext.name} is XML, which is always escaped. Drop --escape and --no-escape.")
        return (document := Document(*found)).tasks(), document
    return _tagged(pairs, escape), None


def _batches(tasks: Iterator[Task]) -> Iterator[list[Task]]:
    batch, size = list[Task](), 0
    for task in tasks:
        batch.append(task)
        if len(batch) == _LINES or (size := size + len(task.source) + len(task.target)) > _CHARACTERS:
            yield batch
            batch, size = [], 0
    yield from [batch] if batch else ()


def _place_all(aligner: Aligner, batch: list[Task]) -> None:
    if asked := [(task, question) for task in batch if (question := task.question())]:
        for (task, _), pair in zip(asked, aligner.pairs([question for _, question in asked]), strict=True):
            if pair:
                task.answer(functools.partial(points.affinity, pair))
    if marked := [task for task in batch if task.forests]:
        for task, pair in zip(marked, aligner.pairs(marked), strict=True):
            place(task, pair)
    for task in batch:
        check_order(task)


def projected(aligner: Aligner, tasks: Iterator[Task]) -> Iterator[tuple[int, Projection]]:
    """Each with its line. Warnings name the malformed lines as they come, and the spans without a place at the end."""
    bitext, malformed, unplaced = aligner.bitext, LineNumbers(), LineNumbers()
    for number, batch in enumerate(_batches(tasks)):
        if not number and len(batch) > 1:
            sanity.inspect(
                bitext, sanity.sampled(as_block(batch), sanity.SAMPLE), aligner.splitting, aligner.model.vocabularies
            )
        _place_all(aligner, batch)
        for task in batch:
            if task.fault and malformed.count < malformed.SHOWN:
                warn(f"{bitext.side_names[0]}, line {task.line}: {task.fault}. Mend the markup, or write < as &lt;.")
            result = task.result()
            malformed.extend([task.line] * bool(task.fault))
            unplaced.extend([task.line] * any(span.target is None for span in result.spans))
            yield task.line, result
    if malformed.count > malformed.SHOWN:
        warn(f"{bitext.side_names[0]}: the markup is malformed on {malformed}.")
    if unplaced:
        warn(f"{bitext.side_names[0]}, {unplaced}: a span found no good place. --report lists all such.")


def _rows(line: int, result: Projection) -> Iterator[tuple[str, ...]]:
    for span in result.spans:
        status = "unplaced" if span.target is None else "doubtful" if span.confidence < DOUBTFUL else "placed"
        texts = span.label, result.source[slice(*span.source)], result.target[slice(*span.target or (0, 0))]
        yield str(line), *map(as_cell, texts), f"{span.confidence:.3f}", status


def write(
    aligner: Aligner,
    labels: Labels | None,
    escape: bool | None,
    paths: tuple[files.FilePath, files.FilePath | None],
    progress: Progress,
) -> ProjectionCounts:
    """`paths` are those of the result and of any report."""
    tasks, document = read_tasks(aligner.bitext, aligner.bitext, labels, None, escape)
    if not document and _CONTAINER.search(os.fspath(paths[0])):
        warn(f"{paths[0]} gets a plain line for each pair. Only XLIFF and TMX are written back in their own format.")
    pairs, statuses = 0, dict.fromkeys(["placed", "doubtful", "unplaced"], 0)
    progress.start("Projecting", aligner.bitext.lines)
    with contextlib.ExitStack() as stack:
        output, *reports = (stack.enter_context(open_output(path)) for path in paths if path is not None)
        for report in reports:
            report.write("\t".join(_COLUMNS).encode() + b"\n")
        for line, result in projected(aligner, tasks):
            output.write(document.written(result) if document else files.encode(result.text + "\n"))
            for row in _rows(line, result):
                statuses[row[-1]] += 1
                for report in reports:
                    report.write(files.encode("\t".join(row) + "\n"))
            pairs += 1
            progress.advance(1)
        output.write(document.written(None) if document else b"")
    if not (spans := sum(statuses.values())) and labels is None:
        warn(
            f"{aligner.bitext.side_names[0]} has no tags or placeholders in {counted(pairs, 'pair')}. "
            "Give the source with its markup first, or BIO tags with --labels."
        )
    return ProjectionCounts(pairs, spans, statuses["doubtful"], statuses["unplaced"])
