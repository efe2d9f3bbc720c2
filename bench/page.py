"""How long the page of `galign show` takes to open in Chromium, and the memory that it needs there. For Linux."""

import argparse
import re
import statistics
import sys
import tempfile
from pathlib import Path

from selenium import webdriver

from bench import chromium
from bench.measure import GALIGN, header, row, run, sides

RUNS = 3
# Milliseconds from the start of navigation, or from a key, to the end of the next frame.
_PAINTED = "requestAnimationFrame(() => setTimeout(() => arguments[0](performance.now() - start)))"
_OPENED = f"const start = 0; document.querySelector('.card .word').offsetTop; {_PAINTED}"
_STEPPED = f"const start = performance.now(); document.getElementById('next').click(); {_PAINTED}"


def renderer_megabytes(process: int) -> float:
    """The highest peak of resident memory among the renderers that descend from this process."""
    folder = Path("/proc", str(process))
    children = [int(child) for task in folder.glob("task/*/children") for child in task.read_text().split()]
    peak = re.search(r"VmHWM:\s*(\d+)", (folder / "status").read_text())
    own = int(peak[1]) * 1024 / 1e6 if peak and b"--type=renderer" in (folder / "cmdline").read_bytes() else 0.0
    return max([own, *map(renderer_megabytes, children)])


def measured(browser: webdriver.Chrome, page: Path) -> tuple[float, float, float]:
    browser.get(page.as_uri())
    seconds = browser.execute_async_script(_OPENED) / 1000
    step = statistics.median(browser.execute_async_script(_STEPPED) for _ in range(10))
    return seconds, step, renderer_megabytes(browser.service.process.pid)


def opened(page: Path) -> tuple[float, float, float]:
    """In a new browser, so that nothing is cached."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile, chromium.start(Path(profile)) as browser:
        return measured(browser, page)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with src.txt and tgt.txt")
    parser.add_argument("--pairs", type=int, nargs="+", default=[200, 5000, 20_000], help="at most the corpus's")
    arguments = parser.parse_args()
    if not chromium.is_installed():
        sys.exit("This needs chromium and chromedriver on PATH.")
    with tempfile.TemporaryDirectory() as work:
        corpus, links, page = sides(arguments.folder), Path(work, "links.jsonl"), Path(work, "page.html")
        run(*GALIGN, "fit", *corpus, "--format", "jsonl", "-o", links)
        header(["pairs", "seconds to write", "file, MB", "seconds to open", "next pair, ms", "renderer's peak, MB"])
        for pairs in arguments.pairs:
            written = run(*GALIGN, "show", *corpus, links, "--lines", f"1-{pairs}", "-o", page)
            seconds, step, megabytes = map(statistics.median, zip(*(opened(page) for _ in range(RUNS)), strict=True))
            row(
                f"{pairs:,}",
                written.seconds,
                page.stat().st_size / 1e6,
                f"{seconds:.2f}",
                round(step),
                round(megabytes),
            )
