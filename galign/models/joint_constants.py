"""The numbers that decide the default model's links. A model's file holds them, so retuning leaves old models alone."""

from typing import Any, NamedTuple

import numpy as np

from galign.models.classifier import shipped
from galign.options import THRESHOLD

SMALL_TOKENS, _LARGE_TOKENS = 500_000, 4_000_000
_COARSE_TOKENS = 1_500_000


class Constants(NamedTuple):
    """The defaults are those of files that name none, and so must never change. New models take `TUNED`."""

    stem_lengths: tuple[int, ...] = (3, 5)
    base_power: float = 0.75
    null_alpha: float = 10.0
    ending: int = 2
    own_kind: int = 20  # a word that occurs less often than this is known by its ending
    null_probability: float = 0.2
    null_agreement: float = 0.4
    jump_alpha: float = 10.0
    jump_decay: float = 1.5  # before any jump is counted, the next word is likeliest, and the rest fall by this power
    outer_jumps: float = 5.0  # the positions that an outer bin then stands for
    least_dice: float = 0.35  # spellings that are less alike say nothing
    join_rate: float = 0.0
    threshold: float = 0.45
    encoder_sharpness: float = 30.0
    encoder_centre: float = 0.5
    encoder_lift: float = 0.0  # the centre rises by this share of the mean of the pair's words' best cosines
    encoder_depth: float = 2 / 3  # of the layers; the 8th of BERT's 12 aligns best

    @classmethod
    def of(cls, settings: dict[str, Any]) -> "Constants":
        return cls(**settings.get("constants", {}))


TUNED = Constants(join_rate=0.15, threshold=THRESHOLD, encoder_sharpness=40.0, encoder_centre=0.22, encoder_lift=0.5)


def settings_for(tokens: int) -> dict[str, Any]:
    """They change smoothly with the size, but for the coarse levels, which go where they have stopped helping."""

    def by_size(small: float, large: float, first: int = SMALL_TOKENS, last: int = _LARGE_TOKENS) -> float:
        return float(np.exp(np.interp(np.log(max(tokens, 1)), np.log([first, last]), np.log([small, large]))))

    coarse = tokens <= _COARSE_TOKENS
    return {
        "model": "joint",
        "kinds": coarse,  # whether `_coarse_classes` stand above the stems
        "alpha": by_size(6, 25, 20_000, 200_000),
        # A large corpus's soft sweeps see only a sample, so unseen pairs must stay possible.
        "floor": by_size(0.06, 0.12),
        # The coarse levels have so many counts that only the floor's share of the spelling term outlasts them.
        "spelling": 2.0 if coarse else 0.5,
        "agreement": by_size(0.04, 0.02),
        "constants": TUNED._replace(null_alpha=by_size(10, 1000), null_agreement=by_size(0.4, 0.6))._asdict(),
        "classifier": shipped() | {"share": by_size(0.1, 0.3)},  # the more text, the more the posteriors are right
    }
