"""The dual and primal simplex methods on the tableau."""

from libc.math cimport INFINITY, fabs, sqrt

from ..._linalg.kernels cimport padded
from ..node_solver cimport (CUTOFF, FAILED, INFEASIBLE, OPTIMAL, PIVOT_LIMIT, STALLED, UNBOUNDED,
                            primal_tolerance)

from ..._core import tolerances

cdef double PRIMAL = tolerances.PRIMAL
cdef double DUAL = tolerances.DUAL
cdef double HARRIS = tolerances.DUAL / 10
cdef double PIVOT = tolerances.PIVOT
cdef double NOISE = tolerances.TABLEAU_NOISE

cdef enum:
    STALL = 60  # pivots without gain before the costs are perturbed, or ties broken at random


cdef double ratio_penalty(Tableau tableau, int r, double shortfall) noexcept nogil:
    """Driebeek's penalty: the gain of the first dual step if row r must change by shortfall."""
    cdef Level* at = tableau.at
    cdef double inverse = tableau.kernels.inverse_ratio(
        at.row[r], shortfall, at.up_cost, at.down_cost, NOISE * sqrt(at.weight[r]), 1e-100,
        tableau.width)
    tableau.work += 20 + 0.4 * tableau.width
    return INFINITY if inverse == 0 else 0 if inverse > 1e50 else fabs(shortfall) / inverse


cdef Ending dual_simplex(Tableau tableau, Program* lp, double cutoff, int pivots) noexcept nogil:
    """Pivot towards primal feasibility from a dual feasible basis."""
    cdef Level* at = tableau.at
    cdef int r, stalled = 0
    cdef double before, tolerance = primal_tolerance(lp.strictness, lp.noise)
    cdef Ending ending
    lp.leaving = -1
    while at.z < cutoff:
        r = tableau.kernels.price(at.beta, at.lo, at.up, at.weight, tolerance, padded(at.m))
        tableau.work += 30 + 0.5 * at.m
        if r < 0:
            return OPTIMAL
        if pivots == 0 or stalled == STALL:
            return STALLED if pivots else PIVOT_LIMIT
        before = at.z
        pivots -= 1
        ending = dual_step(tableau, lp, r, cutoff, tolerance, pivots == 0 and at == &tableau.trial)
        if ending != OPTIMAL:
            return ending
        stalled = stalled + 1 if at.z <= before + 1e-14 * fabs(before) else 0
    return FAILED if at.z != at.z else CUTOFF


cdef inline Ending dual_step(Tableau tableau, Program* lp, int r, double cutoff, double tolerance,
                             bint last) noexcept nogil:
    """One iteration on the leaving row r, with the bound-flipping ratio test.

    OPTIMAL means: go on. A step that reaches the cutoff, or is the last of a trial, only needs its
    gain and multipliers, and makes no pivot.
    """
    cdef Level* at = tableau.at
    cdef double norm = tableau.load_row(r), size = sqrt(1 + norm)
    cdef double* row = tableau.V[tableau.k]
    cdef bint rising, low = at.beta[r] < at.lo[r]
    cdef double sign = 1 if low else -1, target = at.lo[r] if low else at.up[r]
    cdef int c, k = at.basic[r]
    # At a kink the row itself can give way, at the price of the change of slope.
    cdef double give = lp.kink[k] if lp.kink[k] and target == 0 else INFINITY
    cdef double step, end, shortfall, total = 0
    while True:
        c = entering(tableau, row, sign, size, lp.strictness)
        shortfall = sign * (target - at.beta[r])
        if c < 0 and give == INFINITY:
            if shortfall > lp.noise * max(1.0, 1e-3 * size):
                lp.leaving, lp.leaving_dual = r, sign
                return INFEASIBLE
            at.beta[r] = target
            return OPTIMAL
        rising = c >= 0 and sign * row[c] > 0
        step = INFINITY if c < 0 else (at.up_cost[c] if rising else at.down_cost[c]) / fabs(row[c])
        step = max(step, 0.0)
        if step >= give - total:
            step, c = max(give - total, 0.0), -1
        # Going far past the cutoff would only inflate the multipliers, and their rounding errors.
        step = min(step, (2 * (cutoff - at.z) + 1) / shortfall)
        at.z += step * shortfall
        if step:
            tableau.kernels.dual_update(at.up_cost, at.down_cost, at.dual, row, sign * step, 0,
                                        tableau.width)
            total += step
        if at.z >= cutoff:
            lp.leaving, lp.leaving_dual = r, sign * total
            return CUTOFF
        if c < 0:
            set_segment(at, r, lp, not low)
            return OPTIMAL
        end = segment_end(lp, at.nonbasic[c], at.value[c], rising)
        if fabs((end - at.value[c]) * row[c]) >= shortfall - tolerance:
            break
        tableau.move(c, end)
        set_costs(at, c, lp, 0, not rising)
    if last:
        lp.leaving, lp.leaving_dual = r, sign * total
        tableau.pivots += 1
        return PIVOT_LIMIT
    tableau.load_column(c)
    pivot(tableau, lp, r, c, rising, low, sign * total, norm)
    return OPTIMAL


cdef inline int entering(Tableau tableau, const double* row, double sign, double size,
                         double strictness) noexcept nogil:
    """The ratio test. Entries below the pivot tolerance count only if there is no other."""
    cdef Level* at = tableau.at
    cdef double slack = HARRIS * strictness, noise = NOISE * size * sqrt(strictness)
    cdef int c = tableau.kernels.dual_ratio(row, sign, at.up_cost, at.down_cost,
                                            PIVOT * strictness, slack, tableau.width)
    tableau.work += 60 + 1.1 * tableau.width
    if c >= 0 and fabs(row[c]) > noise:
        return c
    return tableau.kernels.dual_ratio(row, sign, at.up_cost, at.down_cost, noise, slack,
                                      tableau.width)


cdef Ending primal_simplex(Tableau tableau, Program* lp, double* weights, int pivots,
                           int* ray_column) noexcept nogil:
    """Pivot towards optimality from a primal feasible basis, by Devex pricing.

    If unbounded, ray_column is the column whose cheaper direction meets no bound.
    """
    cdef Level* at = tableau.at
    cdef int c, stalled = 0
    cdef unsigned int seed = 1
    cdef double before
    for c in range(tableau.n):
        weights[c] = 1
    while True:
        c = steepest_column(tableau, weights, DUAL * lp.strictness)
        if c < 0:
            return OPTIMAL
        if pivots == 0:
            return PIVOT_LIMIT
        pivots -= 1
        before = at.z
        seed = seed * 1664525u + 1013904223u
        if not primal_step(tableau, lp, weights, c, seed if stalled > STALL else 0):
            ray_column[0] = c
            return UNBOUNDED
        stalled = stalled + 1 if at.z >= before else 0


cdef inline int steepest_column(Tableau tableau, const double* weights,
                                double tolerance) noexcept nogil:
    cdef Level* at = tableau.at
    cdef int j, best = -1
    cdef double cost, most = 0
    for j in range(tableau.n):
        cost = min(at.up_cost[j], at.down_cost[j])
        if cost < -tolerance and cost * cost > most * weights[j]:
            most, best = cost * cost / weights[j], j
    tableau.work += 2 * tableau.n
    return best


cdef inline bint primal_step(Tableau tableau, Program* lp, double* weights, int c,
                             unsigned int seed) noexcept nogil:
    """Move column c until something blocks it; False if nothing does."""
    cdef Level* at = tableau.at
    cdef bint low, rising = at.up_cost[c] < at.down_cost[c]
    cdef double sign = 1 if rising else -1, cost = min(at.up_cost[c], at.down_cost[c])
    cdef double end = segment_end(lp, at.nonbasic[c], at.value[c], rising)
    cdef double* column = tableau.load_column(c)
    cdef double* row = tableau.V[tableau.k]
    cdef double step = fabs(end - at.value[c]), norm, slope, reference
    cdef int j, r = leaving(at, column, sign, step, PIVOT * lp.strictness, seed)
    tableau.work += 5 * at.m
    if r < 0 and step == INFINITY:
        norm = tableau.kernels.dot(column, column, padded(at.m))
        r = leaving(at, column, sign, step, NOISE * sqrt(1 + norm), seed)
        if r < 0:
            return False
    if r < 0:
        at.z += cost * step
        tableau.move(c, end)
        set_costs(at, c, lp, sign * cost, not rising)
        return True
    low = sign * column[r] < 0
    # A row that is already a hair past its bound stays where it is, so that no step goes back.
    at.beta[r] = max(at.beta[r], at.lo[r]) if low else min(at.beta[r], at.up[r])
    at.z += cost * fabs(((at.lo[r] if low else at.up[r]) - at.beta[r]) / column[r])
    norm = tableau.load_row(r)
    row[c] = column[r]
    slope, reference = sign * cost / row[c], weights[c] / (row[c] * row[c])
    for j in range(tableau.n):
        weights[j] = max(weights[j], reference * row[j] * row[j])
    weights[c] = min(max(reference, 1.0), 1e30)
    tableau.kernels.dual_update(at.up_cost, at.down_cost, at.dual, row, slope, -INFINITY,
                                tableau.width)
    pivot(tableau, lp, r, c, rising, low, slope, norm)
    return True


cdef inline int leaving(const Level* at, const double* column, double sign, double reach,
                        double tiny, unsigned int seed) noexcept nogil:
    """Harris's primal ratio test: the blocking row, or -1 if the column can go all of reach.

    With a seed, near ties are broken at random, which ends any cycle.
    """
    cdef int i, best = -1
    cdef double slack, size, longest = reach, most = 0
    for i in range(at.m):
        size = fabs(column[i])
        slack = at.up[i] - at.beta[i] if sign * column[i] > 0 else at.beta[i] - at.lo[i]
        slack = max(slack, 0.0) + PRIMAL / 2
        if size > tiny and slack < longest * size:
            longest = slack / size
    if longest == reach:
        return -1
    for i in range(at.m):
        size = fabs(column[i])
        slack = at.up[i] - at.beta[i] if sign * column[i] > 0 else at.beta[i] - at.lo[i]
        if size > tiny and slack <= longest * size * (1 + 1e-15):
            if seed:
                seed = seed * 1664525u + 1013904223u
                size *= 1 + (seed >> 26)
            if size > most:
                most, best = size, i
    return best
