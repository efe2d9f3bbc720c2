"""Link files: one line a sentence pair, holding 0-based `i-j` links with the source index first."""

import re
from collections.abc import Generator, Iterable

import numpy as np

from galign import files
from galign.errors import InputError
from galign.intrinsics import item, put
from galign.jit import inner, kernel
from galign.links.block import LinkBlock
from galign.links.printing import write_number

MAX_INDEX = 2**31 - 1

_TAB, _NEWLINE, _SPACE, _DASH, _ZERO, _NINE = b"\t\n -09"
_AS_PHARAOH = "Here, give links such as 0-0 1-2, as `galign align` writes them without --format."


@kernel
def _write(offsets: np.ndarray, source: np.ndarray, target: np.ndarray, text: np.ndarray) -> int:
    at = np.int64(0)  # a literal 0 would compile `write_number` twice
    for line in range(len(offsets) - 1):
        for link in range(offsets[line], offsets[line + 1]):
            at = write_number(text, at, item(source, link))
            put(text, at, _DASH)
            at = write_number(text, at + 1, item(target, link)) + 1
            put(text, at - 1, _SPACE)
        at += offsets[line] == offsets[line + 1]
        put(text, at - 1, _NEWLINE)
    return int(at)


def format_links(block: LinkBlock) -> bytes:
    """One line for each line of the block, such as `0-0 1-2`, each ending in LF."""
    width = len(f"{block.source.max(initial=0)}-{block.target.max(initial=0)} ")
    text = np.empty(width * len(block.source) + block.lines, np.uint8)
    source, target = map(np.ascontiguousarray, (block.source, block.target))
    return text[: _write(block.offsets, source, target, text)].tobytes()


@inner
def _read_number(text: np.ndarray, at: int) -> tuple[int, int]:
    """The number, which is above MAX_INDEX if it is absent or too large, and the position after it."""
    number, end = 0, at
    while _ZERO <= text[end] <= _NINE and number <= MAX_INDEX:
        number, end = number * 10 + (text[end] - _ZERO), end + 1
    return (number if end > at else MAX_INDEX + 1), end


@inner
def _sort_unique(keys: np.ndarray, start: int, stop: int) -> int:
    """Sort `keys[start:stop]`, drop repeats and return the new stop. Shell sort compiles faster than numpy's."""
    gap = 1
    while gap * 9 < stop - start:
        gap = gap * 3 + 1
    while gap > 0:
        for position in range(start + gap, stop):
            key, hole = keys[position], position
            while hole - gap >= start and keys[hole - gap] > key:
                keys[hole] = keys[hole - gap]
                hole -= gap
            keys[hole] = key
        gap //= 3
    kept = start
    for position in range(start, stop):
        if kept == start or keys[position] != keys[kept - 1]:
            keys[kept] = keys[position]
            kept += 1
    return kept


@kernel
def _parse(text: np.ndarray, swap: bool, offsets: np.ndarray, keys: np.ndarray) -> int:
    """Fill `offsets`, and `keys` with source << 32 | target. Returns where a malformed link starts, or -1.

    `text` ends in LF, which stops every scan.
    """
    at = 0
    for line in range(len(offsets) - 1):
        count = offsets[line]
        while text[at] != _NEWLINE:
            if text[at] == _SPACE or text[at] == _TAB:
                at += 1
                continue
            i, end = _read_number(text, np.int64(at))
            if i > MAX_INDEX or text[end] != _DASH:
                return at
            j, end = _read_number(text, end + 1)
            if j > MAX_INDEX or (text[end] != _SPACE and text[end] != _TAB and text[end] != _NEWLINE):
                return at
            keys[count] = j << 32 | i if swap else i << 32 | j
            count, at = count + 1, end
        offsets[line + 1] = _sort_unique(keys, offsets[line], count)
        at += 1
    return -1


def quoted(found: str) -> str:
    """A piece of a file as messages show it: short, with invisible characters spelt out."""
    return repr(found if len(found) <= 40 else f"{found[:40]}...")


def why_no_link(token: str, line: str) -> str:
    """The rest of a message that begins with the token."""
    if token.startswith("{"):
        return f"is not a link. This looks like jsonl, which `eval` and `show` read. {_AS_PHARAOH}"
    if re.match(r"\s*+[0-9]++\s++[0-9]++\s++[0-9]++(\s|$)", line):
        return f"is not a link. This looks like the NAACL format, which `eval` reads. {_AS_PHARAOH}"
    if " ↔ " in line:
        return f"is not a link. This looks like --format words, which is only for people. {_AS_PHARAOH}"
    if re.fullmatch(r"[0-9]+-[0-9]+", token):
        return f"has an index above {MAX_INDEX:,}. Indices count the tokens of one sentence; check the file."
    if re.fullmatch(r"[0-9]+[?p][0-9]+", token):
        return "is a possible link, which only a gold file may hold. Check the order of the files."
    if token == "#":
        return "is not a link. If this is an A3 file of GIZA++, `galign symmetrize` turns it into links."
    if re.match(r'"[0-9]+-[0-9]|.*[0-9][,;]', token):
        return "is not a link. Save the file without CSV's quotes and separators, with spaces between links."
    if token == "|||":
        return "is not a link. Keep only the field that holds the links."
    return "is not a link. Give a file with one line a sentence pair and links such as 0-0 1-2, separated by spaces."


def read_links(path: files.Input, swap: bool = False) -> Generator[LinkBlock, None, None]:
    """A link file in blocks, up to any bad line, which then raises. With `swap`, the target index comes first."""
    return parse_links(files.read_blocks(path), files.describe(path), swap)


def parse_links(blocks: Iterable[bytes], name: str, swap: bool = False) -> Generator[LinkBlock, None, None]:
    """`read_links` over blocks of whole lines."""
    done = 0
    for text in blocks:
        lines = text.count(b"\n")
        offsets, keys = np.zeros(lines + 1, np.int64), np.empty(text.count(b"-"), np.int64)
        fault = _parse(np.frombuffer(text, np.uint8), swap, offsets, keys)
        lines = lines if fault < 0 else text.count(b"\n", 0, fault)
        offsets, keys, done = offsets[: lines + 1], keys[: offsets[lines]], done + lines
        source, target = (keys >> 32).astype(np.int32), (keys & MAX_INDEX).astype(np.int32)
        if lines:
            yield LinkBlock(offsets, source, target, np.ones(len(keys), np.float32))
        if fault >= 0:
            token = files.decode(re.split(rb"[ \t\n]", text[fault:], maxsplit=1)[0])
            line = files.decode(text[text.rfind(b"\n", 0, fault) + 1 : text.index(b"\n", fault)])
            may_be_header = not done and token[0].isalpha() and " ↔ " not in line
            header = " If this line is a header row, remove it." if may_be_header else ""
            raise InputError(f"{name}, line {done + 1}: {quoted(token)} {why_no_link(token, line)}{header}")
