import gzip
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from galign import files
from galign.errors import InputError
from galign.links.block import LinkBlock
from galign.links.pharaoh import MAX_INDEX, format_links, read_links

# No deadline: the first example compiles.
repeatable = settings(derandomize=True, deadline=None, database=None)
indices = st.integers(0, 12) | st.integers(0, MAX_INDEX)
link_lists = st.lists(st.lists(st.tuples(indices, indices), max_size=60), max_size=6)


def read(path, **options):
    return [line for block in read_links(path, **options) for line in block.to_lists()]


@repeatable
@given(link_lists)
def test_format_matches_python(lines):
    expected = "".join(" ".join(f"{i}-{j}" for i, j in sorted(set(line))) + "\n" for line in lines)
    assert format_links(LinkBlock.from_lists(lines)) == expected.encode()


@repeatable
@given(lines=link_lists, gap=st.sampled_from([" ", "\t", "  \t "]), end=st.sampled_from(["\n", "\r\n", " \n"]))
def test_reader_sorts_and_drops_repeats(tmp_path_factory, lines, gap, end):
    path = tmp_path_factory.getbasetemp() / "any-order.links"
    path.write_bytes("".join(gap.join(f"{i}-{j}" for i, j in line + line[:2]) + end for line in lines).encode())
    assert read(path) == [sorted(set(line)) for line in lines]
    assert read(path, swap=True) == [sorted({(j, i) for i, j in line}) for line in lines]


@repeatable
@given(tokens=st.lists(st.sampled_from(["0-1", "12-3"]) | st.text("019-?x.é", min_size=1, max_size=5), max_size=4))
def test_reader_accepts_exactly_the_grammar(tmp_path_factory, tokens):
    path = tmp_path_factory.getbasetemp() / "grammar.links"
    path.write_bytes(f"0-0\n{' '.join(tokens)}\n".encode())
    bad = [token for token in tokens if not re.fullmatch(r"\d+-\d+", token)]
    if bad:
        with pytest.raises(InputError, match=re.escape(f"line 2: {bad[0]!r}")):
            read(path)
    else:
        assert read(path)[1] == sorted({tuple(map(int, token.split("-"))) for token in tokens})


@pytest.mark.parametrize(
    "token, remedy",
    [
        ("1?2", "only a gold file"),
        ("|||", "Keep only the field"),
        ("1-2-3", "links such as 0-0"),
        ("-1-2", "links such as 0-0"),
        (f"{MAX_INDEX + 1}-0", "index above"),
        (f"0-{2**64 + 1}", "index above"),
    ],
)
def test_error_names_file_line_token_and_remedy(write, monkeypatch, token, remedy):
    monkeypatch.setattr(files, "READ_BYTES", 32)
    path = write("bad.links", "0-0 1-1\n" * 50 + f"0-0 {token} 3-3\n")
    with pytest.raises(InputError, match=re.escape(f"{path}, line 51: {token!r}") + f".*{remedy}"):
        read(path)


def test_lines_before_a_bad_one_are_read(write):
    assert next(read_links(write("a", "0-0\n\nnot links\n"))).to_lists() == [[(0, 0)], []]


def test_compressed_file_with_bom_and_no_final_newline(write):
    assert read(write("a", gzip.compress("\ufeff1-0 0-1\n\n2-2".encode()))) == [[(0, 1), (1, 0)], [], [(2, 2)]]
