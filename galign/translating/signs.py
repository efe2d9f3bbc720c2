"""Signs that a text is not like the one that it is translated or compared with."""

from collections.abc import Iterable, Iterator

from galign.errors import warn
from galign.translating.text import FULL_STOPS
from galign.translating.translation import Translation

_TOO_UNKNOWN, _TELLING_TOKENS, _TELLING_LINES = 0.25, 50, 10


def looks_raw(sentences: Iterable[list[str]]) -> bool | None:
    """Whether most full stops stick to the last word. None if there are too few to tell."""
    ends = [set(tokens[-1]) <= FULL_STOPS for tokens in sentences if tokens and tokens[-1][-1] in FULL_STOPS]
    return 2 * sum(ends) < len(ends) if len(ends) >= _TELLING_LINES else None


def watched(lists: Iterable[list[Translation]], name: str) -> Iterator[list[Translation]]:
    """The same, and at the end a warning if the unknown words tell of a mistake."""
    lines = tokens = unknown = stuck = 0
    example = ""
    for found in lists:
        source, passed = found[0].source, found[0].unknown
        lines, tokens, unknown = lines + 1, tokens + len(source), unknown + len(passed)
        stuck += passed[-1:] == [len(source) - 1] and source[-1][-1] in FULL_STOPS and source[-1][0].isalnum()
        example = example or (source[passed[0]] if passed else "")
        yield found
    if tokens >= _TELLING_TOKENS and unknown > _TOO_UNKNOWN * tokens:
        warn(
            f"{name}: {unknown / tokens:.0%} of the source words, such as {example!r:.40}, are unknown and were passed "
            "through. Give text in the source language, with the tokens and the case of the training corpus."
        )
    elif stuck >= max(_TELLING_LINES, lines / 2):
        warn(
            f"{name} looks like raw text, since its lines end in unknown words with a full stop attached. "
            "Split it as the training corpus was, or train with --tokenize."
        )
