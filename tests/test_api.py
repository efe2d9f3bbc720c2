import itertools
import json
import pickle

import numpy as np
import pytest
import safetensors
from problems import error_rate, toy_corpus

import galign
from galign.errors import InputError, ModelError, OptionError
from galign.inference import joint
from galign.inference.schedule import plan_for
from galign.links.block import LinkBlock
from galign.links.symmetrize import symmetrize
from galign.models import storage

TEXT, GOLD = toy_corpus()
SHORT = {"burn_in": 10, "samples": 10}
CONFIGURATIONS = [
    {"iterations": 2},
    {"model": "ibm1", "inference": "em"},
    {"model": "ibm2", "inference": "em"},
    {"model": "ibm1", **SHORT},
    {"model": "ibm2", **SHORT},
]


@pytest.fixture(scope="module")
def model():
    return galign.fit(TEXT, device="cpu")


@pytest.mark.parametrize("backend", ["numba", "torch"])
@pytest.mark.parametrize("options", CONFIGURATIONS, ids=str)
def test_every_model_learns_and_survives_saving(tmp_path, options, backend):
    trained = galign.fit(TEXT, device="cpu", backend=backend, threads=1, **options)
    found = list(trained.align(TEXT))
    assert error_rate(found, GOLD) < 4
    trained.save(tmp_path / "model")
    assert list(galign.load(tmp_path / "model", device="cpu", backend=backend).align(TEXT)) == found
    other = galign.load(tmp_path / "model", device="cpu", backend="torch" if backend == "numba" else "numba")
    assert [alignment.links for alignment in other.align(TEXT)] == [alignment.links for alignment in found]


@pytest.mark.parametrize("init", ["em", "cooccurrence", "random"])
def test_every_start_reaches_good_links(init):
    trained = galign.fit(TEXT, model="ibm2", init=init, readout="chain", device="cpu")
    assert error_rate(trained.chain_alignments(), GOLD) < 10


def test_the_saved_counts_are_the_chains_read_out():
    text = [("", "skipped"), *TEXT]
    with pytest.warns(galign.GalignWarning):
        trained = galign.fit(text, model="ibm1", readout="chain", device="cpu", **SHORT)
    links = [alignment.links for alignment in trained.chain_alignments(symmetrize="forward")]
    assert links[0] == [] and len(links) == len(text)
    assert storage.stored(trained._model).arrays["source.links.count"].sum() >> 24 == sum(map(len, links))


@pytest.mark.parametrize("options", CONFIGURATIONS, ids=str)
def test_the_seed_decides_and_the_threads_do_not(options, monkeypatch):
    monkeypatch.setattr("galign.kernels.numba.backend._THREADED_CELLS", 1)
    rng = np.random.default_rng(0)  # noise keeps the sampler undecided
    text = [(s, " ".join(rng.choice(t.split() + list("wxyz"), 8))) for s, t in toy_corpus(2500)[0]]

    def saved(seed, threads):
        return storage.to_bytes(storage.stored(galign.fit(text, seed=seed, threads=threads, **options)._model))

    assert saved(1, 1) == saved(1, 3)
    assert (saved(1, 1) == saved(2, 1)) <= (options.get("inference") == "em")


def test_the_schedule_for_large_corpora_learns(monkeypatch):
    monkeypatch.setattr(joint, "plan_for", lambda _, *rest: plan_for(10**7, *rest)._replace(warm_tokens=500))
    assert error_rate(galign.fit(TEXT, device="cpu").align(TEXT), GOLD) < 4


def test_unseen_words_are_linked_by_stem_spelling_and_position(model):
    (e1, e2), (f1, f2) = ([side.split()[GOLD[0][n][k]] for n in (0, 1)] for k, side in enumerate(TEXT[0]))
    stems, spelling, position = model.align(
        [
            (f"{e1}xx {e2}yy", f"{f2}zz {f1}ww"),
            ("Moskva Kawasaki", "Kawasakis Москва"),
            (f"{e1} 111 {e2}", f"{f1} 999 {f2}"),
        ]
    )
    assert stems.links == spelling.links == [(0, 1), (1, 0)]
    assert position.links == [(0, 0), (1, 1), (2, 2)]


def test_generators_and_token_lists_give_the_same_model(model):
    trained = galign.fit(((s.split(), t.split()) for s, t in TEXT), device="cpu")
    assert list(trained.align(TEXT)) == list(model.align(TEXT)) == list(pickle.loads(pickle.dumps(model)).align(TEXT))


def test_skipped_pairs_keep_their_places(model):
    text = [TEXT[0], ("", "a"), ("a " * 30, "b"), TEXT[1]]
    with pytest.warns(galign.GalignWarning, match=r"empty side \(line 2\) and 1 pair longer .* \(line 3\)") as caught:
        assert [alignment.links for alignment in model.align(text, max_length=20)] == [GOLD[0], [], [], GOLD[1]]
    assert len(caught) == 1
    with pytest.raises(InputError, match="line 2: the source sentence is empty"):
        galign.fit(text, strict=True)


def test_heuristics_merge_the_two_directions(model):
    text = [(s, t) for (s, _), (_, t) in itertools.pairwise(TEXT)]  # mismatched, so the directions differ

    def links(**options):
        return [alignment.links for alignment in model.align(text, **options)]

    forward, reverse = links(symmetrize="forward"), links(symmetrize="reverse")
    assert forward != reverse
    assert all(len({j for _, j in line}) == len(line) for line in forward)
    assert all(len({i for i, _ in line}) == len(line) for line in reverse)
    merged = symmetrize(LinkBlock.from_lists(forward), LinkBlock.from_lists(reverse), "grow-diag-final-and")
    assert links(symmetrize="grow-diag-final-and") == merged.to_lists()
    assert sum(map(len, links(threshold=0.9))) < sum(map(len, links())) < sum(map(len, links(threshold=0.1)))


@pytest.mark.parametrize(
    "options, message",
    [
        ({"model": "ibm9"}, "Choose from joint"),
        ({"inference": "em"}, "ibm1 with gibbs or em"),
        ({"burn_in": 3}, "is for --model ibm1"),
        ({"model": "ibm1", "iterations": 3, "lag": 2}, "exclude each other"),
        ({"seed": -1}, "0 or more"),
        ({"threads": 0}, "1 or more"),
        ({"device": "gpu"}, "cuda:N"),
        ({"device": "cuda:99"}, "needs a GPU"),
        ({"device": "cuda", "backend": "numba"}, "only on the CPU"),
    ],
)
def test_impossible_options_are_explained(options, message):
    with pytest.raises(OptionError, match=message):
        galign.fit(TEXT, **options)


def test_model_files_are_versioned_safetensors_and_damage_is_found(model, tmp_path):
    path = tmp_path / "model"
    model.save(path)
    with safetensors.safe_open(path, "numpy") as opened:
        assert json.loads(opened.metadata()["galign"])["format"] == 2
    data = path.read_bytes()
    for content, message in [
        (data[:-100], "damaged"),
        (data[:200], "damaged"),
        (data[:-1] + bytes([data[-1] ^ 1]), "damaged"),
        (data.replace(b'format\\": 2', b'format\\": 9'), "newer galign"),
        (b"das haus ||| the house\n", "not a galign model"),
        (b"", "not a galign model"),
    ]:
        path.write_bytes(content)
        with pytest.raises(ModelError, match=message):
            galign.load(path)


def test_tokens_come_back_as_they_were_given():
    pairs = [(["das", "Haus"], ["the", "house"]), (["New York", "a\xa0b", ""], ["Hà\tNội"]), ("x\xa0y", "z")]
    expected = [*pairs[:2], (["x\xa0y"], ["z"])]
    model = galign.fit(once := iter(pairs))
    for given in pairs, once, [{"source": source, "target": target} for source, target in pairs]:
        assert [(each.source, each.target) for each in model.align(given)] == expected


def test_a_chain_is_written_only_for_its_own_text(tmp_path):
    pairs = [("das Haus", "the house"), ("das Buch", "the book")]
    model, options = galign.fit(pairs, model="ibm1", readout="chain"), {"readout": "chain", "symmetrize": "union"}
    model.write_links(pairs, tmp_path / "links", **options)
    assert (tmp_path / "links").read_text().splitlines() == list(map(str, model.chain_alignments(symmetrize="union")))
    with pytest.raises(galign.GalignError, match="only for its training text"):
        model.write_links(pairs[::-1], tmp_path / "links", **options)
