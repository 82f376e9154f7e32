"""Rows strengthened by a pair: the facets of the hull of one row under the pair's two sides.

Let z be 1 if the partner v of a member u is at most 0, and else 0. Solve a row for u, as a constant
plus terms g, each between lo and hi. Then u is at most z times the constant, plus for each term the
lesser of ``hi z`` and ``g - lo (1 - z)``. That is concave in z, and z lies between ``u / U`` and
``1 - v / V``. Its maximum there is a cut that has no z.

For a battery this says that a charge must fit in before anything is discharged. For a ReLU it gives
the inequalities of Tjandraatmadja et al. (2020).
"""

from libc.math cimport INFINITY, fabs
from libc.stdlib cimport qsort

from ..._core.memory cimport Memory, doubles_of
from ..._core.poller cimport Poller
from ..domain cimport Domain
from .pool cimport CutPool

cdef double VIOLATED = 1e-6  # both members of a pair must be above this
cdef double ROUNDING = 1e-14  # the right side is relaxed by this share of its terms
cdef double HUGE = 1e7  # the largest sum of the terms' bounds, beside the member's value
cdef int ROWS = 4  # for each member, beside its partner's


cdef struct Term:
    int constraint
    double factor, lo, hi  # g is factor times the constraint
    double turn  # the z from which the second of its two bounds is the lesser


cdef int by_turn(const void* left, const void* right) noexcept nogil:
    cdef const Term* a = <const Term*>left
    cdef const Term* b = <const Term*>right
    return (a.turn > b.turn) - (a.turn < b.turn) or a.constraint - b.constraint


cdef class Strengthener:
    cdef Domain domain
    cdef CutPool pool
    cdef Memory memory
    cdef double* tops
    cdef Term* terms  # those with both bounds finite
    cdef int count
    # The cut so far is pool.cut <= side + slope * z.
    cdef double side, slope, size

    def __init__(self, Domain domain, CutPool pool):
        self.domain, self.pool, self.memory = domain, pool, Memory()
        self.terms = <Term*>self.memory.take((domain.n + 1) * sizeof(Term), False)

    cdef inline double value(self, int s) noexcept:
        return self.domain.signs[s] * (self.pool.point[self.domain.members[s]]
                                       - self.domain.levels[s])

    cdef void add_member(self, int s, double factor) noexcept:
        """Add a multiple of a member to the left side."""
        self.pool.cut.add(self.domain.members[s], factor * self.domain.signs[s])
        self.side += factor * self.domain.signs[s] * self.domain.levels[s]
        self.size += fabs(factor * self.domain.levels[s])

    cdef void use_value(self, const Term* term, double share) noexcept:
        """Bound a share of a term by ``g - lo (1 - z)``."""
        self.pool.cut.add(term.constraint, -share * term.factor)
        self.side -= share * term.lo
        self.slope += share * term.lo

    cdef bint read_term(self, int s, int k, double factor) noexcept:
        """False if the term has neither bound."""
        cdef double lower = self.domain.lower[k], upper = self.domain.upper[k]
        cdef bint is_partner = k == self.domain.members[s ^ 1]
        if is_partner and self.domain.signs[s ^ 1] > 0:
            upper = min(upper, self.domain.levels[s ^ 1])
        elif is_partner:
            lower = max(lower, self.domain.levels[s ^ 1])
        cdef Term term = Term(k, factor, factor * (lower if factor > 0 else upper),
                              factor * (upper if factor > 0 else lower), 0)
        if is_partner or term.lo == -INFINITY or term.lo == term.hi:
            self.slope, self.size = self.slope + term.hi, self.size + fabs(term.hi)
            return term.hi < INFINITY
        self.size += fabs(term.lo)
        if term.hi == INFINITY:
            self.use_value(&term, 1)
        else:
            term.turn = (factor * self.pool.point[k] - term.lo) / (term.hi - term.lo)
            self.slope, self.size = self.slope + term.hi, self.size + fabs(term.hi)
            self.terms[self.count] = term
            self.count += 1
        return True

    cdef bint read(self, int s, int i, double coefficient) noexcept:
        """Solve row i, less its own value, for member s, which has this coefficient in it."""
        cdef double factor = -self.domain.signs[s] / coefficient
        cdef int at, j, k = self.domain.members[s]
        self.count, self.side, self.size = 0, 0, 0
        self.slope = -self.domain.signs[s] * self.domain.levels[s]
        self.add_member(s, 1)
        for at in range(self.domain.rows.start[i], self.domain.rows.start[i + 1]):
            j = self.domain.rows.column[at]
            if j != k and not self.read_term(s, j, factor * self.domain.rows.entry[at]):
                return False
        return self.domain.n + i == k or self.read_term(s, self.domain.n + i, -factor)

    cdef void eliminate_z(self, int s) noexcept:
        """Go up in z until the bound on the member stops rising, or z reaches its upper end."""
        cdef double share, least = self.value(s) / self.tops[s]
        cdef double most = max(least, 1 - self.value(s ^ 1) / self.tops[s ^ 1])
        cdef Term* term
        cdef int i
        qsort(self.terms, self.count, sizeof(Term), by_turn)
        for i in range(self.count):
            term = &self.terms[i]
            if term.turn >= most or (term.turn > least and self.slope <= 0):
                break
            share = 1 if term.turn <= least else min(1.0, self.slope / (term.hi - term.lo))
            self.slope -= share * term.hi
            self.use_value(term, share)
            if share < 1:
                self.slope = 0
        if fabs(self.slope) <= ROUNDING * self.size:
            self.side += max(self.slope, 0.0)
        elif self.slope > 0:
            self.side += self.slope
            self.add_member(s ^ 1, self.slope / self.tops[s ^ 1])
        else:
            self.add_member(s, -self.slope / self.tops[s])

    cdef int separate(self, int s, int i, double coefficient) except -1:
        self.domain.work += 100 + 50 * (self.domain.rows.start[i + 1] - self.domain.rows.start[i])
        if self.read(s, i, coefficient) and self.size < HUGE * self.value(s):
            self.eliminate_z(s)
            self.pool.expand_rows(self.domain.rows)
            self.pool.add(self.side + ROUNDING * self.size)
        self.pool.cut.clear()
        return 0


def find_strengthened_rows(Domain domain, tops, CutPool pool):
    """Separate the rows in which a member of a violated pair stands.

    ``tops`` bounds each member, given that its partner is at most 0.
    """
    cdef Strengthener strengthener = Strengthener(domain, pool)
    cdef Poller poller = Poller()
    cdef int s, i, k, at, first
    strengthener.tops = doubles_of(tops, 2 * domain.pairs)
    for s in range(2 * domain.pairs):
        k = domain.members[s]
        if k == domain.members[s ^ 1] or not min(
                strengthener.value(s), strengthener.value(s ^ 1), strengthener.tops[s],
                strengthener.tops[s ^ 1]) > VIOLATED:
            continue
        poller.check(1e4)
        if k >= domain.n:
            strengthener.separate(s, k - domain.n, -1)
            continue
        first = domain.rows.column_start[k]
        for at in range(first, domain.rows.column_start[k + 1]):
            i = domain.rows.row[at]
            if at < first + ROWS or domain.n + i == domain.members[s ^ 1]:
                strengthener.separate(s, i, domain.rows.column_entry[at])


def find_hull_rows(Domain domain, tops, CutPool pool):
    """Offer ``u / U + v / V <= 1`` for each pair."""
    cdef Strengthener row = Strengthener(domain, pool)
    cdef const double* top = doubles_of(tops, 2 * domain.pairs)
    cdef int s
    for s in range(0, 2 * domain.pairs, 2):
        if not VIOLATED < min(top[s], top[s + 1]) < HUGE:
            continue
        if pool.least_efficacy > 0 and row.value(s) / top[s] + row.value(s + 1) / top[s + 1] <= 1:
            continue
        row.side = row.size = 1
        row.add_member(s, 1 / top[s])
        row.add_member(s + 1, 1 / top[s + 1])
        pool.expand_rows(domain.rows)
        pool.add(row.side + ROUNDING * row.size)
    domain.work += 10 * domain.pairs
