"""What a chunk's links add to the counts."""

from typing import NamedTuple

import torch
from torch import Tensor

from galign.kernels.interface import NULL, UNIT, Lexicon
from galign.kernels.torch.batches import TorchChunk
from galign.kernels.torch.lexical import table_of


class Tallies(NamedTuple):
    keys: Tensor  # [target tokens, columns, levels], the linked pairs of classes
    amounts: Tensor  # the same shape; signed, and 0 for NULL
    source: Tensor  # [source tokens], the weight of each token's links
    target: Tensor  # [target tokens]


class Linked(NamedTuple):
    """One side of a chunk."""

    words: Tensor  # [tokens]
    weight: Tensor  # [tokens], of each token's links


def tally_links(chunk: TorchChunk, lexicon: Lexicon, links: Tensor, weight: int, sign: int) -> Tallies:
    source, target, table = chunk.source, chunk.target, table_of(lexicon)
    linked = source.offsets[target.sentence_of_tokens()][:, None] + links.clamp(min=0)  # the source token
    amounts = (links != NULL) * weight
    of_source = amounts.new_zeros(len(source.words)).index_add_(0, linked.flatten(), amounts.flatten())
    e, f = lexicon.given.classes[source.words], lexicon.generated.classes[target.words]  # [tokens, levels]
    keys = table.key(torch.arange(table.levels, device=links.device), e[linked], f[:, None, :])
    return Tallies(keys, (sign * amounts)[:, :, None].expand_as(keys), of_source, amounts.sum(1))


def count_words(lexicon: Lexicon, given: Linked, generated: Linked, sign: int) -> None:
    """Change n(e) at each level, and unlinked(f) by what a token's links lack of 1."""
    classes = lexicon.given.classes[given.words].T.long()
    lexicon.totals.scatter_add_(1, classes, (sign * given.weight).expand_as(classes))
    unlinked = sign * (UNIT - generated.weight).clamp(min=0)
    lexicon.unlinked.index_add_(0, lexicon.generated.classes[:, -1][generated.words], unlinked)
    lexicon.unlinked[-1:] += unlinked.sum()
