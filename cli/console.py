"""Standard error: notices, warnings and progress."""

import logging
import sys
import time
import warnings
from typing import Any

from galign.errors import GalignWarning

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
