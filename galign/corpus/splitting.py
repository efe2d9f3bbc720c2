"""galign's own tokens: what a model aligns when its text is untokenised or in pieces."""

import functools
from typing import Any, NamedTuple

from galign import files
from galign.corpus.pieces import joined
from galign.corpus.subwords import Tokens, words

_UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}ーｰ\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}"
# Surrogates (Cs) stand for bytes that are not UTF-8, which are most often accented letters.
_LETTER = rf"[[\p{{L}}\p{{N}}\p{{Cs}}_]--[{_UNSPACED}]]"
_RUN = rf"{_LETTER}[{_LETTER}\p{{M}}]*"
_KINDS = [
    rf"{_RUN}(?:(?:(?<=\d)[.,:](?=\d)|[\xad\u200c\u200d\u2060]+\p{{M}}*){_RUN})*",  # a word, or 1,000.5
    r"\d+",  # digits of the scripts without spaces
    r"\p{Katakana}[\p{Katakana}\p{M}ーｰﾞﾟ]*",  # usually one loan word
    r"[เ-ไເ-ໄ]?[[\p{Thai}\p{Lao}]&&\p{L}][\p{M}ะาำະາຳ]*",  # a consonant and the vowels around it
    r"[\p{Khmer}\p{Myanmar}](?:[\u17d2\u1039]\p{L}|\p{M})*",  # a stack of consonants
    r"\.{2,}|\p{Regional_Indicator}{2}",
    r"[^\s\p{Cc}\p{Cf}](?:\u200d\p{Extended_Pictographic}|[\p{Grapheme_Extend}\p{M}\p{Emoji_Modifier}])*",
]


@functools.cache
def _token_pattern() -> Any:
    # `re` knows neither scripts nor combining marks.
    import regex  # type: ignore[import-untyped, unused-ignore]

    return regex.compile("|".join(_KINDS), regex.VERSION1)


def raw_tokens(line: str) -> Tokens:
    """raw_tokens("Hi, 世界").texts == ["Hi", ",", "世", "界"]. Spaces and invisible characters belong to no token."""
    found = list(_token_pattern().finditer(line))
    return Tokens([match[0] for match in found], [match.span() for match in found])


class Splitting(NamedTuple):
    """How a line becomes tokens. The default splits at spaces and tabs."""

    tokenize: bool = False
    join: str | None = None  # the scheme of the pieces to join first
    keep_case: bool = False  # words are compared byte for byte, not folded

    @property
    def plain(self) -> bool:
        return not (self.tokenize or self.join)

    def tokens(self, line: str) -> Tokens:
        split = raw_tokens if self.tokenize else words
        return joined(line, self.join, split) if self.join else split(line)

    def spaced(self, line: str) -> str:
        """The line's tokens with spaces between them."""
        spans_needed = self.join or not self.tokenize
        return " ".join(self.tokens(line).texts if spans_needed else _token_pattern().findall(line))

    def spaced_lines(self, text: bytes) -> bytes:
        return text if self.plain else files.encode("\n".join(map(self.spaced, files.decode(text).split("\n"))))


WHITESPACE = Splitting()
