"""What a chunk's links add to the counts, with integer atomics in any order. Twin of torch/updates.py."""

import torch
import triton.language as tl
from torch import Tensor

from galign.kernels.interface import UNIT, Lexicon
from galign.kernels.torch.batches import TorchChunk
from galign.kernels.torch.lexical import table_of
from galign.kernels.torch.updates import Linked, Tallies
from galign.kernels.triton.launch import blocks, kernel, launch
from galign.kernels.triton.table import MIX

ONE = tl.constexpr(UNIT)
_BLOCK = 256


@kernel
def tally_kernel(
    keys: tl.tensor,
    amounts: tl.tensor,
    of_source: tl.tensor,
    of_target: tl.tensor,
    links: tl.tensor,
    words_e: tl.tensor,
    offsets_e: tl.tensor,
    words_f: tl.tensor,
    offsets_f: tl.tensor,
    classes_e: tl.tensor,
    classes_f: tl.tensor,
    size_e: int,
    size_f: int,
    sentences: int,
    tokens: int,
    draws: int,
    weight: int,
    sign: int,
    LEVELS: tl.constexpr,
    BLOCK: tl.constexpr,
) -> None:
    """One link a lane."""
    at = tl.program_id(0).to(tl.int64) * BLOCK + tl.arange(0, BLOCK)
    token = at // draws
    inside = token < tokens
    sentence, left = tl.zeros((BLOCK,), tl.int32), sentences
    while left > 1:  # bisection: the token's sentence is one of `left` from `sentence` on
        half = left // 2
        sentence = tl.where(tl.load(offsets_f + sentence + half) <= token, sentence + half, sentence)
        left -= half
    link = tl.load(links + at, inside, -1).to(tl.int32)
    partner = tl.load(offsets_e + sentence) + tl.maximum(link, 0)
    amount = (link >= 0).to(tl.int64) * weight
    tl.atomic_add(of_source + partner, amount, link >= 0, sem="relaxed")
    tl.atomic_add(of_target + token, amount, link >= 0, sem="relaxed")
    e, f = tl.load(words_e + partner, inside, 0), tl.load(words_f + token, inside, 0)
    for level in tl.static_range(LEVELS):
        class_e = tl.load(classes_e + e * LEVELS + level).to(tl.int64) + level * size_e
        tl.store(keys + at * LEVELS + level, (class_e * size_f + tl.load(classes_f + f * LEVELS + level)) * MIX, inside)
        tl.store(amounts + at * LEVELS + level, amount * sign, inside)


@kernel
def words_kernel(
    totals: tl.tensor,
    unlinked: tl.tensor,
    words_e: tl.tensor,
    weight_e: tl.tensor,
    words_f: tl.tensor,
    weight_f: tl.tensor,
    classes_e: tl.tensor,
    classes_f: tl.tensor,
    size_e: int,
    size_f: int,
    tokens_e: int,
    tokens_f: int,
    sign: int,
    LEVELS: tl.constexpr,
    BLOCK: tl.constexpr,
) -> None:
    """One token of each side a lane."""
    at = tl.program_id(0).to(tl.int64) * BLOCK + tl.arange(0, BLOCK)
    e, linked = tl.load(words_e + at, at < tokens_e, 0), tl.load(weight_e + at, at < tokens_e, 0) * sign
    for level in tl.static_range(LEVELS):
        tl.atomic_add(
            totals + level * size_e + tl.load(classes_e + e * LEVELS + level), linked, linked != 0, sem="relaxed"
        )
    f = tl.load(words_f + at, at < tokens_f, 0)
    lacking = tl.minimum(tl.load(weight_f + at, at < tokens_f, ONE) - ONE, 0) * -sign
    tl.atomic_add(unlinked + tl.load(classes_f + f * LEVELS + LEVELS - 1), lacking, lacking != 0, sem="relaxed")
    tl.atomic_add(unlinked + size_f, tl.sum(lacking, 0), sem="relaxed")


def tally_links(chunk: TorchChunk, lexicon: Lexicon, links: Tensor, weight: int, sign: int) -> Tallies:
    table, (tokens, draws), sources = table_of(lexicon), links.shape, len(chunk.source.words)
    keys, amounts = (links.new_empty(tokens, draws, table.levels, dtype=torch.int64) for _ in range(2))
    tallies = Tallies(keys, amounts, *keys.new_zeros(sources + tokens).split([sources, tokens]))
    launch(
        tally_kernel,
        blocks(tokens * draws, _BLOCK),
        *(*tallies, links, *chunk.source, *chunk.target, lexicon.given.classes, lexicon.generated.classes),
        *(table.given, table.generated, len(chunk.rows), tokens, draws, weight, sign),
        LEVELS=table.levels,
        BLOCK=_BLOCK,
    )
    return tallies


def count_words(lexicon: Lexicon, given: Linked, generated: Linked, sign: int) -> None:
    (levels, classes), tokens = lexicon.totals.shape, (len(given.words), len(generated.words))
    launch(
        words_kernel,
        blocks(max(tokens), _BLOCK),
        *(lexicon.totals, lexicon.unlinked, *given, *generated, lexicon.given.classes, lexicon.generated.classes),
        *(classes, len(lexicon.unlinked) - 1, *tokens, sign),
        LEVELS=levels,
        BLOCK=_BLOCK,
    )
