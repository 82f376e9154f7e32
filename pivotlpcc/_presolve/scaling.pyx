"""Geometric-mean scaling of rows and columns, then row equilibration; all by powers of two.

The node solvers accept small violations in the scaled form. Each scale is capped so that such a
violation stays within the constraint's ``feastol``. The objective is not scaled, so a scale has a
floor as well: far below 1, it would hide reduced costs under the dual tolerance.
"""

from libc.math cimport INFINITY, fabs, floor, ldexp, log2, round

from .._core.memory cimport Memory
from .postsolve cimport clip
from .workspace cimport Workspace

import numpy as np

from .._core import tolerances

cdef double ACCEPTED = 1.5 * max(tolerances.PRIMAL, tolerances.COMPLEMENTARY)
cdef int SWEEPS = 4
cdef double BALANCED = 32  # a form whose rows and columns all peak this near 1 is left alone
cdef double EXTREME = 256  # one that peaks further from 1 than this may be in unsuitable units
# These are exponents of two.
cdef double COLUMN_FLOOR = -10, COLUMN_CAP = 20, ROW_FLOOR = -20, ROW_CAP = 40
cdef double OUTLIER = 24  # an entry this far below the largest of its row is ignored


def scale(Workspace w, bint always):
    """Choose the unit of each constraint."""
    cdef Memory memory = Memory()
    cdef double* peak = memory.doubles(w.total)
    cdef double* power = memory.doubles(w.total)
    cdef int k, _sweep
    if find_peaks(w, peak) and not always:
        return
    cdef double* logs = memory.doubles(w.start[w.total])
    cdef double* sums = memory.doubles(w.n)
    cdef int* counts = memory.ints(w.n)
    take_logarithms(w, peak, logs)
    for _sweep in range(SWEEPS):
        w.poller.check(10.0 * w.start[w.total])
        centre_rows(w, logs, power)
        centre_columns(w, logs, power, sums, counts)
    for k in range(w.n):
        power[k] = round(power[k])
    equilibrate_rows(w, logs, power)
    for k in range(w.total):
        w.unit[k] = ldexp(1.0, <int> power[k])


def has_extreme_units(form):
    """A quick test: whether some row or column, all bounds or all costs are far from 1."""
    cdef Memory memory = Memory()
    cdef const double* entries = memory.view_doubles(form.A.data)
    cdef const int* columns = memory.view_ints(form.A.indices)
    cdef const int* starts = memory.view_ints(form.A.indptr)
    cdef int k, entry, n = len(form.c), total = len(form.lower)
    cdef double* peaks = memory.doubles(total)
    for k in range(total - n):
        for entry in range(starts[k], starts[k + 1]):
            peaks[n + k] = max(peaks[n + k], fabs(entries[entry]))
            peaks[columns[entry]] = max(peaks[columns[entry]], fabs(entries[entry]))
    for k in range(total):
        if peaks[k] and not 1 / EXTREME <= peaks[k] <= EXTREME:
            return True
    costs = form.c
    if form.Q is not None:
        curvatures = form.Q.diagonal()
        if curvatures.max() > EXTREME * EXTREME * curvatures.min(where=curvatures > 0,
                                                                 initial=INFINITY):
            return True
        costs = np.append(costs, curvatures)
    bounds = np.concatenate((form.lower, form.upper))
    return (is_extreme(memory.view_doubles(bounds), 2 * total, 1 / EXTREME, EXTREME * EXTREME)
            or is_extreme(memory.view_doubles(costs), len(costs), 1 / BALANCED, INFINITY))


cdef bint is_extreme(const double* values, int count, double small, double large):
    """Whether most of the sizes, 0 and infinity aside, are outside a range."""
    cdef int k, balance = 0
    for k in range(count):
        if 0 < fabs(values[k]) < INFINITY:
            balance += -1 if small <= fabs(values[k]) <= large else 1
    return balance > 0


cdef bint find_peaks(Workspace w, double* peak) noexcept:
    """The largest entry of each row and column; true if the form can do without scaling."""
    cdef int k, entry
    cdef double size, largest
    for k in range(w.n, w.total):
        largest = 0.0
        for entry in range(w.start[k], w.start[k + 1]):
            size = fabs(w.value[entry])
            largest = max(largest, size)
            peak[w.column[entry]] = max(peak[w.column[entry]], size)
        peak[k] = largest
    for k in range(w.total):
        if w.size[k] and not (1 / BALANCED <= peak[k] <= BALANCED and w.feastol[k] >= ACCEPTED):
            return False
    return True


cdef int take_logarithms(Workspace w, double* peak, double* logs) except -1:
    """The exponent of each entry; minus infinity for one that is deleted or an outlier."""
    cdef double size, tiny = ldexp(1.0, <int> -OUTLIER)
    cdef int k, entry
    for k in range(w.n, w.total):
        w.poll(k)
        for entry in range(w.start[k], w.start[k + 1]):
            size = fabs(w.value[entry])
            logs[entry] = -INFINITY if size == 0 or size < tiny * min(peak[k], 1.0) else log2(size)
    return 0


cdef double allowed(Workspace w, int k, double power) noexcept:
    cdef double cap = floor(log2(w.feastol[k] / ACCEPTED))
    if k >= w.n:
        return clip(min(power, cap), ROW_FLOOR, ROW_CAP)
    if w.integer[k] or w.quadratic[k]:
        return 0.0
    return clip(min(power, cap), COLUMN_FLOOR, COLUMN_CAP)


cdef void centre_rows(Workspace w, double* logs, double* power) noexcept:
    """Bring the geometric mean of each row to 1. No cap yet: the columns would compensate."""
    cdef int k, entry, count
    cdef double total
    for k in range(w.n, w.total):
        total, count = 0.0, 0
        for entry in range(w.start[k], w.start[k + 1]):
            if logs[entry] > -INFINITY:
                total += logs[entry] + power[w.column[entry]]
                count += 1
        if count:
            power[k] = max(total / count, ROW_FLOOR)


cdef void centre_columns(
    Workspace w, double* logs, double* power, double* sums, int* counts
) noexcept:
    cdef int j, entry
    for entry in range(w.start[w.total]):
        if logs[entry] > -INFINITY:
            sums[w.column[entry]] += power[w.row[entry]] - logs[entry]
            counts[w.column[entry]] += 1
    for j in range(w.n):
        if w.alive[j]:
            power[j] = allowed(w, j, sums[j] / max(counts[j], 1))
        sums[j], counts[j] = 0.0, 0


cdef void equilibrate_rows(Workspace w, double* logs, double* power) noexcept:
    """Bring the largest entry of each row near 1."""
    cdef int k, entry
    cdef double largest
    for k in range(w.n, w.total):
        largest = -INFINITY
        for entry in range(w.start[k], w.start[k + 1]):
            largest = max(largest, logs[entry] + power[w.column[entry]])
        power[k] = allowed(w, k, round(largest)) if w.size[k] else 0.0
