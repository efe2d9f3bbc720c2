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


def test_without_categories_a_new_number_is_an_unknown_word():
    found = translated(trained(), "it costs 98,765.4 dollars")
    assert (str(found), found.unknown) == ("es kostet 98,765.4 dollar", [2])


def test_links_and_phrases_count_the_real_tokens():
    found = translated(trained(classes=CLASSES), "she flies from cape town to new york")
    assert found.links == [(0, 0), (1, 1), (2, 5), (3, 6), (4, 6), (5, 2), (6, 3), (6, 4), (7, 3), (7, 4)]
    assert [max(span[1] for span in side) for side in zip(*found.phrases, strict=True)] == [8, 7]


def test_a_class_that_the_corpus_lacks_is_still_translated():
    assert str(translated(trained(classes=[("drink", "tea", "tee")]), "it costs tea")) == "es kostet tee"


def test_a_texts_own_class_token_stays_text():
    assert str(translated(trained(categorize=True), "add ⟦NUMBER⟧ to 2")) == "zu 2 addiere ⟦NUMBER⟧"


def test_extra_text_is_hidden_too():
    model = trained(categorize=True, extra=["genau 17 mal"]).language_model
    hidden, plain = model.score(["genau ⟦NUMBER⟧ mal", "genau 17 mal"])
    assert hidden > plain


@pytest.mark.parametrize(
    "content",
    [
        "city\tcape town\tkapstadt\ncity\trome\n",
        '\ufeffClass,Source,Target\r\ncity,"cape town",kapstadt\r\n\r\ncity,rome,\r\n',
        "city;cape  town ;kapstadt\ncity;rome;rome",
    ],
)
def test_classes_as_people_save_them(content, write):
    assert str(translated(trained(classes=write("classes", content)), "cape town")) == "kapstadt"


def test_bad_classes_are_named(write):
    with pytest.raises(InputError, match=r"line 2: .* is not a class and one of its members"):
        trained(classes=write("classes", "city\trome\trom\nrome\n"))
    with pytest.raises(InputError, match="entry 1: a member has over 32 tokens"):
        trained(classes=[("city", "a " * 33)])
    with pytest.warns(GalignWarning, match="empty"):
        trained(classes=[])
