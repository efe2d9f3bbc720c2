import gzip
import os
import pty
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import sentencepiece
from problems import DEMO

import galign


@pytest.fixture(scope="module")
def fitted(galign_cli, tmp_path_factory):
    model = tmp_path_factory.mktemp("fit") / "demo.galign"
    return galign_cli("fit", *DEMO, "--save", model, "--device", "cpu"), model


def test_fit_writes_the_apis_links_and_a_summary(fitted):
    run, _ = fitted
    pairs = galign.read(*DEMO)
    assert run.stdout.decode().split("\n") == [*map(str, galign.fit(pairs, device="cpu").align(pairs)), ""]
    assert re.search(rb"48 pairs on cpu \(numba back end\) in [\d.]+ s; 0 skipped", run.stderr)


def test_align_repeats_fit_byte_for_byte(galign_cli, fitted, tmp_path):
    run, model = fitted
    assert galign_cli("align", model, *DEMO, "-o", tmp_path / "links.gz", "--device", "cpu").returncode == 0
    assert gzip.decompress((tmp_path / "links.gz").read_bytes()) == run.stdout


def test_standard_input_and_pipes(galign_cli, fitted):
    text = "".join(f"{s} ||| {t}\n" for s, t in galign.read(*DEMO)).encode()
    assert galign_cli("fit", "-", "--device", "cpu", stdin=gzip.compress(text)).stdout == fitted[0].stdout
    script = '"$0" -m galign fit <(cat "$1") <(cat "$2") --device cpu'
    assert subprocess.check_output(["bash", "-c", script, sys.executable, *DEMO]) == fitted[0].stdout


@pytest.mark.parametrize("extra", [[], ["--model", "ibm1", "--readout", "chain", "--iterations", "4"]])
def test_skipped_pairs_get_empty_lines_and_one_warning(galign_cli, extra):
    run = galign_cli("fit", "-", "--max-length", 2, *extra, stdin=b"a\tb\n\na b c\td\na\tb")
    assert run.stdout.split(b"\n")[1:3] == [b"", b""] and run.stdout.count(b"\n") == 4
    assert run.stderr.count(b"warning") == 1 + (b"only 2 usable pairs" in run.stderr) and b"2 skipped" in run.stderr


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["{en}", "{short}", "-o", "{old}"], "has 48 lines but"),
        (["{en}", "-o", "{old}"], "line 1: no ` ||| ` or tab"),
        (["{en}", "missing.txt", "-o", "{old}"], "Cannot read missing.txt"),
        (["{en}", "{de}", "-o", "no/such/folder"], "Cannot write no/such/folder"),
        (["{en}", "{de}", "-o", "{old}", "--save", "."], "Cannot write ."),
        (["{old}", "{de}", "-o", "{old}"], "named twice"),
        (["{en}", "{de}", "-o", "{old}", "--device", "cuda:99"], "needs a GPU"),
        (["{empty}", "-o", "{old}"], "no pair to train on"),
    ],
)
def test_errors_come_before_training_and_lose_nothing(galign_cli, write, arguments, message):
    paths = {"short": write("short", "a\n"), "old": write("old", "0-0\n"), "empty": write("empty", "")}
    run = galign_cli("fit", *(argument.format(en=DEMO[0], de=DEMO[1], **paths) for argument in arguments))
    errors = run.stderr.decode()
    assert run.returncode == 1 and message in errors.splitlines()[-1]
    assert "Traceback" not in errors and "Training" not in errors
    assert paths["old"].read_text() == "0-0\n" and len(list(paths["old"].parent.iterdir())) == 3


def test_a_terminal_gets_a_bar_with_a_rate(tmp_path):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "galign", "fit", *DEMO, "-o", tmp_path / "links"]
    with subprocess.Popen(command, stderr=theirs, env=os.environ | {"TERM": "xterm", "COLUMNS": "120"}):
        shown = b""
        while b"skipped" not in shown and b"error" not in shown.lower():
            shown += os.read(ours, 1 << 16)
    assert b"pairs/s" in shown and "━".encode() in shown


def test_fit_on_two_plain_files_imports_only_what_it_needs(tmp_path):
    program = "import sys; from galign_cli.main import main\ntry: main()\nfinally: print(*sys.modules)"
    command = [sys.executable, "-c", program, "fit", *DEMO, "-o", tmp_path / "links"]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "galign.models.joint" in modules and not {"torch", "rich", "xopen", "sacrebleu"} & {*modules}
    jobs = "translat|ngrams|morphs|filtering|projection|sequential|models.ibm|explicit|term_lists"
    readers = "formats.(archives|delimited|markup|objects|parquet|po|records)"
    assert not [name for name in modules if re.match(f"galign.*({jobs}|{readers})", name)]


def test_fit_reads_a_sentencepiece_model_once_so_it_may_be_a_pipe(galign_cli, tmp_path):
    sentencepiece.SentencePieceTrainer.train(input=DEMO[0], model_prefix=tmp_path / "en", vocab_size=50, minloglevel=2)
    piped = galign_cli("fit", *DEMO, "--source-spm", "-", stdin=(tmp_path / "en.model").read_bytes())
    assert piped.returncode == 0, piped.stderr
    assert piped.stdout == galign_cli("fit", *DEMO, "--source-spm", tmp_path / "en.model").stdout


@pytest.mark.slow
def test_a_wheel_runs_outside_the_checkout_and_says_when_it_compiles(tmp_path, write):
    root, ignored = Path(__file__).parent.parent, shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build")
    shutil.copytree(root, tmp_path / "source", ignore=ignored)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, tmp_path / "source"]
    subprocess.run(build, check=True, capture_output=True)
    site = tmp_path / "site"
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), site, "zip")
    for package, folder in (("galign", "galign"), ("galign_cli", "cli")):
        shipped = {path.relative_to(site / package) for path in (site / package).rglob("*.py")}
        assert shipped == {path.relative_to(root / folder) for path in (root / folder).rglob("*.py")}
    command = [sys.executable, "-m", "galign", "symmetrize", write("f", "0-0\n"), write("r", "0-0\n")]
    first, second = (subprocess.run(command, cwd=site, capture_output=True, check=True) for _ in range(2))
    assert first.stdout == b"0-0\n" and b"Compiling" in first.stderr and b"Compiling" not in second.stderr
