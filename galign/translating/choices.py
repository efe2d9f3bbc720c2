"""Names, defaults and limits, apart from the code so that `--help` is fast."""

from dataclasses import dataclass
from typing import Literal

from galign.options import check_numbers

Pooling = Literal["sum", "union", "separate"]

MAX_DISTORTION = 60  # the covered words past the first gap are the bits of one integer
MAX_LIST = 10_000  # of a beam, a table limit and an n-best list
LONGEST_PIECE = 250  # tokens that are searched at once


@dataclass(frozen=True)
class Search:
    """How widely the decoder looks."""

    beam: int = 50
    distortion_limit: int = 6
    table_limit: int = 20

    def __post_init__(self) -> None:
        check_numbers(self, beam=(1, MAX_LIST), distortion_limit=(0, MAX_DISTORTION), table_limit=(1, MAX_LIST))


@dataclass(frozen=True)
class Schedule:
    """How long MERT works."""

    runs: int = 3
    rounds: int = 10
    restarts: int = 5
    n_best: int = 100
    seed: int = 0

    def __post_init__(self) -> None:
        check_numbers(self, runs=(1,), rounds=(1,), restarts=(0,), n_best=(2, MAX_LIST), seed=(0,))
