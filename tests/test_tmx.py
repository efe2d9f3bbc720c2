import pytest
from typer.testing import CliRunner

import galign
from galign.errors import InputError, OptionError
from galign_cli.main import application

MEMORY = """<?xml version="1.0" encoding="{}"?>
<!DOCTYPE tmx SYSTEM "tmx14.dtd">
<tmx version="1.4"><header srclang="DE"/><body>
<tu><note>no</note><tuv xml:lang="en-GB"><seg>salt &amp;
<hi>bread</hi></seg></tuv><tuv lang="de-DE"><seg><bpt i="1">&lt;b></bpt>Süß<ept i="1">&lt;/b></ept></seg></tuv></tu>
<tu><tuv xml:lang="de"><seg>allein</seg></tuv></tu>
</body></tmx>"""
CLEAN = MEMORY.format("UTF-8")


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "ISO-8859-1"])
def test_sides_are_chosen_by_language(write, encoding):
    path = write("memory", MEMORY.format(encoding).encode(encoding))
    assert list(galign.read(path)) == [("Süß", "salt & bread"), ("allein", "")]


def test_a_third_language_needs_a_choice(write):
    path = write("memory", CLEAN.replace("</tu>", '<tuv xml:lang="fr"><seg>sel</seg></tuv></tu>'))
    with pytest.raises(InputError, match=r"line 5: found a third language.*--languages"):
        list(galign.read(path))
    assert list(galign.read(path, languages=("fr", "de"))) == [("sel", "Süß"), ("sel", "allein")]


@pytest.mark.parametrize(
    "text, message",
    [
        (CLEAN.replace('SYSTEM "tmx14.dtd"', '[<!ENTITY a "b">]'), "line 2: galign does not expand"),
        (CLEAN.replace("allein", "&a;"), "line 6: galign does not expand"),
        (CLEAN[:-6], "not valid XML"),
    ],
)
def test_entities_and_broken_files_are_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        list(galign.read(write("memory", text)))


@pytest.mark.parametrize(
    "declared, real", [("ISO-8859-1", "utf-8"), ("cp1252", "utf-16"), ("ISO-10646-UCS-2", "utf-16")]
)
def test_a_stale_declaration_garbles_nothing(write, declared, real):
    assert next(iter(galign.read(write("memory", MEMORY.format(declared).encode(real)))))[0] == "Süß"


def test_a_line_break_in_markup_parts_words(write):
    path = write("memory", CLEAN.replace("allein", "ganz<ph>&lt;br/&gt;</ph>al<ph>&lt;b&gt;</ph>lein"))
    assert list(galign.read(path))[1] == ("ganz allein", "")


@pytest.mark.parametrize(
    "mark",
    ['<ph type="lb"/>', '<it pos="begin" type="x-br"/>', '<ph>&lt;mq:ch val="&#9;"/></ph>', "&#xB;", "&#30;", "\x0c"],
)
def test_an_empty_break_and_a_control_character_are_spaces(write, mark):
    assert list(galign.read(write("memory", CLEAN.replace("allein", f"ganz{mark}allein"))))[1] == ("ganz allein", "")


def test_a_chosen_region_is_kept_to(write):
    path = write("memory", CLEAN.replace("</tu>\n</body>", '<tuv xml:lang="en-US"><seg>alone</seg></tuv></tu></body>'))
    assert [target for _, target in galign.read(path, languages=("de", "en-US"))] == ["", "alone"]
    assert [target for _, target in galign.read(path, languages=("de", "en"))] == ["salt & bread", "alone"]


def test_wrong_languages_are_named(write):
    path = write("memory", CLEAN)
    with pytest.raises(InputError, match=r"no text in es\. Choose from en-gb, de-de, de"):
        list(galign.read(path, languages=("de", "es")))
    for languages in "de", ("de", "DE"), ("de", "en", "fr"):
        with pytest.raises(OptionError, match="two different codes"):
            list(galign.read(path, languages=languages))
    with pytest.raises(InputError, match="srclang is fr"):
        list(galign.read(write("other", CLEAN.replace('"DE"', '"fr"'))))


def test_the_commands_take_languages(write, tmp_path):
    path = write("memory", CLEAN.replace("</tu>", '<tuv xml:lang="fr"><seg>du sel</seg></tuv></tu>'))
    plain, model = write("plain", "du sel\tSüß\ndu sel\tallein\n"), str(tmp_path / "model")
    for command in (["fit", "--save", model], ["align", model], ["score", model]):
        chosen = CliRunner().invoke(
            application(), [*command, str(path), "--languages", "fr", "de"], catch_exceptions=False
        )
        assert chosen.stdout.count("\n") == 2
        assert chosen.stdout == CliRunner().invoke(application(), [*command, str(plain)]).stdout


@pytest.mark.parametrize("count", [1, 2])
def test_plain_text_has_no_languages(write, count):
    with pytest.raises(OptionError, match="--languages"):
        list(galign.read(*[write("plain", "a\tb\n")] * count, languages=("fr", "de")))
