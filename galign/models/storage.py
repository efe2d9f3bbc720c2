"""A model as one safetensors file: vocabularies, raw counts, settings, a format version and a checksum."""

import json
import zlib
from typing import Any, NamedTuple

import numpy as np
import safetensors.numpy

import galign
from galign import files
from galign.corpus.characters import NEWLINE
from galign.corpus.vocabulary import Vocabulary
from galign.corpus.wordlists import WordList
from galign.errors import ModelError
from galign.kernels.interface import Backend
from galign.models.base import AlignmentModel
from galign.models.classifier import Classifier
from galign.models.counts import SIDES, Arrays, Vocabularies, columns
from galign.models.encoder import Encoder
from galign.models.joint_constants import Constants
from galign.registry import MODELS, describe

FORMAT_VERSION = 2
_TELLING_BYTES = 1 << 20  # a file that is no model is refused after so many
MOST_HEADER_BYTES = 1 << 24  # the settings, and the names and shapes of the arrays


class Stored(NamedTuple):
    settings: dict[str, Any]
    arrays: Arrays


def _checksum(stored: Stored) -> int:
    value = zlib.crc32(json.dumps(stored.settings, sort_keys=True).encode())
    for name, array in sorted(stored.arrays.items()):
        value = zlib.crc32(
            np.ascontiguousarray(array).data, zlib.crc32(f"{name}{array.dtype}{array.shape}".encode(), value)
        )
    return value


def fingerprint(content: Stored) -> str:
    """For checkpoints. The constants are left out, since a model's file may or may not spell them out."""
    settings = {name: value for name, value in content.settings.items() if name != "constants"}
    return f"a model with checksum {_checksum(content._replace(settings=settings)):08x}"


def packed(settings: dict[str, Any], vocabularies: Vocabularies, counts: Arrays) -> Stored:
    arrays = dict(counts)
    for side, vocabulary in zip(SIDES, vocabularies, strict=True):
        arrays[f"{side}.words"] = vocabulary.packed.text[:-1]
        arrays[f"{side}.frequency"] = vocabulary.frequency
    return Stored(settings, arrays)


def unpacked(content: Stored) -> tuple[Vocabularies, Arrays]:
    """The vocabularies, and the raw counts."""
    counts, vocabularies = dict(content.arrays), []
    for side in SIDES:
        words, frequency = counts.pop(f"{side}.words"), counts.pop(f"{side}.frequency")
        vocabularies.append(Vocabulary(WordList(np.append(words, np.uint8(NEWLINE))) if len(words) else [], frequency))
    return (vocabularies[0], vocabularies[1]), counts


def stored(model: AlignmentModel) -> Stored:
    return packed(model.settings, model.vocabularies, model.arrays())


def create(vocabularies: Vocabularies, backend: Backend, settings: dict[str, Any]) -> AlignmentModel:
    """The model that the settings name, with no counts."""
    return describe(settings["model"]).model_class(settings)(vocabularies, backend, settings)


def restored(content: Stored, backend: Backend) -> AlignmentModel:
    settings, (vocabularies, arrays) = content.settings, unpacked(content)
    model = create(vocabularies, backend, settings)
    model.restore(arrays)
    model.encoder = (
        Encoder(settings["encoder"], backend.device, Constants.of(settings)) if "encoder" in settings else None
    )
    return model


def to_bytes(content: Stored) -> bytes:
    about = {"format": FORMAT_VERSION, "galign": galign.__version__, "settings": content.settings}
    # One key, because safetensors writes several in no fixed order.
    metadata = {"galign": json.dumps(about | {"checksum": _checksum(content)}, sort_keys=True)}
    return safetensors.numpy.save({name: np.ascontiguousarray(a) for name, a in content.arrays.items()}, metadata)


def _fits_together(arrays: Arrays) -> bool:
    """Whether the counts are over the file's own words. Kernels use ids unchecked, and a checksum proves no origin."""
    sizes = [len(arrays[f"{side}.frequency"]) for side in SIDES]
    for side, size in zip(SIDES, sizes, strict=True):
        words = arrays[f"{side}.words"]
        if words.dtype != np.uint8 or words.ndim != 1 or np.count_nonzero(words == NEWLINE) + bool(len(words)) != size:
            return False
    for name, values in arrays.items():
        k, (table, _, column) = int(name.startswith("target.")), name.rpartition(".")
        if column in ("unlinked", "fertility") and len(values) != sizes[k]:
            return False
        if column == "count" and table.endswith("links"):
            for ids, size in zip(columns(arrays, table), (sizes[k], sizes[1 - k]), strict=False):
                if ids.shape != (len(values),) or ids.dtype.kind != "i" or not ((ids >= 0) & (ids < size)).all():
                    return False
    return True


def _is_header(header: bytes) -> bool:
    return header.startswith(b"{") and b'"galign"' in header


def is_model_file(path: files.FilePath) -> bool:
    """Judged by its start, so a damaged model is one too. No text begins with a small 64-bit number."""
    with files.open_input(path) as stream:
        size = int.from_bytes(stream.read(8), "little")
        return size <= MOST_HEADER_BYTES and _is_header(stream.read(min(size, _TELLING_BYTES)))


def read(path: files.FilePath) -> Stored:
    name = files.describe(path)
    damaged = ModelError(f"{name} is damaged or cut short. Copy it again, or train it again with `galign fit --save`.")
    with files.open_input(path) as stream:
        start = stream.read(8)
        header = stream.read(min(size := int.from_bytes(start, "little"), _TELLING_BYTES))
        if not _is_header(header):
            raise ModelError(
                f"{name} is not a galign model. Give a file that `galign fit --save` wrote, before the text."
            )
        if size > MOST_HEADER_BYTES:
            raise damaged
        data = start + header + stream.read()
    try:
        about = json.loads(json.loads(data[8 : 8 + size])["__metadata__"]["galign"])
        if about["format"] > FORMAT_VERSION or about["settings"]["model"] not in MODELS:
            raise ModelError(
                f"{name} was saved by a newer galign ({about['galign']}, model format {about['format']}). "
                f"Upgrade galign: this is {galign.__version__}, which reads formats up to {FORMAT_VERSION}."
            )
        content = Stored(about["settings"], safetensors.numpy.load(data))
        if _checksum(content) != about["checksum"] or not _fits_together(content.arrays):
            raise damaged
        if (classifier := content.settings.get("classifier")) and not Classifier.of(classifier).fits_together:
            raise damaged
    except (ValueError, LookupError, TypeError, RecursionError, safetensors.SafetensorError):
        raise damaged from None
    return content
