"""IBM Model 4 (Brown et al. 1993): Model 3 with positions relative to the previous cept, by word class."""

from typing import Any

import numpy as np

from galign.corpus.vocabulary import Vocabulary
from galign.kernels.interface import Backend
from galign.models.counts import SIDES, Arrays
from galign.registry import Description
from galign.sequential.ibm3.climbing import Counts
from galign.sequential.ibm3.model import Ibm3Model, smoothed
from galign.sequential.ibm3.tables import BINS, REACH, Model4Positions
from galign.sequential.ibm4.classes import CLASSES, unseen_class

CLASS_PRIOR = 20.0  # the weight, in counts, of the displacements of all classes together
FLAT = 0.4  # see `Model4Positions`


class Ibm4Model(Ibm3Model):
    number = 4
    earlier: tuple[int, ...] = (3,)

    def __init__(self, vocabularies: tuple[Vocabulary, Vocabulary], backend: Backend, settings: dict[str, Any]) -> None:
        super().__init__(vocabularies, backend, settings)
        self.classes = [np.zeros(len(vocabulary), np.int32) for vocabulary in vocabularies]

    def no_counts(self, k: int, number: int) -> Counts:
        counts = super().no_counts(k, number)
        return counts._replace(displacements=self.backend.zeros(CLASSES + 2, CLASSES, BINS)) if number >= 4 else counts

    def _relative(self, k: int) -> Model4Positions:
        heads, rest = np.split(self._counted(k, 4).displacements, [-1])
        onward = (np.arange(BINS) > REACH) / REACH  # the later tokens of a cept can only lie to the right
        table = [
            smoothed(counts, smoothed(counts.sum((0, 1)), flat, 1), CLASS_PRIOR)
            for counts, flat in [(heads, np.full(BINS, 1 / BINS)), (rest, onward)]
        ]
        given, generated = (np.append(self.classes[s], np.int32(unseen_class(self.classes[s]))) for s in (k, 1 - k))
        return Model4Positions(given, generated, np.concatenate(table, dtype=np.float32), FLAT)

    def arrays(self) -> Arrays:
        return super().arrays() | {f"{side}.classes": own for side, own in zip(SIDES, self.classes, strict=True)}

    def restore(self, arrays: Arrays) -> None:
        super().restore(arrays)
        self.classes = [arrays.get(f"{side}.classes", own) for side, own in zip(SIDES, self.classes, strict=True)]


DESCRIPTION = Description(
    ("em",), lambda settings: Ibm4Model, "galign.sequential.ibm4.training:train", sequential=True, word_classes=True
)
