"""A paragraph's sentences, by sentencex.

It is better to cut too often than too seldom, since a bead can join sentences but cannot divide one.
"""

import itertools
from collections.abc import Iterator

import regex  # type: ignore[import-untyped, unused-ignore]
import sentencex  # type: ignore[import-untyped, unused-ignore]

from galign.corpus.languages import as_tag

_WINDOW = 2000  # characters. sentencex takes quadratic time on text without spaces.
# sentencex never cuts inside a quotation, however long, and cannot take bytes that are not UTF-8.
_QUOTES = regex.compile(r"(?V1)[\p{Quotation_Mark}--['’]]|(?<!\w)['’]|['’](?!\w)")
_NOT_UTF8 = regex.compile(r"\p{Cs}")
# What follows a sentence's last sign and still belongs to it. French sets its closing quote off by a space.
_CLOSERS = regex.compile(r"(?:\p{Quotation_Mark}{1,4}(?= |$)|[\p{Pe}\p{Pf}]{1,4}| [»›](?= |$))?")
_QUOTE_GOES_ON = regex.compile(r"(?<=\p{Quotation_Mark}) ?[\p{Ll},]")  # "Stop!" he said.
# In tokenised text a full stop stands alone only at a sentence's end, even if no capital follows.
_LONE_STOP = regex.compile(r"(?<=[^.] \.)(?= \w)")
_LONE_SIGN = regex.compile(r"(?<=[^.] [.!?])(?= \w)")
_OTHER_STOPS = regex.compile(r"[។៕]+|[།༎]+(?= )")  # of Khmer and Tibetan, which sentencex does not know
_LETTER = regex.compile(r"\p{L}")


def _proposed_ends(text: str, language: str) -> Iterator[int]:
    plain, start = _NOT_UTF8.sub("x", _QUOTES.sub(" ", text)), 0
    while start < len(plain):
        stop, ends = start + _WINDOW, [start]
        for sentence in filter(None, map(str.strip, sentencex.segment(language, plain[start:stop]))):
            if (at := plain.find(sentence, ends[-1], stop)) >= 0:
                ends.append(at + len(sentence))
        # A window's last sentence may be cut short, so the next window starts with it.
        ends = ends[1:-1]
        yield from ends
        if stop >= len(plain):
            return
        start = max([start + _WINDOW // 2, *ends])


def sentences_of(paragraph: str, language: str | None = None) -> list[str]:
    """For text with single spaces. Nothing is lost but those between sentences. `language` is a code such as pt-BR."""
    code = as_tag(language or "en").partition("-")[0]
    proposed = [*_proposed_ends(paragraph, code), *(stop.end() for stop in _OTHER_STOPS.finditer(paragraph))]
    # Where no space follows, only its place in the count tells that a straight quote closes.
    closing = {quote.start() for quote in itertools.islice(regex.finditer('"', paragraph), 1, None, 2)}
    ends = {max(_CLOSERS.match(paragraph, end).end(), end + (end in closing)) for end in proposed}
    if paragraph.endswith(" .") or _LONE_STOP.search(paragraph):
        ends.update(match.end() for match in _LONE_SIGN.finditer(paragraph))
    cuts, letter = [0], _LETTER.search(paragraph)
    for end in sorted(ends):
        # A piece without a letter, such as the number of a heading, is no sentence.
        if letter and letter.start() < end and not _QUOTE_GOES_ON.match(paragraph, end):
            letter = _LETTER.search(paragraph, end)
            cuts += [end] if letter else []
    return [paragraph[start:stop].strip() for start, stop in itertools.pairwise([*cuts, len(paragraph)])]
