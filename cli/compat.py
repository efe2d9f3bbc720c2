"""`galign compat`. Each stand-in parses its own flags, as the tool that it replaces does."""

import argparse
import importlib
from typing import Annotated, NoReturn

import typer

from galign.errors import OptionError

# Everything after TOOL is the tool's, even --help.
CONTEXT = {"allow_interspersed_args": False}
_TOOLS = {
    "fast_align": ("compat_fast_align", "fast_align"),
    "atools": ("compat_atools", "atools"),
    "eflomal-align": ("compat_eflomal", "eflomal_align"),
    "eflomal-makepriors": ("compat_eflomal", "eflomal_makepriors"),
}


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise OptionError(f"{message}. See `{self.prog} --help`.")


def compat(
    tool: Annotated[str, typer.Argument(metavar="TOOL", help=f"One of {', '.join(_TOOLS)}.")],
    arguments: Annotated[
        list[str] | None, typer.Argument(metavar="[ARGS]...", help="That tool's flags; --help lists them.")
    ] = None,
) -> None:
    """Stand in for an older tool, with its flags and its files."""
    if tool not in _TOOLS:
        raise OptionError(f"There is no stand-in for {tool!r}. Choose from {', '.join(_TOOLS)}.")
    module, function = _TOOLS[tool]
    getattr(importlib.import_module(f".{module}", __package__), function)(arguments or [])
