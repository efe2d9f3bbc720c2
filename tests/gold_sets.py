"""Corpora with gold links, which are not part of the project. GALIGN_DATA names their folder."""

import itertools
import os
from pathlib import Path

import pytest

import galign
from galign.links.evaluate import score_links
from galign.links.gold import read_gold

DATA = Path(os.environ.get("GALIGN_DATA", Path(__file__).parents[2] / "shared" / "data"))
needs_data = pytest.mark.skipif(not (DATA / "en-fr").exists(), reason="no gold data; set GALIGN_DATA")

# The AER of eflomal 2.0.0 with 4-letter stems, on the small sets that the shipped classifier was not fitted on.
EFLOMAL = {"en-es": 18.7, "en-et": 30.0, "en-hu": 34.4, "en-nl": 12.7, "en-ru": 21.4}


def aer(name, **options):
    pairs, gold = galign.read(DATA / name / "src.txt", DATA / name / "tgt.txt"), DATA / name / "gold.txt"
    scored = itertools.islice(pairs, gold.read_bytes().count(b"\n"))
    return score_links(read_gold(gold), [a.links for a in galign.fit(pairs, **options).align(scored)]).aer
