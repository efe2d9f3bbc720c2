"""Whether a text is in the languages of a model, by the words that the two share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from galign.corpus.formats.parts import as_text
from galign.corpus.spelling import NUMBER, shapes
from galign.corpus.splitting import Splitting
from galign.corpus.vocabulary import Vocabulary

_COMMON = 50  # words
_LEAST_TOKENS, _LEAST_FOR_LANGUAGE = 12, 60
_SENTENCE_WORDS, _MANY_TOKENS = 3, 500
# Of `Coverage.fit`, which is about 2 in the model's own domain, over 1 in others, and under 0.5 in other languages.
_FOREIGN, _SURELY_FOREIGN, _FOREIGN_TERMS, _EXCHANGED, _AT_HOME = 0.85, 0.6, 0.15, 0.5, 1.5
_NO_COMMON_WORDS = 0.1  # a model of a large corpus knows many foreign words, but they are not its frequent ones


class Coverage(NamedTuple):
    lines: int
    tokens: int  # those that are words
    known: float  # their share that the vocabulary has
    expected: float  # that share in more of its own text, by Good and Turing's estimate
    common: float  # the share of its most frequent words' mass that the text has too

    @property
    def fit(self) -> float:
        return self.known / self.expected + self.common

    @property
    def is_foreign(self) -> bool:
        """Another domain has other words, but the same function words. A list of terms has none of those either."""
        if self.tokens < _LEAST_FOR_LANGUAGE:
            return False
        if self.tokens < _SENTENCE_WORDS * self.lines:
            return self.known / self.expected < _FOREIGN_TERMS
        if self.tokens < _MANY_TOKENS:
            return self.fit < _SURELY_FOREIGN
        return self.fit < _FOREIGN or self.common < _NO_COMMON_WORDS


def coverage(lines: Sequence[str], vocabulary: Vocabulary, splitting: Splitting, side: int) -> Coverage:
    """Of lines that are read as the model reads this side."""
    sentences, types, *_ = splitting.encoded(as_text(lines), side, len(lines))
    counts = np.bincount(sentences.words, minlength=len(types)) * (shapes(types) > NUMBER)
    ids, frequency, tokens = vocabulary.find(types), vocabulary.frequency, max(int(counts.sum()), 1)
    common = np.argpartition(-frequency, min(_COMMON, len(frequency) - 1))[:_COMMON]
    common = common[shapes(vocabulary.packed.take(common)) > NUMBER]
    theirs, ours = frequency[common] / frequency.sum(), (ids == common[:, None]) @ counts / tokens
    return Coverage(
        len(lines),
        int(counts.sum()),
        float(counts[ids < len(vocabulary)].sum() / tokens),
        float(1 - (frequency == 1).sum() / (frequency.sum() + 1)),
        float(np.minimum(theirs, ours).sum() / theirs.sum()) if len(common) else 1.0,
    )


def language_doubt(
    sides: Sequence[Sequence[str]], vocabularies: Sequence[Vocabulary], splitting: Splitting
) -> str | None:
    # A model that has seen no corpus has a dictionary's words without frequencies, or one placeholder.
    if any(np.count_nonzero(vocabulary.frequency) <= 1 for vocabulary in vocabularies):
        return None
    own = [coverage(sides[k], vocabularies[k], splitting, k) for k in (0, 1)]
    if min(each.tokens for each in own) < _LEAST_TOKENS or min(each.fit for each in own) > _AT_HOME:
        return None
    crossed = [coverage(sides[k], vocabularies[1 - k], splitting, 1 - k) for k in (0, 1)]
    is_other_side = [crossed[k].fit > own[k].fit + _EXCHANGED for k in (0, 1)]
    if any(is_other_side) and all(crossed[k].fit > own[k].fit for k in (0, 1)):
        return (
            f"the sides look exchanged: the model knows {own[0].known:.0%} of the source words as source words, but "
            f"{crossed[0].known:.0%} as target words. Give the sides in the order that it was trained in."
        )
    if foreign := [k for k in (0, 1) if own[k].is_foreign]:
        names, known = " and ".join(("source", "target")[k] for k in foreign), max(own[k].known for k in foreign)
        return (
            f"the {names} text looks like another language than the model's, which knows only {known:.0%} of its "
            "words. Check the model and the files, or train on this text."
        )
    return None
