"""One alignment from the two directions' links. The heuristics give the same links as fast_align's atools.

A token is free while no accepted link uses it. Each acceptance takes effect at once, so the order of links matters.
"""

from typing import get_args

import numpy as np

from galign.errors import OptionError
from galign.jit import inner, kernel
from galign.links.block import LinkBlock
from galign.links.methods import Heuristic

# Bits that say which directions hold a link.
_FORWARD, _REVERSE, _BOTH = 1, 2, 3
# How many of a link's two tokens must be free in the final step. Three is never met.
_FINAL_FREE = {"grow-diag": 3, "grow-diag-final": 1, "grow-diag-final-and": 2}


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


@inner
def _touches_accepted(union: LinkBlock, accepted: np.ndarray, line: int, link: int) -> bool:
    # Links are sorted by source, so the 8 neighbours lie in one run around this link.
    other = link
    while other > union.offsets[line] and union.source[link] - union.source[other - 1] <= 1:
        other -= 1
    while other < union.offsets[line + 1] and union.source[other] - union.source[link] <= 1:
        if accepted[other] and -1 <= union.target[other] - union.target[link] <= 1:
            return True
        other += 1
    return False


@kernel
def _grow(
    union: LinkBlock, origin: np.ndarray, final_free: int, tokens: np.ndarray, used_on: np.ndarray, accepted: np.ndarray
) -> None:
    """Extend `accepted` from the intersection.

    tokens:  [2, links], a small number for each link's source token and target token.
    used_on: [2, tokens], the last line that used the token, which saves clearing it between lines.
    """
    for line in range(len(union.offsets) - 1):
        links = range(union.offsets[line], union.offsets[line + 1])
        for link in links:
            if accepted[link]:
                used_on[0, tokens[0, link]] = used_on[1, tokens[1, link]] = line
        grown = True
        while grown:
            grown = False
            for link in links:
                i, j = tokens[0, link], tokens[1, link]
                if (used_on[0, i] != line or used_on[1, j] != line) and _touches_accepted(union, accepted, line, link):
                    accepted[link] = grown = True
                    used_on[0, i] = used_on[1, j] = line
        for direction in (_FORWARD, _REVERSE):
            for link in links:
                i, j = tokens[0, link], tokens[1, link]
                if origin[link] == direction and (used_on[0, i] != line) + (used_on[1, j] != line) >= final_free:
                    accepted[link] = True
                    used_on[0, i] = used_on[1, j] = line


def _token_numbers(union: LinkBlock) -> np.ndarray:
    """[2, links]: the indices, or their ranks where one is too large to index a table."""
    tokens = np.stack([union.source, union.target])
    if tokens.max(initial=0) < 1 << 16:
        return tokens
    return np.unique(tokens, return_inverse=True)[1].reshape(tokens.shape).astype(np.int32)


def symmetrize(forward: LinkBlock, reverse: LinkBlock, method: str) -> LinkBlock:
    """Merge two blocks of the same lines, both with the source index first.

    A link keeps its probability. One that both directions hold gets their mean, except under `forward` and `reverse`.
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
        _grow(union, origin, _FINAL_FREE[method], tokens, used_on, accepted)
    return union.select(accepted)
