"""One warning when the text is not what its user thinks, and none when it is."""

import gzip
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from gold_sets import DATA, EFLOMAL, needs_data
from problems import DEMO

import galign
from galign import files
from galign.corpus.faults import Faults, Slip
from galign.corpus.generated import generate
from galign.errors import InputError
from galign.pipeline import slips

PAIRS = list(galign.read(*DEMO))
SOURCE, TARGET = map(list, zip(*PAIRS, strict=True))
LONG_SOURCE, LONG_TARGET = map(list, zip(*generate(1500, mean_length=12).pairs, strict=True))


def said(work):
    with warnings.catch_warnings(record=True, action="always") as caught:
        work()
    return [str(each.message) for each in caught if "too few to learn" not in str(each.message)]


def of_a_whole_run(source, target, **options):
    text = galign.read(source, target)
    return said(lambda: list(galign.fit(text, **options).align(text, write_tokens=True)))


def in_script(first, joiner):
    """Each word as two letters of another script."""
    words = sorted({word for line in TARGET for word in line.split()})
    spelt = {word: chr(first + k % 20) + chr(first + k // 20) * 3 for k, word in enumerate(words)}
    return [joiner.join(spelt[word] for word in line.split()) for line in TARGET]


@pytest.mark.parametrize(
    "target, message",
    [
        (SOURCE, "same text on both sides"),
        ([line.replace(" .", ".") for line in TARGET], "target text looks untokenised"),
        ([f"{line}ि।" for line in in_script(0x915, " ")], "target text looks untokenised"),
        ([f"{line}؟" for line in in_script(0x627, " ")], "target text looks untokenised"),
        (in_script(0xE01, ""), "few or no spaces"),
        ([line[:12] + " " + line[12:] for line in in_script(0x4E00, "")], "few or no spaces"),
        ([line.replace(" ", "") for line in TARGET], "few or no spaces"),
        (in_script(0x1780, "\u200b"), "zero-width spaces"),
        ([f"{n}\t{line}" for n, line in enumerate(TARGET)], "tab-separated columns.*--columns 2 2"),
        ([f"GEN 1:{n} {line}" for n, line in enumerate(TARGET)], "begins nearly every line with an id"),
        ([f"{line} 0.{n}" for n, line in enumerate(TARGET)], "ends nearly every line with an id or a number"),
        ([f"doc-{n}" for n in range(len(TARGET))], "holds ids or numbers"),
        ([f"(S (NP {line.replace(' ', ') (VP ', 1)}))" for line in TARGET], "parse trees"),
        ([re.sub(r"(\S+)", r"\1|NN|x", line) for line in TARGET], "words with tags"),
        (
            [" ".join(("DET", "NOUN", "VERB", "ADJ")[len(word) % 4] for word in line.split()) for line in TARGET],
            "tags, not",
        ),
        ([f'<seg id="{n}">{line}</seg>' for n, line in enumerate(TARGET)], "markup around"),
        (["und " * (30 + n) for n in range(len(TARGET))], "degenerate: most of its tokens are 'und'"),
        ([re.sub(r"\w", "?", line) for line in TARGET], "question marks"),
        ([str(line.split()) for line in TARGET], "lists in Python"),
        (["Seite nicht gefunden"] * len(TARGET), "degenerate: most of its lines"),
        ([line if n % 9 else "#N/A" for n, line in enumerate(TARGET, 1)], "line 9 that hold only '#N/A'"),
        ([line if n % 20 else "<range>" for n, line in enumerate(TARGET, 1)], r"<range>.*\(lines 20, 40\)"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_one_warning_names_the_mistake(target, message):
    [warning] = of_a_whole_run(SOURCE, target)
    assert re.search(message, warning)


def test_two_columns_of_language_codes_are_degenerate():
    [warning] = of_a_whole_run(["eng"] * 300, ["deu"] * 300)
    assert "degenerate" in warning


def test_sound_text_gives_none():
    assert not of_a_whole_run(SOURCE, TARGET) + of_a_whole_run(LONG_SOURCE, LONG_TARGET)
    assert not of_a_whole_run(SOURCE, in_script(0x4E00, " ")) + of_a_whole_run(SOURCE, in_script(0xE01, " "))
    assert not of_a_whole_run(SOURCE, in_script(0x4E00, ""), tokenize=True)
    assert not of_a_whole_run(
        sorted(LONG_SOURCE * 2), [f for _, f in sorted(zip(LONG_SOURCE * 2, LONG_TARGET * 2, strict=True))]
    )


def test_links_to_phrases_are_named_though_some_lines_have_spaces():
    target = [spaced if n % 4 == 0 else spaced.replace(" ", "") for n, spaced in enumerate(in_script(0x4E00, " "))]
    model = galign.fit(text := galign.read(SOURCE, target), tokenize=True)
    [warning] = said(lambda: list(model.align(text)))
    assert "index whole phrases" in warning


def test_a_range_gets_no_links():
    model, pairs = galign.fit(PAIRS), [("the cat", "<range>"), ("<range>", "<range>")]
    with pytest.warns(galign.GalignWarning):
        assert [each.links for each in model.align(pairs, symmetrize="union")] == [[], []]
    with pytest.raises(InputError, match="line 1: a side is only the placeholder"):
        list(model.align(pairs, strict=True))


@pytest.fixture(scope="module")
def model():
    return galign.fit(galign.read(LONG_SOURCE, LONG_TARGET))


def slip_in(warnings_given):
    [warning] = warnings_given
    line, lines, side = re.search(
        r"from about line ([\d,]+) on.* for (\d+) lines? that the (\w+) lacks", warning
    ).groups()
    return pytest.approx(int(line.replace(",", "")), abs=4), int(lines), side


@pytest.mark.parametrize("line, lost", [(501, 1), (370, 1), (1450, 2), (301, 40)])
def test_lost_lines_are_found_from_the_links(model, monkeypatch, line, lost):
    """All lines have the same length, so only their words can tell."""
    source, target = ([text.ljust(500) for text in side] for side in (LONG_SOURCE, LONG_TARGET))
    lacking_target = source[:-lost], target[: line - 1] + target[line - 1 + lost :]
    lacking_source = source[: line - 1] + source[line - 1 + lost :], target[:-lost]
    assert slip_in(of_a_whole_run(*lacking_target)) == (line, lost, "target")
    assert slip_in(said(lambda: galign.fit(galign.read(*lacking_source)))) == (line, lost, "source")
    monkeypatch.setattr(files, "READ_BYTES", 200_000)
    assert slip_in(said(lambda: model.write_links(galign.read(*lacking_source), "/dev/null"))) == (line, lost, "source")


@pytest.mark.parametrize("lost", [(300, 900), range(160, 1500, 50)])
def test_the_first_of_several_slips_is_named(model, lost):
    target = [line for n, line in enumerate(LONG_TARGET) if n not in lost]
    text = galign.read(LONG_SOURCE[: len(target)], target)
    assert slip_in(said(lambda: list(model.align(text)))) == (lost[0] + 1, 1, "target")


def test_the_search_goes_back_from_a_later_slip(model, monkeypatch):
    monkeypatch.setattr(slips, "_suspects", lambda rows, *_: [(rows[-24:], 12)])
    test_the_first_of_several_slips_is_named(model, (300, 900))


@pytest.mark.parametrize("later, line", [(Slip(1001, 1), 960), (Slip(1500, 3), 1500), (None, None)])
def test_a_slip_at_the_end_of_a_block_waits_for_the_next(later, line):
    first, second = Faults(), Faults()
    first.slip, second.slip = Slip(960, 1, is_long=False), later
    first.absorb(second)
    assert (first.slip and first.slip.line) == line


def test_a_short_stretch_that_is_soon_in_step_again_is_passed_over(model):
    def swapped(lines):
        return LONG_TARGET[:300] + LONG_TARGET[301 : 301 + lines] + LONG_TARGET[300 + lines :]

    assert not said(lambda: list(model.align(galign.read(LONG_SOURCE, swapped(40)))))
    assert slip_in(said(lambda: list(model.align(galign.read(LONG_SOURCE, swapped(100)))))) == (301, 1, "target")


def test_lengths_tell_where_no_offset_does(monkeypatch):
    monkeypatch.setattr("galign.pipeline.inspection._SMALL_LINES", 100)
    target = LONG_TARGET[:800] + np.random.default_rng(0).permutation(LONG_TARGET[800:]).tolist()
    [warning] = of_a_whole_run(LONG_SOURCE, target)
    assert "from about line 801 on, the lengths" in warning


def test_a_journal_keeps_a_slip():
    (faults := Faults()).slip = Slip(7, -2)
    assert Faults.from_lists(faults.to_lists()).slip == faults.slip and Faults.from_lists([[0]] * 4).slip is None


def test_a_model_knows_its_sides_and_languages(model):
    exchanged, foreign = (LONG_TARGET[:50], LONG_SOURCE[:50]), (LONG_SOURCE[:48], TARGET)
    for use in model.align, model.score, lambda text: [galign.fit(text, continue_from=model)]:
        for sides, message in (exchanged, "sides look exchanged"), (foreign, "target text looks like another language"):
            [warning] = said(lambda: list(use(galign.read(*sides))))  # noqa: B023
            assert message in warning
    glossary = [[max(line.split()) for line in side[:200]] for side in (LONG_SOURCE, LONG_TARGET)]
    assert not said(lambda: list(model.align(galign.read(*glossary))))


def test_the_summary_counts_pairs_without_links(galign_cli, tmp_path):
    galign.fit(PAIRS).save(model := tmp_path / "model")
    pairs = [*PAIRS[:3], ("", "leer"), ("the the the the", "Salz"), ("bread", "qzx vvk " * 20)]
    run = galign_cli("align", model, "-", stdin="".join(f"{e}\t{f}\n" for e, f in pairs).encode())
    assert run.stdout.endswith(b"\n" * 4) and b"1 skipped, and 2 other pairs got no links." in run.stderr


def words_of(model, side=1):
    return set(model._model.vocabularies[side].words)


def test_invisible_marks_split_no_word():
    marked = [
        (e, "\u200f" * (n % 2) + f.replace("Katze", "Kat\xadze\u202c") + " \u200e") for n, (e, f) in enumerate(PAIRS)
    ]
    model = galign.fit(marked, dictionary=[("cat", "\u2067Katze\u2069")])
    assert words_of(model) == words_of(galign.fit(PAIRS)) | {"\u200e"}
    assert list(model.align(marked))[1].target[0].startswith("\u200f")


def test_an_old_model_still_tells_them_apart(write):
    old = galign.load(write("old", gzip.decompress((Path(__file__).parent / "format_1/joint.galign.gz").read_bytes())))
    plain, marked = [PAIRS[0]], [(PAIRS[0][0], PAIRS[0][1].replace(" ", " \u200f"))]
    assert list(old.score(marked)) < list(old.score(plain))
    for new in galign.merge([old, galign.fit(PAIRS)]), galign.fit(PAIRS, continue_from=old):
        assert list(new.score(marked)) == list(new.score(plain))


def test_capital_i_folds_as_the_language_has_it(tmp_path):
    pairs = [("It is light", "Işık var"), ("it is Ice", "ışık yok"), ("I work", "İş I\u0307ş iş")]
    galign.fit(pairs).save(tmp_path / "model")
    model = galign.load(tmp_path / "model")
    assert words_of(model) == {"ışık", "var", "yok", "iş"} and {"it", "ice", "i"} < words_of(model, 0)
    assert list(model.score([("light", "IŞIK")])) == list(model.score([("light", "ışık")]))


@needs_data
@pytest.mark.parametrize("name", EFLOMAL)
def test_real_corpora_raise_no_alarm(name):
    assert not of_a_whole_run(DATA / name / "src.txt", DATA / name / "tgt.txt")


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(galign.GalignWarning, match="too few") as caught:
        galign.fit([("a b", "x y")])
    assert caught[0].filename == __file__
