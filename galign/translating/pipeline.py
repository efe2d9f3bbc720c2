"""From tokens to translations: hide instances, decode on all threads, and put the instances back."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from galign.corpus.monolingual import tokens_of
from galign.corpus.splitting import Splitting
from galign.runtime.streams import in_order
from galign.translating.candidates import Options
from galign.translating.categories import SOURCE, Categories, Hidden
from galign.translating.choices import LONGEST_PIECE, Search
from galign.translating.decoder import Batch, Models
from galign.translating.text import FULL_STOPS
from galign.translating.translation import Translation, read_off

_BATCH_TOKENS = 20_000  # whose phrase pairs are looked up together


class System(NamedTuple):
    """All that a translator is, but for its weights and the width of its search."""

    models: Models
    categories: Categories
    splitting: Splitting


def _cuts(tokens: list[str]) -> list[int]:
    """The bounds of pieces of at most LONGEST_PIECE tokens, which end with a sentence where they can."""
    cuts = [0]
    while (last := cuts[-1] + LONGEST_PIECE) < len(tokens):
        cuts.append(next((k for k in range(last, cuts[-1], -1) if tokens[k - 1] in FULL_STOPS), last))
    return [*cuts, len(tokens)] if tokens else cuts


class _Line(NamedTuple):
    tokens: list[str]
    hidden: Hidden
    instances: dict[int, list[str]]
    cuts: list[int]

    @classmethod
    def of(cls, tokens: list[str], categories: Categories) -> "_Line":
        """A tag is one token to the decoder, but its translation counts what stands between its spaces."""
        found, parts = list(categories.instances(tokens, SOURCE)), list(map(tokens_of, tokens))
        hidden, places = Hidden.of(tokens, found), [0, *itertools.accumulate(map(len, parts))]
        instances = {places[k]: each for k, each in enumerate(parts) if len(each) > 1}
        instances |= {places[each.start]: categories.translation(each) for each in found}
        hidden = hidden._replace(starts=[places[k] for k in hidden.starts])
        return cls([part for each in parts for part in each], hidden, instances, _cuts(hidden.tokens))


def _batches(lines: Iterable[_Line]) -> Iterator[list[_Line]]:
    batch, size = [], 0
    for line in lines:
        batch.append(line)
        if (size := size + len(line.tokens) + 1) >= _BATCH_TOKENS:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def translations(
    system: System, sentences: Iterable[list[str]], weights: np.ndarray, width: Search, wanted: int, threads: int
) -> Iterator[list[Translation]]:
    """Up to `wanted` for each sentence. One that is cut into pieces gets one."""

    def prepared() -> Iterator[tuple[_Line, Batch, Options, int]]:
        for lines in _batches(_Line.of(tokens, system.categories) for tokens in sentences):
            pieces = [line.hidden.tokens[a:b] for line in lines for a, b in itertools.pairwise(line.cuts)]
            batch, first = Batch(system.models, pieces), 0
            options = batch.options(weights, width)
            for line in lines:
                yield line, batch, options, first
                first += len(line.cuts) - 1

    def translated(task: tuple[_Line, Batch, Options, int]) -> list[Translation]:
        (tokens, hidden, instances, cuts), batch, options, first = task
        most = wanted if len(cuts) == 2 else 1
        found = [(cut, batch.decode(first + k, options, weights, width, most)) for k, cut in enumerate(cuts[:-1])]
        ranks = range(len(found[0][1].scores) if found else 1)
        return [
            read_off(tokens, hidden, instances, [(*each, rank) for each in found], options, batch.spell)
            for rank in ranks
        ]

    return in_order(translated, prepared(), threads)
