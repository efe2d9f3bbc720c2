"""A bitext as word ids, with the checks that every reading of it makes."""

import unicodedata
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from galign import files
from galign.corpus.bitext import Bitext, Block
from galign.corpus.pieces import MARKS
from galign.corpus.sentences import Pairs, Sentences
from galign.corpus.splitting import WHITESPACE, Splitting
from galign.corpus.subwords import words
from galign.corpus.tokens import tokenize
from galign.corpus.vocabulary import Vocabulary, number
from galign.errors import InputError, LineNumbers, counted
from galign.progress import Progress

_THREADED_BYTES = 1 << 18


class EncodedBlock(NamedTuple):
    text: Block  # as the user gave it
    pairs: Pairs  # every line; ids index `words`
    words: tuple[list[str], list[str]]
    usable: np.ndarray  # the lines that are neither empty on a side nor too long
    spaced: Block  # the tokens of `pairs`, with spaces between them

    def cased(self, rows: np.ndarray) -> list[tuple[list[str], list[str]]]:
        """The tokens that these lines' ids stand for, in NFC but with their case."""
        source, target = (unicodedata.normalize("NFC", files.decode(side)).split("\n") for side in self.spaced[:2])
        return [(words(source[n]).texts, words(target[n]).texts) for n in rows.tolist()]


class Corpus(NamedTuple):
    """Training text: the usable pairs."""

    pairs: Pairs
    source: Vocabulary
    target: Vocabulary
    kept: np.ndarray  # [lines] bool, the lines that `pairs` holds
    cased: list[tuple[list[str], list[str]]]  # the tokens of `pairs`, if they were asked for


def _undecodable(text: bytes) -> list[int]:
    def valid(data: bytes) -> bool:
        return data.isascii() or data.decode("utf-8", "ignore").encode() == data

    return [] if valid(text) else [k for k, line in enumerate(text.split(b"\n")) if not valid(line)]


def _tokenize_sides(block: Block, threads: int) -> list[tuple[Sentences, list[str]]]:
    if threads == 1 or len(block.source) < _THREADED_BYTES:
        return [tokenize(block.source, block.lines), tokenize(block.target, block.lines)]
    with ThreadPoolExecutor(1) as pool:
        target = pool.submit(tokenize, block.target, block.lines)
        return [tokenize(block.source, block.lines), target.result()]


def encode_blocks(
    bitext: Bitext, max_length: int, strict: bool, threads: int, splitting: Splitting = WHITESPACE
) -> Iterator[EncodedBlock]:
    """Tokenise block by block. Faults are summed up in warnings at the end; `strict` stops at a skipped pair."""
    empty, long, undecodable = LineNumbers(), LineNumbers(), (LineNumbers(), LineNumbers())
    for block in bitext.blocks():
        spaced = Block(splitting.spaced_lines(block.source), splitting.spaced_lines(block.target), *block[2:])
        (source, source_words), (target, target_words) = _tokenize_sides(spaced, threads)
        lengths = np.stack([source.lengths, target.lengths])
        is_empty, is_long = lengths.min(0) == 0, lengths.max(0) > max_length
        if strict and (is_empty | is_long).any():
            line = int((is_empty | is_long).argmax())
            side = int(lengths[:, line].argmin() if is_empty[line] else lengths[:, line].argmax())
            fault = "is empty" if is_empty[line] else f"has {lengths[side, line]:,} tokens, over --max-length"
            raise InputError(
                f"{bitext.side_names[side]}, line {block.start + line + 1}: the {('source', 'target')[side]} sentence "
                f"{fault}. Remove the pair, or drop --strict to give it an empty line of links."
            )
        empty.extend(block.start + 1 + np.flatnonzero(is_empty))
        long.extend(block.start + 1 + np.flatnonzero(is_long & ~is_empty))
        for lines, text in zip(undecodable, (block.source, block.target), strict=True):
            lines.extend(block.start + 1 + k for k in _undecodable(text))
        usable = np.flatnonzero(~(is_empty | is_long))
        yield EncodedBlock(block, Pairs(source, target), (source_words, target_words), usable, spaced)

    bitext.skipped = empty.count + long.count
    faults = [(empty, "with an empty side"), (long, f"longer than --max-length {max_length}")]
    if skipped := " and ".join(f"{counted(lines.count, 'pair')} {fault} ({lines})" for lines, fault in faults if lines):
        bitext.warn_once(f"{bitext.name}: skipped {skipped}. Each keeps its line in the output, with no links.")
    for lines, name in zip(undecodable, bitext.side_names, strict=True):
        if lines:
            bitext.warn_once(
                f"{name}, {lines}: some bytes are not UTF-8, and stay as they are inside their tokens. "
                "If the file has another encoding, convert it with iconv."
            )


def _counted_side(parts: list[Sentences], ids: dict[str, int]) -> tuple[Sentences, Vocabulary]:
    sentences = Sentences.joined(parts)
    frequency = sum(np.bincount(part.words, minlength=len(ids)) for part in parts)
    used = np.flatnonzero(frequency)
    types = list(ids)
    if len(used) < len(types):  # words of skipped pairs
        sentences = sentences._replace(words=(np.cumsum(frequency > 0, dtype=np.int32) - 1)[sentences.words])
        types = [types[k] for k in used]
    return sentences, Vocabulary(types, np.asarray(frequency)[used])


def encode_corpus(
    bitext: Bitext,
    max_length: int,
    strict: bool,
    threads: int,
    progress: Progress,
    cased: bool = False,
    splitting: Splitting = WHITESPACE,
) -> Corpus:
    ids: tuple[dict[str, int], ...] = ({}, {})
    parts: tuple[list[Sentences], ...] = ([], [])
    kept, tokens = [], []
    mark, marked = MARKS[splitting.join].encode() if splitting.join else b"", False
    progress.start("Reading", None)
    for block in encode_blocks(bitext, max_length, strict, threads, splitting):
        marked = marked or any(mark in side for side in (block.text.source, block.text.target))
        for side, sentences in enumerate(block.pairs.take(block.usable)):
            parts[side].append(sentences._replace(words=number(block.words[side], ids[side])[sentences.words]))
        tokens += block.cased(block.usable) if cased else []
        kept.append(np.bincount(block.usable, minlength=block.text.lines) > 0)
        progress.advance(block.text.lines)
    if not any(len(part.words) for part in parts[0]):
        raise InputError(f"{bitext.name}: there is no pair to train on. Give lines with text on both sides.")
    if not marked:
        bitext.warn_once(f"{bitext.name}: no piece is marked with {mark.decode()}. Check the scheme given to --join.")
    (source, source_words), (target, target_words) = map(_counted_side, parts, ids)
    return Corpus(Pairs(source, target), source_words, target_words, np.concatenate(kept), tokens)
