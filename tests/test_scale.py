"""Sampling, text that is hard on an aligner, and text that looks wrong."""

import logging
import resource
import subprocess
import sys

import numpy as np
import pytest
from problems import error_rate, random_pairs, toy_corpus

import galign
from galign.corpus import bitext
from galign.corpus.sampling import Sample, sampled_lines, survey
from galign.corpus.splitting import WHITESPACE
from galign.inference import chunks
from galign.links import evaluate
from galign.progress import Progress

TEXT, GOLD = toy_corpus(400)


@pytest.mark.parametrize("size", [1, 7, 333, 999, 1000])
def test_a_sample_is_even_seeded_and_independent_of_blocks(monkeypatch, size):
    def lines(seed=0, **shard):
        whole = bitext.as_bitext([(str(n), f"t{n}") for n in range(1000)])
        survey(whole, WHITESPACE, Progress())
        pairs = list(Sample(whole, size, seed, **shard))
        assert all(target == f"t{source}" for source, target in pairs)
        return [int(source) for source, _ in pairs]

    found = lines()
    assert len(found) == size and all(n * 1000 // size <= line < (n + 1) * 1000 // size for n, line in enumerate(found))
    assert size > 500 or lines(seed=1) != found
    monkeypatch.setattr("galign.corpus.formats.parts.PAIRS_PER_BLOCK", 13)
    assert lines() == found and [lines(shard=k, shards=3) for k in range(3)] == [found[k::3] for k in range(3)]


def test_sampling_billions_of_lines_does_not_overflow():
    size, lines = 2_000_000_000, 900_000_000_001
    assert lines - 452 <= sampled_lines(np.array([size - 1]), size, lines, 0)[0] < lines


def test_fit_says_when_it_samples_and_checks_the_rest(caplog):
    with caplog.at_level(logging.INFO, "galign"):
        model = galign.fit(iter(TEXT), train_pairs=150, device="cpu")
    assert "sample of 150 of the 400 pairs" in caplog.text
    assert model._model.vocabularies[0].frequency.sum() < 0.5 * sum(len(source.split()) for source, _ in TEXT)
    assert error_rate(model.align(TEXT), GOLD) < 4
    with pytest.raises(galign.GalignError, match="line 401"):
        galign.fit([*TEXT, ("", "a")], train_pairs=1, strict=True)


def test_the_command_aligns_every_pair_of_a_sampled_pipe(galign_cli, tmp_path):
    text = "".join(f"{s}\t{t}\n" for s, t in [*TEXT, ("a", "")]).encode()
    run = galign_cli("fit", "-", "--train-pairs", 100, "--work-dir", tmp_path, stdin=text)
    assert run.stdout.count(b"\n") == 401 and b"(line 401)" in run.stderr and not list(tmp_path.iterdir())
    assert b"sample" not in galign_cli("fit", "-", "--train-pairs", "all", stdin=text).stderr
    assert b"--train-pairs cannot be 'some'" in galign_cli("fit", "-", "--train-pairs", "some", stdin=text).stderr


def test_eval_in_parts_gives_the_score_of_the_whole(write, monkeypatch):
    gold, links = write("gold", "0-0 1?1\n2-1\n\n0-1\n3-3\n"), write("links", "0-0 1-1\n2-2\n0-0\n0-1\n\nnot scored\n")
    whole = evaluate.evaluate(gold, links)
    monkeypatch.setattr(evaluate, "_LINES", 2)
    assert evaluate.evaluate(gold, links) == whole == evaluate.Score(5, 5, 4, 5, 2, 3)


def finite(alignments):
    return all(0 < p <= 1 for alignment in alignments for p in alignment.probabilities)


def test_one_type_that_is_half_the_corpus():
    text = [tuple(side.replace(" ", " ▁ ") for side in pair) for pair in TEXT]
    found = list(galign.fit(text, device="cpu").align(text))
    words = [{(i // 2, j // 2) for i, j in alignment.links if i % 2 == j % 2 == 0} for alignment in found]
    assert finite(found) and sum(len(a & set(b)) for a, b in zip(words, GOLD, strict=True)) > 0.9 * sum(map(len, GOLD))


@pytest.mark.parametrize("options", [{}, {"model": "ibm2", "inference": "em"}], ids=str)
@pytest.mark.parametrize(
    "text",
    [
        [("a b c", "x y z")],
        pytest.param([("a b c", "x y z")] * 200_000, marks=pytest.mark.slow),
        pytest.param([("a " * 1000, "x " * 1000), *TEXT], marks=pytest.mark.slow),
    ],
    ids=["one pair", "one pair repeated", "one word repeated"],
)
def test_degenerate_text(text, options):
    model = galign.fit(text, device="cpu", iterations=1 if options == {} else 3, **options)
    found = list(model.align(text[:3]))
    assert finite(found) and all(0 <= score <= 1 for score in model.score(text[:3]))
    assert options or found[-1].links == (GOLD[1] if len(text) == 401 else [(0, 0), (1, 1), (2, 2)])


def test_a_few_long_pairs_share_their_padding():
    pairs = random_pairs([(10, 10)] * 3000 + [(1000, 1000)] * 12)
    assert sum(rows.max() >= 3000 for rows in chunks.CPU.deal(pairs, np.arange(pairs.size), 64)) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "producer, message", [("yes | tr -d '\\n'", b"longer than 16 MiB"), ("cat /dev/zero", b"binary")]
)
def test_endless_input_without_lines_is_refused_under_a_memory_cap(producer, message):
    run = subprocess.run(
        ["bash", "-c", f'{producer} | "$0" -m galign fit - --device cpu', sys.executable],
        capture_output=True,
        timeout=120,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30)),
    )
    assert run.returncode == 1 and b"line 1" in run.stderr and message in run.stderr
