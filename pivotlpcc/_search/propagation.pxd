cimport cython

from .._core.memory cimport Memory
from .._relax.node_solver cimport NodeSolver
from .branching cimport Brancher
from .domain cimport Domain


@cython.final
cdef class Propagator:
    cdef NodeSolver solver
    cdef Domain domain
    cdef Memory memory
    cdef int* marks  # for each change of the solver's bounds, the domain's before it was followed
    cdef int followed  # how many of those the domain has taken
    cdef int idle  # calls in a row that have deduced nothing

    cdef inline bint follow(self, int k) noexcept nogil
    cdef bint load(self) noexcept nogil
    cdef bint propagate(self, int first_change) noexcept nogil
    cdef bint impose(self, int first) noexcept nogil


cdef void fix_by_reduced_cost(NodeSolver solver, Brancher brancher, double cutoff) noexcept nogil
