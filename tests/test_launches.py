"""What a sampled sweep of the default model launches under Triton, counted by bench/launches.py."""

import numpy as np
import pytest
from problems import random_pairs, vocabularies

from galign.inference import chunks


@pytest.mark.parametrize(
    "lengths", [[(3, 4)] * 8, [(3, 4)] * 4000 + [(900, 1000), (2, 700)] * 4], ids=["short", "mixed"]
)
def test_launches_for_each_batch_and_chunk(lengths, monkeypatch):
    pytest.importorskip("triton")
    from bench.launches import count

    monkeypatch.setattr(chunks, "GPU", chunks.GPU._replace(warm=2))
    sweep, _ = count(random_pairs(np.array(lengths)), vocabularies(), checked=False)
    assert sweep["chunks"] == sweep["sorts"] == sweep["waits"] == 2
    assert (sweep["batches"] > 2) == (len(lengths) > 8)
    # A batch: look-up, four HMMs, two joins and the draw. A chunk, twice: links, pairs, and each direction's words.
    assert sweep["Triton"] == 8 * sweep["batches"] + 8 * sweep["chunks"]
    # A batch clears and adds two tables of jumps, a chunk merges the count table, and a sweep smooths the jumps.
    assert sweep["torch"] <= 4 * sweep["batches"] + 28 * sweep["chunks"] + 32
