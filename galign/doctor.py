"""What this machine has, and a trial of three kinds of training on it."""

import importlib.metadata
import platform
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import galign
from galign.corpus.generated import generate
from galign.errors import GalignWarning
from galign.kernels.select import choose, cuda_fault
from galign.options import BackendName
from galign.runtime.threads import available_threads

__all__ = ["Trial", "choice", "devices", "trials", "versions"]

_TRIALS: dict[str, dict[str, Any]] = {
    "joint": {"iterations": 1},
    "ibm1, em": {"model": "ibm1", "inference": "em"},
    "ibm2, gibbs": {"model": "ibm2", "iterations": 4},
}
_LEAST_FOUND = 0.7  # of the true links; every model finds well over this, and position alone well under


class Trial(NamedTuple):
    """One kind of training, tried.

    Attributes:
        name: Which.
        passed: Whether it gave right links, without a warning.
        detail: What it found, or what went wrong.
    """

    name: str
    passed: bool
    detail: str


def versions() -> Iterator[tuple[str, str]]:
    """The name and version of galign, of Python and of each numerical library."""
    yield "galign", galign.__version__
    yield "python", platform.python_version()
    for package in ("numpy", "numba", "torch", "triton"):
        try:
            yield package, importlib.metadata.version(package)
        except importlib.metadata.PackageNotFoundError:
            yield package, "not installed"


def devices() -> Iterator[tuple[str, str]]:
    """The name and a description of the CPU and of each GPU."""
    yield "cpu", f"{platform.machine()}, {available_threads()} threads"
    if fault := cuda_fault():
        yield "cuda", f"none: {fault}"
        return
    import torch

    for index in range(torch.cuda.device_count()):
        card = torch.cuda.get_device_properties(index)
        yield f"cuda:{index}", f"{card.name}, {card.total_memory / 2**30:.0f} GiB, sm_{card.major}{card.minor}"


def choice(device: str = "auto", backend: BackendName = "auto") -> str:
    """Where a large job would run and why, such as "numba on cpu, because torch is not installed"."""
    chosen = choose(device, backend)
    return f"{chosen.backend} on {chosen.device}, because {chosen.reason}"


def trials(device: str = "auto", backend: BackendName = "auto", pairs: int = 500) -> Iterator[Trial]:
    """Train on generated text. Under Triton that runs the self-check on the kernels that it uses.

    Args:
        pairs: How many to generate.
    """
    text, links = generate(pairs, mean_length=14)
    for name, options in _TRIALS.items():
        with warnings.catch_warnings(record=True, action="always", category=GalignWarning) as caught:
            model = galign.fit(text, device=device, backend=backend, **options)
            hits = sum(len({*found.links} & {*true}) for found, true in zip(model.align(text), links, strict=True))
        faults = [str(warning.message) for warning in caught or () if warning.category is GalignWarning]
        share = hits / sum(map(len, links))
        detail = f"found {share:.0%} of the true links"
        if check := getattr(model._model.backend, "check", None):
            detail += f"; {check.comparisons} kernel results agreed with torch"
        yield Trial(name, not faults and share >= _LEAST_FOUND, faults[0] if faults else detail)
