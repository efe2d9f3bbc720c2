"""P(f, a | e) under IBM Models 3 and 4 (Brown et al. 1993), and its ratio between neighbours.

    P(f, a | e) = C(J - phi_0, phi_0) p0^(J - 2 phi_0) p1^phi_0  prod_i n(phi_i | e_i)  prod_j t(f_j | e_a_j)  D

    Model 3:  D = prod_i phi_i!  prod_j d(j | a_j, I, J)
    Model 4:  D = prod_j d_1(j - centre | class of the previous cept's word, class of f_j)   if j heads its cept
                         d_>1(j - the cept's token before j | class of f_j)                  otherwise

NULL's tokens have no factor in D. The previous cept is the nearest one that is not empty; its centre is its mean
position rounded up, and -1 if there is none. `rescoring.py` has what Models 5 and 6 change.
"""

import math
from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

from numba import int64, types
from numba.extending import overload

from galign.jit import inlined, inner
from galign.sequential.ibm3.alignment import State
from galign.sequential.ibm3.factors import fertility_of, growth
from galign.sequential.ibm3.placement import relative_ratio
from galign.sequential.ibm3.tables import Rescoring, Tables


def _if_rescoring(load: Callable[[], Any]) -> Any:
    """For kernels: the function of (tables, ...) that `load` imports, or 0 for tables without a `Rescoring`.

    The choice is made as a kernel compiles, so `ibm3` and `ibm4` neither import nor compile that function.
    """

    def stand_in(*arguments: Any) -> float:
        raise NotImplementedError

    @overload(stand_in, jit_options={"_nrt": False, "forceinline": True}, strict=False)
    def choose(*arguments: Any) -> Callable[..., float]:
        if arguments[0][Tables._fields.index("rescoring")] == types.none:
            return lambda *arguments: 0.0
        function = load()
        return lambda *arguments: function(*arguments)

    return stand_in


log_steps = _if_rescoring(lambda: resolve_name("galign.sequential.ibm3.rescoring:log_steps"))
log_change = _if_rescoring(lambda: resolve_name("galign.sequential.ibm3.rescoring:log_change"))


@inlined
def rescored(tables: Tables) -> bool:
    """A constant in the kernels of `ibm3` and `ibm4`."""
    return tables.rescoring is not None and tables.model > 4


@inlined
def _exponent(rescoring: Rescoring | None) -> float:
    return 1.0 if rescoring is None else rescoring.exponent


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
        value = value ** _exponent(tables.rescoring) * lexical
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
        log *= _exponent(tables.rescoring)
        for j in range(J):
            log += math.log(state.cell[j * (I + 1) + state.links[j]])
    return log + log_steps(tables, state, I, J, state.slot, int64(0)) if rescored(tables) else log
