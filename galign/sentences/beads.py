"""What sentence alignment finds."""

from typing import Literal, NamedTuple

FormatName = Literal["beads", "tsv", "ladder", "tmx"]


class Bead(NamedTuple):
    """Sentences that translate each other, by 0-based line numbers. One side is empty for an untranslated line."""

    source: tuple[int, ...]
    target: tuple[int, ...]
    confidence: float  # the posterior probability of exactly this bead
    pairs: tuple[tuple[str, str], ...]  # its text: one pair, several if it was split, none if a side is blank
