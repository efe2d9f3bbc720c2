"""Where a sentence's tokens stand in a translation model's padded batch."""

import bisect
import itertools
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from galign.corpus.formats.parts import Sentence, as_line
from galign.corpus.subwords import subwords, words
from galign.errors import OptionError
from galign.links.spans import Span
from galign.nmt.slow_tokenizers import slow_spans, wraps_sentencepiece


@dataclass(frozen=True)
class Side:
    """The encoder's input or the decoder's labels: special tokens, the sentence's tokens, then more special ones.

    Args:
        tokenizer: A SentencePiece processor, a fast Hugging Face tokenizer, or a slow one that wraps SentencePiece.
            Without one, the tokens are the sentence's words.
        bos: The special tokens before the sentence. The BOS that only starts the decoder's input is no label, so it
            does not count.
        eos: Those after it.
        left_pad: Padding comes first.
        max_length: It counts the special tokens, and cuts the end of the sentence.
        pad_to_multiple: Pad a batch's length to a multiple of this.
    """

    tokenizer: Any = None
    _: KW_ONLY
    bos: int = 0
    eos: int = 0
    left_pad: bool = False
    max_length: int | None = None
    pad_to_multiple: int = 1

    def __post_init__(self) -> None:
        for name, least in ("bos", 0), ("eos", 0), ("pad_to_multiple", 1), ("max_length", self.bos + self.eos + 1):
            value = getattr(self, name)
            if value is not None and value < least:
                raise OptionError(f"{name} cannot be {value}. Give a number of tokens, {least} or more.")

    @classmethod
    def of(cls, tokenizer: Any, *, max_length: int | None = None, pad_to_multiple: int = 1) -> "Side":
        """The side that a tokenizer of transformers makes, with its own special tokens and padding side.

        Args:
            tokenizer: That tokenizer.
            max_length: As for `Side`.
            pad_to_multiple: The same.
        """
        if not hasattr(tokenizer, "padding_side"):
            raise OptionError(
                f"A {type(tokenizer).__name__} does not say which special tokens it adds. "
                "Count them yourself, as in Side(tokenizer, eos=1)."
            )
        special = tokenizer("a", return_special_tokens_mask=True)["special_tokens_mask"]
        return cls(
            tokenizer,
            bos=special.index(0),
            eos=special[::-1].index(0),
            left_pad=tokenizer.padding_side == "left",
            max_length=max_length,
            pad_to_multiple=pad_to_multiple,
        )


class Layout(NamedTuple):
    """One side of a batch. Token k of row b stands at `first[b] + k`, if k < `kept[b]`."""

    lines: list[str]  # as `Model.align` reads them; all spans count their characters
    words: list[list[Span]]
    tokens: list[list[Span]]
    first: np.ndarray  # [B]
    kept: np.ndarray  # [B]
    mask: np.ndarray  # [B, padded length]; false for padding


def _text_spans(tokenizer: Any, text: str, is_target: bool) -> list[Span]:
    return slow_spans(tokenizer, text, is_target) if wraps_sentencepiece(tokenizer) else subwords(tokenizer, text).spans


def _token_spans(tokenizer: Any, sentence: Sentence, is_target: bool) -> list[Span]:
    """The tokenizer reads the caller's text, but galign's line has no BOM, and a character for each empty item."""
    if isinstance(sentence, str):
        bom = sentence.startswith("\ufeff")
        return [(start - bom, end - bom) for start, end in _text_spans(tokenizer, sentence, is_target)]
    starts = itertools.accumulate((len(word) + 1 for word in sentence), initial=0)
    empty = [start for start, word in zip(starts, sentence, strict=False) if not word]
    spans = _text_spans(tokenizer, " ".join(sentence), is_target)
    return [(start + bisect.bisect_right(empty, start), end + bisect.bisect_left(empty, end)) for start, end in spans]


def lay_out(side: Side, sentences: Sequence[Sentence], is_target: bool) -> Layout:
    lines = list(map(as_line, sentences))
    word_spans = tokens = [words(line).spans for line in lines]
    if side.tokenizer is not None:
        tokens = [_token_spans(side.tokenizer, sentence, is_target) for sentence in sentences]
    special = side.bos + side.eos
    length = np.array([len(row) for row in tokens]) + special
    if side.max_length is not None:
        length = np.minimum(length, side.max_length)
    width = length.max() + -length.max() % side.pad_to_multiple
    start = width - length if side.left_pad else np.zeros_like(length)
    position = np.arange(width) - start[:, None]
    return Layout(
        lines, word_spans, tokens, start + side.bos, length - special, (position >= 0) & (position < length[:, None])
    )
