"""The allocator: cache-aligned blocks that live as long as their ``Memory``; and array access."""

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBuffer_Release, PyObject_GetBuffer
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memcpy

import numpy as np

cdef enum:
    LINE = 64

cdef object FLOAT = np.dtype(float), INT = np.dtype(np.intc)


@cython.final
cdef class Memory:
    def __dealloc__(self):
        cdef void** block
        while self.last != NULL:
            block, self.last = self.last, <void**>self.last[0]
            free(block)

    cdef void* take(self, size_t size, bint zeroed) except NULL:
        cdef void** block = <void**>(calloc(size + LINE, 1) if zeroed else malloc(size + LINE))
        if block == NULL:
            raise MemoryError(f"cannot allocate {size} bytes")
        block[0], self.last = <void*>self.last, block
        return <void*>((<size_t>block + LINE) & ~(<size_t>LINE - 1))

    cdef double* doubles(self, size_t count) except NULL:
        """Zeros, padded to the kernels' length."""
        return <double*>self.take((count + 8) * sizeof(double), True)

    cdef int* ints(self, size_t count) except NULL:
        return <int*>self.take((count + 8) * sizeof(int), True)

    cdef int* filled(self, size_t count, int value) except NULL:
        cdef int* block = self.ints(count)
        cdef size_t at
        for at in range(count):
            block[at] = value
        return block

    cdef double* copy_doubles(self, values) except NULL:
        return <double*>self.copy(np.ascontiguousarray(values, FLOAT))

    cdef int* copy_ints(self, values) except NULL:
        return <int*>self.copy(np.ascontiguousarray(values, INT))

    cdef void* copy(self, array) except NULL:
        """Padded as ``doubles`` are."""
        cdef Py_buffer view
        PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
        try:
            return memcpy(self.take(view.len + LINE, True), view.buf, view.len)
        finally:
            PyBuffer_Release(&view)

    cdef const double* view_doubles(self, values) except? NULL:
        return <const double*>self.view(values, FLOAT)

    cdef const int* view_ints(self, values) except? NULL:
        return <const int*>self.view(values, INT)

    cdef const void* view(self, values, kind) except? NULL:
        """An array's data, copied only if it must be. A typed memoryview takes far longer."""
        cdef Py_buffer view
        array = np.ascontiguousarray(values, kind)
        self.held = self.held or []
        self.held.append(array)
        PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
        cdef const void* data = view.buf
        PyBuffer_Release(&view)
        return data


cdef object as_array(const double* values, int count):
    array = np.empty(count)
    memcpy(doubles_of(array, count), values, count * sizeof(double))
    return array


cdef bint grow(void** block, Py_ssize_t* capacity, size_t width) noexcept nogil:
    """Double an array that its owner will ``free``. False if there is no memory for that."""
    cdef void* larger = realloc(block[0], (2 * capacity[0] + 256) * width)
    if larger != NULL:
        block[0], capacity[0] = larger, 2 * capacity[0] + 256
    return larger != NULL


cdef void* data_of(array, Py_ssize_t count, Py_ssize_t width, bytes codes) except? NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT)
    cdef void* data = view.buf
    cdef bint fits = view.itemsize == width and view.len == count * width
    fits = fits and view.format[0] in codes
    PyBuffer_Release(&view)
    if not fits:
        raise ValueError(f"expected an array of {count} items of type {codes}")
    return data


cdef double* doubles_of(array, Py_ssize_t count) except? NULL:
    return <double*>data_of(array, count, sizeof(double), b"d")


cdef int* ints_of(array, Py_ssize_t count) except? NULL:
    return <int*>data_of(array, count, sizeof(int), b"il")


cdef Py_ssize_t* indices_of(array, Py_ssize_t count) except? NULL:
    return <Py_ssize_t*>data_of(array, count, sizeof(Py_ssize_t), b"ilqn")
