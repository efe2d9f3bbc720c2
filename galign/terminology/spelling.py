"""How the text writes a phrase, apart from the capital that starts a sentence."""

import re
from collections import Counter

import numpy as np

from galign import files
from galign.terminology.codes import Groups
from galign.terminology.tokens import Kind
from galign.terminology.words import Words

_BLANKS = re.compile(rb"[\x00- ]+")
_VOTES = 200  # occurrences that are looked at


def _starts_sentence(words: Words) -> np.ndarray:
    """[words]: whether no word stands between each and the line's start, or a full stop, a colon or the like."""
    places = np.arange(len(words.kinds))
    stops = np.maximum.accumulate(np.where(np.diff(words.lines, prepend=-1) | (words.kinds == Kind.STOP), places, 0))
    before = np.cumsum(words.lettered) - words.lettered
    return before == before[stops]


class Spelling:
    def __init__(self, words: Words, types: Groups) -> None:
        self._words, self._types, self._text = words, types, words.tokens.texts.text.tobytes()
        self.initial = _starts_sentence(words)
        inner = np.flatnonzero(~self.initial)
        self._inner = inner[np.argsort(types.ids[inner], kind="stable")]
        self._starts = np.searchsorted(types.ids[self._inner], np.arange(len(types.codes) + 1))

    def texts(self, first: np.ndarray, last: np.ndarray) -> list[str]:
        spans = zip(*(each.tolist() for each in self._words.bounds(first, last)), strict=True)
        return [files.decode(_BLANKS.sub(b" ", self._text[start:end])) for start, end in spans]

    def _commonest(self, first: np.ndarray, last: np.ndarray) -> str:
        """A tie goes to lower case."""
        votes = Counter(self.texts(first[:_VOTES], last[:_VOTES]))
        return max(votes, key=lambda text: (votes[text], text))

    def usual(self, first: np.ndarray, last: np.ndarray) -> str:
        """Of a phrase that stands at these places. If all start a sentence, its first word's other places decide."""
        if (inner := ~self.initial[first]).any():
            return self._commonest(first[inner], last[inner])
        text, word_type = self._commonest(first, last), self._types.ids[first[0]]
        elsewhere = self._inner[self._starts[word_type] : self._starts[word_type + 1]]
        is_lower = len(elsewhere) and self._commonest(elsewhere, elsewhere)[0].islower()
        return text[0].lower()[0] + text[1:] if is_lower and text[1:] == text[1:].lower() else text
