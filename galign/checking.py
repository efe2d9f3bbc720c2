"""Checking a link file against its corpus, and writing both again without the bad pairs."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from galign import files
from galign.corpus.bitext import Bitext, Block, FileBitext, Text, as_bitext
from galign.corpus.lengths import line_lengths
from galign.corpus.subwords import load_sentencepiece
from galign.errors import InputError, OptionError, counted
from galign.files import FilePath
from galign.links.block import LinkBlock
from galign.links.faults import Evidence, Fault
from galign.links.pharaoh import format_links, read_links


@dataclass(frozen=True)
class Report:
    pairs: int
    bad_pairs: int  # those that are empty somewhere or have a link out of range
    faults: list[Fault]


def _joined(first: LinkBlock, second: LinkBlock) -> LinkBlock:
    offsets = np.concatenate([first.offsets, first.offsets[-1] + second.offsets[1:]])
    return LinkBlock(offsets, *map(np.concatenate, zip(first[1:], second[1:], strict=True)))


def _in_step(bitext: Bitext, path: FilePath) -> Iterator[tuple[Block, LinkBlock]]:
    """Each block of text with the links of its lines."""
    stream, held, lines = read_links(path), LinkBlock.from_lists([]), 0
    for block in bitext.blocks():
        while held.lines < block.lines and (more := next(stream, None)) is not None:
            held, lines = _joined(held, more), lines + more.lines
        if held.lines >= block.lines:
            yield block, held.part(0, block.lines)
        held = held.part(min(block.lines, held.lines), held.lines)
    lines += sum(more.lines for more in stream)
    if lines != bitext.lines:
        raise InputError(
            f"{files.describe(path)} has {counted(lines, 'line')} but the corpus ({bitext.name}) has {bitext.lines:,}. "
            "Every pair needs one line of links, even an empty one; align this corpus again."
        )
    if not lines:
        raise InputError(f"{bitext.name}: there is no pair to check. Check the paths.")


def _kept(text: bytes, keep: list[bool], trim: bool = False) -> bytes:
    lines = itertools.compress(text.split(b"\n"), keep)
    return b"\n".join([*(map(bytes.strip, lines, itertools.repeat(b" \t")) if trim else lines), b""])


def check(
    pairs: Text,
    links: FilePath,
    *,
    source_spm: FilePath | None = None,
    target_spm: FilePath | None = None,
    write_clean: Sequence[FilePath] | None = None,
) -> Report:
    """Find what is wrong with the link file `links` as an alignment of `pairs`. Unequal line counts raise.

    `write_clean` names a source, a target and a link file to hold the sound pairs. If dropping the others would not
    cure every fault, this raises and writes nothing.
    """
    bitext = as_bitext(pairs)
    paths = bitext.paths if isinstance(bitext, FileBitext) else []
    if links == "-" and "-" in paths:
        raise OptionError("Only one of the corpus and LINKS can be standard input. Give a file for the other.")
    if write_clean is not None and (len(write_clean) != 3 or "-" in write_clean):
        raise OptionError("--write-clean takes three files, none of them `-`. Give SRC_OUT TGT_OUT LINKS_OUT.")
    files.refuse_overwrite([*(write_clean or ())], [*paths, links, source_spm, target_spm])
    processors = [None if path is None else load_sentencepiece(path) for path in (source_spm, target_spm)]
    evidence, sound = Evidence(bitext.side_names, files.describe(links)), 0

    with contextlib.ExitStack() as stack:
        outputs = [stack.enter_context(files.open_output(path)) for path in write_clean or ()]
        for block, block_links in _in_step(bitext, links):
            sides = zip((block.source, block.target), processors, strict=True)
            tokens, words = np.stack([line_lengths(text, block.lines, processor) for text, processor in sides], 1)
            keep = evidence.add(block_links, tokens, words)
            sound += int(keep.sum())
            if outputs:
                for output, text in zip(outputs, (block.source, block.target, format_links(block_links)), strict=True):
                    output.write(_kept(text, keep.tolist(), trim=len(paths) == 1))  # `|||` leaves its spaces behind
        faults = evidence.faults()
        if outputs and (lasting := [fault for fault in faults if not (fault.curable and sound)]):
            raise InputError(f"{lasting[0].message} Dropping pairs cannot cure this, so nothing was written.")
        for output in outputs:  # a full disk must show before the first of the three takes its name
            with files.writing(output.name):
                output.stream.flush()
    return Report(evidence.lines, evidence.lines - sound, faults)
