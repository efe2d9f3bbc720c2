"""Documents as people have them: paragraphs, wrapped lines, `<p>` marks, and no line break at all."""

import itertools
import random
import textwrap
import warnings

import pytest
from test_sentences import lines_of, run, translated

import galign
from galign.errors import GalignWarning, InputError, OptionError, OutputError
from galign.sentences import splitter, training
from galign.sentences.paragraphs import LONGEST_SENTENCE, holds_paragraphs, split_sentences


def grouped(sentences, size):
    return [" ".join(sentences[start : start + size]) for start in range(0, len(sentences), size)]


def prose(count):
    return [[f"{line.capitalize()}." for line in side] for side in translated(count)]


def pairs_of(beads):
    return [pair for bead in beads for pair in bead.pairs]


@pytest.mark.parametrize(
    "language, sentences",
    [
        (None, ["Dr. Smith paid 3.50 dollars.", "Did he?", "It's John's."]),
        ("DE-ch", ["Er kam am 3. Mai.", "Sie blieb."]),
        ("x-source", ['He said: "Go home.', 'It is late."', '"Stop it!" she cried.', "He left."]),
        ("fr", ["Il dit : « Pars.", "Il est tard. »", "Elle resta."]),
        ("de", ["der arzt kam .", "wer kam ?", "niemand . . . oder doch ."]),
        (None, ["1. The first part.", "The second. 12"]),
        (None, ["Caf\udce9 is shut.", "We left."]),
        ("hi", ["यह घर है।", "वह पेड़ है।"]),
    ],
)
def test_sentences_of_a_paragraph(language, sentences):
    assert splitter.sentences_of(" ".join(sentences), language) == sentences


def test_a_huge_paragraph_is_split_in_windows(monkeypatch):
    sizes, segment = [], splitter.sentencex.segment
    monkeypatch.setattr(splitter.sentencex, "segment", lambda *args: sizes.append(len(args[1])) or segment(*args))
    sentences = ["他说：“再哭！", "我就走。”", "“好。”", "她" * 5000 + "哭了？"] + ["北风如刀。"] * 3000
    assert splitter.sentences_of("".join(sentences)) == sentences
    assert max(sizes) <= 2000 and sum(sizes) < 2 * len("".join(sentences))


@pytest.mark.filterwarnings("ignore::galign.GalignWarning")
@pytest.mark.parametrize("seed", range(40))
def test_any_text_is_aligned_and_nothing_is_lost(seed):
    draw = random.Random(seed)
    signs = [*"aB .!?\"'»«()。北1\n\t\x00\u200b\u0301\udcff", "<p>", ". ", " . ", "\n<p>\n", "\n\n"]
    sides = ["".join(draw.choices(signs, k=draw.choice([1, 3, 30, 400]))).split("\n") for _ in range(2)]
    beads = galign.align_sentences(*sides, paragraphs=True, split=2)
    for k, side in enumerate(sides):
        lines = split_sentences(side)
        assert "".join("".join(lines).split()).replace("<p>", "") == "".join("".join(side).split()).replace("<p>", "")
        assert [number for bead in beads for number in bead[k]] == list(range(len(lines)))
    assert all(0 <= bead.confidence <= 1 for bead in beads)


@pytest.mark.filterwarnings("ignore::galign.GalignWarning")
def test_a_side_may_have_no_token():
    assert len(galign.align_sentences(["\u200b", "\u200e"], ["Anna"], split=1)) in (1, 2, 3)


def test_paragraphs_are_noticed_and_split(write, tmp_path):
    source, target = ([f"{line} ." for line in side] for side in translated(60))
    paths = write("en", "\n".join(source)), write("de", "\n".join(grouped(target, 5)))
    rows = run("sentences", *paths, "--format", "tsv").splitlines()
    assert rows == [f"{e}\t{f}" for e, f in zip(source, target, strict=True)]
    assert len(run("sentences", *paths, "--format", "tsv", "--no-paragraphs").splitlines()) == 12

    with pytest.warns(GalignWarning, match="de: the text is in paragraphs.*--write-sentences"):
        assert run("sentences", *paths).startswith("[0, 1, 2, 3, 4]:[0]\n")
    one_to_one = "".join(f"[{k}]:[{k}]\n" for k in range(60))
    assert run("sentences", *paths, "--paragraphs") == one_to_one
    assert run("sentences", *paths, "--write-sentences", tmp_path / "e", tmp_path / "f") == one_to_one
    assert [(tmp_path / name).read_text().splitlines() for name in "ef"] == [source, target]
    with pytest.raises(OutputError, match="named twice"):
        run("sentences", *paths, "--write-sentences", *paths)


def test_sentences_of_folders_are_written_to_folders(write, tmp_path):
    for side, sentences in zip(("de", "fr"), prose(6), strict=True):
        (tmp_path / side).mkdir()
        write(f"{side}/a", " ".join(sentences))
    de, fr, out, e, f = (tmp_path / name for name in ("de", "fr", "out", "e", "f"))
    run("sentences", de, fr, "-o", out, "--write-sentences", e, f)
    assert [(folder / "a").read_text().splitlines() for folder in (e, f)] == prose(6)


def test_python_takes_paragraphs_and_wrapped_lines():
    source, target = prose(60)
    wrapped = [line for paragraph in grouped(source, 6) for line in [*textwrap.wrap(paragraph, 72), ""]]
    with pytest.warns(GalignWarning, match="split_sentences"):
        beads = galign.align_sentences(wrapped, grouped(target, 4))
    assert [line for bead in beads for line in bead.source] == list(range(len(wrapped)))
    beads = galign.align_sentences(wrapped, grouped(target, 4), paragraphs=True)
    assert pairs_of(beads) == list(zip(source, target, strict=True))
    lines = galign.split_sentences(wrapped)
    assert [lines[bead.source[0]] for bead in beads if bead.pairs] == source
    for languages in "de", ("de", "deu"):
        with pytest.raises(OptionError, match="two different codes"):
            galign.align_sentences(source, target, languages=languages)


def test_one_sentence_a_line_is_left_alone():
    source, target = prose(40)
    source[3:5] = [" ".join(source[3:5])]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert ((3,), (3, 4)) in lines_of(galign.align_sentences(source, target))
    assert not holds_paragraphs(["the baker buys bread"] * 40, None)  # even, and unpunctuated, but not wrapped


@pytest.mark.filterwarnings("ignore::galign.GalignWarning")
def test_breaks_after_every_sentence_say_nothing():
    source, target = prose(12)
    del target[5]
    split, whole = (galign.align_sentences(source, target, paragraphs=choice) for choice in (True, False))
    assert lines_of(split) == lines_of(whole)
    assert [bead.confidence for bead in split] == pytest.approx([bead.confidence for bead in whole])


def test_marks_are_boundaries_even_in_unequal_numbers():
    words = [("baker", "sailor"), ("buys", "sees", "sells"), ("bread", "fish", "milk")]
    others = [("Bäcker", "Seemann"), ("kauft", "sieht", "verkauft"), ("Brot", "Fisch", "Milch")]
    source, target = ([" ".join(line) + " ." for line in itertools.product(*side)] for side in (words, others))
    marked = [["<p>", *source[:6], "<p>", *source[6:12], "<p>", *source[12:], "<p>"], ["<p>", "<p>", *target]]
    for place in (14, 11, 8):
        marked[1].insert(place, " <P> ")
    beads = galign.align_sentences(*marked)
    assert pairs_of(beads) == list(zip(source, target, strict=True))
    assert sum(not bead.pairs for bead in beads) == 9


def test_no_bead_reaches_across_a_mark():
    target = ["Anna 12 Oslo Paris 1999 Rom"]
    assert pairs_of(galign.align_sentences(["Anna 12 Oslo", "", "Paris 1999 Rom"], target)) == [(target[0],) * 2]
    beads = galign.align_sentences(["Anna 12 Oslo", "<p>", "Paris 1999 Rom"], target)
    assert [bead.source for bead in beads if bead.source] == [(0,), (1,), (2,)]


@pytest.mark.filterwarnings("ignore::galign.GalignWarning")
@pytest.mark.parametrize("place", [2, 3])
def test_marks_tell_which_paragraph_lost_a_sentence(place):
    source, target = ["aaa"] * 3 + ["<p>"] + ["aaa"] * 5, ["bbb"] * place + ["<p>"] + ["bbb"] * (7 - place)
    paired = [bead for bead in galign.align_sentences(source, target) if bead.pairs]
    assert len(paired) == 7 and all((bead.source[0] < 3) == (bead.target[0] < place) for bead in paired)


def test_a_sentence_beside_a_mark_can_be_untranslated():
    source, target = prose(100)
    marked = [[line for k, text in enumerate(side) for line in ["<p>"] * (k % 5 == 0) + [text]] for side in prose(100)]
    lost = [target[k] for k in (14, 30, 59, 75)]
    beads = galign.align_sentences(marked[0], [line for line in marked[1] if line not in lost])
    assert pairs_of(beads) == [pair for pair in zip(source, target, strict=True) if pair[1] not in lost]


@pytest.mark.parametrize("count, size", [(100, 4), (115, 5)])
def test_whole_paragraphs_can_face_sentences(count, size):
    source, target = prose(count)
    expected = list(zip(grouped(source, size), grouped(target, size), strict=True))
    assert pairs_of(galign.align_sentences(source, grouped(target, size), paragraphs=False)) == expected
    swapped = galign.align_sentences(grouped(target, size), source, paragraphs=False)
    assert [pair[::-1] for pair in pairs_of(swapped)] == expected


def test_a_document_without_line_breaks(write, monkeypatch):
    source, target = prose(400)
    assert pairs_of(galign.align_sentences([" ".join(source)], target, paragraphs=True)) == list(
        zip(source, target, strict=True)
    )
    with pytest.warns(GalignWarning, match="source has 1 sentence and the target 50"):
        galign.align_sentences([" ".join(translated(50)[0])], target[:50])

    monkeypatch.setattr(training.Collection, "__init__", lambda *_: pytest.fail("aligned first"))
    lines = write("fr", "\n".join(target))
    with pytest.raises(InputError, match=f"de, line 2: .* limit of {LONGEST_SENTENCE:,}.*--paragraphs"):
        run("sentences", write("de", "\n" + " ".join(source)), lines)
    with pytest.raises(InputError, match=r"de, line 1: .* of its own\.$"):
        run("sentences", write("de", " ".join(translated(400)[0])), lines, "--paragraphs")


@pytest.mark.parametrize(
    "sentences, joint",
    [
        (['他说："你好。"', "她笑了。", '"真的吗？"', "他问。"], ""),
        (["គាត់មក។", "គាត់ទៅ។"], " "),
        (["ཁོ་སླེབས།", "མོ་ཕྱིན།"], " "),
    ],
)
def test_scripts_without_spaces(sentences, joint):
    assert split_sentences([joint.join(sentences)]) == sentences


@pytest.mark.parametrize("form", ["<p>{}</p>", '<P id="1">\n{}\n</P>'])
def test_html_paragraph_tags_are_no_text(form):
    source, target = prose(30)
    sides = (
        [line for paragraph in grouped(side, 5) for line in form.format(paragraph).split("\n")]
        for side in (source, target)
    )
    assert pairs_of(galign.align_sentences(*sides, paragraphs=True)) == list(zip(source, target, strict=True))


def test_wide_margins_and_a_few_paragraphs_among_sentences_are_noticed():
    source, _ = prose(200)
    assert holds_paragraphs(grouped(source[:48], 6) + source[48:], None)
    assert split_sentences(textwrap.wrap(" ".join(source), 160)) == source
