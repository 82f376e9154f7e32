cimport cython

from .lu cimport LU
from .scaled_matrix cimport ScaledMatrix


@cython.final
cdef class WorkingSet:
    cdef ScaledMatrix matrix
    cdef LU lu  # of the rows in the set and the variables outside it
    cdef int n, size  # variables; variables and rows
    cdef int* held  # whether each constraint is in the set; n of them are
    cdef int updates  # since the factors were fresh
    cdef double* by_row
    cdef double* by_column
    cdef double work
    cdef list memory

    cdef void factor(self, double smallest) noexcept nogil
    cdef void exchange(self, int leaving, int entering) noexcept nogil
    cdef void edge(self, int leaving, double sign, double* slopes) noexcept nogil
    cdef void complete(self, double* values, double* magnitudes) noexcept nogil
    cdef void multipliers(self, const double* cost, double* y) noexcept nogil
    cdef void refine_multipliers(self, const double* cost, double* y) noexcept nogil

    cdef double* _row(self, int row) noexcept nogil
    cdef double* _column(self, int column, double factor) noexcept nogil
    cdef void _add_working_rows(self, double* y) noexcept nogil
