"""Models saved in format 2 must open, whole, in every later release. Never write these files again."""

import gzip
import re
from pathlib import Path

import pytest
from problems import DEMO

import galign

FOLDER = Path(__file__).parent / "format_2"


@pytest.mark.parametrize("backend", ["numba", "torch"])
@pytest.mark.parametrize("name", ["joint", "taught"])
def test_a_saved_model_gives_the_same_links_and_probabilities(name, backend, write):
    """Both were trained on the demo's first 40 pairs. One was taught to leave `the` unlinked."""
    path = write("model", gzip.decompress((FOLDER / f"{name}.galign.gz").read_bytes()))
    found = galign.load(path, device="cpu", backend=backend).align(galign.read(*DEMO))
    for alignment, line in zip(found, (FOLDER / f"{name}.links").read_text().splitlines(), strict=True):
        expected = {(int(i), int(j)): float(p) for i, j, p in re.findall(r"(\d+)-(\d+):(\S+)", line)}
        assert dict(zip(alignment.links, alignment.probabilities, strict=True)) == pytest.approx(expected, abs=0.002)
