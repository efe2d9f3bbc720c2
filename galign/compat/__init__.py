"""Stand-ins for older aligners: their files and their conventions, over galign's own models."""

import importlib
from types import ModuleType


def __getattr__(name: str) -> ModuleType:
    if name != "eflomal":
        raise AttributeError(f"module 'galign.compat' has no attribute {name!r}")
    return importlib.import_module("galign.compat.eflomal")
