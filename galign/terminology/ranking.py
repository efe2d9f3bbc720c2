"""From linked words to ranked terms."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from galign.corpus.folding import bare_letters, fold
from galign.terminology.candidates import Candidates, frequent
from galign.terminology.classes import Classes
from galign.terminology.evidence import Evidence, evidence
from galign.terminology.formats import Term
from galign.terminology.occurrences import Phrases, content_links, occurrences
from galign.terminology.spelling import Spelling
from galign.terminology.words import LinkedWords

_LEAST_SCORE = 0.1
_SEVERAL_WORDS, _GAPPED, _LOAN, _COPY = 2.5, 0.7, 0.7, 0.4  # factors of the score
_REPEATED = (0.55, 0.85)  # for each better term with the same source, and with the same target
_ALWAYS = 0.9  # of its occurrences: a phrase that is cut so often is a piece of a word
_MOST_NESTED = 0.7  # of a term's occurrences, inside better terms


def _scores(occurring: np.ndarray, sides: Evidence) -> np.ndarray:
    """frequency x translation x noun x whole x set phrase. `sides` has [2, families] for each field.

    The constants were chosen by reading ranked lists, and are not fitted.
    """
    frequency = np.log1p(occurring) ** 1.3
    # A term with synonyms is still a good one, so the side that keeps to its partner weighs more.
    translation = sides.translated.max(0) ** 0.6 * sides.translated.min(0) ** 0.35 * sides.linked.min(0) ** 1.5
    noun = (1 + np.tanh(2.5 * (sides.noun.mean(0) - 0.45))) / 2
    # A phrase that mostly has the same neighbour, or never stands alone, is a fragment of a longer term.
    whole = np.clip(2 * (1 - np.maximum(sides.continued, sides.cut).max(0)), 0.05, 1) * (sides.cut.max(0) < _ALWAYS)
    whole *= ((0.1 + 0.9 * sides.alone) ** 0.4).mean(0)
    # Several words are rarer than one. That is made up for as far as they stick together, as red and ball do not.
    set_phrase = _SEVERAL_WORDS * (sides.cohesion**0.25).mean(0) * _GAPPED ** sides.gapped.min(0)
    return frequency * translation * noun * whole * np.where(sides.words.max(0) > 1.5, set_phrase, 1)


def _worth(source: str, target: str) -> float:
    """A lone letter is no term, and what one side only copies teaches little. A loan word has a case of its own."""
    if any(len(text) == 1 and text.upper() != text.lower() for text in (source, target)):
        return 0
    first, second = ({bare_letters(word) for word in text.replace("-", " ").split()} for text in (source, target))
    if not (first <= second or second <= first or bare_letters(source) == bare_letters(target)):
        return 1
    return _LOAN if source != target and fold(source) == fold(target) else _COPY


def _base_forms(candidates: Candidates, spellings: Sequence[Spelling]) -> np.ndarray:
    """For each family its form that is frequent and short and starts sentences, as an uninflected one tends to."""
    initial = spellings[0].initial[candidates.first[0]] & spellings[1].initial[candidates.first[1]]
    letters = np.array([len(bare_letters(source + target)) for source, target in zip(*candidates.texts, strict=True)])
    order = np.lexsort([-candidates.sum_by_form(1 + 4 * initial) * 0.75**letters, candidates.family_of_form])
    return order[np.unique(candidates.family_of_form[order], return_index=True)[1]]


def _unnested(candidates: Candidates, scores: np.ndarray, sizes: Sequence[int]) -> Iterator[int]:
    """The families, best first, but for those that mostly stand inside better ones, on either side."""
    ends = [np.full(size, -1) for size in sizes]  # of the longest term so far that holds each word
    for family in np.argsort(-scores, kind="stable")[: np.count_nonzero(scores >= _LEAST_SCORE)].tolist():
        first, last = candidates.of_family(family)
        nested = (ends[0][first[0]] >= last[0]) | (ends[1][first[1]] >= last[1])
        if np.count_nonzero(nested) <= _MOST_NESTED * len(nested):
            for side, step in ((k, n) for k in (0, 1) for n in range((last[k] - first[k]).max() + 1)):
                np.maximum.at(ends[side], np.minimum(first[side] + step, last[side]), last[side])
            yield family


class Ranked(NamedTuple):
    term: Term
    code: int  # of its form


def ranked(linked: LinkedWords, classes: Sequence[Classes], times: np.ndarray, min_count: int) -> list[Ranked]:
    """`times` says how often the corpus has each line. That adds to a term's count, but not to its score."""
    phrases = [Phrases(words, each.function[each.types.ids]) for words, each in zip(linked.sides, classes, strict=True)]
    links, times = content_links(linked, phrases), times[linked.sides[0].lines]
    found = occurrences(links, phrases)
    if not len((found := frequent(found, times[found.first[0]], min_count)).codes):
        return []
    spellings = [Spelling(words, each.types) for words, each in zip(linked.sides, classes, strict=True)]
    candidates = Candidates(found, spellings)
    sides = (evidence(candidates, k, phrases[k], classes[k], links[k]) for k in (0, 1))
    scores = _scores(candidates.families.sizes, Evidence(*map(np.stack, zip(*sides, strict=True))))
    forms, counts = _base_forms(candidates, spellings), candidates.sum_by_form(times[candidates.first[0]])
    scores *= [_worth(candidates.texts[0][form], candidates.texts[1][form]) for form in forms.tolist()]

    terms, met = [], (Counter[str](), Counter[str]())
    for family in _unnested(candidates, scores, [len(words.kinds) for words in linked.sides]):
        form, score = forms[family], float(scores[family])
        source, target = map(Spelling.usual, spellings, *candidates.of_form(form))
        for text, better, factor in zip((fold(source), fold(target)), met, _REPEATED, strict=True):
            score, better[text] = score * factor ** better[text], better[text] + 1
        if score >= _LEAST_SCORE:
            terms.append(Ranked(Term(source, target, int(counts[form]), round(score, 4)), int(candidates.codes[form])))
    return sorted(terms, key=lambda each: (-each.term.score, each.term[:2]))
