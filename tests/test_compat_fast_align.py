import collections
import math
import random
import subprocess
import sys
import threading

import pytest

from galign.errors import GalignWarning, InputError, OptionError, OutputError
from galign_cli.compat import compat

pytestmark = pytest.mark.filterwarnings("error::galign.errors.GalignWarning")


def random_pairs():
    """No word is repeated in a sentence, which would make links tie. `w1` and `W1` are different words."""
    rng, words = random.Random(0), [f"{letter}{k}" for letter in "wW" for k in range(10)]
    sources = [rng.sample(words, rng.randint(1, 7)) for _ in range(80)]
    shuffled = [sorted(e, key=lambda word: e.index(word) + 3 * rng.random()) for e in sources]
    return [(e, [*(f"t{word}" for word in f[1:]), "."]) for e, f in zip(sources, shuffled, strict=True)]


PAIRS = random_pairs()
TEXT = "".join(f"{' '.join(e)} ||| {' '.join(f)}\n" for e, f in PAIRS)
TABLE = "das\tthe\t-0.1\nHaus\thouse\t-0.2\n<eps>\tthe\t-3\n"


def digamma(x):
    return (math.lgamma(x * (1 + 1e-6)) - math.lgamma(x * (1 - 1e-6))) / (2e-6 * x)


def weights(t, e, f, j, tension, null):
    """q(i | j) t(f_j | e_i), with NULL first."""
    q = [math.exp(-(tension or 0) * abs(i / len(e) - (j + 1) / len(f))) for i in range(1, len(e) + 1)]
    null = 1 / (len(e) + 1) if tension is None and null else null
    q = [null, *((1 - null) * weight / sum(q) for weight in q)]
    return [weight * t.get((word, f[j]), 1e-9) for weight, word in zip(q, ["<eps>", *e], strict=True)]


def textbook(pairs, sweeps=4, tension=None, null=0.08, alpha=None):
    t = {}
    for _ in range(sweeps):
        counts, totals = collections.Counter(), collections.Counter()
        for e, f in pairs:
            for j in range(len(f)):
                row = weights(t, e, f, j, tension, null)
                counts.update({(word, f[j]): w / sum(row) for word, w in zip(["<eps>", *e], row, strict=True) if w})
        for (word, _), count in counts.items():
            totals[word] += count + (alpha or 0)
        t = {
            key: math.exp(digamma(n + alpha) - digamma(totals[key[0]])) if alpha else n / totals[key[0]]
            for key, n in counts.items()
        }
    return t


@pytest.fixture
def fast_align(capsys):
    def run(flags, *more):
        compat("fast_align", [*flags.split(), *map(str, more)])
        out, err = capsys.readouterr()
        return out.splitlines(), err

    return run


def logged(log, phrase):
    return [line for line in log.splitlines() if phrase in line][-1].split()[-1]


@pytest.mark.parametrize(
    "flags, settings",
    [
        ("", {}),
        ("-v -o", {"alpha": 0.01}),
        ("-dv", {"tension": 4, "alpha": 0.01}),
        ("-r -T 2.5 -q 0.2 -v -a 0.3 -I 3 -b 7", {"tension": 2.5, "null": 0.2, "alpha": 0.3, "sweeps": 2}),
        ("--no_null_word --optimize_tension", {"null": 0}),
        ("--favor_diagonal -N", {"tension": 4, "null": 0}),
    ],
)
def test_links_scores_and_table_equal_a_plain_loop(fast_align, write, tmp_path, flags, settings):
    lines, _ = fast_align(f"{flags} -s -t -3 -i", write("corpus", TEXT), "-p", tmp_path / "table")
    reverse = "-r" in flags.split()
    pairs = [pair[::-1] for pair in PAIRS] if reverse else PAIRS
    t, ratio = textbook(pairs, **settings), sum(len(f) / len(e) for e, f in pairs) / len(pairs)
    for line, (e, f) in zip(lines, pairs, strict=True):
        rows = [weights(t, e, f, j, settings.get("tension"), settings.get("null", 0.08)) for j in range(len(f))]
        best = [(row.index(max(row)) - 1, j) for j, row in enumerate(rows)]
        links = " ".join(f"{j}-{i}" if reverse else f"{i}-{j}" for i, j in best if i >= 0)
        mean = 0.05 + len(e) * ratio
        score = sum(math.log(sum(row)) for row in rows) + len(f) * math.log(mean) - mean - math.lgamma(len(f) + 1)
        assert line.split(" ||| ")[0] == links
        assert float(line.split(" ||| ")[1]) == pytest.approx(score, rel=1e-4)  # float32, printed to 6 digits
    highest = {word: max(p for (other, _), p in t.items() if other == word) for word, _ in t}
    expected = {key: p for key, p in t.items() if p >= highest[key[0]] ** 3}
    rows = [line.split("\t") for line in (tmp_path / "table").read_text().splitlines()]
    assert {(e, f): math.exp(float(value)) for e, f, value in rows} == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("direction", ["", "-r"])
def test_the_log_and_the_table_repeat_the_training_run(fast_align, write, tmp_path, direction):
    corpus, table = write("corpus", TEXT), tmp_path / "table.gz"
    trained, log = fast_align(f"-dovs -t -1000 {direction} -i", corpus, "-p", table)
    tension, ratio = logged(log, "final tension"), logged(log, "expected target length")
    assert float(tension) != 4
    forced, _ = fast_align(f"-d -T {tension} -m {ratio} {direction} -i", corpus, "-f", table)
    for line, before, text in zip(forced, trained, TEXT.splitlines(), strict=True):
        source, target, links, score = map(str.strip, line.split("|||"))
        assert (f"{source} ||| {target}", links) == (text, before.split(" ||| ")[0])
        assert float(score) == pytest.approx(float(before.split()[-1]), rel=1e-4)


@pytest.mark.parametrize("direction", ["", "-r"])
def test_an_empty_side_changes_no_other_line(fast_align, write, direction):
    clean, _ = fast_align(f"-dovs {direction} -i", write("clean", TEXT))
    with pytest.warns(GalignWarning, match="3 pairs with an empty side"):
        lines, _ = fast_align(f"-dovs {direction} -i", write("corpus", f" ||| x\n\n{TEXT}a |||\n"))
    assert lines == [" ||| -inf"] * 2 + clean + [" ||| -inf"]


def test_forced_alignment_keeps_case_and_survives_an_empty_side(fast_align, write):
    text = "Haus  das ||| the house\nhaus ||| house\ndas |||\n"
    with pytest.warns(GalignWarning, match="line 3"):
        lines, log = fast_align("-i", write("text", text), "-f", write("table", TABLE.replace("\n", "\r\n\r\n")))
    first = math.log((math.exp(-0.1) + math.exp(-3)) / 3) - 0.2 - math.log(3) + 2 * math.log(2.05) - 2.05 - math.log(2)
    second = math.log(1e-9) + math.log(1.05) - 1.05
    assert lines == [
        f"Haus das ||| the house ||| 1-0 0-1 ||| {first:g}",
        f"haus ||| house ||| ||| {second:g}",
        "das ||| ||| ||| -inf",
    ]
    assert logged(log, "TOTAL LOG PROB") == f"{first + second:g}"


@pytest.mark.parametrize(
    "arguments, question, reply",
    [
        ("fast_align -i - -d -f table", b"das ||| the\n", b"das ||| the ||| 0-0 ||| "),
        ("atools -i - -j - -c union", b"0-0\n1-1\n", b"0-0 1-1\n"),
    ],
)
def test_a_pipe_is_answered_while_it_is_open(write, arguments, question, reply):
    arguments = [write(word, TABLE) if word == "table" else word for word in arguments.split()]
    command = [sys.executable, "-m", "galign", "compat", *arguments]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        (deadlock := threading.Timer(600, process.kill)).start()
        try:
            for _ in range(2):
                process.stdin.write(question)
                assert process.stdout.readline().startswith(reply)
        finally:
            deadlock.cancel()
    assert process.returncode == 0


@pytest.mark.parametrize(
    "table, message",
    [
        (f"{TABLE}\nthe das 0.8\n", "line 5: 'the das 0.8' is not two words and the natural logarithm"),
        (f"{TABLE}das the\n", "line 4"),
        (f"{TABLE}das the nan\n", "line 4"),
        ("\n", "is empty"),
    ],
)
def test_a_bad_table(fast_align, write, table, message):
    with pytest.raises(InputError, match=message):
        fast_align("-i", write("corpus", TEXT), "-f", write("table", table))


@pytest.mark.parametrize("flags", ["-v -a 0", "-q 1", "-I 0", "-T nan", "-t 4", "-c table", "-p -", "-f a -p b"])
def test_bad_flags(fast_align, flags):
    with pytest.raises(OptionError, match="fast_align --help"):
        fast_align(f"-i corpus {flags}")


def test_the_table_never_replaces_the_corpus(fast_align, write):
    with pytest.raises(OutputError, match="named twice"):
        fast_align("-i", corpus := write("corpus", TEXT), "-p", corpus)
    assert corpus.read_text() == TEXT
