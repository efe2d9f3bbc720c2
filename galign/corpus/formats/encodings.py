"""Formats that name their own encoding."""

import codecs
from collections.abc import Iterator

from galign.errors import InputError

# What is converted already, or is a template's placeholder.
_AS_IT_IS = ("utf-8", "utf8", "utf-16", "utf16", "utf-32", "utf32", "ucs", "iso-10646", "unicode", "charset")


def _is_utf8(head: bytes) -> bool:
    """Whether it shows that it is. Its last character may be cut."""
    try:
        return not codecs.getincrementaldecoder("utf-8")().decode(head).isascii()
    except UnicodeDecodeError:
        return False


def as_declared(head: bytes, pieces: Iterator[bytes], declared: bytes, name: str) -> Iterator[bytes]:
    """In UTF-8. Text that is valid as such stays as it is, since editors leave an old declaration in place."""
    encoding = declared.decode("ascii", "replace").lower()
    if not encoding or encoding.startswith(_AS_IT_IS) or encoding.endswith("ascii") or _is_utf8(head):
        yield from pieces
        return
    try:
        "a".encode(encoding)  # refuses the codecs that are not for text
        yield from (text.encode() for text in codecs.iterdecode(pieces, encoding))
    except (LookupError, ValueError):
        raise InputError(f"{name} cannot be read in its declared encoding, {encoding:.40}. Save it as UTF-8.") from None
