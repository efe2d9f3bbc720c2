"""The words that a segmenter is trained on, and their counts: from running text, or from a list of counts."""

import itertools
import logging
import re
from collections import Counter
from collections.abc import Iterable, Sequence

from galign.corpus.monolingual import Lines, lines_of, name_of, tokens_of
from galign.corpus.spreadsheets import unquoted
from galign.errors import InputError, LineNumbers, counted, warn
from galign.morphs.forest import LONGEST

log = logging.getLogger("galign")

MOST_TOKENS = 10**15  # of a list; the search adds counts as float64
SHORT = 16  # letters; see `affordable`
SPARE_SUBSTRINGS = 1_000_000

_TELLING_LINES, _HEADING_LINES, _FITTING_SHARE = 1000, 3, 0.9
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:[,. \xa0\u202f][0-9]{3}){1,6}")
_COUNT = rf'"?(?P<count>{_GROUPED.pattern}|[0-9]{{1,30}}(?:\.[0-9]{{1,30}})?(?:[eE][-+]?[0-9]{{1,2}})?)"?'
_WORD = r"(?P<word>[^ \t]{1,1000}?)"  # lazy, so that a count such as 1,200 stays whole
_GAP, _RANK = r"(?::?[ \t]++|[,;])", "[0-9]{1,30}"
_CELL, _MORE = r"(?P<word>[^ \t,;]{1,1000}|[,;])", r"[\t,;].+"  # of a table with further columns
_LAYOUTS = [
    re.compile(_GAP.join((_RANK, _WORD, _COUNT))),
    re.compile(rf"(?:{_RANK}[\t,;])?{_CELL}[\t,;](?>{_COUNT}){_MORE}"),
    re.compile(rf"(?>{_COUNT})[\t,;]{_CELL}[\t,;]\S+"),
    *(re.compile(_GAP.join(parts)) for parts in ((_COUNT, _WORD), (_WORD, _COUNT))),
]


def words_of(line: str) -> list[str]:
    return [word for word in tokens_of(line) if len(word) <= LONGEST]


def _filled(line: str) -> str:
    return line.strip(" \t") if line.strip(" \t,;") else ""


def _layout(lines: Sequence[str]) -> re.Pattern[str] | None:
    """The layout of a list that nearly all of these lines have, below any title and header."""
    for layout in _LAYOUTS:
        rows = [layout.fullmatch(line) for line in map(_filled, lines) if line]
        heading = sum(row is None for row in rows[:_HEADING_LINES])
        found = [row for row in rows if row]
        if len(found) < max(2, heading + 1, _FITTING_SHARE * (len(rows) - heading)):
            continue
        numbered = all(row["count"] == str(k) for k, row in enumerate(found, found[0]["count"] != "0"))
        if not numbered and 2 * sum(any(map(str.isalpha, row["word"])) for row in found) > len(found):
            return layout
    return None


def _listed_counts(lines: Iterable[str], layout: re.Pattern[str], name: str) -> Counter[str]:
    counts, skipped, total = Counter[str](), LineNumbers(), 0
    for number, line in enumerate(map(_filled, lines), 1):
        if not (row := layout.fullmatch(line)):
            skipped.extend([number] if line else [])
            continue
        word, spelt = unquoted(row["word"]), row["count"]
        count = float(re.sub("[^0-9]", "", spelt) if _GROUPED.fullmatch(spelt) else spelt)
        if not count.is_integer():
            raise InputError(f"{name}, line {number}: {spelt} is no count of a word. Give whole numbers.")
        if (total := total + int(count)) > MOST_TOKENS:
            raise InputError(f"{name}, line {number}: the counts add up to over {MOST_TOKENS:.0e}. Scale them down.")
        if count and len(word) <= LONGEST:
            counts[word] += int(count)
    log.info(f"{name} is read as a list of {counted(len(counts), 'word')} with their counts.")
    if skipped:
        warn(f"{name}, {skipped}: skipped, since a line of this list must be one word and its count.")
    return counts


def word_counts(text: Lines) -> Counter[str]:
    lines = lines_of(text)
    head = list(itertools.islice(lines, _TELLING_LINES))
    lines = itertools.chain(head, lines)
    if layout := _layout(head):
        return _listed_counts(lines, layout, name_of(text))
    return Counter(itertools.chain.from_iterable(map(words_of, lines)))


def _substrings(word: str) -> int:
    return len(word) * (len(word) + 1) // 2


def affordable(counts: Counter[str], name: str) -> Counter[str]:
    """Without the long words that would take most of the search's memory, which has a node for every substring.

    Long words may have twice the substrings of the short ones, and some to spare. URLs and hashes go far beyond that.
    """
    room = SPARE_SUBSTRINGS + 2 * sum(_substrings(word) for word in counts if len(word) <= SHORT)
    long = sorted((word for word in counts if len(word) > SHORT), key=lambda word: (-counts[word], len(word)))
    dropped = long[sum(used <= room for used in itertools.accumulate(map(_substrings, long))) :]
    if not dropped:
        return counts
    warn(
        f"{name} has too many long words, such as {dropped[-1]!r:.60}, so the {len(dropped):,} rarest and longest "
        "are not trained on. If they are phrases, tokenise the text first."
    )
    kept = counts.copy()
    for word in dropped:
        del kept[word]
    return kept
