"""A trained segmenter, and its file: Morfessor 2.0's text model."""

import functools
import itertools
import math
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from galign import files
from galign.errors import ModelError, warn
from galign.files import FilePath
from galign.morphs import cost
from galign.morphs.forest import LONGEST
from galign.morphs.text import WORD, LetterMap, Lines, lines_of, marked, read_letter_map
from galign.outputs import only_output

if TYPE_CHECKING:
    from _typeshed import SupportsWrite

CACHED_WORDS = 1 << 18


class Segmenter:
    """The morphs of a language's words, from `train_segmenter` or `load_segmenter`.

    Attributes:
        analyses: Each training word's morphs.
        counts: How often each training word occurs.
        morphs: How often each morph does.
    """

    def __init__(self, analyses: Mapping[str, tuple[str, ...]], counts: Mapping[str, int]) -> None:
        self.analyses: Mapping[str, tuple[str, ...]] = analyses
        self.counts: Mapping[str, int] = counts
        self._text_files: list[FilePath] = []  # those that it was trained from
        self.morphs: Counter[str] = Counter()
        for word, morphs in analyses.items():
            for morph in morphs:
                self.morphs[morph] += counts[word]
        self._letters = Counter("".join(self.morphs))
        self._log_tokens = math.log(self.morphs.total() + sum(counts.values()) + 1)
        self._log_letters = math.log(self._letters.total() + len(self.morphs) + 1)

    @property
    def cost(self) -> float:
        """The monolingual cost (4.5) of the training words, in nats."""
        return cost.total(*cost.sums(sum(self.counts.values()), self.morphs)) if self.morphs else 0.0

    def segment(self, word: str) -> tuple[str, ...]:
        """A training word's own morphs, or else the most probable ones.

        Args:
            word: Any word.
        """
        if word in self.analyses:
            return self.analyses[word]
        composed = unicodedata.normalize("NFC", word)
        if composed != word and not self._letters.keys() >= set(word) - set(composed):  # accents apart, as on macOS
            morphs = tuple(unicodedata.normalize("NFD", morph) for morph in self.segment(composed))
            if "".join(morphs) == word:
                return morphs
        return self._viterbi(word) if self.morphs and len(word) <= LONGEST else (word,)

    def _viterbi(self, word: str) -> tuple[str, ...]:
        """A new morph counts as seen once and pays for its spelling, so a foreign name need not fall to letters."""
        letters = (self._log_letters - math.log(self._letters.get(letter, 1)) for letter in word)
        spelt = [0.0, *itertools.accumulate(letters)]
        ending = self._log_letters - math.log(len(self.morphs))

        def price(start: int, end: int) -> float:
            count = self.morphs.get(word[start:end])
            return self._log_tokens + (-math.log(count) if count else spelt[end] - spelt[start] + ending)

        best = [(0.0, 0)]  # for each prefix: its cost, and where its last morph starts
        for end in range(1, len(word) + 1):
            best.append(min((best[start][0] + price(start, end), start) for start in range(end)))
        morphs, end = [], len(word)
        while end:
            morphs.append(word[best[end][1] : end])
            end = best[end][1]
        return tuple(reversed(morphs))

    def apply(self, text: Lines, *, letter_map: LetterMap | None = None) -> Iterator[str]:
        """The lines with `@@ ` between morphs. Removing every `@@ ` restores them, unless letters are mapped.

        Args:
            text: A file, or lines.
            letter_map: In suffixes, write A for a and e: `{"a": "A", "e": "A"}`, or a file with the line `A a e`.
        """
        table = {} if letter_map is None else read_letter_map(letter_map)

        @functools.lru_cache(CACHED_WORDS)
        def written(word: str) -> str:
            stem, *suffixes = self.segment(word)
            return marked([stem, *(suffix.translate(table) for suffix in suffixes)])

        return (WORD.sub(lambda found: written(found[0]), line) for line in lines_of(text))

    def save(self, path: FilePath) -> None:
        """Write the model in Morfessor's text format."""
        with only_output(path, self._text_files) as output:
            self.write(output)

    def write(self, output: "SupportsWrite[bytes]") -> None:
        """The same.

        Args:
            output: A file that is open for bytes.
        """
        lines = (f"{self.counts[word]} {' + '.join(self.analyses[word])}\n" for word in sorted(self.analyses))
        output.write(files.encode("# galign segment: a count, then a word's morphs\n" + "".join(lines)))


def load_segmenter(path: FilePath) -> Segmenter:
    """Read lines such as `3 un + break + able`. A repeated word adds its count and keeps its last morphs."""
    analyses, counts = {}, Counter[str]()
    for number, line in enumerate(files.read_lines(path), 1):
        fields = WORD.findall(line)
        if not fields or fields[0].startswith("#"):
            continue
        count = int(fields[0]) if fields[0].isdecimal() and len(fields[0]) < 19 else 0
        if not count or len(fields) % 2 or set(fields[2::2]) - {"+"}:
            raise ModelError(
                f"{files.describe(path)}, line {number}: expected a count above 0 and morphs, as in "
                f"`3 un + break + able`, but found {line!r:.60}. "
                "Give a model from `galign segment train`, or one that Morfessor saved with -S."
            )
        word = "".join(fields[1::2])
        analyses[word] = tuple(fields[1::2])
        counts[word] += count
    if not analyses:
        warn(f"{files.describe(path)} holds no words, so the text is left whole. Train the model on some text.")
    return Segmenter(analyses, counts)
