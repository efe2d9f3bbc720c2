"""Forward-backward for `Jumps`.

State s = i + 1 is the last linked position, and 0 the start. A move goes from s to a destination d, which is a word
(d < I) or the end (d = I):  p(f, a | e) = prod_j [null t(f_j | NULL) or (1 - null) p(a_j | s) t(f_j | e_a_j)] p(I | s)
"""

import torch
from torch import Tensor
from torch.nn.functional import pad

from galign.kernels.interface import JUMP_BINS, MIN_JUMP, NULL, UNIT, Direction, Jumps
from galign.kernels.torch.batches import Batch
from galign.kernels.torch.independent import Posteriors
from galign.kernels.torch.lexical import Emissions
from galign.kernels.torch.moves import MATRIX_STATES, Band, Matrix, by_bin
from galign.kernels.torch.table import fixed


def state_classes(direction: Direction, batch: Batch) -> Tensor:
    """[B, I + 1]"""
    return pad(direction.lexicon.given.jump_class[batch.given.words], (1, 0)).long()


def _reachable(batch: Batch) -> Tensor:
    return pad(batch.given.real, (1, 0), value=True)


def _expected_jumps(alphas: Tensor, arrivals: Tensor, move: Band) -> Tensor:
    """[B, s, JUMP_BINS]. alphas [B, J + 1, s] is the mass before step j, and arrivals [B, J + 1, d] that from it on."""
    return fixed(torch.stack([(alphas * arriving).sum(1) for arriving in by_bin(arrivals)], 2) * move.each)


def jump_posteriors(emit: Emissions, order: Jumps, classes: Tensor, batch: Batch, with_jumps: bool) -> Posteriors:
    B, J, I = emit.words.shape
    length, at = batch.given.length[:, None], torch.arange(I + 1, device=classes.device)
    move = (Matrix if I < MATRIX_STATES else Band)(order.weights[classes], _reachable(batch))
    linked = pad(emit.words * (1 - order.null), (0, 1))  # [B, J, d]
    stay = torch.where(batch.generated.real, emit.null * order.null, 1)[:, :, None]

    alphas, reached, scales = [(at == 0).float().expand(B, -1)], [], []
    for j in range(J):
        reached.append(move.push(alphas[j]) * linked[:, j])
        scales.append(reached[j].sum(1, keepdim=True) + stay[:, j])
        # NULL keeps the state: Östling (24) to (26).
        alphas.append(torch.addcmul(reached[j].roll(1, 1), alphas[j], stay[:, j]) / scales[j])

    end = (at == length).float()
    beta = move.pull(end)
    scales.append((alphas[J] * beta).sum(1, keepdim=True))
    beta, arrivals, posteriors = beta / scales[J], [end / scales[J]], []
    for j in reversed(range(J)):
        beta = beta / scales[j]
        ahead = beta.roll(-1, 1)  # by destination
        posteriors.append(reached[j] * ahead)
        arrivals.append(linked[:, j] * ahead)
        beta = torch.addcmul(move.pull(arrivals[-1]), beta, stay[:, j])

    jumps = None
    if with_jumps:
        flow = _expected_jumps(torch.stack(alphas, 1), torch.stack(arrivals[::-1], 1), move)
        jumps = flow.new_zeros(order.weights.shape).index_add_(0, classes.flatten(), flow.flatten(0, 1))
    words = torch.stack(posteriors[::-1], 1)[:, :, :I]
    return Posteriors(words, (1 - words.sum(2)).clamp(min=0), torch.cat(scales, 1).log().sum(1), jumps)


def best_path(emit: Emissions, order: Jumps, classes: Tensor, batch: Batch) -> Tensor:
    """[B, J], the links of the most probable path: the forward pass with max for sum. Ties go to NULL."""
    B, J, I = emit.words.shape
    move, at = Matrix(order.weights[classes], _reachable(batch)).matrix, torch.arange(I + 1, device=classes.device)
    linked = pad(emit.words * (1 - order.null), (0, 1))
    stay = torch.where(batch.generated.real, emit.null * order.null, 1)[:, :, None]
    best, steps = (at == 0).float().expand(B, -1), []
    for j in range(J):
        reached, origin = (best[:, :, None] * move).max(1)
        reached, stayed = (reached * linked[:, j]).roll(1, 1), best * stay[:, j]
        steps.append(torch.where(reached > stayed, origin.roll(1, 1), NULL))
        best = torch.maximum(reached, stayed)
        best = best / best.amax(1, keepdim=True)
    end = move.gather(2, batch.given.length[:, None, None].expand(-1, I + 1, 1))[:, :, 0]
    state, links = (best * end).argmax(1, keepdim=True), []
    for step in reversed(steps):
        origin = step.gather(1, state)
        links.append(torch.where(origin == NULL, NULL, state - 1))
        state = torch.where(origin == NULL, state, origin)
    return torch.cat(links[::-1], 1)


def path_jumps(links: Tensor, length: Tensor) -> tuple[Tensor, Tensor]:
    """[B, J + 1], the bin of each jump of these links, the last one to the end, and its count."""
    links = torch.cat([pad(links, (1, 0), value=-1), length[:, None]], 1)
    at = torch.arange(links.shape[1], device=links.device)
    last = links.gather(1, (at * (links != NULL)).cummax(1).values)[:, :-1]
    return (links[:, 1:] - last - MIN_JUMP).clamp(0, JUMP_BINS - 1), (links[:, 1:] != NULL) * UNIT
