import csv
from collections import Counter

import pytest
from problems import error_rate, toy_corpus

import galign
from galign.links.pharaoh import read_links

pytestmark = pytest.mark.filterwarnings("ignore:.*skipped 1 pair")
TEXT, GOLD = toy_corpus(120, words=30)
TEXT[1] = ("", "skipped")  # so that training pairs and lines are numbered differently


@pytest.fixture
def gold(write):
    return write("gold", "".join(" ".join(f"{i}-{j}" for i, j in links) + "\n" for links in GOLD[:50]))


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


def links_of(path):
    return [line for block in read_links(path) for line in block.to_lists()]


def test_a_trace_ends_at_the_error_rate_of_the_model(tmp_path, gold):
    model = galign.fit(TEXT, model="hmm", iterations=2, trace=tmp_path / "trace", gold=gold)
    for direction in ("forward", "reverse"):
        rows = [row for row in rows_of(tmp_path / "trace") if row["direction"] == direction]
        assert [row["stage"] for row in rows] == ["ibm1 em"] * 5 + ["hmm em"] * 2
        likelihoods = [float(row["log_likelihood"]) for row in rows[:5]]
        assert likelihoods == sorted(set(likelihoods))
        expected = error_rate(model.align(TEXT[:50], symmetrize=direction), GOLD[:50])
        assert float(rows[-1]["aer"]) == pytest.approx(expected, abs=0.01)


def test_recording_changes_no_link_of_the_default_model(tmp_path, gold):
    model = galign.fit(TEXT, iterations=3, trace=tmp_path / "trace", gold=gold, write_samples=tmp_path / "samples")
    assert list(model.align(TEXT)) == list(galign.fit(TEXT, iterations=3).align(TEXT))
    expected = error_rate(model.align(TEXT[:50]), GOLD[:50])
    assert float(rows_of(tmp_path / "trace")[-1]["aer"]) == pytest.approx(expected, abs=0.01)
    assert [len(links_of(path)) for path in (tmp_path / "samples").iterdir()] == [len(TEXT)] * 3


def test_the_chain_reads_out_the_most_frequent_of_its_samples(tmp_path):
    model = galign.fit(TEXT, model="ibm1", burn_in=2, samples=3, lag=2, readout="chain", write_samples=tmp_path)
    for direction in ("forward", "reverse"):
        samples = [links_of(path) for path in tmp_path.glob(f"{direction}.*.links")]
        assert len(samples) == 3
        for alignment, *drawn in zip(model.chain_alignments(symmetrize=direction), *samples, strict=True):
            votes = Counter(link for links in drawn for link in links)
            assert {link for link, n in votes.items() if n > 1} <= set(alignment.links) <= set(votes)
    with pytest.raises(galign.GalignError, match="already holds samples"):
        galign.fit(TEXT, write_samples=tmp_path)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"gold": "gold"}, "Add --trace"),
        ({"write_samples": "out", "model": "hmm"}, "for Gibbs sampling"),
        ({"write_samples": "out", "train_pairs": 5}, "Drop --train-pairs"),
        ({"trace": "out", "gold": "gold", "tokenize": True}, "Tokenise first"),
        ({"trace": "out", "checkpoint": "folder"}, "without --checkpoint"),
        ({"trace": "out", "gold": "gold"}, "covers 50 lines but the corpus has 10"),
    ],
)
@pytest.mark.usefixtures("gold")
def test_what_cannot_be_recorded_is_refused(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(galign.GalignError, match=message):
        galign.fit(TEXT[2:12], **options)
    assert not (tmp_path / "out").exists()
