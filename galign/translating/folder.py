"""A translator as a folder: its settings in JSON, its phrase tables in safetensors, and its language model in ARPA."""

import dataclasses
import json
import os
import zlib
from typing import Any, NamedTuple

import numpy as np
import safetensors.numpy

import galign
from galign import files
from galign.corpus.characters import NEWLINE
from galign.corpus.splitting import Splitting
from galign.corpus.wordlists import WordList
from galign.errors import InputError, ModelError
from galign.files import FilePath
from galign.models.counts import SIDES
from galign.ngrams.model import load_language_model
from galign.outputs import open_output, publishing
from galign.translating.categories import Categories
from galign.translating.choices import Search
from galign.translating.classes import Member
from galign.translating.decoder import Models
from galign.translating.features import SETTINGS_FILE, Weights, as_vector, read_json, settings_path
from galign.translating.numerals import is_format
from galign.translating.pipeline import System
from galign.translating.tables import PhraseTable
from galign.translating.tuning import Trial, Tuning

FORMAT_VERSION = 1


class Contents(NamedTuple):
    settings: str
    phrases: str
    language_model: str

    @classmethod
    def of(cls, folder: FilePath) -> "Contents":
        if not files.is_path(folder) or os.fspath(folder) in ("", "-"):
            raise ModelError(f"A translator is a folder, which cannot be {folder!r:.60}. Give a folder's name.")
        return cls(*(os.path.join(folder, name) for name in (SETTINGS_FILE, "phrases.safetensors", "language.arpa")))


def kept_inputs(save: FilePath | None, weights: object, language_model: object) -> list[FilePath]:
    """Their files, which no output may replace. A folder's own are read first, so it may be trained again from them."""
    paths = [settings_path(weights)] if files.is_path(weights) else []
    paths += [language_model] if files.is_path(language_model) else []
    own = () if save is None else list(map(os.path.realpath, Contents.of(save)))
    return [path for path in paths if os.path.realpath(path) not in own]


class Saved(NamedTuple):
    system: System
    weights: Weights
    width: Search
    tuning: Tuning | None


def _checksum(arrays: dict[str, np.ndarray]) -> int:
    value = 0
    for name in sorted(arrays):
        value = zlib.crc32(arrays[name].ravel().data, value)
    return value


def write(saved: Saved, folder: FilePath) -> None:
    (models, categories, splitting), paths = saved.system, Contents.of(folder)
    arrays = {f"{side}.words": index.words.text for side, index in zip(SIDES, models.sides, strict=True)}
    for number, table in enumerate(models.tables):
        arrays |= {f"{number}.{name}": array for name, array in table._asdict().items()}
    settings = {
        "format": FORMAT_VERSION,
        "galign": galign.__version__,
        "weights": saved.weights,
        "search": dataclasses.asdict(saved.width),
        "splitting": {"tokenize": splitting.tokenize, "markup": splitting.markup},
        "tables": len(models.tables),
        "checksum": _checksum(arrays),
        "categories": {"numerals": categories.numerals, "formats": categories.formats, "members": categories.members},
        "tuning": saved.tuning and dataclasses.asdict(saved.tuning),
    }
    text = "{\n" + ",\n".join(f'  "{name}": {json.dumps(value)}' for name, value in settings.items()) + "\n}\n"
    with publishing(paths, folder=folder):
        models.language.save(paths.language_model)
        with open_output(paths.phrases) as output:
            output.write(safetensors.numpy.save(arrays))
        with open_output(paths.settings) as output:
            output.write(text.encode())


def _settings(folder: FilePath, path: str) -> dict[str, Any]:
    if not os.path.isfile(path):
        found = f"has no {SETTINGS_FILE}" if os.path.isdir(folder) else "is not a folder"
        raise ModelError(f"{os.fspath(folder)} {found}. Give a folder that `galign translator --save` wrote.")
    settings = read_json("\n".join(files.read_lines(path)), path)
    if settings["format"] > FORMAT_VERSION:
        raise ModelError(
            f"{os.fspath(folder)} was saved by a newer galign ({settings['galign']}, translator format "
            f"{settings['format']}). Upgrade galign: this is {galign.__version__}, which reads up to {FORMAT_VERSION}."
        )
    return settings


def _phrases(path: str, settings: dict[str, Any]) -> tuple[WordList, WordList, list[PhraseTable]]:
    damaged = ModelError(f"{path} is damaged, or belongs to another translator. Copy the folder again.")
    with files.open_input(path):  # says why it cannot be read
        pass
    try:
        arrays = safetensors.numpy.load_file(path)
        texts = [arrays[f"{side}.words"] for side in SIDES]
        if _checksum(arrays) != settings["checksum"] or any(t.dtype != np.uint8 or t[-1] != NEWLINE for t in texts):
            raise damaged
        source, target = map(WordList, texts)
        tables = [PhraseTable(*(arrays[f"{k}.{n}"] for n in PhraseTable._fields)) for k in range(settings["tables"])]
        if len({table.length for table in tables}) != 1 or not all(table.is_sound(len(target)) for table in tables):
            raise damaged
    except (safetensors.SafetensorError, KeyError, IndexError, ValueError, TypeError):
        raise damaged from None
    return source, target, tables


def _categories(about: dict[str, Any]) -> Categories:
    members = [Member(*map(str, each)) for each in about["members"]]
    if not all(is_format(*each) for each in about["formats"].items()):
        raise ValueError
    return Categories(bool(about["numerals"]), members, about["formats"])


def _tuning(about: dict[str, Any]) -> Tuning:
    return Tuning(Trial(**about["start"]), [Trial(**run) for run in about["runs"]], Trial(**about["kept"]))


def read(folder: FilePath) -> Saved:
    paths = Contents.of(folder)
    try:
        settings = _settings(folder, paths.settings)
        source, target, tables = _phrases(paths.phrases, settings)
        as_vector(settings["weights"], len(tables), paths.settings)
        splitting = Splitting.saved_in({name: bool(settings["splitting"][name]) for name in ("tokenize", "markup")})
        categories, width = _categories(settings["categories"]), Search(**settings["search"])
        tuning = settings["tuning"] and _tuning(settings["tuning"])
        models = Models(source, target, tables, load_language_model(paths.language_model))
    except InputError as error:
        raise ModelError(str(error)) from None
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError):
        raise ModelError(
            f"{paths.settings} lacks a setting, or has an impossible one. Copy the folder again."
        ) from None
    return Saved(System(models, categories, splitting), settings["weights"], width, tuning)
