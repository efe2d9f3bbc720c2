"""What the replaced tools take from the environment."""

import os


def omp_threads() -> int | None:
    """OMP_NUM_THREADS, or None where it sets no single number."""
    threads = os.environ.get("OMP_NUM_THREADS", "")
    return int(threads) if threads.isdecimal() and int(threads) else None
