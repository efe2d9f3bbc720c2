"""The names of the symmetrisation heuristics, apart from their code so that `--help` needs no numba."""

from typing import Literal

Heuristic = Literal["forward", "reverse", "intersect", "union", "grow-diag", "grow-diag-final", "grow-diag-final-and"]
