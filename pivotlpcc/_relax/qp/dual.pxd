from ..node_solver cimport Ending
from .tableau cimport QPTableau


cdef class DualQP:
    cdef readonly QPTableau tableau
    cdef Py_ssize_t n, size
    cdef double[:, ::1] kkt  # the first tableau
    cdef const double[::1] c
    cdef double noise  # a dual this small is zero
    cdef double least_pivot  # a smaller entry of the tableau is zero
    cdef double[:, ::1] scratch
    cdef double* row  # of the constraint being enforced
    cdef double* other_row
    cdef double* inputs
    cdef double* outputs
    cdef Py_ssize_t enforced
    cdef bint is_enforcing  # whether the last solve stopped on the way
    cdef double direction  # in which it must move
    cdef double bound  # on the objective, after a solve
    cdef bint takes_long_steps  # even on an entry that looks like a rounding error
    cdef unsigned long long random

    cdef bint start(self, const double* values, const double* duals, double* matrix) noexcept nogil
    cdef Ending solve(self, double cutoff, Py_ssize_t most_pivots) noexcept nogil
    cdef Ending solve_accurately(self, double cutoff) noexcept nogil
    cdef bint is_accurate(self) noexcept nogil
    cdef void set_row(self, Py_ssize_t k, const double* normal) noexcept nogil
    cdef void enter_row(self, Py_ssize_t k) noexcept nogil
    cdef bint _hold(self, Py_ssize_t k, const double* duals) noexcept nogil
    cdef Py_ssize_t _violated(self, bint at_random) noexcept nogil
    cdef Ending _enforce(self, Py_ssize_t k, double cutoff, long long last_pivot) noexcept nogil
    cdef bint _is_noise(self, Py_ssize_t j) noexcept nogil
    cdef Py_ssize_t _blocker(self, double sign, double* step) noexcept nogil
    cdef double _recompute(self) noexcept nogil
    cdef void _refine(self) noexcept nogil
