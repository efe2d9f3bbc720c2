import numpy as np
import pytest
from problems import DEMO, toy_corpus

import galign
from galign.corpus.dictionary import DEFAULT_WEIGHT, Term, read_terms
from galign.errors import InputError

TEXT = [*toy_corpus(100)[0], ("Kiwi plum", "Zwetschge Obst")]
TERMS = [("kiwi", "OBST", 5), ("plum", "zwetschge", 5)]


@pytest.mark.parametrize("backend", ["numba", "torch"])
@pytest.mark.parametrize(
    "options",
    [{}, {"model": "ibm1", "inference": "em"}, {"model": "ibm2", "init": "cooccurrence"}],
    ids=str,
)
def test_terms_decide_what_the_corpus_cannot(options, backend, tmp_path, monkeypatch):
    monkeypatch.setattr("galign.kernels.torch.backend.DENSE_CELLS", 0)
    text = TEXT[-10:] if backend == "torch" else TEXT
    straight = [("kiwi", "zwetschge", 5), ("plum", "obst", 5), ("unseen", "ungesehen", 5)]
    for terms, links in ((TERMS, "0-1 1-0"), (straight, "0-0 1-1")):
        model = galign.fit(text, dictionary=terms, device="cpu", backend=backend, iterations=2, **options)
        model.save(tmp_path / "model")
        assert str(next(model.align(text[-1:]))) == links
        assert list(galign.load(tmp_path / "model", backend=backend, device="cpu").align(text)) == list(
            model.align(text)
        )


def test_a_term_helps_its_inflected_forms():
    model = galign.fit(TEXT[:-1], dictionary=[("mountain", "gebirge"), ("valley", "senke")], device="cpu")
    assert str(next(model.align([("mountains valleys", "senken gebirgen")]))) == "0-1 1-0"


@pytest.mark.parametrize(
    "content",
    [
        "ice cream\tEis\t3\nhouse\tHaus\n",
        "\ufeffsource\ttarget\tweight\r\nice cream\tEis\t3.0\r\n\r\nhouse\tHaus\t\r\n",
        'source,target,weight\n"ice cream",Eis,3\nhouse,Haus,\n,,\n',
        "ice cream;Eis;3\nhouse;Haus\n",
        "ice cream ||| Eis ||| 3\nhouse ||| Haus",
        "My terms\t\t\nDecember\n\t\t\nEnglisch\tDeutsch\tGewicht\nice cream\tEis\t3,0\nhouse\tHaus\t\n",
        'sep=;\nMy terms;;\n"Source";"Target";"Score"\n"ice cream";"Eis";"3"\n"house";"Haus";""\n',
        'id,target,source,notes,weight\n1,Eis,ice cream,"cold,\nsweet","3,0"\n2,Haus,house,,\n',
        'weight, target, source\n3, Eis, "ice cream"\n, Haus, house\n',
        "Eis @ ice cream @ 3\nHaus @ house\n",
        "ice cream\tEis\t0.4\t3\nhouse\tHaus\t1e-05\t2\n",
    ],
)
def test_lists_as_people_save_them(write, content):
    assert read_terms(write("terms", content)) == [Term("ice cream", "Eis", 3), Term("house", "Haus", DEFAULT_WEIGHT)]


@pytest.mark.parametrize(
    "line", ["alone", "a\tb\t-1", "a\tb\t1,500", "a\tb\t1,2,5", "a\t" + "b" * 1001, "a\tb\tnan", "a\tb\t1\t2", "\tb\t2"]
)
def test_a_bad_line_is_named(write, line):
    with pytest.raises(InputError, match="terms, line 3"):
        read_terms(write("terms", f"x\ty\nz\tw\n{line}\n"))


def test_swapped_columns_are_noticed():
    with pytest.warns(galign.GalignWarning, match="swapped"):
        galign.fit(TEXT, dictionary=[(f, e) for e, f, _ in TERMS], device="cpu")


def test_quotes_go_from_any_column_unless_they_are_the_term(write):
    terms = read_terms(write("terms", 'inch\t"Zoll ""x"""\n"\t"\n"a, b"\t"\t"3"\n'))
    assert terms == [("inch", 'Zoll "x"', DEFAULT_WEIGHT), ('"', '"', DEFAULT_WEIGHT), ("a, b", '"', 3)]


def test_semicolons_allow_a_decimal_comma(write):
    assert read_terms(write("terms", "cat;Katze;1,5\n1.5;1,5;2\n")) == [("cat", "Katze", 1.5), ("1.5", "1,5", 2)]


def test_hunalign_puts_the_target_first(write):
    assert read_terms(write("terms", "ja , gut @ yes , fine\n")) == [("yes , fine", "ja , gut", DEFAULT_WEIGHT)]


def test_a_bare_decimal_comma_between_commas_is_not_taken_for_a_lexicon(write):
    with pytest.raises(InputError, match="line 1"):
        read_terms(write("terms", "cat,Katze,1,5\ndog,Hund,0,5\n"))


@pytest.mark.parametrize(
    "entry", [("cat", None), (float("nan"), "Katze"), ("cat", np.float32("nan")), ("cat", ["Katze"]), None]
)
def test_an_empty_cell_is_no_word(entry):
    with pytest.raises(InputError, match="entry 2"):
        read_terms([(5, "fünf"), entry])


@pytest.mark.parametrize("term", [("it", "es"), ("source", "Quelle"), ("German", "Deutsch")])
def test_a_first_term_is_no_header(write, term):
    assert read_terms(write("terms", "\t".join(term))) == [(*term, DEFAULT_WEIGHT)]


def test_a_cell_past_the_header_is_not_dropped(write):
    assert read_terms(write("terms", "source,target\ncat,Katze,5\n")) == [("cat", "Katze", 5)]
    with pytest.raises(InputError, match="line 2"):
        read_terms(write("terms", "source,target,weight\ncat,Katze,2,5\n"))


@pytest.mark.parametrize("content", ["English,German,Notes\ncat,Katze,a pet\n", "English\tGerman\ncat\tKatze\n"])
def test_a_header_of_languages_and_notes_is_left_out(write, content):
    assert read_terms(write("terms", content)) == [("cat", "Katze", DEFAULT_WEIGHT)]


def test_a_point_is_doubtful_only_beside_decimal_commas(write):
    assert read_terms(write("terms", "a\tb\t1.200\n"))[0].weight == 1.2
    with pytest.raises(InputError, match=r"line 1: the weight 1\.200 is ambiguous"):
        read_terms(write("terms", "a;b;1.200\nc;d;2,5\n"))


@pytest.mark.parametrize(
    "content",
    [
        "cat = Katze\n",
        "cat :: Katze\n",
        "ID,English,German,POS\n7,cat,Katze,noun\n",
        ",en,de\n0,cat,Katze\n",
        "Source,Target,Source term,Target term\nen,de,cat,Katze\n",
    ],
)
def test_glossaries_with_other_marks_and_columns(write, content):
    assert [term[:2] for term in read_terms(write("terms", content))] == [("cat", "Katze")]


def test_json_is_named(write):
    with pytest.raises(InputError, match="is JSON"):
        read_terms(write("terms", '{"en": "cat", "de": "Katze"}\n'))


@pytest.mark.parametrize("name", ["joint", "ibm1", "hmm-fertility"])
def test_a_glossary_is_added_to_a_model_without_text(name):
    pairs, new = list(galign.read(*DEMO)), [("quokka wombat", "Beuteltier Kurzschwanz")]
    model = galign.fit(pairs, model=name)
    glossary = [("quokka", "Kurzschwanz", 5), ("wombat", "Beuteltier", 5)]
    added = galign.fit([], model=name, continue_from=model, dictionary=glossary)
    before, after, expected = (
        next(each.align(new)) for each in (model, added, galign.fit(pairs, model=name, dictionary=glossary))
    )
    assert after.links == expected.links and after.probabilities == pytest.approx(expected.probabilities, abs=0.05)
    assert after.links != before.links or after.probabilities[0] < before.probabilities[0] - 0.05
    assert [each.links for each in added.align(pairs)] == [each.links for each in model.align(pairs)]
