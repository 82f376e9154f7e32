from ..._core.memory cimport Memory
from ..._linalg.rows cimport Rows


cdef class Slacks:
    cdef Memory memory
    cdef Rows rows
    cdef int count
    cdef int* row  # of each slack
    cdef int* column
    cdef double* entry
    cdef double* products  # by variable: what (A'y)_j is to be

    cdef void mark(self, char* needs_dual, bint recovering) noexcept nogil
    cdef void recover(self, double* y, const double* lower, const double* upper) noexcept nogil
