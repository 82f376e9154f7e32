"""Lemke's method with bounds, on sparse factors, from any complementary basis.

The path solves the mixed problem for ``w = q + M z + t d`` while t falls to 0. Constraint j is
z_j, constraint n is t, and constraint n + 1 + j is the activity ``w_j - q_j``. The covering vector
d is chosen so that the first basis is feasible for some t. It has no structure, so ties in the
ratio test come only at t = 0 and the path does not cycle.
"""

cimport cython
from libc.math cimport INFINITY, fabs

import numpy as np

from .._core import tolerances
from .._core.arrays import csr, row_counts

from .._core.memory cimport Memory, as_array
from .._linalg.basis_lu cimport BasisLU
from .._linalg.rows cimport Rows
from .._linalg.sparse_lu cimport Term
from .._linalg.triangle cimport Packed, entry_at
from .node_solver cimport OPTIMAL, PIVOT_LIMIT, UNBOUNDED, Ending

cdef int UPDATES = 100  # the most that the factors hold
cdef int REPAIRS = 10  # factorisations that may go into making a singular start regular
cdef double PIVOT = tolerances.PIVOT
cdef double TIE = tolerances.PRIMAL / 1000  # as a share of the first t
cdef double INSIDE = 1e-3  # a basic z starts so far within its bounds, as a share of the first t


@cython.final
cdef class MixedLemke:
    """The paths of a scaled problem with no fixed variable. Its methods may raise ``Stopped``."""

    cdef Memory memory
    cdef Rows rows
    cdef BasisLU lu
    cdef int n, entering
    cdef double direction  # in which the entering constraint moves: 1 or -1
    cdef double tie
    cdef Ending end  # OPTIMAL at a solution, and UNBOUNDED on a ray
    cdef double* value
    cdef double* lower
    cdef double* upper
    cdef double* q
    cdef double* scratch  # zero between uses
    cdef char* basic
    cdef Packed column, spare
    cdef readonly long pivots  # of the latest path

    def __init__(self, M, q, lb, ub):
        cdef int n = len(q)
        cdef Memory memory = Memory()
        self.memory, self.n, ends = memory, n, M.indptr[1:]
        self.rows = Rows(csr(np.insert(M.data, ends, 1.0), np.insert(M.indices, ends, n),
                             row_counts(M) + 1, n + 1))
        self.lu = BasisLU(self.rows, UPDATES)
        self.lu.tiny = 1e-40  # keeps denormal numbers out of long chains
        self.q, self.scratch = memory.copy_doubles(q), memory.doubles(n + 1)
        self.lower = memory.copy_doubles(np.concatenate([lb, np.zeros(n + 1)]))
        self.upper = memory.copy_doubles(np.concatenate([ub, np.full(n + 1, np.inf)]))
        self.value, self.basic = memory.doubles(2 * n + 1), <char*>memory.take(2 * n + 1, True)
        self.column.terms = <Term*>memory.take((n + UPDATES + 1) * sizeof(Term), False)
        self.spare.terms = <Term*>memory.take((n + UPDATES + 1) * sizeof(Term), False)

    def follow(self, const double[::1] z, const unsigned char[::1] basic,
               const double[::1] weights, long limit, long rises):
        """Whether the path ends, at a solution or on a ray, within ``limit`` pivots.

        At most ``rises`` of them may raise t; none does where M is monotone.
        The path starts from the ``basic`` variables, with the others on the bounds nearest z.
        ``weights`` are at least 1, and give the covering vector.
        """
        cdef double before
        self.pivots, self.end = 0, PIVOT_LIMIT
        if not self.factor_start(basic) or not self.admit_free_variables(weights):
            return self.end == UNBOUNDED
        self.place_nonbasic(z)
        self.cover(weights)
        while self.end == PIVOT_LIMIT and self.pivots < limit and rises >= 0:
            before = self.value[self.n]
            if not self.pivot():
                return False
            rises -= self.value[self.n] > before + self.tie
        self.refine()
        self.refine()
        return self.end != PIVOT_LIMIT

    @property
    def solved(self):
        return self.end == OPTIMAL

    def point(self):
        """z at the current basis."""
        return as_array(self.value, self.n)

    def multipliers(self):
        """Those of the rows, after a ray: they give t in terms of the nonbasic constraints.

        Where M is monotone in some units, they prove that t cannot fall to 0.
        """
        cdef int t
        cdef double[::1] y = np.zeros(self.n)
        if self.basic[self.n]:
            self.lu.add_to_basic(self.n, 1)
            self.lu.solve_transposed(&self.spare, False)
        for t in range(self.spare.count):
            y[self.spare.terms[t].index] = self.spare.terms[t].value
        return np.asarray(y)

    cdef inline bint is_free(self, int j) noexcept:
        return self.lower[j] == -INFINITY and self.upper[j] == INFINITY

    cdef int factor(self) except -1:
        """Factor the flagged constraints. Rows take the place of dependent variables."""
        cdef bint fits
        with nogil:
            fits = self.lu.factor(self.basic)
        self.lu.kernel.poller.check(0)
        if not fits:
            raise MemoryError
        return 0

    cdef bint factor_start(self, const unsigned char[::1] wanted) except -1:
        """Factor a basis near the wanted one, in which each bounded variable is complementary."""
        cdef int j, turn, n = self.n
        cdef unsigned char[::1] kept = np.array(wanted)
        for turn in range(REPAIRS + 1):
            for j in range(n):
                self.basic[j] = self.is_free(j) or (kept[j] and turn < REPAIRS)
                self.basic[n + 1 + j] = not self.basic[j]
            self.basic[n] = False
            self.factor()
            if not self.drop_unpaired(kept, False) and not self.drop_unpaired(kept, True):
                return True
        return False

    cdef int drop_unpaired(self, unsigned char[::1] kept, bint basic) noexcept:
        """Drop the bounded variables that are, like their rows, basic or not; count them."""
        cdef int j, count = 0
        for j in range(self.n):
            if self.basic[j] == basic == self.basic[self.n + 1 + j] and not self.is_free(j):
                kept[j], count = False, count + 1
        return count

    cdef bint admit_free_variables(self, const double[::1] weights) except -1:
        """Make each equation nonbasic, by a chain of pivots that ends with a free variable.

        An equation that depends on the others stays basic, and one free variable stays put.
        """
        cdef int i, j, row
        for i in range(self.n):
            row = i
            while self.is_free(i) and self.basic[self.n + 1 + row]:
                j = self.best_in_row(self.n + 1 + row, weights)
                if j < 0 and row == i and not self.is_contradiction():
                    break
                if j < 0:
                    return False
                self.load_column(j)
                if not self.exchange(self.n + 1 + row, j):
                    return False
                self.pivots += 1
                if self.is_free(j):
                    break
                row = j
        return True

    cdef bint is_contradiction(self) noexcept:
        """Whether the rows just combined cancel but for q. That counts as a ray."""
        cdef double term, total = 0, size = 0
        cdef int t
        for t in range(self.spare.count):
            term = self.spare.terms[t].value * self.q[self.spare.terms[t].index]
            total, size = total + term, size + fabs(term)
        if fabs(total) <= PIVOT * size:
            return False
        for t in range(self.spare.count if total > 0 else 0):
            self.spare.terms[t].value *= -1
        self.end = UNBOUNDED
        return True

    cdef int best_in_row(self, int k, const double[::1] weights) noexcept:
        """The variable to exchange for a basic constraint, a free one if possible; or -1."""
        cdef Rows rows = self.rows
        cdef int t, i, j, at, best = -1
        cdef double size, most = 0
        self.lu.add_to_basic(k, 1)
        self.lu.solve_transposed(&self.spare, False)
        for t in range(self.spare.count):
            i = self.spare.terms[t].index
            for at in range(rows.start[i], rows.start[i + 1] - 1):
                self.scratch[rows.column[at]] += self.spare.terms[t].value * rows.entry[at]
        for t in range(self.spare.count):
            i = self.spare.terms[t].index
            for j in rows.column[rows.start[i]:rows.start[i + 1] - 1]:
                size, self.scratch[j] = fabs(self.scratch[j]), 0
                if size > PIVOT and not self.basic[j]:
                    size *= 1e6 if self.is_free(j) else weights[j]
                    if size > most:
                        best, most = j, size
        return best

    cdef void place_nonbasic(self, const double[::1] z) noexcept:
        cdef int j, row
        self.value[self.n] = 0
        for j in range(self.n):
            row = self.n + 1 + j
            self.value[j], self.value[row] = z[j], -self.q[j]
            if self.is_free(j):
                self.lower[row], self.upper[row] = -INFINITY, INFINITY
            elif not self.basic[j]:
                self.rest(j, z[j] - self.lower[j] <= self.upper[j] - z[j])
        self.refine()

    cdef void rest(self, int j, bint at_lower) noexcept:
        """Put z_j on a bound, and give w_j the sign that goes with it."""
        cdef int row = self.n + 1 + j
        self.value[j] = self.lower[j] if at_lower else self.upper[j]
        self.lower[row] = -self.q[j] if at_lower else -INFINITY
        self.upper[row] = INFINITY if at_lower else -self.q[j]

    cdef void cover(self, const double[::1] weights) noexcept:
        """Choose d, and a t at which every basic value is strictly within its bounds."""
        cdef Rows rows = self.rows
        cdef int j, k, at, n = self.n
        cdef double margin, shift, t = 0
        cdef double* d = rows.column_entry + rows.column_start[n]
        for k in range(2 * n + 1):
            if self.basic[k]:
                t = max(t, self.lower[k] - self.value[k], self.value[k] - self.upper[k])
        if t == 0:
            self.end = OPTIMAL
            return
        for j in range(n):
            k, d[j] = n + 1 + j, 0
            if self.basic[k] and not self.is_free(j):
                d[j] = 2 * weights[j] * (1 if self.upper[k] == INFINITY else -1)
                self.value[k] += t * d[j]
        for j in range(n):
            if self.basic[j]:
                margin = min(INSIDE * t, (self.upper[j] - self.lower[j]) / 2) / weights[j]
                shift = min(max(self.value[j], self.lower[j] + margin), self.upper[j] - margin)
                shift, self.value[j] = shift - self.value[j], shift
                for at in range(rows.column_start[j], rows.column_start[j + 1]):
                    d[rows.row[at]] -= rows.column_entry[at] * shift / t
        self.value[n], self.tie, self.entering, self.direction = t, TIE * t, n, -1

    cdef void refine(self) noexcept:
        """Correct the basic values by one step of iterative refinement."""
        cdef int k, t
        for k in range(2 * self.n + 1):
            if self.value[k] != 0:
                self.lu.add_column(k, self.value[k])
        self.lu.solve(&self.spare, False)
        for t in range(self.spare.count):
            self.value[self.spare.terms[t].index] -= self.spare.terms[t].value

    cdef void load_column(self, int k) noexcept:
        """The basic constraints fall by this as k rises."""
        self.lu.add_column(k, 1)
        self.lu.solve(&self.column, True)

    cdef inline double room(self, int k, double rate) noexcept:
        """The distance to the bound towards which a constraint moves."""
        return max(self.upper[k] - self.value[k] if rate > 0 else self.value[k] - self.lower[k], 0)

    cdef int blocking(self) noexcept:
        """Harris's ratio test: the constraint that stops the entering one, or -1. t goes first."""
        cdef int t, k, best = -1
        cdef double rate, least = 1, own = self.room(self.entering, self.direction), step = own
        for t in range(self.column.count):
            least = max(least, fabs(self.column.terms[t].value))
        least *= PIVOT
        for t in range(self.column.count):
            k, rate = self.column.terms[t].index, -self.direction * self.column.terms[t].value
            if fabs(rate) > least:
                step = min(step, (self.room(k, rate) + self.tie) / fabs(rate))
        if step == own:
            return self.entering if own < INFINITY else -1
        cdef double largest = least
        for t in range(self.column.count):
            k, rate = self.column.terms[t].index, -self.direction * self.column.terms[t].value
            if fabs(rate) > least and self.room(k, rate) / fabs(rate) <= step:
                if k == self.n:
                    return k
                if fabs(rate) > largest:
                    best, largest = k, fabs(rate)
        return best

    cdef bint pivot(self) except -1:
        """One step of the path. False if the basis has become singular."""
        cdef int t, n = self.n, entering = self.entering
        self.load_column(entering)
        cdef int k = self.blocking()
        if k < 0:
            self.end = UNBOUNDED
            return True
        cdef double rate = self.direction * (1 if k == entering else -entry_at(&self.column, k))
        cdef double step = self.direction * self.room(k, rate) / fabs(rate)
        self.value[entering] += step
        for t in range(self.column.count):
            self.value[self.column.terms[t].index] -= step * self.column.terms[t].value
        self.value[k] = self.upper[k] if rate > 0 else self.lower[k]
        if k < n:
            self.rest(k, rate < 0)
        self.entering, self.direction = k + n + 1 if k < n else k - n - 1, 1 if rate < 0 else -1
        self.pivots += k != entering or k != n
        if self.value[n] <= self.tie:
            self.end = OPTIMAL
        self.lu.kernel.poller.check(self.lu.work + 10 * self.column.count + 200)
        self.lu.work = 0
        if k != entering and not self.exchange(k, entering):
            return False
        if k != entering and not self.lu.updates:
            self.refine()
        return True

    cdef bint exchange(self, int leaving, int entering) except -1:
        """Pivot on the loaded column. False if the basis has become singular."""
        cdef BasisLU lu = self.lu
        cdef double pivot = entry_at(&self.column, leaving)
        cdef int j, count = 0
        self.basic[leaving], self.basic[entering] = False, True
        if pivot != 0 and lu.update_work < lu.factor_work + 40 * self.n:
            lu.add_to_basic(leaving, 1)
            lu.solve_transposed(&self.spare, True)
            if lu.update(leaving, entering, pivot):
                return True
        for j in range(self.n + 1):
            count += self.basic[j]
        self.factor()
        return lu.kernel.rank == count
