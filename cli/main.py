"""The list of commands, and how a run ends."""

import os
import sys
from typing import Annotated, Any

import typer

import galign
from galign.errors import GalignError

from .align import align
from .check import check
from .combine import combine
from .compat import CONTEXT, compat
from .console import say, show_messages
from .doctor import doctor
from .eval import evaluate
from .fit import fit
from .lexicon import lexicon
from .merge import merge
from .phrases import phrases
from .score import score
from .segment import segment
from .sentences import sentences
from .show import show
from .stats import stats
from .symmetrize import symmetrize

app = typer.Typer(
    name="galign",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_GROUPS: dict[str, dict[str, Any]] = {
    "Train and use a model": {"fit": fit, "align": align, "score": score, "lexicon": lexicon, "merge": merge},
    "Inspect links": {"eval": evaluate, "show": show, "check": check, "stats": stats},
    "Build on links": {"symmetrize": symmetrize, "combine": combine, "phrases": phrases},
    "Prepare text": {"sentences": sentences},
}
for group, commands in _GROUPS.items():
    for name, command in commands.items():
        app.command(name, rich_help_panel=group)(command)
app.add_typer(segment, name="segment", rich_help_panel="Prepare text")
app.command("compat", context_settings=CONTEXT, rich_help_panel="Set up")(compat)
app.command("doctor", rich_help_panel="Set up")(doctor)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"galign {galign.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Fast, accurate word alignment. Start with: galign fit SRC TGT -o LINKS"""


def main() -> None:
    show_messages()
    try:
        app(prog_name="galign")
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
