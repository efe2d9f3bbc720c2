"""Other programs' tokens, with their spans: whitespace words, SentencePiece pieces and Hugging Face tokens."""

import itertools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from galign import files
from galign.errors import InputError, OptionError

Span = tuple[int, int]  # half-open, in characters

_WORD = re.compile(r"[^ \t]+")
_SURROGATE = re.compile("[\ud800-\udfff]")
# SentencePiece reads these as spaces or drops them, and adds them to the span of a neighbouring piece.
_BLANK = r"\s\x00-\x1f\x7f\x8f\x9f\u200b-\u200f\u2581\ufeff\ufffd"
_VISIBLE = re.compile(f"[^{_BLANK}](?:.*[^{_BLANK}])?", re.DOTALL)
_FILLED = re.compile(r"\S(?:.*\S)?", re.DOTALL)
# These override what the processor was built with.
_PLAIN = {"enable_sampling": False, "add_bos": False, "add_eos": False, "reverse": False}


class Tokens(NamedTuple):
    """One line's tokens. Each span holds at least one character, unless the line has none."""

    texts: list[str]
    spans: list[Span]


def words(line: str) -> Tokens:
    """words("a  bc") == (["a", "bc"], [(0, 1), (3, 5)])."""
    found = list(_WORD.finditer(line))
    return Tokens([match[0] for match in found], [match.span() for match in found])


def _anchored(line: str, texts: Sequence[str], spans: Sequence[Span]) -> list[Span]:
    """Spans without their whitespace. One left empty takes the next token's first character, or else the last one's.

    Those are a lone `▁`, all but the last byte of a character, and all but the last piece that one character became.
    """
    trimmed = []
    for text, (start, end) in zip(texts, spans, strict=True):
        found = _VISIBLE.search(line, start, end) or (text != "▁" and _FILLED.search(line, start, end))
        trimmed.append(found.span() if found else (start, start))
    last = max((end for start, end in trimmed if end > start), default=min(len(line), 1))
    anchor = max(last - 1, 0), last
    for k in reversed(range(len(trimmed))):
        if trimmed[k][0] == trimmed[k][1]:
            trimmed[k] = anchor
        anchor = trimmed[k][0], min(trimmed[k][0] + 1, trimmed[k][1])
    return trimmed


def load_sentencepiece(path: files.FilePath) -> Any:
    import sentencepiece

    with files.open_input(path) as stream:
        data = stream.read()
    try:
        processor = sentencepiece.SentencePieceProcessor(model_proto=data)
        if processor.get_piece_size():
            return processor
    except (RuntimeError, OSError, ValueError):
        pass
    raise InputError(
        f"{files.describe(path)} is not a SentencePiece model. Give the .model or .spm file, not the .vocab."
    )


def _sentencepiece(processor: Any, line: str) -> tuple[list[str], list[Span]]:
    if hasattr(processor, "encode_as_offset_mapping"):  # 0.2.2 replaced the immutable protos
        found = processor.encode_as_offset_mapping(line, **_PLAIN)
        return list(found["pieces"]), found["offsets"]
    found = processor.encode(line, out_type="immutable_proto", **_PLAIN).pieces
    return [piece.piece for piece in found], [(piece.begin, piece.end) for piece in found]


def _bare(tokenizer: Any, line: str) -> tuple[list[str], list[Span]]:
    """A `tokenizers.Tokenizer` keeps padding and truncation as settings, which no argument overrides."""
    if tokenizer.truncation:
        raise OptionError(
            "This Tokenizer truncates, so the end of a long sentence would have no tokens. "
            "Give a copy without that: `whole = copy.deepcopy(tokenizer); whole.no_truncation()`."
        )
    encoded = tokenizer.encode(line, add_special_tokens=False)
    real = encoded.attention_mask
    return list(itertools.compress(encoded.tokens, real)), list(itertools.compress(encoded.offsets, real))


def _readable(tokenizer: Any, line: str) -> str:
    """The line with one character in place of each byte that is not UTF-8.

    SentencePiece makes U+FFFD of such a byte and keeps it, yet may normalise a real U+FFFD to a space. A private
    character of the same length then gives as many pieces as the byte does.
    """
    if not _SURROGATE.search(line):
        return line
    dropped = hasattr(tokenizer, "id_to_piece") and "\ufffd" not in tokenizer.normalize("\ufffd")
    return _SURROGATE.sub("\ue000" if dropped else "\ufffd", line)


def subwords(tokenizer: Any, line: str) -> Tokens:
    """The line's tokens under a SentencePiece processor or a Hugging Face fast tokenizer, without BOS and EOS."""
    raw, line = line, _readable(tokenizer, line)
    if hasattr(tokenizer, "id_to_piece"):
        texts, spans = _sentencepiece(tokenizer, line)
        if line != raw:
            exact = tokenizer.id_to_piece(tokenizer.encode(files.encode(raw), out_type=int, **_PLAIN))
            texts = exact if len(exact) == len(texts) else texts
    elif getattr(tokenizer, "is_fast", False):
        encoded = tokenizer(line, add_special_tokens=False, return_offsets_mapping=True, verbose=False)
        texts, spans = encoded.tokens(), encoded["offset_mapping"]
    elif hasattr(tokenizer, "encode_batch") and hasattr(tokenizer, "encode"):
        texts, spans = _bare(tokenizer, line)
    else:
        raise OptionError(
            f"A {type(tokenizer).__name__} gives no character offsets. Use a SentencePieceProcessor, "
            "a fast tokenizer of transformers, or a Tokenizer of tokenizers below 1.0."
        )
    return Tokens(texts, _anchored(line, texts, spans))
