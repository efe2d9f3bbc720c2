"""`galign filter`, on made-up languages with faults planted in them."""

import gzip
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from problems import DEMO, toy_corpus

import galign
from bench import planting
from galign.api.model import _restored
from galign.corpus.bitext import as_bitext
from galign.corpus.encode import encode_block
from galign.corpus.formats import parts
from galign.corpus.wordlists import WordIndex
from galign.errors import InputError, ModelError, OptionError, OutputError
from galign.filtering import judge
from galign.filtering.evidence import Habits, ModelStatistics, Words
from galign.filtering.habits import Edges
from galign.filtering.reasons import CHECKS
from galign.models.pretrained import without_counts

FORMAT_1 = Path(__file__).parent / "format_1"
SOUND = toy_corpus(1500, words=200)[0]
LONG = [n for n, (source, _) in enumerate(SOUND) if len(source.split()) >= 10 and n > 10][::3]
MAX_LENGTH = 30


def with_fault(reason, n):
    source, target = SOUND[n]
    return {
        "empty": (source, " "),
        "long": (" ".join([source] * 4), " ".join([target] * 4)),
        "copy": (source, source),
        "language": (source, source.translate(str.maketrans("abcdefghi", "бвгджзклм"))),
        "mismatch": (source, SOUND[LONG[-1]][1]),
        "neighbour": (source, SOUND[n + 1][1]),
        "partial": (source, " ".join(target.split()[:5])),
        "number": (f"{source} 12", f"{target} 13"),
        "markup": (f"{source} %s", target),
    }[reason]


FAULTS = dict(zip(LONG, CHECKS, strict=False))  # by row
NOISY = [with_fault(FAULTS[n], n) if n in FAULTS else pair for n, pair in enumerate(SOUND)]


@pytest.fixture(scope="module")
def model():
    with pytest.warns(galign.GalignWarning):
        return galign.fit(NOISY, device="cpu")


@pytest.fixture(scope="module")
def saved(model, tmp_path_factory):
    model.save(path := tmp_path_factory.mktemp("filter") / "model")
    return path


def reasons_of(model, pairs=NOISY, **options):
    verdicts = model.filter(pairs, max_length=MAX_LENGTH, **options)
    return {verdict.line - 1: verdict.reasons for verdict in verdicts if not verdict.kept}


def test_each_fault_is_named_and_sound_pairs_stay(model):
    found = reasons_of(model)
    assert {n: reason for n, reason in FAULTS.items() if reason in found.get(n, ())} == FAULTS
    assert len(found) - len(FAULTS) <= 0.01 * len(NOISY)
    assert [verdict[1:3] for verdict in model.filter(NOISY)] == NOISY


@pytest.mark.parametrize("check", CHECKS)
def test_turning_a_check_off_changes_no_other(model, check):
    others = {n: tuple(name for name in names if name != check) for n, names in reasons_of(model).items()}
    assert reasons_of(model, skip=[check]) == {n: names for n, names in others.items() if names}


def alike_pairs():
    """A pair, and beside it the same target for a source that differs in one word."""
    source, target = SOUND[LONG[-2]]
    other = next(word for word in SOUND[LONG[-3]][0].split() if word not in source)
    return [(source, target), (" ".join([other, *source.split()[1:]]), target)]


def test_a_neighbour_that_fits_better_tips_the_scales(model):
    right, wrong = alike_pairs()
    assert reasons_of(model, [right, SOUND[0], wrong]) == {}
    assert reasons_of(model, [right, wrong]) == {1: ("neighbour",)}


def test_another_translation_of_the_same_source_is_no_rival(model):
    source, target = SOUND[LONG[-2]]
    looser = source, " ".join([SOUND[LONG[-3]][1].split()[0], *target.split()[1:]])
    assert reasons_of(model, [(source, target), looser]) == {}
    assert reasons_of(model, [(source.upper(), target), looser]) == {1: ("neighbour",)}


def test_no_verdict_depends_on_blocks_or_threads(model, saved, monkeypatch):
    right, wrong = alike_pairs()
    pairs = [*SOUND[:6], right, wrong, *SOUND[:5], wrong, right, *NOISY[: max(FAULTS) + 2]]
    whole = reasons_of(model, pairs)
    assert whole[7] == whole[13] == ("neighbour",)
    monkeypatch.setattr(parts, "PAIRS_PER_BLOCK", 7)
    assert reasons_of(galign.load(saved, threads=3), pairs) == whole


def test_habits_come_from_the_first_lines_wherever_blocks_end(model, monkeypatch):
    samples = []
    monkeypatch.setattr(judge, "SAMPLE", 30)
    monkeypatch.setattr(judge, "Habits", lambda known, sample: samples.append(sample.text) or Habits(known, sample))
    for size in 7, 30, 100:
        monkeypatch.setattr(parts, "PAIRS_PER_BLOCK", size)
        assert [verdict[1:3] for verdict in model.filter(SOUND[:100])] == SOUND[:100]
    assert [sample.source.decode().splitlines() for sample in samples] == [[source for source, _ in SOUND[:30]]] * 3


def test_a_word_that_never_ends_a_line_is_a_strange_end_even_in_the_sample(model):
    pairs = [*[("the cat sat .", "x")] * 50, ("the cat", "x"), ("cat sat .", "x"), ("odd", "x")]
    bitext = as_bitext(pairs)
    block = encode_block(bitext, next(bitext.blocks()), MAX_LENGTH, False, 1, model._splitting())
    lines = Words(ModelStatistics(model._model), block, 0, WordIndex()).lines
    starts, ends = np.sign(Edges(lines, block.usable).of(lines, block.usable))[[1, 6], -4:].tolist()  # of whole words
    assert (starts, ends) == ([1, 1, -1, 0], [1, -1, 1, 0])


def test_an_endless_corpus_gives_verdicts(model, monkeypatch):
    monkeypatch.setattr(parts, "PAIRS_PER_BLOCK", 50)
    assert [each.line for each in itertools.islice(model.filter(itertools.cycle(SOUND)), 120)] == list(range(1, 121))


def test_the_command_reads_a_pipe(galign_cli, model, saved, tmp_path):
    lines, found = [f"{source} ||| {target}\n" for source, target in NOISY], reasons_of(model, skip="copy,number")
    options = "--rejected", tmp_path / "rejected", "--max-length", MAX_LENGTH, "--skip", "copy,number"
    run = galign_cli("filter", saved, "-", *options, stdin="".join(lines).encode())
    assert run.stdout.decode() == "".join(line for n, line in enumerate(lines) if n not in found)
    assert (tmp_path / "rejected").read_text() == "".join(f"{n + 1}\t{','.join(why)}\n" for n, why in found.items())
    assert f"Kept {len(lines) - len(found):,} pairs and dropped {len(found)} " in run.stderr.decode()
    assert "1  markup\n" in run.stderr.decode()


AWKWARD = [('"a"  b', "-c\u2028d"), ("=1+1", "\udcff é"), ("a\tb", "c"), ("a", "b ||| c"), ("e", "f")]


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@pytest.mark.parametrize("name, lost", [("kept", 4), ("kept.tsv", 3), ("kept.tsv.gz", 3)])
def test_one_file_reads_back_as_the_same_text(model, tmp_path, name, lost):
    with pytest.warns(galign.GalignWarning, match=f"line {lost}.*--write-sides"):
        summary = model.write_filtered(AWKWARD, tmp_path / name, rejected=tmp_path / "rejected", skip=CHECKS)
    assert summary == galign.FilterSummary(4, 1, {"separator": 1})
    assert (tmp_path / "rejected").read_text() == f"{lost}\tseparator\n"
    read = [(source.strip(" "), target.strip(" ")) for source, target in galign.read(tmp_path / name)]
    assert read == AWKWARD[: lost - 1] + AWKWARD[lost:]


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
def test_two_files_and_json_hold_any_text(model, tmp_path):
    pairs, sides = [*AWKWARD, (" a ", "b\t")], (tmp_path / "source", tmp_path / "target")
    model.write_filtered(pairs, sides, skip=CHECKS)
    model.write_filtered(pairs, tmp_path / "kept.jsonl", skip=CHECKS)
    *texts, records = (
        path.read_text("utf-8", "surrogateescape").split("\n")[:-1] for path in (*sides, tmp_path / "kept.jsonl")
    )
    assert list(zip(*texts, strict=True)) == pairs
    assert list(map(json.loads, records)) == [{"source": source, "target": target} for source, target in pairs]


def test_only_json_keeps_a_line_break(model, write, tmp_path):
    records = [{"source": "a\nb", "target": "c"}, {"source": "d", "target": "e\r\nf"}]
    corpus = galign.read(write("corpus.jsonl", "".join(f"{json.dumps(each)}\n" for each in records)))
    for name in "kept.ndjson", "kept.tab":
        model.write_filtered(corpus, tmp_path / name, skip=CHECKS)
    assert list(map(json.loads, (tmp_path / "kept.ndjson").read_text().splitlines())) == records
    assert (tmp_path / "kept.tab").read_text() == "a b\tc\nd\te f\n"
    assert next(model.filter(corpus)).source == "a\nb"
    with pytest.raises(OptionError, match=r"cannot be written as \.xls"):
        model.write_filtered(corpus, tmp_path / "kept.xls")


def test_the_spaces_around_bars_are_no_part_of_the_text(model, write):
    assert next(model.filter(galign.read(write("corpus", "a  ||| b\n"))))[1:3] == ("a ", "b")


def test_a_failed_run_writes_nothing(model, write, tmp_path):
    corpus, kept = write("corpus", "a ||| b\nc ||| \n"), tmp_path / "kept"
    with pytest.raises(InputError, match="line 2"):
        model.write_filtered(galign.read(corpus), kept, rejected=tmp_path / "rejected", strict=True)
    with pytest.raises(OutputError, match="named twice"):
        model.write_filtered(galign.read(corpus), kept, rejected=corpus)
    with pytest.raises(OptionError, match=r"cannot be written as \.tmx"):
        model.write_filtered(galign.read(corpus), tmp_path / "kept.tmx")
    with pytest.raises(OptionError, match="--skip cannot be 'numbers'"):
        model.write_filtered(galign.read(corpus), kept, skip="numbers")
    assert list(tmp_path.iterdir()) == [corpus]


def test_sides_with_no_words():
    model = galign.fit(SOUND[:100], tokenize=True, device="cpu")
    pairs = [("<br/>", "<br/>"), ("<br/>", "<hr/><hr/>"), ("a", "<b></b>"), ("", ""), ("<range>", "<range>")]
    assert reasons_of(model, pairs) == {1: ("markup",), 2: ("empty",), 3: ("empty",), 4: ("empty",)}
    assert reasons_of(model, []) == {}


@pytest.mark.filterwarnings("ignore:.*no piece is marked")
def test_numbers_in_pieces_are_joined():
    model = galign.fit(SOUND[:100], join="bpe", device="cpu")
    found = reasons_of(model, [("a 1@@ 23", "b 12@@ 3"), ("a 1@@ 2", "b 2@@ 1")], skip=set(CHECKS) - {"number"})
    assert found == {1: ("number",)}


@pytest.mark.parametrize("path", sorted(FORMAT_1.glob("*.galign.gz")), ids=lambda path: path.name)
def test_every_kind_of_model_serves_from_format_1(path, write):
    pairs = list(galign.read(*DEMO))[:40]
    found = reasons_of(galign.load(write("model", gzip.decompress(path.read_bytes()))), [*pairs, (pairs[9][0],) * 2])
    assert found.pop(40) == ("copy",)
    assert len(found) <= 2


def test_a_model_without_counts_is_refused_but_for_the_rules():
    model = _restored(without_counts({}), "cpu", "auto", 1)
    with pytest.raises(ModelError, match="no links") as refusal:
        model.filter(NOISY)
    skip = str(refusal.value).split("--skip ")[1].rstrip(".")
    assert reasons_of(model, [("a 1", "b 2")], skip=skip) == {0: ("number",)}


def test_the_bench_changes_just_the_pairs_that_it_marks(write, tmp_path):
    pairs = [(f"{source} {n} %s", f"{target} {n} %s") for n, (source, target) in enumerate(SOUND[:500])]
    for name, lines in zip(("src", "tgt", "other"), [*zip(*pairs, strict=True), ["x y z"]], strict=True):
        write(f"{name}.txt", "\n".join(lines))
    planted = planting.plant(planting.Trial(".", "other", 500, False), tmp_path)
    assert [old != new for old, new in zip(pairs, planted.pairs, strict=True)] == list(map(bool, planted.kinds))
    assert set(planted.kinds) == {planting.SOUND, *planting.KINDS}


def test_the_network_computes_what_was_trained(model):
    torch = pytest.importorskip("torch")
    from bench import filter_weights
    from galign.filtering import network

    (examples,) = filter_weights.examples_of(planting.Planted(SOUND[:300], ["", "wrong"] * 150, []), model)
    layers = torch.nn.ModuleList(torch.nn.Linear(*layer.weights.T.shape) for layer in network.shipped())
    for twin, layer in zip(layers, network.shipped(), strict=True):
        twin.weight.data, twin.bias.data = map(torch.from_numpy, layer)
    tables = [filter_weights._Table.of([side]) for side in examples.sides]
    expected = filter_weights._log_odds(layers, tables, np.arange(300)).detach().numpy()
    # Training keeps the tokens' features in 16 bits.
    np.testing.assert_allclose(network.log_odds(network.shipped(), examples.sides).T, expected, atol=0.05)
