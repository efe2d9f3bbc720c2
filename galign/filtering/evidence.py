"""What the network is told of each token and of each sentence. Nothing in it names a word or a language.

It comes from a model's link counts and the corpus's first lines, so it means the same for every kind of model. Each
feature is scaled to lie near 0. The weights rely on their order and scale: after a change, run
`python -m bench.filter_weights`.
"""

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from galign.corpus.characters import CharacterMap
from galign.corpus.encode import EncodedBlock
from galign.corpus.sentences import Sentences
from galign.corpus.spelling import NUMBER, PUNCTUATION, shapes, signatures, stems, suffixes
from galign.corpus.vocabulary import Vocabulary
from galign.corpus.wordlists import WordIndex, WordList
from galign.filtering.habits import Agreement, Edges, Lines
from galign.filtering.letters import Letters, Runs
from galign.filtering.likeness import likeness
from galign.filtering.outlines import edge_codes, outlines
from galign.filtering.partners import Found, Level, LinkCounts, Partners, Standing, find
from galign.kernels.interface import UNIT
from galign.models.base import AlignmentModel

_STEM, _ENDING, _REACH = 4, 5, 2
# The weights have seen little beyond these, and would extrapolate.
_MOST_FREQUENT, _MOST_TOKENS, _RAREST = 10_000, 500_000, 2e-6
_BARE = CharacterMap(lambda c: c if unicodedata.category(c)[0] in "LMN" else "")


class Side(NamedTuple):
    tokens: np.ndarray  # [features, tokens] float32
    offsets: np.ndarray  # [sentences + 1]
    sentences: np.ndarray  # [features, sentences] float32


def _names(words: WordList) -> list[WordList]:
    """For each level: the words without their punctuation, their stems, and their ends, which are compounds' heads."""
    bare = WordList(_BARE.apply(words.text))
    marks = np.flatnonzero(np.diff(bare.starts) == 1)
    bare = bare.replaced(marks, words.take(marks))
    return [bare, *stems(bare, [_STEM]), suffixes(bare, _ENDING)]


def _lengths(words: WordList) -> np.ndarray:
    """In characters, which are the bytes that do not continue one."""
    return np.add.reduceat(words.text & 0xC0 != 0x80, words.starts[:-1], dtype=np.float32) - 1


def sums(values: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """From [..., tokens] to [..., sentences], none of which is empty."""
    return np.add.reduceat(values, offsets[:-1], -1, dtype=np.float32)


class _Language(NamedTuple):
    """One side of a model. The arrays have a last entry for unseen words."""

    vocabulary: Vocabulary
    letters: Letters
    frequency: np.ndarray
    translated: np.ndarray  # the characters that all of a word's tokens have brought into their translations
    tokens: float
    characters: float
    foretold: float  # the links that other pairs' stems account for


class ModelStatistics:
    """What a model's counts say. Making it takes about as long as loading the model."""

    def __init__(self, model: AlignmentModel) -> None:
        links, vocabularies = LinkCounts.of(model), model.vocabularies
        frequencies, names = [each.frequency for each in vocabularies], [_names(each.packed) for each in vocabularies]
        self.levels = [Level(both, frequencies, links) for both in zip(*names, strict=True)]
        self.languages, self.links, counts = [], links.counts.sum() / UNIT, links.counts / UNIT
        characters = [_lengths(each.packed) * each.frequency for each in vocabularies]
        for k, frequency in enumerate(frequencies):
            linked = np.bincount(links[1 - k], counts, len(vocabularies[1 - k]))
            per_link = characters[1 - k] / np.maximum(linked, frequencies[1 - k] / 2 + 1e-9)
            translated = np.bincount(links[k], counts * per_link[links[1 - k]], len(frequency) + 1)
            standing = Standing._make(each[self.levels[0].classes[k]] for each in self.levels[0].standings[k])
            letters = Letters(names[k][0], frequency, standing)
            totals = max(frequency.sum(), 1), max(characters[k].sum(), 1), self.levels[1].partners[k].known.sum()
            self.languages.append(_Language(vocabularies[k], letters, np.append(frequency, 0), translated, *totals))


class Words:
    """What is known of one side of a block, by the block's ids and lines, whatever the other side is."""

    def __init__(self, statistics: ModelStatistics, block: EncodedBlock, side: int, spellings: WordIndex) -> None:
        own, other, words = statistics.languages[side], statistics.languages[1 - side], block.words[side]
        ids, names, shape, lengths = own.vocabulary.find(words), _names(words), shapes(words), _lengths(words)
        self.sentences, self.signatures = block.pairs[side], signatures(names[0])
        self.classes = [level.indices[side].find(each) for level, each in zip(statistics.levels, names, strict=True)]
        self.spellings, frequency = spellings.add(names[0]), own.frequency[ids]
        expected = (own.translated[ids] + 2 * lengths * other.characters / own.characters) / (frequency + 2)
        self.lengths = np.array([lengths, expected], np.float32)  # its own, and its translation's
        features = [
            np.log1p(frequency.clip(max=_MOST_FREQUENT)) / 4,
            np.log(((frequency + 1) / own.tokens).clip(min=_RAREST)) / 4 + 2,
            *(frequency == 0, frequency == 1, shape == PUNCTUATION, shape == NUMBER),
            np.log(lengths * own.tokens / own.characters + 0.1),
            *(2 * own.letters.of(Runs.of(names[0]), ids) * (shapes(names[0]) > NUMBER)),
        ]
        for level, classes in zip(statistics.levels, self.classes, strict=True):
            known, new = level.partners[side].known[classes], level.partners[side].new[classes]
            logarithm, sureness = (each[classes] for each in level.standings[side])
            features += [known / (known + new), logarithm * sureness / 2]
        self.features = np.array(features, np.float32)
        self.outlines = outlines(block.spaced.target if side else block.spaced.source, block.text.lines)
        spelt = words, names[0], *stems(names[0], [1]), suffixes(names[0], 2), suffixes(names[0], 1)
        self.lines = Lines(self.sentences, spelt, shape != PUNCTUATION, edge_codes(self.outlines))

    def lengths_of(self, text: Sentences) -> np.ndarray:
        """[2, sentences], in characters: their own, and what their words' translations would take."""
        return 1 + sums(self.lengths.take(text.words, 1), text.offsets)


def _compared(
    k: int, words: Sequence[Words], rows: Sequence[np.ndarray], lengths: Sequence[np.ndarray]
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """What `Agreement` takes, for side k."""
    return [words[side].lines.edge_codes[:, rows[side]] for side in (k, 1 - k)], [lengths[k][:1], lengths[1 - k]]


class Habits:
    """Of each side of a corpus, from a block of its first lines."""

    def __init__(self, statistics: ModelStatistics, sample: EncodedBlock) -> None:
        words, rows = [Words(statistics, sample, side, WordIndex()) for side in (0, 1)], sample.usable
        lengths = [each.lengths_of(each.sentences.take(rows)) for each in words]
        self.edges = [Edges(each.lines, rows) for each in words]
        self.agreements = [Agreement(*_compared(k, words, (rows, rows), lengths)) for k in (0, 1)]


def _of_partners(partners: Partners, classes: np.ndarray, found: Found, claimed: np.ndarray) -> list[np.ndarray]:
    """The first is the log of p(these partners | a translation) / p(these partners | any sentence)."""
    new = partners.new[classes]
    return [
        np.log((new + found.surprise) / (new + partners.known[classes])) / 3,
        np.log((found.counts + 0.5) / (partners.top[classes] + 0.5)) / 3,
        np.log1p(claimed) / 3,
        np.log(found.usual) / 2,
    ]


def _on_both_sides(sentences: list[Sentences]) -> list[np.ndarray]:
    """For each side's tokens, whether the other sentence has the same word."""
    keys = [np.repeat(np.arange(len(each.lengths)), each.lengths) << 32 | each.words for each in sentences]
    ordered = [np.sort(each) for each in keys]
    return [ordered[1 - k].take(np.searchsorted(ordered[1 - k], keys[k]), mode="clip") == keys[k] for k in (0, 1)]


def _places(sentences: Sentences) -> np.ndarray:
    """Of each token along its sentence, from 0 to 1."""
    first, lengths = (np.repeat(each, sentences.lengths) for each in (sentences.offsets[:-1], sentences.lengths))
    return ((np.arange(len(first)) - first + 0.5) / lengths).astype(np.float32)


def _around(values: np.ndarray, sentences: Sentences) -> np.ndarray:
    """The mean over each token and `_REACH` on either side. A run of words with no partner tells more than one."""
    first, last = (np.repeat(each, sentences.lengths) for each in (sentences.offsets[:-1], sentences.offsets[1:] - 1))
    tokens = np.arange(len(values))
    return np.mean([values[(tokens + step).clip(first, last)] for step in range(-_REACH, _REACH + 1)], 0)


def _reach(support: np.ndarray, places: np.ndarray, sentences: Sentences) -> list[np.ndarray]:
    """Where the tokens with partners stand: their middle, how far that is off centre, and how much they spread."""
    weights, places = support.clip(0, 1) + 0.02, 2 * places - 1
    total, first, second = sums(np.array([weights, weights * places, weights * places**2]), sentences.offsets)
    middle = first / total
    return [3 * middle, 3 * abs(middle), 6 * (second / total - middle**2) - 1.5]


class Evidence:
    """Of one block, any of whose sources can be put beside any of its targets."""

    def __init__(self, statistics: ModelStatistics, habits: Habits, block: EncodedBlock) -> None:
        self._statistics, self._agreements, spellings = statistics, habits.agreements, WordIndex()
        self.words = [Words(statistics, block, side, spellings) for side in (0, 1)]
        self._edges = [habits.edges[k].of(self.words[k].lines, block.usable) for k in (0, 1)]

    def of(self, *rows: np.ndarray) -> list[Side]:
        """Both sides, for these lines of the source and those of the target. All must be usable."""
        words, both = self.words, (0, 1)
        text = [words[k].sentences.take(rows[k]) for k in both]
        same = _on_both_sides([text[k]._replace(words=words[k].spellings[text[k].words]) for k in both])
        places, alike = list(map(_places, text)), likeness(text, [each.signatures for each in words])
        tokens = [[*words[k].features.take(text[k].words, 1), same[k], 2 * alike[k], 2 * places[k] - 1] for k in both]
        support = [each.astype(np.float32) for each in same]
        for number, level in enumerate(self._statistics.levels):
            classes = [text[k]._replace(words=words[k].classes[number][text[k].words]) for k in both]
            found = [find(level.partners[k], level.partners[1 - k], classes[k], classes[1 - k]) for k in both]
            for k in both:
                of_partners = _of_partners(level.partners[k], classes[k].words, found[k], found[1 - k].claimed)
                tokens[k] += [*of_partners, _around(of_partners[0] + of_partners[2], text[k])]
                support[k] = np.maximum(support[k], of_partners[0] + of_partners[2])
        lengths = [words[k].lengths_of(text[k]) for k in both]
        sides = []
        for k in both:
            tokens[k].append(2 * abs(found[k].place - places[k]) * (found[k].best > 0))
            sentences = [*self._of_sizes(k, text, lengths), *words[k].outlines.take(rows[k], 1)]
            sentences += [
                *self._edges[k].take(rows[k], 1),
                *self._agreements[k].of(*_compared(k, words, rows, lengths)),
            ]
            sentences += _reach(support[k], places[k], text[k])
            sides.append(Side(np.array(tokens[k], np.float32), text[k].offsets, np.array(sentences, np.float32)))
        return sides

    def _of_sizes(self, k: int, text: list[Sentences], lengths: list[np.ndarray]) -> list[np.ndarray]:
        """Side k's length beside the other's, in three ways, and how much the model knows."""
        own, other, size = self._statistics.languages[k], self._statistics.languages[1 - k], text[k].lengths
        beyond_expected = 2 * np.log(lengths[k][0] / lengths[1 - k][1])
        return [
            np.log(size) - 2,
            2 * np.log(size / text[1 - k].lengths * other.tokens / own.tokens),
            2 * np.log(lengths[k][0] / lengths[1 - k][0] * other.characters / own.characters),
            beyond_expected,
            abs(beyond_expected),
            np.full(len(size), min(own.foretold / own.tokens, 1)),
            np.full(len(size), np.log(min(own.tokens, _MOST_TOKENS)) / 3 - 3.5),
        ]
