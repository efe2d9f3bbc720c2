"""The features of the log-linear model, with Moses's names, signs and first weights. Logarithms are natural.

LM0                   ln p(target)
WordPenalty0          minus the number of target words
Distortion0           minus the source positions jumped over
LexicalReordering0    ln p(monotone, swap, discontinuous) towards the previous phrase, then towards the next
TranslationModel0...  ln P(s | t), lex(s | t), P(t | s), lex(t | s), of the phrases from each table
PhrasePenalty0        the number of phrases from each table
"""

import json
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from galign import files
from galign.errors import InputError
from galign.files import FilePath

Weights = Mapping[str, float | Sequence[float]]

LANGUAGE, WORDS, DISTORTION, BEFORE, AFTER, TABLES = 0, 1, 2, 3, 6, 9  # where each begins in a vector
SCORES = 4  # of a phrase pair
ORIENTATIONS = 3  # monotone, swap and discontinuous
REORDERINGS = 2 * ORIENTATIONS  # of a phrase pair: towards the previous phrase, then towards the next
UNKNOWN_PENALTY = -100.0  # for each word that is passed through; it is not tuned
SETTINGS_FILE = "translator.json"

_LARGEST = 1e6
_MOSES_LINE = re.compile(r"\s*+([A-Za-z]++[0-9]++)\s*+=([^#]*+).*")


def phrase_column(table: Any, tables: int) -> Any:
    return TABLES + SCORES * tables + table


def default_weights(tables: int) -> dict[str, list[float]]:
    """In the order of a vector."""
    common = {"LM0": [0.5], "WordPenalty0": [-1.0], "Distortion0": [0.3], "LexicalReordering0": [0.3] * REORDERINGS}
    return common | {f"TranslationModel{k}": [0.2] * SCORES for k in range(tables)} | {"PhrasePenalty0": [0.2] * tables}


def named(vector: np.ndarray) -> dict[str, list[float]]:
    values, defaults = iter(vector.tolist()), default_weights((len(vector) - TABLES) // (SCORES + 1))
    return {name: [next(values) for _ in each] for name, each in defaults.items()}


def as_vector(weights: Weights, tables: int, where: str = "The weights") -> np.ndarray:
    """A feature that is not named keeps its default. One table's weights serve for all that have none."""
    found: dict[str, Any] = default_weights(tables)
    if not isinstance(weights, Mapping):
        raise InputError(f"{where} cannot be {weights!r:.60}. Give them by name, as in {{'LM0': 0.5}}.")
    for name in sorted(weights.keys() - {"UnknownWordPenalty0"}, key=str):
        if name not in found:
            raise InputError(f"{where}: {name!r:.40} is no feature of this system. Choose from {', '.join(found)}.")
        try:
            values = np.broadcast_to(np.array(weights[name], float), len(found[name]))
        except (TypeError, ValueError, OverflowError):
            values = np.array(np.nan)
        if not (abs(values) <= _LARGEST).all():
            raise InputError(f"{where}: {name} cannot be {weights[name]!r:.60}. Give numbers, as in {found[name]}.")
        found[name] = values
        if name == "TranslationModel0":
            found |= {f"TranslationModel{k}": values for k in range(tables)}
    if not (vector := np.concatenate(list(found.values()))).any():
        raise InputError(f"{where}: all weights are 0, so no translation is better than another. Give others.")
    return vector


def settings_path(path: FilePath) -> FilePath:
    return os.path.join(path, SETTINGS_FILE) if os.path.isdir(path) else path


def read_json(text: str, name: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        place, cause = getattr(error, "lineno", 1), getattr(error, "msg", "too deep or too long")
        raise InputError(f"{name}, line {place}: this is not JSON ({cause}). Mend it there.") from None


def read_weights(path: FilePath) -> Weights:
    """From a translator's folder, a JSON object, or the `Name0= 0.2 0.2` lines of a moses.ini."""
    lines, name = list(files.read_lines(path := settings_path(path))), files.describe(path)
    if (text := "\n".join(lines)).lstrip().startswith("{"):
        found = read_json(text, name)
        found = found.get("weights", found)
    else:
        found = {line[1]: line[2].split() for line in map(_MOSES_LINE.fullmatch, lines) if line}
    if not found or not isinstance(found, dict):
        raise InputError(f"{name} has no weights. Give a translator's folder, or lines like `LM0= 0.5`.")
    return found
