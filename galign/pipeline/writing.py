"""What `fit` and `align` write: links in some format, and perhaps the tokens that they index."""

import contextlib
import dataclasses
import functools
import os
import zlib
from typing import Any, NamedTuple

from galign import files
from galign.corpus.bitext import Bitext, Block
from galign.corpus.faults import Faults
from galign.errors import OptionError
from galign.links.formats import format_jsonl, format_naacl, format_words
from galign.links.giza_writer import format_a3
from galign.links.pharaoh import format_links
from galign.models import storage
from galign.options import Decoding, Format, Reading, Scheme, check_choice
from galign.outputs import BlockOutput, open_blocks, remove_leftovers
from galign.pipeline.indexing import Indexed, Indexing, Tokenizer
from galign.pipeline.journal import Rendered, rendered_blocks
from galign.pipeline.linking import Linker
from galign.progress import Progress
from galign.runtime.job import Job
from galign.runtime.streams import in_order


class LinkWriter(NamedTuple):
    format: Format
    indexing: Indexing
    reading: Reading
    decoding: Decoding
    job: Job
    identity: dict[str, Any]  # what decides the outputs, beside the model and the text

    def _formatted(self, block: Indexed, bitext: Bitext) -> bytes:
        if self.format == "pharaoh":
            return format_links(block.links)
        if self.format == "naacl":
            return format_naacl(block.links, block.first_line)
        source, target = block.tokens
        if self.format == "jsonl":
            return format_jsonl(block.links, source, target, block.ids)
        if self.format == "words":
            return format_words(block.links, source, target)
        report = functools.partial(bitext.warn_once, topic="cut for symal")
        return format_a3(block.links, block.first_line, source, target, self.decoding.symmetrize == "reverse", report)

    def _packed(self, outputs: list[BlockOutput], block: Rendered) -> tuple[Faults, tuple[int, list[bytes], bytes]]:
        """The block's lines, its bytes for each output, and its record if the journal needs one."""
        new = self.job.checkpoint.folder and not block.journalled
        record = self.job.checkpoint.sealed(block.to_bytes()) if new else b""
        parts = [output.pack(part) for output, part in zip(outputs, block.outputs, strict=True)]
        return block.faults, (block.lines, parts, record)

    def write(self, linker: Linker, paths: list[files.FilePath], progress: Progress) -> None:
        """`paths` are for the links, then for any source and target tokens."""
        with contextlib.ExitStack() as stack:
            outputs = [stack.enter_context(open_blocks(result_path(path, self.job))) for path in paths]
            self._write(linker, outputs, progress)

    def _write(self, linker: Linker, outputs: list[BlockOutput], progress: Progress) -> None:
        bitext, job = linker.bitext, self.job
        with_tokens = self.format not in ("pharaoh", "naacl") or len(outputs) > 1

        def render(block: Block) -> tuple[Faults, list[bytes]]:
            faults, linked = linker.link(block)
            indexed = self.indexing.indexed(linked, with_tokens)
            tokens = [side.spaced(unbroken=True) for side in indexed.tokens[: len(outputs) - 1]]
            return faults, [self._formatted(indexed, bitext), *tokens]

        if job.checkpoint.folder or job.ranks.size > 1:
            made = {
                "the model": storage.fingerprint(storage.stored(linker.model)),
                "--backend": linker.model.backend.name,
            }
            job.checkpoint.require("aligning", self.identity | made)
        progress.start("Aligning", bitext.lines)
        blocks = self.indexing.watched(linker.blocks())
        rendered = rendered_blocks(bitext, blocks, render, job, linker.block_threads)
        threads = linker.block_threads if job.checkpoint.folder or any(output.kind for output in outputs) else 1
        for lines, parts, record in linker.reported(
            in_order(functools.partial(self._packed, outputs), rendered, threads)
        ):
            if record:
                job.checkpoint.append(record)
            for output, part in zip(outputs, parts, strict=True):
                output.write(part)
            progress.advance(lines)


def _identity(tokenizer: Tokenizer) -> str | None:
    if not isinstance(tokenizer, str | os.PathLike):
        return None if tokenizer is None else f"a {type(tokenizer).__name__}"
    if not os.path.isfile(tokenizer):
        return os.fspath(tokenizer)
    with files.open_input(tokenizer) as stream:
        return f"a file with checksum {zlib.crc32(stream.read()):08x}"


def result_path(path: files.FilePath, job: Job) -> files.FilePath:
    """Where this process writes a result: only rank 0 does. A resumed job first clears what killed runs left."""
    if job.checkpoint.folder and not job.ranks.rank:
        remove_leftovers(path)
    return os.devnull if job.ranks.rank else path


def link_writer(
    format: Format,
    write_tokens: tuple[files.FilePath, files.FilePath] | None,
    source_spm: Tokenizer,
    target_spm: Tokenizer,
    word_links: Scheme | None,
    reading: Reading,
    decoding: Decoding,
    job: Job,
) -> LinkWriter:
    """It needs no model, so that whatever can be refused may be before one is trained."""
    if write_tokens is not None and not (isinstance(write_tokens, tuple | list) and len(write_tokens) == 2):
        raise OptionError(f"write_tokens cannot be {write_tokens!r} here. Give a file for each side's tokens.")
    check_choice("format", format, Format)
    if format == "giza" and decoding.symmetrize not in ("forward", "reverse"):
        raise OptionError("--format giza holds one direction only. Add --symmetrize forward or --symmetrize reverse.")
    indexing = Indexing(source_spm, target_spm, word_links, own_tokens=bool(write_tokens))
    given = dataclasses.asdict(reading) | dataclasses.asdict(decoding) | {"format": format, "word_links": word_links}
    given |= {
        "write_tokens": bool(write_tokens),
        "source_spm": _identity(source_spm),
        "target_spm": _identity(target_spm),
    }
    identity = {f"--{name.replace('_', '-')}": value for name, value in given.items()}
    job.checkpoint.require("aligning", identity, claim=False)
    return LinkWriter(format, indexing, reading, decoding, job, identity)
