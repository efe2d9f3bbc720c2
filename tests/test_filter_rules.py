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
        ("<b>" + "1" * 5000 + "</b>", "<b>2</b>"),
    ],
    ids=range(8),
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
        ("add <key> <file>", "add <Datei>"),
    ],
)
def test_lost_markup_is_found(source, target):
    assert markup_differs(source, target)
    assert markup_differs(target, source)
