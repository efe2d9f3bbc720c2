from collections import Counter

import pytest
from linked_text import link_files, random_corpus

import galign
from galign.errors import GalignWarning, InputError, OptionError


@pytest.mark.parametrize(
    "options, needed", [({}, 3), ({"method": "union"}, 1), ({"method": "intersect"}, 4), ({"min_votes": 2}, 2)]
)
def test_votes_match_a_plain_count_across_blocks(write, monkeypatch, options, needed):
    monkeypatch.setattr("galign.files.READ_BYTES", 64)
    monkeypatch.setattr("galign.links.combine.VOTES_AT_ONCE", 20)
    _, alignments = random_corpus(0, files=4)
    for lines in alignments:
        lines[5].add((2**31 - 1, 2**31 - 1))
    votes = [Counter(link for links in lines for link in links) for lines in zip(*alignments, strict=True)]
    expected = [sorted(link for link, count in line.items() if count >= needed) for line in votes]
    assert list(galign.combine(link_files(write, alignments), **options)) == expected


@pytest.mark.parametrize(
    "files, options",
    [
        (1, {}),
        (2, {"min_votes": 3}),
        (2, {"min_votes": 0}),
        (2, {"method": "most"}),
        (2, {"method": "union", "min_votes": 1}),
    ],
)
def test_impossible_options(write, files, options):
    with pytest.raises(OptionError):
        galign.combine([write("links", "0-0\n")] * files, **options)


def test_the_file_of_another_length_is_named(write):
    with pytest.raises(InputError, match=r"a has 2 lines but .*c has 1\."):
        next(galign.combine([write("a", "0-0\n\n"), write("b", "\n\n"), write("c", "0-0\n")]))


def test_a_swapped_file_gets_a_warning(write):
    with pytest.warns(GalignWarning, match="sides exchanged"):
        list(galign.combine([write("a", "0-1 1-2 2-3\n" * 50), write("b", "1-0 2-1 3-2\n" * 50)]))


def test_command_takes_a_majority_and_spares_its_inputs(galign_cli, write):
    a, b = write("a", "0-0 1-1\n\n"), write("b", "1-1 2-2\n0-0\n")
    assert galign_cli("combine", a, b, "-", stdin=b"2-2 3-3 3-3\r\n\r\n").stdout == b"1-1 2-2\n\n"
    assert b"named twice" in galign_cli("combine", a, b, "-o", b).stderr
