"""`--examples`. The gold links follow a convention that no statistics can show."""

import json
import logging

import numpy as np
import pytest
from problems import error_rate, toy_corpus

import galign
from galign.corpus.bitext import as_bitext
from galign.corpus.splitting import Splitting
from galign.inference import teaching
from galign.inference.lessons import with_vectors
from galign.links import examples
from galign.models import storage
from galign.models.merge import LEARNT_PAIRS
from galign.runtime.checkpoint import INTERVAL_VARIABLE, Checkpoint

PLAIN, TRUE = toy_corpus(240)
LINES = 40


def with_particles():
    """Each target gets `zu` before some word and `ja` before another. Only `zu` is to share that word's partner."""
    rng, text, gold = np.random.default_rng(1), [], []
    for (source, target), links in zip(PLAIN, TRUE, strict=True):
        tokens = [[(word, i)] for word, (i, _) in zip(target.split(), sorted(links, key=lambda x: x[1]), strict=True)]
        linked, unlinked = (tokens[k] for k in rng.choice(len(tokens), 2, replace=False))
        linked.insert(0, ("zu", linked[0][1]))
        unlinked.insert(0, ("ja", None))
        tokens = [token for group in tokens for token in group]
        text.append((source, " ".join(word for word, _ in tokens)))
        gold.append(sorted((i, j) for j, (_, i) in enumerate(tokens) if i is not None))
    return text, gold


TEXT, GOLD = with_particles()


def spelt(gold):
    return [" ".join(f"{i}-{j}" for i, j in links) for links in gold]


def saved_pair(line, source, target, links, **more):
    """As the page of `show` writes it."""
    return json.dumps(dict(more, corpus_line=line, links=links, source=source.split(), target=target.split()))


def error(model, gold=GOLD):
    return error_rate(model.align(TEXT[LINES:]), gold[LINES:])


def saved(model):
    return storage.to_bytes(storage.stored(model._model))


@pytest.fixture(scope="module")
def untaught():
    return galign.fit(TEXT, device="cpu")


@pytest.fixture(scope="module")
def taught():
    return galign.fit(TEXT, examples=GOLD[:LINES], device="cpu")


def test_a_convention_is_learnt_and_the_estimates_hold_for_other_lines(untaught, taught):
    assert error(taught) < 1 and error(untaught) > 5 and untaught.examples is None
    estimates = {"lines": LINES, "before": error(untaught), "after": error(taught)}
    assert taught.examples == pytest.approx(estimates, abs=1.5)


def test_a_large_corpus_is_trained_on_once(monkeypatch, untaught):
    monkeypatch.setattr(teaching, "_SEEDED_CELLS", 0)
    model = galign.fit(TEXT, examples=GOLD[:LINES], device="cpu")
    assert np.array_equal(model._model.arrays()["links.count"], untaught._model.arrays()["links.count"])
    assert error(model) < 1


def test_what_held_out_lines_do_not_bear_out_is_not_trusted():
    """A fifth of the links are moved at random, which only overfitting could learn."""
    rng = np.random.default_rng(0)
    noisy = [[(i, rng.integers(len(links)) if rng.random() < 0.2 else j) for i, j in links] for links in TRUE[:LINES]]
    model = galign.fit(PLAIN, examples=noisy, device="cpu")
    assert model.examples["after"] > 12 and error_rate(model.align(PLAIN), TRUE) < 0.5


def test_a_taught_model_weighs_more_candidates(untaught, taught):
    def weighed(model):
        return sum(len(each.links) for each in model.align(TEXT, threshold=0))

    assert weighed(taught) > 1.2 * weighed(untaught)


def test_the_lessons_are_saved_merged_and_continued_from(taught, tmp_path):
    taught.save(tmp_path / "model")
    for backend in ("numba", "torch"):
        loaded = galign.load(tmp_path / "model", device="cpu", backend=backend)
        assert [a.links for a in loaded.align(TEXT)] == [a.links for a in taught.align(TEXT)]
    other = galign.fit(TEXT[::-1], device="cpu")  # its words have other ids
    for grown in (galign.merge([other, taught]), galign.fit(TEXT[::-1], continue_from=tmp_path / "model")):
        assert grown.examples == taught.examples and error(grown) < 1
    with pytest.warns(galign.GalignWarning, match="model 1 and model 2 have learnt from different examples"):
        galign.merge([taught, galign.fit(TEXT, examples=GOLD[:12])])


def test_a_model_that_has_learnt_very_many_pairs_opens(taught, write):
    content = storage.stored(taught._model)
    learnt = list(range(10**9, 10**9 + 20 * examples.MOST_LINES))
    path = write("model", storage.to_bytes(content._replace(settings=content.settings | {LEARNT_PAIRS: learnt})))
    assert storage.read(path).settings[LEARNT_PAIRS] == learnt


def test_files_and_every_kind_of_line_in_memory_teach_the_same(taught, write):
    lines = spelt(GOLD[:LINES])
    naacl = [f"{n} {i + 1} {j + 1} S" for n, links in enumerate(GOLD[:LINES], 1) for i, j in links]
    mixed = [lines[0], np.array(GOLD[1]), iter(GOLD[2]), galign.Alignment(GOLD[3], [], [], []), *GOLD[4:LINES], [], ""]
    for given in (write("links", "\ufeff" + "\r\n".join(lines)), write("naacl", "\n".join(naacl)), iter(mixed)):
        assert saved(galign.fit(TEXT, examples=given, device="cpu")) == saved(taught)


def test_a_line_without_links_is_not_an_example():
    model = galign.fit(TEXT, examples=[links if n % 2 else [] for n, links in enumerate(GOLD[:LINES])], device="cpu")
    assert model.examples["lines"] == LINES // 2 and error(model) < 2


def test_a_file_may_have_an_empty_line_for_every_other_pair(taught, write, recwarn):
    path = write("links", "\n".join(spelt(GOLD[:LINES])) + "\n" * 2 * examples.MOST_LINES)
    assert saved(galign.fit(TEXT, examples=path, device="cpu")) == saved(taught) and not recwarn


@pytest.mark.parametrize(
    "splitting, pair, links, sure, possible",
    [
        (Splitting(tokenize=True), ("a b, c", "x y z"), "0-2 1-1 2?0", {(0, 2)}, {(1, 1), (2, 1), (3, 0)}),
        (Splitting(join="bpe"), ("a@@ b c", "x y@@ z"), "0-2 1?1 2?0", {(0, 1)}, {(1, 0)}),
    ],
)
def test_links_between_spaces_move_to_the_models_tokens(splitting, pair, links, sure, possible):
    given = examples.read_examples(["", links])
    gold = examples.example_lines(given, as_bitext([("q.", "r@@ s"), pair]), 100, splitting).gold
    assert (gold.sure, gold.possible - gold.sure) == tuple({(0, *link) for link in kind} for kind in (sure, possible))


def test_saved_pairs_may_lie_anywhere_and_the_later_of_two_counts(write, monkeypatch):
    monkeypatch.setattr(galign.files, "READ_BYTES", 1 << 14)
    corpus = write("corpus", "".join(f"a{n} b\tx y{n}\n" for n in range(1, 30_001)))
    pairs = [(25_000, [[0, 0]]), (7, [[1, 0]]), (9, [[0, 0]]), (25_000, [[0, 1]]), (9, [])]
    lines = [saved_pair(n, f"a{n} b", f"x y{n}", links, possible=[[1, 1]] * (n == 7)) for n, links in pairs]
    path = write("examples.jsonl", "\ufeff" + "\r\n\r\n".join(lines))
    _, gold, text = examples.example_lines(examples.read_examples(path), galign.read(corpus), 100, Splitting())
    assert text.text.source == b"a7 b\na25000 b\n"
    assert (gold.sure, gold.possible - gold.sure) == ({(0, 1, 0), (1, 0, 1)}, {(0, 1, 1)})
    with pytest.raises(galign.GalignError, match="only `fit --examples` reads"):
        galign.evaluate(path, ["0-0"] * 5)


@pytest.mark.parametrize(
    "sentence, tokens, spans, link, moved",
    [
        ("a <b>cat</b>, too", ["a", "cat", ",", "too"], [], 2, 2),
        ("a  cats, too", ["▁a", "▁cat", "s", ",", "▁too"], [(0, 1), (3, 6), (6, 7), (7, 8), (9, 12)], 3, 2),
        ("A cat, too", ["a", "cat,", "too"], [], 2, 3),
    ],
)
def test_links_that_bring_their_tokens_move_to_the_models(sentence, tokens, spans, link, moved):
    given = examples.read_examples([galign.Alignment([(link, 0)], [1.0], tokens, ["x"], spans)])
    gold = examples.example_lines(given, as_bitext([(sentence, "x")]), 100, Splitting(True, markup=True)).gold
    assert gold.sure == gold.possible == {(0, moved, 0)}


def test_raw_text_is_taught_by_its_own_output():
    raw = [(f"{source}!", f"{target}!") for source, target in TEXT]
    model = galign.fit(raw, tokenize=True, examples=GOLD[:LINES], device="cpu")
    untaught = galign.fit(raw, tokenize=True, device="cpu")
    after, before = (error_rate(each.align(raw[LINES:]), GOLD[LINES:]) for each in (model, untaught))
    assert after < before - 2


def test_a_pair_is_learnt_once(taught):
    twice = galign.fit(TEXT[:LINES] + TEXT, examples=GOLD[:LINES] * 2, device="cpu")
    assert twice.examples["lines"] == LINES
    with pytest.warns(galign.GalignWarning, match="already learnt 40 pairs"):
        assert galign.fit(TEXT, examples=GOLD[:LINES], continue_from=taught).examples == taught.examples
    with pytest.warns(galign.GalignWarning, match="too few"):
        other = galign.fit(TEXT, examples=[[]] * LINES + GOLD[LINES : LINES + 5], device="cpu")
    with pytest.warns(galign.GalignWarning, match="already learnt 45 pairs"):
        assert galign.fit(TEXT, examples=GOLD[:60], continue_from=galign.merge([taught, other])).examples["lines"] == 15


@pytest.mark.filterwarnings("ignore:.*too few to test")
@pytest.mark.parametrize("lines", [3, 12])
def test_more_examples_build_on_what_earlier_ones_taught(taught, lines):
    """The new ones have no particles, and bring new frequent words."""
    text = [(source.replace(" ", " new ", 1) + " newer", target) for source, target in PLAIN[100:]]
    links = [[(i + (i > 0), j) for i, j in line] for line in TRUE[100 : 100 + lines]]
    model = galign.fit(text, examples=links, continue_from=taught, device="cpu")
    assert model.examples["lines"] == (12 if lines == 12 else LINES) and error(model) < 2


def test_new_words_leave_the_vectors_of_old_ones(taught):
    old = taught._model.classifier
    new = with_vectors(old, (["new", old.words[0][0]], ["neu"]))
    rows = np.delete(new.weights.vectors, [1 + len(old.words[0]), -1], 0)
    assert new.words == ([*old.words[0], "new"], [*old.words[1], "neu"]) and np.array_equal(rows, old.weights.vectors)


def test_examples_outside_the_sample_are_learnt_from():
    assert error(galign.fit(TEXT, examples=GOLD[:LINES], train_pairs=120, device="cpu")) < 2


def test_a_few_lines_count_as_known_translations():
    text = [*PLAIN, ("qq ww", "ee rr")][::-1]
    assert next(galign.fit(text).align(text)).links != [(0, 1), (1, 0)]
    with pytest.warns(galign.GalignWarning, match="only 1 new pair, too few"):
        assert next(galign.fit(text, examples=["0-1 1-0"]).align(text)).links == [(0, 1), (1, 0)]


def test_links_of_other_lines_are_suspected():
    with pytest.warns(galign.GalignWarning, match="Few links of examples match"):
        galign.fit(PLAIN, examples=[[(i, (j + 1) % len(links)) for i, j in links] for links in TRUE[:LINES]])


@pytest.mark.parametrize(
    "given, options, message",
    [
        (["0-0", "0-0 1-3"], {}, "line 2 of the corpus: the link 1-3 is outside the pair, which has 2 source tokens"),
        (["1-1 2-2", "2-3"], {}, "line 1 .* look 1-based"),
        (["0-0", "2-1"], {}, "line 2 .* look swapped"),
        (["0-0"] * 4, {}, "links for line 4, but the corpus ends with line 3"),
        (["0-0", "0:0"], {}, "line 2: .*0:0.* is not a gold link"),
        (["0-0", [(0, -1)]], {}, "line 2: .* is not a line of links"),
        ([(0, 0), (1, 1)], {}, "line 1: .* is not a line of links"),
        (["0?0", ""], {}, "no sure links"),
        (["0-0"] * (examples.MOST_LINES + 1), {}, "over 10,000 lines"),
        (["0-0", "", "2-1"], {"tokenize": True}, "line 3 .* train on the files that --write-tokens writes"),
        (["", "", "0-0"], {"tokenize": True}, "only words that galign splits further"),
        (["0-0", *[""] * 2 * examples.MOST_LINES, "0-0"], {}, "links for line 20,002, but the corpus ends"),
        ([saved_pair(2, "a b", "x y", [[0, 0]])], {}, "line 2 of the corpus: the links are for 'a b', but the text is"),
        ([saved_pair(1, "x y", "a b", [[0, 0]])], {}, "sides in the same order"),
        ([saved_pair(3, "b , c", "y z", [[0, 0]])], {}, "the links are for 'b , c'"),
        ([saved_pair(0, "a b", "x y", [[0, 0]])], {}, "line 1: corpus_line is 0"),
        ([saved_pair(2, "a c", "x y z", [[0, 0]], possible=[[2, 0]])], {}, "line 2 of the corpus: the link 2-0"),
        (100, {}, "examples cannot be 100"),
        (["", "0-0"], {"max_length": 2}, "every pair with links is over --max-length"),
        (["0-0"], {"model": "hmm"}, "--examples is for the default model"),
    ],
)
def test_examples_that_do_not_fit_are_refused(given, options, message):
    with pytest.raises(galign.GalignError, match=message):
        galign.fit([("a b", "x y"), ("a c", "x y z"), ("b, c", "y z")], examples=given, **options)


def test_a_heuristic_says_that_it_passes_the_lessons_by(taught, untaught, recwarn):
    untaught.align(TEXT, symmetrize="union")
    assert not recwarn
    with pytest.warns(galign.GalignWarning, match="--symmetrize union does not use"):
        taught.align(TEXT, symmetrize="union")


def test_a_checkpoint_is_resumed_only_with_the_same_examples(taught, tmp_path, monkeypatch, caplog):
    monkeypatch.setenv(INTERVAL_VARIABLE, "0")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        offer = Checkpoint.offer
        patch.setattr(Checkpoint, "offer", lambda *a, **k: (offer(*a, **k), a[0].folder and 1 / (a[2] - 20)))
        galign.fit(TEXT, examples=GOLD[:LINES], device="cpu", checkpoint=tmp_path)
    with caplog.at_level(logging.INFO, "galign"):
        assert saved(galign.fit(TEXT, examples=GOLD[:LINES], device="cpu", checkpoint=tmp_path)) == saved(taught)
    assert "after step 20" in caplog.text
    with pytest.raises(galign.GalignError, match="--examples was links with checksum"):
        galign.fit(TEXT, examples=GOLD[:30], device="cpu", checkpoint=tmp_path)


def test_the_command_reports_its_estimates_and_keeps_the_examples(galign_cli, write, taught):
    corpus, links = write("corpus", "\n".join(map("\t".join, TEXT))), write("links", "\n".join(spelt(GOLD[:LINES])))
    run = galign_cli("fit", corpus, "--examples", links, "--device", "cpu")
    assert run.stdout.decode().splitlines() == list(map(str, taught.align(TEXT)))
    assert (
        "{before:.1f} before learning from them and {after:.1f} after".format(**taught.examples).encode() in run.stderr
    )
    assert galign_cli("fit", corpus, "--examples", links, "-o", links).returncode
    assert links.read_text().splitlines() == spelt(GOLD[:LINES])
