"""eflomal's priors: counts of linked words, jumps and fertilities, and the tab-separated file that holds them."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from galign.compat.eflomal_text import Respaced
from galign.corpus.bitext import Bitext
from galign.corpus.folding import fold
from galign.corpus.sentences import Pairs
from galign.errors import InputError, warn
from galign.files import FilePath
from galign.kernels.interface import UNIT
from galign.links.block import LinkBlock
from galign.links.linked import LinkedCorpus, link_tokens
from galign.links.pharaoh import quoted
from galign.progress import Progress
from galign.sequential.hmm_fertility.counts import FERTILITIES
from galign.sequential.hmm_fertility.model import REACH, Counts, Stems

NULL_WORD = "<NULL>"
_MOST = 1e10  # of one entry: counts are held in 64-bit fixed point
_MOST_IN_ALL = 2e11  # of the entries of one kind, whose sums are held likewise


def _fertility(text: str) -> int:
    if (fertility := int(text)) < 0:
        raise ValueError
    return fertility


# In the order in which they are written: the fields between a line's kind and its count.
_KINDS: dict[str, tuple[Any, ...]] = {
    "LEX": (str, str),
    "FERF": (str, _fertility),
    "FERR": (str, _fertility),
    "HMMF": (int,),
    "HMMR": (int,),
}


class Priors(NamedTuple):
    """Counters. A name that ends in f belongs to the forward direction, and one in r to the reverse."""

    lex: Any  # by (source word, target word)
    hmmf: Any  # by jump over source positions
    hmmr: Any
    ferf: Any  # by (source word, fertility)
    ferr: Any

    @classmethod
    def empty(cls) -> "Priors":
        return cls(*(Counter() for _ in cls._fields))


def _tally(first: np.ndarray, second: np.ndarray) -> Iterator[tuple[int, int, int]]:
    """Each distinct pair of ids, and how often it occurs."""
    keys, counts = np.unique(first.astype(np.int64) << 32 | second, return_counts=True)
    return zip((keys >> 32).tolist(), (keys & 0xFFFFFFFF).tolist(), counts.tolist(), strict=True)


def _jumps(pairs: Pairs, links: LinkBlock, k: int) -> dict[int, int]:
    """From -1 to the sentence's length. A token with several links is entered at the first and left at the last."""
    tokens = link_tokens(pairs, links)
    order = np.argsort(tokens[1 - k], kind="stable")
    given, linked = links[1 + k][order], np.diff(links.offsets) > 0
    before, last = np.roll(given, 1), np.full(links.lines, -1)
    before[links.offsets[:-1][linked]], last[linked] = -1, given[links.offsets[1:][linked] - 1]
    entered = np.diff(tokens[1 - k, order], prepend=-1) > 0
    jumps, counts = np.unique(np.append((given - before)[entered], pairs[k].lengths - last), return_counts=True)
    return dict(zip(jumps.tolist(), counts.tolist(), strict=True))


def count_priors(bitext: Bitext, forward: FilePath, reverse: FilePath, reversed_: bool = False) -> Priors:
    """Words keep their case. `reversed_` counts words from the reverse links, and exchanges the f and r tables."""
    corpus, priors = LinkedCorpus(Respaced(bitext), [forward, reverse], None, Progress()), Priors.empty()
    words = corpus.words
    for pairs, links in corpus.blocks():
        source, target = link_tokens(pairs, links[reversed_])
        for e, f, count in _tally(pairs.source.words[source], pairs.target.words[target]):
            priors.lex[words[0][e], words[1][f]] += count
        for k, (jumps, fertilities) in enumerate([(priors.hmmf, priors.ferf), (priors.hmmr, priors.ferr)]):
            jumps.update(_jumps(pairs, links[k], k))
            tokens, fertility = np.unique(link_tokens(pairs, links[k])[k], return_counts=True)
            for e, phi, count in _tally(pairs[k].words[tokens], fertility):
                fertilities[words[k][e], phi] += count
    return Priors(priors.lex, priors.hmmr, priors.hmmf, priors.ferr, priors.ferf) if reversed_ else priors


def format_priors(priors: Priors) -> Iterator[str]:
    for kind in _KINDS:
        for key, count in sorted(getattr(priors, kind.lower()).items()):
            fields = "\t".join(map(str, key)) if isinstance(key, tuple) else key
            yield f"{kind}\t{fields}\t{count:.15g}\n"


def parse_priors(lines: Iterable[str], name: str) -> Priors:
    """Equal entries add up, so files can be joined. No word holds a space, so any space separates fields."""
    priors, totals = Priors.empty(), dict.fromkeys(_KINDS, 0.0)
    for number, line in enumerate(lines, 1):
        if not (fields := line.split()):
            continue
        try:
            key = tuple(parse(field) for parse, field in zip(_KINDS[fields[0]], fields[1:-1], strict=True))
            count = float(fields[-1])
        except (KeyError, ValueError):
            count = math.nan
        if not 0 <= count <= _MOST:
            raise InputError(
                f"{name}, line {number}: {quoted(line)} is not a prior. Write `LEX source target N`, "
                f"`FERF word fertility N` or `HMMF jump N` (FERR and HMMR in reverse), with N from 0 to {_MOST:g}."
            )
        totals[fields[0]] += count
        if totals[fields[0]] > _MOST_IN_ALL:
            raise InputError(
                f"{name}, line {number}: the {fields[0]} counts add up to over {_MOST_IN_ALL:g}. Scale them down."
            )
        getattr(priors, fields[0].lower())[key if len(key) > 1 else key[0]] += count
    if not any(priors):
        warn(f"{name} holds no priors, so the corpus is aligned without any. Check the run that wrote it.")
    return priors


def _fixed_point(counts: Counter[Any]) -> np.ndarray:
    return (np.array(list(counts.values()), np.float64) * UNIT).round().astype(np.int64)


def _classes(stems: Stems, words: list[str]) -> np.ndarray:
    """`len(stems)` for a word that the corpus lacks, and one more for NULL."""
    null = np.array([word == NULL_WORD for word in words], bool)
    return np.where(null, len(stems) + 1, stems.find([fold(word) for word in words])).astype(np.int32)


def as_counts(priors: Priors, stems: Sequence[Stems], k: int) -> Counts:
    """Direction k's prior, over the stems of a corpus. Entries for other words are dropped."""
    E, F = len(stems[k]), len(stems[1 - k])
    prior, counts = Counts.empty(E, F), _fixed_point(priors.lex)
    e, f = (_classes(stems[side], [key[side] for key in priors.lex]) for side in (k, 1 - k))
    linked, unlinked = (e < E) & (f < F), (e > E) & (f < F)
    np.add.at(prior.unlinked, f[unlinked], counts[unlinked])

    jumps, fertilities = (priors.hmmr, priors.ferr) if k else (priors.hmmf, priors.ferf)
    np.add.at(prior.jumps, np.array([REACH + min(max(m, -REACH), REACH) for m in jumps], int), _fixed_point(jumps))
    words = _classes(stems[k], [word for word, _ in fertilities])
    phi, known = np.array([min(phi, FERTILITIES - 1) for _, phi in fertilities], int), words < E
    np.add.at(prior.fertility, (words[known], phi[known]), _fixed_point(fertilities)[known])
    return prior._replace(given=e[linked], generated=f[linked], links=counts[linked])
