"""The pairs of phrases that occur often enough, in families of forms."""

from collections.abc import Sequence

import numpy as np

from galign.corpus.sentences import offsets_of
from galign.terminology.codes import Groups
from galign.terminology.occurrences import Occurrences
from galign.terminology.spelling import Spelling
from galign.terminology.variants import families

MOST_FORMS = 200_000


def frequent(found: Occurrences, times: np.ndarray, min_count: int) -> Occurrences:
    """Those of the most frequent forms, form by form. `times` says how often the corpus repeats each one's pair."""
    forms = Groups(found.codes)
    counts = forms.sum(times)
    kept = np.flatnonzero(counts >= min_count)
    kept = kept[np.lexsort([-counts[kept], -forms.sizes[kept]])[:MOST_FORMS]]
    ranks = np.full(len(counts), -1)
    ranks[kept] = np.arange(len(kept))
    rows = np.flatnonzero(ranks[forms.ids] >= 0)
    return found.take(rows[np.argsort(ranks[forms.ids[rows]], kind="stable")])


class Candidates:
    """A form is a pair of folded phrases, and has the occurrences `starts[form]:starts[form + 1]`."""

    def __init__(self, found: Occurrences, spellings: Sequence[Spelling]) -> None:
        self.first, self.last = found.first.astype(np.int64), found.last.astype(np.int64)
        self.starts = np.flatnonzero(np.r_[True, found.codes[1:] != found.codes[:-1], True])
        heads = self.starts[:-1]
        self.codes = found.codes[heads]
        self.texts = [each.texts(self.first[k, heads], self.last[k, heads]) for k, each in enumerate(spellings)]
        self.family_of_form = Groups(np.array(families(zip(*self.texts, strict=True)))).ids
        self.families = Groups(np.repeat(self.family_of_form, np.diff(self.starts)))  # of the occurrences
        self._by_family, self._family_starts = (
            np.argsort(self.families.ids, kind="stable"),
            offsets_of(self.families.sizes),
        )

    def sum_by_form(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.starts[:-1])

    def of_form(self, form: int) -> tuple[np.ndarray, np.ndarray]:
        """[2, occurrences] each: the first and the last words."""
        rows = slice(self.starts[form], self.starts[form + 1])
        return self.first[:, rows], self.last[:, rows]

    def of_family(self, family: int) -> tuple[np.ndarray, np.ndarray]:
        rows = self._by_family[self._family_starts[family] : self._family_starts[family + 1]]
        return self.first[:, rows], self.last[:, rows]
