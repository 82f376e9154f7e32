"""The form of a problem. In NumPy this would be a tenth of a small solve."""

from libc.math cimport INFINITY
from libc.string cimport memcpy

import numpy as np
import scipy.sparse as sp

from .._core.memory cimport Memory, doubles_of, indices_of, ints_of

from .._core.form import Form


cdef struct Sparse:
    int* start
    int* column
    double* entry


def lower_problem(problem):
    """The form of a problem that has no SOS1 sets.

    Variables and rows keep their indices. A pair member on one variable becomes a bound of that
    variable; any other gets a row, those of G before those of H. Pair i stays pair i, and the
    upper ends of the box pairs follow.
    """
    cdef Memory memory = Memory()
    pairs, sign = problem.complementarity, problem._sign
    cdef int p = len(pairs.g), n = len(problem.c), m = len(problem.row_lb), i
    cdef int* where = memory.ints(2 * p)
    cdef double* factors = memory.doubles(2 * p)
    A = with_member_rows(memory, problem.A, pairs, where, factors) if p else problem.A
    cdef int total = n + A.shape[0]
    lower, upper = np.empty(total), np.empty(total)
    lower[:n], lower[n:n + m], upper[:n], upper[n:n + m] = (problem.lb, problem.row_lb, problem.ub,
                                                            problem.row_ub)
    cdef double* low = doubles_of(lower, total)
    cdef double* high = doubles_of(upper, total)
    for i in range(n + m, total):
        low[i], high[i] = -INFINITY, INFINITY
    members, signs, levels = bound_members(memory, pairs, where, factors, low, high)
    return Form(sign * problem.c, sign * problem.offset, A, lower, upper, members, signs, levels,
                problem.integrality.copy(), None if problem.Q is None else sign * problem.Q)


cdef Sparse copy_of(Memory memory, matrix) except *:
    return Sparse(memory.copy_ints(matrix.indptr), memory.copy_ints(matrix.indices),
                  memory.copy_doubles(matrix.data))


cdef with_member_rows(Memory memory, A, pairs, int* where, double* factors):
    """All rows. Member s of pair i is factors[2 * i + s] times constraint where[2 * i + s]."""
    cdef Sparse[2] sides = [copy_of(memory, pairs.G), copy_of(memory, pairs.H)]
    cdef int m, n, i, s, first, length, p = len(pairs.g), stored = len(A.data)
    m, n = A.shape
    cdef int rows = m, count = stored
    for s in range(2):
        for i in range(p):
            first, length = sides[s].start[i], sides[s].start[i + 1] - sides[s].start[i]
            if length == 1:
                where[2 * i + s], factors[2 * i + s] = sides[s].column[first], sides[s].entry[first]
            else:
                where[2 * i + s], factors[2 * i + s] = n + rows, 1
                rows, count = rows + 1, count + length
    if rows == m:
        return A
    data, indices, indptr = np.empty(count), np.empty(count, np.intc), np.empty(rows + 1, np.intc)
    data[:stored], indices[:stored], indptr[:m + 1] = A.data, A.indices, A.indptr
    cdef Sparse out = Sparse(ints_of(indptr, rows + 1), ints_of(indices, count),
                             doubles_of(data, count))
    for s in range(2):
        for i in range(p):
            first, length = sides[s].start[i], sides[s].start[i + 1] - sides[s].start[i]
            if length != 1:
                memcpy(out.column + stored, sides[s].column + first, length * sizeof(int))
                memcpy(out.entry + stored, sides[s].entry + first, length * sizeof(double))
                stored += length
                out.start[where[2 * i + s] - n + 1] = stored
    return sp.csr_array((data, indices, indptr), shape=(rows, n))


cdef tuple bound_members(Memory memory, pairs, const int* where, const double* factors,
                         double* lower, double* upper):
    """The form's pairs. Their members become bounds, except the H of a box."""
    cdef double* top = memory.copy_doubles(pairs.G_ub)
    cdef double* constants[2]
    constants[0], constants[1] = memory.copy_doubles(pairs.g), memory.copy_doubles(pairs.h)
    cdef int i, s, at, p = len(pairs.g), size = 2 * p
    for i in range(p):
        size += 2 * (top[i] < INFINITY)
    shape = (size // 2, 2)
    members, signs, levels = np.empty(shape, np.intp), np.empty(shape), np.empty(shape)
    cdef Py_ssize_t* member = indices_of(members, size)
    cdef double* sign = doubles_of(signs, size)
    cdef double* level = doubles_of(levels, size)
    size = 2 * p
    for i in range(p):
        for s in range(2):
            at = 2 * i + s
            member[at], sign[at] = where[at], 1 if factors[at] > 0 else -1
            level[at] = -constants[s][i] / factors[at] + 0.0
            if s == 0 or top[i] == INFINITY:
                impose(lower, upper, member[at], sign[at], level[at])
            if top[i] < INFINITY:
                member[size + s], sign[size + s], level[size + s] = member[at], -sign[at], level[at]
        if top[i] < INFINITY:
            level[size] = (top[i] - constants[0][i]) / factors[2 * i]
            impose(lower, upper, member[size], sign[size], level[size])
            size += 2
    return members, signs, levels


cdef inline void impose(double* lower, double* upper, Py_ssize_t k, double sign,
                        double level) noexcept:
    if sign > 0:
        lower[k] = max(lower[k], level)
    else:
        upper[k] = min(upper[k], level)
