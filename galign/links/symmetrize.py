"""One alignment from the two directions' links. The heuristics give the links of atools, or of Moses's symal.

A token is free while no accepted link uses it. Each acceptance takes effect at once, so the order of links matters.
"""

from typing import NamedTuple, get_args

import numpy as np

from galign.errors import OptionError
from galign.jit import inner, kernel
from galign.links.block import LinkBlock
from galign.links.methods import Heuristic

# Bits that say which directions hold a link.
_FORWARD, _REVERSE, _BOTH = 1, 2, 3
# How many of a link's two tokens must be free in the final step. Three is never met.
_FINAL_FREE = {"grow-diag": 3, "grow-diag-final": 1, "grow-diag-final-and": 2}
# The (source, target) steps to a link's neighbours, in the order in which symal tries them.
_MOSES_STEPS = ((0, -1), (-1, 0), (0, 1), (1, 0), (-1, -1), (1, -1), (-1, 1), (1, 1))


@kernel
def _merge(forward: LinkBlock, reverse: LinkBlock, union: LinkBlock, origin: np.ndarray) -> None:
    count = 0
    for line in range(len(union.offsets) - 1):
        f, f_stop = forward.offsets[line], forward.offsets[line + 1]
        r, r_stop = reverse.offsets[line], reverse.offsets[line + 1]
        while f < f_stop or r < r_stop:
            if f == f_stop or r == r_stop:
                order = 1 if f == f_stop else -1
            elif forward.source[f] != reverse.source[r]:
                order = forward.source[f] - reverse.source[r]
            else:
                order = forward.target[f] - reverse.target[r]
            directions, total = 0, 0.0
            if order <= 0:
                union.source[count], union.target[count] = forward.source[f], forward.target[f]
                directions, total, f = directions | _FORWARD, total + forward.probability[f], f + 1
            if order >= 0:
                union.source[count], union.target[count] = reverse.source[r], reverse.target[r]
                directions, total, r = directions | _REVERSE, total + reverse.probability[r], r + 1
            origin[count], union.probability[count] = directions, total / 2 if order == 0 else total
            count += 1
        union.offsets[line + 1] = count


def _union(forward: LinkBlock, reverse: LinkBlock) -> tuple[LinkBlock, np.ndarray]:
    """The links of either direction, and the direction bits of each."""
    size = len(forward.source) + len(reverse.source)
    offsets, origin = np.zeros(forward.lines + 1, np.int64), np.empty(size, np.uint8)
    union = LinkBlock(offsets, np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size, np.float32))
    _merge(forward, reverse, union, origin)
    return union.part(0, union.lines), origin[: offsets[-1]]


class _Growth(NamedTuple):
    union: LinkBlock
    accepted: np.ndarray  # [links] bool
    tokens: np.ndarray  # [2, links], a small number for each link's source token and target token
    used_on: np.ndarray  # [2, tokens], the last line that used the token, which saves clearing it between lines
    order: np.ndarray  # [links], in which they are visited


@inner
def _free(growth: _Growth, line: int, link: int) -> int:
    """How many of the link's two tokens are free."""
    return (growth.used_on[0, growth.tokens[0, link]] != line) + (growth.used_on[1, growth.tokens[1, link]] != line)


@inner
def _accept(growth: _Growth, line: int, link: int) -> None:
    growth.accepted[link] = True
    growth.used_on[0, growth.tokens[0, link]] = growth.used_on[1, growth.tokens[1, link]] = line


@inner
def _around(union: LinkBlock, line: int, link: int) -> tuple[int, int]:
    """Links are sorted by source, so the 8 neighbours lie in one run around this link."""
    start = stop = link
    while start > union.offsets[line] and union.source[link] - union.source[start - 1] <= 1:
        start -= 1
    while stop < union.offsets[line + 1] and union.source[stop] - union.source[link] <= 1:
        stop += 1
    return start, stop


@inner
def _join_accepted(growth: _Growth, line: int, link: int) -> bool:
    """A step of atools: accept this link if it has a free token and an accepted neighbour."""
    if _free(growth, line, link):
        start, stop = _around(growth.union, line, link)
        for other in range(start, stop):
            if growth.accepted[other] and -1 <= growth.union.target[other] - growth.union.target[link] <= 1:
                _accept(growth, line, link)
                return True
    return False


@inner
def _spread(growth: _Growth, line: int, link: int) -> bool:
    """A step of symal: if this link is accepted, accept its neighbours that have a free token."""
    union, grown = growth.union, False
    if growth.accepted[link]:
        start, stop = _around(union, line, link)
        for di, dj in _MOSES_STEPS:
            for other in range(start, stop):
                there = (
                    union.source[other] - union.source[link] == di and union.target[other] - union.target[link] == dj
                )
                if there and _free(growth, line, other):
                    _accept(growth, line, other)
                    grown = True
    return grown


@kernel
def _grow(growth: _Growth, origin: np.ndarray, final_free: int, moses: bool) -> None:
    """Extend `accepted` from the intersection."""
    offsets = growth.union.offsets
    for line in range(len(offsets) - 1):
        links = growth.order[offsets[line] : offsets[line + 1]]
        for link in links:
            if growth.accepted[link]:
                _accept(growth, line, link)
        grown = True
        while grown:
            grown = False
            for link in links:
                grown |= _spread(growth, line, link) if moses else _join_accepted(growth, line, link)
        for direction in (_FORWARD, _REVERSE):
            for link in links:
                if origin[link] == direction and _free(growth, line, link) >= final_free:
                    _accept(growth, line, link)


def _token_numbers(union: LinkBlock) -> np.ndarray:
    """[2, links]: the indices, or their ranks where one is too large to index a table."""
    tokens = np.stack([union.source, union.target])
    if tokens.max(initial=0) < 1 << 16:
        return tokens
    return np.unique(tokens, return_inverse=True)[1].reshape(tokens.shape).astype(np.int32)


def _by_target(block: LinkBlock) -> np.ndarray:
    """The order that sorts each line's links by (target, source)."""
    line = np.repeat(np.arange(block.lines, dtype=np.int64), np.diff(block.offsets))
    return np.argsort(line << 32 | block.target, kind="stable")


def symmetrize(forward: LinkBlock, reverse: LinkBlock, method: str, moses: bool = False) -> LinkBlock:
    """Merge two blocks of the same lines, both with the source index first.

    A link keeps its probability. One that both directions hold gets their mean, except under `forward` and `reverse`.
    With `moses`, the heuristics that grow visit links as symal does.
    """
    if method not in get_args(Heuristic):
        raise OptionError(f"{method!r} is not a symmetrisation method. Choose from {', '.join(get_args(Heuristic))}.")
    if forward.lines != reverse.lines:
        raise ValueError(f"The forward block has {forward.lines} lines but the reverse block has {reverse.lines}.")
    if method in ("forward", "reverse"):
        return forward if method == "forward" else reverse
    union, origin = _union(forward, reverse)
    if method == "union":
        return union
    accepted = origin == _BOTH
    if method != "intersect":
        tokens = _token_numbers(union)
        used_on = np.full((2, tokens.max(initial=0) + 1), -1, np.int64)
        order = _by_target(union) if moses else np.arange(len(origin))
        _grow(_Growth(union, accepted, tokens, used_on, order), origin, _FINAL_FREE[method], moses)
    return union.select(accepted)
