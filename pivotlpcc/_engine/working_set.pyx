"""The working set: n independent constraints, whose values fix a point.

Constraint k is variable k for k < n and a row after that. A variable in the set needs no place in
the factors. It need not be at a bound either, which is how lines and interior starts are held.
"""

cimport cython
from libc.math cimport fabs

from .scaled_matrix cimport Lines, add_line
from .scratch cimport clear, doubles, integers


cdef inline double _remainder(Lines* rows, int row, const double* x, double value) noexcept nogil:
    """value - row @ x, in extended precision where the machine has it."""
    cdef long double total = value
    cdef Py_ssize_t at
    for at in range(rows.start[row], rows.start[row + 1]):
        total -= <long double>rows.value[at] * x[rows.index[at]]
    return <double>total


@cython.final
cdef class WorkingSet:
    def __cinit__(self, ScaledMatrix matrix not None):
        self.matrix = matrix
        self.n, self.size = matrix.n, matrix.n + matrix.m
        self.lu = LU(matrix.m, matrix.n)
        self.memory = []
        self.held = integers(self.memory, self.size)
        self.by_row = doubles(self.memory, matrix.m)
        self.by_column = doubles(self.memory, matrix.n)

    cdef double* _row(self, int row) noexcept nogil:
        clear(self.by_column, self.n)
        self.work += add_line(&self.matrix.rows, row, 1, self.by_column)
        return self.by_column

    cdef double* _column(self, int column, double factor) noexcept nogil:
        clear(self.by_row, self.matrix.m)
        self.work += add_line(&self.matrix.columns, column, factor, self.by_row)
        return self.by_row

    cdef void factor(self, double smallest) noexcept nogil:
        """Factor afresh. `held` may be any set: dependent rows go, and variables fill it up."""
        cdef int k
        self.lu.rows = self.lu.columns = self.updates = 0
        for k in range(self.size):
            if k < self.n and not self.held[k]:
                self.lu.column_ids[self.lu.columns] = k
                self.lu.columns += 1
            elif k >= self.n and self.held[k] and self.lu.columns:
                self.lu.row_ids[self.lu.rows] = k - self.n
                self.lu.load_row(self.lu.rows, self._row(k - self.n))
                self.lu.rows += 1
            self.held[k] = k < self.n
        self.lu.factor(smallest)
        for k in range(self.lu.rows):
            self.held[self.n + self.lu.row_ids[k]] = True
            self.held[self.lu.column_ids[k]] = False

    cdef void exchange(self, int leaving, int entering) noexcept nogil:
        if entering < self.n:
            self.lu.drop_column(entering)
        if leaving < self.n:
            self.lu.add_column(leaving, self._column(leaving, 1))
        else:
            self.lu.drop_row(leaving - self.n)
        if entering >= self.n:
            self.lu.add_row(entering - self.n, self._row(entering - self.n))
        self.held[leaving], self.held[entering] = False, True
        self.updates += 1

    cdef void edge(self, int leaving, double sign, double* slopes) noexcept nogil:
        """The slope of each constraint as `leaving` moves by `sign` and the rest of the set stay."""
        cdef int k
        clear(slopes, self.size)
        if leaving < self.n:
            self._column(leaving, -sign)
            slopes[leaving] = sign
        else:
            clear(self.by_row, self.matrix.m)
            self.by_row[leaving - self.n] = sign
        self.lu.solve(self.by_row, slopes)
        for k in range(self.n):
            if slopes[k] != 0:
                self.work += add_line(&self.matrix.columns, k, slopes[k], slopes + self.n)
        for k in range(self.lu.rows):
            slopes[self.n + self.lu.row_ids[k]] = 0
        slopes[leaving] = sign

    cdef void complete(self, double* values, double* magnitudes) noexcept nogil:
        """From the values on the set find all others, with one step of iterative refinement.

        `magnitudes` gets the sum of |a_j x_j| of each constraint.
        """
        cdef int i, k, row, _turn
        cdef Py_ssize_t at
        cdef double total, size, term
        cdef Lines* rows = &self.matrix.rows
        for i in range(self.lu.columns):
            values[self.lu.column_ids[i]] = 0
        for _turn in range(2):
            for i in range(self.lu.rows):
                row = self.lu.row_ids[i]
                self.by_row[row] = _remainder(rows, row, values, values[self.n + row])
            self.lu.solve(self.by_row, self.by_column)
            for i in range(self.lu.columns):
                values[self.lu.column_ids[i]] += self.by_column[self.lu.column_ids[i]]
        for k in range(self.n):
            magnitudes[k] = fabs(values[k])
        for row in range(self.matrix.m):
            total = size = 0
            for at in range(rows.start[row], rows.start[row + 1]):
                term = rows.value[at] * values[rows.index[at]]
                total += term
                size += fabs(term)
            magnitudes[self.n + row] = size
            if not self.held[self.n + row]:
                values[self.n + row] = total
        self.work += 3 * rows.start[self.matrix.m]

    cdef void _add_working_rows(self, double* y) noexcept nogil:
        """Move what y has on variables outside the set onto the rows in it."""
        cdef int i, row
        self.lu.solve_transposed(y, self.by_row)
        for i in range(self.lu.rows):
            row = self.lu.row_ids[i]
            if self.by_row[row] != 0:
                y[self.n + row] += self.by_row[row]
                self.work += add_line(&self.matrix.rows, row, -self.by_row[row], y)
        for i in range(self.lu.columns):
            y[self.lu.column_ids[i]] = 0

    cdef void multipliers(self, const double* cost, double* y) noexcept nogil:
        """The y, zero outside the set, for which y @ values is cost @ values at every point."""
        cdef int k
        for k in range(self.n):
            y[k] = cost[k]
        for k in range(self.n, self.size):
            y[k] = cost[k] if self.held[k] else 0
            if cost[k] != 0 and not self.held[k]:
                self.work += add_line(&self.matrix.rows, k - self.n, cost[k], y)
        self._add_working_rows(y)

    cdef void refine_multipliers(self, const double* cost, double* y) noexcept nogil:
        cdef int k
        for k in range(self.n, self.size):
            self.by_row[k - self.n] = y[k] - cost[k]
        for k in range(self.n):
            y[k] = _remainder(&self.matrix.columns, k, self.by_row, cost[k])
        self._add_working_rows(y)
        self.work += 1.5 * self.matrix.columns.start[self.n]
