import pytest
from problems import toy_corpus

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
    ],
)
def test_lists_as_people_save_them(write, content):
    assert read_terms(write("terms", content)) == [Term("ice cream", "Eis", 3), Term("house", "Haus", DEFAULT_WEIGHT)]


@pytest.mark.parametrize("line", ["alone", "a\tb\t-1", "a\tb\t1,5", "a\tb\tnan", "a\tb\t1\t2", "\tb\t2"])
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
