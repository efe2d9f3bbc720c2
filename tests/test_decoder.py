"""The decoder against exhaustive search over the tables that `phrases` writes."""

import itertools
import random

import pytest
from linked_text import random_corpus
from plain_translation import arpa_entries, every_translation, moses_table

import galign
from galign.translating.choices import LONGEST_PIECE

pytestmark = pytest.mark.filterwarnings("ignore:.*are unknown")

WORDS = list("abcdefghijklmnop")
WIDE = {"beam": 3000, "table_limit": 1000}


class Problem:
    def __init__(self, folder, seed, tables, order=3):
        self.pairs, alignments = random_corpus(seed, lines=16, files=tables, words=WORDS, longest=6)
        alignments = [[sorted(links) for links in each] for each in alignments]
        self.system = galign.translator(self.pairs, alignments, pool="separate", max_phrase_length=3, order=order)
        self.system.language_model.save(folder / "arpa")
        self.entries, self.tables = arpa_entries((folder / "arpa").read_text()), []
        for links in alignments:
            galign.phrases(self.pairs, links, folder / "table", reordering=folder / "orders", max_phrase_length=3)
            self.tables.append(moses_table((folder / "table").read_text(), (folder / "orders").read_text()))

    def sentences(self, words):
        """Seen ones, which have longer phrases, and one with an unknown word."""
        seen = [source[:words] for source, _ in self.pairs if len(source) >= words][:2]
        return [*seen, [*seen[0][: words - 2], "new", seen[1][0]]]

    def shake(self, seed):
        rng = random.Random(seed)
        self.system.weights = {name: [rng.uniform(-0.5, 1) for _ in each] for name, each in self.system.weights.items()}


@pytest.mark.parametrize(
    "seed, tables, order, words, limit",
    [(0, 1, 3, 4, 6), (1, 1, 2, 5, 0), (2, 1, 4, 5, 2), (3, 1, 3, 5, 3), (4, 2, 3, 3, 6), (5, 1, 1, 4, 4)],
)
@pytest.mark.parametrize("shaken", [False, True])
def test_n_best_lists_are_the_best_of_all_translations(seed, tables, order, words, limit, shaken, tmp_path):
    problem = Problem(tmp_path, seed, tables, order)
    if shaken:
        problem.shake(seed)
    for sentence in problem.sentences(words):
        expected = every_translation(sentence, problem.tables, problem.entries, problem.system.weights, limit)
        [found] = problem.system.n_best([" ".join(sentence)], 20, distortion_limit=limit, **WIDE)
        best = sorted((score for score, _ in expected.values()), reverse=True)[:20]
        assert [each.score for each in found] == pytest.approx(best, abs=1e-4)  # the text has six digits
        assert len(set(map(str, found))) == len(found)
        for each in found:
            score, features = expected[str(each)]
            assert each.score == pytest.approx(score, abs=1e-4)
            if shaken:  # equal weights let derivations tie
                assert each.features == {name: pytest.approx(x, abs=1e-4) for name, x in features.items()}


@pytest.mark.parametrize("beam", [1, 2, 50])
@pytest.mark.parametrize("limit", [0, 1, 3, 60])
def test_any_beam_translates_each_word_once(beam, limit, tmp_path):
    problem, rng = Problem(tmp_path, 6, 1), random.Random(0)
    problem.system.weights["Distortion0"] = [-1.0]  # jumps are rewarded
    lines = [" ".join(rng.choices([*WORDS, "new"], k=length)) for length in (1, 2, 9, 70, 130)]
    for found in problem.system.translate(lines, beam=beam, distortion_limit=limit):
        sources, targets = zip(*found.phrases, strict=True)
        assert sorted(i for span in sources for i in range(*span)) == list(range(len(found.source)))
        assert [j for span in targets for j in range(*span)] == list(range(len(found.target)))
        assert max(abs(b[0] - a[1]) for a, b in itertools.pairwise([(0, 0), *sources])) <= limit
        weighted = (zip(problem.system.weights[name], x, strict=True) for name, x in found.features.items())
        total = sum(w * x for each in weighted for w, x in each) - 100 * len(found.unknown)
        assert found.score == pytest.approx(total, abs=1e-3)


def test_the_future_cost_keeps_a_narrow_beam_from_putting_off_a_dear_word():
    pairs = [("a", f"x{k}") for k in range(50)] + [("b", "y")] * 50
    system = galign.translator(pairs, ["0-0"] * 100, weights={"Distortion0": 0.01, "LexicalReordering0": 0.01})
    assert next(system.translate(["a b"], beam=1)).phrases == [((0, 1), (0, 1)), ((1, 2), (1, 2))]


def test_the_table_limit_keeps_the_best_translations():
    system = galign.translator([("a", "x")] * 3 + [("a", "y")] * 2 + [("a", "z")], ["0-0"] * 6)
    assert [list(map(str, next(system.n_best(["a"], 9, table_limit=n)))) for n in (1, 2, 3)] == [
        ["x"],
        ["x", "y"],
        ["x", "y", "z"],
    ]


def test_each_word_has_its_source():
    system = galign.translator([("the red house", "la maison rouge ci")], ["0-0 1-2 2-1"], weights={"WordPenalty0": -3})
    [found] = system.translate(["Ugh the red house"])
    assert (str(found), found.unknown) == ("Ugh la maison rouge ci", [0])
    assert found.links == [(0, 0), (1, 1), (2, 3), (3, 2)]


def test_a_long_line_is_cut_after_a_sentence():
    system = galign.translator([("a b .", "y x !")], ["0-1 1-0 2-2"])
    [[found]] = system.n_best(["a b . " * LONGEST_PIECE], 5)
    assert found.target == ["y", "x", "!"] * LONGEST_PIECE
    assert found.links[-3:] == [(3 * LONGEST_PIECE - i, 3 * LONGEST_PIECE - j) for i, j in [(3, 2), (2, 3), (1, 1)]]


def test_threads_and_neighbours_do_not_change_a_translation(tmp_path):
    problem, rng = Problem(tmp_path, 7, 2), random.Random(0)
    lines = [" ".join(rng.choices([*WORDS, "p", "q", "r"], k=rng.randint(0, 12))) for _ in range(40)]
    alone = [next(problem.system.n_best([line], 3, threads=1)) for line in lines]
    assert list(problem.system.n_best(lines, 3, threads=4)) == alone
