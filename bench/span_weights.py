"""Makes the weights with which `galign project` chooses a stretch, from gold links whose licences allow commercial use.

No tags or labels are read. Names, runs of content words and clauses are drawn from each side of the gold lines, and the
right place of each is the stretch between its first and last sure link.
"""

import argparse
import itertools
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import galign
from bench.classifier import gold_inside
from bench.measure import sides
from galign.corpus.token_blocks import Span
from galign.links.block import Link
from galign.options import MAX_LENGTH
from galign.projection import stretches
from galign.projection.labels import SpannedTask
from galign.projection.words import Pair, Words

SETS = {"en-cs": (" ", " "), "ja-en": ("", " ")}  # what stands between each side's words in raw text
_LINES, _LONGEST_RUN, _RUNS, _CLAUSE_SHARE = 1000, 6, 2, 0.3
_PENALTY = 0.5  # on half the weights' squared length


class Choice(NamedTuple):
    features: np.ndarray  # [candidates, weights]
    right: np.ndarray  # [candidates]


def _units(words: Words, tokens: Sequence[str], space: str) -> list[Span]:
    """Those of each of the gold's tokens."""
    ends = itertools.accumulate(len(token + space) for token in tokens)
    return [words.within(end - len(token + space), end - len(space)) for token, end in zip(tokens, ends, strict=True)]


def _drawn(words: Words, units: Sequence[Span], rng: np.random.Generator) -> set[Span]:
    """Stretches of tokens such as people mark."""
    size, is_sign = len(units), [a == b or words.is_sign[a] for a, b in units]
    is_name = [*(0 < a < b and words.upper[a] for a, b in units), False]
    is_content = [is_name[k] or words.is_content[a:b].any() for k, (a, b) in enumerate(units)]
    runs = [(i, j) for i in range(size) for j in range(i + 1, min(size, i + _LONGEST_RUN) + 1)]
    runs = [(i, j) for i, j in runs if is_content[i] and is_content[j - 1] and not any(is_sign[i:j])]
    found = {(i, j) for i, j in runs if all(is_name[i:j]) and not (is_name[i - 1] or is_name[j])}
    if runs:
        odds = np.array([0.6 ** (j - i) for i, j in runs])
        found.update(runs[k] for k in rng.choice(len(runs), _RUNS, p=odds / odds.sum()))
    signs = [-1, *np.flatnonzero(is_sign).tolist(), size]
    clauses = [(a + 1, b) for a, b in itertools.pairwise(signs) if 2 < b - a <= size]
    if clauses and rng.random() < _CLAUSE_SHARE:
        found.add(clauses[rng.integers(len(clauses))])
    return found


def _choices(
    pair: Pair, units: Sequence[list[Span]], sure: list[Link], possible: list[Link], rng: np.random.Generator
) -> Iterator[Choice]:
    """For the stretches that the gold gives a clean place, or none at all."""
    for first, last in sorted(_drawn(pair.source, units[0], rng)):
        own, wanted = {j for i, j in sure if first <= i < last}, None
        if own:
            is_clean = all(j in own for _, j in sure if min(own) <= j <= max(own))
            if not (is_clean and {first, last - 1} <= {i for i, _ in sure}):
                continue
            wanted = units[1][min(own)][0], units[1][max(own)][1]
        elif any(first <= i < last for i, _ in possible):
            continue
        places, found = stretches.features(pair, (units[0][first][0], units[0][last - 1][1]), (0, pair.target.size))
        if wanted in places:
            features = np.array([found[name] for name in stretches.WEIGHTS]).T
            yield Choice(features, np.array([place == wanted for place in places]))


def choices(folder: Path, way: int, rng: np.random.Generator) -> Iterator[Choice]:
    """With `way` -1, the sides are swapped."""
    gold, spaces = gold_inside(folder), SETS[folder.name][::way]
    lines = [[side.split(" ") for side in pair[::way]] for pair in galign.read(*sides(folder))]
    pairs = [(spaces[0].join(source), spaces[1].join(target)) for source, target in lines]
    sure, possible = defaultdict[int, list[Link]](list), defaultdict[int, list[Link]](list)
    for by_line, links in (sure, gold.sure), (possible, gold.possible):
        for n, i, j in links:
            by_line[n].append((i, j) if way > 0 else (j, i))
    tasks = [SpannedTask(n, *pair, [], "") for n, pair in enumerate(pairs[: min(gold.lines, _LINES)])]
    for n, pair in enumerate(galign.fit(pairs, tokenize=True)._aligner(pairs, MAX_LENGTH).pairs(tasks)):
        if pair:
            units = list(map(_units, (pair.source, pair.target), lines[n], spaces))
            yield from _choices(pair, units, sure[n], possible[n], rng)


def fitted(examples: Sequence[Choice]) -> dict[str, float]:
    """The weights that make the right candidates likeliest, by Newton's method with bounded steps."""
    x, right = map(np.concatenate, zip(*examples, strict=True))
    sizes = [len(each.right) for each in examples]
    starts, weights = np.cumsum([0, *sizes[:-1]]), np.zeros(x.shape[1])
    for _ in range(20):
        odds = np.exp((scores := x @ weights) - np.repeat(np.maximum.reduceat(scores, starts), sizes))
        p = odds / np.repeat(np.add.reduceat(odds, starts), sizes)
        means = np.add.reduceat(x * p[:, None], starts)
        curvature = x.T @ (x * p[:, None]) - means.T @ means + _PENALTY * np.eye(len(weights))
        step = np.linalg.solve(curvature, x.T @ (p - right) + _PENALTY * weights)
        weights -= step / max(1, np.abs(step).max())
    return dict(zip(stretches.WEIGHTS, weights.round(1).tolist(), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"the folder that holds {' and '.join(SETS)}")
    data, rng = parser.parse_args().data, np.random.default_rng(0)
    warnings.simplefilter("ignore", galign.GalignWarning)
    examples = [each for name in SETS for way in (1, -1) for each in choices(data / name, way, rng)]
    print(f"From {len(examples):,} stretches:", fitted(examples))


if __name__ == "__main__":
    main()
