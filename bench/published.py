"""The published models beside the programs that they come from: error rate and time."""

import argparse
import sys
import tempfile
from pathlib import Path

from bench import peers
from bench.measure import GALIGN, aer, header, merged_aer, row, run, sides

GROWN = "grow-diag-final-and"


def main(folder: Path, work: Path, quick: bool) -> None:
    def fit(model: str, method: str, *options: str) -> tuple[float, float]:
        command = *GALIGN, "fit", "--model", model, "--symmetrize", method, *options, "-o", work / "links"
        run(*command, *sides(work / "few"))  # compiles
        seconds = run(*command, *sides(folder)).seconds
        return aer(folder, work / "links"), seconds

    def compare(name: str, peer: str, errors: tuple[object, object], ours: float, theirs: float) -> None:
        row(name, peer, *errors, f"{ours:.3g}", f"{theirs:.3g}", theirs / ours)

    def sweep(model: str, inference: str) -> float:
        return float(run(sys.executable, "-m", "bench.sweeps", folder, "--only", model, inference).messages.split()[-1])

    (work / "few").mkdir()
    for path, few in zip(sides(folder), sides(work / "few"), strict=True):
        few.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:100]))
    present = [peer for peer in ("fast_align", "eflomal", "MGIZA") if peers.installed(peer)]
    header(["galign", "peer", "AER", "peer", "seconds", "peer", "times faster"])
    if "fast_align" in present and not quick:
        theirs, (error, ours) = peers.fast_align(folder, work), fit("diagonal", GROWN)
        compare(f"`diagonal`, {GROWN}", "fast_align `-dov`", (error, merged_aer(folder, work, GROWN)), ours, theirs)
    if "eflomal" in present:
        theirs = peers.eflomal(folder, "-f", work / "forward", "-r", work / "reverse").seconds
        their_error = merged_aer(folder, work, "intersect")
        for readout in ("chain", "frozen"):
            error, ours = fit("hmm-fertility", "intersect", "--readout", readout)
            compare(f"`hmm-fertility --readout {readout}`, intersect", "eflomal", (error, their_error), ours, theirs)
    if "MGIZA" in present:
        mgiza = peers.mgiza(folder, work, model1_only=quick)
        for name, inference in (("a Gibbs sweep", "gibbs"), ("an EM sweep", "em")):
            compare(f"`ibm1`, {name}", "MGIZA, a Model 1 iteration", ("", ""), sweep("ibm1", inference), mgiza.model1)
        if quick:
            return
        errors = fit("hmm", "intersect")[0], merged_aer(folder, work / "hmm", "intersect")
        compare("`hmm`, intersect; a sweep", "MGIZA, an HMM iteration", errors, sweep("hmm", "em"), mgiza.hmm)
        error, ours = fit("ibm4", "intersect")
        compare("`ibm4`, intersect", "MGIZA", (error, merged_aer(folder, work, "intersect")), ours, mgiza.seconds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with src.txt, tgt.txt and gold.txt")
    parser.add_argument("--quick", action="store_true", help="only hmm-fertility and ibm1")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments.folder, Path(scratch), arguments.quick)
