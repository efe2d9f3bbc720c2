"""Makes the weights of `galign filter`'s network, from faults planted in text whose licences allow commercial use.

CATALOGUES has the folders `libreoffice` and `postgresql`, each laid out as /usr/share/locale is.
"""

import argparse
import itertools
import json
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch

import galign
from bench import classifier
from bench.planting import KINDS, SOUND, Planted, Trial, fitted, plant
from galign.corpus.bitext import as_bitext
from galign.corpus.encode import encode_block, encode_blocks
from galign.filtering import network
from galign.filtering.evidence import Evidence, Habits, ModelStatistics, Side
from galign.filtering.habits import SAMPLE
from galign.options import MAX_LENGTH

SETS = ("en-cs", "ja-en-kyoto", "grc-fi", "hbo-fi", "hbo-ar")
CREDITS = {name: classifier.SETS[name][0] for name in SETS} | {
    "libreoffice": "LibreOffice 7.4's translations, by its translators, MPL 2.0",
    "postgresql": "PostgreSQL 15's translations, by its translators, PostgreSQL Licence",
}
# Each pair of languages, with those that intrude. One close relative is the hardest to tell.
_MESSAGES = {
    "libreoffice": {
        **{"en-es": "pt", "en-ru": "bg", "en-ko": "ja", "en-ja": "zh_TW ko es", "en-fi": "et", "en-tr": "it nl fi"},
        **{"en-it": "es", "en-sv": "nb", "en-cs": "sk it", "en-ar": "ru es", "en-zh_TW": "ja", "en-de": "nl es"},
        **{
            "de-fi": "it",
            "ru-ja": "ko",
            "en-pt": "gl es",
            "en-bg": "be ru",
            "en-nb": "sv nl",
            "en-sk": "cs",
            "en-gl": "es",
        },
    },
    "postgresql": {"en-es": "it", "en-ru": "sv", "en-ko": "ja es", "en-ja": "ko", "en-sv": "es ru", "en-it": "es"},
}
_PROSE = {
    "en-cs": ("grc-fi/tgt", "po:es po:nl", "po:sv", "po:it en-cs/src"),
    "ja-en-kyoto": ("en-cs/tgt", "po:nl po:es", "po:it"),
    "grc-fi": ("en-cs/tgt", "po:tr en-cs/src"),
    "hbo-fi": ("en-cs/src hbo-ar/tgt",),
    "hbo-ar": ("hbo-fi/tgt",),
}
_UNSPACED = ("ja", "zh_TW")
_SIZES, _NOISES = (1000, 14_000, 2500, 6000, 22_000), (0.25, 0.12, 0.35, 0.18)
_MODELS = ("joint",) * 5 + ("hmm", "joint", "joint", "diagonal", "joint", "ibm1")
_CLASSES = {SOUND: 0, "wrong": 1, "neighbour": 1, "half": 2, "language": 3, "copy": 4}  # from 1, `network.FAULTS`
# Half a translation is the hardest to see, so it has trials of its own, also on these texts.
_HALVED = [(f"po:{pair}", "es") for pair in ("ja-ko", "ko-ru", "de-ru", "ko-zh_TW", "ko-ja", "tr-de", "ko-de")]
_HALVES = 0.1
_LEARNABLE = ("language", "copy")  # in some trials, there is so much of these that the model learns them
_FEW = (1, 200, 20)
_UNITS, _STEPS, _BATCH, _RATE, _DECAY = (24, 24, 16), 20_000, 512, 0.01, 0.15
_FAULTY, _MOST_SOUND = 0.25, 8000  # of each batch, and the sound pairs that are kept of a trial


def trials(catalogues: Path) -> Iterator[Trial]:
    """Sizes, noise and ways of fitting take turns, in cycles of different lengths."""
    texts = [
        *((f"po:{pair}", foreign, name) for name, pairs in _MESSAGES.items() for pair, foreign in pairs.items()),
        *((name, foreign, "libreoffice") for name, foreigns in _PROSE.items() for foreign in foreigns),
    ]
    halved = [*texts, *((text, foreign, "libreoffice") for text, foreign in _HALVED)]
    rounds = (texts * 3, KINDS), (texts[::2], _LEARNABLE), (halved, ("half",))
    for n, (text, foreign, name, kinds) in enumerate((*each, kinds) for some, kinds in rounds for each in some):
        is_raw = text.startswith("po:")
        yield Trial(
            text,
            foreign,
            pairs=_SIZES[n % len(_SIZES)] * (2 if text == "ja-en-kyoto" else 1),
            tokenize=is_raw and (n % 3 > 0 or text.endswith(_UNSPACED)),
            noise=_HALVES if kinds == ("half",) else _NOISES[n % len(_NOISES)],
            unseen=(1, 300)[n % 2] if n % 7 in (2, 5) else 0,
            model=_MODELS[n % len(_MODELS)],
            words=(1, 3, 6)[(n + n // len(texts)) // 2 % 3] if is_raw else 1,
            lower=n % 13 in (1, 5, 8),
            locales=catalogues / name,
            seed=n,
            kinds=kinds,
        )


def sample_of(trial: Trial) -> int:
    """The lines that show the corpus's habits. A saved model may be given only a few."""
    return _FEW[trial.seed % len(_FEW)] if trial.unseen and trial.seed % 7 == 2 else SAMPLE


class Examples(NamedTuple):
    sides: Sequence[Side]
    classes: np.ndarray
    weights: np.ndarray


def examples_of(planted: Planted, model: galign.Model, sample: int = SAMPLE) -> Iterator[Examples]:
    """Every trial has the same share of faults by weight. A large one counts for more, but not in proportion."""
    statistics, rng = ModelStatistics(model._model), np.random.default_rng(0)
    classes = np.array([_CLASSES.get(kind, -1) for kind in planted.kinds])
    # Translators leave some sentences untranslated too, and those would teach that copies are sound.
    classes[(classes == 0) & [source == target and len(source.split()) > 2 for source, target in planted.pairs]] = -1
    classes[rng.permutation(np.flatnonzero(classes == 0))[_MOST_SOUND:]] = -1
    shares = np.where(classes > 0, _FAULTY / (classes > 0).sum(), (1 - _FAULTY) / (classes == 0).sum())
    bitext, reading = as_bitext(planted.pairs), (MAX_LENGTH, False, 1, model._splitting())
    habits = Habits(statistics, encode_block(bitext, bitext.lines_between(0, sample), *reading))
    for block in encode_blocks(bitext, *reading):
        rows = block.usable[classes[block.text.start + block.usable] >= 0]
        lines, sides = block.text.start + rows, Evidence(statistics, habits, block).of(rows, rows)
        yield Examples(sides, classes[lines], shares[lines] * len(classes) ** 0.4)


class _Table(NamedTuple):
    """A side of all the examples, with a row for each token or sentence."""

    tokens: torch.Tensor
    offsets: np.ndarray
    sentences: torch.Tensor

    @classmethod
    def of(cls, sides: Sequence[Side]) -> "_Table":
        tokens = torch.cat([torch.from_numpy(side.tokens.T).half() for side in sides])
        lengths = np.concatenate([[0], *(np.diff(side.offsets) for side in sides)])
        return cls(tokens, lengths.cumsum(), torch.cat([torch.from_numpy(side.sentences.T) for side in sides]))

    def vectors(self, layer: torch.nn.Module, rows: np.ndarray) -> torch.Tensor:
        lengths = self.offsets[rows + 1] - self.offsets[rows]
        owners = np.repeat(np.arange(len(rows)), lengths)
        places = np.arange(len(owners)) + (self.offsets[rows] - lengths.cumsum() + lengths)[owners]
        units = layer(self.tokens[places].float()).relu()
        sums = units.new_zeros(len(rows), units.shape[1]).index_add(0, torch.from_numpy(owners), units)
        return torch.cat([sums / torch.from_numpy(lengths)[:, None], sums.log1p(), self.sentences[rows]], 1)


def _log_odds(layers: torch.nn.ModuleList, tables: Sequence[_Table], rows: np.ndarray) -> torch.Tensor:
    """[pairs, FAULTS]: `network.log_odds`, with gradients."""
    of_tokens, *hidden, last = layers
    vectors = [table.vectors(of_tokens, rows) for table in tables]
    units = torch.stack([torch.cat(vectors, 1), torch.cat(vectors[::-1], 1)])
    for layer in hidden:
        units = layer(units).relu()
    return last(units).logsumexp(0)


def learn(examples: Sequence[Examples], steps: int = _STEPS) -> list[list[list]]:
    """Each layer's weights and bias."""
    rng, _ = np.random.default_rng(0), torch.manual_seed(0)
    tables = [_Table.of([each.sides[k] for each in examples]) for k in (0, 1)]
    classes = torch.from_numpy(np.concatenate([each.classes for each in examples]))
    weights = np.concatenate([each.weights for each in examples])
    inputs = tables[0].tokens.shape[1], 2 * (2 * _UNITS[0] + tables[0].sentences.shape[1]), *_UNITS[1:]
    layers = torch.nn.ModuleList(
        itertools.starmap(torch.nn.Linear, zip(inputs, (*_UNITS, len(network.FAULTS)), strict=True))
    )
    optimiser = torch.optim.AdamW(layers.parameters(), _RATE, weight_decay=_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _RATE, total_steps=steps, pct_start=0.1)
    for rows in rng.choice(len(weights), (steps, _BATCH), p=weights / weights.sum()):
        odds = torch.nn.functional.pad(_log_odds(layers, tables, rows), (1, 0))  # a sound pair's are 0
        optimiser.zero_grad()
        torch.nn.functional.cross_entropy(odds, classes[rows]).backward()
        optimiser.step()
        schedule.step()
    return [[values.detach().double().round(decimals=3).tolist() for values in each.parameters()] for each in layers]


def save(layers: list[list[list]]) -> None:
    content = json.dumps({"fitted_on": CREDITS, "layers": layers}, ensure_ascii=False, separators=(",", ":"))
    Path(network.__file__).with_name(network.SHIPPED).write_text(content + "\n", "utf-8")


def main(data: Path, catalogues: Path) -> None:
    warnings.simplefilter("ignore", galign.GalignWarning)
    torch.set_num_threads(1)
    examples: list[Examples] = []
    for trial in trials(catalogues):
        print(trial, flush=True)
        examples += examples_of(planted := plant(trial, data), fitted(trial, planted), sample_of(trial))
    save(learn(examples))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of gold corpora")
    parser.add_argument("catalogues", type=Path)
    main(**vars(parser.parse_args()))
