import inspect
import io
import math
import random
import tempfile

import pytest

from galign.compat import eflomal
from galign.errors import GalignWarning, InputError, OptionError, OutputError
from galign_cli.compat import compat

PRIORS = """\
LEX Das the 1
LEX Haus big 1
LEX Haus house 1
FERF Das 1 1
FERF Haus 2 1
FERR big 1 1
FERR house 1 1
HMMF 0 1
HMMF 1 3
HMMF 2 1
HMMR -1 1
HMMR 2 2
HMMR 3 1
""".replace(" ", "\t")
EXAMPLE = ["Das\xa0Haus", "ja"], ["the big house", "yes"], ["0-0 1-1 1-2", ""], ["1-1 0-2", ""]


def rotated(count=150):
    """Word sN translates as tN, and the target begins with the last word."""
    rng = random.Random(0)
    rows = [rng.sample(range(20), rng.randint(3, 6)) for _ in range(count)]
    return [" ".join(f"s{n}" for n in row) for row in rows], [
        " ".join(f"t{n}" for n in row[-1:] + row[:-1]) for row in rows
    ]


def text(lines):
    return "".join(f"{line}\n" for line in lines)


@pytest.fixture
def align(tmp_path):
    """The lines of the forward links, reverse links, forward scores and reverse scores."""

    def run(source, target, priors=None, **options):
        paths = [tmp_path / name for name in ("f", "r", "fs", "rs")]
        aligner = eflomal.Aligner(**{"n_iterations": (8, 4, 8)} | options)
        aligner.align(iter(source), iter(target), *paths, priors_input=priors)
        return [path.read_text().split("\n")[:-1] for path in paths]

    return run


def test_priors_of_a_worked_example(write, capsys):
    eflomal.write_priors(written := io.StringIO(), *eflomal.calculate_priors(*map(iter, EXAMPLE)))
    assert written.getvalue() == PRIORS
    flags = [f"-{flag}{write(flag, text(lines))}" for flag, lines in zip("stfr", EXAMPLE, strict=True)]
    compat("eflomal-makepriors", flags)
    assert capsys.readouterr().out == PRIORS


def test_a_token_with_several_links_is_entered_once():
    assert eflomal.calculate_priors(["a b c d"], ["x y"], ["0-0 2-0 1-1"], [""]).hmmf == {1: 1, -1: 1, 3: 1}


def test_reverse_priors():
    plain, exchanged = eflomal.calculate_priors(*EXAMPLE), eflomal.calculate_priors(*EXAMPLE, True)
    assert exchanged == ({("Haus", "big"): 1, ("Das", "house"): 1}, plain.hmmr, plain.hmmf, plain.ferr, plain.ferf)


@pytest.mark.parametrize(
    "arguments, message",
    [
        ((["a"], ["x"], ["0-0"], ["0-1"]), "rev_alignments, line 1"),
        ((["a", "b"], ["x", "y"], ["0-0"], ["0-0", ""]), "fwd_alignments has 1 line"),
        ((["a", "b"], ["x"], ["0-0"], ["0-0"]), "target side ends after 1 line"),
        (("a.txt", ["x"], ["0-0"], ["0-0"]), "open text file"),
        (([b"a"], ["x"], ["0-0"], ["0-0"]), "text mode"),
    ],
)
def test_inputs_that_do_not_fit(arguments, message):
    with pytest.raises(InputError, match=message):
        eflomal.calculate_priors(*arguments)


@pytest.mark.parametrize("model", [1, 2, 3])
def test_links_are_source_first_in_the_order_of_the_generated_side(align, model):
    source, target = rotated()
    forward, reverse, *_ = align(source, target, model=model, n_iterations=(30, 10, 10), null_prior=0)
    lengths = [len(line.split()) for line in source]
    assert forward == [" ".join(f"{(j - 1) % n}-{j}" for j in range(n)) for n in lengths]
    assert reverse == [" ".join(f"{i}-{(i + 1) % n}" for i in range(n)) for n in lengths]


def test_scores_of_model_1_follow_from_the_priors(align):
    # Each token can link to one word only, and the priors dwarf the corpus. Case is folded and equal entries add up.
    priors = ["LEX\ta\tx\t1e6", "LEX\tA\tX\t1e6", "LEX\ta\ty\t6e6", "LEX\tb\ty\t2e6", "LEX\ta\tabsent\t9e6"]
    *_, forward, reverse = align(["a", "a", "b"], ["x", "y", "y"], priors, model=1)
    assert list(map(float, forward)) == pytest.approx([-math.log(t) for t in (1 / 4, 3 / 4, 1)], abs=1e-4)
    assert list(map(float, reverse)) == pytest.approx([-math.log(t) for t in (1, 3 / 4, 1 / 4)], abs=1e-4)


def test_a_mistranslation_scores_worst(align):
    source, target = rotated()
    for scores in align([*source, "s1 s2 s3"], [*target, "t7 t8 t9"])[2:]:
        assert max(scores, key=float) == scores[-1]


@pytest.mark.parametrize(
    "priors, options, forward, reverse",
    [
        ("LEX AAX zyy 900;LEX BBX zxx 900", {"source_prefix_len": 2, "target_suffix_len": 2}, "1-0 0-1", "0-1 1-0"),
        ("HMMF 2 1e6;HMMF -1 1e6;HMMR 1 1e6", {}, "1-0 0-1", "0-0 1-1"),
        ("FERF aa 2 1e6;FERF bb 0 1e6;FERR xx 0 1e6;FERR yy 2 1e6", {"null_prior": 0}, "0-0 0-1", "0-1 1-1"),
    ],
)
def test_priors_decide_a_lone_pair(align, priors, options, forward, reverse):
    assert align(["aa bb"], ["xx yy"], priors.split(";"), **options)[:2] == [[forward], [reverse]]


def test_a_prior_for_null(align):
    priors = ["LEX\t<NULL>\tx\t900", "LEX\ta\ty\t900", "LEX\tb\t<NULL>\t900", "LEX\tb\ty\t0"]
    forward, reverse, *_ = align(["a", "a b"], ["x y", "y"], priors, model=1)
    assert (forward[0], reverse[1]) == ("0-1", "0-0")


@pytest.mark.parametrize("line", ["LEX\ta\t1", "HMMF\tx\t1", "FERF\ta\t-1\t1", "LEX\ta\tx\t-1", "HMMR\t1\tnan", "0-0"])
def test_a_bad_prior(align, line):
    with pytest.raises(InputError, match=r"line 2: .* is not a prior"):
        align(["a"], ["x"], ["HMMF\t1\t2", line])


@pytest.mark.parametrize("priors, message", [(["LEX\tx\ta\t1"], "which is the source"), ([], "holds no priors")])
def test_priors_that_cannot_help(align, priors, message):
    with pytest.warns(GalignWarning, match=message):
        align(["a"], ["x"], priors)


def test_a_skipped_pair_changes_no_other_line(align):
    source, target = rotated()
    with pytest.warns(GalignWarning, match="empty side"):
        found = align(["", *source], ["t1", *target])
    assert [lines[0] for lines in found] == ["", "", "-0", "-0"]
    assert [lines[1:] for lines in found] == align(source, target)


def test_nothing_to_align(align):
    assert align([], []) == [[], [], [], []]
    with pytest.warns(GalignWarning, match="empty side"):
        assert align(["a"], ["\u3000"]) == [[""], [""], ["-0"], ["-0"]]


def test_a_file_that_the_caller_holds_open_is_written_in_place():
    with tempfile.NamedTemporaryFile("w+") as scores:
        print("old\n" * 99, file=scores, flush=True)
        aligner = eflomal.Aligner(n_iterations=(1, 1, 1))
        with pytest.raises(InputError):
            aligner.align(["a"], [], scores_filename_rev=scores.name)
        scores.seek(0)
        assert scores.read().count("old") == 99
        aligner.align(io.StringIO("a\nb\n"), io.StringIO("x\ny\n"), scores_filename_rev=scores.name)
        scores.seek(0)
        assert len([float(line) for line in scores]) == 2


def test_the_command_equals_the_class(align, write, tmp_path):
    source, target = rotated()
    corpus = write("corpus", text(f"{e.upper()} ||| {f}" for e, f in zip(source, target, strict=True)))
    links, scores, priors = tmp_path / "links", tmp_path / "scores", write("priors", "LEX\ts1\tt1\t5\r\n")
    flags = f"-i {corpus} -r {links} -R {scores} -p {priors} -m 2 -M 1 -1 3 -2 4 --target-suffix 1 --n-samplers 2"
    compat("eflomal-align", flags.split())
    options = {"model": 2, "score_model": 1, "n_iterations": (3, 4), "target_suffix_len": 1, "n_samplers": 2}
    expected = align(source, target, ["LEX\ts1\tt1\t5"], **options)
    assert [links.read_text(), scores.read_text()] == [text(expected[1]), text(expected[3])]
    with pytest.raises(OutputError, match="--overwrite"):
        compat("eflomal-align", flags.split())
    with pytest.raises(OutputError, match="named twice"):
        compat("eflomal-align", ["-i", str(corpus), "-f", str(corpus), "--overwrite"])


@pytest.mark.parametrize(
    "flags",
    ["-i c", "-s c -f o", "-i c -s c -f o"]
    + [f"-i c -f o {flag}" for flag in ("-m 4", "-M 4", "-l nan", "-3 -1", "--n-samplers 0", "--source-prefix -1")],
)
def test_bad_flags(flags):
    with pytest.raises(OptionError):
        compat("eflomal-align", flags.split())


def numbered(path, lines, mode="wb"):
    sentences, index = eflomal.read_text(lines, True, 0, 0)
    with open(path, mode) as file:
        eflomal.write_text(file, tuple(sentences), len(index))
    return path


@pytest.mark.parametrize(
    "options, words, first",
    [
        ((True, 0, 0), ["das", "haus", "dach"], [0, 1, 0]),
        ((False, 0, 0), ["Das", "Haus", "das", "Dach"], [0, 1, 2]),
        ((True, 2, 1), ["da", "ha"], [0, 1, 0]),
        ((True, 0, 1), ["s", "h"], [0, 0, 0]),
    ],
)
def test_words_become_numbers(options, words, first):
    sentences, index = eflomal.read_text(io.StringIO("Das\xa0Haus das\n\nDach\n"), *options)
    assert index == {word: k for k, word in enumerate(words)}
    assert sentences[0].tolist() == first and not len(sentences[1]) and sentences[1].dtype == "uint32"


@pytest.mark.parametrize("mode", ["w", "wb"])
def test_the_file_of_numbers(tmp_path, mode):
    lines = ["b a b", "", "a " * 1024, "b " * 1023]
    assert numbered(tmp_path / "s", lines, mode).read_text() == f"4 2\n3 0 1 0\n0\n0\n1023{' 0' * 1023}\n"


def test_align_has_the_arguments_of_eflomals():
    assert " ".join(inspect.signature(eflomal.align).parameters) == (
        "source_filename target_filename links_filename_fwd links_filename_rev statistics_filename "
        "scores_filename_fwd scores_filename_rev priors_filename model score_model n_iterations n_samplers quiet "
        "rel_iterations null_prior use_gdb"
    )


def test_numbers_align_as_their_words_do(align, write, tmp_path):
    source, target = rotated()
    e, f = source[0].split()[0], target[0].split()[1]  # numbers 1 and 2 in a priors file
    priors = [f"LEX {e} {f} 5", f"LEX <NULL> {f} 90", "HMMF 0 70", "HMMR -1 40", f"FERF {e} 0 30", f"FERR {f} 2 20"]
    in_numbers = write("p", "21 21 2 1 1 1 1\n1 2 5\n0 2 90\n0 70\n-1 40\n1 0 30\n2 2 20\n")
    s, t, out = numbered(tmp_path / "s", source), numbered(tmp_path / "t", target), tmp_path / "out"
    flags = f"-s {s} -t {t} -p {in_numbers} -f {out}0 -r {out}1 -F {out}2 -R {out}3 -q -m 3 -n 3 -N 0.3 -1 8 -2 4 -3 6"
    compat("eflomal", flags.split())
    expected = align(source, target, priors, null_prior=0.3, n_iterations=(8, 4, 6))
    assert [(tmp_path / f"out{k}").read_text() for k in range(4)] == list(map(text, expected))


@pytest.mark.parametrize(
    "source, options, message",
    [
        ("das Haus\n", {}, "line 1: .*eflomal-align"),
        ("", {}, "line 1: "),
        ("1 2\n3 0 1\n", {}, "line 2: "),
        ("1 2\n2 0 2\n", {}, "line 2: .*below 2"),
        ("2 2\n2 0 1\n", {}, "1 sentence, but its first line says 2"),
        ("1 1\n1 0\n", {"priors_filename": "t"}, "seven sizes"),
        ("1 1\n1 0\n", {"statistics_filename": "stats"}, "no statistics"),
        ("1 1\n1 0\n", {"links_filename_rev": "t"}, "named twice"),
    ],
)
def test_bad_files_of_numbers(write, tmp_path, monkeypatch, source, options, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises((InputError, OptionError, OutputError), match=message):
        eflomal.align(write("s", source), write("t", "1 1\n1 0\n"), "out", **options)
    assert not (tmp_path / "out").exists()
