import pytest

import galign
from galign import GalignWarning, InputError

PAIRS = [
    ("it costs 1,200.50 dollars", "es kostet 1.200,50 dollar", "0-0 1-1 2-2 3-3"),
    ("on 12/25/2026 it rains", "es regnet am 25.12.2026", "0-2 1-3 2-0 3-1"),
    ("add 3 to 4", "zu 4 addiere 3", "0-2 2-0"),  # the numbers are matched by their values
    ("she lives in new york", "sie wohnt in new york", "0-0 1-1 2-2 3-3 4-4"),
    ("she flies from munich to rome", "sie fliegt nach rom ab münchen", "0-0 1-1 2-4 3-5 4-2 5-3"),
]
CLASSES = [
    ("city", "new york"),
    ("city", "munich", "münchen"),
    ("city", "rome", "rom"),
    ("city", "cape town", "kapstadt"),
]


def trained(**options):
    return galign.translator([pair[:2] for pair in PAIRS], [pair[2] for pair in PAIRS], **options)


def translated(system, line):
    return next(system.translate([line]))


@pytest.mark.parametrize(
    "source, target",
    [
        ("it costs 98,765.4 dollars", "es kostet 98.765,4 dollar"),
        ("it costs 7:30 dollars", "es kostet 7:30 dollar"),
        ("on 01/31/1999 it rains", "es regnet am 31.01.1999"),
        ("on 1999-01-31 it rains", "es regnet am 1999-01-31"),
        ("add 10 to 20", "zu 20 addiere 10"),
        ("she flies from cape town to new york", "sie fliegt nach new york ab kapstadt"),
    ],
)
def test_instances_are_put_back_where_their_links_lead(source, target, tmp_path):
    trained(categorize=True, classes=CLASSES, save=tmp_path)
    found = translated(galign.load_translator(tmp_path), source)
    assert (str(found), found.unknown) == (target, [])


@pytest.mark.parametrize(
    "taught, source, target",
    [
        (["1,000=1.000", "2.0=2.0"], "1,200.50", "1,200.50"),
        (["1,200.50=1.200,50"], "2.0.1", "2.0.1"),
        (["1,200.50=1.200,50"], "10.0.0.100", "10.0.0.100"),
        (["1,000=1000"], "0,125", "0,125"),
        (["1,000=1000"], "12,345,678", "12345678"),
        (["1.5=1.5", "2.5=2,5", "3.5=3,5", "4.5=4:5"], "0.125", "0,125"),
        (["12.25.26=25.12.26"], "3.10.12", "3.10.12"),
        (["2026-12-25=25.12.2026"], "1234-56-78", "1234-56-78"),
        (["12 / 25 / 2026=25.12.2026"], "1 / 31 / 1999", "31.1.1999"),
        (["25.12.2026=2026 - 12 - 25"], "31.01.1999", "1999 - 01 - 31"),
        (["1,200.50=1.200,50"], "3.141", "3,141"),
        (["12/25/2026=2026-12-25"], "1/2/2026", "2026-01-02"),
        (["12/25/2026=2026-12-25"], "1/2/26", "1/2/26"),
        (["1=1"], "1 / 31 / 1999", "1 / 31 / 1999"),
    ],
)
def test_a_numeral_is_rewritten_only_where_the_corpus_shows_how(taught, source, target):
    system = galign.translator([tuple(pair.split("=")) for pair in taught], ["0-0"] * len(taught), categorize=True)
    assert str(translated(system, source)) == target


def test_tuning_sees_the_instances_hidden():
    """Only the phrase with the class token has the right words, and only tuning makes it win."""
    pairs, links = [("page 1", "az 1 oldal"), ("page", "lap")], ["0-0 0-2 1-1", "0-0"]
    system = galign.translator(pairs, links, categorize=True, weights={"PhrasePenalty0": 99})
    tuning = system.tune([(f"page {n}", f"az {n} oldal") for n in range(2, 102)], runs=1)
    assert tuning.start.tune_bleu < tuning.kept.tune_bleu == pytest.approx(100)


def test_a_language_model_without_the_class_tokens_is_named():
    with pytest.warns(GalignWarning, match="lacks ⟦NUMBER⟧"):
        trained(categorize=True, language_model=galign.train_language_model([pair[1] for pair in PAIRS]))


def test_without_categories_a_new_number_is_an_unknown_word():
    found = translated(trained(), "it costs 98,765.4 dollars")
    assert (str(found), found.unknown) == ("es kostet 98,765.4 dollar", [2])


def test_links_and_phrases_count_the_real_tokens():
    found = translated(trained(classes=CLASSES), "she flies from cape town to new york")
    assert found.links == [(0, 0), (1, 1), (2, 5), (3, 6), (4, 6), (5, 2), (6, 3), (6, 4), (7, 3), (7, 4)]
    assert [max(span[1] for span in side) for side in zip(*found.phrases, strict=True)] == [8, 7]


def test_a_class_that_the_corpus_lacks_is_still_translated():
    with pytest.warns(GalignWarning, match="No member of the classes, such as 'tea'"):
        system = trained(classes=[("drink", "tea", "tee")])
    assert str(translated(system, "it costs tea")) == "es kostet tee"


def test_a_texts_own_class_token_stays_text():
    assert str(translated(trained(categorize=True), "add ⟦NUMBER⟧ to 2")) == "zu 2 addiere ⟦NUMBER⟧"


def test_extra_text_is_hidden_too():
    model = trained(categorize=True, extra=["genau 17 mal"]).language_model
    hidden, plain = model.score(["genau ⟦NUMBER⟧ mal", "genau 17 mal"])
    assert hidden > plain


@pytest.mark.parametrize(
    "content",
    [
        "city\tcape town\tkapstadt\ncity\tnew york\n",
        '\ufeffClass,English,German\r\ncity,"cape town",kapstadt\r\n\r\ncity,new york,\r\n',
        "city;cape  town ;kapstadt\ncity;new york;new york",
        "person\tchild\tKind\ncity\tcape town\tkapstadt\ncity\tnew york\n",
        "id,class,German,source\n1,city,kapstadt,cape town\n2,city,,new york\n",
        "Places,,,\nnotes,target,source,type\nport,kapstadt,cape town,city\n,,new york,city\n",
    ],
)
def test_classes_as_people_save_them(content, write):
    found = trained(classes=write("classes", content)).translate(["cape town", "new york", "English", "source"])
    assert list(map(str, found)) == ["kapstadt", "new york", "English", "source"]


def test_bad_classes_are_named(write):
    with pytest.raises(InputError, match=r"line 2: .* is not a class and one of its members"):
        trained(classes=write("classes", "city\trome\trom\nrome\n"))
    with pytest.raises(InputError, match="line 2 has 3 cells, not 2"):
        trained(classes=write("classes", "class,source\ncity,Washington, D.C.\n"))
    with pytest.warns(GalignWarning, match="not a glossary"):
        trained(classes=[("munich", "münchen"), ("rome", "rom"), ("one", "eins"), ("in", "in")])
    with pytest.raises(InputError, match="has no columns"):
        trained(classes=write("classes", "city new york\n"))
    with pytest.raises(InputError, match="entry 1: a member has over 32 tokens"):
        trained(classes=[("city", "a " * 33)])
    with pytest.warns(GalignWarning, match="empty"):
        trained(classes=[])
