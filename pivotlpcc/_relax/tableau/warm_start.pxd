from ..node_solver cimport Header
from .relaxation cimport TableauLP


# The root's tableau, from which a node's basis is a few pivots away.
cdef struct Base:
    int m, n
    double* rows
    double* weight
    double* point
    int* basic
    int* nonbasic


cdef Base copy_tableau(TableauLP lp) except *
cdef void load_basis(TableauLP lp, const Base* base, char* status, int* columns, const char* warm,
                     Header header, const char* active) noexcept nogil
cdef void save_basis(TableauLP lp, char* status) noexcept nogil
