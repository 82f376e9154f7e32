from libc.math cimport INFINITY

from ..node_solver cimport Ending
from .tableau cimport Level, Tableau


# What the simplex methods know of each constraint k. Its cost is cost[k] * v for v >= 0, and
# (cost[k] - kink[k]) * v below. Only a constraint with lower < 0 < upper has a kink.
cdef struct Program:
    double* lower
    double* upper
    double* cost
    double* kink
    double noise  # a violation below this may be a rounding error, and proves nothing
    char* needs_dual  # whether k keeps its column when it is fixed, for a proof to read
    double strictness  # a factor on the tolerances
    # The row at which the dual simplex stopped without a pivot, or -1, and its multiplier.
    int leaving
    double leaving_dual


cdef inline void set_segment(Level* at, int r, const Program* lp, bint right) noexcept nogil:
    """Give row r the bounds of its cost's linear segment, to the right or left of any kink."""
    cdef int k = at.basic[r]
    at.lo[r] = 0 if lp.kink[k] and right else lp.lower[k]
    at.up[r] = 0 if lp.kink[k] and not right else lp.upper[k]


cdef inline bint keeps_column(const Program* lp, int k) noexcept nogil:
    return lp.lower[k] < lp.upper[k] or lp.needs_dual[k]


cdef inline double marginal_cost(const Level* at, int r, const Program* lp) noexcept nogil:
    """The cost of a unit of row r, on its present segment."""
    return lp.cost[at.basic[r]] - (lp.kink[at.basic[r]] if at.lo[r] < 0 else 0)


cdef inline bint heads_right(double value, bint rising) noexcept nogil:
    return value > 0 or (value == 0 and rising)


cdef inline double segment_end(const Program* lp, int k, double value, bint rising) noexcept nogil:
    """How far a constraint can move at its present marginal cost."""
    if lp.kink[k] and (value < 0 if rising else value > 0):
        return 0
    return lp.upper[k] if rising else lp.lower[k]


cdef inline void set_costs(Level* at, int c, const Program* lp, double slope,
                           bint from_right) noexcept nogil:
    """Price column c, whose reduced cost is slope on the given side of its value."""
    cdef int k = at.nonbasic[c]
    cdef double value = at.value[c], kink = lp.kink[k] if value == 0 else 0
    at.up_cost[c] = slope + (0 if from_right else kink) if value < lp.upper[k] else INFINITY
    at.down_cost[c] = (kink if from_right else 0) - slope if value > lp.lower[k] else INFINITY


cdef inline void pivot(Tableau tableau, Program* lp, int r, int c, bint rising, bint to_lower,
                       double slope, double norm) noexcept nogil:
    """Exchange the loaded row and column. The leaving constraint gets the reduced cost slope."""
    cdef Level* at = tableau.at
    cdef bint right = heads_right(at.value[c], rising)
    at.dual[c] = slope - marginal_cost(at, r, lp)
    tableau.exchange(r, c, at.lo[r] if to_lower else at.up[r], norm, keeps_column(lp, at.basic[r]))
    set_segment(at, r, lp, right)
    set_costs(at, c, lp, slope, to_lower)
    tableau.pivots += 1


cdef double ratio_penalty(Tableau tableau, int r, double shortfall) noexcept nogil
cdef Ending dual_simplex(Tableau tableau, Program* lp, double cutoff, int pivots) noexcept nogil
cdef Ending primal_simplex(Tableau tableau, Program* lp, double* weights, int pivots,
                           int* ray_column) noexcept nogil
