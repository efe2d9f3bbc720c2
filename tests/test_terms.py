import gzip
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from problems import DEMO
from term_corpora import CHINESE, CHINESE_FRAMES, GERMAN, GERMAN_FRAMES, messages

import galign
from galign import Term
from galign.corpus.dictionary import read_terms
from galign.errors import GalignWarning, InputError, OptionError, OutputError
from galign.terminology import build, sample
from galign.terminology.codes import Runs
from galign.terminology.variants import families

PAIRS = messages(GERMAN, GERMAN_FRAMES)
LANGUAGE = "{http://www.w3.org/XML/1998/namespace}lang"


def fitted(pairs, **options):
    return galign.fit(pairs, device="cpu", threads=1, **options)


def best(terms, count):
    return {term.source: term.target for term in terms[:count]}


def entries(xml):
    root = ElementTree.fromstring(xml)
    return [
        [(side.get(LANGUAGE), side.findtext("tig/term")) for side in e.iter("langSet")] for e in root.iter("termEntry")
    ]


@pytest.fixture(scope="module")
def model():
    return fitted(PAIRS, tokenize=True)


@pytest.fixture(scope="module")
def saved(model, tmp_path_factory):
    model.save(path := tmp_path_factory.mktemp("terms") / "model.galign")
    return path


@pytest.fixture(scope="module")
def found(model):
    return galign.terms(model, PAIRS)


def test_the_planted_terms_come_first_as_the_text_writes_them(found):
    assert best(found, len(GERMAN)) == GERMAN
    assert [term.score for term in found] == sorted((term.score for term in found), reverse=True)


def test_no_term_has_a_mark_a_number_or_a_function_word_at_an_edge(found):
    closed = r"the|a|in|with|and|for|is|of|das|dem|ein|einem|mit|und|für|ist"
    for text in (side for term in found for side in term[:2]):
        assert re.fullmatch(r"[^\W\d]+([ -][^\W\d]+)*", text)
        assert not re.search(rf"^({closed})\b|\b({closed})$", text, re.IGNORECASE)


def test_a_fragment_is_no_term_but_a_part_that_stands_alone_is(found):
    pairs = {term[:2] for term in found}
    assert ("tree", "Baum") in pairs
    assert not {("tree", "Arbeitsverzeichnis"), ("point", "Standpunkt"), ("address", "Adresse")} & pairs


def test_counts_are_those_of_the_text_and_repeats_add_to_no_score(model, found):
    for term in found[: len(GERMAN)]:
        assert term.count == sum(target.count(term.target) for _, target in PAIRS)
    common = [term for term in found if term.count > 20]
    assert galign.terms(model, PAIRS * 3, min_count=61) == [term._replace(count=3 * term.count) for term in common]


def test_a_term_that_only_starts_sentences_has_its_first_words_usual_case(model):
    more = [(f"Printer window: {k}", f"Drucker Fenster: {k}") for k in range(30)]
    assert "printer window" in best(galign.terms(model, PAIRS + more), 100)


@pytest.mark.parametrize("order", [1, -1])
def test_a_script_without_spaces_gives_words(order):
    pairs = [pair[::order] for pair in messages(CHINESE, CHINESE_FRAMES)]
    terms = [term[:2][::order] for term in galign.terms(fitted(pairs, tokenize=True), pairs)]
    assert dict(terms[: len(CHINESE)]) == CHINESE
    assert [chinese for _, chinese in terms if len(chinese) == 1 or " " in chinese] == ["表"]


@pytest.mark.filterwarnings("ignore:.*looks untokenised")
def test_marks_do_not_cling_to_the_words_of_a_model_that_splits_at_spaces():
    pairs = [(f"[*] {source}", target) for source, target in PAIRS]  # one token for the model, and three for terms
    assert best(galign.terms(fitted(pairs), pairs), len(GERMAN)) == GERMAN


def test_pieces_are_joined():
    pairs = [(e.replace("window", "win@@ dow"), f.replace("Arbeits", "Arbeits@@ ")) for e, f in PAIRS]
    assert best(galign.terms(fitted(pairs, tokenize=True, join="bpe"), pairs), len(GERMAN)) == GERMAN


@pytest.mark.parametrize("name", ["joint", "ibm1", "hmm", "ibm4"])
def test_released_models_serve(name, write):
    packed = Path(__file__).parent / "format_1" / f"{name}.galign.gz"
    old = galign.load(write("old", gzip.decompress(packed.read_bytes())), device="cpu")
    assert best(galign.terms(old, galign.read(*DEMO)), 20)["book"] == "Buch"


def test_threads_and_the_order_of_lines_change_nothing(saved, found, monkeypatch):
    monkeypatch.setattr(build, "_LINES", 64)
    assert galign.terms(galign.load(saved, device="cpu", threads=3), iter(PAIRS[::-1])) == found


def test_a_large_corpus_is_ranked_on_a_bounded_sample_and_counted_in_full(model, found, monkeypatch):
    sizes, aligned = [], build._aligned
    monkeypatch.setattr(build, "_aligned", lambda *given: sizes.append(given[2]) or aligned(*given))
    monkeypatch.setattr(sample, "MOST_BYTES", 20_000)
    monkeypatch.setattr("galign.corpus.formats.parts.PAIRS_PER_BLOCK", 50)
    terms = galign.terms(model, iter(PAIRS), top=len(GERMAN))
    assert 19_000 < len(sizes[0].source + sizes[0].target) <= 20_000 < len(str(PAIRS)) / 2
    assert {term[:3] for term in terms} == {term[:3] for term in found[: len(GERMAN)]}
    assert galign.terms(model, PAIRS[::-1], top=len(GERMAN)) == terms


def test_forms_of_one_term_are_one_family():
    pairs = [
        *[("file", "Datei"), ("files", "Dateien"), ("file", "Akte"), ("filter", "Dateifilter")],
        *[("man", "Mann"), ("men", "Männer"), ("file name", "Dateiname"), ("filenames", "Datei-Namen")],
        *[("process", "Prozess"), ("process ID", "Prozess-ID"), ("key map", "Tastenplan"), ("keymap", "Tastenplan")],
    ]
    assert families(pairs) == [0, 0, 2, 3, 4, 4, 6, 6, 8, 9, 10, 10]


def test_only_the_base_form_is_listed():
    plural = [(e.replace("picture", "pictures"), f.replace("Bild", "Bilder")) for e, f in PAIRS[:200]]
    pairs = PAIRS + plural
    terms = galign.terms(fitted(pairs, tokenize=True), pairs)
    assert [term[:2] for term in terms if term.source in ("picture", "pictures")] == [("picture", "Bild")]


def test_equal_runs_have_equal_codes_wherever_they_stand():
    codes = Runs(np.array([5, 7, 9, 5, 7, 5], np.uint64)).codes(np.array([0, 3, 4, 0]), np.array([2, 5, 6, 3]))
    assert codes[0] == codes[1] and len(set(codes.tolist())) == 3


@pytest.mark.filterwarnings("ignore::galign.GalignWarning")
@pytest.mark.parametrize("pairs", [[], [("", "")], [("42 %s", "42 %s")] * 3, [("<b> </b>", "x")], [("key", "Baum")]])
def test_a_corpus_without_terms_gives_none(model, pairs):
    assert galign.terms(model, pairs) == []


def test_options_are_checked(model, found):
    assert galign.terms(model, PAIRS, top=3) == found[:3]
    for options in {"top": 0}, {"min_count": 0}:
        with pytest.raises(OptionError, match="1 or more"):
            galign.terms(model, PAIRS, **options)
    with pytest.raises(InputError, match="line 2"):
        galign.terms(model, [PAIRS[0], ("", "x")], strict=True)


def test_the_table_is_a_dictionary_whose_weights_are_the_scores(found, tmp_path):
    terms = [
        Term("source", "target", 1234, 1.234),
        Term("=sum", '"Summe"', 2, 0.5),
        Term("-v", "@a, b", 2, 0.25),
        *found,
    ]
    galign.write_terms(terms, path := tmp_path / "terms.tsv")
    assert path.read_text("utf-8").splitlines()[1] == '\'=sum\t"""Summe"""\t2\t0.5000'
    assert read_terms(path) == [(term.source, term.target, term.score) for term in terms]
    assert read_terms(terms) == read_terms(path)
    (alignment,) = fitted([("x y", "z w")], dictionary=path).align([("printer window", "Fenster Drucker")])
    assert alignment.links == [(0, 1), (1, 0)]


def test_tbx_holds_any_text(tmp_path):
    terms = [Term("R&D <x>", "F\udcfcE\x0b", 3, 1.0), Term("key", "鍵", 2, 0.5)]
    galign.write_terms(terms, path := tmp_path / "terms.tbx.gz", languages=("English", "zh_hant_tw"))
    xml = gzip.decompress(path.read_bytes())
    assert entries(xml) == [
        [("en", "R&D <x>"), ("zh-Hant-TW", "F\ufffdE\ufffd")],
        [("en", "key"), ("zh-Hant-TW", "鍵")],
    ]
    assert [part.tag for part in ElementTree.fromstring(xml)] == ["martifHeader", "text"]
    with pytest.raises(OptionError, match="not a language code"):
        galign.write_terms(terms, path, languages=("en", 'd"e'))


@pytest.mark.parametrize(
    ("files", "languages"),
    [
        ({"a.po": 'msgid ""\nmsgstr "Language: pt_BR\\n"\n\nmsgid "a"\nmsgstr "b"\n'}, ["en", "pt-BR"]),
        (
            {
                "a.tmx": '<tmx><header srclang="fr-FR"/><body><tu><tuv xml:lang="de"><seg>a</seg></tuv>'
                '<tuv xml:lang="fr-FR"><seg>b</seg></tuv></tu></body></tmx>'
            },
            ["fr-FR", "de"],
        ),
        (
            {
                "a.xlf": '<xliff srcLang="ja" trgLang="fi"><file><unit><segment><source>a</source><target>b</target>'
                "</segment></unit></file></xliff>"
            },
            ["ja", "fi"],
        ),
        ({"a.csv": "id,German,pt_BR\n1,ein Haus,uma casa\n"}, ["de", "pt-BR"]),
        ({"a.jsonl": '{"translation": {"ru": "a b", "cs": "c d"}}\n'}, ["ru", "cs"]),
        ({"train.de-en.en.txt": "a\n", "train.de-en.de.txt": "b\n"}, ["en", "de"]),
    ],
)
def test_tbx_has_the_languages_of_the_corpus(write, tmp_path, files, languages):
    list(corpus := galign.read(*(write(name, text) for name, text in files.items())))
    galign.write_terms([Term("a", "b", 2, 1.0)], path := tmp_path / "out", format="tbx", corpus=corpus)
    assert [language for language, _ in entries(path.read_bytes())[0]] == languages
    with pytest.raises(OutputError):
        galign.write_terms([], corpus.paths[0], corpus=corpus)


def test_unknown_languages_are_warned_of(tmp_path):
    with pytest.warns(GalignWarning, match="--languages"):
        galign.write_terms([], tmp_path / "terms.tbx")


def test_the_command_writes_what_python_finds(galign_cli, saved, found, write):
    bars = "".join(f"{source} ||| {target}\n" for source, target in PAIRS).encode()
    run = galign_cli("terms", saved, "-", "--top", 5, "--format", "tbx", "--languages", "en", "de", stdin=bars)
    assert entries(run.stdout) == [[("en", term.source), ("de", term.target)] for term in found[:5]]

    table = write("a.tsv", "de\ten\n" + "".join(f"{target}\t{source}\n" for source, target in PAIRS))
    rows = galign_cli("terms", saved, table, "--languages", "en", "de").stdout.decode().splitlines()
    assert rows == [f"{source}\t{target}\t{count}\t{score:.4f}" for source, target, count, score in found]
    run = galign_cli("terms", saved, table, "--languages", "en", "fr")
    assert run.returncode == 1 and b"no column for --languages fr" in run.stderr


def test_the_command_names_the_languages_of_plain_files_and_guards_its_inputs(galign_cli, saved, found, write):
    sides = [write(name, "".join(f"{pair[k]}\n" for pair in PAIRS)) for k, name in enumerate("ab")]
    output = saved.with_name("terms.tbx")
    galign_cli("terms", saved, *sides, "--top", 1, "--languages", "en", "de-at", "-o", output)
    assert entries(output.read_bytes()) == [[("en", found[0].source), ("de-AT", found[0].target)]]
    run = galign_cli("terms", saved, *sides, "-o", saved)
    assert run.returncode == 1 and b"named twice" in run.stderr


def test_the_commands_table_teaches_another_model(galign_cli, saved, write):
    corpus, table = write("corpus", "".join(f"{e} ||| {f}\n" for e, f in PAIRS)), saved.with_name("terms.tsv")
    galign_cli("terms", saved, corpus, "-o", table)
    new = write("new", "printer password ||| Kennwort Drucker\n")
    assert b"0-1" not in galign_cli("fit", new).stdout.split()
    assert sorted(galign_cli("fit", new, "--dictionary", table).stdout.split()) == [b"0-1", b"1-0"]
