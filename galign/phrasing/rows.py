"""A phrase pair as a row of uint64 columns, packed so that rows sort as their lines of text do.

    source phrase | target phrase | links | orientation | count

A phrase is `length` word ids, filled up with its side's end mark. The links are a mask of source positions for each
target word.
"""

from typing import NamedTuple

import numpy as np

SOURCE, TARGET, LINKS = range(3)


class Layout(NamedTuple):
    column: np.ndarray  # [3, length], where each field of the source, the target and the links lies
    shift: np.ndarray  # [3, length] uint64
    mask: np.ndarray  # [3] uint64
    ends: np.ndarray  # [2], the end marks

    @classmethod
    def fitting(cls, words: int, length: int, ends: tuple[int, int]) -> "Layout":
        """For ids up to `words`. Earlier fields take higher bits."""
        bits = np.array([[max(words.bit_length(), 1)]] * 2 + [[length]])
        column, place = np.divmod(np.arange(length), 64 // bits)
        column += np.arange(3)[:, None] * (column[0, -1] + 1)
        shift, mask = 64 - (place + 1) * bits, (1 << bits[:, 0]) - 1
        return cls(column, shift.astype(np.uint64), mask.astype(np.uint64), np.array(ends))

    @property
    def phrase(self) -> int:
        """The columns that one phrase takes."""
        return int(self.column[TARGET, 0])

    @property
    def keys(self) -> int:
        """The columns before the count. The last of them is the orientation."""
        return int(self.column[LINKS, -1]) + 2

    def unpack(self, rows: np.ndarray, part: int) -> np.ndarray:
        """[rows, length] int64."""
        return (rows.take(self.column[part], 1) >> self.shift[part] & self.mask[part]).view(np.int64)

    def swap(self, rows: np.ndarray) -> np.ndarray:
        """The rows with their two phrases exchanged, and nothing else."""
        return rows.take(np.r_[self.phrase : 2 * self.phrase, : self.phrase, 2 * self.phrase : rows.shape[1]], 1)
