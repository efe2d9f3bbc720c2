"""Model 6 (Och and Ney 2003), in proportion to P_4(f, a | e)^exponent P_HMM(f, a | e). The two share t(f | e)."""

from galign.kernels.interface import JUMP_BINS
from galign.models.hmm import NULL_PROBABILITY, jump_weights
from galign.registry import Description
from galign.sequential.ibm3.climbing import Counts
from galign.sequential.ibm3.model import running_sums
from galign.sequential.ibm3.tables import Rescoring
from galign.sequential.ibm4.model import Ibm4Model

EXPONENT = 1.0  # a model file keeps its own


class Ibm6Model(Ibm4Model):
    number = 6
    earlier = (3, 4)

    def no_counts(self, k: int, number: int) -> Counts:
        counts = super().no_counts(k, number)
        return counts._replace(steps=self.backend.zeros(1, 1, JUMP_BINS)) if number == 6 else counts

    def _rescoring(self, k: int) -> Rescoring:
        sums = running_sums(jump_weights(self._counted(k, 6).steps))
        return Rescoring(6, sums, null=NULL_PROBABILITY, exponent=float(self.settings["exponent"]))


DESCRIPTION = Description(
    ("em",),
    lambda settings: Ibm6Model,
    "galign.sequential.ibm4.training:train",
    sequential=True,
    word_classes=True,
    settings=lambda tokens: {"exponent": EXPONENT},
)
