from .._core.memory cimport Memory
from .._linalg.rows cimport Rows
from .._relax.node_solver cimport Certificate


cdef class DualBound:
    cdef Memory memory
    cdef Rows rows
    cdef Rows hessian  # or None
    cdef int n, m
    cdef double offset
    cdef double* cost
    cdef double* doubt  # by how much each cost may be off
    cdef double work  # of all checks so far

    # Of the last sum. Each unit that variable j is from the bound that its sign picks adds at least
    # the size of sure_cost(j) to the value.
    cdef double value
    cdef double margin  # what was taken off it for rounding
    cdef double* reduced
    cdef double* terms
    cdef const double* y
    cdef double* residual  # the reduced costs of the multipliers as given, if they fell short

    cdef double* curvature  # scratch
    cdef double* curvature_terms
    cdef double* clean_x
    cdef double* clean_y

    cdef double prove(self, Certificate* given, double goal) noexcept nogil
    cdef double add_up(self, Certificate* given) noexcept nogil
    cdef double row_terms(self, Certificate* given, double* size) noexcept nogil
    cdef double add_curvature(self, const Certificate* given, double* size) noexcept nogil
    cdef double column_terms(self, const Certificate* given, double* size) noexcept nogil
    cdef double sure_cost(self, int j) noexcept nogil
    cdef double prove_arrays(self, duals, x, lower, upper, double weight, double goal) except? -1
