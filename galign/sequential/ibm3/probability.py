"""P(f, a | e) under Models 3 to 6, and its ratio between neighbours, from the factors in `fertile` and `rescoring`."""

import math

from numba import int64

from galign.jit import inner
from galign.sequential.ibm3.fertile import State, Tables, fertility_of, growth, relative_ratio
from galign.sequential.ibm3.rescoring import exponent, log_change, log_steps, rescored


@inner
def ratio(tables: Tables, state: State, I: int, J: int, j: int, other: int) -> float:
    """P(f, neighbour | e) / P(f, a | e), and 1 if nothing would change."""
    old, k, cell = state.links[j], other - I - 1, state.cell
    new = other if k < 0 else state.links[k]
    if new == old:
        return 1.0
    value = lexical = cell[j * (I + 1) + new] / cell[j * (I + 1) + old]
    if k < 0:
        value *= growth(tables, state, I, J, new, state.phi[new]) / growth(tables, state, I, J, old, state.phi[old] - 1)
    else:
        value = lexical = lexical * (cell[k * (I + 1) + old] / cell[k * (I + 1) + new])
    if tables.model == 4 or tables.model == 6:
        value *= relative_ratio(tables.relative, state, I, J, j, other)
    if tables.model == 6:
        value = value ** exponent(tables.rescoring) * lexical
    if rescored(tables):  # an amount of 0 counts nothing, so any array will do
        value *= math.exp(log_change(tables, state, I, J, j, other, state.slot, int64(0)))
    return value


@inner
def log_probability(tables: Tables, state: State, I: int, J: int) -> float:
    """log P(f, a | e). Model 6's is not normalised. From Model 4 on, `place_all` must be up to date."""
    log, relative = J * math.log(1 - tables.p1), tables.model == 4 or tables.model == 6
    for j in range(J):
        log += math.log(state.cell[j * (I + 1) + state.links[j]] * (state.factor[j] if relative else 1))
    for i in range(I + 1):
        value = fertility_of(tables, state.e[i], 0) if i < I else 1.0
        for phi in range(state.phi[i]):
            if phi:
                log, value = log + math.log(value), 1.0
            value *= growth(tables, state, I, J, i, phi)
        log += math.log(value)
    if tables.model == 6:
        log *= exponent(tables.rescoring)
        for j in range(J):
            log += math.log(state.cell[j * (I + 1) + state.links[j]])
    return log + log_steps(tables, state, I, J, state.slot, int64(0)) if rescored(tables) else log
