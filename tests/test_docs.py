"""The `sh` and `python` blocks of the pages on jobs run as they stand, in order, in a folder of example files."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import sentencepiece
from problems import DEMO

DOCS = Path(__file__).parent.parent / "docs"
PAGES = [
    "input",
    "subwords",
    "guided-alignment",
    "shortlists",
    "terms",
    "filtering",
    "projection",
    "small-corpora",
    "examples",
    "pictures",
    "large-corpora",
    "statistics",
    "phrases",
    "translation",
    "segmentation",
]


@pytest.fixture
def folder(tmp_path):
    for side, path in zip(("source", "target"), DEMO, strict=True):
        shutil.copy(path, tmp_path / f"corpus{path.suffix}")
        raw = tmp_path / f"raw{path.suffix}"
        raw.write_text(re.sub(r" ([.,])", r"\1", path.read_text("utf-8")), "utf-8")
        with open(tmp_path / f"{side}.spm", "wb") as model:
            sentencepiece.SentencePieceTrainer.train(input=raw, model_writer=model, vocab_size=70, minloglevel=2)
    return tmp_path


@pytest.mark.parametrize("page", PAGES)
def test_the_commands_of_a_page_run(page, folder):
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```", (DOCS / f"{page}.md").read_text("utf-8"), re.M | re.S)
    assert blocks
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, code in blocks:
        command = ["bash", "-euo", "pipefail", "-c", code] if language == "sh" else [sys.executable, "-c", code]
        run = subprocess.run(command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True)
        assert run.returncode == 0, code + run.stderr
