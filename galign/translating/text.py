"""Lines as a translator's tokens."""

import itertools
import unicodedata
from collections.abc import Iterable, Iterator

from galign.corpus.inline import INLINE
from galign.corpus.monolingual import tokens_of
from galign.corpus.splitting import Splitting

FULL_STOPS = frozenset(".!?;。！？؟।")

_LINES_AT_ONCE = 256


def composed(text: str) -> str:
    """A translator sees all text so, since some systems save accents apart from their letters."""
    return unicodedata.normalize("NFC", text)


def _around_tags(line: str) -> list[str]:
    """Text, a tag, text, and so on."""
    bounds = [at for found in INLINE.finditer(line) if found.lastgroup == "tag" for at in found.span()]
    return [line[start:stop] for start, stop in itertools.pairwise([0, *bounds, len(line)])]


def split(lines: Iterable[str], splitting: Splitting) -> Iterator[list[str]]:
    """The aligner does not see tags. Here each is a token, with any spaces in it, so that it is passed through."""
    rest = (composed(line).replace("\n", " ") for line in lines)
    while some := list(itertools.islice(rest, _LINES_AT_ONCE)):
        parts = [_around_tags(line) if splitting.markup else [line] for line in some]
        spaced = iter(splitting.spaced([text for each in parts for text in each[::2]]))
        for each in parts:
            yield [token for k, tag in enumerate(each) for token in ([tag] if k % 2 else tokens_of(next(spaced)))]
