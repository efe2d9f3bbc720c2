"""Word translation probabilities from link counts, and the lexical weights of phrase pairs."""

from collections.abc import Iterable

import numpy as np

from galign.jit import kernel
from galign.kernels.numba.table import HashCounts, find, pair_key
from galign.links.linked import LinkedBlock, link_tokens


@kernel
def _weigh(
    phrases: np.ndarray,
    links: np.ndarray,
    ends: np.ndarray,
    counts: np.ndarray,
    totals: np.ndarray,
    null: np.ndarray,
    weights: np.ndarray,
) -> None:
    """lex(x | y) is the product over x's words of the mean w(word | partner), or w(word | NULL) without a partner."""
    for n in range(len(links)):
        for side in range(2):
            weight = 1.0
            for k in range(links.shape[1]):
                if phrases[side, n, k] == ends[side]:
                    break
                total, partners = 0.0, 0
                for other in range(links.shape[1]):
                    i, j = (k, other) if side == 0 else (other, k)
                    if links[n, j] >> i & 1:
                        count = counts[find(counts, pair_key(phrases[0, n, i], phrases[1, n, j]))]
                        total, partners = total + count / totals[1 - side, phrases[1 - side, n, other]], partners + 1
                weight *= total / partners if partners else null[side, phrases[side, n, k]]
            weights[n, side] = weight


class WordTable:
    """Relative frequencies of links. An unlinked token counts as linked to NULL."""

    def __init__(self, blocks: Iterable[LinkedBlock], words: int) -> None:
        self.counts = HashCounts(1)
        linked, unlinked = np.zeros((2, 2, words), np.int64)
        for pairs, alignments in blocks:
            for links in alignments:
                tokens = link_tokens(pairs, links)
                for side, sentences in enumerate(pairs):
                    linked[side] += np.bincount(sentences.words[tokens[side]], minlength=words)
                    unlinked[side] += np.bincount(np.delete(sentences.words, tokens[side]), minlength=words)
                count_links(self.counts, pairs.source.words[tokens[0]], pairs.target.words[tokens[1]])
        self.totals, self.null = linked + unlinked, unlinked / unlinked.sum(1, keepdims=True).clip(min=1)

    def weights(self, phrases: np.ndarray, links: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """lex(source | target) and lex(target | source) [pairs, 2], for `phrases` [2, pairs, length]."""
        weights = np.empty((len(links), 2))
        _weigh(phrases, links, ends, self.counts.tables[0], self.totals, self.null, weights)
        return weights


def count_links(counts: HashCounts, source: np.ndarray, target: np.ndarray) -> None:
    """Add one for each pair of words. Repeats are summed first, so that the table grows only by what it needs."""
    keys, times = np.unique(source.astype(np.int64) << 32 | target, return_counts=True)
    counts.insert(0, keys >> 32, keys & 0xFFFFFFFF, times)
