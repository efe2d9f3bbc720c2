"""`galign check`."""

from typing import Annotated

import typer

import galign
from galign import files
from galign.errors import OptionError, counted
from galign.outputs import open_output

from .console import say
from .options import Columns, Languages, option


def check(
    paths: Annotated[
        list[str],
        typer.Argument(
            metavar="SRC [TGT] LINKS",
            help="The corpus, as one file or two, and its links.",
        ),
    ],
    source_spm: Annotated[str | None, option("LINKS index this SentencePiece model's pieces of SRC.", "MODEL")] = None,
    target_spm: Annotated[str | None, option("The same for TGT.", "MODEL")] = None,
    write_clean: Annotated[
        tuple[str, str, str] | None,
        option("Write the three files again without the bad pairs.", "SRC_OUT TGT_OUT LINKS_OUT"),
    ] = None,
    columns: Columns = None,
    languages: Languages = None,
) -> None:
    """Find links that do not fit their text, before they spoil a training run. Exits with 1 if there are any."""
    from galign import checking

    if len(paths) not in (2, 3):
        raise OptionError(f"Found {counted(len(paths), 'file')} to check. Give SRC TGT LINKS, or CORPUS LINKS.")
    report = checking.check(
        galign.read(*paths[:-1], columns=columns, languages=languages),
        paths[-1],
        source_spm=source_spm,
        target_spm=target_spm,
        write_clean=write_clean,
    )
    if write_clean:
        for fault in report.faults:
            say(fault.message)
        say(f"Wrote {counted(report.pairs - report.bad_pairs, 'pair')} and dropped {report.bad_pairs:,}.")
        return
    with open_output("-") as out:
        out.write(files.encode("".join(f"{fault.message}\n" for fault in report.faults)))
    summary = f"Checked {counted(report.pairs, 'pair')}"
    if not report.faults:
        say(f"{summary}: no faults.")
        return
    if all(fault.curable for fault in report.faults) and report.bad_pairs < report.pairs:
        say(f"{summary}: {report.bad_pairs:,} bad. --write-clean SRC_OUT TGT_OUT LINKS_OUT writes the others.")
    else:
        say(f"{summary}: the links do not fit this text, and dropping pairs cannot cure that.")
    raise typer.Exit(1)
