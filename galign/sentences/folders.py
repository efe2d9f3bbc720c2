"""Two folders whose files pair by name."""

import os
from pathlib import Path

from galign import files
from galign.errors import InputError, counted, warn


def _names(folder: files.FilePath) -> set[str]:
    try:
        return {path.name for path in Path(folder).iterdir() if path.is_file() and not path.name.startswith(".")}
    except OSError as error:
        raise InputError(f"Cannot read {os.fspath(folder)}: {error.strerror}. Give two files or two folders.") from None


def paired_names(first: files.FilePath, second: files.FilePath) -> list[str]:
    """The file names that two folders share, with a warning for the others."""
    ours, theirs = _names(first), _names(second)
    both = f"{os.fspath(first)} and {os.fspath(second)}"
    if not ours & theirs:
        raise InputError(f"{both} have no file name in common. Give a document and its counterpart the same name.")
    if alone := sorted(ours ^ theirs):
        shown = ", ".join(alone[:5]) + (", ..." if len(alone) > 5 else "")
        warn(f"{both}: skipped {counted(len(alone), 'file')} that only one of them has ({shown}).")
    return sorted(ours & theirs)
