"""Checking a link file against its corpus, and writing both again without the bad pairs."""

import contextlib
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from galign import files
from galign.corpus.bitext import Text, as_bitext
from galign.corpus.lengths import line_lengths
from galign.corpus.subwords import load_sentencepiece
from galign.errors import InputError, OptionError
from galign.files import FilePath
from galign.links.faults import Evidence, Fault
from galign.links.given import Links, as_link_file
from galign.links.pharaoh import format_links
from galign.links.streams import with_text
from galign.outputs import open_output, publishing


@dataclass(frozen=True)
class CheckReport:
    """What `check` found.

    Attributes:
        pairs: How many were read.
        bad_pairs: Those that are empty somewhere, or have a space inside a token or a link out of range.
        faults: One for each kind that occurs.
    """

    pairs: int
    bad_pairs: int
    faults: list[Fault]


def _kept(text: bytes, keep: list[bool], trim: bool = False) -> bytes:
    lines = itertools.compress(text.split(b"\n"), keep)
    return b"\n".join([*(map(bytes.strip, lines, itertools.repeat(b" \t")) if trim else lines), b""])


def check(
    pairs: Text,
    links: Links,
    *,
    source_spm: FilePath | None = None,
    target_spm: FilePath | None = None,
    write_clean: Sequence[FilePath] | None = None,
) -> CheckReport:
    """Find what is wrong with `links` as an alignment of `pairs`. Unequal line counts raise.

    Args:
        write_clean: A source, a target and a link file to hold the sound pairs. If dropping the others would not cure
            every fault, this raises and writes nothing.
    """
    bitext, given = as_bitext(pairs), as_link_file(links)
    paths = bitext.paths
    if given == "-" and "-" in paths:
        raise OptionError("Only one of the corpus and LINKS can be standard input. Give a file for the other.")
    if write_clean is not None and (len(write_clean) != 3 or "-" in write_clean):
        raise OptionError("--write-clean takes three files, none of them `-`. Give SRC_OUT TGT_OUT LINKS_OUT.")
    processors = [None if path is None else load_sentencepiece(path) for path in (source_spm, target_spm)]
    evidence, sound = Evidence(bitext.side_names, files.describe(given)), 0

    with publishing(write_clean or (), [*paths, given, source_spm, target_spm]), contextlib.ExitStack() as stack:
        outputs = [stack.enter_context(open_output(path)) for path in write_clean or ()]
        for block, (block_links,) in with_text(bitext, [given]):
            sides = zip((block.source, block.target), processors, strict=True)
            tokens, words = np.stack([line_lengths(text, block.lines, processor) for text, processor in sides], 1)
            keep = evidence.add(block_links, tokens, words)
            for side, processor in enumerate(processors):
                if processor is None:
                    keep &= evidence.add_spaces(side, block)
            sound += int(keep.sum())
            if outputs:
                for output, text in zip(outputs, (block.source, block.target, format_links(block_links)), strict=True):
                    output.write(_kept(text, keep.tolist(), trim=len(paths) == 1))  # `|||` leaves its spaces behind
        faults = evidence.faults()
        if outputs and (lasting := [fault for fault in faults if not (fault.curable and sound)]):
            raise InputError(f"{lasting[0].message} Dropping pairs cannot cure this, so nothing was written.")
    return CheckReport(evidence.lines, evidence.lines - sound, faults)
