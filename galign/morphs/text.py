"""Lines in, and morphs marked as in BPE: `un@@ break@@ able`."""

from collections.abc import Mapping, Sequence

from galign import files
from galign.corpus.pieces import MARKS
from galign.errors import InputError
from galign.files import FilePath

LetterMap = FilePath | Mapping[str, str]
MARK = MARKS["bpe"]


def marked(morphs: Sequence[str]) -> str:
    """marked(["key", "s"]) == "key@@ s". A word's own final `@@` is cut in two, so it cannot pass for a mark."""
    word = f"{MARK} ".join(morphs)
    return f"{word[:-1]}{MARK} {word[-1]}" if word.endswith(MARK) else word


def read_letter_map(source: LetterMap) -> dict[int, str]:
    """A table for `str.translate`. In a file, `I ı i u ü` maps the last four letters to the first."""
    if isinstance(source, Mapping):
        entries = [("The letter map", [base, letter]) for letter, base in source.items()]
    else:
        lines = enumerate(files.read_lines(source), 1)
        entries = [
            (f"{files.describe(source)}, line {number}", line.split())
            for number, line in lines
            if line.strip() and not line.startswith("#")
        ]
    table: dict[int, str] = {}
    for place, letters in entries:
        if len(letters) < 2 or any(len(letter) != 1 or letter.isspace() for letter in letters):
            raise InputError(
                f"{place}: found {' '.join(letters)!r:.60}. Give a base letter and then its variants, "
                "one character each, as in `A a e`."
            )
        for letter in letters[1:]:
            if table.setdefault(ord(letter), letters[0]) != letters[0]:
                raise InputError(f"{place}: {letter} is already mapped to {table[ord(letter)]}. Keep one of the two.")
    return table
