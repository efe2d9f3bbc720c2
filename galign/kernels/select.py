"""Which device and back end a run gets. Torch takes seconds to import, so it is imported only if it will be used."""

import ctypes
import os
import re
import sys

from galign.errors import OptionError
from galign.kernels.interface import Backend
from galign.options import BackendName, check_choice, check_count


def available_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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
    import torch

    if torch.version.cuda is None:
        return f"torch {torch.__version__} was built without CUDA"
    if not torch.cuda.is_available():
        return "torch sees no CUDA device"
    if index >= torch.cuda.device_count():
        return f"the last device is cuda:{torch.cuda.device_count() - 1}"
    return None


def _device(device: str, backend: BackendName) -> str:
    named = re.fullmatch(r"auto|cpu|cuda(?::(\d+))?", device)
    if not named:
        raise OptionError(f"--device cannot be {device!r}. Choose from auto, cpu, cuda and cuda:N.")
    if device == "auto":
        return "cpu" if backend == "numba" or cuda_fault() else "cuda"
    if device != "cpu" and backend == "numba":
        raise OptionError(f"--backend numba runs only on the CPU, not on --device {device}. Drop one of them.")
    if device != "cpu" and (fault := cuda_fault(int(named[1] or 0))):
        raise OptionError(f"--device {device} needs a GPU, but {fault}. Use --device cpu or auto.")
    return device


def select(device: str = "auto", backend: BackendName = "auto", threads: int | None = None) -> Backend:
    check_choice("backend", backend, BackendName)
    check_count("threads", threads, 1)
    device = _device(str(device), backend)
    if device == "cpu" and backend != "torch":
        from galign.kernels.numba.backend import NumbaBackend

        return NumbaBackend(threads or available_threads())
    import torch

    from galign.kernels.torch.backend import TorchBackend

    if threads:
        torch.set_num_threads(threads)
    return TorchBackend(device)
