"""Row activities, feasibility and rounding. In NumPy they would dominate a small solve's time."""

from libc.math cimport INFINITY, fabs, rint
from libc.string cimport memcpy

import numpy as np

from .memory cimport Memory, doubles_of

from . import tolerances

cdef double ABSOLUTE = tolerances.FEASIBLE_ABSOLUTE, RELATIVE = tolerances.FEASIBLE_RELATIVE
cdef double WHOLE = tolerances.INTEGRALITY, VANISHED = tolerances.VANISHED, RAY = tolerances.RAY


cdef int add_up(matrix, const double* x, Py_ssize_t n, double* sums, double* sizes) except -1:
    cdef Memory memory = Memory()
    cdef const double* data = memory.view_doubles(matrix.data)
    cdef const int* columns = memory.view_ints(matrix.indices)
    cdef const int* starts = memory.view_ints(matrix.indptr)
    cdef Py_ssize_t i, at, height, width
    cdef double term, total, size
    height, width = matrix.shape
    if n < width:
        raise ValueError(f"{n} values for {width} columns")
    for i in range(height):
        total = size = 0
        for at in range(starts[i], starts[i + 1]):
            term = data[at] * x[columns[at]]
            total, size = total + term, size + fabs(term)
        sums[i], sizes[i] = total, size
    return 0


def term_sums(matrix, x):
    """For each row of a CSR matrix, the sum of its terms and the sum of their magnitudes."""
    cdef Memory memory = Memory()
    cdef Py_ssize_t m = matrix.shape[0]
    sums, sizes = np.empty(m), np.empty(m)
    add_up(matrix, memory.view_doubles(x), len(x), doubles_of(sums, m), doubles_of(sizes, m))
    return sums, sizes


def form_violation(form, point):
    """``Form.violation``."""
    cdef Memory memory = Memory()
    cdef const double* x = memory.view_doubles(point)
    cdef const double* lower = memory.view_doubles(form.lower)
    cdef const double* upper = memory.view_doubles(form.upper)
    cdef const double* signs = memory.view_doubles(form.signs)
    cdef const double* levels = memory.view_doubles(form.levels)
    cdef const int* members = memory.view_ints(form.members)
    cdef const char* integer = <const char*>memory.view(form.integer, bool)
    cdef Py_ssize_t i, at, k, n = len(form.integer), total = len(form.lower)
    cdef double* values = memory.doubles(2 * total)
    cdef double* slack = values + total
    cdef double least, worst = 0
    add_up(form.A, x, len(point), values + n, slack + n)
    for k in range(n):
        values[k], slack[k] = x[k], fabs(x[k])
        if integer[k]:
            worst = max(worst, fabs(x[k] - rint(x[k])) / WHOLE)
    for k in range(total):
        if not slack[k] < INFINITY:
            return INFINITY
        slack[k] = ABSOLUTE + RELATIVE * slack[k]
        worst = max(worst, max(lower[k] - values[k], values[k] - upper[k]) / slack[k])
    for i in range(len(form.members)):
        least = INFINITY
        for at in range(2 * i, 2 * i + 2):
            least = min(least, signs[at] * (values[members[at]] - levels[at]) / slack[members[at]])
        worst = max(worst, least)
    return worst


def is_ray(form, point, direction):
    """``Form.is_ray``; without a point, the pairs are left out."""
    cdef Memory memory = Memory()
    cdef const double* ray = memory.view_doubles(direction)
    cdef const double* c = memory.view_doubles(form.c)
    cdef const double* lower = memory.view_doubles(form.lower)
    cdef const double* upper = memory.view_doubles(form.upper)
    cdef Py_ssize_t k, n = len(form.c), total = len(form.lower)
    cdef double* slopes = memory.doubles(2 * total)
    cdef double* sizes = slopes + total
    cdef double slope = 0, size = 0
    add_up(form.A, ray, len(direction), slopes + n, sizes + n)
    for k in range(n):
        slopes[k], slope, size = ray[k], slope + c[k] * ray[k], size + fabs(c[k] * ray[k])
    for k in range(total):
        if fabs(slopes[k]) <= RAY * sizes[k]:
            slopes[k] = 0
        elif not (upper[k] if slopes[k] > 0 else -lower[k]) == INFINITY:
            return False
    return slope < -RAY * size and (point is None or keeps_pairs(form, point, slopes))


cdef bint keeps_pairs(form, point, const double* slopes) except -1:
    """Whether each pair has a member that is zero at the point and does not rise."""
    cdef Memory memory = Memory()
    cdef const double* x = memory.view_doubles(point)
    cdef const double* signs = memory.view_doubles(form.signs)
    cdef const double* levels = memory.view_doubles(form.levels)
    cdef const int* members = memory.view_ints(form.members)
    cdef Py_ssize_t i, at, k, n = len(form.c), total = len(form.lower)
    cdef double* values = memory.doubles(2 * total)
    add_up(form.A, x, len(point), values + n, values + total)
    memcpy(values, x, n * sizeof(double))
    for i in range(len(form.members)):
        for at in range(2 * i, 2 * i + 2):
            k = members[at]
            if signs[at] * (values[k] - levels[at]) <= ABSOLUTE and signs[at] * slopes[k] <= 0:
                break
        else:
            return False
    return True


def on_bounds(form, point):
    """``Form.on_bounds``."""
    cdef Memory memory = Memory()
    cdef const double* lower = memory.view_doubles(form.lower)
    cdef const double* upper = memory.view_doubles(form.upper)
    cdef Py_ssize_t j, n = len(form.c)
    inside = np.array(point, float)
    cdef double* x = doubles_of(inside, n)
    cdef double nearest, largest = 1
    cdef bint changed = False
    for j in range(n):
        x[j] = upper[j] if x[j] > upper[j] else min(lower[j], upper[j]) if x[j] < lower[j] else x[j]
        largest = max(largest, fabs(x[j]))
    moved = inside.copy()
    x = doubles_of(moved, n)
    for j in range(n):
        nearest = lower[j] if x[j] - lower[j] <= upper[j] - x[j] else upper[j]
        if 0 < fabs(x[j] - nearest) <= VANISHED * largest:
            x[j], changed = nearest, True
    holds = changed and form_violation(form, moved) <= form_violation(form, inside) + 1e-3
    return moved if holds else inside


def at_cheaper_bounds(form, point):
    """The point with the moves that vanish beside the terms of every row, or else None."""
    cdef Memory memory = Memory()
    cdef const double* x = memory.view_doubles(point)
    cdef const double* c = memory.view_doubles(form.c)
    cdef const double* lower = memory.view_doubles(form.lower)
    cdef const double* upper = memory.view_doubles(form.upper)
    cdef const double* data = memory.view_doubles(form.A.data)
    cdef const int* columns = memory.view_ints(form.A.indices)
    cdef const int* starts = memory.view_ints(form.A.indptr)
    cdef Py_ssize_t i, j, at, n = len(form.c), m = len(form.lower) - n
    cdef double* sizes = memory.doubles(2 * m + n)
    cdef double* reach = sizes + 2 * m  # how far each variable can move unnoticed; 0 in no row
    add_up(form.A, x, len(point), sizes + m, sizes)
    for i in range(m):
        for at in range(starts[i], starts[i + 1]):
            j = columns[at]
            reach[j] = min(reach[j] or INFINITY, VANISHED * sizes[i] / fabs(data[at]) + 1e-300)
    moved = None
    for j in range(n):
        if c[j] and 0 < fabs(x[j] - (lower[j] if c[j] > 0 else upper[j])) <= reach[j]:
            moved = np.array(point, float) if moved is None else moved
            moved[j] = lower[j] if c[j] > 0 else upper[j]
    return moved


def round_point(form, point, double nearly_zero):
    """In place: make the integers whole, and each pair's smaller member zero if it nearly is.

    A member that is a row cannot be set.
    """
    cdef Memory memory = Memory()
    cdef const double* signs = memory.view_doubles(form.signs)
    cdef const double* levels = memory.view_doubles(form.levels)
    cdef const int* members = memory.view_ints(form.members)
    cdef const char* integer = <const char*>memory.view(form.integer, bool)
    cdef Py_ssize_t at, k, n = len(form.integer), total = len(form.lower)
    cdef double* x = doubles_of(point, n)
    cdef double* values = memory.doubles(2 * total)
    cdef double own, partner
    for k in range(n):
        values[k] = x[k] = rint(x[k]) if integer[k] else x[k]
    add_up(form.A, x, n, values + n, values + total)
    for at in range(2 * len(form.members)):
        own = signs[at] * (values[members[at]] - levels[at])
        partner = signs[at ^ 1] * (values[members[at ^ 1]] - levels[at ^ 1])
        if members[at] < n and 0 < own <= min(partner, nearly_zero):
            x[members[at]] = levels[at]


def problem_violations(problem, point):
    """For bounds, rows, integrality and pairs: the worst violation as (index, amount), or None.

    The point is of the right length. A pair's amount is the distance of G and H from a side of it.
    """
    cdef Memory memory = Memory()
    pairs = problem.complementarity
    cdef const double* x = memory.view_doubles(point)
    cdef const double* lb = memory.view_doubles(problem.lb)
    cdef const double* ub = memory.view_doubles(problem.ub)
    cdef const double* row_lb = memory.view_doubles(problem.row_lb)
    cdef const double* row_ub = memory.view_doubles(problem.row_ub)
    cdef const double* g = memory.view_doubles(pairs.g)
    cdef const double* h = memory.view_doubles(pairs.h)
    cdef const double* top = memory.view_doubles(pairs.G_ub)
    cdef const char* integer = <const char*>memory.view(problem.integrality, bool)
    cdef Py_ssize_t i, n = len(point), m = len(problem.row_lb), p = len(pairs.g)
    cdef double* sums = memory.doubles(2 * (m + 2 * p))
    cdef double* sizes = sums + m + 2 * p
    cdef double G, H, G_size, H_size, low, high
    cdef list worst = [None] * 4
    add_up(problem.A, x, n, sums, sizes)
    add_up(pairs.G, x, n, sums + m, sizes + m)
    add_up(pairs.H, x, n, sums + m + p, sizes + m + p)
    for i in range(len(problem.lb)):
        note(worst, 0, i, excess(x[i], lb[i], ub[i], fabs(x[i])))
        if integer[i] and fabs(x[i] - rint(x[i])) > WHOLE:
            note(worst, 2, i, fabs(x[i] - rint(x[i])))
    for i in range(m):
        note(worst, 1, i, excess(sums[i], row_lb[i], row_ub[i], sizes[i]))
    for i in range(p):
        G, H = sums[m + i] + g[i], sums[m + p + i] + h[i]
        G_size, H_size = sizes[m + i], sizes[m + p + i]
        low = min(excess(H, -INFINITY, 0, H_size), excess(G, -INFINITY, 0, G_size))
        high = min(excess(H, 0, INFINITY, H_size), excess(G, top[i], INFINITY, G_size))
        note(worst, 3, i, max(excess(G, 0, top[i], G_size), low, high))
    return worst


def ray_violations(problem, point, direction):
    """For bounds, rows and pairs: the first that a ray from a feasible point breaks, or None."""
    cdef Memory memory = Memory()
    pairs = problem.complementarity
    cdef const double* ray = memory.view_doubles(direction)
    cdef const double* g = memory.view_doubles(pairs.g)
    cdef const double* h = memory.view_doubles(pairs.h)
    cdef const double* top = memory.view_doubles(pairs.G_ub)
    cdef Py_ssize_t i, n = len(point), p = len(pairs.g)
    cdef const double* rows = slopes_of(memory, problem.A, ray, n)
    cdef const double* dG = slopes_of(memory, pairs.G, ray, n)
    cdef const double* dH = slopes_of(memory, pairs.H, ray, n)
    cdef double* sums = memory.doubles(4 * p)
    cdef double G, H, G_slack, H_slack
    cdef list first = [first_blocked(memory, ray, problem.lb, problem.ub),
                       first_blocked(memory, rows, problem.row_lb, problem.row_ub), None]
    add_up(pairs.G, memory.view_doubles(point), n, sums, sums + 2 * p)
    add_up(pairs.H, memory.view_doubles(point), n, sums + p, sums + 3 * p)
    for i in range(p - 1, -1, -1):
        G, G_slack = sums[i] + g[i], ABSOLUTE + RELATIVE * sums[2 * p + i]
        H, H_slack = sums[p + i] + h[i], ABSOLUTE + RELATIVE * sums[3 * p + i]
        if (dG[i] < 0 or (dG[i] > 0 and top[i] < INFINITY)
                or not (H <= H_slack and dH[i] <= 0 or G <= G_slack and dG[i] == 0)
                or not (H >= -H_slack and dH[i] >= 0 or G >= top[i] - G_slack and dG[i] == 0)):
            first[2] = i
    return first


cdef double* slopes_of(Memory memory, matrix, const double* ray, Py_ssize_t n) except NULL:
    """The slope of each row along the ray, with rounding errors set to zero."""
    cdef Py_ssize_t i, m = len(matrix.indptr) - 1
    cdef double* slopes = memory.doubles(2 * m)
    add_up(matrix, ray, n, slopes, slopes + m)
    for i in range(m):
        if fabs(slopes[i]) <= RAY * slopes[m + i]:
            slopes[i] = 0
    return slopes


cdef first_blocked(Memory memory, const double* slopes, lower, upper):
    cdef const double* low = memory.view_doubles(lower)
    cdef const double* high = memory.view_doubles(upper)
    cdef Py_ssize_t k
    for k in range(len(lower)):
        if slopes[k] and (high[k] if slopes[k] > 0 else -low[k]) < INFINITY:
            return k
    return None


cdef inline double excess(double value, double lower, double upper, double size) noexcept:
    """The distance from the bounds, or 0 if that is within the tolerance."""
    cdef double distance = max(lower - value, value - upper)
    if not size < INFINITY:
        return INFINITY
    return distance if distance > ABSOLUTE + RELATIVE * size else 0


cdef inline int note(list worst, int kind, Py_ssize_t index, double amount) except -1:
    if amount > 0 and (worst[kind] is None or amount > worst[kind][1]):
        worst[kind] = index, amount
    return 0
