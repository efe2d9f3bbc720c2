"""From link counts to ranked translations."""

from collections.abc import Iterator, Sequence
from statistics import NormalDist

import numpy as np

from galign.corpus.vocabulary import number
from galign.lexicons.counts import Counts
from galign.lexicons.formats import Format, LexiconEntry
from galign.links.escaping import escaped_for_moses

_BATCH = 1 << 16


def lower_bound(k: np.ndarray, n: np.ndarray, confidence: float) -> np.ndarray:
    """The lower end of Wilson's score interval for k > 0 successes in n trials; k / n at confidence 0.

    It is the smaller root p of (k - n p)² = z² n p (1 - p), written so that nothing cancels when k is tiny.
    """
    z = NormalDist().inv_cdf((1 + confidence) / 2)
    return 2 * k * k / (n * (2 * k + z * z + z * np.sqrt(z * z + 4 * k * (1 - k / n))))


def _with_null(counts: Counts, form: Format) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Non-zero (given, generated, count). NULL is one past the last word of each side."""
    e, f = map(len, counts.words)
    parts = [(*counts.ids, counts.links)]
    if form.null:
        parts.append((np.full(f, e), np.arange(f), counts.unlinked[1]))
    if form.unlinked_in_total:
        parts.append((np.arange(e), np.full(e, f), counts.unlinked[0]))
    given, generated, links = map(np.concatenate, zip(*parts, strict=True))
    return given[links > 0], generated[links > 0], links[links > 0]


def _escaped(words: list[str], name: str, ids: np.ndarray) -> tuple[list[str], np.ndarray]:
    """Words that are then spelt alike become one, as the word `NULL` and NULL itself do in Moses."""
    known: dict[str, int] = {}
    new = number(escaped_for_moses(words, name), known)
    return list(known), new[ids].astype(np.int64)


def entries(
    counts: Counts, form: Format, top: int | None, min_probability: float, names: Sequence[str] = ("The lexicon",) * 2
) -> Iterator[LexiconEntry]:
    """Frequent words first, and each word's likeliest translation first. Ties go to the more often linked one."""
    given, generated, links = _with_null(counts, form)
    words, translations = ([*side, form.null or ""] for side in counts.words)
    if form.escaped:
        words, given = _escaped(words, names[0], given)
        translations, generated = _escaped(translations, names[1], generated)
        keys, places = np.unique(given << 32 | generated, return_inverse=True)
        given, generated, links = keys >> 32, keys & 0xFFFFFFFF, np.bincount(places, links)
    totals, popularity = np.bincount(given, links), np.bincount(generated, links)
    probability = lower_bound(links, totals[given], form.confidence)
    order = np.lexsort([generated, -popularity[generated], -links, given, -totals[given]])
    shown = (probability >= min_probability) & (form.null_translations | (generated < len(counts.words[1])))
    order = order[shown[order]]
    if top is not None and top < len(order):  # a word's entries are adjacent
        order = order[np.r_[np.ones(top, bool), given[order[top:]] != given[order[:-top]]]]
    for start in range(0, len(order), _BATCH):
        columns = (column[order[start : start + _BATCH]].tolist() for column in (given, generated, probability, links))
        yield from (LexiconEntry(words[e], translations[f], p, n) for e, f, p, n in zip(*columns, strict=True))
