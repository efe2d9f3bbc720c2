"""Links over the tokens that a model aligned, as links over the tokens that the user asked for."""

import os
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from galign.corpus.bitext import Block
from galign.corpus.formats.parts import Given, as_given
from galign.corpus.pieces import MARKS
from galign.corpus.splitting import WHITESPACE, Splitting
from galign.corpus.subwords import load_sentencepiece, subword_block, subwords
from galign.corpus.token_blocks import TokenBlock
from galign.errors import OptionError, warn
from galign.links.alignment import Alignment
from galign.links.block import LinkBlock
from galign.links.spans import Spans, project
from galign.options import Scheme, check_choice

Tokenizer = Any  # the path of a SentencePiece model, its processor, or a Hugging Face fast tokenizer

_LINES = 1024  # tokens as Python objects take some fifty times the memory of their text
_UNSPACED_RATIO = 5  # tokens that make one of another tokenisation a phrase
_PHRASE_SHARE = 0.4  # of the tokens; markup and addresses make up less
_SEGMENTED_SHARE = 0.1  # of the lines; raw text may hold a stray `##` or `@@`


class Linked(NamedTuple):
    """Links over the tokens that `splitting` makes of `text`."""

    text: Block
    links: LinkBlock
    splitting: Splitting
    tokens: Sequence[TokenBlock] = ()  # of both sides, if they have been made


class Indexed(NamedTuple):
    """Links as the user gets them."""

    first_line: int  # counted from 1
    links: LinkBlock
    tokens: Sequence[TokenBlock]  # of both sides, if they were asked for
    ids: Sequence[str | None] = ()
    respelt: Sequence[Given] = ()

    def alignments(self) -> Iterator[Alignment]:
        for start in range(0, self.links.lines, _LINES):
            stop = min(start + _LINES, self.links.lines)
            links, (source, target) = (
                self.links.part(start, stop),
                (t.part(start, stop).to_lists() for t in self.tokens),
            )
            weights, at = links.probability.tolist(), links.offsets.tolist()
            for n, (pairs, e, f) in enumerate(zip(links.to_lists(), source, target, strict=True)):
                name = self.ids[start + n] if self.ids else None
                texts = map(as_given, (e.texts, f.texts), self.respelt[start + n] if self.respelt else (None, None))
                yield Alignment(pairs, weights[at[n] : at[n + 1]], next(texts), next(texts), e.spans, f.spans, name)


def _loaded(tokenizer: Tokenizer) -> Any:
    if isinstance(tokenizer, str | os.PathLike):
        tokenizer = load_sentencepiece(tokenizer)
    if tokenizer is not None:
        subwords(tokenizer, "")  # refuses the wrong kind of object before any work is done
    return tokenizer


def _spans(sides: Sequence[TokenBlock]) -> tuple[Spans, Spans]:
    return Spans(*sides[0].spans[1:]), Spans(*sides[1].spans[1:])


def _share_in_phrases(fine: Spans, coarse: Spans) -> float:
    inside = np.searchsorted(fine.start, coarse.end) - np.searchsorted(fine.start, coarse.start)
    return float(inside[inside > _UNSPACED_RATIO].sum()) / max(len(fine.start), 1)


class Indexing:
    """Which tokens a side's links index: its tokenizer's, or else joined words, the model's own, or whitespace's."""

    def __init__(
        self,
        source_spm: Tokenizer = None,
        target_spm: Tokenizer = None,
        word_links: Scheme | None = None,
        own_tokens: bool = False,
    ) -> None:
        check_choice("word-links", word_links or "bpe", Scheme)
        self._tokenizers = _loaded(source_spm), _loaded(target_spm)
        self._pieces = [tokenizer is not None for tokenizer in self._tokenizers]
        self._word_links, self._own_tokens = word_links, own_tokens

    @property
    def stateful(self) -> bool:
        """A Hugging Face tokenizer keeps its last call's options, so no thread may use it while its owner does."""
        return any(each is not None and not hasattr(each, "id_to_piece") for each in self._tokenizers)

    def indexed(self, block: Linked, with_tokens: bool = True) -> Indexed:
        """Makes no tokens unless they are wanted or the links have to move."""
        own, texts, first_line = block.splitting._replace(folding=()), block.text[:2], block.text.start + 1
        wanted = Splitting(join=self._word_links) if self._word_links else own if self._own_tokens else WHITESPACE
        unchanged = wanted == own and not any(self._pieces)
        if unchanged and not with_tokens:
            return Indexed(first_line, block.links, ())
        old = block.tokens or [own.tokens(text) for text in texts]
        if unchanged:
            return Indexed(first_line, block.links, old, block.text.ids, block.text.respelt)
        self._refuse_segmented(block)
        new = [
            wanted.tokens(text) if tokenizer is None else subword_block(tokenizer, text.split(b"\n")[:-1])
            for tokenizer, text in zip(self._tokenizers, texts, strict=True)
        ]
        if first_line == 1:
            self._warn_of_unspaced(_spans(old), _spans(new), own)
        return Indexed(
            first_line, project(block.links, _spans(old), _spans(new)), new, block.text.ids, block.text.respelt
        )

    def _refuse_segmented(self, block: Linked) -> None:
        if not block.splitting.join:
            return
        mark = MARKS[block.splitting.join]
        for name, pieces, text in zip(("source", "target"), self._pieces, block.text[:2], strict=True):
            lines = text.split(b"\n") if pieces and mark.encode() in text else []
            marked = [n for n, line in enumerate(lines, block.text.start + 1) if mark.encode() in line]
            if len(marked) > _SEGMENTED_SHARE * block.text.lines:
                raise OptionError(
                    f"The {name} text is already in pieces (line {marked[0]} has {mark}), which --{name}-spm would "
                    f"segment again. Drop --{name}-spm, since links index the pieces under --join, or give raw text."
                )

    def _warn_of_unspaced(self, old: tuple[Spans, Spans], new: tuple[Spans, Spans], splitting: Splitting) -> None:
        for name, pieces, own, indexed in zip(("source", "target"), self._pieces, old, new, strict=True):
            if not pieces and _share_in_phrases(own, indexed) > _PHRASE_SHARE:
                warn(
                    f"The {name} text has few spaces, so its links index whole phrases. "
                    f"Add --write-tokens to index galign's tokens, or --{name}-spm to index pieces."
                )
            if pieces and not splitting.tokenize and len(indexed.start) > _UNSPACED_RATIO * len(own.start):
                warn(
                    f"The {name} text has far more pieces than words, and all pieces of a word get the same links. "
                    "If the text has few spaces, train with --tokenize."
                )

    def watched(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """The blocks, and after the last a warning if `word_links` had nothing to join."""
        mark = MARKS[self._word_links] if self._word_links else ""
        lines, marked = 0, False
        for block in blocks:
            lines += block.lines
            marked = marked or any(mark.encode() in side for side in (block.source, block.target))
            yield block
        if lines and not marked:
            warn(f"No piece is marked with {mark}, so no words were joined. Check the scheme given to --word-links.")
