"""Sentence alignment: `python -m bench.sentences accuracy DOCUMENTS [OPTION...]` or `scale [SENTENCES]`.

DOCUMENTS holds a folder for each document, with src.txt, tgt.txt and gold.txt. `scale` generates its text.
"""

import itertools
import json
import random
import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from bench.measure import GALIGN, header, row, run


def _scores(gold: Path, found: Path) -> list[float]:
    command = [*GALIGN, "eval", str(gold), str(found), "--json"]
    scores = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return [scores["strict"]["f"], scores["lax"]["f"]]


def accuracy(work: Path, documents: Path, options: list[str]) -> None:
    names = sorted(folder.name for folder in documents.iterdir() if folder.is_dir())
    for part in ("src", "tgt", "gold", "alone"):
        (work / part).mkdir()
    for part, name in itertools.product(("src", "tgt", "gold"), names):
        shutil.copy(documents / name / f"{part}.txt", work / part / name)
    header(["documents", "strict F1", "lax F1"])
    run(*GALIGN, "sentences", work / "src", work / "tgt", "-o", work / "together", *options)
    row("learnt together", *_scores(work / "gold", work / "together"))
    for name in names:
        run(*GALIGN, "sentences", work / "src" / name, work / "tgt" / name, "-o", work / "alone" / name, *options)
    row("each alone", *_scores(work / "gold", work / "alone"))


def _generate(work: Path, sentences: int, missing: range) -> None:
    """Two languages that share no spelling, with Zipf's frequencies. A tenth of the sentences are split in two."""
    draw, types = random.Random(0), 50_000
    sizes = [draw.randint(2, 9) for _ in range(types)]
    words = [["".join(draw.choices(letters, k=k)) for k in sizes] for letters in ("abcdefghijklm", "nopqrstuvwxyz")]
    weights = list(itertools.accumulate(1 / rank for rank in range(1, types + 1)))
    done = [0, 0]
    with open(work / "src", "w") as source, open(work / "tgt", "w") as target, open(work / "gold", "w") as gold:
        for n in range(sentences):
            ids, bead = draw.choices(range(types), cum_weights=weights, k=draw.randint(4, 40)), []
            for side, out in enumerate((source, target)):
                text = [words[side][k] for k in ids if draw.random() > 0.1] or [words[side][ids[0]]]
                half = len(text) // 2
                lines = [text[:half], text[half:]] if half and draw.random() < 0.05 else [text]
                lines = [] if side and n in missing else lines
                out.writelines(" ".join(line) + "\n" for line in lines)
                bead.append(list(range(done[side], done[side] + len(lines))))
                done[side] += len(lines)
            gold.writelines([f"{bead[0]}:{bead[1]}\n"] if bead[1] else [f"[{line}]:[]\n" for line in bead[0]])


def scale(work: Path, sentences: int) -> None:
    header(["missing from the target", "wall s", "CPU s", "peak MB", "strict F1", "lax F1"])
    for missing in (range(sentences // 3, sentences // 3 + sentences // 20), range(0)):
        _generate(work, sentences, missing)
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        measured = run(*GALIGN, "sentences", work / "src", work / "tgt", "-o", work / "found")
        cpu = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        row(len(missing), measured.seconds, cpu, measured.megabytes, *_scores(work / "gold", work / "found"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        match sys.argv[1:]:
            case ["accuracy", documents, *options]:
                accuracy(Path(folder), Path(documents), options)
            case ["scale", *size]:
                scale(Path(folder), int(size[0]) if size else 100_000)
            case _:
                sys.exit(__doc__)
