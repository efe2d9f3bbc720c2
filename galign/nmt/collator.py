"""From sentence pairs and their links to a batch's attention targets."""

import itertools
import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import torch

from galign.corpus.folding import bare_letters
from galign.errors import InputError, OptionError
from galign.links.alignment import Alignment
from galign.links.block import Link, LinkBlock
from galign.links.spans import Span, Spans, project
from galign.nmt.guide import Guide
from galign.nmt.side import Layout, Side, lay_out
from galign.nmt.slow_tokenizers import language_code

if TYPE_CHECKING:
    from galign.api import Model

Links = Alignment | str | Iterable[Link]
SOFT_THRESHOLD = 0.05


@dataclass(frozen=True)
class AlignmentCollator:
    """Call it on a batch of (source, target, links), or of (source, target) if it has a `model`, to get a `Guide`.

    Links are a line such as "0-0 1-2", (i, j) pairs or an `Alignment`. With p = 1 for a link, or its probability if
    `soft`, `weights[b, t, s] = p[t, s] / max(1, sum_s p[t, s])`, so a step with only doubtful links counts for less.

    Args:
        source: How the encoder's input is made.
        target: How the decoder's labels are.
        model: Aligns each batch.
        links_over: Whether the given links index the words between spaces, or the sides' own tokens.
        soft: Weigh links by their probabilities.
        eos_link: Link the two ends of sentence.
    """

    source: Side
    target: Side
    _: KW_ONLY
    model: "Model | None" = None
    links_over: Literal["words", "tokens"] = "words"
    soft: bool = False
    threshold: float | None = None
    eos_link: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.source, Side) and isinstance(self.target, Side)):
            raise OptionError("Give a Side for the source and one for the target, such as Side(tokenizer, eos=1).")
        if self.links_over not in ("words", "tokens"):
            raise OptionError(f"links_over cannot be {self.links_over!r}. Choose from words and tokens.")
        if self.model is not None and self.links_over == "tokens":
            raise OptionError('A model links words. Drop links_over="tokens", or give links in place of the model.')
        if self.model is None and self.threshold is not None:
            raise OptionError("threshold has no effect on given links. Drop it, or give a model.")
        if self.eos_link and not (self.source.eos and self.target.eos):
            raise OptionError("eos_link needs an EOS on both sides. Give each Side eos=1.")

    def __call__(self, batch: Sequence[Sequence[Any]]) -> Guide:
        """The tensors are on the CPU, as a DataLoader's workers need; `Guide.to` moves them."""
        self._check(batch)
        source = lay_out(self.source, [example[0] for example in batch], is_target=False)
        target = lay_out(self.target, [example[1] for example in batch], is_target=True)
        given = list(self._links(batch, source, target))
        old_source, new_source = self._spans(given, source, "source")
        old_target, new_target = self._spans(given, target, "target")
        old, new = (old_source, old_target), (new_source, new_target)
        return self._guide(project(_link_block(given, batch, old, self.links_over), old, new), source, target)

    def _spans(self, given: list[Links], layout: Layout, name: str) -> tuple[Spans, Spans]:
        """One side's tokens that the links index, and those of the guide."""
        rows = []
        for row, (links, line, words, new) in enumerate(zip(given, *layout[:3], strict=True)):
            old = words if self.links_over == "words" else new
            if isinstance(links, Alignment) and (links.source_spans or links.target_spans):
                texts, old = getattr(links, name), getattr(links, f"{name}_spans")
                if self.model is None and not _fits(texts, old, line):
                    raise InputError(
                        f"Row {row} of the batch has the {name} {line!r:.40}, but its Alignment is of "
                        f"{' '.join(texts)!r:.40}. Align this text again, or give the Alignment's `links` alone."
                    )
            if old == new:  # pieces may overlap, and would take each other's links
                old = new = [(k, k + 1) for k in range(len(new))]
            rows.append((old, new))
        return Spans.from_lists(old for old, _ in rows), Spans.from_lists(new for _, new in rows)

    def _check(self, batch: Sequence[Sequence[Any]]) -> None:
        if not len(batch):
            raise InputError("The batch is empty. Give at least one sentence pair.")
        for row, example in enumerate(batch):
            if not isinstance(example, tuple | list) or len(example) != (3 if self.model is None else 2):
                raise InputError(
                    f"Row {row} of the batch is {example!r:.60}. "
                    "Give (source, target, links), or (source, target) to a collator that has a model."
                )

    def _links(self, batch: Sequence[Sequence[Any]], source: Layout, target: Layout) -> Iterable[Links]:
        if self.model is None:
            return (example[2] for example in batch)
        threshold = SOFT_THRESHOLD if self.soft and self.threshold is None else self.threshold
        pairs = list(zip(_without_codes(self.source, source), _without_codes(self.target, target), strict=True))
        return self.model.align(pairs, threshold=threshold, write_tokens=True)

    def _guide(self, links: LinkBlock, source: Layout, target: Layout) -> Guide:
        mask = target.mask[:, :, None] & source.mask[:, None, :]
        weights = np.zeros(mask.shape, np.float32)
        row = np.repeat(np.arange(links.lines), np.diff(links.offsets))
        keep = (links.source < source.kept[row]) & (links.target < target.kept[row])
        row, i, j = row[keep], links.source[keep], links.target[keep]
        weights[row, target.first[row] + j, source.first[row] + i] = links.probability[keep] if self.soft else 1
        if self.eos_link:
            weights[np.arange(links.lines), target.first + target.kept, source.first + source.kept] = 1
        weights /= np.maximum(weights.sum(-1, keepdims=True), 1)
        return Guide(torch.from_numpy(weights), torch.from_numpy(mask))


def _without_codes(side: Side, layout: Layout) -> Iterator[str]:
    """A `>>de<<` translates nothing, so the aligner sees blanks in its place. They keep the spans as they are."""
    for line in layout.lines:
        yield line.removeprefix(language_code(side.tokenizer, line)).rjust(len(line))


def _fits(texts: list[str], spans: list[Span], line: str) -> bool:
    """Whether these can be the tokens of `line`. Pieces have spellings of their own, so only their extent counts."""
    end = spans[-1][1] if spans else 0
    if end > len(line) or any(map(str.isalnum, line[end:])):
        return False
    tokens = [(text, line[start:stop]) for text, (start, stop) in zip(texts, spans, strict=False)]
    if any(len(a) != len(b) for a, b in tokens) or any(a[1] > b[0] for a, b in itertools.pairwise(spans)):
        return True
    return all(a == b or not a.isalnum() or bare_letters(a) == bare_letters(b) for a, b in tokens)


def _parsed(links: Links, row: int) -> list[tuple[int, int, float]]:
    try:
        if isinstance(links, Alignment):
            return [(i, j, p) for (i, j), p in zip(links.links, links.probabilities, strict=True)]
        if isinstance(links, str):
            return [(int(i), int(j), 1.0) for i, j in (link.split("-") for link in links.split())]
        return [(operator.index(i), operator.index(j), 1.0) for i, j in links]
    except (TypeError, ValueError):
        raise InputError(
            f"Row {row} of the batch has the links {links!r:.60}. "
            'Give a line such as "0-0 1-2", a list of (source, target) indices or an Alignment.'
        ) from None


def _link_block(
    lines: Iterable[Links], batch: Sequence[Sequence[Any]], spans: tuple[Spans, Spans], unit: str
) -> LinkBlock:
    """The links of a batch, checked against the `spans` that they index."""
    lengths = zip(*(np.diff(side.offsets).tolist() for side in spans), strict=True)
    cells, probabilities = [], []
    for row, (links, (I, J)) in enumerate(zip(lines, lengths, strict=True)):
        for i, j, probability in _parsed(links, row):
            if not (0 <= i < I and 0 <= j < J):
                raise InputError(
                    f"Row {row} of the batch, {batch[row][0]!r:.40}, has the link {i}-{j} but {I} source and {J} "
                    f'target {unit}. Give 0-based links, source first, and check that links_over="{unit}" fits them.'
                )
            cells.append((row, i, j))
            probabilities.append(probability)
    line, source, target = np.array(cells, np.int64).reshape(-1, 3).T
    return LinkBlock.from_cells(len(batch), line, source, target, np.array(probabilities, np.float32))
