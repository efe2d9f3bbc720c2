"""From text to a segmenter."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from galign import files
from galign.corpus.bitext import as_bitext, read
from galign.corpus.folding import fold
from galign.corpus.monolingual import Lines, lines_of, name_of, tokens_of
from galign.corpus.sentences import Pairs, Sentences
from galign.errors import OptionError, counted, warn
from galign.files import is_path
from galign.morphs.categories.search import Refiner, default_threshold
from galign.morphs.choices import PASSES, THRESHOLDS, Counting, Search
from galign.morphs.forest import LONGEST
from galign.morphs.search import Searcher
from galign.morphs.segmenter import Segmenter, with_categories
from galign.morphs.vocabulary import affordable, word_counts, words_of
from galign.options import MAX_LENGTH, check_choice, check_count, require_count
from galign.runtime.threads import available_threads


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
    lines = []
    for line, other in _in_step(text, translation):
        words, others = words_of(line), tokens_of(fold(other))
        counts.update(words)
        if len(words) <= MAX_LENGTH and 0 < len(others) <= MAX_LENGTH:
            lines.append((words, others))
    counts, ours, theirs = affordable(counts, name_of(text)), [], []
    for words, others in lines:
        words[:] = filter(counts.__contains__, words)
        if words:
            ours.append(words)
            theirs.append(others)
    if not ours:
        if counts:
            warn(f"No pair has 1 to {MAX_LENGTH:,} words on each side, so the translation is not used.")
        return counts, None
    return counts, Pairs(_numbered(ours, {word: k for k, word in enumerate(counts)}), _numbered(theirs, {}))


def _check_categories(categories: bool, threshold: float | None, bilingual: bool) -> None:
    if categories and bilingual:
        raise OptionError(
            "--categories learns from one language, and would undo the cuts that a translation guided. "
            "Leave out one of the two."
        )
    if threshold is None:
        return
    if not categories:
        raise OptionError("--perplexity-threshold tells affixes from other morphs. Add --categories, or leave it out.")
    if not (
        isinstance(threshold, int | float | np.integer | np.floating) and THRESHOLDS[0] <= threshold <= THRESHOLDS[1]
    ):
        raise OptionError(
            f"--perplexity-threshold is {threshold!r}. Give a number from {THRESHOLDS[0]} to {THRESHOLDS[1]:,}."
        )


def train_segmenter(
    text: Lines,
    translation: Lines | None = None,
    *,
    extra: Lines | None = None,
    extra_min_count: int = 1,
    counts: Counting = "tokens",
    categories: bool = False,
    perplexity_threshold: float | None = None,
    search: Search = "greedy",
    passes: int = PASSES,
    seed: int = 0,
    threads: int | None = None,
) -> Segmenter:
    """Learn the morphs of a text: by (4.5) of Mermer's thesis, or by (4.8) if it has a translation.

    Args:
        text: A file or lines in one language: sentences, or words with their counts such as `500 walk`.
        translation: Its translation, line by line, to guide the cuts.
        extra: More text in the language, without a translation.
        extra_min_count: Leave out the words that `extra` has fewer times.
        counts: Count every word (`tokens`), or each once (`types`).
        categories: Go on to learn prefixes, stems and suffixes, by Morfessor Categories-MAP. It takes no translation.
        perplexity_threshold: About how many different neighbours make a morph an affix. A lower one finds more.
            By default, a tenth of the square root of the number of distinct words, and at least 5.
        search: How the cuts are looked for.
        passes: The most passes over the words. `stochastic` first samples as many. Also the most rounds of
            `categories`.
    """
    check_choice("search", search, Search)
    check_choice("counts", counts, Counting)
    require_count("extra-min-count", extra_min_count, 1)
    require_count("passes", passes, 1)
    require_count("seed", seed, 0)
    check_count("threads", threads, 1)
    _check_categories(categories, perplexity_threshold, translation is not None)
    paths = [source for source in (text, translation, extra) if is_path(source)]
    files.refuse_shared_input(paths)
    if translation is None:
        seen, pairs = affordable(word_counts(text), name_of(text)), None
    else:
        seen, pairs = counts_and_pairs(text, translation)
    if extra is not None:
        common = Counter({word: count for word, count in word_counts(extra).items() if count >= extra_min_count})
        seen.update(affordable(common, name_of(extra)))
    weights = dict.fromkeys(seen, 1) if counts == "types" else dict(seen)
    if weights:
        # Categories end at a lower cost from the finer cuts that types give.
        first = dict.fromkeys(seen, 1) if categories else weights
        threads = (threads or available_threads()) if search == "batch" else 1
        analyses, _ = Searcher(first, pairs, seed, threads).run(search, passes)
    else:
        analyses = {}
        warn(
            f"{name_of(text)} has no words of up to {LONGEST} letters, "
            "so the model is empty and will leave words whole."
        )
    if categories:
        threshold = default_threshold(len(weights)) if perplexity_threshold is None else float(perplexity_threshold)
        tagged = Refiner(analyses, weights, threshold).run(passes)[0] if weights else {}
        segmenter = with_categories(tagged, weights, threshold)
    else:
        segmenter = Segmenter(analyses, weights)
    segmenter._text_files = files.lasting_paths(*paths)
    return segmenter
