"""The primal simplex method from a feasible basis: Devex pricing, and Harris's ratio test."""

from libc.math cimport INFINITY, fabs

from ..._linalg.sparse_lu cimport Term
from ..._linalg.triangle cimport entry_at
from ..node_solver cimport FAILED, OPTIMAL, PIVOT_LIMIT, UNBOUNDED
from .basis cimport State, dual_violation

from ..._core import tolerances

cdef double DUAL = tolerances.DUAL
cdef double PIVOT = tolerances.PIVOT
cdef double NOISE = tolerances.TABLEAU_NOISE
cdef double DRIFT = tolerances.DRIFT
cdef int STALL = 60  # pivots without gain before ties are broken at random
cdef double LARGEST_WEIGHT = 1e6  # beyond this, Devex's weights say little


cdef Ending primal_simplex(Basis basis, int pivots, int* stalled, int* ray_column) noexcept nogil:
    """Pivot towards optimality. PIVOT_LIMIT may also mean that new factors are due.

    If unbounded, the loaded column is that of ray_column. The candidates are left to be rebuilt.
    """
    cdef double before, tolerance = DUAL * basis.strictness
    cdef Ending ending
    cdef int k
    for k in range(basis.total):
        if dual_violation(&basis.states[k]) > tolerance:
            basis.add_candidate(k)
    while True:
        k = basis.steepest(True, tolerance)
        if k < 0:
            return OPTIMAL
        if pivots == 0 or basis.refactor_is_due():
            return PIVOT_LIMIT
        before, pivots, ray_column[0] = basis.z, pivots - 1, k
        ending = primal_step(basis, k, stalled[0] if stalled[0] > STALL else 0, tolerance)
        if ending != OPTIMAL:
            return ending
        stalled[0] = stalled[0] + 1 if basis.z >= before else 0


cdef inline Ending primal_step(Basis basis, int k, unsigned int seed,
                               double tolerance) noexcept nogil:
    """Move k until something blocks it. OPTIMAL means: go on."""
    cdef double dual = basis.states[k].dual, sign = 1 if dual < 0 else -1
    cdef double end = basis.upper[k] if sign > 0 else basis.lower[k]
    cdef double length = fabs(end - basis.states[k].value)
    basis.load_column(k)
    cdef Term* blocking = ratio_test(basis, sign, length, PIVOT * basis.strictness, seed)
    if blocking == NULL and length == INFINITY:
        blocking = ratio_test(basis, sign, length, NOISE * largest_entry(basis), seed)
        if blocking == NULL:
            return UNBOUNDED
    if blocking == NULL:
        basis.step(&basis.column, sign * length)
        basis.place(k, end)
        basis.z -= fabs(dual) * length
        return OPTIMAL
    cdef int leaving = blocking.index
    cdef double pivot = blocking.value
    cdef double target = basis.lower[leaving] if sign * pivot > 0 else basis.upper[leaving]
    cdef double norm = basis.load_inverse_row(leaving)
    basis.load_row()
    if basis.lu.updates and not fabs(pivot - entry_at(&basis.row, k)) <= DRIFT * fabs(pivot):
        basis.factored = False
        return PIVOT_LIMIT
    length = max(slack_of(basis, blocking, sign), 0.0) / fabs(pivot)
    basis.step(&basis.column, sign * length)
    basis.edit(k).value += sign * length
    basis.z -= fabs(dual) * length
    basis.update_duals(-dual / pivot)
    cdef double weight = update_weights(basis, basis.states[k].weight / (pivot * pivot), tolerance)
    basis.exchange(leaving, k, target, pivot)
    basis.states[k].weight = max(norm / (pivot * pivot), 1e-4)
    basis.states[leaving].dual, basis.states[leaving].weight = -dual / pivot, weight
    return OPTIMAL if basis.z == basis.z else FAILED


cdef inline double largest_entry(Basis basis) noexcept nogil:
    cdef double largest = 1
    cdef int t
    for t in range(basis.column.count):
        largest = max(largest, fabs(basis.column.terms[t].value))
    return largest


cdef inline double slack_of(Basis basis, const Term* entry, double sign) noexcept nogil:
    """How far a basic constraint is from the bound that it moves towards."""
    cdef double value = basis.states[entry.index].value
    if sign * entry.value > 0:
        return value - basis.lower[entry.index]
    return basis.upper[entry.index] - value


cdef Term* ratio_test(Basis basis, double sign, double reach, double tiny,
                      unsigned int seed) noexcept nogil:
    """The column's entry that blocks it, or NULL if it can go all of reach.

    With a seed, near ties are broken at random, which ends any cycle.
    """
    cdef Term* entries = basis.column.terms
    cdef Term* best = NULL
    cdef double slack, size, longest = reach, most = 0
    cdef int t
    basis.work += 8 * basis.column.count
    for t in range(basis.column.count):
        size = fabs(entries[t].value)
        slack = max(slack_of(basis, &entries[t], sign), 0.0) + basis.tolerance / 2
        if size > tiny and slack < longest * size:
            longest = slack / size
    for t in range(basis.column.count if longest < reach else 0):
        size = fabs(entries[t].value)
        if size > tiny and slack_of(basis, &entries[t], sign) <= longest * size * (1 + 1e-15):
            if seed:
                seed = seed * 1664525u + 1013904223u
                size *= 1 + (seed >> 26)
            if size > most:
                most, best = size, &entries[t]
    return best


cdef double update_weights(Basis basis, double reference, double tolerance) noexcept nogil:
    """Update Devex's weights along the row, and note its candidates. Returns the leaving weight."""
    cdef State* state
    cdef int t, k
    for t in range(basis.row.count):
        k = basis.row.terms[t].index
        state = &basis.states[k]  # saved by the update of the duals
        state.weight = max(state.weight, reference * basis.row.terms[t].value ** 2)
        if state.weight > LARGEST_WEIGHT:
            state.weight = LARGEST_WEIGHT
        if dual_violation(state) > tolerance:
            basis.add_candidate(k)
    basis.work += 4 * basis.row.count
    return min(max(reference, 1.0), LARGEST_WEIGHT)
