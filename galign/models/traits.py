"""What the classifier is told of a word: the `TRAITS`, each scaled to lie near 0."""

from collections.abc import Sequence

import numpy as np

from galign.corpus.spelling import PUNCTUATION, shapes
from galign.corpus.vocabulary import Vocabulary
from galign.corpus.wordlists import WordList
from galign.models.candidates import TRAITS

_RAREST = 1e-5  # relative frequency; the shipped weights have seen little below it, and would extrapolate


class Traits:
    """Of one side's words. An unseen word counts as seen once, and as linked once."""

    def __init__(self, vocabulary: Vocabulary, links: np.ndarray, unlinked: np.ndarray, other_tokens: int) -> None:
        """links, unlinked: [words], how many links each word has in all, and how often it has none."""
        frequency, tokens = np.append(vocabulary.frequency, 1).clip(min=1), max(vocabulary.frequency.sum(), 1)
        self.mean_length = max(np.dot(np.diff(vocabulary.packed.starts), vocabulary.frequency) / tokens, 1)
        columns = {
            "frequency": np.log((frequency / tokens).clip(min=_RAREST)) / 4 + 2,
            "unlinked": ((np.append(unlinked, 0) + 0.5) / (frequency + 2)).clip(max=1),
            "fertility": np.log((np.append(links, 1) + 1) / (frequency + 1)).clip(max=1),
            "wordiness": np.clip(np.log(tokens / max(other_tokens, 1)), -1, 1),
            "rarity": frequency**-0.5,
        }
        self.known = np.zeros((len(frequency), len(TRAITS)), np.float32)
        for name, values in columns.items():
            self.known[:, TRAITS.index(name)] = values

    def of(self, words: Sequence[str], ids: np.ndarray) -> np.ndarray:
        """[words, TRAITS], for words with these ids in the vocabulary."""
        words, traits = WordList.of(words), self.known.take(ids, 0)
        traits[:, TRAITS.index("length")] = np.log(np.diff(words.starts) / self.mean_length).clip(max=2)
        traits[:, TRAITS.index("punctuation")] = shapes(words) == PUNCTUATION
        return traits
