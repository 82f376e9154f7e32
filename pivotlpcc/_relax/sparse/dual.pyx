"""The dual simplex method: steepest-edge pricing, and a bound-flipping ratio test."""

from libc.math cimport INFINITY, fabs, sqrt

from ..._linalg.sparse_lu cimport Term
from ..._linalg.triangle cimport entry_at
from ..node_solver cimport CUTOFF, FAILED, INFEASIBLE, OPTIMAL, PIVOT_LIMIT, STALLED
from .basis cimport FALLS, RISES, State

from ..._core import tolerances

cdef double HARRIS = tolerances.DUAL / 10
cdef double PIVOT = tolerances.PIVOT
cdef double NOISE = tolerances.TABLEAU_NOISE
cdef double DRIFT = tolerances.DRIFT
cdef double LEAST_WEIGHT = 1e-4
cdef double STABLE = 0.05  # a longer step must pivot on this share of the largest entry, or on 1
cdef double EDGE_SHARE = 0.2  # of all work, for the solves that keep the weights exact
cdef int STALL = 100  # pivots without gain before the costs are perturbed


# What the ratio test chose. The first flips of the breakpoints go to their other bounds.
cdef struct Choice:
    int entering  # -1 if the row cannot reach its bound
    double pivot, step, gain
    int flips


cdef Ending dual_simplex(Basis basis, double cutoff, int pivots, bint trial,
                         int* stalled) noexcept nogil:
    """Pivot towards primal feasibility. PIVOT_LIMIT may also mean that new factors are due.

    stalled counts the pivots since the last gain, from call to call.
    """
    cdef Ending ending
    cdef double before
    cdef int k
    basis.leaving = -1
    while basis.z < cutoff:
        k = choose_row(basis)
        if k < 0:
            return OPTIMAL
        if pivots == 0 or (not basis.factored if trial else basis.refactor_is_due()):
            return PIVOT_LIMIT
        if stalled[0] >= STALL:
            return STALLED
        before, pivots = basis.z, pivots - 1
        ending = dual_step(basis, k, cutoff, trial, trial and pivots == 0)
        if ending != OPTIMAL:
            return ending
        stalled[0] = stalled[0] + 1 if basis.z <= before + 1e-14 * fabs(before) else 0
    return FAILED if basis.z != basis.z else CUTOFF


cdef int choose_row(Basis basis) noexcept nogil:
    """The leaving constraint, with its row of the inverse loaded; -1 if there is none.

    That row gives the exact weight. If the estimate was far too low, the choice is made again.
    """
    cdef double estimate
    cdef int k, _
    for _ in range(8):
        k = basis.steepest(False, basis.tolerance)
        if k < 0 or not basis.factored:
            break
        estimate = basis.states[k].weight
        basis.edit(k).weight = max(basis.load_inverse_row(k), LEAST_WEIGHT)
        if basis.states[k].weight <= 4 * estimate or basis.candidate_count == 1:
            break
    return k


cdef inline Ending dual_step(Basis basis, int k, double cutoff, bint trial,
                             bint last) noexcept nogil:
    """One iteration on the leaving constraint k. OPTIMAL means: go on.

    A step that reaches the cutoff, or is the last of a trial, only needs its multipliers.
    """
    cdef double sign = 1 if basis.states[k].value < basis.lower[k] else -1
    cdef double target = basis.lower[k] if sign > 0 else basis.upper[k]
    cdef double shortfall = basis.violation(k), size = sqrt(1 + basis.states[k].weight)
    basis.load_row()
    cdef Choice choice = ratio_test(basis, sign, shortfall, PIVOT * basis.strictness)
    if choice.entering < 0 or fabs(choice.pivot) <= NOISE * size:
        choice = ratio_test(basis, sign, shortfall, NOISE * size * sqrt(basis.strictness))
    if choice.entering < 0:
        if choice.gain < shortfall or shortfall > basis.noise * max(1.0, 1e-3 * size):
            basis.leaving, basis.leaving_sign = k, sign
            return INFEASIBLE
        basis.edit(k).value = target
        return OPTIMAL
    if last or basis.z + choice.gain >= cutoff:
        return stop_early(basis, k, sign, choice, cutoff)
    basis.load_column(choice.entering)
    cdef double pivot = entry_at(&basis.column, k)
    if not fabs(pivot - choice.pivot) <= DRIFT * fabs(pivot):
        if basis.lu.updates:
            basis.factored = False
            return PIVOT_LIMIT
        if not pivot * choice.pivot > 0:
            return FAILED
    cdef double z = basis.z + choice.gain
    if trial or basis.edge_work > EDGE_SHARE * (basis.work + basis.lu.work - basis.reset_work):
        estimate_weights(basis, k, choice.entering, pivot)
    else:
        update_weights(basis, k, choice.entering, pivot)
    if choice.step:
        basis.update_duals(sign * choice.step)
    flip(basis, choice.flips)
    cdef double length = (basis.states[k].value - target) / pivot
    basis.step(&basis.column, length)
    basis.edit(choice.entering).value += length
    basis.add_candidate(choice.entering)
    basis.exchange(k, choice.entering, target, pivot)
    basis.states[k].dual, basis.z = sign * choice.step, z
    return OPTIMAL


cdef Ending stop_early(Basis basis, int k, double sign, Choice choice,
                       double cutoff) noexcept nogil:
    """Going far past the cutoff would only inflate the multipliers, and their rounding errors.

    The gain is concave in the step, so a share of the step has at least that share of the gain.
    """
    cdef double share = min(1.0, (2 * (cutoff - basis.z) + 1) / choice.gain) if choice.gain else 1
    basis.update_duals(sign * share * choice.step)
    basis.edit(k).dual = sign * share * choice.step
    basis.z += share * choice.gain
    basis.leaving, basis.dual_feasible = k, False
    basis.pivots += 1
    return CUTOFF if basis.z >= cutoff else PIVOT_LIMIT


cdef inline double cost_of(Basis basis, const Term* point) noexcept nogil:
    """The reduced cost of a breakpoint's move, whose direction is the sign of its value."""
    cdef double dual = basis.states[point.index].dual
    return max(dual if point.value > 0 else -dual, 0.0)


cdef inline double range_of(Basis basis, const Term* point) noexcept nogil:
    cdef double value = basis.states[point.index].value
    return basis.upper[point.index] - value if point.value > 0 else value - basis.lower[point.index]


cdef int find_breakpoints(Basis basis, double sign, double shortfall, double tiny,
                          double slack) noexcept nogil:
    """List the moves that bring the row nearer, up to the first that can close it alone."""
    cdef Term* points = basis.breakpoints
    cdef Term* point
    cdef int t, moves, count = 0, kept = 0
    cdef double size, reach = INFINITY
    for t in range(basis.row.count):
        point = &points[count]
        point[0] = Term(-sign * basis.row.terms[t].value, basis.row.terms[t].index)
        moves = basis.states[point.index].moves & (RISES if point.value > 0 else FALLS)
        count += (moves != 0) & (fabs(point.value) > tiny)
    for t in range(count):
        size = fabs(points[t].value)
        if cost_of(basis, &points[t]) <= reach * size:
            points[kept] = points[t]
            kept += 1
            if range_of(basis, &points[t]) * size >= shortfall:
                reach = min(reach, (cost_of(basis, &points[t]) + slack) / size)
    basis.work += 3 * basis.row.count + 4 * count
    return kept


cdef Choice ratio_test(Basis basis, double sign, double shortfall, double tiny) noexcept nogil:
    """Pass Harris's groups of breakpoints while the row, with them flipped, still falls short.

    If it does so after all of them, gain is by how much.
    """
    cdef double slack = HARRIS * basis.strictness
    cdef Term* points = basis.breakpoints
    cdef int t, best, end, first = 0, count = find_breakpoints(basis, sign, shortfall, tiny, slack)
    cdef double size, step, largest = 0, slope = shortfall, passed = 0
    cdef Choice choice = Choice(-1, 0, 0, 0, 0)
    while first < count:
        best, end = first, next_group(basis, first, count, slack)
        for t in range(first, end):
            best = t if fabs(points[t].value) > fabs(points[best].value) else best
        size = fabs(points[best].value)
        largest = max(largest, size)
        if size >= min(STABLE * largest, 1.0):
            step = cost_of(basis, &points[best]) / size
            choice = Choice(points[best].index, -sign * points[best].value, step,
                            max(passed + slope * step, 0.0), first)
        for t in range(first, end):
            slope -= range_of(basis, &points[t]) * fabs(points[t].value)
            passed += range_of(basis, &points[t]) * cost_of(basis, &points[t])
        if not slope > basis.tolerance:
            return choice
        first = end
    return choice if count and slope <= basis.noise else Choice(-1, 0, 0, slope, 0)


cdef inline int next_group(Basis basis, int first, int count, double slack) noexcept nogil:
    """Bring the breakpoints that are least to within the slack to the front; returns their end."""
    cdef Term* points = basis.breakpoints
    cdef double size, reach = INFINITY
    cdef int t, end = first
    for t in range(first, count):
        size = fabs(points[t].value)
        if cost_of(basis, &points[t]) + slack < reach * size:
            reach = (cost_of(basis, &points[t]) + slack) / size
    for t in range(first, count):
        if not cost_of(basis, &points[t]) > reach * (1 + 1e-15) * fabs(points[t].value):
            points[t], points[end] = points[end], points[t]
            end += 1
    basis.work += 6 * (count - first)
    return end


cdef void flip(Basis basis, int count) noexcept nogil:
    cdef int t, k
    for t in range(count):
        k = basis.breakpoints[t].index
        basis.move(k, basis.upper[k] if basis.breakpoints[t].value > 0 else basis.lower[k])
    basis.follow_moves()


cdef void estimate_weights(Basis basis, int leaving, int entering, double pivot) noexcept nogil:
    """Devex's update, from the leaving row's exact weight. It saves the dearest solve."""
    cdef double reference = basis.states[leaving].weight / (pivot * pivot), entry
    cdef State* state
    cdef int t
    for t in range(basis.column.count):
        state, entry = basis.edit(basis.column.terms[t].index), basis.column.terms[t].value
        state.weight = max(state.weight, reference * entry * entry)
    basis.edit(entering).weight = max(reference, LEAST_WEIGHT)
    basis.work += 3 * basis.column.count


cdef void update_weights(Basis basis, int leaving, int entering, double pivot) noexcept nogil:
    """Forrest and Goldfarb's update of the squared norms of the inverse's rows."""
    cdef double* products = basis.dense
    cdef double ratio, weight = basis.states[leaving].weight, inverse = 1 / pivot
    cdef State* state
    cdef int t, k
    for t in range(basis.inverse_row.count):
        basis.lu.add_to_row(basis.inverse_row.terms[t].index, basis.inverse_row.terms[t].value)
    basis.edge_work -= basis.lu.work
    basis.lu.solve(&basis.spare, False)
    basis.edge_work += basis.lu.work + 2 * basis.spare.count
    for t in range(basis.spare.count):
        products[basis.spare.terms[t].index] = basis.spare.terms[t].value
    for t in range(basis.column.count):
        k, ratio = basis.column.terms[t].index, basis.column.terms[t].value * inverse
        state = basis.edit(k)
        state.weight = max(state.weight + ratio * (ratio * weight - 2 * products[k]), LEAST_WEIGHT)
    for t in range(basis.spare.count):
        products[basis.spare.terms[t].index] = 0
    basis.edit(entering).weight = max(weight * inverse * inverse, LEAST_WEIGHT)
    basis.work += 2 * (basis.inverse_row.count + basis.spare.count) + 4 * basis.column.count
