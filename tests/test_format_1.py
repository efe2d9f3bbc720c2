"""Models saved in format 1 must open, whole, in every later release. Never write these files again."""

import gzip
from pathlib import Path

import pytest
from problems import DEMO

import galign

FOLDER = Path(__file__).parent / "format_1"
MODELS = ["joint", "ibm1", "ibm2", "diagonal", "hmm", "hmm-fertility", "ibm3", "ibm4"]


@pytest.mark.parametrize("name", MODELS)
def test_a_saved_model_gives_the_same_links(name, write):
    """Each was trained on the demo's first 40 pairs, so the rest have unseen words."""
    path = write("model", gzip.decompress((FOLDER / f"{name}.galign.gz").read_bytes()))
    found = galign.load(path, device="cpu").align(galign.read(*DEMO))
    links = [" ".join(f"{i}-{j}" for i, j in alignment.links) for alignment in found]
    assert links == (FOLDER / f"{name}.links").read_text().splitlines()
