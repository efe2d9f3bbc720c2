"""How each consumer wants a table, apart from the arithmetic so that `--help` needs no numpy."""

import math
from typing import Literal, NamedTuple

from galign.corpus.spreadsheets import as_cell

FormatName = Literal["tsv", "moses", "fast_align", "marian"]
CONFIDENCE = 0.95


class Entry(NamedTuple):
    """A `word`, one `translation`, its `probability` given the word, and the number of `links` between the two."""

    word: str
    translation: str
    probability: float
    links: float


class Format(NamedTuple):
    null: str | None  # NULL's name as a given word, if it has entries
    null_translations: bool  # whether NULL is also written as a translation
    unlinked_in_total: bool
    confidence: float
    escaped: bool = False  # whether words are spelt as in Moses's phrase table


FORMATS = {
    "tsv": Format(None, False, True, CONFIDENCE),
    "moses": Format("NULL", True, True, 0.0, escaped=True),
    "fast_align": Format("<eps>", False, False, CONFIDENCE),
    "marian": Format(None, False, True, CONFIDENCE),
}


def format_entry(entry: Entry, name: FormatName) -> str:
    """The line that `galign lexicon --format NAME` writes for an entry of `galign.lexicon(..., format=NAME)`."""
    word, translation, probability, links = entry
    if name == "tsv":
        count = f"{links:.{0 if links.is_integer() else 3}f}"
        return f"{as_cell(word)}\t{as_cell(translation)}\t{probability:.4g}\t{count}\n"
    if name == "fast_align":
        return f"{word}\t{translation}\t{math.log(probability):.6g}\n"
    # Seven decimals, as Moses writes, unless they would all be 0.
    return f"{translation} {word} {probability:{'.7f' if probability >= 1e-7 else '.1e'}}\n"
