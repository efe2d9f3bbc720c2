"""A second sample: pairs with words that an even sample has too seldom to learn them."""

import numpy as np

from galign.corpus.bitext import Block
from galign.corpus.encode import encode_block
from galign.corpus.numbering import Corpus
from galign.corpus.sampling import Sample, hashed
from galign.corpus.sentences import Sentences
from galign.corpus.splitting import Splitting
from galign.corpus.wordlists import WordIndex

ENOUGH = 3  # occurrences


def _having(marked: np.ndarray, sentences: Sentences) -> np.ndarray:
    """Which sentences have a marked word."""
    having = np.zeros(len(sentences.offsets) - 1, bool)
    having[np.searchsorted(sentences.offsets, np.flatnonzero(marked.take(sentences.words)), "right") - 1] = True
    return having


def with_rare_words(corpus: Corpus) -> int:
    """How many of its pairs have a word that is rare in the others. As large a share of unsampled pairs will."""
    source, target = map(_having, (vocabulary.frequency <= ENOUGH for vocabulary in corpus[1:3]), corpus.pairs)
    return int((source | target).sum())


class RareSample(Sample):
    """Of the lines outside `even`, whose words `corpus` has, each that has a rare word, with the given `chance`."""

    def __init__(self, even: Sample, corpus: Corpus, chance: float, max_length: int, splitting: Splitting) -> None:
        super().__init__(even.whole, even.size, even.seed, even.shard, even.shards)
        self.chance, self.max_length, self.splitting, self.lines = chance, max_length, splitting, None
        self.common = WordIndex(), WordIndex()
        for index, vocabulary in zip(self.common, corpus[1:3], strict=True):
            index.add(vocabulary.packed.take(np.flatnonzero(vocabulary.frequency >= ENOUGH)))

    def rows(self, block: Block, of_all_shards: bool = False) -> np.ndarray:
        lines = block.start + np.arange(block.lines)
        wanted = (hashed(lines, self.seed + 1) / 2**64 <= self.chance) & (lines % self.shards == self.shard)
        wanted[super().rows(block, of_all_shards=True)] = False
        rows = np.flatnonzero(wanted)
        if not len(rows):
            return rows
        text = encode_block(self, block.take(rows), self.max_length, False, 1, self.splitting)
        source, target = (
            _having(index.find(words) == len(index), sentences)
            for index, words, sentences in zip(self.common, text.words, text.pairs, strict=True)
        )
        return rows[source | target]
