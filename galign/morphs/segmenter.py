"""A trained segmenter, with or without categories."""

import functools
import math
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from galign import files
from galign.corpus.monolingual import TOKEN, Lines, lines_of
from galign.errors import OptionError, warn
from galign.files import FilePath
from galign.morphs import cost, storage
from galign.morphs.categories.hmm import NAMES, STEM, SUFFIX
from galign.morphs.categories.model import CategoryModel, Tagged, without_non_morphemes
from galign.morphs.forest import LONGEST
from galign.morphs.text import LetterMap, marked, read_letter_map
from galign.outputs import only_output

if TYPE_CHECKING:
    from _typeshed import SupportsWrite

CACHED_WORDS = 1 << 18

Analysis = tuple[tuple[str, ...], tuple[int, ...]]  # a word's morphs, and their categories if the model has any


class Segmenter:
    """The morphs of a language's words, from `train_segmenter` or `load_segmenter`.

    Attributes:
        analyses: Each training word's morphs.
        counts: How often each training word occurs.
        morphs: How often each morph does.
        perplexity_threshold: That of a model with categories, or else None.
    """

    def __init__(self, analyses: Mapping[str, tuple[str, ...]], counts: Mapping[str, int]) -> None:
        self.analyses: Mapping[str, tuple[str, ...]] = analyses
        self.counts: Mapping[str, int] = counts
        self.perplexity_threshold: float | None = None
        self._tagged: Mapping[str, Tagged] = {}  # as trained, with non-morphemes
        self._hmm: CategoryModel | None = None
        self._text_files: list[FilePath] = []  # those that it was trained from
        self._name = "This segmenter"
        self.morphs: Counter[str] = Counter()
        for word, morphs in analyses.items():
            for morph in morphs:
                self.morphs[morph] += counts[word]
        self._spelling = cost.Spelling(self.morphs)
        self._log_tokens = math.log(self.morphs.total() + sum(counts.values()) + 1)

    @property
    def cost(self) -> float:
        """The monolingual cost (4.5) of the training words, in nats: under the HMM if there are categories."""
        if self._hmm:
            return self._hmm.cost
        return cost.total(*cost.sums(sum(self.counts.values()), self.morphs)) if self.morphs else 0.0

    def segment(self, word: str) -> tuple[str, ...]:
        """A training word's own morphs, or else the most probable ones.

        Args:
            word: Any word.
        """
        return self._analysis(word)[0]

    def categorize(self, word: str) -> tuple[tuple[str, str], ...]:
        """The morphs of `segment`, each with its category: `PRE`, `STM` or `SUF`. It needs a model with categories.

        Args:
            word: Any word.
        """
        self._need_categories()
        morphs, categories = self._analysis(word)
        return tuple((morph, NAMES[category]) for morph, category in zip(morphs, categories, strict=True))

    def _need_categories(self) -> None:
        if self.perplexity_threshold is None:
            raise OptionError(f"{self._name} has no categories. Train one with `galign segment train --categories`.")

    def _analysis(self, word: str) -> Analysis:
        if word in self._tagged:
            return _finished(self._tagged[word])
        if word in self.analyses:
            return self.analyses[word], ()
        composed = unicodedata.normalize("NFC", word)
        known = self._spelling.letters.keys()
        if composed != word and not known >= set(word) - set(composed):  # accents apart, as on macOS
            morphs, categories = self._analysis(composed)
            morphs = tuple(unicodedata.normalize("NFD", morph) for morph in morphs)
            if "".join(morphs) == word:
                return morphs, categories
        if not self.morphs or len(word) > LONGEST:
            return (word,), () if self.perplexity_threshold is None else (STEM,)
        return _finished(self._hmm.viterbi(word)) if self._hmm else (self._viterbi(word), ())

    def _viterbi(self, word: str) -> tuple[str, ...]:
        """A new morph counts as seen once and pays for its spelling, so a foreign name need not fall to letters."""
        spelt = self._spelling.of(word)

        def price(start: int, end: int) -> float:
            count = self.morphs.get(word[start:end])
            return self._log_tokens + (-math.log(count) if count else spelt(start, end))

        best = [(0.0, 0)]  # for each prefix: its cost, and where its last morph starts
        for end in range(1, len(word) + 1):
            best.append(min((best[start][0] + price(start, end), start) for start in range(end)))
        morphs, end = [], len(word)
        while end:
            morphs.append(word[best[end][1] : end])
            end = best[end][1]
        return tuple(reversed(morphs))

    def apply(
        self, text: Lines, *, letter_map: LetterMap | None = None, show_categories: bool = False
    ) -> Iterator[str]:
        """The lines with `@@ ` between morphs. Removing every `@@ ` restores them, unless letters are mapped.

        Args:
            text: A file, or lines.
            letter_map: In suffixes, write A for a and e: `{"a": "A", "e": "A"}`, or a file with the line `A a e`.
            show_categories: Write each morph's category after it: `un/PRE@@ break/STM@@ able/SUF`.
        """
        if show_categories:
            self._need_categories()
        table = {} if letter_map is None else read_letter_map(letter_map)

        @functools.lru_cache(CACHED_WORDS)
        def written(word: str) -> str:
            morphs, categories = self._analysis(word)
            categories = categories or (STEM, *[SUFFIX] * (len(morphs) - 1))
            return marked(
                [
                    (morph.translate(table) if c == SUFFIX else morph) + (f"/{NAMES[c]}" if show_categories else "")
                    for morph, c in zip(morphs, categories, strict=True)
                ]
            )

        return (TOKEN.sub(lambda found: written(found[0]), line) for line in lines_of(text))

    def save(self, path: FilePath) -> None:
        """Write the model in Morfessor's text format, with a header and tags if it has categories."""
        with only_output(path, self._text_files) as output:
            self.write(output)

    def write(self, output: "SupportsWrite[bytes]") -> None:
        """The same.

        Args:
            output: A file that is open for bytes.
        """
        if self.perplexity_threshold is None:
            text = storage.plain_text(self.analyses, self.counts)
        else:
            text = storage.tagged_text(self._tagged, self.counts, self.perplexity_threshold)
        output.write(files.encode(text))


def _finished(analysis: Tagged) -> Analysis:
    kept = without_non_morphemes(analysis)
    return tuple(morph for morph, _ in kept), tuple(category for _, category in kept)


def with_categories(tagged: Mapping[str, Tagged], counts: Mapping[str, int], threshold: float) -> Segmenter:
    segmenter = Segmenter({word: _finished(analysis)[0] for word, analysis in tagged.items()}, counts)
    segmenter.perplexity_threshold, segmenter._tagged = threshold, tagged
    segmenter._hmm = CategoryModel(tagged, counts, threshold) if tagged else None
    return segmenter


def load_segmenter(path: FilePath) -> Segmenter:
    """Read lines such as `3 un + break + able`. A repeated word adds its count and keeps its last morphs."""
    analyses, tagged, counts, threshold = storage.read(path)
    if not counts:
        warn(f"{files.describe(path)} holds no words, so the text is left whole. Train the model on some text.")
    segmenter = Segmenter(analyses, counts) if threshold is None else with_categories(tagged, counts, threshold)
    segmenter._name = files.describe(path)
    return segmenter
