import codecs
import io
import re
import unicodedata
import warnings

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from xopen import xopen

import galign
from galign import files
from galign.corpus.bitext import as_bitext
from galign.corpus.encode import encode_blocks
from galign.corpus.folding import fold
from galign.corpus.spelling import signatures, stems
from galign.corpus.tokens import tokenize
from galign.errors import GalignWarning, InputError, OutputError
from galign.outputs import Output, open_output

seeded = settings(derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
token = st.text("aB|é語\u2028\u0085\x0c\xa0\u3000😀", min_size=1, max_size=5).filter(lambda word: word != "|||")
corpora = st.lists(st.tuples(*[st.lists(token, max_size=5)] * 2), min_size=1, max_size=12)


def tokens_of(bitext):
    lines = []
    with warnings.catch_warnings(action="ignore"):
        for block in encode_blocks(bitext, 100, False, 1):
            sides = [
                [[words[w] for w in side.words[a:b]] for a, b in zip(side.offsets, side.offsets[1:], strict=False)]
                for side, words in zip(block.pairs, block.words, strict=True)
            ]
            lines += zip(*sides, strict=True)
    return lines


@seeded
@given(
    corpus=corpora,
    separator=st.sampled_from([None, " ||| ", "\t"]),
    space=st.sampled_from([" ", "   "]),
    newline=st.sampled_from(["\n", "\r\n"]),
    last_newline=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    form=st.sampled_from(["NFC", "NFD"]),
    suffix=st.sampled_from(["txt", "gz", "bz2", "xz", "zst"]),
    read_bytes=st.sampled_from([5, 16, 1 << 22]),
)
def test_every_way_of_saving_gives_the_same_tokens(
    tmp_path, monkeypatch, corpus, separator, space, newline, last_newline, encoding, form, suffix, read_bytes
):
    monkeypatch.setattr(files, "READ_BYTES", read_bytes)
    sides = [[space.join(pair[k]) for pair in corpus] for k in (0, 1)]
    paths = []
    for lines in [list(map(separator.join, zip(*sides, strict=True)))] if separator else sides:
        paths.append(tmp_path / f"{len(paths)}.{suffix}")
        text = newline.join(lines) + (newline if last_newline or not lines[-1] else "")
        with xopen(paths[-1], "wb", threads=0) as stream:
            stream.write(unicodedata.normalize(form, text).encode(encoding))
    assert tokens_of(galign.read(*paths)) == [tuple([w.lower() for w in side] for side in pair) for pair in corpus]


@seeded
@given(st.binary(max_size=300))
def test_any_bytes_split_as_a_regular_expression_does(data):
    sentences, words = tokenize(data + b"\n", data.count(b"\n") + 1)
    assert [words[w] for w in sentences.words] == [fold(files.decode(t)) for t in re.findall(rb"[^ \t\n]+", data)]
    assert sentences.lengths.tolist() == [len(re.findall(rb"[^ \t]+", line)) for line in data.split(b"\n")]


def test_a_block_with_more_types_than_the_first_table_holds():
    sentences, words = tokenize(" ".join(map(str, range(100_000))).encode() + b" 7\n", 1)
    assert list(words) == list(map(str, range(100_000)))
    assert sentences.words[-1] == 7


def test_token_lists_keep_their_indices():
    assert tokens_of(as_bitext([(["New York", "", "a\nb"], "x\ty\n")])) == [
        (["new\xa0york", "\xa0", "a\xa0b"], ["x", "y"])
    ]


@pytest.mark.parametrize("pairs", [["ab"], [("a",)], [("a", None)], [("a", [1])], [{"a", "b"}], 7, "corpus.txt"])
def test_what_is_not_a_pair_is_refused(pairs):
    with pytest.raises(InputError, match="pairs"):
        galign.fit(pairs)


@pytest.mark.parametrize(
    "content, message",
    [
        ("a ||| b\nc d\n", r"line 2: no ` \|\|\| `"),
        ("a\tb\nc d\n", "line 2: no tab"),
        ("a|||b\n", "line 1: .* needs a space"),
        ("a ||| b\nc ||| d ||| 0.5\n", "line 2: found 3 columns"),
        ("a\tb\nc\td\t0-0\n", "line 2: found 3 columns"),
        ("a\tb\n".encode("utf-16-le"), "UTF-16 without a byte order mark"),
        (codecs.BOM_UTF16_LE + b"a\x00\x00\xd8b\x00", "not valid UTF-16"),
        (b"\x1f\x8b" + bytes(range(100)), "damaged .gz"),
    ],
)
def test_a_bad_file_is_named_with_its_line(write, content, message):
    with pytest.raises(InputError, match=f"corpus.txt.*{message}"):
        list(galign.read(write("corpus.txt", content)))


@pytest.mark.parametrize("suffix", ["gz", "bz2", "xz", "zst"])
def test_a_truncated_archive_is_reported(tmp_path, suffix):
    path = tmp_path / f"corpus.{suffix}"
    with open_output(path) as output:
        output.write(b"".join(b"%d\t%d\n" % (n, n * n) for n in range(5000)))
    assert len(list(galign.read(path))) == 5000
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="truncated"):
        list(galign.read(path))


def test_unequal_line_counts_give_both(write):
    with pytest.raises(InputError, match=r"a\.txt has 1 line but .*b\.txt has 3"):
        list(galign.read(write("a.txt", "x\n"), write("b.txt", "x\ny\nz")))


def test_bytes_that_are_not_utf8_stay_distinct_tokens(write):
    bitext = galign.read(write("a.txt", b"ok\ncaf\xe9 caf\xe8\n"), write("b.txt", "x\ny\n"))
    with pytest.warns(GalignWarning, match=r"a\.txt, line 2: some bytes are not UTF-8"):
        [block] = encode_blocks(bitext, 100, False, 1)
    assert [files.encode(word) for word in block.words[0]] == [b"ok", b"caf\xe9", b"caf\xe8"]


def test_stems_and_signatures():
    assert list(map(list, stems(["étés", "京都市", "a"], [3, 5]))) == [["ete", "京", "a"], ["etes", "京都市", "a"]]
    latin, cyrillic, other = signatures(["moskva", "москва", "london"]).tolist()
    assert latin == cyrillic != other
    assert signatures(["\u200b", "\udce9"]).any(1).all()


def test_a_failed_write_leaves_the_old_file(write):
    path = write("links", "old")
    with pytest.raises(KeyError), open_output(path) as output:
        output.write(b"new")
        raise KeyError
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_short_writes_lose_nothing():
    class Slow(io.BytesIO):
        def write(self, data):
            return super().write(data[:3])

    output = Output(Slow(), "slow")
    output.write(b"0-0 1-1 2-2")
    assert output.stream.getvalue() == b"0-0 1-1 2-2"


def test_a_descriptor_is_appended_to(write):
    path = write("log", "old ")
    with open(path, "ab") as stream, open_output(f"/dev/fd/{stream.fileno()}") as output:
        output.write(b"new")
    assert path.read_text() == "old new"


def test_a_full_disk_is_reported():
    with pytest.raises(OutputError, match="/dev/full: No space"), open_output("/dev/full") as output:
        output.write(b"links")
