"""`galign compat`. Each stand-in parses its own flags, as the tool that it replaces does."""

import argparse
import importlib
import math
from collections.abc import Callable
from typing import Annotated, Any, NoReturn

import typer

from galign.errors import OptionError

# Everything after TOOL is the tool's, even --help.
CONTEXT = {"allow_interspersed_args": False}
_TOOLS = {
    "fast_align": ("compat_fast_align", "fast_align"),
    "atools": ("compat_atools", "atools"),
    "eflomal": ("compat_eflomal", "eflomal"),
    "eflomal-align": ("compat_eflomal", "eflomal_align"),
    "eflomal-makepriors": ("compat_eflomal", "eflomal_makepriors"),
}


def number(kind: type, wanted: str, valid: Callable[[float], bool]) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        if not (-math.inf < (value := kind(text)) < math.inf and valid(value)):
            raise ValueError
        return value

    parse.__name__ = wanted  # argparse says "invalid NAME value"
    return parse


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise OptionError(f"{message}. See `{self.prog} --help`.")

    def flag(self, names: str, help: str, name: str | None = None) -> None:
        self.add_argument(*names.split(), action="store_true", dest=name, help=help)

    def value(self, names: str, metavar: str, help: str, kind: Any = str, default: Any = None, **more: Any) -> None:
        help += f" Default: {default}." if default else ""
        self.add_argument(*names.split(), metavar=metavar, help=help, type=kind, default=default, **more)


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
