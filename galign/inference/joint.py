"""The blocked sampler of the default model, and its schedule."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import Pairs
from galign.inference.chunks import chunking
from galign.kernels.interface import Array
from galign.models.joint import JointModel
from galign.options import THRESHOLD, Training
from galign.progress import Progress

WARM_TOKENS = 250_000  # the soft sweeps see this much, so their memory does not grow with the corpus
_FULL_SWEEP_TOKENS = 3_000_000  # sampled sweeps are repeated until they have seen this much


class Sweep(NamedTuple):
    chunks: int  # it visits the first so many
    draws: int = 1
    soft: bool = False
    threshold: float | None = None


def schedule(tokens: int, warm: int, chunks: int, iterations: int | None) -> list[Sweep]:
    """Soft sweeps, sampled sweeps, and a read-out that keeps the probable links.

    Drawing single links from the start freezes the chain. A soft sweep spreads each token over many draws instead.
    """
    sampled = [Sweep(chunks)] * (iterations or min(max(_FULL_SWEEP_TOKENS // tokens, 1), 5))
    if warm == chunks:
        return [*[Sweep(warm, 64, soft=True)] * 3, *sampled, Sweep(chunks, 2, threshold=THRESHOLD)]
    # The rest of a large corpus should meet a model that has already learnt word order.
    return [*[Sweep(warm, 16, soft=True)] * 2, *[Sweep(warm)] * 2, *sampled, Sweep(chunks, threshold=THRESHOLD)]


def train(
    model: JointModel, pairs: Pairs, options: Training, progress: Progress, boosts: Sequence[np.ndarray] = ()
) -> None:
    """`boosts` are an encoder's factors for each pair."""
    backend, rng, tokens = model.backend, np.random.default_rng(options.seed), len(pairs.target.words)
    shuffled = rng.permutation(pairs.size)
    cut = max(pairs.size * WARM_TOKENS // tokens, 1) if tokens > 2 * WARM_TOKENS else pairs.size
    sizes = chunking(backend.device)
    rows = sizes.deal(pairs, shuffled[:cut], sizes.warm)
    warm = len(rows)
    rows += sizes.deal(pairs, shuffled[cut:], sizes.count(tokens - WARM_TOKENS))
    chunks = [
        backend.prepare(pairs.take(part), np.concatenate([boosts[n] for n in part]) if boosts else None)
        for part in rows
    ]
    sweeps = schedule(tokens, warm, len(chunks), options.iterations)

    links: list[Array | None] = [None] * len(chunks)
    progress.start("Training", sum(len(part) for sweep in sweeps for part in rows[: sweep.chunks]))
    for sweep in sweeps:
        scorer, jumps = (model.soft_scorer(), None) if sweep.soft else (model.scorer(), model.no_jumps())
        for k in rng.permutation(sweep.chunks):
            if links[k] is not None:
                backend.count(chunks[k], scorer, links[k], -1)  # a pair never sees its own links
            learnt = jumps if k < warm else None  # the warm sample is enough for so few parameters
            key = int(rng.integers(1 << 62))
            links[k] = backend.draw(chunks[k], scorer, key, sweep.draws, jumps=learnt, threshold=sweep.threshold)
            backend.count(chunks[k], scorer, links[k], 1)
            progress.advance(len(rows[k]))
        model.pairs.compact()
        if jumps:
            model.set_jumps(jumps)
