"""A group's posteriors under a whole `Scorer`: look counts up, weigh by position, normalise, agree.

This is compiled once, whatever is then read out of the posteriors.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from galign.intrinsics import call_at, fetch_add, item, put
from galign.jit import address_of, inner, kernel
from galign.kernels.interface import Agreement, Joins
from galign.kernels.numba.forward_backward import jump_posteriors, stage_moves
from galign.kernels.numba.independent import independent_posteriors
from galign.kernels.numba.lanes import load, store, width_of
from galign.kernels.numba.layout import JUMPS, Group, View, Work
from galign.kernels.numba.lexical import emissions, look_up, stage_text
from galign.kernels.numba.vectors import Lanes, fma, minimum, splat
from galign.pins import location, type_of
from galign.runtime.crew import ALONE, packed_call, run_on


class KernelInputs(NamedTuple):
    """What all threads share."""

    views: tuple[View, View]
    directions: int
    shared: bool
    passes: int  # 2 with agreement
    expects_jumps: bool
    agreement: Agreement
    joins: Joins
    own: np.ndarray  # empty when no link is left out
    boost: np.ndarray  # empty when there is none
    first_cells: np.ndarray  # [sentences + 1], where each pair starts in `boost`
    groups: np.ndarray  # [groups, 5] int64, the fields of `Group`
    cursor: np.ndarray  # [1] int64, the first group that no thread has taken


@inner
def next_group(inputs: KernelInputs) -> Group:
    """The next of the chunk's groups; no lanes when they are done."""
    k = fetch_add(inputs.cursor, 0, 1)
    if k >= len(inputs.groups):
        return Group(0, 0, 0, 0, 0)
    return Group(
        inputs.groups[k, 0], inputs.groups[k, 1], inputs.groups[k, 2], inputs.groups[k, 3], inputs.groups[k, 4]
    )


@inner
def seen_from(group: Group, direction: int) -> Group:
    return Group(group.first, group.lanes, group.J, group.I, group.place) if direction else group


@inner
def _loan(rate: Lanes, before: Lanes, here: Lanes, after: Lanes) -> Lanes:
    return (1 - here) * minimum(rate * (before + after), 1)


@inner
def _weigh_by_other(inputs: KernelInputs, group: Group, other: np.ndarray, work: Work) -> None:
    I, J, rate, floor = group.I, group.J, splat(inputs.joins.rate), splat(inputs.agreement.floor)
    for j in range(J):
        store(work.null, j, load(work.null, j) * inputs.agreement.null)
    for i in range(I):
        before, here = splat(0), load(other, i * J)
        for j in range(J):
            after = load(other, i * J + j + 1) if j + 1 < J else splat(0)
            store(work.emit, j * I + i, load(work.emit, j * I + i) * (here + _loan(rate, before, here, after) + floor))
            before, here = here, after


@inner
def _join(inputs: KernelInputs, group: Group, works: tuple[Work, Work]) -> None:
    I, J, rate, forward, reverse = group.I, group.J, splat(inputs.joins.rate), works[0].posterior, works[1].posterior
    above = works[0].spare  # R(j - 1, i) before it was changed
    for i in range(I):
        store(above, i, splat(0))
    for j in range(J):
        left, f = splat(0), load(forward, j * I)
        for i in range(I):
            right = load(forward, j * I + i + 1) if i + 1 < I else splat(0)
            r, below = load(reverse, i * J + j), load(reverse, i * J + j + 1) if j + 1 < J else splat(0)
            store(forward, j * I + i, fma(r, _loan(rate, left, f, right), f))
            store(reverse, i * J + j, fma(f, _loan(rate, load(above, i), r, below), r))
            store(above, i, r)
            left, f = f, right


@inner
def _boost(inputs: KernelInputs, group: Group, forward: Work, reverse: Work) -> None:
    width = width_of(forward.base)
    for lane in range(group.lanes):
        first, I = inputs.first_cells[group.first + lane], int(item(forward.given.length, lane))
        for j in range(int(item(forward.generated.length, lane))):
            for i in range(I):
                factor, at = inputs.boost[first + j * I + i], (j * group.I + i) * width + lane
                put(forward.emit, at, item(forward.emit, at) * factor)
                if inputs.directions == 2:
                    at = (i * group.J + j) * width + lane
                    put(reverse.emit, at, item(reverse.emit, at) * factor)


@inner
def _posteriors(inputs: KernelInputs, group: Group, works: tuple[Work, Work], jumps: np.ndarray) -> None:
    """Fill each direction's `posterior`. jumps: [2, classes or 0, JUMP_BINS]. Each side's buffers are shared."""
    stage_text(inputs.views[0], group, works[0])
    for k in range(inputs.directions):
        view, seen, borrowed = inputs.views[k], seen_from(group, k), k == 1 and inputs.shared
        if not borrowed:
            look_up(view, seen, works[k])
        emissions(view, seen, inputs.own, works[0 if borrowed else k], borrowed, works[k])
        if view.order == JUMPS:
            stage_moves(view, seen, works[k])
    if len(inputs.boost):
        _boost(inputs, group, works[0], works[1])
    for done in range(inputs.passes):
        for k in range(inputs.directions if done else 0):
            _weigh_by_other(inputs, seen_from(group, k), works[1 - k].posterior, works[k])
        for k in range(inputs.directions):
            if inputs.views[k].order == JUMPS:
                wanted = jumps.shape[1] if done == inputs.passes - 1 and inputs.expects_jumps else 0
                jump_posteriors(inputs.views[k], seen_from(group, k), works[k], jumps[k, :wanted])
            else:
                independent_posteriors(inputs.views[k], seen_from(group, k), inputs.own, works[k])
    if inputs.joins.rate:
        _join(inputs, group, works)


@inner
def _take_groups(works: tuple[Work, Work], jumps: np.ndarray, inputs: KernelInputs, read_out: int, out: int) -> None:
    while True:
        group = next_group(inputs)
        if not group.lanes:
            return
        _posteriors(inputs, group, works, jumps)
        call_at(read_out, (inputs, group, works, jumps, out))


@kernel
def _run(
    inputs: KernelInputs, works: tuple[Work, Work], jumps: np.ndarray, read_out: int, out: int, crew: np.ndarray
) -> None:
    run_on(crew, packed_call(_take_groups, (works, jumps), (inputs, read_out, out)))


_GROUP, _JUMPS = numba.typeof(Group(0, 0, 0, 0, 0)), numba.int64[:, :, ::1]


def read_groups(
    read_out: Any,
    out: tuple,
    inputs: KernelInputs,
    works: tuple[Work, Work],
    jumps: np.ndarray,
    crew: np.ndarray = ALONE,
) -> None:
    """Take the groups left, and after each call the kernel `read_out(inputs, group, works, jumps, out)`.

    The tuples are pinned. With a `crew`, `works` and `jumps` are the first of one for each member.
    """
    code = address_of(read_out, type_of(inputs), _GROUP, type_of(works), _JUMPS, type_of(out))
    _run(inputs, works, jumps, code, location(out), crew)
