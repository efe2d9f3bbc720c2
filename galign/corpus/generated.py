"""Made-up parallel text whose links are known, for checks and benchmarks that have no real corpus."""

import itertools
from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import offsets_of


class Generated(NamedTuple):
    pairs: list[tuple[str, str]]
    links: list[list[tuple[int, int]]]


def generate(pairs: int, mean_length: float = 22, seed: int = 0) -> Generated:
    """Zipf-distributed words in unrelated spellings. A translation swaps some neighbours and drops a tenth."""
    rng, types = np.random.default_rng(seed), int(3 * (pairs * mean_length) ** 0.55)
    spellings = [rng.integers(first, first + 13, (types, 7), np.uint8).view("S7")[:, 0].astype(str) for first in b"an"]
    lengths = 2 + rng.gamma(3, (mean_length - 2) / 3, pairs).astype(np.int64)
    offsets, line = offsets_of(lengths), np.repeat(np.arange(pairs), lengths)
    words = (np.exp(rng.uniform(np.log(3), np.log(types + 2), len(line))) - 3).astype(np.int64)
    position = np.arange(len(line)) - offsets[line]
    order = np.lexsort([position + 1.5 * (rng.random(len(line)) < 0.15), line])
    order = order[(rng.random(len(line)) > 0.1) | (position[order] == 0)]
    target_offsets = np.searchsorted(line[order], np.arange(pairs + 1))

    def rows(values: np.ndarray, bounds: np.ndarray) -> list[list]:
        return [values[start:stop].tolist() for start, stop in itertools.pairwise(bounds.tolist())]

    source, target = rows(spellings[0][words], offsets), rows(spellings[1][words[order]], target_offsets)
    return Generated(
        [(" ".join(e), " ".join(f)) for e, f in zip(source, target, strict=True)],
        [sorted((i, j) for j, i in enumerate(row)) for row in rows(position[order], target_offsets)],
    )
