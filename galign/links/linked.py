"""A corpus as word ids together with its link files: read and checked once, then kept on disk."""

import io
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeGuard

import numpy as np

from galign import files
from galign.corpus.bitext import Bitext, Block, Text, as_bitext
from galign.corpus.faults import Faults
from galign.corpus.formats.parts import as_line, as_text
from galign.corpus.lengths import line_lengths
from galign.corpus.sentences import Pairs, Sentences
from galign.corpus.spool import Spool
from galign.corpus.tokens import tokenize
from galign.corpus.vocabulary import number
from galign.errors import InputError, LineNumbers, warn
from galign.files import FilePath
from galign.links.alignment import Alignment
from galign.links.block import LinkBlock
from galign.links.faults import Evidence
from galign.links.given import HeldLinks, LinkLine, as_link_file
from galign.links.own_tokens import spells
from galign.links.streams import with_text
from galign.progress import Progress


def link_tokens(pairs: Pairs, links: LinkBlock) -> np.ndarray:
    """[2, links]: where each link's source token and target token stand among the words of their side."""
    line = np.repeat(np.arange(links.lines), np.diff(links.offsets))
    return np.stack([pairs.source.offsets[line] + links.source, pairs.target.offsets[line] + links.target])


class LinkedBlock(NamedTuple):
    pairs: Pairs
    links: list[LinkBlock]  # one for each file; every link is in range


def _judge(evidence: Evidence, outside: LineNumbers) -> None:
    """Stop at links that are out of range, with their likely cause where one is known."""
    for fault in evidence.faults():
        if fault.kind in ("swapped", "one-based", "out-of-step", "out-of-range"):
            raise InputError(fault.message)
        if fault.kind == "word-links" and not outside:
            warn(f"{evidence.name} looks like links of words, but the text is in pieces. Give the text as words.")
    if outside:
        raise InputError(
            f"{evidence.name}, {outside}: links are out of range. "
            f"{evidence.example or 'A side of such a pair is empty.'} "
            "Give the text that was aligned, with spaces between its tokens."
        )


def _has_tokens(line: LinkLine | None) -> TypeGuard[Alignment]:
    return isinstance(line, Alignment) and bool(len(line.source) or len(line.target))


def _indexed_pair(bitext: Bitext, number: int, pair: tuple[str, str], lines: Sequence[LinkLine | None]) -> list[str]:
    """The text that all these lines of links index: an `Alignment`'s own tokens, and otherwise the pair's words."""
    spaced = [" ".join(re.findall(r"[^ \t]+", sentence)) for sentence in pair]
    first, *others = ([as_line(each.source), as_line(each.target)] if _has_tokens(each) else spaced for each in lines)
    if any(other != first for other in others):
        raise InputError(
            f"{bitext.name}, line {number}: the alignments index different tokens. "
            "Make all of them with the same write_tokens, source_spm and target_spm, and give them as Alignments."
        )
    if first != spaced and not all(map(spells, map(str.split, first), pair)):
        message = f"{bitext.name}, line {number}: its Alignment has other text, which is counted. Give its corpus."
        bitext.warn_once(message, topic="foreign tokens")
    return first


def _with_indexed_text(bitext: Bitext, paths: Sequence[files.Input]) -> Iterator[tuple[Block, list[LinkBlock]]]:
    """`with_text`, but the tokens that `Alignment`s carry take the place of their sentences."""
    paths = list(paths)
    given: list[Iterator[LinkLine | None]] = [itertools.repeat(None)] * len(paths)
    for k, path in enumerate(paths):
        if isinstance(path, HeldLinks):
            links, given[k] = itertools.tee(path.lines)
            paths[k] = as_link_file(links, path.name)
    for block, alignments in with_text(bitext, paths):
        columns = [list(itertools.islice(lines, block.lines)) for lines in given]
        if any(isinstance(lines[0], Alignment) for lines in columns):
            rows = enumerate(zip(block.pairs(), *columns, strict=True), block.start + 1)
            source, target = zip(*(_indexed_pair(bitext, n, pair, lines) for n, (pair, *lines) in rows), strict=True)
            block = block._replace(source=as_text(source), target=as_text(target))
        yield block, alignments


class LinkedCorpus:
    """Words are the tokens that the links index, with their case. Memory holds the vocabularies and one block."""

    def __init__(
        self, pairs: Text, paths: Sequence[files.Input], work_dir: FilePath | None, progress: Progress
    ) -> None:
        bitext = as_bitext(pairs)
        files.refuse_shared_input([*bitext.paths, *paths])
        self.side_names, self.lines = bitext.side_names, 0
        self._spool, self._blocks, self._files = Spool(bitext.name, work_dir), 0, len(paths)
        progress.start("Reading", bitext.lines)
        self.words = self._read(bitext, paths, progress)
        if len(self.words[1]) > 1 and all(re.fullmatch(r"[0-9]+-[0-9]+", word) for word in self.words[1]):
            warn(f"{self.side_names[1]} is read as the target text but looks like links. Give SRC TGT LINKS.")

    def _read(self, bitext: Bitext, paths: Sequence[files.Input], progress: Progress) -> list[list[str]]:
        ids: tuple[dict[str, int], ...] = ({}, {})
        checks = [(Evidence(bitext.side_names, files.describe(path)), LineNumbers()) for path in paths]
        faults = Faults()
        for block, alignments in _with_indexed_text(bitext, paths):
            faults.note_bytes(block)
            sides, arrays = (block.source, block.target), []
            for text, known in zip(sides, ids, strict=True):
                sentences, words = tokenize(text, block.lines, folded=False)
                arrays += [number(words, known)[sentences.words], sentences.offsets]
            lengths = np.stack([line_lengths(text, block.lines) for text in sides], 1)
            for links, (evidence, outside) in zip(alignments, checks, strict=True):
                sound = evidence.add(links, *lengths)
                outside.extend(block.start + 1 + np.flatnonzero(~sound & (np.diff(links.offsets) > 0)))
                arrays += links[:3]
            self._store(arrays)
            self.lines += block.lines
            progress.advance(block.lines)
        faults.report_bytes(bitext)
        for check in checks:
            _judge(*check)
        return [list(known) for known in ids]

    def _store(self, arrays: list[np.ndarray]) -> None:
        for array in arrays:
            np.save(data := io.BytesIO(), array)
            self._spool.append(data.getvalue())
        self._blocks += 1

    def blocks(self) -> Iterator[LinkedBlock]:
        with self._spool.open() as stream:

            def load() -> np.ndarray:
                return np.lib.format.read_array(stream)

            for _ in range(self._blocks):
                pairs = Pairs(Sentences(load(), load()), Sentences(load(), load()))
                stored = [(load(), load(), load()) for _ in range(self._files)]
                yield LinkedBlock(pairs, [LinkBlock(*links, np.ones(len(links[1]), np.float32)) for links in stored])
