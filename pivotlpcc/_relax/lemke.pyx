"""Lemke's method on a condensed tableau with delayed updates.

The tableau states basic = values + T @ nonbasic, starting from w = q + M z + z0. Variable i is
w_i, variable n + i is z_i and variable 2n is the artificial z0. A pivot changes T by a rank-one
term. These terms wait in U and V, so that a pivot costs one row and one column, and every DELAY
pivots they are applied as one matrix product.

Ties are broken as if q were q + epsilon * p, for a vector p without structure. No basis of that
problem is degenerate, so the path cannot cycle.
"""

import numpy as np

from .._core import tolerances

from libc.math cimport INFINITY, fabs
from scipy.linalg.cython_blas cimport dcopy, dgemm, dgemv

from .node_solver cimport OPTIMAL, PIVOT_LIMIT, UNBOUNDED, Ending

cdef enum:
    DELAY = 48

cdef double PIVOT = tolerances.PIVOT
cdef double TIE = tolerances.PRIMAL / 1000  # on data scaled so that the least q_i is -1


cdef class Lemke:
    """The path from the primary ray of a scaled LCP, given with M in CSR form.

    With a ``label`` it is Lemke and Howson's path for a bimatrix game, on which that pair alone is
    not complementary. Then q must be negative, and M zero within each player's strategies and
    positive between them.
    """

    cdef int n
    cdef int label  # or -1
    cdef int delayed  # rows of U and V in use: the tableau is T - U.T @ V
    cdef int entering  # a column of the tableau
    cdef Ending end  # OPTIMAL at a solution, and UNBOUNDED on a secondary ray
    cdef double[:, ::1] T, U, V
    cdef double[::1] values, perturbation, column, row, column_scale
    cdef int[::1] basic  # the variable of each row
    cdef int[::1] nonbasic  # the variable of each column
    cdef int[::1] position  # the column of each variable, while it is nonbasic
    cdef readonly long pivots

    def __init__(self, M, q, int label=-1):
        cdef int n = len(q)
        self.n, self.label = n, label
        self.T = np.zeros((n, n + 1))
        self.U = np.empty((DELAY, n))
        self.V = np.empty((DELAY, n + 1))
        self.column, self.row = np.empty(n), np.empty(n + 1)
        self.values = np.array(q, dtype=float)
        self.perturbation = 1.0 + np.sin(np.arange(1.0, n + 1)) / 2
        self.column_scale = np.zeros(n)
        self.end, self.basic = PIVOT_LIMIT, np.arange(n, dtype=np.intc)
        self.nonbasic = np.arange(n, 2 * n + 1, dtype=np.intc)
        self.position = np.arange(-n, n + 1, dtype=np.intc)
        cdef const int[::1] starts = M.indptr, columns = M.indices
        cdef const double[::1] data = M.data
        with nogil:
            self.load(starts, columns, data)
        if label < 0:
            self.start()
        else:
            self.entering = label
            self.start_player()
            self.start_player()

    cdef void load(
        self, const int[::1] starts, const int[::1] columns, const double[::1] data
    ) noexcept nogil:
        """Fill the tableau, scaled so that each row and column has largest entry 1."""
        cdef int i, j, k
        cdef double largest, factor, size = 0
        for i in range(self.n):
            largest = 0
            for k in range(starts[i], starts[i + 1]):
                largest = max(largest, fabs(data[k]))
            factor = 1 / (largest or fabs(self.values[i]) or 1)
            for k in range(starts[i], starts[i + 1]):
                j = columns[k]
                self.T[i, j] = data[k] * factor
                self.column_scale[j] = max(self.column_scale[j], fabs(self.T[i, j]))
            self.values[i] *= factor
            size = max(size, -self.values[i])
        size = size or 1
        for j in range(self.n):
            self.row[j] = 1 / (self.column_scale[j] or 1)
            self.column_scale[j] = size * self.row[j]
        for i in range(self.n):
            for j in range(self.n):
                self.T[i, j] *= self.row[j]
            self.T[i, self.n] = 1
            self.values[i] /= size

    cdef void start(self) noexcept:
        """Raise z0 until the last w_i reaches zero."""
        cdef int i, r = -1
        cdef double least = 0
        for i in range(self.n):
            least = min(least, self.values[i])
        if least == 0:
            self.end = OPTIMAL
            return
        for i in range(self.n):
            if self.values[i] <= least + TIE:
                if r < 0 or self.perturbation[i] < self.perturbation[r]:
                    r = i
        self.entering = self.n
        self.load_column()
        self.pivot(r)

    cdef void start_player(self) noexcept:
        """Raise the entering z until the last w_i of the other player reaches zero."""
        cdef int i, r = -1
        cdef double step = 0, best = INFINITY
        self.load_column()
        for i in range(self.n):
            if self.column[i] > 0:
                step = max(step, -self.values[i] / self.column[i])
        for i in range(self.n):
            if self.column[i] > 0 and -self.values[i] / self.column[i] >= step * (1 - TIE):
                if self.perturbation[i] < best * self.column[i]:
                    r, best = i, self.perturbation[i] / self.column[i]
        if r < 0:  # the column has underflowed
            self.end = UNBOUNDED
        else:
            self.pivot(r)

    def run(self, long pivots):
        """Follow the path for at most so many pivots; whether it has ended."""
        cdef int r
        with nogil:
            while self.end == PIVOT_LIMIT and pivots > 0:
                pivots -= 1
                self.load_column()
                r = self.leaving_row()
                if r < 0:
                    self.end = UNBOUNDED
                else:
                    self.pivot(r)
        return self.end != PIVOT_LIMIT

    @property
    def solved(self):
        return self.end == OPTIMAL

    def support(self):
        """The indices i for which z_i is basic."""
        basic = np.asarray(self.basic) - self.n
        return basic[(basic >= 0) & (basic < self.n)]

    def point(self):
        """z at the current basis."""
        return self.z_part(self.values, 0.0)

    def ray(self):
        """The direction of z along the ray on which the path ended."""
        return self.z_part(self.column, 1.0)

    cdef z_part(self, double[::1] basic_values, double entering_value):
        every = np.zeros(2 * self.n + 1)
        every[self.nonbasic[self.entering]] = entering_value
        every[np.asarray(self.basic)] = basic_values
        return np.maximum(every[self.n:2 * self.n], 0.0) * self.column_scale

    cdef void load_column(self) noexcept nogil:
        cdef int width = self.n + 1, one = 1
        cdef double plus = 1, minus = -1
        dcopy(&self.n, &self.T[0, self.entering], &width, &self.column[0], &one)
        dgemv("N", &self.n, &self.delayed, &minus, &self.U[0, 0], &self.n,
              &self.V[0, self.entering], &width, &plus, &self.column[0], &one)

    cdef void load_row(self, int r) noexcept nogil:
        cdef int width = self.n + 1, one = 1
        cdef double plus = 1, minus = -1
        dcopy(&width, &self.T[r, 0], &one, &self.row[0], &one)
        dgemv("N", &width, &self.delayed, &minus, &self.V[0, 0], &width,
              &self.U[0, r], &self.n, &plus, &self.row[0], &one)

    cdef int leaving_row(self) noexcept nogil:
        """The row that blocks the entering variable first, or -1. Among ties z0 goes first."""
        cdef int i, r = -1
        cdef double rate, least_rate = 1, step = INFINITY, best = INFINITY
        for i in range(self.n):
            least_rate = max(least_rate, fabs(self.column[i]))
        least_rate *= PIVOT
        for i in range(self.n):
            rate = -self.column[i]
            if rate > least_rate:
                step = min(step, (self.values[i] + TIE) / rate)
        for i in range(self.n):
            rate = -self.column[i]
            if rate > least_rate and self.values[i] / rate <= step:
                if self.basic[i] == 2 * self.n:
                    return i
                if self.perturbation[i] < best * rate:
                    r, best = i, self.perturbation[i] / rate
        return r

    cdef void pivot(self, int r) noexcept nogil:
        """Exchange row r with the entering column, and let the leaver's complement enter next."""
        cdef int i, leaver = self.basic[r], c = self.entering
        self.move(self.values, r)
        self.move(self.perturbation, r)
        if self.label < 0 or self.pivots:  # a game's first pivot serves one player only
            for i in range(self.n):
                self.values[i] = max(self.values[i], 0.0)
        self.load_row(r)
        self.exchange(r, c)
        self.basic[r], self.nonbasic[c], self.position[leaver] = self.nonbasic[c], leaver, c
        self.pivots += 1
        if leaver == 2 * self.n or leaver % self.n == self.label:
            self.end = OPTIMAL
        else:
            self.entering = self.position[(leaver + self.n) % (2 * self.n)]

    cdef void move(self, double[::1] values, int r) noexcept nogil:
        cdef int i
        cdef double step = -values[r] / self.column[r]
        for i in range(self.n):
            values[i] += step * self.column[i]
        values[r] = step

    cdef void exchange(self, int r, int c) noexcept nogil:
        """Delay the update, but write the pivot's row and column at once, free of cancellation."""
        cdef int i, k = self.delayed
        cdef double inverse = 1 / self.column[r]
        for i in range(self.n + 1):
            self.V[k, i] = self.row[i] * inverse
            self.T[r, i] = -self.V[k, i]
        for i in range(self.n):
            self.U[k, i] = self.column[i]
            self.T[i, c] = self.column[i] * inverse
        self.T[r, c] = inverse
        self.delayed += 1
        for k in range(self.delayed):
            self.U[k, r] = self.V[k, c] = 0
        if self.delayed == DELAY:
            self.flush()

    cdef void flush(self) noexcept nogil:
        cdef int width = self.n + 1
        cdef double plus = 1, minus = -1
        dgemm("N", "T", &width, &self.n, &self.delayed, &minus, &self.V[0, 0], &width,
              &self.U[0, 0], &self.n, &plus, &self.T[0, 0], &width)
        self.delayed = 0
