"""The manual's recipes, as they stand on its pages, in the programs that they are for. A missing program is skipped."""

import gzip
import importlib.util
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from problems import DEMO
from test_docs import DOCS, folder  # noqa: F401

import galign

PAIRS = list(galign.read(*DEMO))
MOSES = os.environ.get("GALIGN_MOSES")
TINY = (
    "--dim-emb 32 --transformer-dim-ffn 32 --transformer-heads 2 --enc-depth 1 --dec-depth 1 --cpu-threads 1 "
    "--workspace 64 --mini-batch 16 --learn-rate 0.01 --after 300u --seed 1 --quiet"
)
# pymarian's own command is Marian's trainer. Its decoder is only a class.
DECODER = (
    "import sys, pymarian; decoder = pymarian.Translator(' '.join(sys.argv[1:])); "
    "print(*decoder.translate(sys.stdin.read().splitlines()), sep='\\n')"
)


def needs(package):
    return pytest.mark.skipif(not importlib.util.find_spec(package), reason=f"needs {package}")


def recipe(page, words):
    """The one block of the page that holds these words, without prompts."""
    blocks = re.findall(r"^```\w+\n(.*?)^```", (DOCS / f"{page}.md").read_text("utf-8"), re.M | re.S)
    (block,) = (block for block in blocks if words in block)
    return re.sub(r"^\$ ", "", block, flags=re.M).rstrip()


@pytest.fixture
def shell(folder):  # noqa: F811
    """Run commands in a folder of example files, which is also on PYTHONPATH."""

    def run(code, stdin=""):
        env = os.environ | {"MOSES": MOSES or "", "DECODER": DECODER, "OMP_NUM_THREADS": "1"}
        for name, first in ("PATH", Path(sys.executable).parent), ("PYTHONPATH", folder):
            env[name] = os.pathsep.join(filter(None, [str(first), env.get(name)]))
        command = ["bash", "-euo", "pipefail", "-c", code]
        done = subprocess.run(command, cwd=folder, env=env, input=stdin, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, code + done.stderr
        return done.stdout

    return run


def lines(path):
    return path.read_bytes().decode().split("\n")[:-1]


def link_sets(text):
    return [set(line.split()) for line in text]


@needs("pymarian")
def test_marian_learns_the_links_and_decodes_with_the_shortlist(shell, tmp_path):
    shell(recipe("guided-alignment", "--write-clean train.en"))
    training = recipe("guided-alignment", "$ marian ")
    links, shares = link_sets(lines(tmp_path / "train.links")), {}
    for name, command in ("plain.npz", training.partition("--guided-alignment ")[0]), ("model.npz", training):
        shell(f"py{command} {TINY} --model {name}")
        scoring = f"-m {name} -v source.spm target.spm -t train.en train.de --alignment hard --cpu-threads 1 -w 64"
        found = link_sets(line.partition("|||")[2] for line in shell(f"pymarian score {scoring}").splitlines())
        shares[name] = sum(len(a & b) for a, b in zip(links, found, strict=True)) / sum(map(len, found))
    assert shares["model.npz"] > 2 * shares["plain.npz"]

    shell(recipe("shortlists", "-o lex.s2t.gz"))
    decoding = recipe("shortlists", "$ marian-decoder").replace("marian-decoder", 'python -c "$DECODER"')
    # The manual's 100 most frequent pieces are all that this vocabulary has, and would hide a useless shortlist.
    decoding = decoding.replace(" 100 100", " 3 100") + " --cpu-threads 1 -w 64 --beam-size 1 --quiet"

    def right():
        translations = shell(decoding, (tmp_path / "raw.en").read_text("utf-8")).splitlines()
        return sum(a == b for a, b in zip(translations, lines(tmp_path / "raw.de"), strict=True))

    with_ours, shortlist = right(), tmp_path / "lex.s2t.gz"
    shortlist.write_bytes(
        gzip.compress(re.sub(rb"(?m)^(\S+) (\S+)", rb"\2 \1", gzip.decompress(shortlist.read_bytes())))
    )
    assert with_ours > len(PAIRS) / 2 > right()


@needs("opusfilter")
def test_opusfilter_drops_wrong_pairs(shell, write, tmp_path):
    write("eflomal.py", recipe("migrating", "from galign.compat.eflomal import"))
    write("config.yaml", recipe("migrating", "WordAlignFilter"))
    good, wrong = PAIRS[:10], [(PAIRS[n][0], PAIRS[n + 17][1]) for n in range(10, 14)]
    for k, name in enumerate(("new.en", "new.de")):
        write(name, "".join(f"{pair[k]}\n" for pair in good + wrong))
    shell("opusfilter config.yaml")
    assert "LEX\tcat\tKatze\t" in (tmp_path / "en-de.priors").read_text("utf-8")
    assert list(galign.read(tmp_path / "kept.en", tmp_path / "kept.de")) == good


def test_the_script_for_silnlp_aligns_what_the_shim_writes(shell, write, tmp_path):
    write("eflomal.py", recipe("migrating", "from galign.compat.eflomal import"))
    write(
        "prepare.py",
        "from eflomal import read_text, write_text\n"
        "for side in 'en', 'de':\n"
        "    sentences, index = read_text(open(f'corpus.{side}', encoding='utf-8'), True, 0, 0)\n"
        "    write_text(open(side, 'wb'), tuple(sentences), len(index))\n",
    )
    shell(recipe("migrating", "> eflomal &&"))
    shell("python prepare.py; ./eflomal -s en -t de -f fwd -r rev -q -m 3 -n 3 -N 0.2 -1 8 -2 8 -3 32")
    forward, reverse = (link_sets(lines(tmp_path / name)) for name in ("fwd", "rev"))
    assert len(forward) == len(PAIRS) and {"0-0", "1-1"} <= forward[0] & reverse[0]


@pytest.mark.skipif(not MOSES, reason="needs GALIGN_MOSES")
def test_moses_makes_the_same_links_and_lexical_tables(shell, write, tmp_path):
    long = " ".join(["die Katze"] * 210), " ".join(["the cat"] * 210)
    odd = [("", "cat"), ("Katze", ""), long, ("NULL a\fb ({ 1 }) Katze", "cat NULL " + "y" * 10000)]
    for k, name in enumerate(("corpus.fr", "corpus.en")):
        write(name, "".join(f"{pair[k]}\n" for pair in [*odd, *(pair[::-1] for pair in PAIRS)]))
    training, model = recipe("migrating", "train-model.perl") + " --last-step 4", tmp_path / "work" / "model"
    shell(training)
    for table, option in ("lex.f2e", ""), ("lex.e2f", "--reverse"):
        ours = shell(f"galign lexicon corpus.fr corpus.en {model}/aligned.* --format moses {option}")
        assert sorted(ours.split("\n")[:-1]) == sorted(lines(model / table))

    shutil.rmtree(model)
    shell(recipe("migrating", "--model ibm4"))
    shell("for run in en-fr fr-en; do mkdir work/giza.$run; mv $run.A3.final.gz work/giza.$run; done")
    shell(training[training.index("$MOSES") :].replace("--first-step 4", "--first-step 3"))
    theirs, ours = (link_sets(lines(place / "aligned.grow-diag-final-and")) for place in (model, tmp_path))
    assert theirs == ours and len(ours) == len(odd) + len(PAIRS) and all(ours[2:])
