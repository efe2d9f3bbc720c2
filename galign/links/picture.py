"""What the terminal grid and the HTML page both draw: one sentence pair, its links and its gold."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from galign.links.block import Link
from galign.links.spans import Span

# A link's kind under gold: its mark, which needs no colour, and its name in a legend.
VERDICTS = {
    "correct": ("●", "correct"),
    "wrong": ("×", "wrong"),
    "missed": ("○", "missed"),
    "possible": ("◇", "possible, not linked"),
}

# Controls, line separators, direction overrides and bytes that are not UTF-8. Joiners stay: scripts need them.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


@dataclass(frozen=True)
class Picture:
    source: Sequence[str]
    target: Sequence[str]
    links: Mapping[Link, float | None]  # to its probability, if that is known
    line: int | None = None  # from 1
    gold: Mapping[Link, bool] | None = None  # to whether it is sure; None where no gold covers the pair
    spans: tuple[Sequence[Span], Sequence[Span]] = ((), ())  # of each side's tokens in its sentence, if they are known

    def kinds(self) -> dict[Link, str]:
        """Every cell to be marked, as a key of VERDICTS or, without gold, as "link"."""
        if self.gold is None:
            return dict.fromkeys(self.links, "link")
        unlinked = {link: "missed" if sure else "possible" for link, sure in self.gold.items()}
        return unlinked | {link: "correct" if link in self.gold else "wrong" for link in self.links}

    def title(self) -> str:
        """Such as "line 3: 5 correct, 1 wrong, 0 missed"."""
        if self.gold is None:
            return f"line {self.line}"
        kinds = list(self.kinds().values())
        tally = ", ".join(f"{kinds.count(kind)} {kind}" for kind in ("correct", "wrong", "missed"))
        return f"line {self.line}: {tally}"


@dataclass
class Context:
    """What a page says of its pictures as a whole. The last two are known once those have been read."""

    title: str
    has_gold: bool = False
    opening: Sequence[tuple[str, str]] = ()  # the corpus's first pairs, whichever lines are drawn
    more: bool = False  # whether lines follow the last picture's


def _spelt_out(match: re.Match[str]) -> str:
    code = ord(match[0])
    return f"\\x{code & 0xFF:02x}" if code < 0x100 or 0xDC80 <= code <= 0xDCFF else f"\\u{code:04x}"


def visible(text: str) -> str:
    r"""Text that cannot steer a terminal or reorder its neighbours: ESC becomes the four characters \x1b."""
    return _UNSAFE.sub(_spelt_out, text)


def right_to_left(tokens: Iterable[str]) -> bool:
    """Whether over a fifth of the words are. Hebrew and Arabic take in Latin names far more often than the reverse."""
    classes = [set(map(unicodedata.bidirectional, token)) for token in tokens]
    leftward = sum(not each.isdisjoint(("R", "AL")) for each in classes)
    return 5 * leftward > sum(not each.isdisjoint(("L", "R", "AL")) for each in classes)
