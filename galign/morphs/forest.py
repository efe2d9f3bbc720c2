"""A segmentation as binary trees over substrings. A substring is one node, split alike wherever it is used."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from galign.jit import inlined, jit, kernel

LONGEST = 100  # letters; a longer word stays whole, since its substrings grow with the square of its length
WHOLE = -1


class Substrings(NamedTuple):
    """Every distinct substring of the words, numbered by length. All arrays are [nodes]."""

    head: np.ndarray  # the node without its last letter
    tail: np.ndarray  # the node without its first letter
    letter: np.ndarray  # the node of its last letter
    length: np.ndarray


class Forest(NamedTuple):
    """The leaves in use are the morphs. All arrays are [nodes]."""

    left: np.ndarray  # WHOLE for a leaf, and for a node that is not in use
    right: np.ndarray
    times: np.ndarray  # occurrences, as a word or as a part of one

    def copy(self) -> "Forest":
        return Forest(*(array.copy() for array in self))


class Change(NamedTuple):
    """Room for the morphs that one occurrence of a node would gain (step > 0) and lose."""

    morphs: np.ndarray
    steps: np.ndarray


def new_change() -> Change:
    return Change(np.zeros(2 * LONGEST, np.int32), np.zeros(2 * LONGEST, np.int64))


def substrings(words: Sequence[str]) -> tuple[Substrings, np.ndarray]:
    """Also returns the node of each word. There must be a word, and none may be empty."""
    sizes = np.array([len(word) for word in words])
    ends = np.cumsum(sizes)
    text = np.frombuffer("".join(words).encode("utf-32-le", "surrogatepass"), np.uint32)
    alphabet, letters = np.unique(text, return_inverse=True)
    starts = np.arange(len(text))
    room = np.repeat(ends, sizes) - starts
    node = letters.copy()  # of the substring of the current length that starts at each position
    nothing, nodes = np.full(len(alphabet), WHOLE), len(alphabet)
    levels = [np.array([nothing, nothing, np.arange(nodes), np.ones(nodes)], np.int32)]
    for length in range(2, sizes.max() + 1):
        starts = starts[room[starts] >= length]
        keys = node[starts] * len(alphabet) + letters[starts + length - 1]
        _, first, number = np.unique(keys, return_index=True, return_inverse=True)
        at = starts[first]
        levels.append(np.array([node[at], node[at + 1], letters[at + length - 1], np.full(len(at), length)], np.int32))
        node[starts] = nodes + number
        nodes += len(at)
    return Substrings(*np.concatenate(levels, axis=1)), node[ends - sizes].astype(np.int32)


def unsplit(nodes: int, roots: np.ndarray, counts: Sequence[int]) -> Forest:
    forest = Forest(np.full(nodes, WHOLE, np.int32), np.full(nodes, WHOLE, np.int32), np.zeros(nodes, np.int64))
    forest.times[roots] = counts
    return forest


@kernel
def halves(strings: Substrings, node: int, cut: int) -> tuple[int, int]:
    """The nodes before and after letter `cut`. A cut of 0 leaves the node whole."""
    if cut == 0:
        return WHOLE, WHOLE
    left = right = node
    for _ in range(strings.length[node] - cut):
        left = strings.head[left]
    for _ in range(cut):
        right = strings.tail[right]
    return left, right


@kernel
def _leaves(forest: Forest, node: int, left: int, right: int, out: np.ndarray, at: int) -> int:
    """Write the morphs that the node has with these halves from `out[at]` on, in any order. Returns their end."""
    if left == WHOLE:
        out[at] = node
        return at + 1
    out[at], out[at + 1], end = left, right, at + 2
    while at < end:
        part = out[at]
        if forest.left[part] == WHOLE:
            at += 1
        else:
            out[at], out[end] = forest.left[part], forest.right[part]
            end += 1
    return end


@inlined
def add_step(change: Change, size: int, morph: int, step: int) -> int:
    """Add to the morph's step, or list it if it is not among the first `size`. Returns the new size."""
    for k in range(size):
        if change.morphs[k] == morph:
            change.steps[k] += step
            return size
    change.morphs[size], change.steps[size] = morph, step
    return size + 1


@kernel
def difference(before: Forest, now: Forest, node: int, left: int, right: int, change: Change) -> int:
    """Fill `change` with the node's morphs under these halves, less those it has in `before`. Returns its size."""
    lost = _leaves(before, node, before.left[node], before.right[node], change.morphs, 0)
    size = 0
    for k in range(_leaves(now, node, left, right, change.morphs, lost)):
        size = add_step(change, size, change.morphs[k], -1 if k < lost else 1)
    return size


@kernel
def _use(forest: Forest, left: int, right: int, times: int, stack: np.ndarray) -> None:
    stack[0], stack[1] = left, right
    depth = 0 if left == WHOLE else 2
    while depth:
        depth -= 1
        node = stack[depth]
        forest.times[node] += times
        if forest.left[node] != WHOLE:
            stack[depth], stack[depth + 1] = forest.left[node], forest.right[node]
            depth += 2
        if forest.times[node] == 0:
            forest.left[node] = forest.right[node] = WHOLE


@kernel
def resplit(forest: Forest, node: int, left: int, right: int, stack: np.ndarray) -> None:
    # The new halves come first, so that a part of both the old and the new ones keeps its split.
    _use(forest, left, right, forest.times[node], stack)
    _use(forest, forest.left[node], forest.right[node], -forest.times[node], stack)
    forest.left[node], forest.right[node] = left, right


@jit
def descendants(forest: Forest, roots: np.ndarray, letters: int) -> tuple[np.ndarray, np.ndarray]:
    """The nodes of each root's tree in preorder, flat, and their offsets. `letters` is the roots' total length."""
    nodes, offsets = np.empty(2 * letters, np.int32), np.zeros(len(roots) + 1, np.int64)
    stack, size = np.empty(LONGEST, np.int32), 0
    for k in range(len(roots)):
        stack[0], depth = roots[k], 1
        while depth:
            depth -= 1
            node = nodes[size] = stack[depth]
            size += 1
            if forest.left[node] != WHOLE:
                stack[depth], stack[depth + 1] = forest.right[node], forest.left[node]
                depth += 2
        offsets[k + 1] = size
    return nodes[:size], offsets
