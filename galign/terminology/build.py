"""`galign.terms`: rank the terms of a corpus that fits in memory, or of a sample and then count them in all of it."""

from collections.abc import Iterator

import numpy as np

from galign.api import Model
from galign.corpus.bitext import Bitext, Block, Text
from galign.corpus.encode import EncodedBlock, encode_block
from galign.corpus.sentences import offsets_of
from galign.corpus.splitting import Splitting
from galign.errors import OptionError
from galign.links.block import LinkBlock
from galign.models.base import AlignmentModel
from galign.options import MAX_LENGTH, Decoding, Reading, check_count, require_count
from galign.pipeline.decode import decode_block
from galign.progress import Progress
from galign.runtime.streams import in_order
from galign.terminology.classes import classes_of
from galign.terminology.codes import Table
from galign.terminology.formats import MIN_COUNT, Term
from galign.terminology.glue import Glue
from galign.terminology.occurrences import Phrases, content_links, occurrences
from galign.terminology.ranking import Ranked, ranked
from galign.terminology.sample import Sample, drawn, usable_pairs
from galign.terminology.tokens import LinkedTokens, linked_tokens
from galign.terminology.words import linked_words

_LINES = 1 << 12  # aligned at a time


def _sampled(model: Model, bitext: Bitext, reading: Reading, progress: Progress) -> tuple[Sample, bool]:
    def parts() -> Iterator[Sample]:
        for lines, part in model._map(lambda _, block: (block.text.lines, usable_pairs(block)), bitext, reading):
            yield part
            progress.advance(lines)

    progress.start("Reading", bitext.lines)
    return drawn(parts())


def _aligned(model: Model, bitext: Bitext, text: Block, reading: Reading, progress: Progress) -> LinkedTokens:
    aligner, splitting = model._for(bitext), model._splitting()

    def link(start: int) -> LinkBlock:
        part = text.part(start, min(start + _LINES, text.lines))
        return decode_block(aligner, encode_block(bitext, part, reading.max_length, False, 1, splitting), Decoding())

    progress.start("Aligning", text.lines)
    parts = []
    for part in in_order(link, range(0, text.lines, _LINES), 1 if aligner.encoder else model._threads):
        parts.append(part)
        progress.advance(part.lines)
    offsets, *columns = zip(*parts, strict=True)
    links = LinkBlock(offsets_of(np.concatenate(list(map(np.diff, offsets)))), *map(np.concatenate, columns))
    return linked_tokens(text, links, splitting)


class _Tally:
    """Counts the terms of a sample in any other block."""

    def __init__(self, found: list[Ranked], glues: list[Glue], function: list[Table], splitting: Splitting) -> None:
        codes = np.array([each.code for each in found], np.uint64)
        self._ranks = Table(np.sort(codes), np.argsort(codes))
        self._glues, self._function, self._splitting = glues, function, splitting

    def __call__(self, model: AlignmentModel, block: EncodedBlock) -> tuple[int, np.ndarray]:
        """The block's number of lines, and the rank of each occurrence's term."""
        tokens = linked_tokens(block.text, decode_block(model, block, Decoding()), self._splitting)
        if not tokens.links.size:
            return block.text.lines, np.zeros(0, np.int64)
        linked = linked_words(tokens, self._glues)
        sides = zip(linked.sides, self._function, strict=True)
        phrases = [Phrases(words, function.of(words.types()) > 0) for words, function in sides]
        ranks = self._ranks.of(occurrences(content_links(linked, phrases), phrases).codes, -1)
        return block.text.lines, ranks[ranks >= 0]


def _found(
    tokens: LinkedTokens, times: np.ndarray, min_count: int, splitting: Splitting
) -> tuple[list[Term], _Tally | None]:
    glues = [Glue.learnt(tokens, side) for side in (0, 1)]
    linked = linked_words(tokens, glues)
    if not all(words.lettered.any() for words in linked.sides):
        return [], None
    classes = classes_of(linked)
    found, function = ranked(linked, classes, times, min_count), [Table(c.types.codes, c.function) for c in classes]
    return [each.term for each in found], _Tally(found, glues, function, splitting)


def terms(
    model: Model,
    pairs: Text,
    *,
    top: int | None = None,
    min_count: int = MIN_COUNT,
    max_length: int = MAX_LENGTH,
    strict: bool = False,
    progress: Progress | None = None,
) -> list[Term]:
    """The bilingual terms of `pairs`, of one or more words, best first. `write_terms` writes them as TSV or TBX.

    Args:
        model: Aligns the pairs, which it need not have been fitted on.
        pairs: The corpus. Of over 16 MB of distinct pairs, a sample is ranked, and its terms are counted in all.
        top: The most terms to give. By default all are given.
        min_count: Terms whose two sides are linked less often are left out.
    """
    if not isinstance(model, Model):
        raise OptionError(f"model cannot be {model!r:.60}. Give a model from galign.fit or galign.load.")
    check_count("top", top, 1)
    require_count("min-count", min_count, 1)
    bitext, reading, progress = model._bitext(pairs), Reading(max_length, strict), progress or Progress()
    bitext.keep()
    sample, is_whole = _sampled(model, bitext, reading, progress)
    if not sample.text.lines:
        return []
    tokens = _aligned(model, bitext, sample.text, reading, progress)
    progress.start("Ranking", None)
    # `min_count` only cuts the list, so that it changes no term's form or score.
    found, tally = _found(tokens, sample.times, min(min_count, MIN_COUNT), model._splitting())
    if tally and not is_whole:
        del tokens, sample
        progress.start("Counting", bitext.lines)
        counts = np.zeros(len(found), np.int64)
        for lines, ranks in model._map(tally, bitext, reading):
            np.add.at(counts, ranks, 1)
            progress.advance(lines)
        found = [term._replace(count=count) for term, count in zip(found, counts.tolist(), strict=True)]
    return [term for term in found if term.count >= min_count][:top]
