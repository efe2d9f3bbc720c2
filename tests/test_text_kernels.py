"""The compiled text steps against their plain twins."""

import itertools
import sys
import unicodedata

import numpy as np
import plain_text
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from galign import files
from galign.corpus.characters import as_array, undecodable_lines
from galign.corpus.folding import fold, fold_words
from galign.corpus.lines import first_lines
from galign.corpus.pieces import MARKS
from galign.corpus.sentences import offsets_of, take_runs
from galign.corpus.spelling import prefixes, shapes, stems, suffixes
from galign.corpus.splitting import Splitting
from galign.corpus.subwords import words
from galign.corpus.wordlists import WordIndex, WordList
from galign.links.alignment import Alignment
from galign.links.block import LinkBlock
from galign.links.formats import format_jsonl, format_naacl, format_scores
from galign.links.giza_writer import format_a3

seeded = settings(derandomize=True, deadline=None, max_examples=400)
LETTERS = [
    *"aZ19_.,:'\"\\ßİıǅΣςᾳ\u0345\u0301\u0307\u0327\u0323éＡ²٣३๓語がか\u3099カーｶﾞ한\u1100\u1161\u11a8\u2e80",
    *"कि़्ொாเกาำ้ກខ្မ္\xad\u200c\u200d\u200b\xa0\u3000\u2028\x85\x00\x08\x1f\r\udcff\udce9\ufffd😀🏽🇩🇪\ufe0f▁",
]
PIECES = [" ", " ", " ", "\t", "@@", "##", "▁", "<0xC3>", "<0xA9>", "<0x0A>", "<0x0g>", "1,0", ".."]
word = st.text(st.sampled_from(LETTERS), min_size=1, max_size=7)
lines = st.lists(st.lists(st.sampled_from(LETTERS + PIECES * 3), max_size=14).map("".join), min_size=1, max_size=4)


def block_of(text):
    return files.encode("".join(line + "\n" for line in text))


@seeded
@given(lines, st.booleans(), st.sampled_from([None, *MARKS]))
def test_tokens_and_their_spans(text, tokenize, join):
    split = plain_text.raw_tokens if tokenize else words
    expected = [plain_text.joined(line, join, split) if join else split(line) for line in text]
    assert Splitting(tokenize, join).tokens(block_of(text)).to_lists() == expected


@pytest.mark.slow
def test_every_three_characters_are_tokenised_as_by_the_pattern():
    text = list(map("".join, itertools.product(LETTERS[::2] + LETTERS[5:8], LETTERS, [*LETTERS[1::3], "1"])))
    assert Splitting(True).tokens(block_of(text)).to_lists() == list(map(plain_text.raw_tokens, text))


@seeded
@given(st.lists(word, max_size=5))
def test_what_is_known_of_a_word(text):
    packed = WordList.of(text)
    assert list(fold_words(packed)) == list(map(fold, text))
    assert shapes(packed).tolist() == list(map(plain_text.shape, text))
    assert list(map(list, zip(*stems(packed, [3, 5]), strict=True))) == list(map(plain_text.stems, text))
    assert (list(prefixes(packed, 2)), list(suffixes(packed, 3))) == ([w[:2] for w in text], [w[-3:] for w in text])


def test_everything_that_decomposes_folds_alike_in_both_forms():
    letters = [c for c in map(chr, range(0x80, sys.maxunicode + 1)) if not unicodedata.is_normalized("NFD", c)]
    text = letters + [unicodedata.normalize("NFD", c) for c in letters] + [c + "\u0323" for c in letters]
    assert list(fold_words(WordList.of(text))) == list(map(fold, text))


@seeded
@given(st.lists(st.sampled_from(b"\n\n\na\x80\x8f\x90\xa0\xbf\xc0\xc2\xe0\xed\xf0\xf4\xf5"), max_size=12).map(bytes))
def test_the_bytes_that_python_cannot_decode_are_found(data):
    rows = data.split(b"\n")
    expected = [n for n, row in enumerate(rows) if row.decode("utf-8", "ignore").encode() != row]
    assert undecodable_lines(data + b"\n", len(rows)).tolist() == expected


def test_lines_are_counted_across_strides():
    rows = [b"x" * n + b"\n" for n in np.random.default_rng(0).integers(0, 4, 9000)]
    for text, most in itertools.product([rows, [b"\n"] * 9000], [0, 1, 1700, 4096, 8999, 9000, 9001]):
        expected = len(text[:most]), sum(map(len, text[:most])), text[:most].count(b"\n")
        assert first_lines(as_array(b"".join(text)), most) == expected


def test_an_index_grows_and_numbers_by_first_appearance():
    rng, index, ids = np.random.default_rng(0), WordIndex(), {}
    assert index.find(WordList.of(["a"])).tolist() == [0]
    for size in (0, 3, 1, 5000, 40):
        text = ["", *map(str, rng.integers(3000, size=size))]
        assert index.add(WordList.of(text)).tolist() == [ids.setdefault(each, len(ids)) for each in text]
    assert list(index.words) == list(ids)
    assert index.find(WordList.of(["absent", text[-1]])).tolist() == [len(ids), ids[text[-1]]]


def test_runs_are_copied_up_to_both_ends():
    rng, values = np.random.default_rng(0), np.arange(100, dtype=np.int32)
    lengths = rng.integers(0, 40, 50)
    starts = np.where(rng.random(50) < 0.3, 100 - lengths, rng.integers(0, 60, 50))
    expected = [k for start, length in zip(starts, lengths, strict=True) for k in range(start, start + length)]
    assert take_runs(values, starts, offsets_of(lengths)).tolist() == expected


@seeded
@given(lines, st.randoms(use_true_random=True))
def test_each_format(text, random):
    source, target = (Splitting().tokens(block_of(side)) for side in (text, [line + " x" * 120 for line in text[::-1]]))
    alignments, weights = [], [1, 0.5, 0.00005, 0.00012, 0.03125, 0.99996, *(random.random() for _ in range(6))]
    for e, f in zip(source.to_lists(), target.to_lists(), strict=True):
        cells = list(itertools.product(range(len(e.texts)), range(len(f.texts))))
        links = sorted(random.sample(cells, min(len(cells), random.randrange(9))))
        probabilities = np.float32(random.choices(weights, k=len(links))).tolist()
        alignments.append(Alignment(links, probabilities, e.texts, f.texts, e.spans, f.spans))
    block = LinkBlock.from_lists(each.links for each in alignments)
    block = block._replace(probability=np.float32([p for each in alignments for p in each.probabilities]))

    def plainly(format, *more):
        return files.encode("".join(format(n, each, *more) for n, each in enumerate(alignments, 99)))

    assert format_naacl(block, 99) == plainly(plain_text.naacl)
    assert format_jsonl(block, source, target) == plainly(plain_text.jsonl)
    for reverse in (False, True):
        assert format_a3(block, 99, source, target, reverse) == plainly(plain_text.a3, reverse)
    assert source.spaced(unbroken=True) == plainly(lambda _, each: plain_text.token_line(each.source))
    assert format_scores(block.probability).decode() == "".join(map("{:.6f}\n".format, block.probability.tolist()))
