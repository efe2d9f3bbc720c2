import numpy as np
from gold_sets import EFLOMAL, aer, needs_data

pytestmark = needs_data


def test_small_sets():
    found = {name: aer(name, device="cpu") for name in EFLOMAL}
    assert {name: value for name, value in found.items() if value >= EFLOMAL[name]} == {}
    assert np.mean(list(found.values())) <= 18.1


def test_large_set():
    assert aer("en-fr", device="cpu") <= 4.8
