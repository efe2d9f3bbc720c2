"""Other aligners, run end to end in both directions. Each writes the files `forward` and `reverse` into a folder."""

import os
import re
import shutil
import statistics
import sys
from pathlib import Path
from typing import NamedTuple

from bench.measure import Run, merged, run, scores, sides

PROGRAMS = {
    "eflomal": ["eflomal-align"],
    "fast_align": ["fast_align"],
    "MGIZA": ["mgiza", "mkcls", "plain2snt", "snt2cooc"],
    "Moses": ["moses", "lmplz", "query"],
}
# What Moses passes, but for the dump of the HMM's links.
_MGIZA = "-m1 5 -m2 0 -mh 5 -m3 3 -m4 3 -p0 0.999 -nsmooth 4 -model4smoothfactor 0.4 -onlyaldumps 1 -hmmdumpfrequency 5"
_MODEL1 = "-m1 5 -m2 0 -mh 0 -m3 0 -m4 0 -nodumps 1"


def _program(name: str) -> str | None:
    return shutil.which(name, path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


def installed(peer: str) -> bool:
    if missing := [name for name in PROGRAMS[peer] if not _program(name)]:
        print(f"{peer} is left out, because {', '.join(missing)} is not on PATH.\n")
    return not missing


def eflomal(folder: Path, *options: object) -> Run:
    if not (program := _program("eflomal-align")):
        sys.exit("eflomal is not installed. Run: pip install -e '.[bench]'")
    return run(program, "-s", folder / "src.txt", "-t", folder / "tgt.txt", "--overwrite", *options)


def eflomal_best(folder: Path, work: Path, *options: object) -> tuple[Run, dict[str, float]]:
    """The time leaves symmetrising out, and the scores are those of the best of three methods."""
    result = eflomal(folder, "-f", work / "forward", "-r", work / "reverse", *options)
    found = (scores(folder, merged(work, method)) for method in ("intersect", "grow-diag", "grow-diag-final-and"))
    return result, min(found, key=lambda each: each["aer"])


def _lower_cased(folder: Path) -> list[list[str]]:
    return [path.read_text("utf-8").lower().split("\n")[:-1] for path in sides(folder)]


def fast_align(folder: Path, work: Path) -> float:
    (work / "joined").write_text("".join(f"{e} ||| {f}\n" for e, f in zip(*_lower_cased(folder), strict=True)), "utf-8")
    command = _program("fast_align"), "-i", work / "joined", "-d", "-o", "-v"
    return run(*command, output=work / "forward").seconds + run(*command, "-r", output=work / "reverse").seconds


class Mgiza(NamedTuple):
    seconds: float
    model1: float  # the mean seconds of one iteration in one direction, leaving out the fifth, which dumps links
    hmm: float


def _merge_parts(prefix: Path, path: Path) -> None:
    """Each thread has written an A3 file of its own pairs."""
    text = b"".join(part.read_bytes() for part in prefix.parent.glob(f"{prefix.name}.part*"))
    pairs = re.findall(rb"(# Sentence pair \((\d+)\).*\n.*\n.*\n)", text)
    path.write_bytes(b"".join(pair for pair, _ in sorted(pairs, key=lambda found: int(found[1]))))


def mgiza(folder: Path, work: Path, model1_only: bool = False, more: str = "") -> Mgiza:
    """The HMM's links go to the folder `hmm` inside. `model1_only` stops after one direction's Model 1.

    `more` holds further options, which override the usual ones.
    """
    (work / "hmm").mkdir()
    e, f = work / "e", work / "f"
    for path, lines in zip((e, f), _lower_cased(folder), strict=True):
        path.write_text("".join(f"{line}\n" for line in lines), "utf-8")
    outputs = "-vcb1", f"{e}.vcb", "-vcb2", f"{f}.vcb", "-snt1", f"{e}.snt", "-snt2", f"{f}.snt"
    options, classed = (_MODEL1, ()) if model1_only else (_MGIZA, (e, f))
    runs = [run(_program("plain2snt"), e, f, *outputs)]
    runs += [run(_program("mkcls"), "-c50", "-n2", f"-p{side}", f"-V{side}.vcb.classes", "opt") for side in classed]
    for name, given, generated in [("forward", e, f), ("reverse", f, e)][: 2 - model1_only]:
        s, t, text, cooccurrences = f"{given}.vcb", f"{generated}.vcb", f"{given}.snt", f"{given}.cooc"
        runs.append(run(_program("snt2cooc"), cooccurrences, s, t, text))
        inputs = "-s", s, "-t", t, "-c", text, "-coocurrencefile", cooccurrences
        runs.append(
            run(_program("mgiza"), *inputs, "-o", given, "-ncpus", os.cpu_count(), *f"{options} {more}".split())
        )
        _merge_parts(Path(f"{given}.A3.final"), work / name)
        _merge_parts(Path(f"{given}.Ahmm.5"), work / "hmm" / name)
    log = "".join(step.messages for step in runs)
    iterations = (re.findall(rf"{stage} Iteration: [1-4] took: (\d+)", log) for stage in ("Model 1", "Hmm"))
    return Mgiza(
        sum(step.seconds for step in runs), *(statistics.mean(map(float, found or ["nan"])) for found in iterations)
    )
