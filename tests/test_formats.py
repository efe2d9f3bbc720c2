import csv
import gzip
import json
import logging
import os
import subprocess
import sys
import warnings
import xml.etree.ElementTree as ElementTree
from pathlib import Path

import datasets
import numpy as np
import pandas
import polib
import pyarrow
import pytest
from forms import FORMS, jsonl, lines, numbered, parquet, po, records, sheet, xliff, zipped
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from problems import DEMO
from typer.testing import CliRunner

import galign
from galign import files
from galign.corpus import bitext
from galign.corpus.spreadsheets import as_cell
from galign.errors import GalignError, GalignWarning, InputError, OptionError
from galign_cli.main import application

PAIRS = list(galign.read(*DEMO))
ROWS = [("well , yes", "nun , ja"), ("no , no", "nein , nein"), ("a house", "ein Haus"), ("oh , good", "oh , gut")]
seeded = settings(derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
each_form = pytest.mark.parametrize("form", FORMS)
pytestmark = pytest.mark.filterwarnings("error:(?!The corpus has only):galign.GalignWarning")


@pytest.fixture
def read(write):
    def read_files(*contents, **options):
        return list(galign.read(*(write(f"file{k}", content) for k, content in enumerate(contents)), **options))

    return read_files


def run(*arguments):
    return CliRunner().invoke(application(), list(map(str, arguments)), catch_exceptions=False).stdout


token = st.text("ab\"',;|\\<&{é語\u2028\x85\xa0\u3000😀", min_size=1, max_size=4)
sentence = st.lists(token, min_size=1, max_size=4).map(" ".join)


@each_form
@settings(seeded, max_examples=40)
@given(st.lists(st.tuples(sentence, sentence), max_size=8), st.booleans(), st.sampled_from([16, 1 << 20]))
def test_every_form_gives_the_same_text(read, monkeypatch, form, pairs, compressed, read_bytes):
    monkeypatch.setattr(files, "READ_BYTES", read_bytes)
    monkeypatch.setattr("galign.corpus.formats.po._CHUNK_LINES", 7)
    content = FORMS[form](pairs := ROWS + pairs)
    assert read(gzip.compress(content) if compressed else content) == pairs


@pytest.mark.parametrize(
    "form", [form if form in ("jsonl", "zip of two") else pytest.param(form, marks=pytest.mark.slow) for form in FORMS]
)
def test_every_form_gives_the_same_links_through_a_pipe(galign_cli, write, form):
    galign.fit(PAIRS).save(model := write("model", ""))
    command = ["fit"] if form in ("csv", "parquet", "zip of two") else ["align", model]
    assert galign_cli(*command, "-", stdin=FORMS[form](PAIRS)).stdout.decode() == run("fit", *DEMO)


def test_every_command_takes_columns(write, tmp_path):
    table = write("table", parquet([{"a": f, "b": e, "c": f.upper()} for e, f in PAIRS]))
    links, model = write("links", run("fit", *DEMO, "--save", tmp_path / "model")), tmp_path / "model"
    before = [["fit"], ["align", model], ["score", model], ["lexicon", model]]
    commands = [(each, []) for each in before] + [([name], [links]) for name in ("stats", "phrases", "show")]
    for start, end in [*commands, (["phrases"], [links, links])]:
        assert run(*start, table, *end, "--columns", "b", "1") == run(*start, *DEMO, *end) != ""
    run("check", table, links, "--columns", "b", "a", "--write-clean", *(tmp_path / name for name in "xyz"))
    assert list(galign.read(tmp_path / "x", tmp_path / "y")) == PAIRS


@pytest.mark.parametrize("form", ["tmx", "xliff 1.2", "xliff 2", "po"])
def test_units_keep_their_ids(write, monkeypatch, form):
    monkeypatch.setattr(files, "READ_BYTES", 300)
    monkeypatch.setattr("galign.pipeline.indexing._LINES", 3)
    path, expected = write("file", FORMS[form](PAIRS)), [f"u{n}" for n in range(len(PAIRS))]
    found = [json.loads(line) for line in run("fit", path, "--format", "jsonl").splitlines()]
    assert [line.pop("id").split("\x04")[0] for line in found] == expected
    assert found == [json.loads(line) for line in run("fit", *DEMO, "--format", "jsonl").splitlines()]
    assert [each.id.split("\x04")[0] for each in galign.fit(PAIRS).align(galign.read(path))] == expected


@pytest.mark.parametrize("form", [form for form in FORMS if form != "all quoted"])
def test_languages_turn_any_form_round(read, form):
    assert read(FORMS[form](ROWS), languages=("de", "en")) == [pair[::-1] for pair in ROWS]
    with pytest.raises(GalignError, match=r"fr|--languages"):
        read(FORMS[form](ROWS), languages=("en", "fr"))


CREDIT = "CC-BY 2.0 (France) Attribution: tatoeba.org #"


@pytest.mark.parametrize(
    "header, row",
    [
        (None, lambda n, e, f: (e, f)),
        (None, lambda n, e, f: (n, e, n + 70, f)),
        (None, lambda n, e, f: (e, f, f"{CREDIT}{n} (CM)")),
        (None, lambda n, e, f: (f"https://a.org/{n}", f"GEN 1:{n}", e, f, "news" if n % 3 else "law texts", "0-0 1-1")),
        (None, lambda n, e, f: (e, f, "", "")),
        (None, lambda n, e, f: ("eng", "deu", e, f)),
        (("src_lang", "tgt_lang", "text1", "text2"), lambda n, e, f: ("en", "de", e, f)),
        (("English", "Twi", "Source", "Reference"), lambda n, e, f: (e, f, "Bible", f"Genesis 1:{n}")),
        (("text", "translation", "source"), lambda n, e, f: (e, f, ["news", "wiki"][n % 2])),
        (("Source", "Spanish", "Translation notes"), lambda n, e, f: (e, f, f"see {e}" * (n % 2))),
        (("source", "original_target", "target"), lambda n, e, f: (e, f"{f} .", f)),
        (("en", "de"), lambda n, e, f: (n, e, f)),
        (("", "0", "1"), lambda n, e, f: (n, e, f)),
        (("Nr", "Vorlage", "Fassung"), lambda n, e, f: (n, e, f)),
        (("target_text", "comment", "sourceText"), lambda n, e, f: (f, f"seen by {e}", e)),
        (("source", "en-GB", "pt_BR"), lambda n, e, f: ("europarl", e, f)),
        (("eng_Latn", "title", "ace_Arab"), lambda n, e, f: (e, f"of {e}", f)),
    ],
)
@pytest.mark.parametrize("delimiter", ",;\t")
def test_text_columns_that_are_plain_to_see_are_taken(read, header, row, delimiter):
    rows = [header] * bool(header) + [row(n, *pair) for n, pair in enumerate(PAIRS)]
    assert read(sheet(rows, delimiter)) == PAIRS


def test_the_choice_is_told_once(write, caplog):
    with caplog.at_level(logging.INFO, "galign"):
        galign.fit(galign.read(write("table", FORMS["csv"](PAIRS))))
    assert caplog.text.count("taking 'English' as the source and 'German' as the target") == 1


def test_other_columns_are_listed(read):
    table = sheet([("en", "de", "fr"), *((e, f, e + f) for e, f in ROWS)])
    with pytest.raises(InputError, match=r"--columns SRC TGT.*1 'en' \('well , yes'\), 2 'de' .* 3 'fr'"):
        read(table)
    assert read(table, columns=("EN", 2)) == read(table, languages=("en", "de")) == ROWS
    for columns in ("en", "es"), (0, 1), (1, "en"), "en", (1, 2, 3):
        with pytest.raises(OptionError, match="columns"):
            read(table, columns=columns)


@pytest.mark.parametrize(
    "content",
    [
        sheet(ROWS, "\t", csv.QUOTE_ALL),
        sheet(ROWS).replace(b'","', b'"\t"').replace(b"e,e", b"e\te"),  # as Excel saves tab-separated text
        sheet([("en", "de"), *((e.replace(" , ", " ,\n"), f.replace(" , ", "\r\n, ")) for e, f in ROWS)], "\t"),
        sheet((e.replace(" , ", " ,\n"), f) for e, f in ROWS),
        b"sep=;\r\n" + sheet([("en", "de"), *ROWS, ("", ""), ("", "")], ";"),
        sheet([("en", "de"), *ROWS[:2], (), ("en", "de"), *ROWS[2:]]),
        sheet([("Vorlage", "Fassung"), *ROWS])
        .replace(b"Vorlage,Fassung", b"Quelltext,Zieltext")
        .decode()
        .encode("utf-16"),
        sheet(ROWS, "\t").replace(b"\r\n", b"\r")[:-1] + b"\n",
        lines(f"{e} ||| {f} ||| 0.5" for e, f in ROWS),
    ],
)
def test_sheets_as_people_save_them(read, content):
    assert [(e.strip(), f.strip()) for e, f in read(content)] == ROWS


def test_the_quotes_of_prose_stay(read):
    speech = [
        ("it", "ihn"),
        ('"Yes."', '"Ja."'),
        ('"No,', '"Nein,'),
        ('not so."', 'so nicht."'),
        ('"So," he said.', "So"),
    ]
    assert read(lines(map("\t".join, speech))) == speech
    assert read(lines(f"{n}\t{e}\t{f}" for n, (e, f) in enumerate(speech))) == speech


@pytest.mark.parametrize("score", ["", "\t0.5"])
def test_guarded_cells_read_back(read, score):
    pairs = [*ROWS, ("=1+1 is two", "- ja ja"), ('"Yes."', '"Ja," sagte er'), ("'=so it is", "'tis so"), ("-5", "-")]
    assert read(lines(f"{as_cell(e)}\t{as_cell(f)}{score}" for e, f in pairs)) == pairs


def test_an_unknown_header_is_named_and_can_be_chosen(read):
    table = sheet([("Vorlage", "Fassung"), *PAIRS], "\t")
    with pytest.warns(GalignWarning, match="line 1 looks like a header"):
        assert read(table)[1:] == PAIRS
    assert read(table, columns=("Vorlage", "Fassung")) == PAIRS


def test_a_first_record_without_its_source_does_not_turn_the_sides(read):
    assert read(jsonl([{"de": "allein"}, *({"en": e, "de": f} for e, f in ROWS)])) == [("", "allein"), *ROWS]


@pytest.mark.parametrize("title", [b"Export of March\n", b"Export of March,,\n,,\n"])
def test_a_title_without_a_header(read, title):
    with pytest.warns(GalignWarning, match="line 1 is taken for a title"):
        assert read(title + sheet((n, *pair) for n, pair in enumerate(PAIRS))) == PAIRS


@pytest.mark.parametrize(
    "line", ["so , no", "English, French", "it\tes", "source | target", '{ "a" }', "[ 1 ]", "PAR1 is"]
)
@pytest.mark.parametrize("at", [0, 3])
def test_plain_text_is_never_taken_for_a_table(read, line, at):
    pairs = [*PAIRS[:at], (line, line), *ROWS, *PAIRS]
    with warnings.catch_warnings(action="ignore"):
        assert read(*map(lines, zip(*pairs, strict=True))) == pairs


@pytest.mark.parametrize("most, parsings", [(1 << 30, 1), (10, 2)])
def test_a_slow_file_is_parsed_once_unless_it_is_large_or_has_changed(write, monkeypatch, most, parsings):
    calls, real = [], bitext.read_parts
    monkeypatch.setattr(bitext, "read_parts", lambda sides: calls.append(sides) or real(sides))
    monkeypatch.setattr(bitext, "_MOST_COPIED", most)
    (text := galign.read(write("file", xliff(PAIRS)))).keep()
    assert list(text) == list(text) == PAIRS and len(calls) == parsings
    write("file", xliff(ROWS))
    assert list(text) == ROWS


@pytest.mark.parametrize(
    "header", [("English", "Twi"), ("en", "kab"), ("V1", "V2"), ("英文", "中文"), ("prompt", "completion")]
)
def test_one_usual_name_makes_a_header_in_csv(read, header):
    assert read(sheet([header, *PAIRS])) == PAIRS


@pytest.mark.parametrize(
    "first", [("No", "Ne"), ("German", "Deutsch"), ("'+' adds", "'--help' hilft"), ("<html> a", "<html> b")]
)
def test_a_first_pair_stays_a_pair(read, first):
    with warnings.catch_warnings(action="ignore"):
        assert read(lines(map("\t".join, [first, *PAIRS]))) == [first, *PAIRS]


@pytest.mark.parametrize("delimiter", ",\t")
def test_quotes_as_r_writes_them(read, delimiter):
    pairs = [*ROWS, ('say "no", please', 'sag "nein"'), *ROWS]
    rows = (delimiter.join(json.dumps(cell) for cell in row) for row in [("en", "de"), *pairs])
    assert read(lines(rows)) == pairs


def test_chosen_columns_may_be_empty_at_first_but_never_shifted(read):
    rows = [(f"GEN 1:{n}", e, f * (n > 1000)) for n, (e, f) in enumerate(PAIRS * 22)]
    table = lines(map("\t".join, rows))
    assert read(table, columns=(2, 3)) == [row[1:] for row in rows]
    with pytest.raises(InputError, match="line 1057: found 4 columns"):
        read(table + b"GEN 2:1\ta\tb\tc\n", columns=(2, 3))


@pytest.mark.parametrize(
    "names",
    [
        ("c.en-de.de.txt", "c.en-de.en.txt"),
        ("./K.en-pt_BR.pt_BR", "./K.en-pt_BR.en"),
        ("a_tgt", "a_src"),
        ("translation.txt", "original.txt"),
    ],
)
def test_an_archive_is_ordered_by_its_names(read, names):
    source, target = map(lines, zip(*ROWS, strict=True))
    assert read(zipped({"c.mt": source, "c.en": target})) == ROWS  # Maltese, not a machine's translation
    assert read(zipped({names[0]: target, names[1]: source, "dataset-metadata.json": "{}"})) == ROWS


@pytest.mark.parametrize(
    "written",
    [json.dumps, lambda side: json.dumps(side, indent=1), jsonl, lambda side: jsonl(map(str.split, side))],
    ids=["list", "indented", "strings", "tokens"],
)
def test_bare_json_sentences_a_side(read, written):
    pairs = [('café "x" .', 'süß "y" .'), *PAIRS]
    assert read(*(written(list(side)) for side in zip(*pairs, strict=True))) == pairs
    assert read(jsonl([e.split(), f.split()] for e, f in pairs)) == pairs


@pytest.mark.parametrize("form", ["csv", "semicolons", "all quoted"])
@pytest.mark.parametrize("pair", [("a ||| b", "c ||| d"), ("a ; b ; c", "d ; e ; f;g")])
def test_another_separator_inside_a_cell_is_text(read, form, pair):
    assert read(FORMS[form]([*ROWS, pair, pair])) == [*ROWS, pair, pair]


def test_one_file_a_side(read):
    sides = list(zip(*PAIRS, strict=True))
    for written in jsonl, parquet:
        assert read(*(written([{"id": n, "text": text} for n, text in enumerate(side)]) for side in sides)) == PAIRS
        assert read(*[written(records(PAIRS))] * 2, languages=("en", "de")) == PAIRS
    assert read(*(sheet([("id", "text"), *enumerate(side)]) for side in sides)) == PAIRS
    assert read(*(sheet(enumerate(side), "\t") for side in sides), columns=(2, 2)) == PAIRS
    assert read(jsonl({"tokens": text.split()} for text in sides[0]), zipped({"de": lines(sides[1])})) == PAIRS
    with pytest.warns(GalignWarning, match="wrapped in quotes.*--columns 1 1"):
        read(*(quoted := [sheet(zip(side), quoting=csv.QUOTE_ALL) for side in sides]))
    assert read(*quoted, columns=(1, 1)) == PAIRS


XLIFF_1 = """<?xml version="1.0" encoding="Shift_JIS"?>
<x:xliff xmlns:x="urn:oasis:names:tc:xliff:document:1.2"><x:file source-language="en" target-language="ja"><x:body>
<trans-unit id="a"><source>a<x ctype="lb"/><g id="1">red</g> <ph>&lt;img></ph>house</source><target>赤い 家</target>
  <alt-trans><source>no</source><target>no</target></alt-trans><note>no</note></trans-unit>
<group><trans-unit id="b"><source>One. Two.</source>
  <seg-source><mrk mtype="seg" mid="1">One.</mrk> <mrk mtype="seg" mid="2">Two.</mrk></seg-source>
  <target><mrk mtype="seg" mid="2">二</mrk><mrk mtype="seg" mid="1">一</mrk></target></trans-unit></group>
<trans-unit id="c"><source>not&#xB;yet</source></trans-unit></x:body></x:file></x:xliff>"""
XLIFF_2 = """<xliff version="2.0" srcLang="en" trgLang="de"><file><unit id="a">
<mtc:matches><mtc:match><source>no</source><target>no</target></mtc:match></mtc:matches>
<originalData><data id="d">&lt;br/></data><data id="e">&lt;b></data></originalData>
<segment><source>a<ph dataRef="d"/>ho<sc dataRef="e"/>use</source>
<target><pc>ein</pc><cp hex="0B"/>Haus</target></segment>
<ignorable><source> </source></ignorable><segment><source>yes</source></segment></unit></file></xliff>"""
PO = r"""# A comment
msgid ""
msgstr "Content-Type: text/plain; charset=ISO-8859-1\n"
#, fuzzy
msgid "unsure"
msgstr "unsicher"

#, c-format
msgid "one \"door\"\nopens"
msgid_plural "%d doors"
msgstr[0] "eine "
"Tür"
msgstr[1] "%d Türen"

#, fuzzy
#~ msgid "old"
#~ msgstr "alt"

msgid "new"
msgstr "neu"
#
"""


def test_the_parts_of_localisation_files(read):
    assert read(XLIFF_1.encode("shift_jis")) == [
        ("a red house", "赤い 家"),
        ("One.", "一"),
        ("Two.", "二"),
        ("not yet", ""),
    ]
    assert read(XLIFF_2) == [("a house", "ein Haus"), ("yes", "")]
    expected = [("unsure", ""), ('one "door" opens', "eine Tür"), ("%d doors", "%d Türen"), ("new", "neu")]
    assert read(PO.encode("latin-1")) == expected


def test_a_character_of_a_declared_encoding_may_be_cut_between_reads(read, monkeypatch):
    monkeypatch.setattr(files, "READ_BYTES", 7)
    assert read(XLIFF_1.replace("赤い 家", "家" * 50).encode("shift_jis"))[0] == ("a red house", "家" * 50)


def test_an_xliff_file_of_several_language_pairs(read):
    both = xliff(ROWS)[: -len("</xliff>")] + xliff(ROWS[:1]).replace(b'"de"', b'"fr"')[len("<xliff>") :]
    with pytest.raises(InputError, match=r"en to de and en to fr.*--languages"):
        read(both)
    assert read(both, languages=("en", "fr")) == ROWS[:1]


@pytest.mark.parametrize(
    "content, message",
    [
        ("a .||| b\nc .||| d\n", "line 1: `...` needs a space"),
        (lines(e for e, _ in ROWS), "as two files"),
        (sheet(numbered(PAIRS)) + b"u-9,a, b,1,c\r\n", "line 50: found 5 columns separated by commas, not 4"),
        (sheet(numbered(PAIRS)) + b'u-9,"a b', "line 50: a quote is not closed"),
        (jsonl(records(ROWS))[:-9], "line 4: this is not a JSON record"),
        (jsonl([{"en": "a b", "de": "c d"}, {"en": "a", "de": [{}]}]), r"line 2: de is \[{}\]"),
        (jsonl(records(ROWS)) + b"[" * 100_000, "line 5: .*nested more than 100"),
        (jsonl({"id": n, "text": e} for n, (e, _) in enumerate(ROWS)), "another file"),
        (json.dumps({"data": records(ROWS)}, indent=1), "one JSON object"),
        (FORMS["json"](ROWS)[:-9], "line 23: this is not a JSON record"),
        (b'[{"a": ' + b"[" * 100_000, "nested more than 100"),
        (parquet(records(ROWS))[:-30], "Parquet file that cannot be read"),
        (FORMS["zip of two"](ROWS)[:-30], "zip archive that is cut short"),
        (zipped({"train.tsv": "a\tb", "test.tsv": "c\td"}), "just one corpus: it has train.tsv, test.tsv"),
        (zipped({"news.tsv": "a\tb", "wiki.tsv": "c\td"}), "just one corpus"),
        (zipped({"inner.zip": zipped({"a": "a\tb"})}), "inside an archive"),
        (zipped({"xl/workbook.xml": ""}), "Excel workbook"),
        (b"%PDF-1.7\n", "PDF"),
        (b"\xde\x12\x04\x95\0\0\0\0", "compiled gettext"),
        ('<?xml version="1.0"?>\n<TS></TS>', "XML with the root <ts>"),
        (b"\n\n" + xliff(ROWS)[:-20], "line 6: .*ends too soon"),
        (xliff(ROWS).replace(b"oh", b"o & h"), "line 4: .*&amp;"),
        (b"<xliff>" + b"<g>" * 100_000, "nested more than 100"),
        (b'<tmx><tu a="' + b"a" * 30_000_000, "longer than 16 MiB"),
        (po(ROWS)[:-3], "line 26: this is not valid gettext PO"),
        (po(ROWS) + b'\nmsgid "a"\n', "line 28: this is not valid gettext PO"),
        (po(ROWS) + b'"a"\n' * 20_000, "longer than 10,000 lines"),
        (b"source,target" + b",x" * 20_000 + b"\na,b\n", "over 10,000 columns"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 70 else "",
)
def test_a_refusal_names_the_cause(read, content, message):
    with pytest.raises(InputError, match=f"file0.*{message}"):
        read(content)


def test_a_fault_in_a_later_chunk_of_a_catalogue_is_counted_from_the_start(read, monkeypatch):
    monkeypatch.setattr("galign.corpus.formats.po._CHUNK_LINES", 7)
    with pytest.raises(InputError, match="line 28: this is not valid gettext PO"):
        read(po(ROWS) + b'\nmsgid "a"\n')


def test_parquet_without_pyarrow_names_the_extra(read, monkeypatch):
    content = parquet(records(ROWS))
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match=r"Parquet.*pip install pyarrow"):
        read(content)


@pytest.mark.slow
@pytest.mark.parametrize("form", [*FORMS, "bars", "tabs", "bytes"])
@settings(seeded, max_examples=120)
@given(data=st.data())
def test_any_bytes_give_pairs_or_an_error(read, form, data):
    plain = {"bars": lines(map(" ||| ".join, ROWS)), "tabs": lines(map("\t".join, ROWS)), "bytes": b""}
    content = bytearray(plain[form] if form in plain else FORMS[form](ROWS))
    marks = st.sampled_from([bytes([byte]) for byte in b'"\t\n\r,;<>&[]{}\\#\0\xff '] + [b"|||", b"null", b"\\ud800"])
    for _ in range(data.draw(st.integers(1, 5))):
        at = data.draw(st.integers(0, len(content)))
        content[at : at + data.draw(st.integers(0, 12))] = data.draw(marks | st.binary(max_size=20))
    options = data.draw(st.sampled_from([{}, {}, {"columns": (2, 1)}, {"languages": ("de", "en")}]))
    try:
        with warnings.catch_warnings(action="ignore"):
            pairs = read(*[bytes(content)] * data.draw(st.integers(1, 2)), **options)
    except GalignError as error:
        assert "file" in str(error)
    else:
        assert len(pairs) <= len(content)


@pytest.mark.parametrize(
    "table",
    [
        pandas.DataFrame(PAIRS),
        pandas.DataFrame(numbered(PAIRS)[1:], columns=numbered([])[0]),
        pandas.DataFrame(records(PAIRS)),
        datasets.Dataset.from_list(records(PAIRS)),
        datasets.Dataset.from_list(records(PAIRS)).to_iterable_dataset(),
        datasets.Dataset.from_list([{"src": e.split(), "tgt": f.split()} for e, f in PAIRS]).with_format("numpy"),
        pyarrow.Table.from_pylist(records(PAIRS)),
        records(PAIRS),
        dict(zip(("en", "de"), zip(*PAIRS, strict=True), strict=True)),
    ],
    ids=lambda table: type(table).__name__,
)
def test_tables_in_python(table):
    assert list(galign.fit(table).align(table)) == list(galign.fit(PAIRS).align(PAIRS))
    assert list(galign.read(table, languages=("en", "de")) if "translation" in str(table) else PAIRS) == PAIRS


def test_missing_cells_are_empty_and_splits_must_be_chosen():
    frame = pandas.DataFrame({"a": ["x y", np.nan, pandas.NA], "b": [None, "z", 7]})
    assert list(galign.read(frame, columns=("b", "a"))) == [("", "x y"), ("z", ""), ("7", "")]
    with pytest.raises(InputError, match="Choose one of its splits"):
        galign.fit(datasets.DatasetDict(train=datasets.Dataset.from_list(records(ROWS))))


def test_one_list_a_side():
    sources, targets = map(list, zip(*ROWS, strict=True))
    assert list(galign.read(sources, pandas.Series(targets))) == ROWS
    with pytest.raises(InputError, match="target side ends after 3 lines"):
        list(galign.read(sources, targets[:3]))
    with pytest.raises(InputError, match=r"galign\.read\(sources, targets\)"):
        galign.fit([sources, targets])
    with pytest.warns(GalignWarning, match=r"galign\.read\(sources, targets\)"):
        galign.fit([sources[:2], targets[:2]])


def test_an_iterator_serves_training_and_aligning():
    pairs, expected = iter(PAIRS), galign.fit(PAIRS, seed=3)
    model = galign.fit(pairs, seed=np.int64(3), threads=np.int32(1), max_length=np.int64(99))
    assert list(model.align(pairs, threshold=np.float32(0.5))) == list(expected.align(PAIRS, threshold=0.5))
    assert list(model.score(pairs)) == list(expected.score(PAIRS))
    with pytest.warns(GalignWarning, match="used before"):
        assert not list(expected.align(pairs))


def test_links_as_words(write):
    corpus = write("corpus", lines([*map("\t".join, PAIRS), "the \x1b[2J\tdie \x1b[2J"]))
    found = run("fit", corpus, "--format", "words").split("\n")
    for line, (e, f), links in zip(found, PAIRS, run("fit", corpus).split("\n"), strict=False):
        indices = [map(int, link.split("-")) for link in links.split()]
        assert line.split(" | ") == [f"{e.split()[i]} ↔ {f.split()[j]}" for i, j in indices]
    assert len(found) == len(PAIRS) + 2 and found[-2].endswith("\ufffd[2J ↔ \ufffd[2J")


@pytest.mark.parametrize("command", ["align model s t", "score model s t", "check s t links"])
def test_one_program_may_feed_both_sides(write, tmp_path, command):
    galign.fit(PAIRS).save(tmp_path / "model")
    write("links", "0-0\n" * 200 * len(PAIRS)), write("both", lines(map("\t".join, PAIRS * 200)))
    feed = """mkfifo s t; awk -F'\\t' '{print $1 > "s"; print $2 > "t"}' both &"""
    result = subprocess.run(
        ["bash", "-c", f"{feed} {sys.executable} -m galign {command}"], cwd=tmp_path, capture_output=True, timeout=300
    )
    assert result.returncode == 0 and b"9,600 pairs" in result.stderr


EXAMPLES = sorted(Path(folder).iterdir()) if (folder := os.environ.get("GALIGN_EXAMPLES")) else []


def letters(text):
    return "".join(filter(str.isalnum, text))


@pytest.mark.skipif(not EXAMPLES, reason="GALIGN_EXAMPLES names no folder of the formats' public example files")
def test_public_examples_agree_with_other_readers():
    compared = 0
    for path in EXAMPLES:
        try:
            with warnings.catch_warnings(action="ignore"):
                sources = "".join(source for source, _ in galign.read(path))
        except GalignError as error:
            assert path.suffix == ".parquet" or "Choose with --languages" in str(error)
            continue
        if "invalid" in path.name or "errors" in path.name:
            continue
        if path.suffix == ".po":
            entries = [entry for entry in polib.pofile(str(path)) if not entry.obsolete]
            expected = [entry.msgid + entry.msgid_plural * (len(entry.msgstr_plural) - 1) for entry in entries]
        elif path.suffix.endswith(("xlf", "xliff")):
            try:
                tree = ElementTree.fromstring(path.read_bytes().strip())
            except ElementTree.ParseError:  # galign forgives more
                continue
            for code in [each for name in ("bpt", "ept", "ph", "it") for each in tree.iterfind(f".//{{*}}{name}")]:
                code.text, code[:] = None, []
            units = tree.findall(".//{*}trans-unit") + tree.findall(".//{*}segment")
            found = [each for unit in units for each in (unit.findall("{*}seg-source") or unit.findall("{*}source"))]
            expected = ["".join(source.itertext()) for source in found]
        else:
            continue
        assert letters(sources) == letters("".join(expected)), path
        compared += 1
    assert compared
