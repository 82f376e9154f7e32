from ..node_solver cimport Ending
from .basis cimport Basis


cdef Ending primal_simplex(Basis basis, int pivots, int* stalled, int* ray_column) noexcept nogil
