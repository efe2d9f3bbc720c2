"""Sentences of tokens, made ready to be decoded under any weights."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import Sentences, offsets_of
from galign.corpus.wordlists import WordIndex, WordList
from galign.ngrams.model import LanguageModel, as_automaton, word_ids
from galign.translating.candidates import Candidates, Options
from galign.translating.choices import Search
from galign.translating.paths import Paths, best_paths
from galign.translating.search import search
from galign.translating.tables import PhraseTable


class Models:
    """What the features come from. A word's id is its place in its side's list, plus 1."""

    def __init__(
        self, source: WordList, target: WordList, tables: Sequence[PhraseTable], language: LanguageModel
    ) -> None:
        self.sides, self.tables, self.language = (WordIndex(), WordIndex()), tables, language
        for index, words in zip(self.sides, (source, target), strict=True):
            index.add(words)
        self.automaton = as_automaton(language)
        self.modelled = np.append(np.int32(0), word_ids(language, target))  # the automaton's id of each target word

    @cached_property
    def spellings(self) -> list[str]:
        return ["", *self.sides[1].words]


class _Numbering(NamedTuple):
    """A side's ids, which go on for the words that it lacks."""

    known: WordIndex
    new: WordIndex

    def __call__(self, sentences: Sequence[Sequence[str]]) -> Sentences:
        words = WordList.of([word for sentence in sentences for word in sentence])
        ids = self.known.find(words)
        absent = np.flatnonzero(ids == len(self.known))
        ids[absent] += self.new.add(words.take(absent)) if len(absent) else 0
        return Sentences(ids + 1, offsets_of(np.array([len(sentence) for sentence in sentences], np.int64)))


class Batch:
    def __init__(self, models: Models, sentences: Sequence[Sequence[str]]) -> None:
        """None may be empty, or longer than LONGEST_PIECE."""
        self.models, self.size = models, len(sentences)
        source, self.target_ids = (_Numbering(index, WordIndex()) for index in models.sides)
        copies = self.target_ids(sentences).words
        self._new_words = self.target_ids.new.words
        modelled = np.append(models.modelled, word_ids(models.language, self._new_words))
        self._candidates = Candidates(source(sentences), copies, models.tables, models.automaton, modelled)

    def spell(self, word: int) -> str:
        known = self.models.spellings
        return known[word] if word < len(known) else self._new_words[word - len(known)]

    def options(self, weights: np.ndarray, width: Search) -> Options:
        return self._candidates.options(weights, width.table_limit)

    def decode(self, sentence: int, options: Options, weights: np.ndarray, width: Search, wanted: int) -> Paths:
        """Threads may do this side by side."""
        phrases = self._candidates.phrases[slice(*self._candidates.offsets[sentence : sentence + 2])]
        model = self.models.automaton
        return best_paths(search(phrases, options, model, weights, width), options, model, phrases.shape[1], wanted)
