"""Tags, placeholders, labels and spans, carried onto the demo's German."""

import html
import re
import warnings
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import DEMO

import galign
from galign.errors import InputError, OptionError

PAIRS = list(galign.read(*DEMO))


@pytest.fixture(scope="module")
def model():
    compounds = [("the tennis .", "das Tennis ."), ("the player .", "der Spieler ."), ("the work .", "die Arbeit .")]
    japanese = [("the cat", "猫"), ("the dog", "犬"), ("cat and dog", "猫と犬"), ("press Save", "[保存] を押す")]
    return galign.fit(PAIRS + compounds + japanese + [("Save", "保存"), ("press", "押す")], tokenize=True)


def projected(model, source, target, **options):
    [result] = model.project([(source, target)], **options)
    return result


def without_tags(line):
    return html.unescape(re.sub(r"<[^<>]*>", "", line))


@pytest.mark.parametrize(
    "source, expected",
    [
        ("the <b>cat</b> sleeps in the <i>garden</i>.", "die <b>Katze</b> schläft im <i>Garten</i>."),
        (
            'yesterday <u>my sister</u> bought <a href="x?a&amp;b">a <b>red</b> bicycle</a>.',
            'gestern hat <u>meine Schwester</u> <a href="x?a&amp;b">ein <b>rotes</b> Fahrrad</a> gekauft.',
        ),
        ("<p><b>the cat drinks milk.</b></p>", "<p><b>die Katze trinkt Milch.</b></p>"),
        ("<img src=a>the cat <x id='1'/>sleeps.<!-- end -->", "<img src=a>die Katze <x id='1'/>schläft.<!-- end -->"),
        (
            "<ul><li>the cat sleeps</li><li>My sister drinks coffee</li></ul>",
            "<ul><li>die Katze schläft</li><li>Meine Schwester trinkt Kaffee</li></ul>",
        ),
        ("<li>the cat</li><li>milk</li>", "<li>die Katze, ja</li> <li>Milch</li>"),
        ("the <b>tennis</b> player sleeps.", "der <b>Tennis</b>spieler schläft."),
        ("the <b>work</b> player sleeps.", "der <b>Arbeit</b>sspieler schläft."),
        ("the <b>cat</b> &amp; the <c>&lt;dog&gt;</c>", "die <b>Katze</b> &amp; der <c>&lt;dog&gt;</c>"),
        ("the cat: https://<v>host</v>/cat", "die Katze: https://<v>host</v>/cat"),
        ("<b>https://x.org/?a=1&amp;b</b> &amp; cat", "<b>https://x.org/?a=1&amp;b</b> &amp; Katze"),
        ("the <span v-else>cat</span> <größe>sleeps</größe>", "die <span v-else>Katze</span> <größe>schläft</größe>"),
        (r'the <a (click)="go()" b=/x?y=1 c=\"d\">cat</a>', r'die <a (click)="go()" b=/x?y=1 c=\"d\">Katze</a>'),
        ("cat and <b>dog</b>", "猫と<b>犬</b>"),
        ("press <b>Save</b>", "<b>[保存]</b> を押す"),
    ],
)
def test_tags_go_around_their_words(model, source, expected):
    result = projected(model, source, without_tags(expected))
    assert result.text == expected
    assert all(span.target and 0 < span.confidence <= 1 for span in result.spans)


@pytest.mark.parametrize(
    "source, target, expected",
    [
        ("the cat drinks %s milk.", "die Katze trinkt Milch.", "die Katze trinkt %s Milch."),
        ("{name} sleeps in the garden.", "schläft im Garten.", "{name} schläft im Garten."),
        ("the cat '%s' sleeps.", "die Katze „“ schläft.", "die Katze „%s“ schläft."),
        ("the cat <b>{0}</b> sleeps.", "die Katze schläft.", "die Katze <b>{0}</b> schläft."),
        ("<b>%s</b> drinks <i>%d</i>.", "%2$d trinkt %1$s.", "<i>%2$d</i> trinkt <b>%1$s</b>."),
        ("the cat %s drinks (%s)", "die Katze trinkt (%s)", "die Katze %s trinkt (%s)"),
        ("the cat %s drinks (%s)", "die Katze %s trinkt ()", "die Katze %s trinkt (%s)"),
        ("the cat drinks %d%% milk", "die Katze trinkt Milch", "die Katze trinkt %d%% Milch"),
        ("the milk: ${price}", "die Milch: {price} $", "die Milch: {price} $"),
        ("%s drinks %.255s", "%2$s trinkt %1$s", "%2$s trinkt %1$s"),
        ("%s: the cat drinks {x}, 100%%", "%s: die Katze trinkt {x}, 100%%", "%s: die Katze trinkt {x}, 100%%"),
    ],
)
def test_each_placeholder_appears_once(model, source, target, expected):
    assert projected(model, source, target).text == expected


@pytest.mark.parametrize("target", ["猫", "ユーザー", "ﾕｰｻﾞｰ"])
def test_a_script_without_spaces_gets_none_beside_a_placeholder(model, target):
    assert projected(model, "the cat %s", target).text == f"{target}%s"


@pytest.mark.parametrize(
    "source, target",
    [("the cat %02x", "die Katze %02X"), ("the {cat}", "die {Katze}"), ("%d cat drinks %s", "%s trinkt %d Katze")],
)
def test_a_placeholder_that_the_translator_changed_is_reported_and_not_added(model, source, target):
    with pytest.warns(galign.GalignWarning, match="line 1: a span found no good place"):
        assert projected(model, source, target).text == target


def test_bare_placeholders_keep_their_order(model):
    """Their turn decides which argument they take."""
    source, target = "my {} sister has a red {} bicycle.", "ein rotes Fahrrad hat meine Schwester."
    assert re.findall("{.}", projected(model, source.format("{0}", "{1}"), target).text) == ["{1}", "{0}"]
    assert re.findall("%.", projected(model, source.format("%s", "%d"), target).text) == ["%s", "%d"]


def test_siblings_do_not_share_a_word(model):
    with warnings.catch_warnings(action="ignore", category=galign.GalignWarning):
        result = projected(model, "the <b>cat</b> <i>cat</i> sleeps.", "die Katze schläft.")
    assert without_tags(result.text) == "die Katze schläft." and result.text.count(">Katze<") == 1


def test_a_span_without_a_place_keeps_its_tags_and_is_reported(model):
    with pytest.warns(galign.GalignWarning, match="line 1: a span found no good place"):
        result = projected(model, "the cat sleeps in the <b>enormous</b> garden.", "die Katze schläft im Garten.")
    assert result.text == "die Katze schläft im <b></b>Garten."
    assert result.spans == [galign.ProjectedSpan("b", (22, 30), None, 0.0)]


def test_a_guess_has_less_confidence(model):
    sure, guess = (
        projected(model, source, target).spans[0].confidence
        for source, target in [
            ("the <b>cat</b> drinks milk.", "die Katze trinkt Milch."),
            ("the <b>cat fur</b> ball.", "der Ball, die Katze mit viel weichem Fell."),
        ]
    )
    assert guess < 0.5 < 0.8 < sure


def test_malformed_markup_is_named_and_the_run_goes_on(model):
    sources = ["the <b>cat</b> sleeps.", "the <b>cat sleeps.", "the cat</i> sleeps.", "the <b>cat</b> sleeps."]
    with pytest.warns(galign.GalignWarning) as caught:
        lines = [each.text for each in model.project([(source, "die Katze schläft.") for source in sources])]
    said = " ".join(str(each.message) for each in caught)
    assert "line 2: <b> is never closed" in said and "line 3: </i> is never opened" in said
    assert lines == [
        source.replace("the", "die").replace("cat", "Katze").replace("sleeps", "schläft") for source in sources
    ]


def test_a_translated_word_in_angle_brackets_is_no_tag(model):
    with pytest.warns(galign.GalignWarning, match="<file> is never closed"):
        assert projected(model, "the cat reads <file>", "die Katze liest <файл>").text == "die Katze liest <файл>"
    assert projected(model, "the cat reads <source>", "die Katze liest <Quelle>").text == "die Katze liest <Quelle>"


def test_a_pair_with_too_many_tags_keeps_them_unplaced(model):
    with pytest.warns(galign.GalignWarning, match="line 1: a span found no good place"):
        result = projected(model, "the <b>cat</b> " + "%s " * 256 + "sleeps", "die Katze schläft")
    assert result.text == "die Katze schläft<b></b>" + " %s" * 256 and result.spans[0].target is None


def test_a_translation_that_has_its_tags_stays_as_it_is(model):
    target = "die Katze <b>schläft</b> &#38; trinkt."
    assert projected(model, "the <b>cat</b> sleeps.", target).text == target


@pytest.mark.parametrize(
    "target, expected",
    [
        ("die <a href=x>Katze trinkt Milch.", "die <a href=x>Katze</a> trinkt <a href=y>Milch</a>."),
        ("die </a>Katze<a href=x> trinkt Milch.", "die <a href=x>Katze</a> trinkt <a href=y>Milch</a>."),
        ("die <a href=x>Katze</a> trinkt <a href=x>Milch</a>.", "die <a href=x>Katze</a> trinkt <a href=y>Milch</a>."),
        ("<a href=de/x>die Katze</a> trinkt Milch.", "<a href=de/x>die Katze</a> trinkt <a href=y>Milch</a>."),
    ],
)
def test_broken_tags_in_the_translation_are_mended_and_sound_ones_stay(model, target, expected):
    assert projected(model, "the <a href=x>cat</a> drinks <a href=y>milk</a>.", target).text == expected


@pytest.mark.parametrize(
    "source, target, expected",
    [
        ("<b>cat</b> and <b>dog</b>", "Katze und <b>Hund</b>", "<b>Katze</b> und <b>Hund</b>"),
        ("<a h=x>cat</a> and <a h=y>dog</a>", "Katze und <a h=z>Hund</a>", "<a h=x>Katze</a> und <a h=z>Hund</a>"),
        ("<b>cat</b> and dog", "<B>Katze</B> & <u>Hund</u></i>", "<B>Katze</B> &amp; <u>Hund</u>&lt;/i&gt;"),
        ("<b>cat</b> and dog", "<b>Katze</b> und <b>Hund</b>", "<b>Katze</b> und Hund"),
        ("<b>the <i>cat</i></b> sleeps", "<b>die</b> <i>Katze</i> schläft", None),
        ("<b>cat</b> <ph>%d</ph> MB", "Katze %dMB", "<b>Katze</b> <ph>%d</ph>MB"),
        ("<img>the cat <file>", "die Katze <Datei>", "<img>die Katze &lt;Datei>"),
    ],
)
def test_a_translation_with_some_markup_gains_the_rest(model, source, target, expected):
    with warnings.catch_warnings(action="ignore", category=galign.GalignWarning):
        text = projected(model, source, target).text
    assert text == expected if expected else re.fullmatch("[^<]*<b>.*<i>.*</i>.*</b>[^<]*", text)


def test_python_keeps_line_breaks_and_the_spaces_of_tokens(model):
    pairs = [("the cat sleeps.\r\nthe <b>dog</b>", "die Katze schläft.\r\nder Hund"), ("<b>cat</b>", ["die Katze"])]
    assert [each.text for each in model.project(pairs)] == ["die Katze schläft.\r\nder <b>Hund</b>", "<b>die Katze</b>"]


def test_escaping_follows_the_source_unless_it_is_chosen(model):
    pairs = [("the <b>cat</b> sleeps.", "die Katze schläft & <trinkt>."), ("cat &amp; dog", "Katze & Hund")]
    pairs.append(("the cat", "&Katze"))
    assert [each.text for each in model.project(pairs)] == [
        "die <b>Katze</b> schläft &amp; &lt;trinkt&gt;.",
        "Katze &amp; Hund",
        "&amp;Katze",
    ]
    assert [each.text.count("&amp;") for each in model.project(pairs, escape=False)] == [0, 0, 0]
    assert list(model.project(pairs[::2]))[1].text == "&Katze"  # one tag does not make a file XML
    assert projected(model, "cat & dog", "Katze & Hund", escape=True).text == "Katze &amp; Hund"
    assert projected(model, "%s & the cat", "%s & die Katze").text == "%s & die Katze"


WORDS = st.sampled_from(
    [*PAIRS[1][0].split(), *PAIRS[1][1].split(), *'(),"猫\u00a0\u0301', "&amp;", "Tennisspieler", ""]
)
TEXT = st.lists(st.tuples(WORDS, st.sampled_from(["", " ", " ", "  "])).map("".join), max_size=5).map("".join)
MARKED = st.recursive(
    TEXT | st.sampled_from(["<br/>", " {0} ", " {1} "]),
    lambda inner: (
        st.tuples(st.sampled_from(["b", "li"]), inner).map(lambda own: "<{0}>{1}</{0}>".format(*own))
        | st.lists(inner, max_size=4).map("".join)
    ),
    max_leaves=8,
)


@settings(deadline=None, max_examples=200)
@given(MARKED, TEXT, st.sampled_from([3, 1024]))
def test_every_tag_appears_once_under_its_parent_and_the_text_is_unchanged(model, source, target, max_length):
    def parents(line):
        root = ElementTree.fromstring(f"<root>{line}</root>")
        return sorted((child.get("n"), child.tag, each.get("n", "")) for each in root.iter() for child in each)

    numbers = iter(range(1000))
    source = re.sub(r"<\w+", lambda found: f'{found[0]} n="{next(numbers)}"', source)
    target = html.unescape(target)
    with warnings.catch_warnings(action="ignore", category=galign.GalignWarning):
        result = projected(model, source, target, max_length=max_length, escape=True)
    assert parents(result.text) == parents(source)
    assert sorted(re.findall("{.}", result.text)) == sorted(re.findall("{.}", source))
    if "{" in source:  # a space may come with each
        assert re.sub("{.}| ", "", without_tags(result.text)) == target.replace(" ", "")
    else:
        assert without_tags(result.text) == target


@settings(deadline=None, max_examples=100)
@given(MARKED, MARKED, st.sampled_from(["li", "mrk"]))
def test_a_segment_stays_xml_with_all_tags_whatever_its_translation_holds(
    model, tmp_path_factory, source, target, name
):
    def numbered(line):
        numbers = iter(range(1000))
        return re.sub(r"<\w+", lambda found: f'{found[0]} id="{next(numbers)}"', re.sub("{.}", "", line))

    def held(element):
        return {(each.tag, each.get("id")) for each in element.iter() if each is not element}

    unit = f"<source>{numbered(source)}</source><target>x{numbered(target.replace('li>', name + '>'))}</target>"
    path = tmp_path_factory.getbasetemp() / "unit.xlf"
    path.write_text(f'<xliff version="1.2"><file><body><trans-unit>{unit}</trans-unit></body></file></xliff>', "utf-8")
    with warnings.catch_warnings(action="ignore", category=galign.GalignWarning):
        [result] = model.project(galign.read(path))
    (ours, theirs), found = ElementTree.fromstring(f"<u>{unit}</u>"), ElementTree.fromstring(f"<u>{result.text}</u>")
    assert held(found) == held(ours) | held(theirs) and len(list(found.iter())) == len(held(found)) + 1
    assert "".join(found.itertext()) == "".join(theirs.itertext())


SISTER = "yesterday my sister bought a red bicycle .", "gestern hat meine Schwester ein rotes Fahrrad gekauft ."


@pytest.mark.parametrize(
    "tags, expected",
    [
        ("O B-PER I-PER B-ACT O B-X I-X O", "O O B-PER I-PER O B-X I-X B-ACT O"),
        ("O B-PER E-PER S-ACT B-X I-X E-X O", "O O B-PER E-PER B-X I-X E-X S-ACT O"),
        ("O O O O I-X E-X I-X O", "O O O O B-X E-X S-X O O"),
        ("O O I-PER O O B-X B-X O", "O O O B-PER O B-X B-X O O"),
        ("O O O O O O O O", "O O O O O O O O O"),
    ],
)
def test_labels(model, tags, expected):
    assert projected(model, *SISTER, labels=[tags]).text == expected
    assert projected(model, *SISTER, labels=[tags.split()]).text == expected


@pytest.mark.parametrize(
    "labels, message",
    [
        ("O O\n", r"tags, line 1 has 2 tags but its source sentence has 8 tokens"),
        ("yesterday O\n", r"tags, line 1: 'yesterday' is not a BIO tag"),
        ("", r"Line 1 is in the pairs but not in .*tags"),
        ("O O O O O O O O\nO\n", r"Line 2 is in .*tags but not in the pairs"),
    ],
)
def test_labels_that_do_not_fit_are_refused(model, write, labels, message):
    with pytest.raises(InputError, match=message):
        projected(model, *SISTER, labels=write("tags", labels))


def test_spans_may_cross_and_come_back_in_their_order(model):
    def span(words):
        return SISTER[0].index(words), SISTER[0].index(words) + len(words)

    given = [(*span("red bicycle"), "thing"), span("a red"), span("sister")]
    result = projected(model, *SISTER, spans=[given])
    assert [(each.label, result.target[slice(*each.target)]) for each in result.spans] == [
        ("thing", "rotes Fahrrad"),
        (None, "ein rotes"),
        (None, "Schwester"),
    ]
    with pytest.raises(InputError, match=r"spans, line 1: \(5, 99\) is not a span of its source, which has 42"):
        projected(model, *SISTER, spans=[[(5, 99)]])
    with pytest.raises(OptionError, match="Give one of them"):
        model.project([SISTER], spans=[[]], labels=[[]])


XLIFF_1 = """<?xml version="1.0" encoding="UTF-8"?>
<!-- kept -->
<xliff version="1.2"><file source-language="en" target-language="de"><body>
  <trans-unit id='1'><source>the <g id="1">cat</g> sleeps.<x id="2"/></source>
    <target state="new">die «<g id="1">»Katze«</g>» schläft.«<x id="2"/>»</target><note>a &amp; b</note></trans-unit>
  <trans-unit id="2"><source>the <g id="1">dog</g></source><target/></trans-unit>
  <trans-unit id="3"><source>the <g id="1">dog</g></source></trans-unit>
  <trans-unit id="4"><source>the <bpt id="1">&lt;b></bpt>dog<ept id="1">&lt;/b></ept> drinks milk.</source>
    <target>der «<bpt id="1">&lt;b></bpt>»Hund«<ept id="1">&lt;/b></ept>» trinkt Milch &#38; Kaffee.</target>
  </trans-unit>
  <trans-unit id="5"><source><![CDATA[the <b>cat</b>]]></source>
    <target><![CDATA[die «<b>»Katze«</b>»]]></target></trans-unit>
  <trans-unit id="6"><source>the cat. the dog.</source>
    <seg-source><mrk mtype="seg" mid="1">the <g id="1">cat</g>.</mrk> <mrk mtype="seg" mid="2">the dog.</mrk>
    </seg-source>
    <target><mrk mtype="seg" mid="1">die «<g id="1">»Katze«</g>».</mrk> <mrk mtype="seg" mid="2">der Hund.</mrk>
    </target>
  </trans-unit>
  <trans-unit id="7"><source>the <g id="1">cat</g> drinks <g id="2">milk</g>.</source>
    <target><!-- MT --><mrk mtype="comment">die «<g id="1">»Katze«</g>» trinkt</mrk> <g id="2">Milch</g>.</target>
  </trans-unit>
  <trans-unit id="8"><source>the <g id="1">cat</g><ph id="2">&lt;img alt="<sub>a cat</sub>"></ph></source>
    <target>die «<g id="1">»Katze«</g>»<ph id="2">&lt;img alt="<sub>eine Katze</sub>"></ph></target></trans-unit>
  <trans-unit id="9"><source>the <x id="1" equiv-text="&lt;b>"/>dog<x id="2" equiv-text="&lt;/b>"/> has
      <ph id="3">&lt;i></ph>milk<ph id="4">&lt;/i></ph></source>
    <target>«<ph id="3">&lt;i></ph>»Milch«<ph id="4">&lt;/i></ph>» hat
      der «<x id="1" equiv-text="&lt;b>"/>»Hund«<x id="2" equiv-text="&lt;/b>"/>»</target></trans-unit>
  <trans-unit id="10"><source>the &lt;b>cat&lt;/b> drinks <x id="1" equiv-text="{{n}}"/> milk</source>
    <target>die «&lt;b>»Katze«&lt;/b>» trinkt «<x id="1" equiv-text="{{n}}"/> »Milch</target></trans-unit>
  <trans-unit id="11"><source>the <g id="1">&lt;cat></g> &amp; dog</source>
    <target>die «<g id="1">»&lt;cat>«</g>» &amp; Hund</target></trans-unit>
  <trans-unit id="13"><source>the <g id="1">cat</g> drinks <ph id="2">%d</ph> MB</source>
    <target>die «<g id="1">»Katze«</g>» trinkt «<ph id="2">»%d«</ph>»MB</target></trans-unit>
  <trans-unit id="14"><source>the <g id="1">cat</g> drinks <ph id="2">%d</ph> MB</source>
    <target>die «<g id="1">»Katze«</g>» trinkt <ph id="2"/>MB</target></trans-unit>
  <trans-unit id="15"><source>the <bx id="1"/>cat<ex id="1"/> sleeps</source>
    <target>die «<bx id="1"/>»Katze<ex id="1"/> schläft</target></trans-unit>
  <trans-unit id="12"><source>cat &amp; dog</source><target><![CDATA[Katze & Hund]]></target></trans-unit>
</body></file></xliff>
"""
XLIFF_2 = """<xliff xmlns="urn:oasis:names:tc:xliff:document:2.0" version="2.0" srcLang="en" trgLang="de"><file id="f">
<unit id="1"><segment><source>the <pc id="1">cat</pc> sleeps.</source>
<target>die «<pc id="1">»Katze«</pc>» schläft.</target></segment><ignorable><source> </source></ignorable>
<segment><source>the <sc id="2"/>dog<ec startRef="2"/> sleeps.<ph id="3"/></source>
<target>der «<sc id="2"/>»Hund«<ec startRef="2"/>» schläft.«<ph id="3"/>»</target></segment></unit></file></xliff>"""
TMX = """<?xml version="1.0"?>\r
<tmx version="1.4"><header srclang="en"/><body>\r
<tu><tuv xml:lang="de"><seg>die «<bpt i="1">{\\b </bpt>»Katze«<ept i="1">}</ept>» schläft.</seg></tuv>\r
<tuv xml:lang="en"><seg>the <bpt i="1">{\\b </bpt>cat<ept i="1">}</ept> sleeps.</seg></tuv></tu>\r
<tu><tuv xml:lang="en"><seg>the &lt;b&gt;dog&lt;/b&gt;</seg></tuv>\r
<tuv xml:lang="de"><seg>der «&lt;b&gt;»Hund«&lt;/b&gt;»</seg></tuv></tu>\r
</body></tmx>\r
"""


@pytest.mark.parametrize("document", [XLIFF_1, XLIFF_2, TMX], ids=["XLIFF 1.2", "XLIFF 2", "TMX"])
def test_a_document_gains_its_tags_and_nothing_else_changes(model, write, tmp_path, document):
    """What stands in guillemets is to be added."""
    with warnings.catch_warnings(action="error"):
        model.write_projection(galign.read(write("in.xml", re.sub("«.*?»", "", document))), tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == re.sub("[«»]", "", document).encode()
    model.write_projection(galign.read(tmp_path / "out"), tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == (tmp_path / "out").read_bytes()


def test_a_long_document_in_utf_16_is_written_as_utf_8(model, write, tmp_path):
    head, units, tail = re.split(r"(?s)(<tu>.*</tu>)", TMX.replace("?>", ' encoding="UTF-16"?>'))
    document = head + (units + f"<!-- {'é' * 2000} -->") * 1100 + tail  # several reads, and two batches
    with warnings.catch_warnings(action="ignore", category=galign.GalignWarning):
        done = model.write_projection(
            galign.read(write("in.tmx", re.sub("«.*?»", "", document).encode("utf-16"))), tmp_path / "out"
        )
    assert (tmp_path / "out").read_bytes() == re.sub("[«»]", "", document).replace("UTF-16", "UTF-8").encode()
    assert done == (2200, 2200, 0, 0)


def test_the_command_writes_its_report_and_spares_its_inputs(model, galign_cli, write, tmp_path):
    model.save(saved := tmp_path / "model")
    source = write("source", "the <b>cat</b> sleeps.\n\nthe <i>=1+1</i> sleeps.\n")
    target = write("target", "die Katze schläft.\n\ndie =1+1 schläft.\n")
    run = galign_cli("project", saved, source, target, "--report", tmp_path / "report")
    assert run.stdout.decode() == "die <b>Katze</b> schläft.\n\ndie <i>=1+1</i> schläft.\n"
    assert b"Projected 2 spans in 3 pairs; 0 doubtful" in run.stderr
    rows = [line.split("\t") for line in (tmp_path / "report").read_text("utf-8").splitlines()]
    assert [row[:4] + row[5:] for row in rows] == [
        ["line", "label", "source", "target", "status"],
        ["1", "b", "cat", "Katze", "placed"],
        ["3", "i", "'=1+1", "'=1+1", "placed"],
    ]
    assert galign_cli("project", saved, source, target, "-o", target).returncode == 1
    assert target.read_text("utf-8").startswith("die Katze")
