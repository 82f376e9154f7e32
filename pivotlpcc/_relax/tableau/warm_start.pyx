"""Save a basis as one status for each constraint, and rebuild the tableau from that.

The rebuild is Gauss-Jordan elimination with partial pivoting, in the tableau's own delayed updates.
"""

from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset

from ..node_solver cimport Header
from ..statuses cimport (AT_LOWER, AT_UPPER, BASIC, BASIC_LEFT, complete_statuses, nonbasic_status,
                         nonbasic_value)
from .relaxation cimport DROPPED, FIRST_COLUMN
from .simplex cimport keeps_column, set_segment
from .tableau cimport Level, Tableau

from ..._core import tolerances

cdef double SINGULAR = 100 * tolerances.TABLEAU_NOISE


cdef void load_basis(TableauLP lp, const Base* base, char* status, int* columns, const char* warm,
                     Header header, const char* active) noexcept nogil:
    """Rebuild a basis under the present bounds, from the data if there is no base.

    Of the basic rows only the active come in. status and columns are scratch.
    """
    cdef int slot, tangents = 0 if lp.tangents is None else lp.tangents.count
    complete_statuses(lp, status, warm, header)
    memset(status + lp.total, AT_UPPER, tangents)
    if base == NULL:
        start_from_data(lp, status, active)
    else:
        start_from_base(lp, base, status, active)
    if lp.tangents is not None:
        lp.locate()
        for slot in range(tangents):
            lp.add_tangent(slot)
    exchange_all(lp.tableau, status, columns)
    move_to_bounds(lp, status)
    if base == NULL:
        refine(lp)
    drop_fixed(lp, columns)
    lp.evaluate()
    lp.price()


cdef void start_from_data(TableauLP lp, const char* status, const char* active) noexcept nogil:
    cdef int k
    lp.tableau.reset(lp.n)
    memset(lp.place, 0, lp.total * sizeof(int))
    memset(lp.point, 0, lp.total * sizeof(double))
    for k in range(lp.n):
        lp.tableau.at.nonbasic[k] = k
    lp.locate()
    for k in range(lp.n, lp.total):
        if active[k - lp.n] or status[k] >= AT_LOWER:
            lp.append_row(k)


cdef void start_from_base(TableauLP lp, const Base* base, const char* status,
                          const char* active) noexcept nogil:
    cdef int i, k
    lp.tableau.reset(base.n)
    cdef Level* at = lp.tableau.at
    memcpy(lp.point, base.point, lp.total * sizeof(double))
    for k in range(lp.total):
        lp.place[k] = DROPPED
    for i in range(base.n):
        k = base.nonbasic[i]
        at.nonbasic[i], at.value[i], lp.place[k] = k, base.point[k], FIRST_COLUMN - i
    for i in range(base.m):
        k = base.basic[i]
        lp.place[k] = i
        if k < lp.n or active[k - lp.n] or status[k] >= AT_LOWER:
            lp.tableau.append(base.rows + <size_t>i * lp.tableau.stride, False, k, base.point[k],
                              base.weight[i])


cdef void exchange_all(Tableau tableau, const char* status, int* columns) noexcept nogil:
    """Pivot out the rows that are to be nonbasic. One that depends on the others stays."""
    cdef Level* at = tableau.at
    cdef int r, i, best, count = 0
    cdef double norm, most
    cdef double* row
    for i in range(tableau.n):
        columns[count] = i
        count += status[at.nonbasic[i]] < AT_LOWER
    for r in range(at.m):
        if status[at.basic[r]] < AT_LOWER or count == 0:
            continue
        if tableau.must_stop():  # any basis is valid
            break
        norm, row = tableau.load_row(r), tableau.V[tableau.k]
        best, most = -1, SINGULAR * sqrt(1 + norm)
        for i in range(count):
            if fabs(row[columns[i]]) > most:
                best, most = i, fabs(row[columns[i]])
        if best >= 0:
            tableau.load_column(columns[best])
            tableau.exchange(r, columns[best], at.beta[r], norm, True)
            count -= 1
            columns[best] = columns[count]
    tableau.flush()


cdef void move_to_bounds(TableauLP lp, const char* status) noexcept nogil:
    cdef Level* at = lp.tableau.at
    cdef double* steps = lp.wide
    cdef double target
    cdef int i, k
    memset(steps, 0, lp.tableau.width * sizeof(double))
    for i in range(lp.tableau.n):
        k = at.nonbasic[i]
        target = nonbasic_value(status[k], lp.lower[k], lp.upper[k], lp.lp.cost[k], lp.lp.kink[k])
        steps[i], at.value[i] = target - at.value[i], target
    follow(lp.tableau, steps)
    for i in range(at.m):
        set_segment(at, i, &lp.lp, status[at.basic[i]] != BASIC_LEFT)


cdef void follow(Tableau tableau, const double* steps) noexcept nogil:
    """Move the basic constraints as the nonbasic ones take these steps."""
    cdef int i
    for i in range(tableau.at.m):
        tableau.at.beta[i] += tableau.kernels.dot(tableau.at.row[i], steps, tableau.width)
    tableau.work += 0.2 * tableau.at.m * tableau.width


cdef void refine(TableauLP lp) noexcept nogil:
    """One step of iterative refinement of the point, against the data."""
    cdef Level* at = lp.tableau.at
    cdef double* steps = lp.wide
    cdef int i
    lp.locate()
    lp.rows.multiply(lp.point)
    for i in range(at.m):
        at.beta[i] = lp.point[at.basic[i]]
    for i in range(lp.tableau.n):
        steps[i] = at.value[i] - lp.point[at.nonbasic[i]]
    follow(lp.tableau, steps)


cdef void drop_fixed(TableauLP lp, int* columns) noexcept nogil:
    cdef Level* at = lp.tableau.at
    cdef int c, k, count = 0
    for c in range(lp.tableau.n):
        k = at.nonbasic[c]
        if keeps_column(&lp.lp, k):
            columns[count] = c
            count += 1
        else:
            lp.place[k], lp.point[k] = DROPPED, at.value[c]
    if count < lp.tableau.n:
        lp.tableau.keep_columns(columns, count)


cdef Base copy_tableau(TableauLP lp) except *:
    """The present tableau, which has all rows and no tangent, as a base."""
    cdef Level* at = lp.tableau.at
    cdef size_t stride = lp.tableau.stride
    cdef Base base = Base(at.m, lp.tableau.n, lp.memory.doubles(at.m * stride),
                          lp.memory.doubles(at.m), lp.memory.doubles(lp.total),
                          lp.memory.ints(at.m), lp.memory.ints(lp.tableau.n))
    cdef int i
    for i in range(at.m):
        memcpy(base.rows + i * stride, at.row[i], lp.tableau.width * sizeof(double))
    memcpy(base.weight, at.weight, at.m * sizeof(double))
    memcpy(base.basic, at.basic, at.m * sizeof(int))
    memcpy(base.nonbasic, at.nonbasic, base.n * sizeof(int))
    memcpy(base.point, lp.point, lp.total * sizeof(double))
    return base


cdef void save_basis(TableauLP lp, char* status) noexcept nogil:
    cdef Level* at = lp.tableau.at
    cdef int i, k
    for k in range(lp.total):
        status[k] = AT_LOWER if lp.place[k] == DROPPED else BASIC
    for i in range(at.m):
        if at.basic[i] < lp.total and lp.lp.kink[at.basic[i]] and at.lo[i] < 0:
            status[at.basic[i]] = BASIC_LEFT
    for i in range(lp.tableau.n):
        k = at.nonbasic[i]
        if k < lp.total:
            status[k] = nonbasic_status(at.value[i], lp.lower[k], lp.upper[k])
    lp.tableau.work += 3 * lp.total
