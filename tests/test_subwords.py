import io
import itertools
import json
import unicodedata

import numpy as np
import pytest
import sentencepiece
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import DEMO, toy_corpus

import galign
from galign import files
from galign.corpus.pieces import MARKS
from galign.corpus.splitting import Splitting
from galign.corpus.subwords import load_sentencepiece, subwords, words
from galign.errors import InputError, OptionError
from galign.links.block import LinkBlock
from galign.links.gold import read_gold
from galign.links.spans import Spans, project

TEXT = toy_corpus()[0]
SPACED = [(f"{s} .", f"{t} !") for s, t in TEXT]
RAW = [(f"{s}.", f"{t}!") for s, t in TEXT]
AWKWARD = ["the", "a", " ", "  ", *"\tﬁ㍿\xa0\u0301語▁\u200b\x01\udcff\ufffd😀.\u2028\u0600", "@@", "##", "<0x0A>"]
lines = st.lists(st.sampled_from(AWKWARD), max_size=10).map("".join)


@pytest.fixture(scope="module", params=[False, True], ids=["unknowns", "byte-fallback"])
def processor(request):
    model = io.BytesIO()
    sentencepiece.SentencePieceTrainer.train(
        input=DEMO[0],
        model_writer=model,
        vocab_size=50 + 256 * request.param,
        byte_fallback=request.param,
        minloglevel=2,
    )
    return sentencepiece.SentencePieceProcessor(model_proto=model.getvalue())


@pytest.fixture(scope="module")
def model():
    return galign.fit(RAW, tokenize=True, device="cpu")


def in_order(spans, line):
    rising = all(a[0] <= b[0] and a[1] <= b[1] for a, b in itertools.pairwise(spans))
    return rising and all(0 <= start < end <= len(line) for start, end in spans)


def links(alignments):
    return [alignment.links for alignment in alignments]


def tokens(line, tokenize=False, join=None):
    return Splitting(tokenize, join).tokens(files.encode(line + "\n")).to_lists()[0]


def halved(line):
    return " ".join(f"{word[:1]}@@ {word[1:]}" for word in line.split())


@settings(deadline=None)
@given(line=lines)
def test_pieces_are_sentencepieces_own_and_their_spans_rise(processor, line):
    texts, spans = subwords(processor, line)
    assert processor.piece_to_id(texts) == processor.encode(files.encode(line))
    assert in_order(spans, line)


@pytest.mark.parametrize(
    "word", ["ﬁ", "aﬁ", "㍿", "e\u0301", "日本", "a\xa0b", "\u200b", "▁", "\x01", "\udcff", "´", "ﷺ"]
)
def test_each_piece_overlaps_only_its_own_word(processor, word):
    line = f"the {word}  zoo"
    owners = [
        [k for k, (a, b) in enumerate(words(line).spans) if a < end and start < b]
        for start, end in subwords(processor, line).spans
    ]
    assert owners == [[k] for k, word in enumerate(words(line).texts) for _ in processor.encode(files.encode(word))]


def test_projection_matches_its_definition():
    rng = np.random.default_rng(0)

    def spans():
        cuts = np.sort(rng.choice(20, rng.integers(2, 8), replace=False)).tolist()
        return [(a, b) for a, b in itertools.pairwise(cuts) for _ in range(rng.integers(1, 3))]

    old, new = ([[spans() for _ in range(30)] for _ in range(2)] for _ in range(2))
    before = [
        [(rng.integers(len(e)), rng.integers(len(f))) for _ in range(n % 4)]
        for n, (e, f) in enumerate(zip(*old, strict=True))
    ]

    def over(side, n, k):
        return [m for m, (a, b) in enumerate(new[side][n]) if a < old[side][n][k][1] and old[side][n][k][0] < b]

    expected = [
        sorted({(a, b) for i, j in line for a in over(0, n, i) for b in over(1, n, j)}) for n, line in enumerate(before)
    ]
    found = project(LinkBlock.from_lists(before), *(tuple(map(Spans.from_lists, sides)) for sides in (old, new)))
    assert found.to_lists() == expected


@pytest.mark.parametrize("form", ["NFC", "NFD"])
@pytest.mark.parametrize(
    "line, expected",
    [
        ("«Café», l'été: 1,000.5...", "« Café » , l ' été : 1,000.5 ..."),
        ("नमस्ते, दुनिया। 한국어.", "नमस्ते , दुनिया । 한국어 ."),
        ("我用GPU。データが", "我 用 GPU 。 データ が"),
        ("ไม่มีน้ำ ខ្មែរ", "ไม่ มี น้ำ ខ្មែ រ"),
        ("می\u200cروم\u200f a\xa0b\u3000c", "می\u200cروم a b c"),
        ("hi👩🏽\u200d💻🇩🇪 caf\udce9!", "hi 👩🏽\u200d💻 🇩🇪 caf\udce9 !"),
    ],
)
def test_raw_tokens(line, expected, form):
    line = unicodedata.normalize(form, line)
    texts, spans = tokens(line, tokenize=True)
    assert texts == unicodedata.normalize(form, expected).split(" ") == [line[a:b] for a, b in spans]


@settings(deadline=None)
@given(line=lines, tokenize=st.booleans(), join=st.sampled_from([None, *MARKS]))
def test_the_model_reads_the_tokens_that_have_spans(line, tokenize, join):
    (texts, spans), [spaced] = tokens(line, tokenize, join), Splitting(tokenize, join).spaced([line])
    assert words(spaced).texts == texts
    assert in_order(spans, line)


@pytest.mark.parametrize(
    "scheme, parts, expected",
    [
        ("bpe", ["rain@@ bow", "@@", "cat@@"], ["rainbow", "@@", "cat"]),
        ("wordpiece", ["##rain ##bow", "##", "cat"], ["rainbow", "##", "cat"]),
        ("sentencepiece", ["▁rain bow", "▁ <0xC3> <0xA9> t", "▁cat"], ["rainbow", "ét", "cat"]),
        ("sentencepiece", ["plain", "words"], ["plain", "words"]),
    ],
)
def test_pieces_join(scheme, parts, expected):
    line = " ".join(parts)
    texts, spans = tokens(line, join=scheme)
    assert texts == expected and [line[a:b] for a, b in spans] == parts


def test_a_saved_model_tokenizes(model, tmp_path):
    model.save(tmp_path / "model")
    loaded, plain = galign.load(tmp_path / "model", device="cpu"), galign.fit(SPACED, device="cpu")
    expected = list(plain.align(SPACED))
    assert links(loaded.align(RAW, write_tokens=True)) == links(expected)
    assert list(loaded.score(RAW)) == list(plain.score(SPACED))
    for found, own in zip(loaded.align(RAW), expected, strict=True):
        I, J = len(found.source), len(found.target)
        assert found.links == sorted({(min(i, I - 1), min(j, J - 1)) for i, j in own.links})


def test_segmented_text_both_ways(monkeypatch):
    monkeypatch.setattr("galign.corpus.formats.parts.PAIRS_PER_BLOCK", 70)
    monkeypatch.setattr("galign.pipeline.indexing._LINES", 32)
    pieces = [(halved(s), t) for s, t in TEXT]
    options = {"model": "ibm1", "readout": "chain", "iterations": 6, "device": "cpu"}
    plain, joining, piecewise = (
        galign.fit(text, join=join, **options) for text, join in [(TEXT, None), (pieces, "bpe"), (pieces, None)]
    )
    doubled = [sorted((2 * i + k, j) for i, j in line for k in (0, 1)) for line in links(plain.chain_alignments())]
    assert links(joining.chain_alignments()) == doubled
    assert links(plain.align(pieces, join="bpe")) == links(joining.align(pieces))
    merged = [sorted({(i // 2, j) for i, j in line}) for line in links(piecewise.align(pieces))]
    assert links(piecewise.align(pieces, word_links="bpe")) == merged


def test_links_index_a_hugging_face_tokenizer(model):
    tokenizers, transformers = pytest.importorskip("tokenizers"), pytest.importorskip("transformers")
    letters = sorted({c for s, _ in RAW for c in s})
    vocabulary = {piece: k for k, piece in enumerate(["[UNK]", *letters, *(f"##{c}" for c in letters)])}
    tokenizer = tokenizers.Tokenizer(tokenizers.models.WordPiece(vocabulary, unk_token="[UNK]"))
    tokenizer.pre_tokenizer = tokenizers.pre_tokenizers.Whitespace()
    [own] = model.align(SPACED[:1])
    owner = [k for k, word in enumerate(own.source) for _ in word]
    for kind in (tokenizer, transformers.PreTrainedTokenizerFast(tokenizer_object=tokenizer)):
        [found] = model.align(SPACED[:1], source_spm=kind)
        assert found.links == [(p, j) for p, k in enumerate(owner) for i, j in own.links if i == k]


def test_mistakes_are_explained(model):
    with pytest.raises(OptionError, match="no character offsets"):
        model.align(RAW, source_spm=3)
    with pytest.raises(OptionError, match="Choose from sentencepiece"):
        model.align(RAW, word_links="@@")
    with pytest.raises(InputError, match="not a SentencePiece model"):
        load_sentencepiece(DEMO[0])
    with pytest.warns(galign.GalignWarning, match="no piece is marked with ##"):
        galign.fit(TEXT[:9], join="wordpiece", device="cpu")
    with pytest.warns(galign.GalignWarning, match="source text has few spaces"):
        list(model.align([("我们喜欢这本书", "we like this book")]))


def test_the_command_line_writes_each_format(model, galign_cli, write, tmp_path):
    pairs = [*RAW[:3], ("", "skipped"), ("caf\udce9 a\u2028b\x85c", '"x"\\'), RAW[3]]
    source, target = (write(f"side{k}", files.encode("".join(f"{pair[k]}\n" for pair in pairs))) for k in (0, 1))
    model.save(tmp_path / "model")
    with pytest.warns(galign.GalignWarning):
        expected, own = list(model.align(pairs)), list(model.align(pairs, write_tokens=True))
    align = ["align", tmp_path / "model", source, target, "--device", "cpu"]

    records = list(map(json.loads, galign_cli(*align, "--format", "jsonl").stdout.decode().splitlines()))
    assert [list(map(tuple, record["links"])) for record in records] == links(expected)
    assert records[4]["source"] == ["caf\ufffd", "a\u2028b\x85c"] and records[4]["source_spans"] == [[0, 4], [5, 10]]

    galign_cli(*align, "--format", "naacl", "-o", tmp_path / "naacl", "--write-tokens", tmp_path / "e", tmp_path / "f")
    assert read_gold(tmp_path / "naacl").sure == {(n, *link) for n, line in enumerate(links(own)) for link in line}
    assert [line.split() for line in files.read_lines(tmp_path / "e")] == [alignment.source for alignment in own]

    assert b"named twice" in galign_cli(*align, "--write-tokens", source, tmp_path / "f").stderr


def test_pieces_of_unspaced_text_need_tokenize(processor, model, recwarn):
    pairs = [("thecatsleepsinthegarden", "x")]
    list(model.align(pairs, source_spm=processor))
    assert not [each for each in recwarn if "--tokenize" in str(each.message)]
    with pytest.warns(galign.GalignWarning, match="source text has far more pieces.*--tokenize"):
        list(galign.fit(TEXT, device="cpu").align(pairs, source_spm=processor))


def test_pieces_are_not_segmented_again(processor, model):
    pairs = [(halved(s), t) for s, t in RAW]
    with pytest.raises(OptionError, match=r"line 1 has @@.*Drop --source-spm"):
        list(model.align(pairs, join="bpe", source_spm=processor))
    assert any(links(model.align(pairs, join="bpe", target_spm=processor)))


def test_word_links_need_their_mark(model, recwarn):
    list(model.align([*RAW, ("a@@ b", "c")], word_links="bpe"))
    assert not [each for each in recwarn if "--word-links" in str(each.message)]
    with pytest.warns(galign.GalignWarning, match="marked with @@.*--word-links"):
        list(model.align(RAW, word_links="bpe"))


@pytest.mark.parametrize("line", ["the cat", "caf\udce9"])
def test_a_processors_bos_and_eos_are_left_out(processor, line):
    proto = processor.serialized_model_proto()
    adding = sentencepiece.SentencePieceProcessor(model_proto=proto, add_bos=True, add_eos=True)
    assert subwords(adding, line) == subwords(processor, line)


def test_a_bare_tokenizer_neither_pads_nor_cuts():
    tokenizers = pytest.importorskip("tokenizers")
    tokenizer = tokenizers.Tokenizer(tokenizers.models.WordLevel({"[PAD]": 0, "a": 1}, unk_token="[PAD]"))
    tokenizer.pre_tokenizer = tokenizers.pre_tokenizers.Whitespace()
    tokenizer.enable_padding(length=5, direction="left")
    assert subwords(tokenizer, "a a") == words("a a") and tokenizer.padding
    tokenizer.enable_truncation(1)
    with pytest.raises(OptionError, match="no_truncation"):
        subwords(tokenizer, "a a")
