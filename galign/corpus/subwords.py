"""Other programs' tokens, with their spans: whitespace words, SentencePiece pieces and Hugging Face tokens."""

import itertools
import re
from typing import Any

import numpy as np
from numba import int64

from galign import files
from galign.corpus.characters import CharacterTable, as_array, character
from galign.corpus.monolingual import TOKEN
from galign.corpus.sentencepieces import encoded_pieces
from galign.corpus.sentences import offsets_of
from galign.corpus.token_blocks import Span, Stretches, TokenBlock, Tokens
from galign.errors import InputError, OptionError
from galign.intrinsics import item
from galign.jit import inner, kernel

# Patterns that only subwords need are left for `re` to compile when they are first used.
_SURROGATE = "[\ud800-\udfff]"
# SentencePiece reads these as spaces or drops them, and adds them to the span of a neighbouring piece.
_BLANK = r"[\s\x00-\x1f\x7f\x8f\x9f\u200b-\u200f\u2581\ufeff\ufffd]"
_FILLED, _VISIBLE, _SPACE_MARK = 1, 2, ord("▁")
_INK = CharacterTable(lambda c: 0 if c.isspace() else _FILLED if re.match(_BLANK, c) else _VISIBLE)


def words(line: str) -> Tokens:
    """words("a  bc") == (["a", "bc"], [(0, 1), (3, 5)])."""
    found = list(TOKEN.finditer(line))
    return Tokens([match[0] for match in found], [match.span() for match in found])


@inner
def _trimmed(text: np.ndarray, ink: np.ndarray, at: int, stop: int, least: int) -> tuple[int, int, int]:
    """From the first to the last character with so much ink, or an empty span; and where that last one starts."""
    first = last = end = at
    while at < stop:
        code, after = character(text, at)
        if item(ink, code) >= least:
            first, last, end = first if end > first else at, at, after
        at = after
    return first, end, last


@kernel
def _anchor(block: TokenBlock, ink: np.ndarray) -> None:
    """Spans lose their whitespace. One left empty takes the next token's first character, or else the last one's.

    Those are a lone `▁`, all but the last byte of a character, and all but the last piece that one character became.
    """
    texts, (text, offsets, first, last), line_starts = block
    for line in range(len(offsets) - 1):
        anchor, line_end = line_starts[line], line_starts[line + 1] - 1
        for k in range(offsets[line], offsets[line + 1]):
            start, end, closing = _trimmed(text, ink, first[k], min(last[k], line_end), int64(_VISIBLE))
            code, after = character(texts.text, texts.first[k])
            if start == end and (code != _SPACE_MARK or after != texts.last[k]):
                start, end, closing = _trimmed(text, ink, first[k], min(last[k], line_end), int64(_FILLED))
            first[k], last[k], anchor = start, end, max(anchor, closing) if end > start else anchor
        for k in range(offsets[line + 1] - 1, offsets[line] - 1, -1):
            if first[k] == last[k]:
                first[k], last[k] = anchor, min(character(text, anchor)[1], line_end)
            anchor = first[k]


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


def _hugging_face(tokenizer: Any, line: str) -> tuple[list[str], list[Span]]:
    line = re.sub(_SURROGATE, "\ufffd", line)  # one character for each byte that is not UTF-8
    if getattr(tokenizer, "is_fast", False):
        encoded = tokenizer(line, add_special_tokens=False, return_offsets_mapping=True, verbose=False)
        return encoded.tokens(), encoded["offset_mapping"]
    if hasattr(tokenizer, "encode_batch") and hasattr(tokenizer, "encode"):
        return _bare(tokenizer, line)
    raise OptionError(
        f"A {type(tokenizer).__name__} gives no character offsets. Use a SentencePieceProcessor, "
        "a fast tokenizer of transformers, or a Tokenizer of tokenizers below 1.0."
    )


def _encoded_tokens(tokenizer: Any, lines: list[bytes]) -> tuple[Stretches, np.ndarray, np.ndarray]:
    """Like `encoded_pieces`, but through Python objects, since these tokenizers give nothing else."""
    texts: list[bytes] = []
    counts, places = [], []
    for line in map(files.decode, lines):
        tokens, spans = _hugging_face(tokenizer, line)
        at = range(len(line) + 1) if line.isascii() else [0, *itertools.accumulate(len(files.encode(c)) for c in line)]
        texts += map(files.encode, tokens)
        places += [(at[start], at[end]) for start, end in spans]
        counts.append(len(tokens))
    ends, (first, last) = offsets_of(np.array(list(map(len, texts)), np.int64)), np.reshape(places, (-1, 2)).T
    found = Stretches(as_array(b"".join([*texts, b"\n"])), offsets_of(np.array(counts)), ends[:-1], ends[1:])
    return found, first.astype(np.int64), last.astype(np.int64)


def subword_block(tokenizer: Any, lines: list[bytes]) -> TokenBlock:
    """The lines' tokens under a SentencePiece processor or a Hugging Face fast tokenizer, without BOS and EOS."""
    texts, first, last = (encoded_pieces if hasattr(tokenizer, "id_to_piece") else _encoded_tokens)(tokenizer, lines)
    text = as_array(b"\n".join([*lines, b""]))
    line_starts = offsets_of(np.fromiter(map(len, lines), np.int64, len(lines)) + 1)
    shift = np.repeat(line_starts[:-1], np.diff(texts.offsets))
    block = TokenBlock(texts, Stretches(text, texts.offsets, first + shift, last + shift), line_starts)
    _anchor(block, _INK.over(text))
    return block


def subwords(tokenizer: Any, line: str) -> Tokens:
    """`subword_block` for one line."""
    return subword_block(tokenizer, [files.encode(line)]).to_lists()[0]
