"""What `galign fit` and `galign align` write: links in some format, and perhaps the tokens that they index."""

import contextlib
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from galign import files
from galign.errors import OptionError
from galign.options import Format, Scheme

from .progress import shown_progress

if TYPE_CHECKING:
    from galign.inference.indexing import Indexing, Linked


class LinkWriter(NamedTuple):
    links: files.Output
    tokens: list[files.Output]  # source and target, or none
    format: Format
    indexing: "Indexing"

    def write(self, blocks: Iterable["Linked"], pairs: int | None) -> None:
        plain = self.format == "pharaoh" and not self.tokens
        with shown_progress(self.links) as progress:
            progress.start("Aligning", pairs)
            for lines in self._write_links(blocks) if plain else self._write_alignments(blocks):
                progress.advance(lines)

    def _write_links(self, blocks: Iterable["Linked"]) -> Iterator[int]:
        from galign.links.pharaoh import format_links

        for links in self.indexing.links(blocks):
            self.links.write(format_links(links))
            yield links.lines

    def _write_alignments(self, blocks: Iterable["Linked"]) -> Iterator[int]:
        from galign.links.formats import FORMATS, token_line

        done = 0
        for batch in self.indexing.batches(blocks):
            self.links.write("".join(FORMATS[self.format](*pair) for pair in enumerate(batch, done + 1)).encode())
            for output, side in zip(self.tokens, ("source", "target"), strict=False):
                output.write(files.encode("".join(token_line(getattr(alignment, side)) for alignment in batch)))
            done += len(batch)
            yield len(batch)


@contextlib.contextmanager
def open_links(
    output: str,
    format: Format,
    write_tokens: tuple[str, str] | None,
    source_spm: str | None,
    target_spm: str | None,
    word_links: Scheme | None,
) -> Iterator[LinkWriter]:
    from galign.inference.indexing import Indexing

    indexing = Indexing(source_spm, target_spm, word_links, own_tokens=bool(write_tokens))
    with contextlib.ExitStack() as stack:
        links, *tokens = (stack.enter_context(files.open_output(path)) for path in (output, *(write_tokens or ())))
        yield LinkWriter(links, tokens, format, indexing)


def check_outputs(outputs: list[files.FilePath | None], inputs: list[files.FilePath | None]) -> None:
    if outputs.count("-") > 1:
        raise OptionError("Two results cannot both go to standard output. Name a file for one of them.")
    files.refuse_overwrite(outputs, inputs)
