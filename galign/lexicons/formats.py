"""How each consumer wants a table, apart from the arithmetic so that `--help` needs no numpy."""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

from galign import files
from galign.corpus.spreadsheets import as_cell
from galign.options import check_choice
from galign.outputs import only_output

FormatName = Literal["tsv", "moses", "fast_align", "marian"]
CONFIDENCE = 0.95


class LexiconEntry(NamedTuple):
    """One line of a `lexicon`.

    Attributes:
        word: The word that is translated.
        translation: One of its translations.
        probability: That of the translation, given the word.
        links: How many there are between the two.
    """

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


def format_entry(entry: LexiconEntry, name: FormatName) -> str:
    """The line that `galign lexicon --format NAME` writes for an entry of `galign.lexicon(..., format=NAME)`."""
    word, translation, probability, links = entry
    if name == "tsv":
        count = f"{links:.{0 if links.is_integer() else 3}f}"
        return f"{as_cell(word)}\t{as_cell(translation)}\t{probability:.4g}\t{count}\n"
    if name == "fast_align":
        return f"{word}\t{translation}\t{math.log(probability):.6g}\n"
    # Seven decimals, as Moses writes, unless they would all be 0.
    return f"{translation} {word} {probability:{'.7f' if probability >= 1e-7 else '.1e'}}\n"


def write_lexicon(entries: Iterable[LexiconEntry], output: files.FilePath, *, format: FormatName = "tsv") -> int:
    """Write a table as `galign lexicon` does, and return the number of its lines.

    Args:
        entries: What `lexicon` gave, or any of those.
        format: The one that `lexicon` was given.
    """
    check_choice("format", format, FormatName)
    written = 0
    with only_output(output, []) as out:
        for entry in entries:
            out.write(files.encode(format_entry(entry, format)))
            written += 1
    return written
