"""Standard error: notices, warnings and the last line of a run."""

import logging
import sys
import time
import warnings
from typing import TYPE_CHECKING, Any

from galign.errors import GalignWarning, counted

if TYPE_CHECKING:
    from galign.api import Model
    from galign.corpus.bitext import Bitext

STARTED = time.monotonic()


def say(message: str) -> None:
    # sys.stderr is looked up on each call because a progress bar redirects it.
    print(f"galign: {message}", file=sys.stderr, flush=True)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def show_messages() -> None:
    """Print the library's notices and warnings as plain lines."""
    log = logging.getLogger("galign")
    log.handlers, log.propagate = [_Notices()], False
    log.setLevel(logging.INFO)

    def show(message: Any, *_: Any, **__: Any) -> None:
        say(f"warning: {message}")

    warnings.simplefilter("always", GalignWarning)
    warnings.showwarning = show


def summarise(model: "Model", bitext: "Bitext", verb: str = "Aligned") -> None:
    linkless = f", and {counted(bitext.linkless, 'other pair')} got no links" if bitext.linkless else ""
    logging.getLogger("galign").info(
        f"{verb} {counted(bitext.lines or 0, 'pair')} on {model.summary} "
        f"in {time.monotonic() - STARTED:.1f} s; {bitext.skipped:,} skipped{linkless}."
    )
