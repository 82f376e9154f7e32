cimport cython

from .._core.memory cimport Memory
from .rows cimport Rows
from .sparse_lu cimport SparseLU
from .triangle cimport Packed, Scattered, Triangle, add_to


# What an update has retired, so that it can be dropped again.
cdef struct Update:
    int slot
    double inverse


@cython.final
cdef class BasisLU:
    cdef Memory memory
    cdef Rows rows
    cdef SparseLU kernel
    cdef int m, n
    cdef double tiny  # entries of a solution up to this size are dropped
    cdef double work
    cdef double factor_work  # of the last factorisation
    cdef double update_work  # that its updates have added to the solves

    # Pivots are numbered in the order of elimination, and each update adds one. Those are slots.
    cdef int* row_slot  # the slot of each row, before any update
    cdef int* slot_row
    cdef int* slot_of  # by constraint; -1 unless it is basic
    cdef int* constraint  # by slot
    cdef double* inverses  # of U's diagonal; 0 for a slot that is retired
    cdef Triangle L_columns, L_rows, U_rows
    cdef Triangle U_columns  # followed by the spikes of the updates
    cdef Triangle etas  # the rows that eliminated the retired ones
    cdef Update* retired
    cdef int updates, most_updates
    cdef int generation  # counts the factorisations

    cdef Scattered x  # the right-hand side; zero between solves
    cdef Packed spike, eta  # what the last solves have kept for an update

    cdef bint factor(self, char* basic) noexcept nogil
    cdef bint factor_kernel(self, const char* basic) noexcept nogil
    cdef void number_slots(self, char* basic) noexcept nogil
    cdef bint copy_L(self) noexcept nogil
    cdef bint copy_U(self) noexcept nogil
    cdef void place_U_terms(self, bint counting) noexcept nogil
    cdef void add_column(self, int k, double factor) noexcept nogil
    cdef void solve(self, Packed* out, bint keep) noexcept nogil
    cdef void solve_transposed(self, Packed* out, bint keep) noexcept nogil
    cdef bint update(self, int leaving, int entering, double pivot) noexcept nogil
    cdef void drop_updates(self, int updates) noexcept nogil

    cdef inline void add_to_row(self, int i, double value) noexcept nogil:
        """Build the right-hand side of solve."""
        add_to(self.x, self.row_slot[i], value)

    cdef inline void add_to_basic(self, int k, double value) noexcept nogil:
        """Build the right-hand side of solve_transposed."""
        add_to(self.x, self.slot_of[k], value)
