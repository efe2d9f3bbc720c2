"""Names and defaults for combining, showing and extracting phrases, apart from the code so that `--help` is fast."""

from typing import Literal

Vote = Literal["majority", "union", "intersect"]
Pool = Literal["sum", "union"]

PHRASE_LENGTH = 7
SORT_MEMORY = 256  # megabytes

GRID_LINES, PAGE_LINES = 10, 200  # that `show` draws by default
