"""The files of eflomal's compiled program, in which words are numbers.

A text has the line `sentences words`, then a line for each sentence: its length and its words, from 0.
Priors have a line of seven sizes, then their entries. There words count from 1, and 0 is NULL.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Any

import numpy as np

from galign import files
from galign.compat.eflomal_priors import NULL_WORD, Priors, parse_priors
from galign.compat.eflomal_text import from_lines, lines_of
from galign.corpus.bitext import Bitext
from galign.corpus.vocabulary import number
from galign.errors import InputError, counted
from galign.files import FilePath
from galign.links.pharaoh import quoted

_TOO_LONG = 1024  # tokens
# The kinds of prior in the file's order, and how many of an entry's first fields are words.
_SECTIONS = {"LEX": 2, "HMMF": 0, "HMMR": 0, "FERF": 1, "FERR": 1}


def read_text(
    pyfile: Iterable[str], lowercase: bool, prefix_len: int, suffix_len: int
) -> tuple[list[np.ndarray], dict[str, int]]:
    """Each line as an array of word numbers, and the number of each word.

    Words keep their first `prefix_len` characters, or else their last `suffix_len`; 0 keeps all.
    """
    kept = slice(prefix_len) if prefix_len else slice(-suffix_len, None)
    index: dict[str, int] = {}
    lines = (line.lower() if lowercase else line for line in lines_of(pyfile, "pyfile"))
    return [number([word[kept] for word in line.split()], index).astype(np.uint32) for line in lines], index


def write_text(pyfile: IO[Any], sents: Sequence[np.ndarray], voc_size: int) -> None:
    """Write the sentences of `read_text` to an open file, for `align`. One of 1,024 tokens or more is left empty."""
    pyfile.flush()
    output = getattr(pyfile, "buffer", pyfile)
    output.write(b"%d %d\n" % (len(sents), voc_size))
    for sentence in sents:
        words = np.asarray(sentence).tolist() if len(sentence) < _TOO_LONG else []
        output.write(" ".join(map(str, [len(words), *words])).encode() + b"\n")
    output.flush()


def _numbers(line: str) -> list[int] | None:
    fields = line.split()
    return list(map(int, fields)) if all(field.isdecimal() and len(field) < 19 for field in fields) else None


def _sentences(path: FilePath) -> Iterator[str]:
    """Lines whose words are spelt as their numbers in a priors file."""
    name, lines = files.describe(path), files.read_lines(path)
    remedy = "Write the file with `write_text`, or give plain text to `Aligner` or `galign compat eflomal-align`."
    header = _numbers(first := next(lines, ""))
    if header is None or len(header) != 2:
        raise InputError(f"{name}, line 1: {quoted(first)} is not the numbers of sentences and words. {remedy}")
    found = 0
    for at, line in enumerate(lines, 2):
        if (row := _numbers(line)) == []:
            continue
        if row is None or row[0] != len(row) - 1 or max(row[1:], default=-1) >= header[1]:
            raise InputError(
                f"{name}, line {at}: {quoted(line)} is not a length and so many numbers below {header[1]}. {remedy}"
            )
        found += 1
        yield " ".join([str(word + 1) for word in row[1:]])
    if found != header[0]:
        raise InputError(f"{name} has {counted(found, 'sentence')}, but its first line says {header[0]:,}. {remedy}")


def numbered_bitext(source: FilePath, target: FilePath) -> Bitext:
    bitext = from_lines(_sentences(source), _sentences(target))
    bitext.paths, bitext.side_names = [source, target], (files.describe(source), files.describe(target))
    bitext.name = " and ".join(bitext.side_names)
    return bitext


def numbered_priors(path: FilePath) -> Priors:
    name, lines = files.describe(path), files.read_lines(path)
    sizes, rows = _numbers(next(lines, "")), [line.split() for line in lines if line.strip()]
    if sizes is None or len(sizes) != 2 + len(_SECTIONS) or sum(sizes[2:]) != len(rows):
        raise InputError(
            f"{name} should have a line of seven sizes, and then as many priors as the last five add up to. "
            "Give priors of words to `Aligner` or `galign compat eflomal-align`."
        )
    kinds = itertools.chain.from_iterable(map(itertools.repeat, _SECTIONS, sizes[2:]))
    spelt = (
        " ".join([kind, *(NULL_WORD if k < _SECTIONS[kind] and field == "0" else field for k, field in enumerate(row))])
        for kind, row in zip(kinds, rows, strict=True)
    )
    return parse_priors(itertools.chain([""], spelt), name)  # the blank keeps the line numbers
