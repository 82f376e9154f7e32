from .._relax.node_solver cimport Ending, NodeSolver, Trial
from .bounds cimport DualBound


cdef class Prover:
    cdef readonly NodeSolver solver
    cdef DualBound check
    cdef double bound  # the z that was proved last; -inf if none was

    cdef Ending prove(self, Ending ending, double claim, double cutoff) noexcept nogil
    cdef bint agrees(self, double claim) noexcept nogil
    cpdef bint falls_short(self) noexcept nogil
    cdef Trial trial(self, int k, double lower, double upper, double cutoff,
                     int pivots) noexcept nogil
    cdef double slack(self, double z) noexcept nogil
