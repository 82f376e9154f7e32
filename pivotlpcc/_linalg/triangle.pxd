# Sparse triangular matrices, and hypersparse solves with them.
#
# A right-hand side has one bit for each entry that may be nonzero. A solve visits the set bits in
# order, so it costs its arithmetic plus one look at each word, and needs no search of a graph.

from libc.math cimport fabs
from libc.stdint cimport uint64_t
from libc.string cimport memset

from .._core.memory cimport grow
from .sparse_lu cimport Term


cdef extern from "bits.h" nogil:
    int lowest_bit(uint64_t word)
    int highest_bit(uint64_t word)


# The nonzeros of a vector, in any order.
cdef struct Packed:
    Term* terms
    int count


# A vector that is zero wherever its bit is not set.
cdef struct Scattered:
    double* values
    uint64_t* bits


# The rows or the columns of a triangular matrix, without its diagonal. The owner frees the terms.
cdef struct Triangle:
    int* start
    Term* terms
    Py_ssize_t capacity
    uint64_t* used  # a bit for each line that may have terms; in a basis most have none


cdef inline bint reserve(Triangle* matrix, Py_ssize_t count) noexcept nogil:
    """Make room for so many terms in all; False if there is no memory."""
    while matrix.capacity < count:
        if count >= 2**30 or not grow(<void**>&matrix.terms, &matrix.capacity, sizeof(Term)):
            return False
    return True


cdef inline bint transpose(const Triangle* source, Triangle* target, int size) noexcept nogil:
    cdef int i, at, j
    cdef int* start = target.start
    if not reserve(target, source.start[size]):
        return False
    memset(start, 0, (size + 2) * sizeof(int))
    for at in range(source.start[size]):
        start[source.terms[at].index + 2] += 1
    for i in range(size):
        start[i + 2] += start[i + 1]
    for i in range(size):
        for at in range(source.start[i], source.start[i + 1]):
            j = source.terms[at].index + 1
            target.terms[start[j]] = Term(source.terms[at].value, i)
            start[j] += 1
    return True


cdef inline void mark_used(Triangle* matrix, int size) noexcept nogil:
    """Lines from size on are left as they are."""
    cdef int i, word
    cdef uint64_t bits
    for word in range((size + 63) >> 6):
        bits = 0
        for i in range(min(64, size - 64 * word)):
            bits |= <uint64_t>(matrix.start[64 * word + i + 1] == matrix.start[64 * word + i]) << i
        matrix.used[word] = ~bits


cdef inline void add_to(Scattered x, int i, double value) noexcept nogil:
    x.values[i] += value
    x.bits[i >> 6] |= (<uint64_t>1) << (i & 63)


cdef inline int subtract_line(const Triangle* matrix, int i, double factor,
                              Scattered x) noexcept nogil:
    """Returns the line's length."""
    cdef const Term* term = matrix.terms + matrix.start[i]
    cdef int at, length = matrix.start[i + 1] - matrix.start[i]
    for at in range(length):
        add_to(x, term[at].index, -factor * term[at].value)
    return length


cdef inline double dot_line(const Triangle* matrix, int i, const double* x) noexcept nogil:
    cdef double total = 0
    cdef int at
    for at in range(matrix.start[i], matrix.start[i + 1]):
        total += matrix.terms[at].value * x[matrix.terms[at].index]
    return total


cdef inline double sweep_up(const Triangle* matrix, const double* inverses, int size, double tiny,
                            Scattered x) noexcept nogil:
    """Solve in place, where each line reaches only higher ones. Returns the work done.

    inverses are those of the diagonal, or NULL for ones. Results up to tiny count as zero.
    """
    cdef int word, i, work = 0
    cdef uint64_t bits
    cdef double value
    for word in range((size + 63) >> 6):
        if not x.bits[word]:
            continue
        bits = x.bits[word] & matrix.used[word]
        while bits:
            i = 64 * word + lowest_bit(bits)
            if i >= size:
                break
            value = x.values[i] if inverses == NULL else x.values[i] * inverses[i]
            if fabs(value) > tiny:
                work += 6 + subtract_line(matrix, i, value, x)
            bits = x.bits[word] & matrix.used[word] & (~<uint64_t>1 << (i & 63))
        bits = 0 if inverses == NULL else x.bits[word]
        while bits and 64 * word + lowest_bit(bits) < size:
            i = 64 * word + lowest_bit(bits)
            value = x.values[i] * inverses[i]
            x.values[i] = value if fabs(value) > tiny else 0
            bits, work = bits & (bits - 1), work + 1
    return size / 100.0 + 1.5 * work


cdef inline double sweep_down(const Triangle* matrix, const double* inverses, int size, double tiny,
                              Scattered x, const int* names, Packed* out) noexcept nogil:
    """The same for lines that reach lower ones. It clears x, and packs the result under names."""
    cdef int word, i, count = 0, work = 0
    cdef Term* found = out.terms
    cdef uint64_t bits
    cdef double value
    for word in range(((size + 63) >> 6) - 1, -1, -1):
        if not x.bits[word]:
            continue
        bits = x.bits[word] & matrix.used[word]
        while bits:
            i = 64 * word + highest_bit(bits)
            value = x.values[i] if inverses == NULL else x.values[i] * inverses[i]
            if fabs(value) > tiny:
                work += 6 + subtract_line(matrix, i, value, x)
            bits = x.bits[word] & matrix.used[word] & (((<uint64_t>1) << (i & 63)) - 1)
        bits, x.bits[word] = x.bits[word], 0
        while bits:
            i = 64 * word + lowest_bit(bits)
            value, x.values[i] = x.values[i] if inverses == NULL else x.values[i] * inverses[i], 0
            found[count] = Term(value, names[i])
            bits, count = bits & (bits - 1), count + (fabs(value) > tiny)
    out.count = count
    return size / 100.0 + 2 * count + 1.5 * work


cdef inline int pack(Scattered x, int size, Term* out) noexcept nogil:
    """Write the nonzeros, and return their number."""
    cdef int word, i, count = 0
    cdef uint64_t bits
    for word in range((size + 63) >> 6):
        bits = x.bits[word]
        while bits:
            i = 64 * word + lowest_bit(bits)
            out[count] = Term(x.values[i], i)
            count += x.values[i] != 0
            bits &= bits - 1
    return count


cdef inline double entry_at(const Packed* vector, int index) noexcept nogil:
    cdef int t
    for t in range(vector.count):
        if vector.terms[t].index == index:
            return vector.terms[t].value
    return 0
