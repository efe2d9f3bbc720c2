"""Where a sentence's tokens stand in a translation model's padded batch."""

import itertools
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from galign.corpus.bitext import Sentence
from galign.corpus.subwords import subwords, words
from galign.errors import OptionError
from galign.links.spans import Span, Spans


@dataclass(frozen=True)
class Side:
    """The encoder's input or the decoder's labels: `bos` special tokens, the sentence's tokens, then `eos` more.

    Without a tokenizer, the tokens are the sentence's words. `max_length` counts the special tokens and cuts the
    end of the sentence. The BOS that only starts the decoder's input is no label, so it does not count.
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


class Layout(NamedTuple):
    """One side of a batch. Token k of row b stands at `first[b] + k`, if k < `kept[b]`."""

    words: Spans
    tokens: Spans
    first: np.ndarray  # [B]
    kept: np.ndarray  # [B]
    mask: np.ndarray  # [B, padded length]; false for padding


def _line_and_words(sentence: Sentence) -> tuple[str, list[Span]]:
    """The words are those that `Model.align` counts: a newline is a space, and a list's item n is word n."""
    if isinstance(sentence, str):
        return sentence, words(sentence.rstrip("\r\n").replace("\n", " ")).spans
    starts = itertools.accumulate((len(word) + 1 for word in sentence), initial=0)
    return " ".join(sentence), [(start, stop - 1) for start, stop in itertools.pairwise(starts)]


def lay_out(side: Side, sentences: Sequence[Sentence]) -> Layout:
    lines, spans = zip(*map(_line_and_words, sentences), strict=True)
    word_spans = tokens = Spans.from_lists(spans)
    if side.tokenizer is not None:
        tokens = Spans.from_lists(subwords(side.tokenizer, line).spans for line in lines)
    special = side.bos + side.eos
    length = np.diff(tokens.offsets) + special
    if side.max_length is not None:
        length = np.minimum(length, side.max_length)
    width = length.max() + -length.max() % side.pad_to_multiple
    start = width - length if side.left_pad else np.zeros_like(length)
    position = np.arange(width) - start[:, None]
    return Layout(
        word_spans, tokens, start + side.bos, length - special, (position >= 0) & (position < length[:, None])
    )
