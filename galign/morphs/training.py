"""From text to a segmenter."""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import get_args

import numpy as np

from galign import files
from galign.corpus.bitext import as_bitext, read
from galign.corpus.folding import fold
from galign.corpus.sentences import Pairs, Sentences
from galign.errors import OptionError, counted, warn
from galign.morphs.choices import PASSES, Counting, Search
from galign.morphs.forest import LONGEST
from galign.morphs.search import Searcher
from galign.morphs.segmenter import Segmenter
from galign.morphs.text import WORD, Lines, is_path, lines_of
from galign.options import MAX_LENGTH
from galign.runtime.threads import available_threads


def _words(line: str) -> list[str]:
    return [word for word in WORD.findall(line) if len(word) <= LONGEST]


def _counts(text: Lines) -> Counter[str]:
    return Counter(itertools.chain.from_iterable(map(_words, lines_of(text))))


def _numbered(sentences: Sequence[Sequence[str]], numbers: dict[str, int]) -> Sentences:
    ids = np.fromiter((numbers.setdefault(word, len(numbers)) for words in sentences for word in words), np.int32)
    return Sentences(ids, np.cumsum([0, *map(len, sentences)]))


def _in_step(text: Lines, translation: Lines) -> Iterable[tuple[str, str]]:
    if is_path(text) and is_path(translation):
        return read(text, translation)
    ours, theirs = list(lines_of(text)), list(lines_of(translation))
    if len(ours) != len(theirs):
        raise OptionError(
            f"The text has {counted(len(ours), 'line')} but its translation has {len(theirs):,}. Give one for each."
        )
    return as_bitext(zip(ours, theirs, strict=True))


def counts_and_pairs(text: Lines, translation: Lines) -> tuple[Counter[str], Pairs | None]:
    """A pair with an empty or over-long side adds only to the counts."""
    counts: Counter[str] = Counter()
    ours, theirs = [], []
    for line, other in _in_step(text, translation):
        words, others = _words(line), WORD.findall(fold(other))
        counts.update(words)
        if 0 < len(words) <= MAX_LENGTH and 0 < len(others) <= MAX_LENGTH:
            ours.append(words)
            theirs.append(others)
    if not ours:
        if counts:
            warn(f"No pair has 1 to {MAX_LENGTH:,} words on each side, so the translation is not used.")
        return counts, None
    return counts, Pairs(_numbered(ours, {word: k for k, word in enumerate(counts)}), _numbered(theirs, {}))


def _check(search: str, counting: str, numbers: dict[str, tuple[int, int]]) -> None:
    for name, value, choices in ("search", search, Search), ("counts", counting, Counting):
        if value not in get_args(choices):
            raise OptionError(f"--{name} is {value!r}. Choose from {', '.join(get_args(choices))}.")
    for name, (number, least) in numbers.items():
        if not isinstance(number, int | np.integer) or number < least:
            raise OptionError(f"--{name} is {number!r}. Give a whole number of at least {least}.")


def train_segmenter(
    text: Lines,
    translation: Lines | None = None,
    *,
    extra: Lines | None = None,
    extra_min_count: int = 1,
    counts: Counting = "tokens",
    search: Search = "greedy",
    passes: int = PASSES,
    seed: int = 0,
    threads: int | None = None,
) -> Segmenter:
    """Learn the morphs of `text`: by (4.5), or by (4.8) if it has a translation. Each text is a path or lines."""
    threads = available_threads() if threads is None else threads
    least = {"extra-min-count": (extra_min_count, 1), "passes": (passes, 1), "seed": (seed, 0), "threads": (threads, 1)}
    _check(search, counts, least)
    files.refuse_shared_input([source for source in (text, translation, extra) if is_path(source)])
    seen, pairs = (_counts(text), None) if translation is None else counts_and_pairs(text, translation)
    if extra is not None:
        seen.update({word: count for word, count in _counts(extra).items() if count >= extra_min_count})
    if not seen:
        name = files.describe(text) if is_path(text) else "The text"
        warn(f"{name} has no words of up to {LONGEST} letters, so the model is empty and will leave words whole.")
        return Segmenter({}, {})
    weights = dict.fromkeys(seen, 1) if counts == "types" else dict(seen)
    analyses, _ = Searcher(weights, pairs, seed, threads if search == "batch" else 1).run(search, passes)
    return Segmenter(analyses, weights)
