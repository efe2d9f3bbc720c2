"""galign's own tokens: what a model aligns when its text is untokenised or in pieces."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from galign import files
from galign.corpus.characters import as_array
from galign.corpus.folding import by_rules, fold_words
from galign.corpus.lines import line_starts
from galign.corpus.marked_text import marked_tokens
from galign.corpus.pieces import joined
from galign.corpus.raw_text import raw_tokens
from galign.corpus.sentences import Sentences
from galign.corpus.token_blocks import Stretches, TokenBlock, between_blanks
from galign.corpus.tokens import tokenize
from galign.corpus.wordlists import WordList


class Splitting(NamedTuple):
    """How a line becomes tokens. The default splits at spaces and tabs."""

    tokenize: bool = False
    join: str | None = None  # the scheme of the pieces to join first
    keep_case: bool = False  # words are compared byte for byte, not folded
    folding: tuple[str, ...] = ()  # the rules of `folding.by_rules`
    markup: bool = False  # with `tokenize`, tags are not seen, and placeholders and addresses stay whole

    @classmethod
    def saved_in(cls, settings: Mapping[str, Any]) -> "Splitting":
        """A model's. One that names no `markup` was trained on shredded tags, and goes on shredding them."""
        found = cls(**{name: settings[name] for name in cls._fields if name in settings})
        return found._replace(folding=tuple(found.folding))

    @property
    def plain(self) -> bool:
        return not (self.tokenize or self.join)

    def _split(self, text: np.ndarray, lines: int) -> tuple[Stretches, Stretches]:
        if self.tokenize and self.markup:
            return marked_tokens(text, lines)
        return (found := (raw_tokens if self.tokenize else between_blanks)(text, lines)), found

    def tokens(self, text: bytes) -> TokenBlock:
        """Of lines that each end in LF."""
        data, starts = as_array(text), line_starts(text)
        if self.join:
            return joined(data, starts, self.join, self._split)
        return TokenBlock(*self._split(data, len(starts) - 1), starts)

    def folded(self, words: WordList, side: int) -> WordList:
        return words if self.keep_case else fold_words(by_rules(words, self.folding, side))

    def encoded(self, text: bytes, side: int, lines: int) -> tuple[Sentences, WordList, bytes, list[TokenBlock]]:
        """Word ids and their words; the tokens with spaces between them; and their spans, unless the text is plain."""
        tokens = [] if self.plain else [self.tokens(text)]
        spaced = tokens[0].spaced() if tokens else text
        sentences, types = tokenize(spaced, lines, folded=False)
        return sentences, self.folded(types, side), spaced, tokens

    def spaced(self, lines: Sequence[str]) -> list[str]:
        """Each line's tokens with spaces between them."""
        text = files.encode("".join(line.replace("\n", " ") + "\n" for line in lines))
        return files.decode(self.tokens(text).spaced()).split("\n")[:-1]


WHITESPACE = Splitting()
