from ..node_solver cimport Ending
from .basis cimport Basis


cdef Ending dual_simplex(Basis basis, double cutoff, int pivots, bint trial,
                         int* stalled) noexcept nogil
