"""The list of commands, and how a run ends."""

import importlib
import os
import sys
from typing import Annotated, Any

import typer

import galign
from galign.errors import GalignError

from .command import Command, Group
from .console import say, show_messages

# Each command is the function or the group of that name, in the module of that name. `galign --help` gives each a
# line, and must fit a screen of 80 by 24.
JOBS = {
    "Align": {
        "fit": "Train on a corpus, and write its word links",
        "align": "Write the links of any text, with a saved model",
        "merge": "Join models that were trained on parts of a corpus",
    },
    "Review": {
        "show": "Draw links, or correct them in a browser",
        "eval": "Score links, sentence pairs or translations against gold",
        "check": "Find links that do not fit their text",
        "stats": "Compare link files without gold",
    },
    "Prepare": {
        "sentences": "Pair the sentences of two documents",
        "filter": "Drop the pairs that are not translations, and say why",
        "score": "Give each pair a number: how likely a translation it is",
        "segment": "Split words into morphs",
    },
    "Extract": {
        "lexicon": "Write a dictionary of words, or a shortlist",
        "terms": "Rank bilingual terms for a glossary",
        "phrases": "Write a Moses phrase table",
    },
    "Combine": {
        "symmetrize": "Make one link file of a forward and a reverse one",
        "combine": "Make one link file of several, by a vote",
    },
    "Translate": {
        "project": "Carry tags or labels from a text onto its translation",
        "translator": "Train a phrase-based translator on linked text",
        "translate": "Translate text with that translator",
    },
    "Set up": {
        "compat": "Stand in for fast_align, atools or eflomal",
        "doctor": "Check what this machine can run",
    },
}


class _Galign(Group):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        formatter.write("Fast, accurate word alignment. Start with: galign fit SRC TGT -o LINKS\n")
        for job, commands in JOBS.items():
            for k, (name, summary) in enumerate(commands.items()):
                formatter.write(f"{'' if k else job:11}{name:12}{summary}\n")
        formatter.write("`galign COMMAND --help` gives its options, and `galign --version` the version.")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"galign {galign.__version__}")
        raise typer.Exit


def _root(version: Annotated[bool, typer.Option("--version", callback=_print_version)] = False) -> None:
    pass


def application(asked: str | None = None) -> typer.Typer:
    """With every command or, which starts sooner, only the one that was `asked` for."""
    app = typer.Typer(
        name="galign",
        cls=_Galign,
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    names = [name for commands in JOBS.values() for name in commands]
    for name in [asked] if asked in names else names:
        module = importlib.import_module(f".{name}", __package__)
        command = getattr(module, "evaluate" if name == "eval" else name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name, cls=Command, context_settings=getattr(module, "CONTEXT", None))(command)
    return app


def main() -> None:
    show_messages()
    try:
        application(*sys.argv[1:2])(prog_name="galign")
    except GalignError as error:
        say(f"error: {error}")
        sys.exit(1)
    finally:
        try:
            sys.stdout.flush()
        except OSError:  # already reported; without this, Python tries again at exit and prints a traceback
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
