"""The Python API. Keyword arguments are the command line's options, with the same names and meanings."""

from galign.api.loading import load, merge, pretrained
from galign.api.model import Model, _restored
from galign.api.training import fit

__all__ = ["Model", "_restored", "fit", "load", "merge", "pretrained"]  # pickled models name `_restored` here
