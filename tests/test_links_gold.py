import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from galign.errors import GalignWarning, InputError
from galign.links.gold import Gold, read_gold

pytestmark = pytest.mark.filterwarnings("error::galign.errors.GalignWarning")

SURE = {(0, 0, 0), (2, 1, 0)}
GOLD = Gold(3, SURE, SURE | {(0, 1, 2)})


@pytest.mark.parametrize(
    "text, one_based",
    [
        ("0-0 1?2\n\n1-0\n", False),
        ("0-0\t1p2\t0?0\t\r\n\r\n1-0", False),
        ("0-0 1?2\n\n1-0\n\n \t\n\n", False),
        ("1-1 2p3\n\n2-1\n", True),
        ("a b\tx y z\t0-0 1?2\t\t\nc\tw\t\n1-0 b\t2-1\t1-0\t\n\n", False),
        ("0001 1 1 S\n0001 2 3 P\n0003 2 1\n", False),
        ("1 1 1 s\n1 2 3 p\n3 2 1 s\n", False),
        ("3 2 1 0.9\n\n1\t2\t3\tP\t.5\n2 0 4\n1 1 1 S 1\n1 3 0 P\n", True),
    ],
)
def test_every_format_gives_the_same_gold(write, text, one_based):
    assert read_gold(write("gold", text), one_based) == GOLD


@settings(derandomize=True, deadline=None, database=None)
@given(
    lines=st.lists(
        st.lists(st.tuples(st.integers(0, 200), st.integers(0, 200), st.booleans()), min_size=1), min_size=1
    ),
    kind=st.sampled_from(["pharaoh", "xl-wa", "naacl"]),
)
def test_round_trip(tmp_path_factory, lines, kind):
    links = [(n, i, j, sure) for n, line in enumerate(lines) for i, j, sure in line]
    if kind == "naacl":
        rows = [f"{n + 1:04} {i + 1} {j + 1} {'S' if sure else 'P'}" for n, i, j, sure in links]
    else:
        text = "in 1999\t1999\t" if kind == "xl-wa" else ""
        rows = [text + " ".join(f"{i}{'-' if sure else '?'}{j}" for i, j, sure in line) for line in lines]
    path = tmp_path_factory.getbasetemp() / "round-trip.gold"
    path.write_bytes("\n".join(rows).encode())
    assert read_gold(path) == Gold(len(lines), {link[:3] for link in links if link[3]}, {link[:3] for link in links})


@pytest.mark.parametrize(
    "text, message",
    [
        ("0-0\n1:1\n", "line 2: '1:1' is not a gold link"),
        ("0-0\n1-" + "9" * 5000, r"line 2: '1-9+\.\.\.' is not a gold link"),
        ("a\tx\t0-0\nb y\t0-0\n", "line 2: .* has 2 columns"),
        ("sentence source target\n1 1 1\n1 2 2\n", "line 1: .* is not a NAACL link"),
        ("0 1 1\n", "line 1: .* counted from 1"),
        ("", "has no links"),
        ("\n\n", "has no links"),
    ],
)
def test_malformed_gold(write, text, message):
    with pytest.raises(InputError, match=message):
        read_gold(write("gold", text))


def test_index_zero_contradicts_one_based(write):
    with pytest.raises(InputError, match=r"line 2: '0-1'.*Leave out --gold-one-based"):
        read_gold(write("gold", "1-1\n0-1\n"), one_based=True)


def test_doubtful_coverage_is_reported(write):
    with pytest.warns(GalignWarning, match="only 1 of sentences"):
        assert read_gold(write("gold", "101 1 1\n")).lines == 101
