"""The lines that are skipped or odd, for one summary at the end."""

from typing import NamedTuple

from galign.corpus.bitext import Bitext, Block
from galign.corpus.characters import undecodable_lines
from galign.corpus.sanity import NO_TRANSLATIONS
from galign.errors import LineNumbers, counted


class Slip(NamedTuple):
    """From this source line on, counted from 1, line n is translated by the target's line n + offset."""

    line: int
    offset: int
    is_long: bool = True  # if not, it reaches the end of its block, and the next one tells whether it goes on


def report_slip(bitext: Bitext, slip: Slip) -> None:
    line, offset, _ = slip
    bitext.warn_once(
        f"{bitext.name}: from about line {max(line + min(offset, 0), 1):,} on, the lines are out of step: the links "
        f"pair each source line with the target line {abs(offset)} {'later' if offset > 0 else 'earlier'}. "
        f"Look there for {counted(abs(offset), 'line')} that the {'source' if offset > 0 else 'target'} lacks.",
        NO_TRANSLATIONS,
    )


class Faults:
    def __init__(self) -> None:
        self.kinds = [LineNumbers() for _ in range(6)]  # journals hold them in this order, and older ones fewer
        self.empty, self.long, *self.undecodable, self.ranges, self.linkless = self.kinds
        self.slip: Slip | None = None

    def to_lists(self) -> list[list[int]]:
        return [[lines.count, *lines.first] for lines in self.kinds] + ([[*self.slip]] if self.slip else [])

    @classmethod
    def from_lists(cls, lists: list[list[int]]) -> "Faults":
        faults = cls()
        for lines, (count, *first) in zip(faults.kinds, lists, strict=False):
            lines.count, lines.first = count, first
        faults.slip = Slip._make(lists[-1]) if len(lists) > len(faults.kinds) else None
        return faults

    def absorb(self, later: "Faults") -> None:
        for lines, more in zip(self.kinds, later.kinds, strict=True):
            lines.absorb(more)
        if self.slip and later.slip and not self.slip.is_long and self.slip.offset == later.slip.offset:
            self.slip = self.slip._replace(is_long=True)
        elif not (self.slip and self.slip.is_long):
            self.slip = later.slip

    def note_bytes(self, block: Block) -> None:
        for lines, text in zip(self.undecodable, (block.source, block.target), strict=True):
            lines.extend(block.start + 1 + undecodable_lines(text, block.lines))

    def report(self, bitext: Bitext, max_length: int) -> None:
        if self.slip:
            report_slip(bitext, self.slip)
        bitext.skipped, bitext.linkless = self.empty.count + self.long.count + self.ranges.count, self.linkless.count
        faults = [
            (self.empty, "with an empty side"),
            (self.long, f"longer than --max-length {max_length}"),
            (self.ranges, "with the placeholder <range>, whose text is in an earlier line"),
        ]
        if skipped := " and ".join(f"{counted(lines.count, 'pair')} {why} ({lines})" for lines, why in faults if lines):
            bitext.warn_once(f"{bitext.name}: skipped {skipped}. In a file of links, each keeps its line, empty.")
        self.report_bytes(bitext)

    def report_bytes(self, bitext: Bitext) -> None:
        for lines, name in zip(self.undecodable, bitext.side_names, strict=True):
            if lines:
                bitext.warn_once(
                    f"{name}, {lines}: some bytes are not UTF-8, and stay as they are inside their tokens. "
                    "If the file has another encoding, convert it with iconv."
                )
