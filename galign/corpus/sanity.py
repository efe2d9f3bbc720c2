"""Signs, in a sample of its lines, that a corpus is not what its user thinks it is."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from galign import files
from galign.corpus.bitext import Bitext, Block
from galign.corpus.coverage import language_doubt
from galign.corpus.splitting import Splitting
from galign.corpus.vocabulary import Vocabulary

NO_TRANSLATIONS = "no translations"  # the topic of the warnings that explain bad links everywhere; one is enough

SAMPLE = 2000  # lines
_CLOSELY = 300  # of those, the ones whose tokens are looked at
_BYTES = 2000  # of a line
_NEARLY_ALL = 0.9
_ENDS = ".։۔።।॥။។"
_PAUSES = ",;?!،؛؟፣፤၊"
_LETTER = rf"[^\s\d!-@\[-`{{-~‘-‟«»{_ENDS}{_PAUSES}]"  # `\w` leaves out the vowel signs of many scripts
# The mark comes first and the rest looks behind, which lets the search skip to the marks.
_STUCK_PUNCTUATION = re.compile(
    rf"[{_ENDS}{_PAUSES}，。？！](?:(?<={_LETTER}{{3}}[{_PAUSES}])(?!\S)|(?<={_LETTER}{{4}}\.)$"
    rf"|(?<={_LETTER}{{2}}[{_ENDS[1:]}])(?!\S)|(?<=\w[，。？！]))"
)
# Longer than nearly every word: in Han and kana; and in Thai, Lao, Tibetan, Myanmar, Khmer, Tai, Balinese, Javanese.
_UNSPACED_RUN = re.compile(
    "[\u3040-\u30ff\u3400-\u9fff\ua000-\ua48f]{7,}(?<![\u30a0-\u30ff]{7})"
    "|[\u0e00-\u109f\u1780-\u17ff\u1950-\u19df\u1a20-\u1aaf\u1b00-\u1b7f\ua980-\ua9df\u200b]{16,}"
)
_OTHER_SPACES = {"\u200b": "zero-width spaces", "\xa0": "no-break spaces", "\u3000": "ideographic spaces"}
_ANNOTATIONS = {
    "parse trees": re.compile(r"^[(\[] ?[(\[A-Z].*[(\[] ?[A-Z]{2,}\S* .*[)\]]$"),
    "words with tags, such as house|NN": re.compile(r"^(?:\S+?[|/_][A-Z][^\s|/_]*+(?:\|\S*)?(?: +|$)){2,}+$"),
    "tags, not words": re.compile(r"^(?:(?:[A-Z$]{1,5}|[BI]-\w+|\W+) +){2,}+\S+$"),
    "lists in Python's notation": re.compile(r"""^\[['"].*['"]\]$"""),
    "links, not words": re.compile(r"^(?:\d+[-?p]\d+(?: +|$))++$"),
    "markup around its sentences": re.compile(r"^<\w+ [^<>]*\bid=[^<>]*>.*</\w+>$"),
}
_FEW_TAGS = 60
_MARKER = re.compile(
    r"<[\w /-]+>|\[[\w -]+\]|\([\w -]+\)|_+\w+_+|\W+|#[\w/]+[!?]?|n/?a"
    r"|no translation|not translated|untranslated|nan|null|none|todo|tbd|x{3,}|\\n",
    re.I,
)


class Line(NamedTuple):
    number: int  # from 1
    source: str
    target: str


def sampled(block: Block, most: int) -> list[Line]:
    """At most so many lines, evenly spread, of those with two sides."""
    rows = np.unique(np.linspace(0, block.lines - 1, min(most, block.lines)).astype(np.int64))
    texts = (side.split(b"\n") for side in block.take(rows)[:2])
    sides = ([files.decode(line[:_BYTES]).strip(" \t") for line in lines] for lines in texts)
    return [line for line in map(Line, (block.start + 1 + rows).tolist(), *sides) if line.source and line.target]


def _share(test: Callable[[str], object], items: Sequence[str]) -> float:
    return sum(map(bool, map(test, items))) / max(len(items), 1)


def _has_digit(token: str) -> bool:
    return re.search(r"\d", token) is not None


def _not_text(lines: list[str], hides_markup: bool) -> str | None:
    """A column that is not the sentence, beside it or in its place."""
    if _share(lambda line: "\t" in line, lines) >= _NEARLY_ALL:
        return (
            "has tab-separated columns, such as an id before each sentence, and all of them are aligned as words. "
            "Choose the text with --columns, as in --columns 2 2."
        )
    tokens = [line.split(" ") for line in lines]
    if _share(lambda line: " " not in line and (_has_digit(line) or "://" in line), lines) >= _NEARLY_ALL:
        return f"holds ids or numbers, such as {lines[0]!r:.30}, not sentences. Choose another file or --columns."
    for kind, pattern in _ANNOTATIONS.items():
        few = not kind.startswith("tags") or len({token for line in tokens for token in line}) < min(
            _FEW_TAGS, 2 * len(lines)
        )
        if few and not (hides_markup and kind.startswith("markup")) and _share(pattern.search, lines) >= 0.8:
            return f"holds {kind}, and is aligned as it stands. Give the plain sentences."
    if len(lines) < 10 or _share(_has_digit, [line[len(line) // 2] for line in tokens]) > 0.5:
        return None
    for place, at in ("begins", 0), ("begins", 1), ("ends", -1):
        column = [line[at] for line in tokens if len(line) > 2]
        if _share(_has_digit, column) >= _NEARLY_ALL and len(set(column)) > len(lines) / 2:
            return (
                f"{place} nearly every line with an id or a number, such as {column[0]!r:.30}, which is aligned as a "
                "word and counts in the links. If it is not part of the text, remove it."
            )
    return None


def _degenerate(lines: list[str], others: list[str]) -> str | None:
    if len(lines) < 10:
        return None
    remedy = "Check the step that made it."
    (line, times), *_ = Counter(lines).most_common(1)
    if 2 * times > len(lines) and (4 * len(set(lines)) < len(set(others)) or (" " not in line and times > 50)):
        return f"is degenerate: most of its lines are {line!r:.40}. {remedy}"
    if _share(lambda line: 2 * (line.count("?") + line.count("\ufffd")) > len(line) > 3, lines) > 0.5:
        return "is degenerate: its letters have become question marks. Export it again, in UTF-8."
    words, theirs = (Counter(" ".join(side).split()) for side in (lines, others))
    (word, times), *_ = words.most_common(1) or [("", 0)]
    if 2 * times > words.total() and 2 * len(words) < len(theirs):
        return f"is degenerate: most of its tokens are {word!r:.30}. {remedy}"
    if _share(lambda line: 4 * len(set(line.split())) < len(line.split()), lines) > 0.5 and len(words) > 2 * _FEW_TAGS:
        return f"is degenerate: most of its lines repeat a few words over and over. {remedy}"
    if 20 * len(words) < len(theirs) and len(words) < _FEW_TAGS / 3:
        return f"is degenerate: it has only {len(words)} different words. {remedy}"
    return None


def _unspaced(lines: list[str], others: list[str], splitting: Splitting) -> str | None:
    text, tokens, theirs = "\n".join(lines), *(sum(line.count(" ") + 1 for line in side) for side in (lines, others))
    for space, name in _OTHER_SPACES.items():
        if text.count(space) > 2 * text.count(" ") + len(lines) / 2 and (space == "\u200b" or not splitting.tokenize):
            return f"has its words parted by {name}, which do not separate tokens. Replace them with spaces."
    in_runs = sum(map(len, _UNSPACED_RUN.findall(text)))
    is_one_token = _share(lambda line: " " not in line, lines) >= 0.8 and theirs > 3 * tokens
    if not splitting.tokenize and (in_runs > 0.3 * len(text) or (is_one_token and len(text) > 2 * theirs)):
        return (
            "has few or no spaces between its words, so whole phrases are aligned. "
            "Segment it into words, or train with --tokenize and add --write-tokens."
        )
    return None


def _placeholder(sample: list[Line], side: int) -> str | None:
    """One marker that stands against many different sentences. `<range>` is skipped, and reported then."""
    against: dict[str, dict[str, int]] = {}
    for number, *texts in sample:
        own, other = texts[side], texts[1 - side]
        if len(own) <= 30 and own != "<range>" and len(other) > len(own) + 10:
            against.setdefault(own, {}).setdefault(other, number)
    for text, lines in against.items():
        if len(lines) >= (2 + len(sample) / 500 if _MARKER.fullmatch(text) else 5 + len(sample) / 20):
            return (
                f"has lines such as line {min(lines.values()):,} that hold only {text!r}, which looks like a "
                "placeholder but is aligned as a word. Make those lines empty."
            )
    return None


def _doubts(
    sample: list[Line], splitting: Splitting, vocabularies: Sequence[Vocabulary]
) -> list[tuple[str, str | None]]:
    """Each with its topic. A side gets the one that explains most."""
    close = sample[:: len(sample) // _CLOSELY + 1]
    sides = [line.source for line in close], [line.target for line in close]
    if len(close) >= 5 and sum(line.source == line.target for line in close) > len(close) / 2:
        return [("most pairs have the same text on both sides. Check that two languages were given.", NO_TRANSLATIONS)]
    found: dict[tuple[str, str | None], list[str]] = {}
    for k, name in enumerate(("source", "target") if len(close) >= 3 else ()):
        lines, others = sides[k], sides[1 - k]
        is_raw = splitting.plain and sum(map(bool, map(_STUCK_PUNCTUATION.search, lines))) > 2 + len(lines) / 4
        if (
            doubt := _degenerate(lines, others)
            or _not_text(lines, splitting.markup)
            or _unspaced(lines, others, splitting)
        ):
            found.setdefault((doubt, NO_TRANSLATIONS), []).append(name)
        elif doubt := _placeholder(sample, k):
            found.setdefault((doubt, None), []).append(name)
        elif is_raw:
            doubt = "looks untokenised, with punctuation stuck to words. Train with --tokenize for better links."
            found.setdefault((doubt, None), []).append(name)
    explained = any(topic for _, topic in found)
    if vocabularies and not explained and (doubt := language_doubt(sides, vocabularies, splitting)):
        return [(doubt, NO_TRANSLATIONS)]
    return [(f"the {' and '.join(names)} text {doubt}", topic) for (doubt, topic), names in found.items()]


def inspect(bitext: Bitext, sample: list[Line], splitting: Splitting, vocabularies: Sequence[Vocabulary] = ()) -> None:
    """Warn of what the sample shows, also beside the vocabularies of a model that is to read it."""
    for doubt, topic in _doubts(sample, splitting, vocabularies) if sample else ():
        bitext.warn_once(f"{bitext.name}: {doubt}", topic)
