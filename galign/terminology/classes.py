"""Function words and nouns, told by the company that they keep.

Rare words are content words, so a frequent word that stands where rare ones do not is a function word. Most content
words are nouns, and nouns may end a sentence, so a word that stands where those words stand is taken for a noun.
"""

from typing import NamedTuple

import numpy as np

from galign.terminology.codes import Groups
from galign.terminology.tokens import Kind
from galign.terminology.words import LinkedWords, Words

_FREQUENT, _RARE, _VERY_FREQUENT = 1 / 10_000, 1 / 3000, 1 / 1000  # shares of the running words
_LEAST_RARE = 0.2  # of the running words count as rare, however small the vocabulary
_BOUND = 0.8  # of a word's places have the same content word beside them
_CONTENT, _UNLINKED = 0.13, -0.3  # log odds of being a content word: the least, and what no partner counts as
_PRIOR_WORDS = 3  # smooths what a rare neighbour says
_ROUNDS = 4


class _Company:
    """The word before each word, and the word after it."""

    def __init__(self, words: Words, types: Groups) -> None:
        edge, self._neighbours = len(types.codes), []
        for step, walled in (1, words.walled), (-1, np.roll(words.walled, -1)):
            neighbours = np.where(walled, edge, np.roll(types.ids, step))
            meetings = Groups(neighbours << 32 | types.ids)
            # The root keeps one set phrase from speaking for a context.
            self._neighbours.append((neighbours, meetings, words.lettered / np.sqrt(meetings.peers())))

    def odds(self, labels: np.ndarray) -> np.ndarray:
        """[2, words]: the log odds that each neighbour adds to a label, going by the other words that it meets."""
        found = []
        for neighbours, meetings, weights in self._neighbours:
            prior = ((labels * weights).sum() + 1) / (weights.sum() + 2)
            hits, trials = (
                np.bincount(neighbours, each)[neighbours] - meetings.sum(each)[meetings.ids]
                for each in (labels * weights, weights)
            )
            p = (hits + _PRIOR_WORDS * prior) / (trials + _PRIOR_WORDS)
            found.append(np.log(p / (1 - p) * (1 - prior) / prior))
        return np.stack(found)


class Classes(NamedTuple):
    """Of one side. A typical noun has about 1 for `noun`, and for the sum of its `noun_places`."""

    types: Groups
    function: np.ndarray  # [types] bool
    noun: np.ndarray  # [types]
    noun_places: np.ndarray  # [2, words]: by the word before, and by the word after


def _nouns(words: Words, types: Groups, company: _Company, linked: np.ndarray) -> np.ndarray:
    """`noun_places`. The first guess is the words that end sentences and have partners; each round mends it."""
    final, lettered = np.roll(words.walled | (words.kinds == Kind.STOP), -1), words.lettered
    labels = (types.mean(final) > 0.8 * final[lettered].mean()) & (linked > 0.85)
    for _ in range(_ROUNDS):
        places = company.odds(labels[types.ids])
        noun = types.mean(places.sum(0))
        labels = (1 + np.tanh(1.5 * noun)) / 2
    return places / max(np.quantile(noun[types.ids[lettered]], 0.8), 0.5)


class _Side(NamedTuple):
    """What a side's own text says of its types."""

    classes: Classes  # with every frequent word as a function word
    content: np.ndarray  # log odds
    linked: np.ndarray  # the share of its occurrences
    unspaced: float  # the share of all its words


def _side(linked: LinkedWords, side: int) -> _Side:
    words = linked.sides[side]
    types, total = Groups(words.types()), words.lettered.sum()
    company = _Company(words, types)
    link_rate = types.mean(np.bincount(linked.links[side], minlength=len(types.ids)) > 0)
    places = _nouns(words, types, company, link_rate)
    noun = types.mean(places.sum(0))
    rare = types.sizes <= max(total * _RARE, np.quantile(types.peers()[words.lettered], _LEAST_RARE))
    content = np.clip(types.mean(company.odds(rare[types.ids]).sum(0)) + 0.5 * np.clip(noun, -0.5, 1), -0.6, 0.6)
    content -= 0.1 * np.clip(np.log(types.sizes / (total * _VERY_FREQUENT)), 0, 2)
    classes = Classes(types, types.sizes >= max(total * _FREQUENT, np.clip(total / 100, 3, 8)), noun, places)
    return _Side(classes, content, link_rate, float(np.mean(words.kinds[words.lettered] == Kind.UNSPACED)))


def _settled(own: _Side, other: _Side, links: np.ndarray) -> Classes:
    """A word's translations have a say in whether it is a function word, and having none speaks for it."""
    classes, size = own.classes, len(own.linked)
    ids, partners = classes.types.ids[links[0]], other.classes.types.ids[links[1]]

    def of_partners(values: np.ndarray) -> np.ndarray:
        mean = np.bincount(ids, values[partners], size) / np.maximum(np.bincount(ids, minlength=size), 1)
        return own.linked * mean + (1 - own.linked) * _UNLINKED

    weight = 0.5 + 0.25 * (other.unspaced - own.unspaced)  # where words' ends are guessed, their company says less
    closed = weight * own.content + (1 - weight) * of_partners(other.content) < _CONTENT
    # A word that is always part of a term, as working is of working tree, keeps the company of few others.
    opens, as_noun = classes.types.mean(classes.noun_places[0]), of_partners(np.minimum(other.classes.noun, 1))
    in_terms = ((opens > 0.2) & (opens + as_noun > 0.9)) | ((classes.noun > 0.5) & ((opens > 0.45) | (as_noun > 0.6)))
    return classes._replace(function=classes.function & closed & ~in_terms)


def _without_bound_words(classes: Classes, words: Words) -> Classes:
    """A function word goes with many words. One that mostly goes with one, as view does with point, is none."""
    types, function = classes.types, classes.function
    content = words.lettered & ~function[types.ids]
    for step in -1, 1:
        at, found = words.next_content(np.arange(len(content)), step, content)
        function = function & (types.commonest(types.ids[at], found) < _BOUND)
    return classes._replace(function=function)


def classes_of(linked: LinkedWords) -> list[Classes]:
    """Each side must have some word with letters."""
    source, target = _side(linked, 0), _side(linked, 1)
    found = _settled(source, target, linked.links), _settled(target, source, linked.links[::-1])
    return list(map(_without_bound_words, found, linked.sides))
