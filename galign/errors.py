"""What galign raises and warns of. Each message is complete: where, what was found, and what to do."""

import itertools
import sys
import warnings
from collections.abc import Collection


class GalignError(Exception):
    """A fault in the user's files or options, not in galign."""


class InputError(GalignError):
    """A corpus, link or gold file cannot be read."""


class OutputError(GalignError):
    """A result cannot be written."""


class ModelError(GalignError):
    """A model file cannot be used."""


class OptionError(GalignError, ValueError):
    """An option has an impossible value, or this machine cannot serve it."""


class OneSideError(InputError):
    """A line of a lone corpus file has only one side."""


class GalignWarning(UserWarning):
    """The run goes on, but the input is probably not what the user meant."""


def warn(message: str) -> None:
    """Python shows the warning at the first line outside galign that led to it."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "galign":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, GalignWarning, stacklevel=level)


def counted(number: int, noun: str) -> str:
    """counted(1200, "line") == "1,200 lines"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


class LineNumbers:
    """The lines that share a fault, in constant memory: the first few, and how many there are."""

    SHOWN = 8

    def __init__(self) -> None:
        self.first: list[int] = []
        self.count = 0

    def extend(self, numbers: Collection[int]) -> None:
        self.first += map(int, itertools.islice(numbers, self.SHOWN - len(self.first)))
        self.count += len(numbers)

    def absorb(self, later: "LineNumbers") -> None:
        self.first, self.count = (self.first + later.first)[: self.SHOWN], self.count + later.count

    def __bool__(self) -> bool:
        return self.count > 0

    def __str__(self) -> str:
        more = f" and {self.count - self.SHOWN:,} more" if self.count > self.SHOWN else ""
        return f"line{'' if self.count == 1 else 's'} {', '.join(map(str, self.first))}{more}"
