# Level-1 BLAS on vectors of any length; those of kernels.pxd must be padded.

from libc.string cimport memset
from scipy.linalg.cython_blas cimport daxpy, ddot

cdef enum:
    # Below this length a plain loop beats the call. Above the next, a BLAS may start threads.
    BLAS_FROM = 16
    BLAS_UP_TO = 8192


cdef inline void clear(double* x, Py_ssize_t count) noexcept nogil:
    memset(x, 0, count * sizeof(double))


cdef inline void axpy(int count, double factor, double* x, double* y) noexcept nogil:
    cdef int i, one = 1
    if BLAS_FROM <= count <= BLAS_UP_TO:
        daxpy(&count, &factor, x, &one, y, &one)
    else:
        for i in range(count):
            y[i] += factor * x[i]


cdef inline double dot(int count, double* x, double* y) noexcept nogil:
    cdef int i, one = 1
    cdef double total = 0
    if BLAS_FROM <= count <= BLAS_UP_TO:
        return ddot(&count, x, &one, y, &one)
    for i in range(count):
        total += x[i] * y[i]
    return total


cdef inline int nonzeros(const double* x, int count, int* out) noexcept nogil:
    """List the nonzero entries, without a branch that could be mispredicted."""
    cdef int i, found = 0
    for i in range(count):
        out[found] = i
        found += x[i] != 0
    return found
