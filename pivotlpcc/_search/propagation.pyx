"""Domain propagation at a node: activity-based bound tightening, and reduced-cost fixing."""

from libc.math cimport INFINITY, ceil, fabs, floor

from .._linalg.rows cimport Rows
from .branching cimport Side, new_side

cdef double MARGIN = 1e-6  # keeps rounding errors from cutting off an integer
cdef double EFFORT = 2e4  # work for each call, beyond which deductions are left to the LP


cdef inline bint trail_has_space(NodeSolver solver) noexcept nogil:
    """Deductions are optional, so they leave half of the trail to the branching."""
    return 2 * solver.changes < solver.trail_size


cdef bint propagate(NodeSolver solver, int first_change) noexcept nogil:
    """Tighten integers by the rows that the trail touches from first_change on.

    False if some row cannot hold.
    """
    cdef int k, at
    cdef double deadline = solver.effort.work + EFFORT
    while first_change < solver.changes and solver.effort.work < deadline:
        k = solver.trail[first_change].constraint
        first_change += 1
        if k >= solver.n:
            if not propagate_row(solver, solver.rows, k - solver.n):
                return False
            continue
        for at in range(solver.rows.column_start[k], solver.rows.column_start[k + 1]):
            if not propagate_row(solver, solver.rows, solver.rows.row[at]):
                return False
    return True


cdef bint propagate_row(NodeSolver solver, Rows rows, int i) noexcept nogil:
    cdef double* lower = solver.lower
    cdef double* upper = solver.upper
    cdef double a, slack, least, size, reach, widest, sign, limit
    cdef int at, j, end
    for end in range(2):  # the row at most its upper bound, then its negative
        sign = -1 if end else 1
        limit = -lower[rows.n + i] if end else upper[rows.n + i]
        if limit == INFINITY:
            continue
        least = size = widest = 0
        for at in range(rows.start[i], rows.start[i + 1]):
            j, a = rows.column[at], sign * rows.entry[at]
            reach = a * (lower[j] if a > 0 else upper[j])
            least, size = least + reach, size + fabs(reach)
            if solver.integer[j]:
                widest = max(widest, fabs(a) * (upper[j] - lower[j]))
        solver.effort.work += 3 * (rows.start[i + 1] - rows.start[i])
        slack = limit - least + MARGIN + 1e-9 * size
        if slack < 0:
            return False
        if not slack < widest:
            continue
        for at in range(rows.start[i], rows.start[i + 1]):
            j, a = rows.column[at], sign * rows.entry[at]
            reach = floor(slack / fabs(a))
            if solver.integer[j] and reach < upper[j] - lower[j] and trail_has_space(solver):
                if a > 0:
                    solver.tighten(j, -INFINITY, lower[j] + reach)
                else:
                    solver.tighten(j, upper[j] - reach, INFINITY)
    return True


cdef void fix_by_reduced_cost(NodeSolver solver, Brancher brancher, double cutoff) noexcept nogil:
    """An integer with reduced cost d cannot move by (cutoff - z) / |d| or more.

    Both d and z are those of the node's proof, which must be the last that was made.
    """
    cdef double cost, steps, sign, start, z = brancher.prover.check.value
    cdef Side beyond
    cdef int k
    for k in range(solver.n):
        cost = brancher.prover.check.sure_cost(k) if solver.integer[k] else 0
        if cost == 0:
            continue
        sign, start = (1, solver.lower[k]) if cost > 0 else (-1, solver.upper[k])
        steps = max(ceil((cutoff - z) / fabs(cost) + MARGIN), 1.0)
        if (solver.point[k] == start and steps <= min(solver.upper[k] - solver.lower[k], 1e3)
                and trail_has_space(solver)):
            beyond = new_side(k, -sign, start + sign * steps, 0)
            brancher.close(&beyond, z + steps * fabs(cost))
            beyond.sign, beyond.level = sign, beyond.level - sign
            brancher.take(&beyond)
