import itertools

import pytest
from problems import DEMO

import galign
from galign.errors import GalignWarning, InputError
from galign.links.evaluate import Score, evaluate, score_links
from galign.links.gold import read_gold
from galign.links.pharaoh import read_links

pytestmark = pytest.mark.filterwarnings("error::galign.errors.GalignWarning")

GOLD = "0-0 1-1 2?2\n0-0 1-2\n"
LINKS = [[(0, 0), (2, 2), (2, 1), (0, 0)], [(0, 0), (1, 2)]]


def test_counts_are_summed_before_dividing(write):
    score = score_links(read_gold(write("gold", GOLD)), LINKS)
    assert score == Score(lines=2, links=5, sure=4, possible=5, sure_matches=3, possible_matches=4)
    assert (score.precision, score.recall) == (80, 75)
    assert score.aer == pytest.approx(100 * (1 - 7 / 9))
    assert score.f == pytest.approx(2 * 80 * 75 / 155)


def test_no_links_score_worst(write):
    score = evaluate(write("gold", GOLD), write("links", "\n\n"))
    assert (score.aer, score.precision, score.recall, score.f) == (100, 0, 0, 0)


def test_only_the_lines_of_the_gold_are_read(write):
    gold = write("gold", GOLD)
    endless = itertools.chain(LINKS, itertools.repeat([(0, 0)]))
    assert evaluate(gold, write("links", "0-0 2-2 2-1\n0-0 1-2\nnot links\n")) == score_links(read_gold(gold), endless)


def test_too_few_lines(write):
    gold = write("gold", GOLD)
    with pytest.raises(InputError, match=r"links has 1 line but .*gold covers 2"):
        evaluate(gold, write("links", "0-0\n"))
    with pytest.raises(InputError, match="has 1 line but the gold covers 2"):
        score_links(read_gold(gold), LINKS[:1])


def text(one_based=False, swap=False):
    links = [(j, i) if swap else (i, j) for i, j in [(0, 0), (1, 1), (2, 3), (3, 4), (4, 6)]]
    return (" ".join(f"{i + one_based}-{j + one_based}" for i, j in links) + "\n") * 3


@pytest.mark.parametrize(
    "mistakes",
    [["swap"], ["gold_one_based"], ["links_one_based"], ["gold_one_based", "swap"], ["links_one_based", "swap"]],
)
def test_warning_names_the_options_that_fix_it(write, mistakes):
    gold = write("gold", text("gold_one_based" in mistakes))
    links = write("links", text("links_one_based" in mistakes, "swap" in mistakes))
    with pytest.warns(GalignWarning) as caught:
        assert evaluate(gold, links).aer > 0
    advice = [str(warning.message).split("If so, ")[1] for warning in caught]
    assert advice == [f"add --{name.replace('_', '-')}." for name in mistakes]
    assert evaluate(gold, links, **dict.fromkeys(mistakes, True)).aer == 0


def test_needless_options_are_reported(write):
    gold = write("gold", text())
    with pytest.warns(GalignWarning, match="leave out --swap"):
        evaluate(gold, gold, swap=True)
    with pytest.raises(InputError, match=r"line 1: .*Leave out --links-one-based"):
        evaluate(gold, gold, links_one_based=True)


def test_unlinked_first_tokens_are_no_sign_of_one_based_indices(write):
    assert evaluate(write("gold", "1-1 2-3\n"), write("links", "0-0 1-1 2-3\n")).recall == 100


@pytest.mark.parametrize("later", ["", "\n\n", "0-0\n", "0-0\n" * 5])
def test_blank_lines_after_the_gold_change_nothing(write, later):
    links = write("links", "0-0\n0-0\n" + later)
    assert evaluate(write("padded", GOLD + "\n \n"), links) == evaluate(write("gold", GOLD), links)


def test_a_last_blank_line_is_a_pair_if_the_links_end_there_too(write):
    with pytest.warns(GalignWarning, match="ends in 1 empty line"):
        score = evaluate(write("gold", "0-0\n\n"), write("links", "0-0\n1-1\n"))
    assert (score.lines, score.precision) == (2, 50)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """One direction's links in each format. The third pair has none."""
    pairs, folder = list(galign.read(*DEMO)), tmp_path_factory.mktemp("formats")
    model = galign.fit(pairs * 5, device="cpu")
    for name in ("pharaoh", "naacl", "jsonl", "giza"):
        with pytest.warns(GalignWarning, match="line 3"):
            model.write_links(
                [*pairs[:2], ("a " * 2000, "b"), *pairs[2:]], folder / name, format=name, symmetrize="forward"
            )
    return folder


@pytest.mark.parametrize("name", ["naacl", "jsonl", "giza"])
def test_every_format_that_galign_writes_is_scored_alike(written, write, name):
    gold, plain = write("gold", "0-0 1-1 2?2\n0-0 1-2 2-3 3-9\n0-0\n0-0 4-3\n"), written / "pharaoh"
    assert 0 < evaluate(gold, plain).aer < 100
    assert evaluate(gold, written / name) == evaluate(gold, plain)
    assert evaluate(written / name, plain) == evaluate(plain, plain)
    with pytest.warns(GalignWarning, match="leave out --swap"):
        assert evaluate(plain, written / name, swap=True) == evaluate(plain, plain, swap=True)


@pytest.mark.parametrize("name, called", [("naacl", "NAACL"), ("jsonl", "jsonl"), ("giza", "A3")])
def test_a_reader_of_pharaoh_links_names_the_other_formats(written, name, called):
    with pytest.raises(InputError, match=f"line 1: .*{called}"):
        list(read_links(written / name))


def test_words_for_people_are_named(write):
    with pytest.raises(InputError, match=r"line 1: .*--format words.*without --format\.$"):
        evaluate(write("gold", GOLD), write("links", "the ↔ das | house ↔ Haus\n" * 2))


def test_naacl_links_come_in_any_order_and_may_end_early(write):
    gold = write("gold", "0001 1 1 S\n0001 2 3 P\n0002 1 1 S\n")
    assert evaluate(gold, write("links", "2 1 1 S 0.9\n7 1 1\n1 2 3 S 0.8\n1 0 2\n1 1 1 S 0.9\n")) == Score(
        2, 3, 2, 3, 2, 3
    )
    with pytest.warns(GalignWarning, match="ends with sentence 1 but .*gold covers 2"):
        assert evaluate(gold, write("links", "1 1 1\n")).recall == 50
