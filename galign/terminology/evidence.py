"""What one side of the corpus says of each family of candidates."""

from typing import NamedTuple

import numpy as np

from galign.terminology.candidates import Candidates
from galign.terminology.classes import Classes
from galign.terminology.codes import Groups, Table, paired
from galign.terminology.occurrences import LONGEST, Phrases
from galign.terminology.tokens import Kind


class Evidence(NamedTuple):
    """A number for each family. Most are shares of its occurrences."""

    translated: np.ndarray  # of all the places where the phrase stands
    linked: np.ndarray  # of its content words
    noun: np.ndarray  # how much its edge words, and its own places, are like a noun's: about 1 at most
    continued: np.ndarray  # by the content word that most often comes next to either edge
    cut: np.ndarray  # the same for a token with no space before it, which may be the rest of a word
    alone: np.ndarray  # with no content word next to it
    cohesion: np.ndarray  # the phrase's frequency, over the geometric mean of those of its first and last word
    words: np.ndarray  # content words; 1 where their ends are guessed
    gapped: np.ndarray  # by a function word


def _beyond(phrases: Phrases, classes: Classes, families: Groups, edge: np.ndarray, step: int) -> list[np.ndarray]:
    """Going on from these edges by `step`: whether each meets a content word at once; `continued`; and `cut`."""
    words = phrases.words
    at, is_open = words.beside(edge, step)
    tokens = Groups(words.tokens.codes[words.starts[at] if step > 0 else words.starts[at + 1] - 1]).ids
    unspaced = is_open & (words.kinds[at] == Kind.UNSPACED) & (words.kinds[edge] == Kind.UNSPACED)
    further, found = words.next_content(edge, step, phrases.content)
    continued = families.commonest(classes.types.ids[further], found)
    return [is_open & phrases.content[at], continued, families.commonest(tokens, unspaced)]


def _frequencies(phrases: Phrases, codes: np.ndarray) -> np.ndarray:
    every = np.concatenate([phrases.words.codes(*phrases.of_length(n)) for n in range(1, LONGEST + 1)])
    return Table(*np.unique(every, return_counts=True)).of(codes)


def _total(marks: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    sums = np.append(0, np.cumsum(marks))
    return sums[last + 1] - sums[first]


def evidence(candidates: Candidates, side: int, phrases: Phrases, classes: Classes, linked: np.ndarray) -> Evidence:
    """`linked` lists this side's words that are linked to a content word."""
    first, last, families, words = candidates.first[side], candidates.last[side], candidates.families, phrases.words
    heads = candidates.starts[:-1]
    frequency = _frequencies(phrases, codes := words.codes(first[heads], last[heads]))
    _, distinct = np.unique(paired(candidates.family_of_form, codes), return_index=True)
    places = np.bincount(candidates.family_of_form[distinct], frequency[distinct])

    edges = classes.types.ids[np.stack([first, last])]
    before, after = families.mean(classes.noun_places[0, first]), families.mean(classes.noun_places[1, last])
    company = np.minimum(before + after - 0.5 * np.abs(before - after), 1)  # one good edge is not enough
    expected = np.sqrt(classes.types.sizes[edges].prod(0))
    cohesion = np.minimum(np.repeat(frequency, np.diff(candidates.starts)) / expected, 1)
    flanked, continued, cut = map(
        np.maximum, _beyond(phrases, classes, families, first, -1), _beyond(phrases, classes, families, last, 1)
    )
    content, unspaced = _total(phrases.content, first, last), words.kinds[first] == Kind.UNSPACED
    return Evidence(
        translated=np.minimum(families.sizes / (places + 1), 1),
        linked=families.mean(_total(np.bincount(linked, minlength=len(words.kinds)) > 0, first, last) / content),
        noun=(families.mean(np.minimum(classes.noun[edges], 1).mean(0)) + company) / 2,
        continued=continued,
        cut=cut,
        alone=families.mean(~flanked),
        cohesion=families.mean(np.where(first == last, 1, cohesion)),
        words=families.mean(np.where(unspaced, 1, content)),
        gapped=families.mean(last - first >= content),
    )
