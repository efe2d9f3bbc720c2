"""Spans for the Hugging Face tokenizers that give none, found by the SentencePiece model inside them."""

import re
from typing import Any

from galign.corpus.subwords import subwords
from galign.errors import OptionError
from galign.links.spans import Span


def wraps_sentencepiece(tokenizer: Any) -> bool:
    """Marian's has a model for each side. M2M100's and others have one."""
    return not getattr(tokenizer, "is_fast", False) and any(hasattr(tokenizer, at) for at in ("spm_source", "sp_model"))


def language_code(tokenizer: Any, text: str) -> str:
    """The `>>de<<` that starts `text`, if this tokenizer keeps it as one token; otherwise ""."""
    return "".join(tokenizer.remove_language_code(text)[0]) if hasattr(tokenizer, "remove_language_code") else ""


def slow_spans(tokenizer: Any, text: str, is_target: bool) -> list[Span]:
    """Added tokens such as `<unk>` stay whole, and the text between them is split stretch by stretch."""
    processor = getattr(tokenizer, "spm_target" if is_target else "spm_source", None) or tokenizer.sp_model
    added = sorted((token for token in tokenizer.get_added_vocab() if token in text), key=len, reverse=True)
    spans, at = [], 0
    for k, stretch in enumerate(re.split(f"({'|'.join(map(re.escape, added))})", text) if added else [text]):
        whole = len(stretch if k % 2 else language_code(tokenizer, stretch))
        if whole:
            spans.append((at, at + whole))
        spans += [(at + whole + start, at + whole + end) for start, end in subwords(processor, stretch[whole:]).spans]
        at += len(stretch)
    given = {"text_target" if is_target else "text": text}
    if len(spans) != (count := len(tokenizer(**given, add_special_tokens=False, verbose=False)["input_ids"])):
        raise OptionError(
            f"This {type(tokenizer).__name__} makes {count} tokens of {text!r:.60}, but its SentencePiece model makes "
            f"{len(spans)}, so their places are unknown. Turn off its sampling, or use a fast tokenizer."
        )
    return spans
