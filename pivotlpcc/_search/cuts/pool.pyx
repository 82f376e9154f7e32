"""The cut pool of one separation round: it cleans cuts, and selects by efficacy and parallelism.

The efficacy of ``a@x <= b`` at a point x is the distance ``(a@x - b) / |a|``. The parallelism of
two cuts is the cosine of their normals.
"""

from libc.math cimport INFINITY, copysign, fabs, frexp, isinf, ldexp, sqrt

from ..._presolve.postsolve cimport Term

from operator import attrgetter

import numpy as np

from ..._core.arrays import csr

TERM = np.dtype([("index", np.intc), ("value", np.float64)], align=True)

cdef double HUGE = 1e8  # the largest right side, relative to the largest coefficient
cdef double CANCELLED = 1e-13  # a sum below this share of its last term is zero
cdef double SAFETY = 1e-10  # a given row is relaxed by this share of its terms, against rounding


cdef class SparseVector:
    def __init__(self, int size):
        self.memory = Memory()
        self.value = self.memory.doubles(size)
        self.index, self.listed = self.memory.ints(size), self.memory.ints(size)

    cdef void add(self, int k, double amount) noexcept:
        if not self.listed[k]:
            self.listed[k], self.index[self.count] = True, k
            self.count += 1
        self.value[k] += amount
        if fabs(self.value[k]) <= CANCELLED * fabs(amount):
            self.value[k] = 0.0

    cdef void clear(self) noexcept:
        cdef int k
        for k in self.index[:self.count]:
            self.value[k], self.listed[k] = 0.0, False
        self.count = 0


cdef class Cut:
    """``terms >= side``, scaled by a power of two so that its largest coefficient is near 1."""

    cdef Term* terms
    cdef int count
    cdef double side, norm
    cdef readonly double efficacy

    def __init__(self, SparseVector left, double side, double largest, Memory memory):
        """From ``left <= side``."""
        cdef int k, exponent
        frexp(largest, &exponent)
        cdef double factor = ldexp(-1.0, 1 - exponent)
        self.terms, self.side = <Term*> memory.take(left.count * sizeof(Term), False), factor * side
        for k in left.index[:left.count]:
            if left.value[k] != 0:
                self.terms[self.count] = Term(k, factor * left.value[k])
                self.norm += self.terms[self.count].value * self.terms[self.count].value
                self.count += 1
        self.norm = sqrt(self.norm)


cdef class CutPool:
    """``limits`` are the least ``|a_j| / max|a|``, the least efficacy and the most parallelism."""

    def __init__(self, lower, upper, point, limits):
        self.memory = memory = Memory()
        self.n, self.cut, self.cuts = len(lower), SparseVector(len(point)), []
        self.lower, self.upper = memory.copy_doubles(lower), memory.copy_doubles(upper)
        self.point = memory.copy_doubles(point)
        self.tiny, self.least_efficacy, self.most_parallel = limits

    def add_rows(self, rows, const double[::1] lower):
        """Add the sparse ``rows @ x >= lower``."""
        cdef Memory memory = Memory()
        cdef const int* start = memory.view_ints(rows.indptr)
        cdef const int* column = memory.view_ints(rows.indices)
        cdef const double* entry = memory.view_doubles(rows.data)
        cdef double magnitude
        cdef int i, at
        for i in range(len(lower)):
            magnitude = fabs(lower[i])
            for at in range(start[i], start[i + 1]):
                self.cut.add(column[at], -entry[at])
                magnitude += fabs(entry[at] * self.point[column[at]])
            self.add(SAFETY * magnitude - lower[i])

    cdef void expand_rows(self, Rows rows) noexcept:
        """Replace each row in ``cut`` by its variables."""
        cdef int at, k
        for k in self.cut.index[:self.cut.count]:
            if k >= self.n:
                for at in range(rows.start[k - self.n], rows.start[k - self.n + 1]):
                    self.cut.add(rows.column[at], self.cut.value[k] * rows.entry[at])
                self.cut.value[k] = 0

    cdef bint add(self, double side) except -1:
        """Whether ``cut <= side`` is kept. Either way ``cut`` is cleared."""
        cdef SparseVector cut = self.cut
        cdef double a, largest = 0.0, violation, squares = 0.0
        cdef int k
        cdef Cut kept = None
        for k in cut.index[:cut.count]:
            largest = max(largest, fabs(cut.value[k]))
        side = self.relax_tiny_terms(side, largest)
        violation = -side
        for k in cut.index[:cut.count]:
            a = cut.value[k]
            violation += a * self.point[k]
            # The norm leaves out variables that a bound keeps from reducing the violation, so
            # that lifting them costs no efficacy.
            if a != 0 and fabs(self.point[k] - (self.lower[k] if a > 0 else self.upper[k])) > 1e-9:
                squares += a * a
        cdef double norm = sqrt(squares)
        if fabs(side) < HUGE * largest and violation > self.least_efficacy * max(norm, largest):
            kept = Cut(cut, side, largest, self.memory)
            kept.efficacy = violation / max(norm, self.tiny * largest)
            self.cuts.append(kept)
        cut.clear()
        return kept is not None

    cdef double relax_tiny_terms(self, double side, double largest) noexcept:
        """Replace tiny and fixed terms by their least values. Returns the new right side.

        A tiny term that has no least value is made just large enough instead, from its other bound.
        """
        cdef int k
        cdef double a, grown, near, far
        for k in self.cut.index[:self.cut.count]:
            a = self.cut.value[k]
            if a == 0 or (fabs(a) >= self.tiny * largest and self.lower[k] < self.upper[k]):
                continue
            near, far = (self.lower[k], self.upper[k]) if a > 0 else (self.upper[k], self.lower[k])
            grown = copysign(self.tiny * largest, a) if isinf(near) else 0
            side += (grown - a) * (far if grown else near)
            self.cut.value[k] = grown
        return side if side == side else INFINITY

    def select(self, int most):
        """Greedily by efficacy, without near-parallel cuts; as ``rows @ x >= lower``."""
        cdef list chosen = []
        cdef Cut cut
        for cut in sorted(self.cuts, key=attrgetter("efficacy"), reverse=True):
            if len(chosen) < most and (self.most_parallel > 1 or not self.is_parallel(cut, chosen)):
                chosen.append(cut)
        terms = b"".join([(<char*> cut.terms)[:cut.count * sizeof(Term)] for cut in chosen])
        terms = np.frombuffer(terms, TERM)
        counts = np.array([cut.count for cut in chosen], np.intp)
        rows = csr(terms["value"].copy(), terms["index"].copy(), counts, self.n)
        rows.sort_indices()
        return rows, np.array([cut.side for cut in chosen], np.float64)

    cdef bint is_parallel(self, cut, list chosen) except -1:
        cdef Cut other, this = cut
        cdef Term term
        cdef double product
        cdef bint parallel = False
        for term in this.terms[:this.count]:
            self.cut.add(term.index, term.value)
        for other in chosen:
            product = 0.0
            for term in other.terms[:other.count]:
                product += term.value * self.cut.value[term.index]
            if product > self.most_parallel * this.norm * other.norm:
                parallel = True
                break
        self.cut.clear()
        return parallel
