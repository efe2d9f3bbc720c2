"""Torch has no wheel for some machines, so what needs it says so in one way."""

import importlib

from galign.errors import OptionError


class TorchMissing(OptionError, ImportError):
    """Also an ImportError, which is what a program expects of `import galign.nmt`."""


def torch_fault() -> str | None:
    """Why torch cannot be imported, or None if it now has been."""
    try:
        importlib.import_module("torch")
    except (ImportError, OSError) as error:  # OSError: one of its shared libraries is missing
        absent = isinstance(error, ModuleNotFoundError) and error.name == "torch"
        return "torch is not installed" if absent else f"torch cannot be imported ({error})"
    return None


def require_torch(user: str, otherwise: str) -> None:
    if fault := torch_fault():
        raise TorchMissing(
            f"{user} needs PyTorch, but {fault}. Run `pip install torch`, which has no wheel for Intel Macs or "
            f"Windows on ARM, or {otherwise}."
        )
