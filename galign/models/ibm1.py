"""Model 1, which is `IbmModel` itself, and its variant with expected fertilities."""

import numpy as np

from galign.kernels.interface import UNIT, Array, Direction, Fertility, Order
from galign.models.ibm import IbmModel
from galign.registry import SAMPLING, Description


class ExpectedFertilityIbm1(IbmModel):
    """(5.2) of the thesis: a position is chosen in proportion to its word's k_e.

    The order's counts are the number of sentence pairs, which is how often NULL occurs.
    """

    order_name = "sentences"

    def order(self, k: int, inference: str) -> Order:
        ones = self.backend.array(np.ones(len(self.vocabularies[k]) + 2, np.float32))
        return Fertility(ones, self.backend.zeros(1))

    def generated(self, direction: Direction) -> np.ndarray:
        """How many words each class, and lastly NULL, generates."""
        totals, unlinked = map(self.backend.host, (direction.lexicon.totals, direction.lexicon.unlinked))
        return np.append(totals[0], unlinked[-1]) / UNIT

    def weights(self, k: int, generated: np.ndarray, sentences: int) -> Array:
        """k_e = words generated / occurrences. One imagined occurrence of fertility 1 keeps k_e from sticking at 0."""
        occurrences = np.append(self.vocabularies[k].frequency, [0, sentences])
        return self.backend.array(((generated + 1) / (occurrences + 1)).astype(np.float32))

    def settled(self, k: int, direction: Direction) -> Direction:
        order = direction.order
        assert isinstance(order, Fertility)
        if not (sentences := int(self.backend.host(order.counts)[0])):
            return direction
        return direction._replace(order=order._replace(weights=self.weights(k, self.generated(direction), sentences)))


DESCRIPTION = Description(
    ("gibbs", "em", "vb", "viterbi", "explicit-gibbs"),
    lambda settings: ExpectedFertilityIbm1 if "expected_fertility" in settings else IbmModel,
    "galign.inference.ibm:train",
    gibbs_options=(*SAMPLING, "init", "expected_fertility"),
)
