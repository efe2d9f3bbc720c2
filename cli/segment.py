"""`galign segment train` and `galign segment apply`."""

import itertools
from typing import Annotated

import typer

from galign import files
from galign.errors import counted
from galign.morphs.choices import PASSES, Counting, Search
from galign.outputs import only_output

from .command import Command, Group
from .console import say
from .options import Output, flag, one_of, option

LINES_PER_WRITE = 1000

segment = typer.Typer(cls=Group, no_args_is_help=True, help="Split words into morphs, learnt without supervision.")
Text = Annotated[str, typer.Argument(metavar="TEXT", help="One language, a sentence a line. `-` is standard input.")]


@segment.command(cls=Command)
def train(
    text: Annotated[
        str,
        typer.Argument(metavar="TEXT", help="One language, a sentence a line, or words with their counts: `500 walk`."),
    ],
    save: Annotated[str, option("Write the model here. Without --categories, Morfessor can read it.", "MODEL")],
    translation: Annotated[
        str | None, typer.Argument(metavar="[TRANSLATION]", help="Its translation, line by line, to guide the cuts.")
    ] = None,
    extra: Annotated[str | None, option("More text in the language of TEXT, without a translation.", "FILE")] = None,
    extra_min_count: Annotated[int, option("Leave out the words that --extra has fewer times.", "N")] = 1,
    counts: Annotated[Counting, option("Count every word (tokens), or each once (types).", "NAME")] = "tokens",
    categories: Annotated[
        bool,
        flag("--categories", "Also learn prefixes, stems and suffixes. Add --counts types to cut frequent words too."),
    ] = False,
    perplexity_threshold: Annotated[
        float | None,
        option(
            "With --categories: about how many different neighbours make a morph an affix. A lower one finds more.",
            "N",
            show_default="by the number of distinct words",
        ),
    ] = None,
    search: Annotated[Search, option(f"{one_of(Search)}.", "NAME")] = "greedy",
    passes: Annotated[int, option("The most passes over the words; stochastic first samples as many.", "N")] = PASSES,
    seed: Annotated[int, option("Seed of the word order and the draws.", "N")] = 0,
    threads: Annotated[
        int | None, option("CPU threads of the batch search. They do not change the model.", "N", show_default="all")
    ] = None,
) -> None:
    """Learn the morphs of a text."""
    from galign.morphs.training import train_segmenter

    with only_output(save, [text, translation, extra]) as output:
        model = train_segmenter(
            text,
            translation,
            extra=extra,
            extra_min_count=extra_min_count,
            counts=counts,
            categories=categories,
            perplexity_threshold=perplexity_threshold,
            search=search,
            passes=passes,
            seed=seed,
            threads=threads,
        )
        model.write(output)
    say(
        f"Learnt {counted(len(model.morphs), 'morph')} from {counted(len(model.analyses), 'distinct word')}, "
        f"at a monolingual cost of {model.cost:,.0f} nats."
        + (f" The perplexity threshold is {model.perplexity_threshold:g}." if categories else "")
    )


@segment.command(cls=Command)
def apply(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="From `galign segment train`, or Morfessor's -S.")],
    text: Text,
    output: Output = "-",
    letter_map: Annotated[
        str | None, option("Lines such as `A a e`: in suffixes, write A for a and e. It cannot be undone.", "FILE")
    ] = None,
    show_categories: Annotated[
        bool, flag("--show-categories", "Write `un/PRE@@ break/STM@@ able/SUF`, if MODEL has categories.")
    ] = False,
) -> None:
    """Write the text as `un@@ break@@ able`.

    That is ready for `galign fit --word-links bpe`.
    """
    from galign.morphs.segmenter import load_segmenter

    with only_output(output, [model, text, letter_map]) as out:
        lines = load_segmenter(model).apply(text, letter_map=letter_map, show_categories=show_categories)
        while batch := list(itertools.islice(lines, LINES_PER_WRITE)):
            out.write(files.encode("\n".join(batch) + "\n"))
