"""`translator` and `translate` as users meet them."""

import json
import re
from pathlib import Path

import pytest
import safetensors.numpy
from problems import DEMO

import galign
from galign import GalignError, GalignWarning, InputError, ModelError, OptionError
from galign.translating import folder as storage

PAIRS = [("the house", "das Haus"), ("the book", "das Buch"), ("a book .", "ein Buch .")]
LINKS = ["0-0 1-1", "0-0 1-1", "0-0 1-1 2-2"]
FORMAT_1 = Path(__file__).parent / "translator_1"


def texts(translations):
    return [str(each) for each in translations]


@pytest.fixture
def folder(tmp_path):
    galign.translator(PAIRS, LINKS, save=tmp_path / "system")
    return tmp_path / "system"


def test_from_text_to_scores_on_the_command_line(galign_cli, tmp_path, write):
    source, target = (path.read_text("utf-8").splitlines(keepends=True) for path in DEMO)
    parts = {"train": slice(8, None), "tune": slice(4), "test": slice(4, 8)}
    train, tune, test = (
        [write(f"{n}.en", "".join(source[p])), write(f"{n}.de", "".join(target[p]))] for n, p in parts.items()
    )
    links, system, out, tokens = (tmp_path / name for name in ("links", "system", "out", "tokens"))
    galign.fit(galign.read(*train)).write_links(galign.read(*train), links)
    options = "--runs", 2, "--rounds", 2, "--restarts", 1
    trained = galign_cli("translator", *train, links, "--tune", *tune, "--test", *test, "--save", system, *options)
    assert trained.returncode == 0, trained.stderr
    assert trained.stdout.decode() == f"{galign.load_translator(system).tuning}\n"

    assert (
        galign_cli("translate", system, test[0], "-o", out, "--write-links", links, "--write-tokens", tokens).returncode
        == 0
    )
    assert tokens.read_bytes() == test[0].read_bytes()
    expected = list(galign.translate(system, test[0]))
    assert out.read_text("utf-8").splitlines() == texts(expected)
    assert [each.links for each in galign.read_links(links)] == [each.links for each in expected]
    scores = json.loads(galign_cli("eval", test[1], out, "--translations", "--json").stdout)
    assert 10 < scores["BLEU"]["score"] == pytest.approx(galign.load_translator(system).tuning.kept.test_bleu)


def test_there_is_a_line_for_each_line(galign_cli, folder):
    run = galign_cli("translate", folder, stdin=b"a house\r\n\n \t\n\xff ||| <s>\nthe\xe2\x80\xa8book")
    assert run.stdout == b"ein Haus\n\n\n\xff ||| <s>\nthe\xe2\x80\xa8book\n"
    assert b"5 lines" in run.stderr
    assert texts(galign.translate(folder, [])) == []
    assert texts(galign.translate(folder, ["", "a\nhouse\n"])) == ["", "ein Haus"]


def test_no_line_is_lost_between_batches(folder):
    lines = [f"a book . a {k}" for k in range(6000)]
    assert texts(galign.translate(folder, lines, distortion_limit=0)) == [f"ein Buch . ein {k}" for k in range(6000)]


def test_the_search_options_are_saved(tmp_path):
    galign.translator(PAIRS, LINKS, distortion_limit=0, save=tmp_path)
    system = galign.load_translator(tmp_path)
    assert [len(next(system.n_best(["a house"], 5, distortion_limit=limit))) for limit in (None, 6)] == [1, 2]


def test_a_union_counts_each_place_once():
    pairs, alignments = [("a", "x"), ("a", "y"), ("a", "y")], [["0-0"] * 3, *[["0-0", "", ""]] * 3]
    weights = {"LM0": 0, "TranslationModel0": [0, 0, 1, 0], "LexicalReordering0": 0}
    systems = (galign.translator(pairs, alignments, pool=pool, weights=weights) for pool in ("sum", "union"))
    assert [texts(system.translate(["a"])) for system in systems] == [["x"], ["y"]]


def test_an_n_best_list_is_in_moses_format(galign_cli, folder):
    lines = galign_cli("translate", folder, "-", "--n-best", 2, stdin=b"a house\n\n|||\n").stdout.decode().splitlines()
    fields = [line.split(" ||| ") for line in lines]
    assert [each[:2] + each[4:] for each in fields] == [
        ["0", "ein Haus", "0=0 1=1", "0-0 1-1"],
        ["0", "Haus ein", "1=0 0=1", "0-1 1-0"],
        ["1", "", "", ""],
        ["2", "&#124;&#124;&#124;", "0=0", "0-0"],
    ]
    assert re.match(r"LM0= -[\d.]+ WordPenalty0= -2 Distortion0= -3 LexicalReordering0=( \S+){6} Tr", fields[1][2])


def test_separate_tables_have_their_own_weights():
    system = galign.translator([("a b", "x y")], [["0-0 1-1"], ["0-1 1-0"]], pool="separate")
    for penalties, expected in ([9, 0], "x"), ([0, 9], "y"):
        system.weights["PhrasePenalty0"] = penalties
        assert texts(system.translate(["a"])) == [expected]


def test_extra_text_decides_between_equals(write):
    pairs, links = [("a", "x"), ("a", "y")], ["0-0"] * 2
    for word in "xy":
        extra = ["x", "y", *[word] * 5]
        galign.train_language_model(extra).save(arpa := write("arpa", ""))
        for options in ({"extra": extra}, {"language_model": arpa}):
            assert texts(galign.translator(pairs, links, **options).translate(["a"])) == [word]


def test_accents_may_stand_apart_from_their_letters():
    whole, apart = "caf\xe9", "cafe\u0301"
    system = galign.translator([(apart, apart + "s"), (whole, whole + "s")], ["0-0"] * 2, extra=[apart + "s", " ", ""])
    assert [texts(each) for each in system.n_best([whole, apart], 2)] == [[whole + "s"]] * 2
    assert list(system.language_model.score([whole + "s"])) == list(galign.train_language_model(["a"] * 3).score(["a"]))


def test_raw_text_is_split_as_the_corpus_was(tmp_path):
    galign.translator(PAIRS, LINKS, tokenize=True, save=tmp_path)
    raw = ["the book.", 'the <a title="see the book">book</a> <Enter> %s']
    assert texts(galign.translate(tmp_path, raw)) == ["das Buch .", 'das <a title="see the book"> Buch </a> <Enter> %s']
    [found] = galign.translate(tmp_path, ['<a id="1">book'])
    assert (found.source, found.links[-1]) == (["<a", 'id="1">', "book"], (2, 2))
    with pytest.raises(InputError, match="--write-tokens"):
        galign.translator([("a book.", "ein Buch.")], ["0-0 1-1"], tokenize=True)


def test_text_unlike_the_corpus_gets_a_warning(folder):
    with pytest.warns(GalignWarning, match="100% of the source words, such as 'das', are unknown"):
        list(galign.translate(folder, ["das Haus"] * 30))
    with pytest.warns(GalignWarning, match="looks like raw text"):
        list(galign.translate(folder, ["the book the book the house."] * 30))
    with pytest.warns(GalignWarning, match="lacks 86% of the corpus's target words, such as 'das'"):
        galign.translator(PAIRS, LINKS, language_model=galign.train_language_model([source for source, _ in PAIRS]))


def test_weights_come_from_a_folder_or_from_moses(folder, write):
    ini = write(
        "moses.ini",
        "[distortion-limit]\n6\n[weight]\nUnknownWordPenalty0= 1\nLM0 = 0.25 # tuned\nTranslationModel0= 1 2 3 4\n",
    )
    system = galign.translator(PAIRS, LINKS, weights=ini, save=folder)
    assert [system.weights[name] for name in ("LM0", "TranslationModel0", "Distortion0")] == [
        [0.25],
        [1, 2, 3, 4],
        [0.3],
    ]
    assert galign.translator(PAIRS, LINKS, weights=folder, save=folder).weights == system.weights
    with pytest.raises(InputError, match="line 2: this is not JSON"):
        galign.translator(PAIRS, LINKS, weights=write("json", '{\n"LM0": 1,}'))


@pytest.mark.parametrize(
    "options, message",
    [
        ({"weights": {"LM1": 1}}, "'LM1' is no feature"),
        ({"weights": {"LM0": [1, 2]}}, "LM0 cannot be"),
        ({"weights": {"LM0": float("nan")}}, "LM0 cannot be"),
        ({"weights": DEMO[0]}, "has no weights"),
        ({"weights": [1, 2]}, "Give them by name"),
        ({"language_model": 3}, "cannot be 3"),
        ({"max_phrase_length": 2.5}, "max-phrase-length"),
        ({"runs": 7}, "Add --tune"),
        ({"beam": 0}, "beam"),
        ({"distortion_limit": 61}, "distortion-limit"),
        ({"runs": 1.5}, "runs"),
        ({"pool": "all"}, "pool"),
        ({"order": 3, "language_model": DEMO[0]}, "no effect"),
        ({"language_model": DEMO[0]}, "ARPA"),
        ({"links": ["", "", ""]}, "no phrase pair"),
        ({"links": ["0-0", "0-5", ""]}, "line 2"),
    ],
    ids=str,
)
def test_a_bad_option_saves_nothing(options, message, tmp_path):
    with pytest.raises(GalignError, match=message):
        galign.translator(PAIRS, save=tmp_path / "system", **({"links": LINKS} | options))
    assert not list(tmp_path.iterdir())


def test_one_string_is_not_taken_for_a_sentence(folder):
    with pytest.raises(InputError, match="give it in a list"):
        galign.translate(folder, "the house")
    with pytest.raises(OptionError, match="n-best"):
        galign.load_translator(folder).n_best(["a"], 0)


def test_a_folder_of_format_1_gives_its_old_translations():
    """Never write these files again."""
    system, expected = galign.load_translator(FORMAT_1), (FORMAT_1 / "expected.txt").read_text("utf-8").splitlines()
    found = [each for best in system.n_best(FORMAT_1 / "input.txt", 3) for each in best]
    assert [f"{each.score:.3f} {each.links} {each}" for each in found] == expected
    assert len(system.tuning.runs) == 2


@pytest.mark.parametrize(
    "name, change, message",
    [
        ("translator.json", None, "has no translator.json"),
        ("translator.json", lambda data: data[:-30], r"line \d+: this is not JSON"),
        ("translator.json", lambda data: b"[]", "lacks a setting"),
        ("translator.json", lambda data: data.replace(b'"format": 1', b'"format": 2'), "Upgrade galign"),
        ("translator.json", lambda data: data.replace(b'"LM0"', b'"LM"'), "no feature"),
        ("translator.json", lambda data: data.replace(b'"beam": 50', b'"beam": -1'), "translator.json"),
        ("phrases.safetensors", None, "phrases.safetensors"),
        ("phrases.safetensors", lambda data: data[:-9], "damaged"),
        ("phrases.safetensors", lambda data: data[:-9] + b"?" + data[-8:], "damaged"),
        ("language.arpa", lambda data: data[:-40], "language.arpa"),
    ],
)
def test_a_damaged_folder_is_refused(folder, name, change, message):
    (folder / name).write_bytes(change((folder / name).read_bytes())) if change else (folder / name).unlink()
    with pytest.raises(ModelError, match=message):
        galign.load_translator(folder)


@pytest.mark.parametrize("name", ["0.words", "0.offsets", "0.entries"])
def test_a_right_checksum_does_not_vouch_for_a_table(folder, name):
    arrays, settings = safetensors.numpy.load_file(folder / "phrases.safetensors"), folder / "translator.json"
    arrays[name][1] += 1000
    safetensors.numpy.save_file(arrays, folder / "phrases.safetensors")
    settings.write_text(json.dumps(json.loads(settings.read_text()) | {"checksum": storage._checksum(arrays)}))
    with pytest.raises(ModelError, match="damaged"):
        galign.load_translator(folder)


def test_an_output_cannot_replace_a_part_of_the_system(galign_cli, folder):
    before = (folder / "language.arpa").read_bytes()
    assert galign_cli("translate", folder, "-", "-o", folder / "language.arpa", stdin=b"a\n").returncode
    assert (folder / "language.arpa").read_bytes() == before
    (folder / "out").touch()
    assert not galign_cli("translate", folder, "-o", folder / "out", stdin=b"a\n").returncode
