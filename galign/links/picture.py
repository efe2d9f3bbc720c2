"""What the terminal grid and the HTML page both draw: one sentence pair, its links and its gold."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from galign.links.block import Link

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


def _spelt_out(match: re.Match[str]) -> str:
    code = ord(match[0])
    return f"\\x{code & 0xFF:02x}" if code < 0x100 or 0xDC80 <= code <= 0xDCFF else f"\\u{code:04x}"


def visible(text: str) -> str:
    r"""Text that cannot steer a terminal or reorder its neighbours: ESC becomes the four characters \x1b."""
    return _UNSAFE.sub(_spelt_out, text)


def right_to_left(tokens: Sequence[str]) -> bool:
    """Whether most letters are right-to-left. The first alone would misjudge a sentence that opens with a name."""
    classes = [unicodedata.bidirectional(character) for token in tokens for character in token]
    return classes.count("R") + classes.count("AL") > classes.count("L")
