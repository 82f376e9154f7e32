"""Multipliers for fixed rows that have no column in the tableau.

A row that is fixed never enters the basis, so its column only serves to update its multiplier. If
the row has a slack, a variable that is in no other row that can be fixed, then the slack's reduced
cost gives that multiplier, and the column can go.
"""

cimport cython
from libc.math cimport fabs

cdef double LEAST_SHARE = 1e-3  # of its row's largest entry; a smaller slack magnifies errors


@cython.final
cdef class Slacks:
    def __init__(self, form, Rows rows):
        cdef Memory memory = Memory()
        cdef int n = rows.n, i, j, at, only, found
        fixable = form.lower == form.upper
        fixable[form.members] = True
        fixable[:n] |= form.integer
        cdef const int* can_be_fixed = memory.copy_ints(fixable)
        cdef int* taken = memory.ints(rows.m)
        self.memory, self.rows, self.products = memory, rows, memory.doubles(n)
        self.row, self.column = memory.ints(rows.m), memory.ints(rows.m)
        self.entry = memory.doubles(rows.m)
        for j in range(n):
            found = only = 0
            for at in range(rows.column_start[j], rows.column_start[j + 1]):
                if can_be_fixed[n + rows.row[at]]:
                    found, only = found + 1, at
            i = rows.row[only]
            if (found == 1 and not can_be_fixed[j] and not taken[i]
                    and fabs(rows.column_entry[only]) > LEAST_SHARE * rows.size[i]):
                self.row[self.count], self.column[self.count], taken[i] = i, j, True
                self.entry[self.count] = rows.column_entry[only]
                self.count += 1

    cdef void mark(self, char* needs_dual, bint recovering) noexcept nogil:
        """A proof reads the slacks' columns if it is to recover, and otherwise their rows'."""
        cdef int s
        for s in range(self.count):
            needs_dual[self.column[s]] = recovering
            needs_dual[self.rows.n + self.row[s]] = not recovering

    cdef void recover(self, double* y, const double* lower, const double* upper) noexcept nogil:
        """Set the multipliers of the fixed rows, from the others and from products."""
        cdef const int* start = self.rows.column_start
        cdef double rest
        cdef int s, i, j, at, n = self.rows.n
        for s in range(self.count):
            i, j = self.row[s], self.column[s]
            if lower[n + i] == upper[n + i]:
                rest, y[i] = self.products[j], 0
                for at in range(start[j], start[j + 1] if start[j + 1] > start[j] + 1 else 0):
                    rest -= self.rows.column_entry[at] * y[self.rows.row[at]]
                y[i] = rest / self.entry[s]
