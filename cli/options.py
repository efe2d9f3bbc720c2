"""Arguments and options that several commands take, so that one name has one meaning."""

from typing import Annotated, Any, get_args

import typer

from galign import options

LINKS, INPUT, MACHINE = "Links", "Input", "Hardware"


def option(help: str, metavar: str | None = None, panel: str | None = None, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=panel, **more)


def one_of(choices: Any) -> str:
    *most, last = get_args(choices)
    return f"{', '.join(most)} or {last}"


ModelFile = Annotated[str, typer.Argument(metavar="MODEL", help="A file written by `galign fit --save`.")]
Source = Annotated[
    str,
    typer.Argument(
        metavar="SRC", help="Source sentences, or `source ||| target` or tab-separated lines. `-` is standard input."
    ),
]
Target = Annotated[str | None, typer.Argument(metavar="[TGT]", help="Target sentences, line by line.")]
Output = Annotated[
    str, option("Write here, not to standard output.", "FILE", None, "--output", "-o", show_default=False)
]
Symmetrize = Annotated[
    options.Symmetrize | None,
    option(
        f"How the two directions are merged: {one_of(options.Symmetrize)}.", "NAME", LINKS, show_default="posterior"
    ),
]
Threshold = Annotated[
    float | None,
    option(
        "Keep links whose posterior passes this. Higher is more precise.",
        "P",
        LINKS,
        show_default=str(options.THRESHOLD),
    ),
]
MaxLength = Annotated[int, option("Skip pairs with more tokens on a side.", "N", INPUT)]
Strict = Annotated[bool, option("Stop at an empty or over-long pair.", None, INPUT, "--strict")]
Device = Annotated[str, option("auto, cpu, cuda or cuda:N.", "NAME", MACHINE)]
Backend = Annotated[options.BackendName, option(f"{one_of(options.BackendName)}.", "NAME", MACHINE)]
Threads = Annotated[int | None, option("CPU threads. They do not change the links.", "N", MACHINE, show_default="all")]
