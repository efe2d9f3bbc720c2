import pytest
from test_links_symmetrize import random_directions

from galign.links.block import LinkBlock
from galign.links.symmetrize import symmetrize
from galign_cli.symmetrize import symmetrize as command


def reference(forward, reverse, free_in_final):
    """Over a grid of (target, source) cells, as symal works."""
    forward, reverse = ({(j, i) for i, j in links} for links in (forward, reverse))
    accepted, before = forward & reverse, None

    def free_tokens(j, i):
        return all(j != t for t, _ in accepted) + all(i != s for _, s in accepted)

    while before != accepted:
        before = set(accepted)
        for j, i in (cell for cell in sorted(forward | reverse) if cell in accepted):
            for dj, di in (-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1):
                if (j + dj, i + di) in forward | reverse and free_tokens(j + dj, i + di):
                    accepted.add((j + dj, i + di))
    for cell in sorted(forward) + sorted(reverse):
        if free_tokens(*cell) >= free_in_final:
            accepted.add(cell)
    return sorted((i, j) for j, i in accepted)


@pytest.mark.parametrize("method, free", [("grow-diag", 3), ("grow-diag-final", 1), ("grow-diag-final-and", 2)])
def test_matches_reference(method, free):
    forward, reverse = random_directions(500)
    merged = symmetrize(LinkBlock.from_lists(forward), LinkBlock.from_lists(reverse), method, moses=True)
    assert merged.to_lists() == [reference(*pair, free) for pair in zip(forward, reverse, strict=True)]


@pytest.mark.parametrize("moses, expected", [(False, "0-0 1-1\n"), (True, "0-0 1-0 1-1\n")])
def test_the_option_gives_the_output_of_symal(write, capsys, moses, expected):
    command(write("f", "1-0 1-1\n"), write("r", "0-0 1-1\n"), moses=moses)
    assert capsys.readouterr().out == expected
