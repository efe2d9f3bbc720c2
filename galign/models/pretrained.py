"""The default model with no counts: an encoder, spelling and word order alone decide its links."""

from typing import Any

import numpy as np

from galign.corpus.vocabulary import Vocabulary
from galign.models import counts, storage
from galign.models.joint_constants import settings_for

_TOKENS = 3000  # every word is taken for one that would stand once in a text of this size


def without_counts(reading: dict[str, Any]) -> storage.Stored:
    """`reading` has the settings that name the encoder and say how text is split."""
    settings, placeholder = settings_for(_TOKENS), Vocabulary(["<no word>"], np.array([_TOKENS]))
    # Nothing is known of these languages' word order or function words, so the encoder gets more say.
    settings["constants"] |= {"encoder_sharpness": 60.0, "jump_decay": 0.5, "join_rate": 0.05}
    settings["classifier"]["share"], settings["spelling"] = 0.7, 0.3
    links = counts.table("links", [np.zeros(0, kind) for kind in (np.int32, np.int32, np.int64)])
    return storage.packed(settings | {"inference": "gibbs"} | reading, (placeholder, placeholder), links)
