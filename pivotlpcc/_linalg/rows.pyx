"""The constraint matrix by rows and by columns, for the checks of points and multipliers."""

cimport cython
from libc.math cimport fabs
from libc.string cimport memcpy, memset

from .kernels cimport chosen_kernels, padded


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
        self.factors = memory.doubles(longest)
        self.vectors = <double**>memory.take(longest * sizeof(double*), False)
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
        cdef int j, at, count = 0, height = padded(self.m)
        if self.dense == NULL:
            memset(out, 0, self.m * sizeof(double))
            for j in range(self.n):
                if values[j] != 0:
                    count += self.column_start[j + 1] - self.column_start[j] + 4
                    for at in range(self.column_start[j], self.column_start[j + 1]):
                        out[self.row[at]] += values[j] * self.column_entry[at]
            return self.n + count
        for j in range(self.n):
            self.factors[count], self.vectors[count] = values[j], self.dense + <size_t>j * height
            count += values[j] != 0
        self.kernels.combine(self.product, NULL, NULL, self.factors, self.vectors, count, height)
        memcpy(out, self.product, self.m * sizeof(double))
        return self.n + 0.15 * count * height

    cdef int store_dense_rows(self) except -1:
        """Speed up combine, if the matrix is dense enough."""
        cdef int i, at
        if self.dense != NULL and self.dense_rows == NULL:
            self.dense_rows = self.memory.doubles(<size_t>self.m * padded(self.n))
            for i in range(self.m):
                for at in range(self.start[i], self.start[i + 1]):
                    self.dense_rows[<size_t>i * padded(self.n) + self.column[at]] = self.entry[at]
        return 0

    cdef double combine(self, const double* y, double** more, int extra, double* out,
                        double* sizes) noexcept nogil:
        """Write A'y and |A|'|y|, and return the work spent. Some dense rows may follow A's."""
        cdef int i, at, count = 0, width = padded(self.n)
        cdef double term, work = 0
        for i in range(0 if self.dense_rows == NULL else self.m):
            self.factors[count], self.vectors[count] = y[i], self.dense_rows + <size_t>i * width
            count += y[i] != 0
        for i in range(extra):
            self.factors[count + i], self.vectors[count + i] = y[self.m + i], more[i]
        self.kernels.combine_terms(out, sizes, self.factors, self.vectors, count + extra, width)
        for i in range(self.m if self.dense_rows == NULL else 0):
            if y[i] != 0:
                work += 1.5 * (self.start[i + 1] - self.start[i]) + 4
                for at in range(self.start[i], self.start[i + 1]):
                    term = y[i] * self.entry[at]
                    out[self.column[at]] += term
                    sizes[self.column[at]] += fabs(term)
        return work + self.m + 0.2 * (count + extra) * width
