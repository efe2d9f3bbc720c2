"""The links that spelling suggests before anything is learnt."""

from collections.abc import Sequence

import numpy as np
import regex  # type: ignore[import-untyped, unused-ignore]
from anyascii import anyascii

from galign.corpus.vocabulary import Vocabulary
from galign.sentences.documents import STEM_LETTERS, Side, stems_of

Guesses = tuple[np.ndarray, np.ndarray, np.ndarray]  # a stem of each side, and a count of at most one link

_SYLLABLE = regex.compile(r"[\p{Han}\p{Hiragana}]")  # each is a token
_LONG_WORD = regex.compile(r"\p{Cased}{4,}")
_MOST_SYLLABLES = 4


def _likeness(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of two frequencies. Words that translate each other are about equally common."""
    return np.minimum(first / second, second / first)


def _same_stems(source: Vocabulary, target: Vocabulary) -> Guesses:
    def spellings(vocabulary: Vocabulary) -> dict[str, int]:
        order = np.argsort(vocabulary.frequency, kind="stable").tolist()  # the most frequent stem wins
        return {anyascii(vocabulary.words[k]).lower()[:STEM_LETTERS] or vocabulary.words[k]: k for k in order}

    theirs = spellings(target)
    pairs = [(e, theirs[spelling]) for spelling, e in spellings(source).items() if spelling in theirs]
    e, f = np.array(pairs, np.int64).reshape(-1, 2).T
    return e, f, _likeness(source.frequency[e], target.frequency[f])


def _spelt_names(side: Side, other: Side, other_lines: Sequence[str]) -> Guesses:
    """Runs of syllables that romanise as a word which the other side never writes in lower case: 清扬 as Qingyang."""
    sounds = [anyascii(stem).lower() if _SYLLABLE.fullmatch(stem) else "" for stem in side.vocabulary.words]
    words = {word for line in other_lines for word in _LONG_WORD.findall(line)} if any(sounds) else set()
    names = sorted({word.lower() for word in words} - words)
    stems = dict(zip(map(anyascii, names), other.vocabulary.find(stems_of(names)).tolist(), strict=True))
    beginnings = {name[:stop] for name in stems for stop in range(1, len(name) + 1)}
    tokens, found = side.stems.words, []
    # Runs grow by one token at a time, and only while they begin a name. Each distinct run is spelt once.
    runs: list[tuple[int, ...]] = [()]
    ends = np.flatnonzero(np.array([sound in beginnings for sound in sounds], bool)[tokens])
    run_at = np.zeros(len(ends), np.int64)
    for length in range(1, _MOST_SYLLABLES + 1):
        keys, run_at, counts = np.unique(run_at << 32 | tokens[ends], return_inverse=True, return_counts=True)
        runs = [(*runs[key >> 32], key & 0xFFFFFFFF) for key in keys.tolist()]
        spelt = ["".join(sounds[e] for e in run) if sounds[run[-1]] else "" for run in runs]
        for run, name, count in zip(runs, spelt, counts, strict=True):
            if length > 1 and stems.get(name, len(other.vocabulary)) < len(other.vocabulary):
                weight = _likeness(count, other.vocabulary.frequency[stems[name]]) / length
                found += [(e, stems[name], weight) for e in run]
        growing = np.array([name in beginnings for name in spelt], bool)[run_at] & (ends + 1 < len(tokens))
        ends, run_at = ends[growing] + 1, run_at[growing]
    e, f, weights = np.array(found).reshape(-1, 3).T
    return e.astype(np.int64), f.astype(np.int64), weights


def guesses(sides: Sequence[Side], lines: Sequence[Sequence[str]]) -> Guesses:
    """Stems that romanise alike, and names that one side spells in several tokens."""
    source, target = sides
    f, e, weights = _spelt_names(target, source, lines[0])
    parts = _same_stems(source.vocabulary, target.vocabulary), _spelt_names(source, target, lines[1]), (e, f, weights)
    e, f, weights = map(np.concatenate, zip(*parts, strict=True))
    return e, f, weights
