"""Talking through pipes to a caller that waits for each answer before it asks again."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

from galign import files
from galign.outputs import open_output, writing


def arriving_blocks(path: files.FilePath) -> Iterator[bytes]:
    """`files.read_blocks`, but plain text in a pipe is passed on as soon as a line is whole."""
    if path != "-" and os.path.isfile(path):
        yield from files.read_blocks(path)
        return
    stream: Any
    with files.open_input(path) as stream:
        if not files.is_plain(stream.peek(1)):
            yield from files.read_blocks(path, stream)
            return
        while text := stream.read1(files.READ_BYTES):
            if not text.endswith(b"\n"):
                text += stream.readline(files.MAX_LINE_BYTES + 1)
            yield from files.line_blocks([text], files.describe(path))


def answer(blocks: Iterable[bytes]) -> None:
    """Write each block to standard output at once."""
    with open_output("-") as output:
        for text in blocks:
            output.write(text)
            with writing(output.name):
                output.stream.flush()
