"""Running tasks side by side. Kernels release the GIL, so ordinary threads serve."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Result = TypeVar("Result")


def on_threads(tasks: Sequence[Callable[[], Result]], threads: int) -> list[Result]:
    """The tasks' results, in order."""
    if min(threads, len(tasks)) <= 1:
        return [task() for task in tasks]
    with ThreadPoolExecutor(threads, "galign") as pool:
        return list(pool.map(lambda task: task(), tasks))
