"""A kernel reads a pinned tuple as it would read the tuple."""

import weakref
from typing import NamedTuple

import numba
import numpy as np
import pytest

from galign import pins
from galign.pins import ROOM, location, pin, type_of

# Compiled as a `kernel` is, or it would copy pointers that it then frees.
UNCACHED_COPY = numba.njit(pins._copy.py_func, _nrt=False)


@pytest.fixture(autouse=True)
def outside_the_kernel_cache(monkeypatch):
    """Another process could not load an index that names this file's types, and would compile again."""
    monkeypatch.setattr(pins, "_copy", UNCACHED_COPY)


class Column(NamedTuple):
    values: np.ndarray
    scale: float


class Table(NamedTuple):
    shift: int
    columns: tuple[Column, Column]
    out: np.ndarray


@numba.njit(_nrt=False)
def scale_column(table, k):
    column = table.columns[k]
    for n in range(len(column.values)):
        table.out[k, n] = column.values[n] * column.scale + table.shift


def new_table(shift, dtype=np.int32):
    return Table(
        shift, (Column(np.array([1, 2, 3], dtype), 2.0), Column(np.array([5, 7], dtype), -0.5)), np.zeros((2, 3))
    )


@pytest.mark.parametrize("dtype", [np.int32, np.float32])
def test_a_kernel_reads_fields_and_items_and_writes_to_the_callers_arrays(dtype):
    for shift in (10, 20):
        pinned = pin(table := new_table(shift, dtype))
        for k in (0, 1):
            scale_column(pinned, k)
        assert table.out.tolist() == [[shift + 2, shift + 4, shift + 6], [shift - 2.5, shift - 3.5, 0]]


def test_tuples_share_a_type_only_if_their_fields_do():
    first, second, floats = (type_of(pin(table)) for table in (new_table(1), new_table(2), new_table(1, np.float32)))
    assert first == second != floats and first.name != floats.name


def test_other_tuples_stand_a_fixed_distance_apart():
    tables = [new_table(shift) for shift in (10, 20, 30)]
    pinned = pin(*tables)
    pinned.address = location(pinned) + 2 * ROOM
    scale_column(pinned, 0)
    assert [table.out[0, 0] for table in tables] == [0, 0, 32]


def test_tuples_of_different_types_are_not_pinned_together():
    with pytest.raises(ValueError):
        pin(new_table(1), new_table(1, np.float32))


def test_the_arrays_live_as_long_as_the_pin():
    tables = [new_table(1), new_table(2)]
    arrays, pinned = [weakref.ref(table.out) for table in tables], pin(*tables)
    del tables
    assert all(array() is not None for array in arrays)
    del pinned
    assert all(array() is None for array in arrays)
