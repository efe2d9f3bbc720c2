"""What is wrong with a link file, judged from the lengths of its sentences."""

from typing import Literal, NamedTuple

import numpy as np

from galign.corpus.bitext import Block
from galign.errors import LineNumbers, counted
from galign.links.block import LinkBlock
from galign.links.spaces import split_otherwise

Kind = Literal[
    "empty-text",
    "empty-links",
    "unicode-space",
    "spaced-token",
    "out-of-range",
    "swapped",
    "one-based",
    "word-links",
    "piece-links",
    "out-of-step",
]
_TEXT_FAULTS: dict[Kind, str] = {
    "empty-text": "the {side} sentence is empty. Drop the pair.",
    "unicode-space": (
        "the {side} sentence has a no-break or other Unicode space, or a lone CR. fairseq splits there and galign "
        "does not, so the links would reach other tokens. If you use fairseq, replace them with plain spaces and "
        "align again, or drop the pair."
    ),
    "spaced-token": (
        "a {side} token is empty or has a space in it, so in a line of text the links would reach other tokens. "
        "If you write the tokens as lines, join its parts with another character, or drop the pair."
    ),
}
_SIDES = ("source", "target")
_WINDOW = 100  # lines
_CROWD = _WINDOW // 3 + 1  # over a third of them


class Fault(NamedTuple):
    """One kind of fault that `check` found.

    Attributes:
        kind: Its name.
        message: Where it is and what to do.
        lines: The first few that show it.
    """

    kind: Kind
    message: str
    lines: list[int]

    @property
    def curable(self) -> bool:
        """Whether dropping pairs removes it. The other kinds also spoil the lines that look right."""
        return self.kind in ("empty-text", "empty-links", "unicode-space", "spaced-token", "out-of-range")


def _reach(links: LinkBlock) -> np.ndarray:
    """[2, lines]: the tokens that each side needs for its links to be in range."""
    reach, linked = np.zeros((2, links.lines), np.int64), np.flatnonzero(np.diff(links.offsets))
    for side, indices in enumerate((links.source, links.target)):
        reach[side, linked] = np.maximum.reduceat(indices, links.offsets[linked]).astype(np.int64) + 1
    return reach


def _note(lines: LineNumbers, start: int, found: np.ndarray) -> None:
    numbers = start + 1 + np.flatnonzero(found)
    lines.extend(numbers[: lines.SHOWN])
    lines.count += len(numbers[lines.SHOWN :])


class Evidence:
    """Tallies over a corpus, in constant memory."""

    def __init__(self, side_names: tuple[str, str], links_name: str) -> None:
        self.side_names, self.name = side_names, links_name
        self.lines = self.linked = 0
        self.text_faults = {kind: (LineNumbers(), LineNumbers()) for kind in _TEXT_FAULTS}  # of each side
        self.empty_links = LineNumbers()
        self.outside, self.example = LineNumbers(), ""
        # The first window crowded with lines out of range: those lines, and how many came before it.
        self.crowd, self.before_crowd, self.recent = LineNumbers(), 0, np.zeros(0, np.int64)
        self.fit_only_swapped, self.fit_only_plain = LineNumbers(), 0
        self.has_zero, self.fit_only_one_based = False, 0
        # Of each side's lines with at least two more pieces than words: all, and those with no link past the words.
        self.split, self.within_words = [0, 0], (LineNumbers(), LineNumbers())

    def add(self, links: LinkBlock, tokens: np.ndarray, words: np.ndarray) -> np.ndarray:
        """Take the next lines, with `tokens` and `words` [2, lines]. Returns which are sound [lines]."""

        def note(lines: LineNumbers, found: np.ndarray) -> None:
            _note(lines, self.lines, found)

        reach, has_text = _reach(links), tokens.all(0)
        linked = has_text & (reach[0] > 0)
        fits, fits_swapped = (reach <= tokens).all(0), (reach[::-1] <= tokens).all(0)
        outside = linked & ~fits
        if not self.outside and outside.any():
            line = int(outside.argmax())
            side = int((reach - tokens)[:, line].argmax())
            self.example = (
                f"Line {self.lines + line + 1} has {_SIDES[side]} index {reach[side, line] - 1}, "
                f"but that sentence has {counted(int(tokens[side, line]), 'token')}."
            )
        note(self.empty_links, has_text & ~linked)
        note(self.outside, outside)
        self._find_crowd(self.lines + 1 + np.flatnonzero(outside))
        note(self.fit_only_swapped, outside & fits_swapped)
        self.fit_only_plain += int((linked & fits & ~fits_swapped).sum())
        self.fit_only_one_based += int((outside & (reach - 1 <= tokens).all(0)).sum())
        self.has_zero = self.has_zero or not (links.source.all() and links.target.all())
        swapped_words = (reach[::-1] <= words).all(0)  # spare pieces would hide swapped word links
        for side in (0, 1):
            note(self.text_faults["empty-text"][side], tokens[side] == 0)
            split = linked & (tokens[side] >= words[side] + 2)
            self.split[side] += int(split.sum())
            note(self.within_words[side], split & ((reach[side] <= words[side]) | swapped_words))
        self.lines, self.linked = self.lines + links.lines, self.linked + int(linked.sum())
        return linked & fits

    def add_spaces(self, side: int, block: Block) -> np.ndarray:
        """Take a side whose tokens are those between spaces. Returns which lines fairseq splits as galign does."""
        found = split_otherwise((block.source, block.target)[side], block.lines)
        # `as_line` has put no-break spaces into these, which the caller never saw.
        respelt = np.array([isinstance(given[side], list) for given in block.respelt] or False)
        _note(self.text_faults["unicode-space"][side], block.start, found & ~respelt)
        _note(self.text_faults["spaced-token"][side], block.start, found & respelt)
        return ~found

    def _find_crowd(self, outside: np.ndarray) -> None:
        """Slide the window over the latest line numbers that `self.outside` has counted."""
        if self.crowd:
            return
        numbers = np.concatenate([self.recent, outside])
        starts = np.flatnonzero(numbers[_CROWD - 1 :] - numbers[: 1 - _CROWD] < _WINDOW)
        if len(starts):
            first = int(starts[0])
            self.crowd.extend(numbers[first : first + _CROWD])
            self.before_crowd = self.outside.count - len(numbers) + first
        self.recent = numbers[1 - _CROWD :]

    def _fault(self, kind: Kind, lines: LineNumbers, message: str, name: str | None = None) -> Fault:
        return Fault(kind, f"{name or self.name}, {lines}: {message}", lines.first)

    def _range_fault(self) -> Fault:
        """The likeliest cause of the links that are out of range."""
        outside, swapped = self.outside.count, self.fit_only_swapped.count
        share = f"{outside:,} of {counted(self.linked, 'line')}"
        if swapped >= 2 and swapped > 4 * self.fit_only_plain and 2 * swapped > outside:
            return self._fault(
                "swapped",
                self.fit_only_swapped,
                "the sides look swapped: these links are in range only with source and target exchanged. "
                "Give the text in the order in which it was aligned, or align it again in this order.",
            )
        if outside >= 2 and not self.has_zero and self.fit_only_one_based >= 0.9 * outside:
            return self._fault(
                "one-based",
                self.outside,
                f"the links look 1-based: no index is 0, and {share} are out of range. Subtract 1 from every index.",
            )
        widespread = (outside >= 5 and 3 * outside > self.linked) or (outside >= 100 and 10 * outside > self.linked)
        # Links of other tokens are wrong from the start; links of other lines may be sound until one is lost.
        if self.crowd and (not widespread or self.crowd.first[0] > max(_WINDOW, 10 * self.before_crowd)):
            return self._fault(
                "out-of-step",
                self.crowd,
                f"the links look out of step from about line {self.crowd.first[0]}: over a third of the next "
                f"{_WINDOW} lines are out of range. Look there for a lost or added line, or align this text again.",
            )
        if widespread:
            return self._fault(
                "piece-links",
                self.outside,
                f"links are out of range on {share}, so they index other tokens or other lines. {self.example} "
                "If they are links of pieces, give their models with --source-spm and --target-spm. "
                "Otherwise align this text again.",
            )
        return self._fault(
            "out-of-range",
            self.outside,
            f"a link is out of range. {self.example} Align these pairs again or drop them.",
        )

    def faults(self) -> list[Fault]:
        found = [self._range_fault()] if self.outside else []
        for side, split, within in zip(_SIDES, self.split, self.within_words, strict=True):
            # Links of pieces pass the number of words whenever one of the last two pieces is linked.
            # A few lines of junk such as `#### ####` do not make a text segmented.
            if within.count >= max(3, 0.95 * split, 0.05 * self.linked):
                message = (
                    f"the {side} indices look like those of words, not pieces: they stop at the number of words on "
                    f"{within.count:,} of {counted(split, 'line')} with more pieces. "
                    f"Align the raw text with --{side}-spm, or align the pieces."
                )
                found.append(self._fault("word-links", within, message))
        for kind, sides in self.text_faults.items():
            for side, name, lines in zip(_SIDES, self.side_names, sides, strict=True):
                if lines:
                    found.append(self._fault(kind, lines, _TEXT_FAULTS[kind].format(side=side), name))
        if self.empty_links:
            message = "the line of links is empty, which OpenNMT and Eole refuse. Drop the pair if you use them."
            found.append(self._fault("empty-links", self.empty_links, message))
        return found
