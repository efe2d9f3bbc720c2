"""IBM Model 5 (Brown et al. 1993). `sequential/ibm3/rescoring.py` has the formula.

It goes on learning Model 4's displacements, which choose the neighbours that are worth weighing.
"""

from galign.registry import Description
from galign.sequential.ibm3.climbing import Counts
from galign.sequential.ibm3.model import running_sums, smoothed
from galign.sequential.ibm3.tables import BINS, REACH, Rescoring
from galign.sequential.ibm4.classes import CLASSES
from galign.sequential.ibm4.model import CLASS_PRIOR, Ibm4Model

FLAT = 0.4  # see `Rescoring`


class Ibm5Model(Ibm4Model):
    number = 5
    earlier = (3, 4)

    def no_counts(self, k: int, number: int) -> Counts:
        counts = super().no_counts(k, number)
        return counts._replace(steps=self.backend.zeros(REACH + 2, CLASSES, BINS)) if number == 5 else counts

    def _rescoring(self, k: int) -> Rescoring:
        """A class backs off to all the classes of its row."""
        counts = self._counted(k, 5).steps
        rows = smoothed(counts.sum(1, keepdims=True), 1 / BINS, 1)
        return Rescoring(5, running_sums(smoothed(counts, rows, CLASS_PRIOR)), flat=FLAT)


DESCRIPTION = Description(
    ("em",), lambda settings: Ibm5Model, "galign.sequential.ibm4.training:train", sequential=True, word_classes=True
)
