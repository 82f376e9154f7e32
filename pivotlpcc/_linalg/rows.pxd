from .kernels cimport Kernels
from .._core.memory cimport Memory

cdef enum:
    MOST_EXTRA_ROWS = 256


cdef class Rows:
    cdef const Kernels* kernels
    cdef Memory memory
    cdef int m, n
    cdef int* start  # by rows
    cdef int* column
    cdef double* entry
    cdef int* column_start  # by columns
    cdef int* row
    cdef double* column_entry
    cdef double* dense  # the columns in full, if that makes products faster; else NULL
    cdef double** dense_rows  # the same for each row, once they are asked for
    cdef double* size  # the largest magnitude in each row
    cdef double* factors  # scratch for products
    cdef double** vectors
    cdef double* product
    cdef int* listed

    cdef double multiply(self, double* values) noexcept nogil
    cdef int store_dense_rows(self) except -1
    cdef double add_sparse_row(self, int i, double factor, double* out,
                               double* sizes) noexcept nogil
    cdef double combine(self, const double* y, double** more, int extra, double* out,
                        double* sizes) noexcept nogil
