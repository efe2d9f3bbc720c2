"""From plain sentences to their units and candidate links, a batch at a time."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from galign.corpus import inline
from galign.corpus.bitext import Bitext, Block
from galign.corpus.encode import EncodedBlock, encode_block
from galign.corpus.formats.parts import as_text
from galign.corpus.splitting import Splitting
from galign.corpus.token_blocks import TokenBlock
from galign.models.base import AlignmentModel
from galign.options import Decoding
from galign.pipeline.decode import decode_block
from galign.projection.annotations import Task
from galign.projection.seams import Seams, seams_of
from galign.projection.words import Pair, Tokens, Words, unit_links

MOST_UNITS = 4096  # of a side; the links of a pair are a dense matrix
MOST_ANNOTATIONS = 256  # of a pair; each one reads all of that matrix
_LEAST_PROBABILITY = 0.02
_FIXED_LINK = 3.0  # outweighs any probability
_LINE_ENDS, _SURROGATES = re.compile("[\r\n]"), re.compile("[\ud800-\udfff]")


def _as_aligned(text: str, seams: Seams) -> str:
    """With a space at each seam, and otherwise one character for one."""
    parts = (text[a:b] for a, b in itertools.pairwise([0, *seams.all(), len(text)]))
    return _SURROGATES.sub("x", _LINE_ENDS.sub(" ", " ".join(parts)))


def as_block(tasks: Sequence[Task], seams: Sequence[Iterable[Seams]] = (itertools.repeat(Seams()),) * 2) -> Block:
    source = as_text(map(_as_aligned, (task.source for task in tasks), seams[0]))
    return Block(source, as_text(map(_as_aligned, (task.target for task in tasks), seams[1])), 0, len(tasks))


def _spans(tokens: TokenBlock, seams: Sequence[Seams]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each line's starts and ends, in its text without the spaces at its seams."""
    lines = (np.split(places, tokens.spans.offsets[1:-1]) for places in tokens.in_characters())
    for start, end, at in zip(*lines, map(Seams.all, seams), strict=True):
        spaces = np.add(at, np.arange(len(at)))
        yield (start - spaces.searchsorted(start), end - spaces.searchsorted(end)) if at else (start, end)


def _kept_whole(task: Task) -> list[str]:
    """A web address is, unless the source marks a part of one."""
    found = (each for each in inline.INLINE.finditer(task.source) if each.lastgroup == "address")
    is_parted = any(each.start() < edge < each.end() for each in found for edge in task.edges())
    return ["placeholder", "reference", *["address"] * (not is_parted)]


class Aligner(NamedTuple):
    bitext: Bitext
    model: AlignmentModel
    splitting: Splitting
    max_length: int

    def _words(self, encoded: EncodedBlock, side: int, texts: list[str], seams: list[Seams]) -> Iterator[Words | None]:
        text, sentences, vocabulary = encoded.text[:2][side], encoded.pairs[side], self.model.vocabularies[side]
        counts = np.append(vocabulary.frequency, 0)[vocabulary.find(encoded.words[side])]
        frequencies = np.split(counts[sentences.words] / max(vocabulary.frequency.sum(), 1), sentences.offsets[1:-1])
        tokens = _spans(encoded.tokens[side] if encoded.tokens else self.splitting.tokens(text), seams)
        units = _spans(Splitting(tokenize=True).tokens(text), seams)
        for line, at, own, spans, frequency in zip(texts, seams, units, tokens, frequencies, strict=True):
            yield Words(line, *own, Tokens(*spans, frequency), at) if 0 < len(own[0]) <= MOST_UNITS else None

    def pairs(self, tasks: Sequence[Task]) -> Iterator[Pair | None]:
        """None for a pair that is empty on a side, too long, or has too many annotations."""
        seams = seams_of(tasks, self.model.vocabularies, self.splitting)
        encoded = encode_block(self.bitext, as_block(tasks, seams), self.max_length, False, 1, self.splitting)
        links = decode_block(self.model, encoded, Decoding(threshold=_LEAST_PROBABILITY))
        sources = self._words(encoded, 0, [task.source for task in tasks], seams[0])
        targets = self._words(encoded, 1, [task.target for task in tasks], seams[1])
        lengths = np.stack([side.lengths for side in encoded.pairs], 1)
        for n, (task, source, target) in enumerate(zip(tasks, sources, targets, strict=True)):
            is_crowded = len([*task.annotations(), *task.fixed]) > MOST_ANNOTATIONS
            if source is None or target is None or is_crowded or lengths[n].max() > min(self.max_length, MOST_UNITS):
                yield None
                continue
            own, cells = links.part(n, n + 1), np.zeros(lengths[n] + 1, np.float32)
            cells[own.source, own.target] = own.probability
            cells = unit_links(source, target, cells)
            for each in (own for own in task.fixed if own.confidence):
                rows, columns = slice(*source.within(each.start, each.end)), slice(*target.within(*each.place))
                cells[rows], cells[:, columns] = 0, 0
                cells[rows, columns] = _FIXED_LINK
            yield Pair(source, target, cells, target.cut_costs(task.kind == "labels", _kept_whole(task)))
