"""The collapsed and the explicit Gibbs sampler, sweep by sweep from the same first links, in the forward direction."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

import numpy as np

from bench.measure import header, row
from bench.sweeps import read_corpus
from galign.corpus.numbering import Corpus
from galign.inference.ibm import DirectionTrainer
from galign.inference.training_links import TrainingLinks
from galign.kernels.interface import DISTORTION_BINS, MAX_DISTORTION, NULL
from galign.kernels.select import select
from galign.links.evaluate import score_links
from galign.links.gold import read_gold
from galign.models import ibm, ibm2, storage
from galign.options import Init, Training
from galign.registry import SAMPLERS
from galign.runtime.job import Job, Observer


def _log_rising(start: float, counts: np.ndarray) -> float:
    """The sum of log Γ(start + n) - log Γ(start)."""
    values, times = np.unique(counts, return_counts=True)
    return float(np.dot(times, [math.lgamma(start + n) - math.lgamma(start) for n in values]))


def _log_draws(rows: np.ndarray, outcomes: np.ndarray, size: int, prior: float) -> float:
    """Of outcomes under a symmetric Dirichlet prior for each row, as in (18) of Östling and Tiedemann (2016)."""
    cells = np.unique(rows.astype(np.int64) * size + outcomes, return_counts=True)[1]
    return _log_rising(prior, cells) - _log_rising(size * prior, np.bincount(rows))


def log_joint(corpus: Corpus, model: str, links: np.ndarray) -> float:
    """log P(target, links | source) with the parameters integrated out. links: [target tokens], i or NULL."""
    source, target = corpus.pairs
    pair = np.repeat(np.arange(corpus.pairs.size), target.lengths)
    I, J, j = source.lengths[pair], target.lengths[pair], np.arange(len(links)) - target.offsets[pair]
    given = np.where(links == NULL, len(corpus.source), source.words[source.offsets[pair] + links])
    words = _log_draws(given, target.words, len(corpus.target), ibm.THETA)
    if model == "ibm1":
        return words - float(np.log(I + 1).sum())
    centre, far = (j + 1) * I // J - 1, MAX_DISTORTION
    r = np.where(links == NULL, far + 1, np.clip(links - centre, -far, far))
    sharing = np.select([r == -far, r == far], [centre - far + 1, I - centre - far], 1)
    return words + _log_draws(0 * r, r + far, DISTORTION_BINS, ibm2.PHI) - float(np.log(sharing).sum())


class Trace(Observer):
    """For each of the `shown` sweeps: the log joint probability a token, the links changed in percent, and AER."""

    def __init__(self, corpus: Corpus, gold: Path, model: str, shown: list[int]) -> None:
        self.corpus, self.gold, self.model, self.shown = corpus, read_gold(gold), model, shown
        self.rows: list[tuple[float, float, float]] = []
        self.done, self.links = 0, np.zeros(0, np.int64)

    def sweep(
        self, stage: str, k: int | None, likelihood: Callable[[], float], links: Callable[[], TrainingLinks]
    ) -> None:
        self.done += stage.endswith("gibbs")
        if not stage.endswith("gibbs") or not {self.done, self.done + 1} & set(self.shown):
            return
        found, target, before = links(), self.corpus.pairs.target, self.links
        self.links = np.full(len(target.words), NULL)
        self.links[target.offsets[found.pair] + found.generated] = found.given
        if self.done in self.shown:
            joint = log_joint(self.corpus, self.model, self.links) / len(self.links)
            aer = score_links(self.gold, found.block(0, self.corpus.kept).to_lists()[: self.gold.lines]).aer
            self.rows.append((joint, 100 * float(np.mean(self.links != before)), aer))


def traced(corpus: Corpus, gold: Path, shown: list[int], **choices: Any) -> list[tuple[float, float, float]]:
    options = Training(iterations=shown[-1], **choices)
    model = storage.create((corpus.source, corpus.target), select("cpu", "numba", 1), options.settings())
    assert isinstance(model, ibm.IbmModel)
    trace = Trace(corpus, gold, options.model, shown)
    DirectionTrainer(model, 0, corpus.pairs, options, Job(observer=trace)).sample()
    return trace.rows


def main(folders: list[Path], shown: list[int], init: Init, seed: int) -> None:
    header(["corpus", "start", "model", "sweep", "log joint probability a token", "links changed, %", "AER"])
    for folder in folders:
        corpus, gold = read_corpus(folder), folder / "gold.txt"
        for model in ("ibm1", "ibm2"):
            both = [traced(corpus, gold, shown, model=model, inference=how, init=init, seed=seed) for how in SAMPLERS]
            for sweep, *samplers in zip(shown, *both, strict=True):
                measures = zip(zip(*samplers, strict=True), (2, 1, 1), strict=True)
                cells = (f"{a:.{places}f} / {b:.{places}f}" for (a, b), places in measures)
                row(folder.name, init, model, sweep, *cells)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=f"{__doc__} Cells give collapsed / explicit.")
    parser.add_argument("folders", nargs="+", type=Path, help="each with src.txt, tgt.txt and gold.txt")
    parser.add_argument("--sweeps", nargs="+", type=int, default=[2, 10, 100, 1000], help="those to print, from 2")
    parser.add_argument("--init", choices=get_args(Init), default="em")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if min(arguments.sweeps) < 2:
        parser.error("--sweeps start at 2, since each is compared with the one before")
    main(arguments.folders, sorted(set(arguments.sweeps)), arguments.init, arguments.seed)
