"""The checks of `galign filter` that need no model."""

import pytest

from galign.filtering.markup import markup_differs
from galign.filtering.numbers import numbers_differ


@pytest.mark.parametrize(
    "source, target",
    [
        ("1,000.5 tons", "1.000,5 Tonnen"),
        ("$ 650,543", "650 543 $"),
        ("on 12/31/1999", "am 31.12.1999"),
        ("3 of 12", "١٢ من ٣"),
        ("page 12", "１２ページ"),
        ("2.5 million", "250万"),
        ("at 3 pm", "um 15:00 Uhr"),
        ("in 2002 - 03", "en 2002 - 2003"),
        ("two of 5", "2 von 5"),
        ("5 men", "fünf Männer"),
        ('<g id="1">4</g>', '<g id="2">4</g>'),
        ("%s of %s in 7", "%2$s %1$s 7"),
        ("1.50", "1,5"),
        ("$10.00 or .5", "10 $ oder 0,5"),
        ("5 thousand", "5000"),
        ("5,000", "5 mille"),
        ("5 тыс. книг", "5000 books"),
        ("2 billion", "2000 Millionen"),
        ("2.5 million", "2 500 000"),
        ("30,000", "3만"),
        ("at 3.30 pm", "um 15.30 Uhr"),
        ("at 9:05", "um 9.05 Uhr"),
        ("at 0930", "um 9:30"),
        ("am 24.12.", "on 12/24"),
        ("am 24.12.", "12.24"),
        ("5 -10 or 0,1", "5 bis 10 und 0 oder 1"),
        ("july 13 , 791", "791 年 7 月 13 日"),
        ("in february 1883", "明治16年2月"),
        ("is -1", "は-1です"),
        ("is -1.5", "ist − 1,5"),
    ],
)
def test_a_number_may_be_written_in_another_way(source, target):
    assert not numbers_differ(source, target)
    assert not numbers_differ(target, source)


@pytest.mark.parametrize(
    "source, target",
    [
        ("3 men", "15 Männer"),
        ("10 men", "100 Männer"),
        ("OData 2.0 and 4.0", "OData 2.4 und 4.0"),
        ("at 6:00", "um 6:10"),
        ("1 and 2", "1 und 1"),
        ("page 12", "１３ページ"),
        ("utf8", "utf9"),
        ("1.5 MB", "15 MB"),
        ("0.5", "5"),
        ("5 files", "5000 filer"),
        ("0.05", "0,5"),
        ("10.00", "1000"),
        ("1.5", "5.1"),
        ("-5", "5"),
        ("in 1884", "1883年（明治16年）"),
        ("10 million", "100 Millionen"),
        ("<b>" + "1" * 5000 + "</b>", "<b>2</b>"),
    ],
    ids=lambda text: text[:20],
)
def test_a_changed_number_is_found(source, target):
    assert numbers_differ(source, target)
    assert numbers_differ(target, source)


@pytest.mark.parametrize(
    "source, target",
    [
        ("%s has %d", "%2$d hat %1$-10s"),
        ("{name} and {0}", "{0} und {name}, {name}"),
        ("%(n)s and {{ user }}", "{{user}} und %(n)s"),
        ('<a href="en">x</a> <b>y</b>', '<b>y</b> <a href="de">x</a>'),
        ("add <key> <file>", "add <Schlüssel> <Datei>"),
        ("5% complete", "%5 tamamlandı"),
        ("%1 is 5 percent", "%1, %5"),
        ("&lt;b&gt;x&lt;/b&gt; &lt;file&gt;", "&lt;Datei&gt; &#60;b&#62;x&#60;/b&#62;"),
        ('<x id="1"/> a <x id="2"/>', "<x id='2'/> a <x ctype='b' id='1'/>"),
        ("x</b> <b>y", "u</b> <b>v"),
        ("50% sure, 5%% &amp; more", "50%ig sicher, 5 Prozent und mehr"),
    ],
)
def test_markup_may_move(source, target):
    assert not markup_differs(source, target)
    assert not markup_differs(target, source)


@pytest.mark.parametrize(
    "source, target",
    [
        ("%s and %s", "%s und"),
        ("%s and %s", "%1$s und %7$s"),
        ("%d files", "%s Dateien"),
        ("{} and {}", "{} und"),
        ("{name}", "{Name}"),
        ("<b>x</b>", "<b>x"),
        ("<b>x</b>", "<i>x</i>"),
        ("x<br/>y", "x y"),
        ("%1 of 1", "von 1"),
        ("&lt;b&gt;x&lt;/b&gt;", "x"),
        ("<b>x</b>", "</b>x<b>"),
        ('<x id="1"/> a <x id="2"/>', '<x id="1"/> a <x id="1"/>'),
        ("add <key> <file>", "add <Datei>"),
    ],
)
def test_lost_markup_is_found(source, target):
    assert markup_differs(source, target)
    assert markup_differs(target, source)
