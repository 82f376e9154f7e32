"""Tangent planes of the convex inequality |R x|^2 + linear @ x + constant <= 0."""

cimport cython
from libc.math cimport fabs, sqrt

import numpy as np

from .._linalg.kernels cimport chosen_kernels, padded


cdef object padded_rows(matrix):
    wide = np.zeros((matrix.shape[0], padded(matrix.shape[1])))
    wide[:, :matrix.shape[1]] = matrix
    return wide


@cython.final
cdef class Tangents:
    def __cinit__(self, R, linear, double constant):
        cdef Memory memory = Memory()
        self.memory, self.kernels, self.constant = memory, chosen_kernels(), constant
        self.rank, self.n = R.shape
        self.factor = memory.copy_doubles(padded_rows(R))
        self.transposed = memory.copy_doubles(padded_rows(R.T))
        self.linear, self.levels = memory.copy_doubles(linear), memory.doubles(TANGENT_SLOTS)
        self.normals = <double*>memory.take(TANGENT_SLOTS * sizeof(double) * padded(self.n), False)
        self.points = <float*>memory.take(TANGENT_SLOTS * sizeof(float) * self.rank, False)
        self.image, self.factors = memory.doubles(self.rank), memory.doubles(self.n + self.rank)
        self.vectors = <double**>memory.take((self.n + self.rank + 1) * sizeof(double*), False)

    cdef double touch(self, const double* x) noexcept nogil:
        """Put a tangent for x in the next slot, without taking it.

        Returns the violation at x as a share of the terms that make it up.
        """
        cdef int j, count = 0, width = padded(self.rank)
        cdef double square, limit = -self.constant, shrink = 1
        for j in range(self.n):
            self.factors[count], self.vectors[count] = x[j], self.transposed + j * width
            count += x[j] != 0
            limit -= self.linear[j] * x[j]
        square = self.kernels.combine(self.image, NULL, NULL, self.factors, self.vectors, count,
                                      width)
        # The tangent where the way to the axis crosses the surface cuts deeper than that at x.
        if 0 < limit < square:
            shrink = sqrt(limit / square)
        for j in range(self.rank):
            self.points[self.count * self.rank + j] = <float>(shrink * self.image[j])
        return (square - limit) / (square + fabs(limit) + 1e-6)

    cdef double* normal(self, int slot) noexcept nogil:
        return self.normals + <size_t>slot * padded(self.n)

    cdef void build(self, int slot) noexcept nogil:
        """With s the slot's point: 2 s @ R x - |s|^2 + linear @ x + constant <= 0."""
        cdef int j, width = padded(self.n)
        cdef double s, square = 0, scale
        cdef double* normal = self.normal(slot)
        for j in range(self.rank):
            s = self.points[slot * self.rank + j]
            self.factors[j], self.vectors[j] = 2 * s, self.factor + j * width
            square += s * s
        self.factors[self.rank], self.vectors[self.rank] = 1, self.linear
        scale = self.kernels.combine(normal, NULL, NULL, self.factors, self.vectors, self.rank + 1,
                                     width)
        scale = 1 / sqrt(scale) if scale > 1e-24 else 1
        for j in range(self.n):
            normal[j] *= scale
        square += 1e-12 * (square + fabs(self.constant))
        self.levels[slot] = scale * (square - self.constant)
