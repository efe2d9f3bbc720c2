"""Error rates of Models 4, 5 and 6 beside MGIZA's Models 4 and 5."""

import argparse
import tempfile
from pathlib import Path

from bench import peers
from bench.measure import GALIGN, header, merged_aer, row, run, sides

METHODS = ("intersect", "grow-diag-final-and")
# MGIZA takes -m6 too, but aborts when it reaches that model. Its threads share Model 5's table without a lock.
MGIZA = {"MGIZA 4": "-ncpus 1", "MGIZA 5": "-ncpus 1 -m5 3"}


def errors(folder: Path, system: str) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        if system in MGIZA:
            peers.mgiza(folder, work, more=MGIZA[system])
        else:
            fit = "fit", *sides(folder), "--model", system, "--save", work / "model"
            run(*GALIGN, *fit, "--symmetrize", "forward", "-o", work / "forward")
            run(*GALIGN, "align", work / "model", *sides(folder), "--symmetrize", "reverse", "-o", work / "reverse")
        return " / ".join(f"{merged_aer(folder, work, method):.1f}" for method in METHODS)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+", help="each with src.txt, tgt.txt and gold.txt")
    parser.add_argument("--only", nargs="+", choices=["ibm4", "ibm5", "ibm6", *MGIZA], help="these columns")
    arguments = parser.parse_args()
    systems = arguments.only or ["ibm4", "ibm5", "ibm6", *(MGIZA if peers.installed("MGIZA") else ())]
    header(["corpus", *systems])
    for folder in arguments.folders:
        row(folder.name, *(errors(folder, system) for system in systems))
