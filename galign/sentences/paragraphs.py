"""From a document's lines to its sentences, and the breaks between its paragraphs."""

import itertools
import os
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import regex  # type: ignore[import-untyped, unused-ignore]

from galign.errors import InputError
from galign.sentences.documents import MARK, NO_BREAK, PARAGRAPH
from galign.sentences.splitter import sentences_of

LONGEST_SENTENCE = 20_000  # characters
_MARKS = regex.compile(r"(?i)(?:</?p(?: [^<>]{0,200})?/?> ?)++")
_LAST_MARK = regex.compile(r"(?ri) ?</p>$")
_JOINT = regex.compile(r"(?<=[\p{Han}\p{Hiragana}\p{Katakana}、-〿！-～])\n|\n(?=[、-〿！-～])")  # takes no space
_LOOKED_AT = 500  # lines
_PARAGRAPH = 5  # sentences
_ENDS_IN_A_SIGN = regex.compile(r"(?r)[\p{Terminal_Punctuation}--,][\W]{0,4}$", regex.VERSION1)
_WIDEST_WRAP = 300  # characters


def cleaned(document: Iterable[str], name: str) -> list[str]:
    """Its lines with single spaces, so that no tab or line break is left."""
    lines = None if isinstance(document, str | os.PathLike) else list(document)
    if lines is None or not all(isinstance(line, str) for line in lines):
        raise InputError(f"{name} is {document!r:.60}. Give a list of sentences or paragraphs, each a string.")
    return [" ".join(line.removeprefix("\ufeff").split()) for line in lines]


def is_text(line: str) -> bool:
    return bool(line) and not _MARKS.fullmatch(line)


def _is_wrapped(lines: list[str]) -> bool:
    """Whether most lines are broken in mid-sentence, just where the next word would pass a common margin."""
    pairs = [pair for pair in itertools.pairwise(lines[:_LOOKED_AT]) if all(map(is_text, pair))]
    if len(pairs) < 3:
        return False
    margin = sorted(len(line) for line, _ in pairs)[len(pairs) * 9 // 10]
    broken = sum(
        len(line) + 1 + len(after.partition(" ")[0]) > 0.9 * margin and not _ENDS_IN_A_SIGN.search(line)
        for line, after in pairs
    )
    if margin > _WIDEST_WRAP or broken <= len(pairs) / 2:
        return False
    return sum(len(sentences_of(f"{line} {after}")) > 1 for line, after in pairs) > len(pairs) / 10


def _paragraphs(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Each with the index of its first line. Blank lines and marks are among them."""
    if not _is_wrapped(lines):
        yield from enumerate(lines)
        return
    for text, group in itertools.groupby(enumerate(lines), lambda line: is_text(line[1])):
        numbered = list(group)
        joined = _JOINT.sub("", "\n".join(line for _, line in numbered)).replace("\n", " ")
        yield from [(numbered[0][0], joined)] if text else numbered


def holds_paragraphs(lines: list[str], language: str | None) -> bool:
    """Whether it is wrapped, has three sentences in two lines, or has many in long lines.

    One a line gives a few more by false cuts.
    """
    text = list(filter(is_text, lines))
    sizes = [len(sentences_of(line[:LONGEST_SENTENCE], language)) for line in text[:: len(text) // _LOOKED_AT + 1]]
    has_long_lines = sum(size for size in sizes if size >= _PARAGRAPH) > sum(sizes) / 8
    return sum(sizes) - len(sizes) >= max(len(sizes) / 2, 2) or has_long_lines or _is_wrapped(lines)


class Document(NamedTuple):
    lines: list[str]  # what beads count: sentences, blank lines and marks
    numbers: list[int]  # [sentences], in `lines`
    breaks: list[int]  # [sentences]

    @property
    def sentences(self) -> list[str]:
        return [self.lines[number] for number in self.numbers]

    @staticmethod
    def of(lines: list[str], name: str, split: bool = False, language: str | None = None) -> "Document":
        """From `cleaned` lines."""
        found = Document([], [], [])
        for index, line in _paragraphs(lines) if split else enumerate(lines):
            if not is_text(line):
                found.lines.append(line)
                if line and found.breaks:
                    found.breaks[-1] = MARK
                continue
            opening, closing = _MARKS.match(line), _LAST_MARK.search(line)  # as HTML has them, around the text
            if opening and found.breaks:
                found.breaks[-1] = MARK
            line = line[opening.end() if opening else 0 : closing.start() if closing else None]
            for sentence in sentences_of(line, language) if split else [line]:
                if len(sentence) > LONGEST_SENTENCE:
                    remedy = "Put each sentence on a line of its own" + ("" if split else ", or add --paragraphs")
                    raise InputError(
                        f"{name}, line {index + 1}: a sentence of {len(sentence):,} characters is over the limit of "
                        f"{LONGEST_SENTENCE:,}. {remedy}."
                    )
                found.numbers.append(len(found.lines))
                found.lines.append(sentence)
                found.breaks.append(NO_BREAK)
            found.breaks[-1] = MARK if closing else PARAGRAPH if split else NO_BREAK
        return found


def paired_documents(
    texts: Iterable[Iterable[str]],
    names: Sequence[str],
    languages: tuple[str, str] | None,
    paragraphs: bool | None,
    may_split: bool,
) -> tuple[list[Document], list[str]]:
    """A source and its target, and the names of those in which paragraphs were noticed, if `paragraphs` is None.

    If either holds some and `may_split`, both are split.
    """
    sides = list(zip(map(cleaned, texts, names), names, languages or (None, None), strict=True))
    noticed = [name for lines, name, code in sides if paragraphs is None and holds_paragraphs(lines, code)]
    split = bool(paragraphs or (may_split and noticed))
    return [Document.of(lines, name, split, code) for lines, name, code in sides], noticed


def split_sentences(document: Iterable[str], language: str | None = None) -> list[str]:
    """The lines that beads count when this document's paragraphs are split. Blank lines and `<p>` lines stay.

    Args:
        document: Its lines.
        language: A code, which chooses the rules for abbreviations.
    """
    return Document.of(cleaned(document, "The document"), "The document", True, language).lines
