"""Whether a text is in the languages of a model, by the words that the two share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from galign.corpus.formats.parts import as_text
from galign.corpus.spelling import NUMBER, shapes
from galign.corpus.splitting import Splitting
from galign.corpus.tokens import tokenize
from galign.corpus.vocabulary import Vocabulary

_COMMON = 50  # words
_LEAST_TOKENS, _LEAST_FOR_LANGUAGE = 12, 60
_EXCHANGED = 0.25  # more of the tokens known to the other side
_FOREIGN_KNOWN, _FOREIGN_COMMON = 0.6, 0.3  # of what the model's own text would have


class Coverage(NamedTuple):
    tokens: int  # those that are words
    known: float  # their share that the vocabulary has
    expected: float  # that share in more of its own text, by Good and Turing's estimate
    common: float  # the share of its most frequent words' mass that the text has too

    @property
    def is_foreign(self) -> bool:
        """Another domain still has the function words, and a list of terms still has known words."""
        few = self.known < _FOREIGN_KNOWN * self.expected and self.common < _FOREIGN_COMMON
        return few and self.tokens >= _LEAST_FOR_LANGUAGE


def coverage(lines: Sequence[str], vocabulary: Vocabulary, splitting: Splitting, side: int) -> Coverage:
    """Of lines that are read as the model reads this side."""
    text = as_text(lines)
    sentences, types = tokenize(text if splitting.plain else splitting.tokens(text).spaced(), len(lines), folded=False)
    types = splitting.folded(types, side)
    counts = np.bincount(sentences.words, minlength=len(types)) * (shapes(types) > NUMBER)
    ids, frequency, tokens = vocabulary.find(types), vocabulary.frequency, max(int(counts.sum()), 1)
    common = np.argpartition(-frequency, min(_COMMON, len(frequency) - 1))[:_COMMON]
    common = common[shapes(vocabulary.packed.take(common)) > NUMBER]
    theirs, ours = frequency[common] / frequency.sum(), (ids == common[:, None]) @ counts / tokens
    return Coverage(
        int(counts.sum()),
        float(counts[ids < len(vocabulary)].sum() / tokens),
        float(1 - (frequency == 1).sum() / frequency.sum()),
        float(np.minimum(theirs, ours).sum() / theirs.sum()) if len(common) else 1.0,
    )


def language_doubt(
    sides: Sequence[Sequence[str]], vocabularies: Sequence[Vocabulary], splitting: Splitting
) -> str | None:
    if not all(vocabulary.frequency.any() for vocabulary in vocabularies):
        return None
    own = [coverage(sides[k], vocabularies[k], splitting, k) for k in (0, 1)]
    if min(each.tokens for each in own) < _LEAST_TOKENS or min(each.known for each in own) > 1 - _EXCHANGED:
        return None
    crossed = [coverage(sides[k], vocabularies[1 - k], splitting, 1 - k) for k in (0, 1)]
    is_other_side = [crossed[k].known > own[k].known + _EXCHANGED for k in (0, 1)]
    if all(is_other_side) or (any(is_other_side) and all(crossed[k].known > own[k].known for k in (0, 1))):
        return (
            f"the sides look exchanged: the model knows {own[0].known:.0%} of the source words as source words, but "
            f"{crossed[0].known:.0%} as target words. Give the sides in the order that it was trained in."
        )
    if foreign := [k for k in (0, 1) if own[k].is_foreign or is_other_side[k]]:
        names, known = " and ".join(("source", "target")[k] for k in foreign), max(own[k].known for k in foreign)
        return (
            f"the {names} text looks like another language than the model's, which knows only {known:.0%} of its "
            "words. Check the model and the files, or train on this text."
        )
    return None
