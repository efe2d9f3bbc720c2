"""With --tokenize, the aligner sees the text that a reader sees."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from problems import toy_corpus

import galign
from galign import files
from galign.corpus.splitting import Splitting


def tokens(*lines, join=None, markup=True):
    return Splitting(True, join, markup=markup).tokens(files.encode("".join(f"{line}\n" for line in lines))).to_lists()


@pytest.mark.parametrize(
    "line, expected",
    [
        ('a <span class="hot">red</span> door', "a red door"),
        ("<b>un</b>done, one<br/>two <!-- not > this -->", "undone , one two"),
        ("R&amp;D; &lt;b&gt; caf&#233; a&nbsp;b &nope;", "R & D ; < b > café a b & nope ;"),
        ("%s: %1$-5.2f, %(n)d%% %1.", "%s : %1$-5.2f , %(n)d %% %1 ."),
        ("{0}, {name:>8}, {{ user }}, ${HOME}/$USER", "{0} , {name:>8} , {{user}} , ${HOME} / $USER"),
        ("See https://x.org/a_(b)?c=1&d=2. Or (www.x.org).", "See https://x.org/a_(b)?c=1&d=2 . Or ( www.x.org ) ."),
        ("%s個の<b>ファイル</b>", "%s 個 の ファイル"),
        ("if a < b or c > d, <your name>", "if a < b or c > d , < your name >"),
        ("<https://x.org> &lt;https://x.org/a&amp;b&gt;", "< https://x.org > < https://x.org/a&amp;b >"),
        ("<größe>a</größe> <b hot>c</b> <größe> <!-- <b> -->", "a c < größe >"),
        ("50%ig, 20% off, $5", "50 % ig , 20 % off , $ 5"),
    ],
)
def test_tokens(line, expected):
    assert tokens(line)[0].texts == expected.split()


def test_spans_count_the_line_as_it_was_given():
    line = "é <b>un</b>do &amp; <i>%s</i>"
    assert [line[a:b] for a, b in tokens("<p>first</p>", line)[1].spans] == ["é", "un</b>do", "&amp;", "%s"]


def test_pieces_are_joined_before_markup_is_found():
    [found] = tokens("▁< b > red </ b > ▁% s", join="sentencepiece")
    assert found.texts == ["red", "%s"] and found.spans == [(7, 10), (18, 22)]


PARTS = ["a", "é", " ", "<b>", "</b>", "<br>", "&amp;", "&#10;", "&#9;", "%s", "{ x }", "www.a.b", *"<>%&{}語\udcff"]


@given(st.lists(st.lists(st.sampled_from(PARTS), max_size=8).map("".join), min_size=1, max_size=4))
def test_a_line_does_not_depend_on_its_block(lines):
    assert tokens(*lines) == [tokens(line)[0] for line in lines]
    for line, found in zip(lines, tokens(*lines), strict=True):
        assert all(0 <= start < end <= len(line) for start, end in found.spans)
        assert not any(" " in text or not text for text in found.texts)


def test_tags_change_neither_training_nor_scores(tmp_path):
    plain = toy_corpus()[0]
    marked = [(f'<span class="hot">{source}</span>', f"<b>{target}</b>") for source, target in plain]
    galign.fit(marked, tokenize=True).save(tmp_path / "model")
    assert list(galign.load(tmp_path / "model").score(marked)) == list(galign.fit(plain, tokenize=True).score(plain))
