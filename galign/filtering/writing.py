"""The files of kept and of rejected pairs."""

import contextlib
import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from galign import files
from galign.corpus.bitext import Bitext
from galign.corpus.formats.two_columns import BETWEEN_SIDES
from galign.corpus.spreadsheets import as_cell, from_cell
from galign.errors import LineNumbers, OptionError, counted, warn
from galign.files import FilePath
from galign.filtering.judge import Judge, Judged
from galign.filtering.reasons import SEPARATOR, FilterSummary
from galign.outputs import open_blocks
from galign.progress import Progress

Layout = Callable[[str, str], Sequence[str] | None]  # a pair's line in each file, or None if they cannot hold it

_BARS = re.compile(BETWEEN_SIDES)
_NOT_WRITTEN = (".csv", ".json", ".ods", ".parquet", ".po", ".tmx", ".xlf", ".xliff", ".xls", ".xlsx", ".zip")


def _with_bars(source: str, target: str) -> Sequence[str] | None:
    both = f"{source} {target}"
    return None if "|||" in both and _BARS.search(both) else [f"{source} ||| {target}"]  # `in` is far quicker


def _with_a_tab(*pair: str) -> Sequence[str] | None:
    """Trainers read no quoting, so a cell is guarded only if it would run as a formula or read back as other text."""
    cells = [side.strip(" \t") for side in pair]
    if any("\t" in cell for cell in cells):
        return None
    return ["\t".join(as_cell(cell) if cell[:1] == "=" or from_cell(cell, False) != cell else cell for cell in cells)]


def _as_json(source: str, target: str) -> Sequence[str]:
    return [json.dumps({"source": source, "target": target}, ensure_ascii=False)]


def _apart(*pair: str) -> Sequence[str]:
    return pair


def kept_paths(output: FilePath | Sequence[FilePath]) -> list[FilePath]:
    if files.is_path(output):
        return [output]
    if isinstance(output, tuple | list) and len(output) == 2 and all(map(files.is_path, output)):
        return list(output)
    raise OptionError(f"The output is {output!r:.60}. Give one file's name, or one for each side.")


def layout_for(paths: Sequence[FilePath]) -> Layout:
    name = Path(paths[0])
    suffix = (Path(name.stem) if files.compression(name) else name).suffix.lower()
    if len(paths) == 1 and suffix in _NOT_WRITTEN:
        raise OptionError(
            f"Kept pairs cannot be written as {suffix}. Name a .tsv, .jsonl or plain text file, or use --write-sides."
        )
    by_suffix: dict[str, Layout] = {".tsv": _with_a_tab, ".tab": _with_a_tab, ".jsonl": _as_json, ".ndjson": _as_json}
    return _apart if len(paths) == 2 else by_suffix.get(suffix, _with_bars)


def _text(lines: Iterable[str]) -> bytes:
    return files.encode("".join(f"{line}\n" for line in lines))


class _Rendered(NamedTuple):
    lines: int
    packed: list[bytes]  # for each file
    reasons: dict[int, tuple[str, ...]]  # by line number


def write_filtered(
    judge: Judge, bitext: Bitext, kept: Sequence[FilePath], rejected: FilePath | None, threads: int, progress: Progress
) -> FilterSummary:
    layout, reasons, unwritten, lines, dropped = layout_for(kept), Counter[str](), LineNumbers(), 0, 0
    with contextlib.ExitStack() as stack:
        outputs = [stack.enter_context(open_blocks(path)) for path in (*kept, rejected) if path is not None]

        def render(block: Judged) -> _Rendered:
            rows, why, pairs = [], {}, block.given if layout is _as_json else block.pairs
            for k, pair in enumerate(pairs):
                if k not in block.reasons and (row := layout(*pair)):
                    rows.append(row)
                else:
                    why[block.start + k + 1] = block.reasons.get(k, (SEPARATOR,))
            texts = [_text(row[k] for row in rows) for k in range(len(kept))]
            texts.append(_text(f"{line}\t{','.join(names)}" for line, names in why.items()))
            return _Rendered(len(block.pairs), [out.pack(text) for out, text in zip(outputs, texts, strict=False)], why)

        progress.start("Filtering", bitext.lines)
        for block in judge.map(render, bitext, threads):
            for output, packed in zip(outputs, block.packed, strict=True):
                output.write(packed)
            reasons.update(name for names in block.reasons.values() for name in names)
            unwritten.extend([line for line, names in block.reasons.items() if SEPARATOR in names])
            lines, dropped = lines + block.lines, dropped + len(block.reasons)
            progress.advance(block.lines)
    if unwritten:
        warn(
            f"{bitext.name}: left out {counted(unwritten.count, 'sound pair')} ({unwritten}) whose text holds what "
            "separates the sides in the output. To keep such pairs, use --write-sides or a .jsonl file."
        )
    return FilterSummary(lines - dropped, dropped, dict(reasons.most_common()))
