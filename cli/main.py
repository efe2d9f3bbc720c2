"""The list of commands, and how a run ends."""

import importlib
import os
import sys
from typing import Annotated

import typer

import galign
from galign.errors import GalignError

from .console import say, show_messages

# Each command is the function or the group of that name, in the module of that name.
_GROUPS = {
    "Train and use a model": ["fit", "align", "score", "lexicon", "merge"],
    "Put a model to work": ["project", "filter", "terms"],
    "Inspect links": ["eval", "show", "check", "stats"],
    "Build on links": ["symmetrize", "combine", "phrases"],
    "Translate": ["translator", "translate"],
    "Prepare text": ["sentences", "segment"],
    "Set up": ["compat", "doctor"],
}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"galign {galign.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Fast, accurate word alignment. Start with: galign fit SRC TGT -o LINKS"""


def application(asked: str | None = None) -> typer.Typer:
    """With every command or, which starts sooner, only the one that was `asked` for."""
    app = typer.Typer(
        name="galign",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    groups = {name: group for group, names in _GROUPS.items() for name in names}
    for name in [asked] if asked in groups else groups:
        module = importlib.import_module(f".{name}", __package__)
        command = getattr(module, "evaluate" if name == "eval" else name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name, rich_help_panel=groups[name])
        else:
            app.command(name, context_settings=getattr(module, "CONTEXT", None), rich_help_panel=groups[name])(command)
    return app


def main() -> None:
    show_messages()
    try:
        application(*sys.argv[1:2])(prog_name="galign")
    except GalignError as error:
        say(f"error: {error}")
        sys.exit(1)
    except (MemoryError, RuntimeError) as error:
        # Torch's errors are told by name, since torch may not be imported.
        if "MemoryError" in type(error).__name__:
            say("error: Out of memory. Use a smaller corpus, a lower --max-length or, on a GPU, --device cpu.")
        elif "CUDA" in str(error):
            say(f"error: The GPU failed ({str(error).splitlines()[0]}). Try --backend torch or --device cpu.")
        else:
            raise
        sys.exit(1)
    finally:
        try:
            sys.stdout.flush()
        except OSError:  # already reported; without this, Python tries again at exit and prints a traceback
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
