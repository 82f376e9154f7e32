from ..._linalg.kernels cimport Kernels
from ..._core.memory cimport Memory
from ..node_solver cimport Effort

cdef enum:
    DELAY = 24  # pivots held back before they are applied
    LEVELS = 96  # siblings that a dive can keep waiting


# A basis: d(basic) = T d(nonbasic). Vectors are padded with entries that are never chosen.
cdef struct Level:
    int m
    double z  # the objective; a valid bound while the reduced costs are at least 0
    double** row  # T; a row is shared with the levels below until it changes
    char* own  # whether this level may write the row
    int* basic  # the constraint of each row
    double* beta  # its value
    double* lo  # the ends of the segment on which its cost is linear
    double* up
    double* weight  # 1 + |row|^2: exact after a flush, an estimate in between
    int* nonbasic  # the constraint of each column
    double* value
    double* up_cost  # the reduced cost of a unit move up; infinite where a bound bars it
    double* down_cost  # the same, down
    double* dual  # the reduced cost less the column's own cost, whatever bars its moves


cdef class Tableau(Effort):
    cdef const Kernels* kernels
    cdef Memory memory
    cdef int n  # columns
    cdef int width  # n, padded
    cdef int stride  # the most that width can be
    cdef int capacity  # the most that m can be, padded
    cdef Level* at  # the basis being worked on: levels[depth], or trial
    cdef Level levels[LEVELS]
    cdef Level trial
    cdef int depth

    # The true tableau is outer(row_mask, column_mask) * T + the sum of outer(U[t], V[t]), t < k.
    cdef int k
    cdef double* U[DELAY]
    cdef double* V[DELAY]
    cdef int pivot_row[DELAY]
    cdef int pivot_column[DELAY]
    cdef double* zeros
    cdef double* row_mask
    cdef double* column_mask

    cdef char* level_space
    cdef size_t level_size
    cdef double* unused  # row storage that was never handed out ...
    cdef size_t unused_count
    cdef double** freed  # ... and a stack of rows given back, which are likely still in cache
    cdef size_t freed_count

    cdef void lay_out(self, Level* level, char* space) noexcept nogil
    cdef void reset(self, int n) noexcept nogil
    cdef void copy_state(self, Level* target, const Level* source) noexcept nogil
    cdef bint can_push(self) noexcept nogil
    cdef void push(self) noexcept nogil
    cdef void pop(self) noexcept nogil
    cdef void begin_trial(self) noexcept nogil
    cdef void end_trial(self) noexcept nogil
    cdef void forget(self) noexcept nogil
    cdef double* new_row(self) noexcept nogil
    cdef void release(self, int r) noexcept nogil
    cdef int append(self, double* row, bint own, int constraint, double value,
                    double weight) noexcept nogil
    cdef void remove(self, int r) noexcept nogil
    cdef double write_row(self, int r, double* out) noexcept nogil
    cdef void combine_rows(self, const double* weights, double* factors, double** vectors,
                           double* out) noexcept nogil
    cdef double load_row(self, int r) noexcept nogil
    cdef double* load_column(self, int c) noexcept nogil
    cdef void exchange(self, int r, int c, double target, double norm, bint keep) noexcept nogil
    cdef void move(self, int c, double target) noexcept nogil
    cdef void flush(self) noexcept nogil
    cdef void flush_row(self, int r) noexcept nogil
    cdef void flush_block(self, const int* rows) noexcept nogil
    cdef void keep_columns(self, const int* columns, int count) noexcept nogil
