"""BLEU on word ids, for tuning (Papineni et al. 2002). It is sacrebleu's, with no tokeniser and effective order.

    BLEU = 100 min(1, e^(1 - r / c)) (p_1 p_2 p_3 p_4)^(1/4)

c and r are the lengths of all translations and references, and p_n the share of n-grams that the reference has too.
A sentence's *tally* is its matches of each length, then its n-grams of each length.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from galign.corpus.vocabulary import number
from galign.jit import kernel

ORDER = 4


@kernel
def bleu(total: np.ndarray, reference_words: int) -> float:
    """Of summed tallies. The k-th length with no match counts 1 / 2^k of one; a length with no n-gram is left out."""
    product, stand_in, lengths = 1.0, 1.0, 0
    for n in range(ORDER):
        if total[ORDER + n]:
            stand_in /= 1 if total[n] else 2
            product, lengths = product * (total[n] if total[n] else stand_in) / total[ORDER + n], lengths + 1
    if not total[0]:
        return 0.0
    return 100 * np.exp(np.log(product) / lengths + min(1 - reference_words / total[ORDER], 0.0))


@kernel
def _tally(words: np.ndarray, lengths: np.ndarray, reference: np.ndarray, taken: np.ndarray, out: np.ndarray) -> None:
    """Bit n of `taken[j]` says that the reference's gram of n + 1 words at j has been matched."""
    for row in range(len(lengths)):
        for j in range(len(reference)):
            taken[j] = 0
        for i in range(lengths[row]):
            matched = 0
            for j in range(len(reference)):
                for n in range(min(ORDER, lengths[row] - i, len(reference) - j)):
                    if words[row, i + n] != reference[j + n]:
                        break
                    if not (matched | taken[j]) >> n & 1:
                        matched, taken[j], out[row, n] = matched | 1 << n, taken[j] | 1 << n, out[row, n] + 1
        for n in range(ORDER):
            out[row, ORDER + n] = max(lengths[row] - n, 0)


def tallies(words: np.ndarray, lengths: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """[translations, 2 ORDER], of `words[row, :lengths[row]]`."""
    out = np.zeros((len(lengths), 2 * ORDER), np.int32)
    _tally(words, np.ascontiguousarray(lengths, np.int64), reference, np.empty(len(reference), np.int64), out)
    return out


def corpus_bleu(translations: Iterable[Sequence[str]], references: Sequence[Sequence[str]]) -> float:
    total, ids = np.zeros(2 * ORDER, np.int64), dict[str, int]()
    for words, reference in zip(translations, references, strict=True):
        total += tallies(number(words, ids)[None], np.array([len(words)]), number(reference, ids))[0]
    return bleu(total, sum(map(len, references)))
