"""The system's gettext catalogues as parallel text: software messages, many of them very short."""

import functools
import random
from pathlib import Path

import polib

LOCALES = Path("/usr/share/locale")
_NAMES = "iso_"  # lists of countries and languages


@functools.cache
def catalogue(path: Path) -> dict[str, str]:
    """Each message with its translation, both on one line. They are sorted, so neighbours are much alike."""
    try:
        entries = polib.mofile(str(path))
    except (OSError, UnicodeError):
        return {}
    lines = ((" ".join(entry.msgid.split()), " ".join(entry.msgstr.split())) for entry in entries)
    return {message: text for message, text in lines if message and text and "translator" not in message.lower()}


def messages(language: str, seed: int = 0, locales: Path = LOCALES) -> dict[str, str]:
    """All of a language's catalogues, in an order that the seed chooses. Each English message stands once."""
    paths = sorted(path for path in locales.glob(f"{language}/LC_MESSAGES/*.mo") if not path.name.startswith(_NAMES))
    if not paths:
        raise SystemExit(f"{locales} has no catalogues in {language}. Install some translated programs.")
    random.Random(seed).shuffle(paths)
    return {message: text for path in paths for message, text in catalogue(path).items()}
