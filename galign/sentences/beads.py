"""What sentence alignment finds."""

from typing import Literal, NamedTuple

FormatName = Literal["beads", "tsv", "ladder", "tmx"]


class Bead(NamedTuple):
    """Sentences that translate each other. One side is empty for an untranslated line.

    Attributes:
        source: The positions of its lines in the source, from 0.
        target: The same for the target.
        confidence: The posterior probability of exactly this bead.
        pairs: Its text: one pair, several if it was split, and none if a side is blank.
    """

    source: tuple[int, ...]
    target: tuple[int, ...]
    confidence: float
    pairs: tuple[tuple[str, str], ...]
