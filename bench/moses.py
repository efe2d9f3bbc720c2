"""galign's language model beside KenLM's, its decoder beside Moses, and the time from text to a tuned system."""

import argparse
import json
import re
import sys
import tempfile
from pathlib import Path

from bench import peers
from bench.measure import GALIGN, Run, header, row, run, sides

_PERPLEXITY = "import galign, sys; print(galign.load_language_model(sys.argv[1]).perplexity(sys.argv[2]))"
_INI = """[input-factors]
0
[mapping]
0 T 0
[distortion-limit]
6
[search-algorithm]
1
[cube-pruning-pop-limit]
400
[feature]
UnknownWordPenalty
WordPenalty
PhrasePenalty
Distortion
PhraseDictionaryMemory name=TranslationModel0 num-features=4 input-factor=0 output-factor=0 path={work}/table
LexicalReordering num-features=6 type=wbe-msd-bidirectional-fe-allff input-factor=0 output-factor=0 path={work}/orders
KENLM name=LM0 factor=0 path={work}/system/language.arpa
[weight]
UnknownWordPenalty0= 1
"""


def bleu(reference: Path, output: Path) -> str:
    report = run(*GALIGN, "eval", reference, output, "--translations", "--json").messages
    return f"{json.loads(report)['BLEU']['score']:.2f}"


def perplexities(folder: Path, work: Path) -> None:
    test = folder / "test.tgt.txt"
    run("lmplz", "-o", 4, "-S", "1G", "-T", work, "--text", folder / "tgt.txt", "--arpa", work / "kenlm.arpa")
    header(["perplexity of the model from", "by galign", "by KenLM's `query`"])
    for name, model in (("galign", work / "system" / "language.arpa"), ("`lmplz`", work / "kenlm.arpa")):
        queried = run("sh", "-c", 'query -v summary "$0" < "$1"', model, test).messages
        found = run(sys.executable, "-c", _PERPLEXITY, model, test).messages, re.findall(r"OOVs:\t(.*)", queried)[0]
        row(name, *(f"{float(each):.5f}" for each in found))


def decoders(folder: Path, work: Path) -> None:
    source, reference = sides(folder, "test.")
    weights = json.loads((work / "system" / "translator.json").read_text())["weights"]
    lines = "".join(f"{name}= {' '.join(map(str, values))}\n" for name, values in weights.items())
    (work / "moses.ini").write_text(_INI.format(work=work) + lines)
    out = work / "out"
    moses = run("moses", "-f", work / "moses.ini", "-i", source, "-v", 0, "-output-hypo-score", output=out)
    theirs = [(float(score), text.strip()) for score, text in re.findall(r"(\S+) (.*)", out.read_text("utf-8"))]

    def report(name: str, timed: Run, found: list[tuple[float, str]]) -> None:
        out.write_text("".join(f"{text}\n" for _, text in found), "utf-8")
        same = sum(ours[1] == other[1] for ours, other in zip(found, theirs, strict=True))
        gaps = [ours[0] - other[0] for ours, other in zip(found, theirs, strict=True)]
        alike = same, *(sum(sign * gap > 0.01 for gap in gaps) for sign in (1, -1))
        row(name, bleu(reference, out), timed.cpu_seconds, round(timed.megabytes), *alike)

    header(["decoder", "BLEU", "CPU seconds", "MB", "lines like Moses's", "higher model score", "lower"])
    report("Moses", moses, theirs)
    for name, options in (("galign", ()), ("galign `--beam 400`", ("--beam", 400))):
        command = *GALIGN, "translate", work / "system", source, "--threads", 1, *options
        run(*command, "--n-best", 1, output=out)  # also compiles
        fields = [line.split(" ||| ") for line in out.read_text("utf-8").splitlines()]
        report(name, run(*command), [(float(each[3]), each[1]) for each in fields])


def main(folder: Path, work: Path, links: Path | None) -> None:
    text, own = sides(folder), work / "links"
    aligning, links = run(*GALIGN, "fit", *text, "-o", own), links or own
    if peers.installed("Moses"):
        run(*GALIGN, "phrases", *text, links, "-o", work / "table", "--reordering", work / "orders")
        run(*GALIGN, "translator", *text, links, "--save", work / "system")
        for table in (perplexities, decoders):
            table(folder, work)
            print()
    held_out = "--tune", *sides(folder, "tune."), "--test", *sides(folder, "test.")
    tuning = run(*GALIGN, "translator", *text, links, *held_out, "--save", work / "tuned", output=work / "report")
    print((work / "report").read_text())
    print(f"fit took {aligning.seconds:.0f} s, and translator {tuning.seconds:.0f} s and {tuning.megabytes:.0f} MB.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with src.txt and tgt.txt, and the same after `tune.` and `test.`")
    parser.add_argument("--links", type=Path, help="in place of those of `fit`")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments.folder, Path(scratch), arguments.links)
