import itertools

import pytest

from galign.errors import GalignWarning, InputError
from galign.links.evaluate import Score, evaluate, score_links
from galign.links.gold import read_gold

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
