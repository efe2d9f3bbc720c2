"""Arguments and options that several commands take, so that one name has one meaning."""

from typing import Annotated, Any, get_args

import typer

from galign import options

LINKS, INPUT, TOKENS, MACHINE, LARGE = "Links", "Input", "Raw text and subwords", "Hardware", "Large corpora"


def option(help: str, metavar: str, section: str | None = None, *names: str, **more: Any) -> Any:
    """`section` is its heading in the help. Without `names`, it is named after its parameter."""
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=section, **more)


def flag(name: str, help: str, section: str | None = None, **more: Any) -> Any:
    """An option without a value."""
    return typer.Option(name, help=help, rich_help_panel=section, **more)


def output_option(help: str, metavar: str = "FILE") -> Any:
    return option(help, metavar, None, "--output", "-o", show_default=False)


def one_of(choices: Any) -> str:
    *most, last = get_args(choices)
    return f"{', '.join(most)} or {last}"


ModelFile = Annotated[str, typer.Argument(metavar="MODEL", help="A file written by `galign fit --save`.")]
Source = Annotated[
    str,
    typer.Argument(
        metavar="SRC",
        help="Source text, or both sides: `|||` lines, CSV, TSV, JSONL, Parquet, TMX, XLIFF, PO, zip. `-` is stdin.",
    ),
]
Target = Annotated[str | None, typer.Argument(metavar="[TGT]", help="Target sentences, line by line.")]
Output = Annotated[str, output_option("Write here, not to standard output.")]
Symmetrize = Annotated[
    options.Symmetrize | None,
    option(
        f"How the two directions are merged: {one_of(options.Symmetrize)}.", "NAME", LINKS, show_default="posterior"
    ),
]
Threshold = Annotated[
    float | None,
    option("Keep links whose probability passes this.", "P", show_default=f"by model; {options.THRESHOLD} for joint"),
]
Format = Annotated[options.Format, option(f"{one_of(options.Format)}.", "NAME", LINKS)]
Tokenize = Annotated[bool, flag("--tokenize", "The text is raw: split it into tokens.")]
WriteTokens = Annotated[
    tuple[str, str] | None, option("Write galign's tokens here, and make links index them.", "SRC_OUT TGT_OUT", TOKENS)
]
SourceSpm = Annotated[str | None, option("Links index this SentencePiece model's source pieces.", "MODEL", TOKENS)]
TargetSpm = Annotated[str | None, option("Links index this SentencePiece model's target pieces.", "MODEL", TOKENS)]
Join = Annotated[
    options.Scheme | None,
    option(f"The text is in pieces ({one_of(options.Scheme)}): align words, index pieces.", "SCHEME", TOKENS),
]
WordLinks = Annotated[
    options.Scheme | None, option("The text is in pieces: align pieces, index words.", "SCHEME", TOKENS)
]
Columns = Annotated[
    tuple[str, str] | None, option("The columns or fields to read, by name or by number from 1.", "SRC TGT", INPUT)
]
Languages = Annotated[tuple[str, str] | None, option("Or their languages, such as `de fr`.", "SRC TGT", INPUT)]
MaxLength = Annotated[int, option("Skip pairs with more tokens on a side.", "N", INPUT)]
Strict = Annotated[bool, flag("--strict", "Stop at an empty or over-long pair.", INPUT)]
Device = Annotated[str, option("auto, cpu, cuda or cuda:N.", "NAME")]
Backend = Annotated[options.BackendName, option(f"{one_of(options.BackendName)}.", "NAME", MACHINE)]
Threads = Annotated[int | None, option("CPU threads. They do not change the result.", "N", MACHINE, show_default="all")]
Checkpoint = Annotated[
    str | None, option("Keep progress here, so that the same command goes on if killed.", "DIR", LARGE)
]
