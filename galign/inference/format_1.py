"""How the default model of format 1 was trained, so that a checkpoint of that time ends as it would have."""

from typing import Any

import numpy as np

from galign.inference.schedule import Plan
from galign.models.joint_constants import Constants

_SMALL_TOKENS = 500_000  # fixed by the format, however today's schedule is tuned


def settings_for(tokens: int) -> dict[str, Any]:
    def by_size(first: float, last: float) -> float:
        return float(np.interp(np.log10(tokens), (5.3, 6.3), (first, last)))

    small = tokens <= _SMALL_TOKENS
    prior = {"alpha": by_size(4, 25), "floor": by_size(0.08, 0.3), "spelling": 2.0 if small else 0.5}
    return prior | {"kinds": small, "agreement": by_size(0.04, 0.02), "constants": Constants()._asdict()}


def plan_for(tokens: int) -> Plan:
    if tokens <= _SMALL_TOKENS:
        return Plan(_SMALL_TOKENS, 5, 64, 0, 3, 4, read_out_draws=2)
    return Plan(250_000, 2, 16, 2, min(max(3_000_000 // tokens, 1), 5), 1)
