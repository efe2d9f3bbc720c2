"""The shell recipe of docs/filtering.md keeps the two sides in step."""

import re
import subprocess
from pathlib import Path


def test_a_tab_stays_in_its_sentence(write, tmp_path):
    page = (Path(__file__).parent.parent / "docs" / "filtering.md").read_text("utf-8")
    recipe = re.findall(r"^galign score .*?\n(.*?)^```", page, re.M | re.S)[0]
    write("corpus.scores", "0.900000\n0.100000\n0.700000\n")
    write("corpus.en", "a\tb\nc\nd\n")
    write("corpus.de", "w\nx\ny\tz\n")
    subprocess.run(["bash", "-euo", "pipefail", "-c", recipe], cwd=tmp_path, check=True)
    assert [(tmp_path / f"clean.{side}").read_text() for side in ("en", "de")] == ["a\tb\nd\n", "w\ny\tz\n"]
