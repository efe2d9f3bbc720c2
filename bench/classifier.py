"""Makes the weights that a new model's classifier starts with, from gold sets whose licences allow commercial use."""

import argparse
import functools
import itertools
import json
import re
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import galign
from bench.measure import sides
from galign.corpus.splitting import WHITESPACE
from galign.inference.descent import Labelled, descend
from galign.inference.lessons import lesson
from galign.links.examples import GoldLinks, example_lines, from_gold
from galign.links.gold import Gold, read_gold
from galign.models import classifier, joint_constants
from galign.models.candidates import FEATURES
from galign.models.classifier import UNITS, Classifier, Weights
from galign.models.joint import JointModel
from galign.options import MAX_LENGTH

HELFI = "HELFI (Yli-Jyrä et al. 2020), CC BY 4.0"
BIBLE = "Open Scriptures Hebrew Bible, CC BY 4.0, with links published by BibleAquifer, CC0"
KYOTO = "Kyoto Free Translation Task alignments (Neubig 2011), CC BY-SA"
# Each set's credit, and its family: sets that share gold lines or annotators are held out together.
SETS = {
    "en-cs": ("Czech-English manual word alignment (Mareček 2008), CC BY-SA", "cs"),
    "ja-en": (KYOTO, "ja"),
    "ja-en-kyoto": (f"{KYOTO}, with NICT's Kyoto corpus, CC BY-SA 3.0", "ja"),
    "grc-fi": (HELFI, "fi"),
    "hbo-fi": (HELFI, "fi"),
    "hbo-ar": (BIBLE, "ar"),
}
_CELLS, _SMALL_PAIRS = 60_000, 1500
_STEPS, _RATE, _DECAY = 4000, 0.02, 3e-5
_VIEWS = 4


def _exchanged(first: str, second: str) -> np.ndarray:
    names = (re.sub(f"{first}|{second}", lambda m: first if m[0] == second else second, name) for name in FEATURES)
    return np.array(list(map(FEATURES.index, names)))


def _symmetric(weights: Weights) -> Weights:
    """The nearest weights that treat both sides alike, and both ways along a sentence, and so favour no language.

    Each unit is repeated for the four views of a pair, which leaves a quarter of the weights free.
    """
    swap, mirror = _exchanged("source", "target"), _exchanged("before", "after")
    views = np.arange(len(FEATURES)), swap, mirror, swap[mirror]
    hidden = np.mean([part[view] for part, view in zip(np.hsplit(weights.hidden, _VIEWS), views, strict=True)], 0)
    output = np.tile(weights.output.reshape(_VIEWS, -1).mean(0), _VIEWS)
    return weights._replace(hidden=np.hstack([hidden[view] for view in views]), output=output)


def gold_inside(folder: Path) -> Gold:
    """en-cs was published with a link that is outside its pair."""
    gold, pairs = read_gold(folder / "gold.txt"), galign.read(*sides(folder))
    lengths = [[len(side.split(" ")) for side in pair] for pair in itertools.islice(pairs, gold.lines)]
    inside = {(n, i, j) for n, i, j in gold.possible if i < lengths[n][0] and j < lengths[n][1]}
    return Gold(gold.lines, gold.sure & inside, inside)


@functools.cache
def gold_cells(folder: Path) -> list[Labelled]:
    """Candidates under a default model of all the text, and of a small part too, if that is much less."""
    bitext, examples = galign.read(*sides(folder)), GoldLinks(folder.name, dict(from_gold([gold_inside(folder)])))
    pairs, (_, gold, text), found = list(bitext), example_lines(examples, bitext, MAX_LENGTH, WHITESPACE), []
    for part in [pairs, *[pairs[:_SMALL_PAIRS]] * (len(pairs) > 2 * _SMALL_PAIRS)]:
        model = galign.fit(part, device="cpu")._model
        assert isinstance(model, JointModel)
        model.set_classifier(model.settings["classifier"] | {"wide": True})
        taught = lesson(model, text, text.usable, gold)
        found.append(taught.cells.take(np.random.default_rng(0).choice(np.flatnonzero(taught.decided), _CELLS)))
    return found


def fitted(sets: Sequence[Labelled]) -> Classifier:
    def decay(weights: Weights) -> Weights:
        return Weights._make(_DECAY * values for values in weights)

    rng = np.random.default_rng(0)
    first = rng.normal(0, 0.4, (len(FEATURES), UNITS)), np.zeros((1, UNITS)), rng.normal(0, 0.4, UNITS), np.zeros(1)
    start = _symmetric(Weights._make(values.astype(np.float32) for values in first))
    return Classifier(descend(start, Labelled.joined(sets), decay, _STEPS, _RATE, _symmetric))


@functools.cache
def _without(data: Path, family: str | None) -> dict[str, Any]:
    others = [name for name, (_, theirs) in SETS.items() if theirs != family]
    return fitted([cells for name in others for cells in gold_cells(data / name)]).saved()


def held_out(folder: Path) -> Callable[[], AbstractContextManager]:
    """Makes contexts in which new models get a classifier that has not learnt from this set or its family."""
    if folder.name not in SETS:
        return nullcontext
    weights = _without(folder.parent, SETS[folder.name][1])
    return functools.partial(mock.patch.object, joint_constants, "shipped", lambda: weights)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"with the folders {', '.join(SETS)}")
    data = parser.parse_args().data
    about = {"fitted on": {name: credit for name, (credit, _) in SETS.items()}, "classifier": _without(data, None)}
    Path(classifier.__file__).with_name(classifier.SHIPPED).write_text(json.dumps(about) + "\n")
