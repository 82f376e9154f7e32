from ..._core.memory cimport Memory
from ..._linalg.rows cimport Rows


cdef class SparseVector:
    # value[k] for k in index[:count], and 0 elsewhere.
    cdef double* value
    cdef int* index
    cdef int* listed
    cdef int count
    cdef Memory memory

    cdef void add(self, int k, double amount) noexcept
    cdef void clear(self) noexcept


cdef class CutPool:
    cdef int n
    cdef double* lower     # bounds on the variables, valid wherever the cuts are
    cdef double* upper
    cdef double* point     # the value of each constraint at the point to separate
    cdef SparseVector cut  # the left side of the cut that a separator is writing
    cdef double tiny, least_efficacy, most_parallel
    cdef list cuts
    cdef Memory memory

    cdef void expand_rows(self, Rows rows) noexcept
    cdef bint add(self, double side) except -1
    cdef double relax_tiny_terms(self, double side, double largest) noexcept
    cdef bint is_parallel(self, cut, list chosen) except -1
