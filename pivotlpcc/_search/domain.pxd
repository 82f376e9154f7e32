from .._core.memory cimport Memory
from .._linalg.rows cimport Rows
from .._relax.node_solver cimport Change


cdef class Domain:
    cdef Memory memory
    cdef Rows rows
    cdef int n, total, pairs
    cdef double* lower  # by constraint
    cdef double* upper
    cdef int* integer
    cdef public double work

    # Member s belongs to pair s // 2. Those on one constraint are linked through next_member.
    cdef int* members
    cdef double* signs
    cdef double* levels
    cdef int* first_member
    cdef int* next_member

    cdef Change* trail
    cdef int changes, trail_size
    cdef int* queue  # a ring of the rows that are yet to be propagated
    cdef int* queued
    cdef int head, waiting

    cdef bint tighten(self, int k, double lower, double upper, double progress) noexcept nogil
    cdef bint take(self, int s) noexcept nogil
    cdef void enqueue(self, int i) noexcept nogil
    cdef bint propagate(self, double work) noexcept nogil
    cdef bint propagate_row(self, int i) noexcept nogil
    cdef bint tighten_terms(self, int i, int side, double slack, int infinite) noexcept nogil
    cdef void undo(self, int changes) noexcept nogil

    cdef inline double highest(self, int s) noexcept nogil:
        cdef int k = self.members[s]
        return (self.upper[k] - self.levels[s] if self.signs[s] > 0
                else self.levels[s] - self.lower[k])

    cdef inline double lowest(self, int s) noexcept nogil:
        cdef int k = self.members[s]
        return (self.lower[k] - self.levels[s] if self.signs[s] > 0
                else self.levels[s] - self.upper[k])
