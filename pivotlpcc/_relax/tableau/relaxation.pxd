from ..node_solver cimport Ending, NodeSolver
from .simplex cimport Program
from .tableau cimport Tableau

# place[k] is the row of a basic constraint, FIRST_COLUMN - c for a nonbasic one, or one of these.
cdef enum:
    OUTSIDE = -1  # basic, and checked only when the point is known
    DROPPED = -2  # nonbasic and fixed, so without a column
    FIRST_COLUMN = -3


cdef class TableauLP(NodeSolver):
    cdef Tableau tableau
    cdef Program lp
    cdef int* place  # as of the last locate
    cdef bint dual_feasible  # whether the reduced costs are at least 0, and true to the costs

    cdef double* factors  # scratch
    cdef double** vectors
    cdef double* wide
    cdef double* weights
    cdef char* outside

    cdef void locate(self) noexcept nogil
    cdef void add_row(self, int k, const int* columns, const double* entries,
                      int count) noexcept nogil
    cdef void append_row(self, int k) noexcept nogil
    cdef void price(self) noexcept nogil
    cdef double cost_of_point(self) noexcept nogil
    cdef int evaluate(self) noexcept nogil
    cdef Ending solve_all_rows(self, double cutoff, double deadline) noexcept nogil
    cdef Ending simplex(self, double cutoff, double deadline) noexcept nogil
    cdef void shift_costs(self, double perturbation) noexcept nogil
    cdef Ending follow_ray(self, int c) noexcept nogil
