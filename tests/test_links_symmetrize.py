import itertools
import random
from typing import get_args

import numpy as np
import pytest

from galign import files
from galign.errors import GalignWarning, InputError, OptionError
from galign.links.block import LinkBlock
from galign.links.methods import Heuristic
from galign.links.pharaoh import MAX_INDEX, format_links
from galign.links.streams import symmetrize_files
from galign.links.symmetrize import symmetrize

pytestmark = pytest.mark.filterwarnings("error::galign.errors.GalignWarning")


def reference(forward, reverse, method):
    forward, reverse = set(forward), set(reverse)
    plain = {"forward": forward, "reverse": reverse, "intersect": forward & reverse, "union": forward | reverse}
    if method in plain:
        return sorted(plain[method])
    accepted = forward & reverse

    def free_tokens(i, j):
        return all(i != s for s, _ in accepted) + all(j != t for _, t in accepted)

    size = None
    while size != len(accepted):
        size = len(accepted)
        for i, j in sorted(forward | reverse):
            if free_tokens(i, j) and accepted & set(itertools.product((i - 1, i, i + 1), (j - 1, j, j + 1))):
                accepted.add((i, j))
    if method != "grow-diag":
        for i, j in sorted(forward) + sorted(reverse):
            if free_tokens(i, j) >= (2 if method == "grow-diag-final-and" else 1):
                accepted.add((i, j))
    return sorted(accepted)


def random_directions(lines, first_index=0):
    rng = random.Random(0)

    def links(most):
        return [(first_index + rng.randrange(8), first_index + rng.randrange(8)) for _ in range(rng.randint(0, most))]

    shared = [links(3) for _ in range(lines)]
    return [line + links(10) for line in shared], [line + links(10) for line in shared]


def block(text):
    return LinkBlock.from_lists([[tuple(map(int, link.split("-"))) for link in text.split()]])


@pytest.mark.parametrize("method", get_args(Heuristic))
@pytest.mark.parametrize("lines, first_index", [(0, 0), (500, 0), (50, MAX_INDEX - 7)])
def test_matches_reference(method, lines, first_index):
    forward, reverse = random_directions(lines, first_index)
    merged = symmetrize(LinkBlock.from_lists(forward), LinkBlock.from_lists(reverse), method)
    assert merged.to_lists() == [reference(*pair, method) for pair in zip(forward, reverse, strict=True)]
    assert [array.dtype for array in merged] == [np.int64, np.int32, np.int32, np.float32]


@pytest.mark.parametrize(
    "forward, reverse, method, expected",
    [
        ("0-0 1-1 3-3 1-4", "0-0 2-1 3-4", "grow-diag", "0-0 1-1 2-1"),
        ("0-0 1-1 3-3 1-4", "0-0 2-1 3-4", "grow-diag-final-and", "0-0 1-1 2-1 3-3"),
        ("0-0 1-1 3-3 1-4", "0-0 2-1 3-4", "grow-diag-final", "0-0 1-1 1-4 2-1 3-3"),
        ("1-0 1-1", "0-0 1-1", "grow-diag-final-and", "0-0 1-1"),  # Moses's symal would add 1-0
        ("", "", "grow-diag-final-and", ""),
    ],
)
def test_gives_the_output_of_atools(forward, reverse, method, expected):
    assert format_links(symmetrize(block(forward), block(reverse), method)) == f"{expected}\n".encode()


def test_links_keep_their_probabilities():
    forward = block("0-0 0-5 1-1")._replace(probability=np.float32([1.0, 0.125, 0.25]))
    reverse = block("0-0 2-2")._replace(probability=np.float32([0.5, 0.375]))
    merged = symmetrize(forward, reverse, "grow-diag")
    assert merged.to_lists() == [[(0, 0), (1, 1), (2, 2)]]
    assert merged.probability.tolist() == [0.75, 0.25, 0.375]


def test_rejects_unknown_method_and_unequal_blocks():
    with pytest.raises(OptionError, match="grow-diag-final-and"):
        symmetrize(block("0-0"), block("0-0"), "gdfa")
    with pytest.raises(ValueError, match="reverse block has 0"):
        symmetrize(block("0-0"), LinkBlock.from_lists([]), "union")


def test_files_cut_into_different_blocks_stay_in_step(write, monkeypatch):
    monkeypatch.setattr(files, "READ_BYTES", 200)
    forward, reverse = map(LinkBlock.from_lists, random_directions(300))
    blocks = list(symmetrize_files(write("f", format_links(forward)), write("r", format_links(reverse)), "grow-diag"))
    assert len(blocks) > 10
    assert b"".join(map(format_links, blocks)) == format_links(symmetrize(forward, reverse, "grow-diag"))


@pytest.mark.parametrize("forward, reverse", [(300, 20), (20, 300), (0, 2), (21, 20)])
def test_unequal_files_report_both_counts(write, monkeypatch, forward, reverse):
    monkeypatch.setattr(files, "READ_BYTES", 64)
    with pytest.raises(InputError, match=rf"f has {forward} lines but .*r has {reverse}\."):
        list(symmetrize_files(write("f", "0-0\n" * forward), write("r", "0-0\n" * reverse), "union"))


def test_swapped_reverse_file_is_noticed_and_can_be_read(write):
    forward, reverse = write("f", "0-0 1-2 2-3\n" * 3), write("r", "0-0 2-1 3-2\n" * 3)
    with pytest.warns(GalignWarning, match="looks target-source.*add --swap-reverse"):
        list(symmetrize_files(forward, reverse, "intersect"))
    with pytest.warns(GalignWarning, match="leave out --swap-reverse"):
        list(symmetrize_files(forward, forward, "intersect", swap_reverse=True))
    [merged] = symmetrize_files(forward, reverse, "intersect", swap_reverse=True)
    assert format_links(merged) == forward.read_bytes()
