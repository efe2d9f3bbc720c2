"""The entry point: the list of commands, and how a run ends."""

import os
import signal
import sys
from typing import Annotated

import typer

import galign
from galign.errors import GalignError

from .align import align
from .console import say, show_messages
from .doctor import doctor
from .eval import evaluate
from .fit import fit
from .symmetrize import symmetrize

app = typer.Typer(
    name="galign",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("fit")(fit)
app.command("align")(align)
app.command("eval")(evaluate)
app.command("symmetrize")(symmetrize)
app.command("doctor")(doctor)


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
    # Leaving by an exception removes half-written files.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        app(prog_name="galign")
    except GalignError as error:
        say(f"error: {error}")
        sys.exit(1)
    except (MemoryError, RuntimeError) as error:
        if "MemoryError" not in type(error).__name__:  # torch's is a RuntimeError, and torch may not be imported
            raise
        say("error: Out of memory. Use a smaller corpus, a lower --max-length or, on a GPU, --device cpu.")
        sys.exit(1)
    finally:
        try:
            sys.stdout.flush()
        except OSError:  # already reported; without this, Python tries again at exit and prints a traceback
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
