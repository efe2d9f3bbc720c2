import itertools
import math
import random
import re

import numpy as np
import plain_categories as plain
import pytest
from typer.testing import CliRunner

import galign
from galign.errors import ModelError, OptionError
from galign.morphs import cost
from galign.morphs.categories import moves
from galign.morphs.categories.hmm import NAMES
from galign.morphs.categories.model import CategoryModel, without_non_morphemes
from galign.morphs.categories.search import Refiner
from galign.morphs.forest import WHOLE
from galign_cli.main import application

PREFIXES, SUFFIXES = ["", "un", "re"], ["", "ed", "ing", "s"]
STEMS = ["lock", "pack", "fold", "wind", "load", "cover", "block", "mount", "chain", "twist", "paint", "screw"]
WORDS = ["".join(parts) for parts in itertools.product(PREFIXES, STEMS, SUFFIXES)]
HEADER = "galign-categories 1 perplexity-threshold 2.5\n"
THRESHOLD = 2.5


@pytest.fixture(scope="module")
def model():
    return galign.train_segmenter([word for word in WORDS if word != "untwisting"], categories=True)


def tiny(seed):
    """Tagged words over three letters, whose morphs repeat, overlap and spell one another."""
    draw = random.Random(seed)
    morphs = ["a", "b", "c", "ab", "ca", "abca", "bbac", "cabb", "acab", "bcbc"]
    splits = [tuple(draw.choices(morphs, k=draw.randint(1, 3))) for _ in range(60)]
    analyses = {"".join(split): split for split in splits if len("".join(split)) <= 6}
    refiner = Refiner(analyses, {word: draw.randint(1, 4) for word in analyses}, THRESHOLD)
    refiner.resegment(keep_cuts=True)
    return refiner


def named(analysis):
    return tuple((morph, NAMES[category]) for morph, category in analysis)


def counts_of(refiner):
    return dict(zip(refiner.spellings, refiner.words.weights[refiner.words.first].tolist(), strict=True))


def words_of(refiner, analyses=None):
    analyses = analyses or refiner.analyses(refiner.words.tags)
    return {named(analyses[word]): count for word, count in counts_of(refiner).items()}


@pytest.mark.parametrize("seed", range(3))
def test_the_cost_is_that_of_the_equations_and_falls(seed):
    refiner = tiny(seed)
    start = refiner.cost
    assert start == pytest.approx(plain.Model(words_of(refiner), THRESHOLD).cost(words_of(refiner)))
    analyses, least = refiner.run(5)
    words = words_of(refiner, analyses)
    assert least == pytest.approx(plain.Model(words, THRESHOLD).cost(words))
    assert CategoryModel(analyses, counts_of(refiner), THRESHOLD).cost == pytest.approx(least)
    assert least < start


@pytest.mark.parametrize("keep_cuts", [True, False])
def test_training_words_get_the_best_of_all_paths(keep_cuts):
    refiner = tiny(1)
    before = words_of(refiner)
    reference = plain.Model(before, THRESHOLD)
    refiner.resegment(keep_cuts)
    assert keep_cuts or words_of(refiner) != before
    for old, new in zip(before, words_of(refiner), strict=True):
        morphs = tuple(morph for morph, _ in old)
        splits = [morphs] if keep_cuts else plain.segmentations("".join(morphs))
        paths = [word for split in splits if reference.morphs.keys() >= set(split) for word in plain.taggings(split)]
        assert new in paths
        assert reference.word_cost(new) == pytest.approx(min(map(reference.word_cost, paths)))


@pytest.mark.parametrize("word", ["a", "x", "abxa", "xyzwb", "cabbx", "bacca"])
def test_a_new_word_gets_the_best_of_all_paths(word):
    refiner = tiny(0)
    reference = plain.Model(words_of(refiner), THRESHOLD)
    found = CategoryModel(refiner.analyses(refiner.words.tags), counts_of(refiner), THRESHOLD).viterbi(word)
    paths = [path for split in plain.segmentations(word) for path in plain.taggings(split)]
    assert named(found) in paths
    assert reference.word_cost(named(found)) == pytest.approx(min(map(reference.word_cost, paths)))


@pytest.mark.parametrize("old", [("abca",), ("ab", "ca"), ("c", "abca")])
def test_each_cut_is_priced_as_the_equations_price_it(old):
    splits = [old, ("bbac", *old), (*old, "bbac"), ("acab", *old, "b"), ("a", "bcbc"), ("bbac", "a"), ("acab", "a")]
    refiner = Refiner({"".join(s): s for s in splits}, {"".join(s): k + 1 for k, s in enumerate(splits)}, THRESHOLD)
    refiner.resegment(keep_cuts=True)
    words, whole, state, room = words_of(refiner), "".join(old), refiner.state, refiner.room
    node, left, right = state.words.rest[0], state.words.morphs[0], state.words.morphs[len(old[0])]
    left, right, places = int(left), int(right) if old[1:] else WHOLE, np.arange(len(refiner.text) - len(whole))
    kept, weight = moves.gather(state, left, right, places, room.contexts)
    assert (kept, weight) == (4, 10)
    differences = []
    for cut in range(len(whole)):
        new, reference = (whole[:cut], whole[cut:]) if cut else (whole,), plain.Model(words, THRESHOLD)
        outer = reference.perplexities[old[0]][0], reference.perplexities[old[-1]][1]
        guesses = zip(new, [(outer[0], 1), (1, outer[1])] if cut else [outer], strict=True)
        reference.perplexities = dict(guesses) | reference.perplexities
        changed = dict(list(words.items())[4:])
        for (word, count), at in zip(words.items(), [0, 1, 0, 1], strict=False):
            parts = (tuple(zip(new, tags, strict=True)) for tags in itertools.product(NAMES, repeat=len(new)))
            paths = [(*word[:at], *part, *word[at + len(old) :]) for part in parts]
            paths = [path for path in paths if plain.FORBIDDEN.isdisjoint(plain.steps(path))]
            changed[min(paths, key=reference.word_cost)] = count
        priced = moves.recut(state, left, right, places[:kept], weight, int(node), cut, room, False)
        differences.append(priced - reference.cost(changed))
    assert differences == pytest.approx([differences[0]] * len(whole))


@pytest.mark.parametrize("move", ["split", "join"])
@pytest.mark.parametrize("seed", range(3))
def test_a_pass_keeps_its_counts_true(seed, move):
    draw = random.Random(seed)  # runs of one letter make pairs that overlap and halves that are equal
    texts = {"".join(draw.choices(["aa", "bcd", "efg"], k=draw.randint(1, 4))): draw.randint(1, 3) for _ in range(40)}
    refiner = Refiner({text: (text,) if move == "split" else tuple(text) for text in texts}, texts, THRESHOLD)
    refiner.resegment(keep_cuts=True)
    before, lexicon = words_of(refiner), refiner.state.lexicon
    getattr(refiner, move)()
    after = plain.frequencies(words_of(refiner))
    assert after != plain.frequencies(before)
    assert lexicon.tally.sums == pytest.approx(cost.sums(0, after))
    assert np.array_equal(lexicon.counts, refiner.state.lexicon.counts)


def test_prefixes_stems_and_suffixes_are_found(model):
    for parts in itertools.product(PREFIXES, STEMS, SUFFIXES):
        expected = tuple(pair for pair in zip(parts, NAMES, strict=False) if pair[0])
        assert model.categorize("".join(parts)) == expected
        assert model.segment("".join(parts)) == tuple(filter(None, parts))
    assert model.categorize("unzyxxyzed") == (("un", "PRE"), ("zyxxyz", "STM"), ("ed", "SUF"))


def test_a_suffix_is_not_cut_off_the_start_of_a_word(model):
    assert galign.train_segmenter(WORDS).segment("slock") == ("s", "lock")
    assert model.categorize("slock")[0][1] != "SUF"


def test_the_threshold_decides_what_is_an_affix():
    strict = galign.train_segmenter(WORDS, categories=True, perplexity_threshold=500)
    assert strict.perplexity_threshold == 500
    assert {category for word in WORDS for _, category in strict.categorize(word)} == {"STM"}


def test_a_seed_decides_the_model():
    draw = random.Random(0)
    morphs = ["".join(draw.choices("abcdefgh", k=draw.randint(1, 5))) for _ in range(100)]
    text = ["".join(draw.choices(morphs, k=draw.randint(1, 3))) for _ in range(300)]
    costs = [galign.train_segmenter(text, categories=True, seed=seed).cost for seed in (0, 0, 1, 2, 3, 4)]
    assert costs[0] == costs[1] and len(set(costs)) > 1  # two seeds may well end at the same model


def test_a_saved_model_gives_the_same_results(tmp_path):
    text = [*WORDS, *WORDS[:30], "a/STM", "/", "+", "#", "c++", "x@@", "a\udcffb", "galign-categories"]
    trained = galign.train_segmenter(text, categories=True, perplexity_threshold=10 / 3)
    trained.save(tmp_path / "model")
    loaded = galign.load_segmenter(tmp_path / "model")
    assert (loaded.cost, loaded.counts, loaded.perplexity_threshold) == (trained.cost, trained.counts, 10 / 3)
    lines = [" ".join(text), "", "  relocked@@\tunlockers ", "lock" * 30 + " 日本 sre"]
    assert list(loaded.apply(lines, show_categories=True)) == list(trained.apply(lines, show_categories=True))
    assert [line.replace("@@ ", "") for line in loaded.apply(lines)] == lines


def test_non_morphemes_are_shown_as_stems(write):
    loaded = galign.load_segmenter(write("model", f"\ufeff# mine\r\n{HEADER}\n2 un/PRE + t/ZZZ + ie/ZZZ + d/SUF\r\n"))
    assert loaded.categorize("untied") == (("un", "PRE"), ("tie", "STM"), ("d", "SUF"))
    assert loaded.analyses == {"untied": ("un", "tie", "d")}
    assert loaded.morphs == {"un": 2, "tie": 2, "d": 2}


@pytest.mark.parametrize(
    "stored, shown",
    [
        ("br/ZZZ + ing/SUF", "bring/STM"),
        ("A/ZZZ + b/SUF + i/SUF + el/SUF", "Abi/STM@@ el/SUF"),
        ("chan/STM + n/SUF + el/ZZZ", "chan/STM@@ nel/SUF"),
        ("walk/STM + e/ZZZ + r/ZZZ + s/SUF", "walker/STM@@ s/SUF"),
        ("re/PRE + a/ZZZ + lign/STM", "re/PRE@@ align/STM"),
        ("1/ZZZ + -/PRE + hour/STM", "1-/PRE@@ hour/STM"),
        ("re/PRE + d/ZZZ", "red/STM"),
        ("a/ZZZ", "a/STM"),
    ],
)
def test_a_short_non_morpheme_joins_a_neighbour(write, stored, shown):
    loaded = galign.load_segmenter(write("model", f"{HEADER}1 {stored}\n"))
    assert list(loaded.apply(loaded.counts, show_categories=True)) == [shown]


def test_every_path_is_shown_as_a_word_with_a_stem():
    for morphs in plain.segmentations("abcde"):
        for path in plain.taggings(morphs):
            shown = named(without_non_morphemes(tuple((morph, NAMES.index(tag)) for morph, tag in path)))
            assert "".join(morph for morph, _ in shown) == "abcde"
            assert re.fullmatch("((PRE)*STM(SUF)*)+", "".join(tag for _, tag in shown))


def test_the_letter_map_changes_only_suffixes(write):
    loaded = galign.load_segmenter(write("model", f"{HEADER}1 be/PRE + ge/PRE + rede/STM + te/SUF\n"))
    assert list(loaded.apply(["begeredete"], letter_map={"e": "E"})) == ["be@@ ge@@ rede@@ tE"]


def test_decomposed_accents_get_the_same_categories(write):
    loaded = galign.load_segmenter(write("model", f"{HEADER}1 p\u0159ed/PRE + sed/STM + a/SUF\n"))
    assert loaded.categorize("pr\u030cedseda") == (("pr\u030ced", "PRE"), ("sed", "STM"), ("a", "SUF"))


def test_tags_are_text_in_a_model_without_the_header(write):
    with pytest.warns(galign.GalignWarning, match="model has no header.*galign-categories 1"):
        loaded = galign.load_segmenter(write("model", "1 a/STM + b/SUF\n"))
    assert loaded.analyses == {"a/STMb/SUF": ("a/STM", "b/SUF")}
    for use in lambda: loaded.categorize("ab"), lambda: loaded.apply([], show_categories=True):
        with pytest.raises(OptionError, match="model has no categories"):
            use()


@pytest.mark.parametrize("line", ["1 a", "1 a/NOUN", "1 /STM", "1 a/SUF", "1 a/PRE", "1 a/PRE + b/SUF", HEADER])
def test_a_bad_word_is_named(write, line):
    with pytest.raises(ModelError, match="line 3"):
        galign.load_segmenter(write("model", f"{HEADER}1 b/STM\n{line}\n"))


@pytest.mark.parametrize(
    "old, new, message", [(" 1 ", " 2 ", "Upgrade"), *(("2.5", bad, "expected") for bad in ["", "0", "nan", "2,5"])]
)
def test_a_bad_header_is_named(write, old, new, message):
    with pytest.raises(ModelError, match=f"line 1.*{message}"):
        galign.load_segmenter(write("model", HEADER.replace(old, new) + "1 b/STM\n"))


@pytest.mark.parametrize(
    "options",
    [
        {"categories": True, "translation": ["x"]},
        {"perplexity_threshold": 10},
        *({"categories": True, "perplexity_threshold": bad} for bad in [0, math.nan, math.inf, "10"]),
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(OptionError, match=r"--categories|--perplexity-threshold"):
        galign.train_segmenter(["a"], **options)


@pytest.mark.parametrize("text", [["a"], ["a b c"], ["ab"], ["a" * 100], ["999999999999999 walk", "1 walks"]])
def test_the_least_texts_give_a_model(text):
    trained = galign.train_segmenter(text, categories=True)
    assert math.isfinite(trained.cost)
    assert "".join(trained.segment("awalk")) == "awalk"


def run(*arguments):
    return CliRunner().invoke(application(), ["segment", *map(str, arguments)], catch_exceptions=False).stdout


def test_the_commands(write, tmp_path):
    text, extra, new = write("a", " ".join(WORDS[:70])), write("b", " ".join(WORDS[70:])), write("c", "unlocks\n\nlock")
    run("train", text, "--extra", extra, "--categories", "--search", "batch", "--save", tmp_path / "model.gz")
    assert run("apply", tmp_path / "model.gz", new) == "un@@ lock@@ s\n\nlock\n"
    assert run("apply", tmp_path / "model.gz", new, "--show-categories") == "un/PRE@@ lock/STM@@ s/SUF\n\nlock/STM\n"


def test_an_empty_text_gives_a_model_of_whole_stems(write, tmp_path):
    with pytest.warns(galign.GalignWarning, match="no words"):
        run("train", write("empty", ""), "--categories", "--save", tmp_path / "model")
    with pytest.warns(galign.GalignWarning, match="no words"):
        assert run("apply", tmp_path / "model", write("text", "abc d\n"), "--show-categories") == "abc/STM d/STM\n"
