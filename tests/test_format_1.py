"""Models saved in format 1 must open, whole, in every later release. Never write these files again."""

import gzip
import itertools
import logging
import re
import shutil
from pathlib import Path

import pytest
from problems import DEMO, by_word, error_rate

import galign
from galign.models import joint_constants, storage
from galign.models.classifier import shipped

FOLDER = Path(__file__).parent / "format_1"
MODELS = ["joint", "ibm1", "ibm2", "diagonal", "hmm", "hmm-fertility", "ibm3", "ibm4"]


@pytest.mark.parametrize("name", MODELS)
def test_a_saved_model_gives_the_same_links(name, write):
    """Each was trained on the demo's first 40 pairs, so the rest have unseen words."""
    path = write("model", gzip.decompress((FOLDER / f"{name}.galign.gz").read_bytes()))
    found = galign.load(path, device="cpu").align(galign.read(*DEMO))
    links = [" ".join(f"{i}-{j}" for i, j in alignment.links) for alignment in found]
    assert links == (FOLDER / f"{name}.links").read_text().splitlines()


def test_a_model_of_raw_text_goes_on_splitting_markup(write):
    def marked(line):
        return re.sub(r"^(\S+) (\S+)(.*) \.$", r'\1 <b class="x">\2</b>\3 %s.', line)

    model = galign.load(write("model", gzip.decompress((FOLDER / "tokenized.galign.gz").read_bytes())), device="cpu")
    found = list(model.align([tuple(map(marked, pair)) for pair in galign.read(*DEMO)], write_tokens=True))
    assert found[0].source[1:4] == ["<", "b", "class"]
    assert list(map(str, found)) == (FOLDER / "tokenized.links").read_text().splitlines()


def lines_of(model):
    return list(map(str, model.align(galign.read(*DEMO))))


@pytest.fixture
def old(write):
    return write("old", gzip.decompress((FOLDER / "joint.galign.gz").read_bytes()))


def test_saving_it_again_changes_no_probability(old, tmp_path):
    galign.load(old).save(tmp_path / "again")
    before, after = (list(galign.load(path).align(galign.read(*DEMO))) for path in (old, tmp_path / "again"))
    assert before == after


def test_it_is_merged_and_continued_from_with_all_its_counts(old):
    rest, before = list(galign.read(*DEMO))[40:], by_word(galign.load(old))
    added = by_word(new := galign.fit(rest))
    merged, continued = galign.merge([old, new]), galign.fit(rest, continue_from=old)
    assert by_word(merged) == {key: before.get(key, 0) + added.get(key, 0) for key in before | added}
    assert all(by_word(continued)[key] >= count for key, count in before.items())
    expected = [each.links for each in galign.load(old).align(galign.read(*DEMO))]
    for model in (merged, continued):
        assert model._model.classifier and error_rate(model.align(galign.read(*DEMO)), expected) < 8


def test_its_checkpoint_ends_as_it_would_have(tmp_path, caplog):
    """It stopped in the last sweep of the run that made joint.galign.gz."""
    shutil.copytree(FOLDER / "checkpoint", folder := tmp_path / "checkpoint")
    with caplog.at_level(logging.INFO, "galign"):
        model = galign.fit(list(galign.read(*DEMO))[:40], device="cpu", checkpoint=folder)
    assert "after step 136 of 144" in caplog.text and model._model.classifier is None
    assert lines_of(model) == (FOLDER / "joint.links").read_text().splitlines()


def test_retuning_changes_new_models_and_leaves_saved_ones_alone(old, write, tmp_path, monkeypatch):
    def probabilities(model):
        mismatched = [(source, target) for (source, _), (_, target) in itertools.pairwise(galign.read(*DEMO))]
        return [alignment.probabilities for alignment in model.align(mismatched)]  # many are near the threshold

    text = list(galign.read(*DEMO))[:40]
    galign.fit(text).save(today := tmp_path / "today")
    before = [probabilities(galign.load(path)) for path in (old, today)]
    content = storage.read(today)
    for name, value in content.settings["constants"].items():
        if not name.startswith("encoder"):  # each is really read from the file
            changed = content.settings["constants"] | {
                name: [2, 4] if name == "stem_lengths" else value * 0.5 if value % 1 else value // 2
            }
            write("changed", storage.to_bytes(content._replace(settings=content.settings | {"constants": changed})))
            assert probabilities(galign.load(tmp_path / "changed")) != before[1], name

    monkeypatch.setattr(joint_constants, "TUNED", joint_constants.TUNED._replace(least_dice=0.2, stem_lengths=(2, 4)))
    monkeypatch.setattr(joint_constants, "shipped", lambda: shipped() | {"weights": [*shipped()["weights"][:3], [2.0]]})
    assert [probabilities(galign.load(path)) for path in (old, today)] == before
    (retuned := galign.fit(text)).save(tmp_path / "retuned")
    monkeypatch.undo()
    assert probabilities(galign.load(tmp_path / "retuned")) == probabilities(retuned) != before[1]
