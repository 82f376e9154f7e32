cdef class Memory:
    cdef void** last  # the newest block; each starts with a pointer to the one before
    cdef list held  # the arrays that have been viewed

    cdef void* take(self, size_t size, bint zeroed) except NULL
    cdef double* doubles(self, size_t count) except NULL
    cdef int* ints(self, size_t count) except NULL
    cdef int* filled(self, size_t count, int value) except NULL
    cdef double* copy_doubles(self, values) except NULL
    cdef int* copy_ints(self, values) except NULL
    cdef void* copy(self, array) except NULL
    cdef const double* view_doubles(self, values) except? NULL
    cdef const int* view_ints(self, values) except? NULL
    cdef const void* view(self, values, kind) except? NULL


cdef object as_array(const double* values, int count)
cdef bint grow(void** block, Py_ssize_t* capacity, size_t width) noexcept nogil

# The data of a contiguous array of `count` items, which the caller must keep alive.
cdef double* doubles_of(array, Py_ssize_t count) except? NULL
cdef int* ints_of(array, Py_ssize_t count) except? NULL
cdef Py_ssize_t* indices_of(array, Py_ssize_t count) except? NULL
