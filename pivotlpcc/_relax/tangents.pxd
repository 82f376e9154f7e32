from .._linalg.kernels cimport Kernels
from .._linalg.rows cimport MOST_EXTRA_ROWS
from .._core.memory cimport Memory

cdef enum:
    TANGENT_SLOTS = 2048  # tangents on the path from a loaded node
    TANGENT_ROWS = MOST_EXTRA_ROWS  # tangents in a relaxation at once


cdef class Tangents:
    cdef const Kernels* kernels
    cdef Memory memory
    cdef int n, rank
    cdef double* factor  # R, by rows
    cdef double* transposed
    cdef double* linear
    cdef double constant
    cdef int count  # slots in use; a dive treats them as a stack
    cdef float* points  # the R x at which each touches: all that a warm start needs to carry
    cdef double* normals  # of length 1, for the slots that have been built ...
    cdef double* levels  # ... whose tangent is normal(slot) @ x <= levels[slot]
    cdef double* image
    cdef double* factors
    cdef double** vectors

    cdef double touch(self, const double* x) noexcept nogil
    cdef double* normal(self, int slot) noexcept nogil
    cdef void build(self, int slot) noexcept nogil
