"""Parallel text from files or from Python, as blocks of lines in step."""

import itertools
import operator
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from galign import files
from galign.corpus import spreadsheets
from galign.corpus.characters import as_array
from galign.corpus.columns import split_columns, uses_bars
from galign.corpus.lines import count_lines, first_lines, line_ends
from galign.corpus.pipes import side_by_side
from galign.corpus.spool import Spool
from galign.corpus.tmx import Languages, is_tmx, tmx_blocks
from galign.corpus.wordlists import WordList
from galign.errors import InputError, LineNumbers, OptionError, counted, warn
from galign.files import FilePath
from galign.runtime.streams import in_order, read_ahead

Sentence = str | Sequence[str]
PAIRS_PER_BLOCK = 1 << 15
_COMPRESSION, _PAIR_BYTES = 3, 200  # the usual ratio, and size of a pair
_BREAKS = re.compile(r"[ \t\r\n]")


class Block(NamedTuple):
    """The same lines of both sides, each ending in LF."""

    source: bytes
    target: bytes
    start: int  # lines before this block
    lines: int

    def part(self, start: int, stop: int) -> "Block":
        """Its lines `start:stop`."""
        source, target = (side[slice(*(first_lines(as_array(side), n)[1] for n in (start, stop)))] for side in self[:2])
        return Block(source, target, self.start + start, stop - start)

    def take(self, rows: np.ndarray) -> "Block":
        source, target = (WordList(as_array(side)).take(rows).text.tobytes() for side in self[:2])
        return Block(source, target, self.start, len(rows))


class Bitext:
    """Sentence pairs that can be read block by block. Iterating gives (source, target) strings."""

    name: str
    paths: Sequence[FilePath] = ()  # of its files
    side_names: tuple[str, str]
    lines: int | None = None  # these two are known once the text has been read to its end
    skipped = 0

    def __init__(self) -> None:
        self._warned: set[str] = set()

    def _read(self, threads: int) -> Iterator[tuple[bytes, bytes, int]]:
        raise NotImplementedError

    def keep(self, folder: FilePath | None = None) -> None:
        """Make sure that the text can be read more than once, if need be from a temporary file in `folder`."""
        raise NotImplementedError

    def expected_bytes(self) -> int:
        """About how much text there is, as far as that can be told without reading it; otherwise 0."""
        return 0

    def blocks(self, threads: int = 1) -> Iterator[Block]:
        """They depend on the text alone: not on `threads`, nor on how it is compressed or piped."""
        start = 0
        for source, target, lines in self._read(threads):
            yield Block(source, target, start, lines)
            start += lines
        self.lines = start

    def warn_once(self, message: str) -> None:
        """Training and aligning read the same text, and should not both complain of it."""
        if message not in self._warned:
            self._warned.add(message)
            warn(message)

    def __iter__(self) -> Iterator[tuple[str, str]]:
        for block in self.blocks():
            yield from zip(*(files.decode(side).split("\n")[:-1] for side in block[:2]), strict=True)


def _blank_lines(ends: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(ends, prepend=0) == 1) + 1


class FileBitext(Bitext):
    def __init__(self, *paths: FilePath, languages: Languages | None = None) -> None:
        super().__init__()
        if paths == ("-", "-"):
            raise InputError("Standard input cannot be both sides. Give one `-` with `source ||| target` lines.")
        for path in paths:
            if path != "-" and (not os.path.exists(path) or os.path.isdir(path)):
                files.open_input(path)  # raises with the reason
        if languages and len(paths) == 2:
            raise OptionError("--languages chooses from one TMX file, but two files were given. Drop it.")
        self.paths, self.languages = list(paths), languages
        self.side_names = files.describe(paths[0]), files.describe(paths[-1])
        self.name = " and ".join(map(files.describe, paths))
        self._spools: dict[int, Spool] = {}

    def _pipes(self) -> list[int]:
        """The sides that can be read only once."""
        pipes = [k for k, path in enumerate(self.paths) if path == "-" or not os.path.isfile(path)]
        return [side for side in pipes if side not in self._spools]

    def expected_bytes(self) -> int:
        stored = [path for path in self.paths if path != "-" and os.path.isfile(path)]
        return sum(os.path.getsize(path) * (_COMPRESSION if files.compression(path) else 1) for path in stored)

    def keep(self, folder: FilePath | None = None) -> None:
        pipes = self._pipes()
        if len(pipes) == 2:  # one program may feed both, and would block on the pipe that is not being read
            with ThreadPoolExecutor(1) as pool:
                other = pool.submit(self._spool, 1, folder)
                self._spool(0, folder)
                other.result()
        elif pipes:
            self._spool(pipes[0], folder)

    def _spool(self, side: int, folder: FilePath | None) -> None:
        spool, since_newline = Spool(self.side_names[side], folder), 0
        with files.open_input(self.paths[side]) as stream:
            # Even compressed bytes hold newlines. Without any, reading will refuse the text, so the rest is not needed.
            while since_newline <= 4 * files.MAX_LINE_BYTES and (data := stream.read(1 << 16)):
                spool.append(data)
                since_newline = 0 if b"\n" in data else since_newline + len(data)
        self._spools[side] = spool

    def _read(self, threads: int) -> Iterator[tuple[bytes, bytes, int]]:
        copies = {side: spool.open() for side, spool in self._spools.items()}
        if len(self._pipes()) == 2:
            copies = dict(enumerate(side_by_side(self.paths)))
        streams = [files.read_blocks(path, copies.get(side)) for side, path in enumerate(self.paths)]
        if threads > 1:  # but not standard input: Python cannot end while a thread waits on it
            streams = [read_ahead(s) if self.paths[k] != "-" or k in copies else s for k, s in enumerate(streams)]
        blocks = self._in_step(streams) if len(streams) == 2 else self._split(streams[0], threads)
        for first in itertools.islice(blocks, 1):
            self._warn_of_spreadsheets(first[:2])
            yield first
        yield from blocks

    def _warn_of_spreadsheets(self, sides: tuple[bytes, bytes]) -> None:
        labels = list(map(spreadsheets.header, sides))
        for name, label, side in zip(self.side_names, labels, sides, strict=True):
            # Half a header shifts every line of its file. In one file of two columns, it is a short sentence.
            if label and (all(labels) or len(self.paths) == 2):
                self.warn_once(f"{name}, line 1 looks like a header row, but is read as text. Remove it if it is one.")
            if spreadsheets.is_quoted(side):
                self.warn_once(
                    f"{name}: sentences are wrapped in quotes, as a spreadsheet saves them, and the quotes are read "
                    "as text. If they are not part of it, save the file without quoting."
                )

    def _split(self, blocks: Iterator[bytes], threads: int) -> Iterator[tuple[bytes, bytes, int]]:
        if not (first := next(blocks, b"")):
            return
        if is_tmx(first):
            yield from tmx_blocks(first, blocks, self.name, self.languages)
            return
        if self.languages:
            raise OptionError(f"--languages chooses from a TMX file, which {self.name} is not. Drop it.")

        def numbered() -> Iterator[tuple[bytes, bool, str, int]]:
            start, bars = 0, None
            for text in itertools.chain([first], blocks):
                bars = uses_bars(text) if bars is None else bars
                yield text, bool(bars), self.name, start
                start += count_lines(text)

        yield from in_order(lambda block: split_columns(*block), numbered(), threads)

    def _in_step(self, streams: list[Iterator[bytes]]) -> Iterator[tuple[bytes, bytes, int]]:
        held, done, blank = [b"", b""], 0, [LineNumbers(), LineNumbers()]
        while True:
            for side, stream in enumerate(streams):
                if len(held[side]) < files.READ_BYTES // 2:
                    held[side] += next(stream, b"")
            if not all(held):
                break
            lines, texts = min(map(count_lines, held)), []
            for side, text in enumerate(held):
                _, end, blanks = first_lines(as_array(text), lines)
                texts.append(text[:end])
                held[side] = text[end:]
                blank[side].extend(done + _blank_lines(line_ends(texts[side])) if blanks else ())
            yield texts[0], texts[1], lines
            done += lines
        if any(held):
            totals, longer = [done, done], int(bool(held[1]))
            for end in map(line_ends, itertools.chain([held[longer]], streams[longer])):
                blank[longer].extend(totals[longer] + _blank_lines(end))
                totals[longer] += len(end)
            remedy = "align the sentences first"
            if blank[longer].count - blank[1 - longer].count == totals[longer] - done:
                remedy = f"the surplus is blank lines, so look at {self.side_names[longer]}, {blank[longer]}"
            raise InputError(
                f"{self.side_names[0]} has {counted(totals[0], 'line')} but {self.side_names[1]} has {totals[1]:,}. "
                f"Line n of one file must translate line n of the other; {remedy}."
            )


def as_line(sentence: Sentence) -> str:
    """The caller's token n stays token n, even if it is empty or holds a space."""
    if isinstance(sentence, str):
        return sentence.rstrip("\r\n").replace("\n", " ").removeprefix("\ufeff")
    return " ".join(_BREAKS.sub("\xa0", token) or "\xa0" for token in sentence)


class PythonBitext(Bitext):
    name = "the pairs"
    side_names = ("the source side", "the target side")

    def __init__(self, pairs: Iterable[tuple[Sentence, Sentence]]) -> None:
        super().__init__()
        self.pairs = pairs
        self._spool: Spool | None = None
        self._sizes: list[tuple[int, int, int]] = []  # of each spooled block: bytes a side, and lines

    def expected_bytes(self) -> int:
        return operator.length_hint(self.pairs) * _PAIR_BYTES  # tqdm and DataLoader have a `len` that may fail

    def keep(self, folder: FilePath | None = None) -> None:
        if self._spool is None and iter(self.pairs) is self.pairs:
            spool = Spool(self.name, folder)
            for source, target, lines in self._read(1):
                spool.append(source + target)
                self._sizes.append((len(source), len(target), lines))
            self._spool = spool

    def _read(self, threads: int) -> Iterator[tuple[bytes, bytes, int]]:
        if self._spool:
            with self._spool.open() as stream:
                yield from ((stream.read(source), stream.read(target), lines) for source, target, lines in self._sizes)
            return
        numbered = enumerate(self.pairs, 1)
        while batch := [self._lines(*pair) for pair in itertools.islice(numbered, PAIRS_PER_BLOCK)]:
            source, target = (files.encode("\n".join(side) + "\n") for side in zip(*batch, strict=True))
            yield source, target, len(batch)

    @staticmethod
    def _lines(number: int, pair: tuple[Sentence, Sentence]) -> tuple[str, str]:
        try:
            source, target = () if isinstance(pair, str | Mapping | Set) else pair
            return as_line(source), as_line(target)
        except (TypeError, ValueError):
            raise InputError(
                f"Pair {number} is {pair!r:.60}. Give a list of (source, target) pairs, "
                "each side a string or a list of strings."
            ) from None


Text = Bitext | Iterable[tuple[Sentence, Sentence]]


def read(source: FilePath, target: FilePath | None = None, *, languages: Languages | None = None) -> Bitext:
    """A corpus on disk, read when it is used: two files, or one with `source ||| target` or tab-separated lines.

    One file may also be in TMX. `languages` chooses its source and target.
    """
    return FileBitext(*([source] if target is None else [source, target]), languages=languages)


def as_bitext(pairs: Text) -> Bitext:
    if isinstance(pairs, str | os.PathLike):
        raise InputError(f"Expected sentence pairs, not {pairs!r:.60}. For files, pass galign.read(SRC, TGT).")
    return pairs if isinstance(pairs, Bitext) else PythonBitext(pairs)
