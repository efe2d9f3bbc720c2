"""The ways to get a model without training."""

from collections.abc import Iterable

from galign import files
from galign.api.model import Model, _restored, content_of
from galign.corpus.splitting import Splitting
from galign.errors import OptionError
from galign.models import storage
from galign.models.encoder import lasting_name
from galign.models.merge import merged
from galign.models.pretrained import without_counts
from galign.options import ENCODER, BackendName, Reading, Scheme


def load(
    path: files.FilePath, *, device: str = "auto", backend: BackendName = "auto", threads: int | None = None
) -> Model:
    """Open a saved model, on any device and back end."""
    model = _restored(storage.read(path), device, backend, threads)
    model._model_files = files.lasting_paths(path)
    return model


def merge(
    models: Iterable[Model | files.FilePath],
    *,
    device: str = "auto",
    backend: BackendName = "auto",
    threads: int | None = None,
) -> Model:
    """One model with the counts of several that were trained with the same options, added word by word.

    Args:
        models: Models, or their files.
    """
    named = [content_of(model, f"model {k}") for k, model in enumerate(models, 1)]
    if not named:
        raise OptionError("There is no model to merge. Give a list of models or of their files.")
    return _restored(merged([content for content, _ in named], [name for _, name in named]), device, backend, threads)


def pretrained(
    encoder: files.FilePath = ENCODER,
    *,
    tokenize: bool = False,
    join: Scheme | None = None,
    device: str = "auto",
    backend: BackendName = "auto",
    threads: int | None = None,
) -> Model:
    """A model that needs no corpus, since a pretrained encoder tells it which words translate each other.

    Args:
        encoder: Its Hugging Face name or folder.
    """
    splitting = Splitting(bool(tokenize), Reading(join=join).join, markup=bool(tokenize))
    reading = {"encoder": lasting_name(encoder)} | splitting._asdict()
    return _restored(
        without_counts({name: value for name, value in reading.items() if value}), device, backend, threads
    )
