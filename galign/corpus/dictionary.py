"""A bilingual term list, as prior counts."""

import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from galign import files
from galign.corpus.formats.parts import as_line
from galign.corpus.splitting import WHITESPACE, Splitting
from galign.corpus.subwords import words
from galign.corpus.vocabulary import Vocabulary, number
from galign.corpus.wordlists import WordList
from galign.errors import InputError, warn

DEFAULT_WEIGHT = 2.0
LONGEST_TERM = 1000  # characters; each word of a term is paired with each of its translation
_MAX_WEIGHT = 1e9
_FORM = "Give `source<TAB>target` and, if wanted, `<TAB>weight`. Among other columns, name these in a header."

Dictionary = files.FilePath | Iterable[tuple[str, str] | tuple[str, str, float]]


class Term(NamedTuple):
    source: str
    target: str
    weight: float


class PriorLinks(NamedTuple):
    """Word ids, and the counts that their pairs start with. Pairs may repeat."""

    source: np.ndarray
    target: np.ndarray
    weight: np.ndarray


def _is_term(side: Any) -> bool:
    """A table's column may hold numbers, and has None or NaN for an empty cell."""
    if isinstance(side, str):
        return bool(side.strip(" \t\n"))
    return isinstance(side, numbers.Real) and side == side


def _term(where: str, fields: Any) -> Term:
    fields = fields.tolist() if hasattr(fields, "tolist") else fields  # a row of NumPy or pandas
    if getattr(fields, "_fields", ())[-2:] == ("count", "score"):  # from `galign.terms`; weighed as in its table
        fields = (*fields[:2], fields.score)
    is_row = isinstance(fields, Sequence) and not isinstance(fields, str | bytes) and len(fields) in (2, 3)
    if not (is_row and _is_term(fields[0]) and _is_term(fields[1])):
        raise InputError(f"{where}: {fields!r:.60} is not a source term and a target term. {_FORM}")
    if max(len(str(fields[0])), len(str(fields[1]))) > LONGEST_TERM:
        raise InputError(f"{where}: a term has over {LONGEST_TERM:,} characters. Put long translations in the corpus.")
    try:
        weight = float(fields[2]) if len(fields) == 3 else DEFAULT_WEIGHT
    except (TypeError, ValueError, OverflowError):
        weight = math.nan
    if not 0 <= weight <= _MAX_WEIGHT:
        raise InputError(f"{where}: {fields[2]!r:.40} is not a weight from 0 to 1e9, such as 2.5. {_FORM}")
    return Term(str(fields[0]), str(fields[1]), weight)


def read_terms(dictionary: Dictionary) -> list[Term]:
    if files.is_path(dictionary):
        from galign.corpus.term_lists import read_entries  # a run without a dictionary starts sooner

        terms = [_term(*row) for row in read_entries(dictionary)]
    else:
        entries: Any = dictionary.items() if isinstance(dictionary, dict) else dictionary
        terms = [_term(f"The dictionary, entry {k}", fields) for k, fields in enumerate(entries, 1)]
    if not terms:
        warn("The dictionary has no terms.")
    return terms


def prior_links(
    terms: list[Term], source: Vocabulary, target: Vocabulary, splitting: Splitting = WHITESPACE
) -> tuple[PriorLinks, Vocabulary, Vocabulary]:
    """A phrase's weight is spread over its word pairs. New words join the vocabularies, for their stems' sake."""
    sides = (WordList.of([as_line(term[:2][k]) for term in terms]) for k in (0, 1))
    folded = [splitting.folded(side, k) for k, side in enumerate(sides)]
    links = []
    for term, *phrases in zip(terms, *folded, strict=True):
        left, right = (words(phrase).texts for phrase in phrases)
        links += [(e, f, term.weight / max(len(left), len(right))) for e in left for f in right]
    columns, vocabularies = [], []
    for k, vocabulary in enumerate((source, target)):
        ids = dict(vocabulary.ids)
        columns.append(number([link[:2][k] for link in links], ids))
        vocabularies.append(Vocabulary(list(ids), np.pad(vocabulary.frequency, (0, len(ids) - len(vocabulary)))))
    in_corpus = (columns[0] < len(source)) & (columns[1] < len(target))
    if sum(f in source.ids and e in target.ids for e, f, _ in links) > 2 * in_corpus.sum():
        warn("The dictionary's columns look swapped. Put the source term first, or last around hunalign's ` @ `.")
    return PriorLinks(columns[0], columns[1], np.array([link[2] for link in links])), vocabularies[0], vocabularies[1]
