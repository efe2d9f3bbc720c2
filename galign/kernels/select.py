"""Which device and back end a run gets. Torch takes seconds to import, so it is imported only if it will be used."""

import ctypes
import importlib.util
import os
import re
import sys
from typing import NamedTuple

from galign.errors import OptionError, warn
from galign.kernels.interface import Backend
from galign.options import BackendName, check_choice, check_count
from galign.registry import describe
from galign.runtime.optional_torch import require_torch, torch_fault
from galign.runtime.ranks import launched, own_device
from galign.runtime.threads import available_threads

# The text from which `auto` takes a GPU: about what a server's cores finish while torch, CUDA and Triton would start.
# That is a guess until a GPU is timed. Threads play no part, because they must not change the links.
LARGE_BYTES = 1_000_000_000


def _has_cuda_driver() -> bool:
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


def cuda_fault(index: int = 0) -> str | None:
    """Why that GPU cannot be used, or None if it can."""
    if not _has_cuda_driver():
        return "no NVIDIA driver was found"
    if fault := torch_fault():
        return fault
    import torch

    if torch.version.cuda is None:
        return f"torch {torch.__version__} was built without CUDA"
    if not torch.cuda.is_available():
        return "torch sees no CUDA device"
    if index >= torch.cuda.device_count():
        return f"the last device is cuda:{torch.cuda.device_count() - 1}"
    try:
        torch.ones(1, device=f"cuda:{index}").sum().item()
    except RuntimeError as error:  # the card is full, taken, or too old for this build
        return f"cuda:{index} cannot be used ({str(error).strip().splitlines()[0]})"
    return None


def _triton_fault(device: str) -> str | None:
    if importlib.util.find_spec("triton") is None:
        return "Triton is not installed (pip install triton)"
    if device == "cpu" and os.environ.get("TRITON_INTERPRET") != "1":
        return "on a CPU, Triton runs only in its slow interpreter (set TRITON_INTERPRET=1)"
    return None


class Choice(NamedTuple):
    device: str
    backend: str
    reason: str


def choose(device: str = "auto", backend: BackendName = "auto", large: bool = True) -> Choice:
    """Left to itself it takes a GPU only for a `large` job, and under torchrun the one of this process."""
    check_choice("backend", backend, BackendName)
    if not re.fullmatch(r"auto|cpu|cuda(:\d+)?", device):
        raise OptionError(f"--device cannot be {device!r}. Choose from auto, cpu, cuda and cuda:N.")
    if backend == "numba" and device not in ("auto", "cpu"):
        raise OptionError(f"--backend numba runs only on the CPU, not on --device {device}. Drop one of them.")
    if device == backend == "auto" and not large:
        return Choice("cpu", "numba", "the job is too small to gain from a GPU")
    if backend in ("torch", "triton"):
        require_torch(f"--backend {backend}", "use --backend auto")
    if device.startswith("cuda") and _has_cuda_driver():
        require_torch(f"--device {device}", "use --device cpu")
    card = own_device("cuda") if device == "auto" and launched() else "cuda" if device == "auto" else device
    no_gpu = "the CPU was asked for" if device == "cpu" or backend == "numba" else cuda_fault(int(card[5:] or 0))
    if no_gpu and device not in ("auto", "cpu"):
        raise OptionError(f"--device {device} needs a GPU, but {no_gpu}. Use --device cpu or auto.")
    device = "cpu" if no_gpu else card
    if backend == "triton" and (fault := _triton_fault(device)):
        raise OptionError(f"--backend triton cannot run here: {fault}. Use --backend auto.")
    if backend != "auto":
        return Choice(device, backend, "that back end was asked for")
    if no_gpu:
        return Choice(device, "numba", no_gpu)
    fault = _triton_fault(device)
    return Choice(device, "torch" if fault else "triton", fault or "there is a GPU and Triton is installed")


def backend_for(model: str, device: str, backend: BackendName) -> BackendName:
    """A sequential model runs on the CPU, even where there is a GPU."""
    if not describe(model).sequential or backend == "numba":
        return backend
    if str(device).startswith("cuda") or backend != "auto":
        raise OptionError(
            f"--model {model} changes one link at a time, so it runs only on the CPU's numba back end. "
            "Drop --device and --backend, or use another model, such as joint or hmm."
        )
    return "numba"


def select(
    device: str = "auto", backend: BackendName = "auto", threads: int | None = None, large: bool = True
) -> Backend:
    check_count("threads", threads, 1)
    device, name, _ = choose(str(device), backend, large)
    if name == "numba":
        from galign.kernels.numba.backend import NumbaBackend

        return NumbaBackend(threads or available_threads())
    import torch

    from galign.kernels.torch.backend import TorchBackend

    if threads:
        torch.set_num_threads(threads)
    if name == "triton":
        try:
            from galign.kernels.triton.backend import TritonBackend

            return TritonBackend(device)
        except Exception as error:  # an installation can be broken in many ways
            warn(f"Triton could not be loaded ({type(error).__name__}: {error}). Going on with the torch back end.")
    return TorchBackend(device)
