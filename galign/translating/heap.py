"""A priority queue for kernels, in an array of ENTRY. The highest priority is at 0."""

import numpy as np

from galign.jit import inlined, inner

ENTRY = np.dtype([("priority", np.float64), ("item", np.int64)])


@inlined
def place(heap: np.ndarray, at: int, priority: float, item: int) -> None:
    heap[at].priority, heap[at].item = priority, item


@inner
def sink(heap: np.ndarray, size: int, at: int, priority: float, item: int) -> None:
    """Replace the entry at `at`."""
    while 2 * at + 1 < size:
        child = 2 * at + 1 + (heap[min(2 * at + 2, size - 1)].priority > heap[2 * at + 1].priority)
        if heap[child].priority <= priority:
            break
        place(heap, at, heap[child].priority, heap[child].item)
        at = child
    place(heap, at, priority, item)


@inner
def arrange(heap: np.ndarray, size: int) -> None:
    for at in range(size // 2 - 1, -1, -1):
        sink(heap, size, at, heap[at].priority, heap[at].item)


@inlined
def drop_top(heap: np.ndarray, size: int) -> int:
    """Returns the new size."""
    sink(heap, size - 1, np.int64(0), heap[size - 1].priority, heap[size - 1].item)
    return size - 1


@inner
def push(heap: np.ndarray, size: int, priority: float, item: int) -> int:
    """Returns the new size."""
    at = size
    while at and heap[(at - 1) // 2].priority < priority:
        place(heap, at, heap[(at - 1) // 2].priority, heap[(at - 1) // 2].item)
        at = (at - 1) // 2
    place(heap, at, priority, item)
    return size + 1
