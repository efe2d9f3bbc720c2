"""The manual's `sh` and `python` blocks run as they stand, in order, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import sentencepiece
from problems import DEMO

ROOT = Path(__file__).parent.parent
DOCS, README = ROOT / "docs", ROOT / "README.md"
MANUAL = [README, *sorted(DOCS.glob("*.md"))]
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
    "hmm-fertility",
    "ibm3-to-ibm6",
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


def run(language, code, folder):
    command = ["bash", "-euo", "pipefail", "-c", code] if language == "sh" else [sys.executable, "-c", code]
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, code + done.stderr
    return done.stdout


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)


def links(page):
    """The file and the anchor of each link that stays in the project."""
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / name).resolve() if name else page, anchor) for name, anchor in found]


def anchors(page):
    """As GitHub makes them of headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES)
def test_the_commands_of_a_page_run(page, folder):
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```", (DOCS / f"{page}.md").read_text("utf-8"), re.M | re.S)
    assert blocks
    for language, code in blocks:
        run(language, code, folder)


def test_the_tutorial_prints_what_it_shows_in_an_empty_folder(tmp_path):
    text = (DOCS / "tutorial.md").read_text("utf-8")
    for code, shown in re.findall(r"^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", text, re.M | re.S):
        assert run("sh", code, tmp_path) == shown, code
    assert (tmp_path / "page.html").exists()


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)
def test_the_links_of_a_page_lead_somewhere(page):
    broken = [(path, at) for path, at in links(page) if not path.exists() or (at and at not in anchors(path))]
    assert not broken


def test_the_readme_lists_every_page():
    assert {page.resolve() for page in DOCS.glob("*.md")} <= {path for path, _ in links(README)}
