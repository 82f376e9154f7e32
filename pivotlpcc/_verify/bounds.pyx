"""The one check behind every bound and every infeasibility (Neumaier and Shcherbina, 2004).

For any row multipliers y and any point x, let r = c + Q x - A'y. A convex objective is then at
least the sum of each y_i and r_j times the bound that its sign picks, less x'Qx / 2. Without the
objective, a positive sum proves infeasibility. All of it is computed from the matrix, and each
number is judged beside its own terms, so no choice of units changes a verdict.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memmove

import numpy as np

from .._core.memory cimport as_array, doubles_of
from .._linalg.kernels cimport KERNEL_LANES, padded
from .._relax.tangents cimport TANGENT_ROWS

from .._core import tolerances

cdef double ROUNDING = tolerances.ROUNDING
cdef double VANISHED = tolerances.VANISHED
cdef double FAR = 1e3 * tolerances.LARGEST_VALUE
# A multiplier that should be zero seldom is. Those below these shares of the largest are tried as
# zeros, in turn. That is a guess, which can lose a proof but never make a wrong one.
cdef double[5] NOISE_SHARES = [1e-15, 1e-13, 1e-11, 1e-9, 1]
PADDING = np.zeros(KERNEL_LANES)


@cython.final
cdef class DualBound:
    """Bounds on the relaxation of a form, under any bounds on its constraints."""

    def __init__(self, form, Rows rows=None):
        cdef Memory memory = Memory()
        self.memory, self.n, self.m, self.offset = memory, form.n, form.m, form.offset
        self.rows = Rows(form.A) if rows is None else rows
        self.rows.store_dense_rows()
        if form.Q is not None:
            self.hessian = Rows(form.Q)
            self.hessian.store_dense_rows()
        self.cost, self.residual = memory.copy_doubles(form.c), memory.doubles(self.n)
        self.doubt = memory.doubles(self.n)
        self.reduced, self.terms = memory.doubles(self.n), memory.doubles(self.n)
        self.curvature, self.curvature_terms = memory.doubles(self.n), memory.doubles(self.n)
        self.clean_x, self.clean_y = memory.doubles(self.n), memory.doubles(self.m + TANGENT_ROWS)

    cdef double prove(self, Certificate* given, double goal) noexcept nogil:
        """What the multipliers prove, without the offset. It tries harder to reach the goal.

        If they have no weight on the objective, the result is infinite, of one sign or the other.
        """
        cdef double best = self.add_up(given)
        if best >= goal:
            return best
        cdef Certificate clean = given[0]
        cdef int i, count = self.m + given.cuts
        cdef bint changed
        memcpy(self.residual, self.reduced, self.n * sizeof(double))
        memcpy(self.clean_x, given.x, self.n * sizeof(double))
        memmove(self.clean_y, given.y, count * sizeof(double))
        clean.x, clean.y = self.clean_x, self.clean_y
        for i in range(5):
            changed = zero_small(self.clean_y, count, NOISE_SHARES[i])
            if self.hessian is not None:
                changed |= zero_small(self.clean_x, self.n, NOISE_SHARES[i])
            if changed:
                best = max(best, self.add_up(&clean))
            if best >= goal:
                break
        if self.value < best:  # the last sum is read afterwards, and must not be a bad guess
            self.add_up(given)
        return best

    cdef double add_up(self, Certificate* given) noexcept nogil:
        """The sum, less what rounding can have added to it or to the data."""
        cdef double size = 0, total = self.row_terms(given, &size)
        if given.weight and self.hessian is not None:
            total += self.add_curvature(given, &size)
        total += self.column_terms(given, &size)
        self.y = given.y
        self.work += 50 + 2 * self.m + 0.5 * self.n
        if not given.weight:
            self.value = INFINITY if total > VANISHED * size else -INFINITY
        else:
            self.margin = ROUNDING / 2 * size if size < INFINITY else 0
            self.value = total - self.margin if size < INFINITY else -INFINITY
        return self.value

    cdef double row_terms(self, Certificate* given, double* size) noexcept nogil:
        """The rows' part of the sum. Leaves A'y in reduced; a y_i that picks no bound becomes 0."""
        cdef const double* lower = given.lower + self.n
        cdef const double* upper = given.upper + self.n
        cdef double* y = given.y
        cdef double limit, total = 0, sizes = 0
        cdef int i
        for i in range(self.m + given.cuts):
            if y[i] == 0:
                continue
            if i < self.m:
                limit = lower[i] if y[i] > 0 else upper[i]
            else:
                limit = -INFINITY if y[i] > 0 else given.levels[i - self.m]
            if fabs(limit) == INFINITY:
                y[i] = 0
            else:
                total, sizes = total + y[i] * limit, sizes + fabs(y[i] * limit)
        self.work += self.rows.combine(y, given.normals, given.cuts, self.reduced, self.terms)
        size[0] += sizes
        return total

    cdef double add_curvature(self, const Certificate* given, double* size) noexcept nogil:
        """Take Q x off A'y, and return the constant of the objective's tangent at x."""
        cdef double weight = given.weight, twice = 0
        cdef int j
        self.work += self.hessian.combine(given.x, NULL, 0, self.curvature, self.curvature_terms)
        for j in range(self.n):
            self.reduced[j] -= weight * self.curvature[j]
            self.terms[j] += weight * self.curvature_terms[j]
            twice += given.x[j] * self.curvature[j]
            if fabs(given.x[j]) > FAR and self.curvature_terms[j] and (
                    given.upper[j] - given.lower[j] == INFINITY):
                size[0] = INFINITY  # beside terms so large, any slope would pass for rounding
            size[0] += weight * fabs(given.x[j]) * self.curvature_terms[j] / 2
        return -weight * twice / 2

    cdef double column_terms(self, const Certificate* given, double* size) noexcept nogil:
        """The variables' part of the sum. Turns reduced into r.

        A finite bound is charged unless r_j is below the rounding of its own terms. Where the bound
        is infinite, r_j must have vanished beside them. It is then charged at x.
        """
        cdef double[2] shares = [ROUNDING, VANISHED]
        return self.rows.kernels.charge_bounds(
            self.reduced, self.terms, self.cost, given.weight, self.doubt, shares, given.x,
            given.lower, given.upper, size, padded(self.n))

    cdef double sure_cost(self, int j) noexcept nogil:
        cdef double r = self.reduced[j], doubt = VANISHED * self.terms[j]
        return r - doubt if r > doubt else r + doubt if r < -doubt else 0

    cdef double prove_arrays(self, duals, x, lower, upper, double weight, double goal) except? -1:
        if not (len(duals), len(x), len(lower), len(upper)) == (
                self.m, self.n, self.n + self.m, self.n + self.m):
            raise ValueError("the multipliers, the point or the bounds do not fit the form")
        cdef const double[::1] y, point, low, high
        y, point, low, high = [np.concatenate((part, PADDING)) for part in (duals, x, lower, upper)]
        memcpy(self.clean_y, &y[0], self.m * sizeof(double))
        cdef Certificate given = Certificate(weight, self.clean_y, &point[0], &low[0], &high[0], 0,
                                             NULL, NULL)
        return self.prove(&given, goal)

    def bound(self, y, x, lower, upper, double goal=INFINITY):
        """The bound that the rows' multipliers prove, with the offset; -inf if there is none."""
        return self.prove_arrays(y, x, lower, upper, 1, goal - self.offset) + self.offset

    def farkas(self, y, lower, upper):
        """The multipliers of all constraints, if those of the rows prove infeasibility; or None."""
        proved = self.prove_arrays(y, np.zeros(self.n), lower, upper, 0, INFINITY) == INFINITY
        return self.multipliers() if proved else None

    def multipliers(self):
        """Those of the last sum, for every constraint."""
        reduced = as_array(self.reduced, self.n)
        reduced[abs(reduced) <= VANISHED * as_array(self.terms, self.n)] = 0
        return np.append(reduced, as_array(self.y, self.m))

    def set_costs(self, c, doubt=None):
        """Replace the linear costs, which may be known only to a doubt, and drop the offset."""
        c = np.ascontiguousarray(c, float)
        memcpy(self.cost, doubles_of(c, self.n), self.n * sizeof(double))
        if doubt is not None:
            memcpy(self.doubt, doubles_of(doubt, self.n), self.n * sizeof(double))
        self.offset = 0


cdef bint zero_small(double* values, int count, double share) noexcept nogil:
    """Zero the entries up to a share of the largest; False if there are none."""
    cdef double largest = 0
    cdef bint changed = False
    cdef int i
    for i in range(count):
        largest = max(largest, fabs(values[i]))
    for i in range(count):
        if 0 < fabs(values[i]) <= share * largest:
            values[i], changed = 0, True
    return changed
