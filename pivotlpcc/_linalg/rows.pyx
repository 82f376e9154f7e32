"""The constraint matrix by rows and by columns, for the checks of points and multipliers."""

cimport cython
from libc.math cimport fabs
from libc.string cimport memcpy, memset

from .kernels cimport chosen_kernels, padded
from .vectors cimport nonzeros


@cython.final
cdef class Rows:
    def __cinit__(self, matrix):
        cdef Memory memory = Memory()
        cdef int i, j, at, stored = len(matrix.data), longest = max(matrix.shape) + MOST_EXTRA_ROWS
        self.memory, self.kernels = memory, chosen_kernels()
        self.m, self.n = matrix.shape
        self.start, self.column = memory.copy_ints(matrix.indptr), memory.copy_ints(matrix.indices)
        self.entry, self.size = memory.copy_doubles(matrix.data), memory.doubles(self.m)
        self.column_start, self.row = memory.ints(self.n + 2), memory.ints(stored)
        self.column_entry, self.product = memory.doubles(stored), memory.doubles(self.m)
        self.factors, self.listed = memory.doubles(longest), memory.ints(longest)
        self.vectors = <double**>memory.take(longest * sizeof(double*), False)
        self.dense_rows = <double**>memory.take(self.m * sizeof(double*), True)
        if 8.0 * stored > <double>self.m * self.n:
            self.dense = memory.doubles(<size_t>self.n * padded(self.m))
        for at in range(stored):
            self.column_start[self.column[at] + 2] += 1
        for j in range(self.n):
            self.column_start[j + 2] += self.column_start[j + 1]
        for i in range(self.m):
            for at in range(self.start[i], self.start[i + 1]):
                j = self.column[at]
                self.row[self.column_start[j + 1]] = i
                self.column_entry[self.column_start[j + 1]] = self.entry[at]
                self.column_start[j + 1] += 1
                self.size[i] = max(self.size[i], fabs(self.entry[at]))
                if self.dense != NULL:
                    self.dense[<size_t>j * padded(self.m) + i] = self.entry[at]

    cdef double multiply(self, double* values) noexcept nogil:
        """Fill in values[n:n + m] from values[:n], and return the work spent."""
        cdef double* out = values + self.n
        cdef int j, t, at, count = 0, height = padded(self.m)
        cdef double value
        if self.dense == NULL:
            memset(out, 0, self.m * sizeof(double))
            for t in range(nonzeros(values, self.n, self.listed)):
                j, value = self.listed[t], values[self.listed[t]]
                count += self.column_start[j + 1] - self.column_start[j] + 4
                for at in range(self.column_start[j], self.column_start[j + 1]):
                    out[self.row[at]] += value * self.column_entry[at]
            return self.n + count
        for j in range(self.n):
            self.factors[count], self.vectors[count] = values[j], self.dense + <size_t>j * height
            count += values[j] != 0
        self.kernels.combine(self.product, NULL, NULL, self.factors, self.vectors, count, height)
        memcpy(out, self.product, self.m * sizeof(double))
        return self.n + 0.15 * count * height

    cdef int store_dense_rows(self) except -1:
        """Speed up combine on the rows that are dense enough."""
        cdef int i, at
        for i in range(self.m):
            if 8 * (self.start[i + 1] - self.start[i]) > self.n and self.dense_rows[i] == NULL:
                self.dense_rows[i] = self.memory.doubles(self.n)
                for at in range(self.start[i], self.start[i + 1]):
                    self.dense_rows[i][self.column[at]] = self.entry[at]
        return 0

    cdef double combine(self, const double* y, double** more, int extra, double* out,
                        double* sizes) noexcept nogil:
        """Write A'y and |A|'|y|, and return the work spent. Some dense rows may follow A's."""
        cdef int i, t, dense = 0, sparse = 0, width = padded(self.n)
        for t in range(nonzeros(y, self.m, self.listed)):
            i = self.listed[t]
            self.factors[dense], self.vectors[dense] = y[i], self.dense_rows[i]
            self.listed[sparse] = i
            dense += self.dense_rows[i] != NULL
            sparse += self.dense_rows[i] == NULL
        for i in range(extra):
            self.factors[dense + i], self.vectors[dense + i] = y[self.m + i], more[i]
        self.kernels.combine_terms(out, sizes, self.factors, self.vectors, dense + extra, width)
        cdef double work = self.m + 0.2 * (dense + extra) * width
        for t in range(sparse):
            work += self.add_sparse_row(self.listed[t], y[self.listed[t]], out, sizes)
        return work

    cdef double add_sparse_row(self, int i, double factor, double* out,
                               double* sizes) noexcept nogil:
        cdef const int* column = self.column
        cdef const double* entry = self.entry
        cdef double term
        cdef int at, first = self.start[i], last = self.start[i + 1]
        for at in range(first, last):
            term = factor * entry[at]
            out[column[at]] += term
            sizes[column[at]] += fabs(term)
        return last - first + 4
