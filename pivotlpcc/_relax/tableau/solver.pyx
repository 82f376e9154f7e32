"""The node solver for an LP whose tableau is small enough to keep dense."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

import numpy as np

from ..._core.memory cimport as_array
from ..._linalg.kernels cimport padded
from ..node_solver cimport FAILED, INFEASIBLE, Certificate, Ending, Header, Trial
from .relaxation cimport FIRST_COLUMN, OUTSIDE, TableauLP
from .simplex cimport dual_simplex, ratio_penalty
from .tableau cimport DELAY, LEVELS, Level
from .warm_start cimport Base, copy_tableau, load_basis, save_basis

from .kinks import Kinks

cdef double STRICTER = 1e-3  # each rebuild of a node tightens the tolerances by this factor


@cython.final
cdef class TableauSolver(TableauLP):
    cdef object kinks
    cdef Base base
    cdef char* status  # scratch for a load
    cdef int* columns
    cdef bint was_dual_feasible[LEVELS]
    cdef int merged  # variables with a kink
    cdef int* first  # the two columns of each
    cdef int* second
    cdef double* split_lower  # scratch for the bounds of the form that was given
    cdef double* split_upper

    def __init__(self, form, cone=None, bytes base=b"", bint merging=False):
        """Loads start from the basis base. If merging, opposite columns become one with a kink."""
        self.kinks = Kinks(form, merging)
        TableauLP.__init__(self, self.kinks.form, self.kinks.sizes, cone)
        self.status = <char*>self.memory.take(self.total + self.tangent_capacity, True)
        self.columns, self.trial_pivots = self.memory.ints(self.n), 20
        self.merged, self.first = len(self.kinks.first), self.memory.copy_ints(self.kinks.first)
        self.second = self.memory.copy_ints(self.kinks.second)
        self.split_lower = self.memory.doubles(self.total)
        self.split_upper = self.memory.doubles(self.total)
        if base:
            self.restart(base)
            self.base = copy_tableau(self)

    cdef int load(self, const char* warm, size_t size, const char* active) noexcept nogil:
        """A first rebuild factorises the basis from the data, and a second starts cold."""
        cdef Header header = self.read_header(warm, size)
        self.lp.strictness = STRICTER ** min(header.rebuilds, 2)
        load_basis(self, NULL if header.rebuilds or self.base.rows == NULL else &self.base,
                   self.status, self.columns, warm + sizeof(Header),
                   header.size if header.rebuilds < 2 else 0, active)
        return header.rebuilds

    cdef size_t save(self, char* out, int rebuilds) noexcept nogil:
        save_basis(self, out + sizeof(Header))
        return self.write_header(out, rebuilds, self.total)

    cdef Trial begin_trial(self, int k, double lower, double upper, double cutoff,
                           int pivots) noexcept nogil:
        """The pivots stay delayed updates, so dropping those undoes them."""
        self.tableau.begin_trial()
        if not self.tighten(k, lower, upper):
            return Trial(INFINITY, INFINITY, INFINITY)
        cdef Ending ending = dual_simplex(self.tableau, &self.lp, cutoff, min(pivots, DELAY - 1))
        cdef double z = (INFINITY if ending == INFEASIBLE else -INFINITY if ending == FAILED
                         else self.tableau.at.z)
        return Trial(-INFINITY, z, z)

    cdef void end_trial(self) noexcept nogil:
        self.tableau.end_trial()
        self.lp.leaving = -1

    cdef bint certify(self, Ending ending, Certificate* out) noexcept nogil:
        """The multipliers of an infeasibility are the leaving row, which is still loaded."""
        cdef Level* at = self.tableau.at
        cdef const double* row = self.tableau.V[self.tableau.k]
        cdef int c
        self.blank_certificate(ending, out)
        for c in range(self.tableau.n):
            if at.nonbasic[c] >= self.n:
                self.set_dual(out, at.nonbasic[c],
                              at.dual[c] if out.weight else -self.lp.leaving_dual * row[c])
        if self.lp.leaving >= 0 and at.basic[self.lp.leaving] >= self.n:
            self.set_dual(out, at.basic[self.lp.leaving], self.lp.leaving_dual)
        if self.merged:
            self.split_bounds(out)
        self.tableau.work += 2 * self.tableau.n
        return True

    cdef inline void set_dual(self, Certificate* out, int k, double dual) noexcept nogil:
        if k < self.total:
            out.y[k - self.n] = dual
        else:
            self.add_cut(out, k - self.total, dual)

    cdef void split_bounds(self, Certificate* out) noexcept nogil:
        """The check knows no kinks, so each merged variable is two again."""
        cdef int i
        memcpy(self.split_lower, self.lower, self.total * sizeof(double))
        memcpy(self.split_upper, self.upper, self.total * sizeof(double))
        for i in range(self.merged):
            self.split_lower[self.first[i]] = 0
            self.split_upper[self.second[i]] = -self.lower[self.first[i]]
        out.lower, out.upper = self.split_lower, self.split_upper

    cdef bint refine(self, Certificate* given, const double* reduced) noexcept nogil:
        """Iterative refinement: move the basic variables' reduced costs on to the rows."""
        cdef Level* at = self.tableau.at
        cdef int i, k, cut = self.rows.m
        cdef double* dual
        memset(self.weights, 0, padded(at.m) * sizeof(double))
        for i in range(at.m):
            k = at.basic[i]
            if k < self.n and i != self.lp.leaving:
                self.weights[i] = reduced[k]
                self.weights[i] -= self.lp.kink[k] if given.weight and at.lo[i] < 0 else 0
        self.tableau.combine_rows(self.weights, self.factors, self.vectors, self.wide)
        for i in range(self.tableau.n):
            k = at.nonbasic[i]
            if k >= self.n:
                dual = given.y + (k - self.n if k < self.total else cut)
                cut += k >= self.total
                dual[0] += self.wide[i]
                at.dual[i] = dual[0] if given.weight else at.dual[i]
        return True

    cdef bint push(self) noexcept nogil:
        if not self.tableau.can_push():
            return False
        self.was_dual_feasible[self.tableau.depth] = self.dual_feasible
        self.tableau.push()
        return True

    cdef void pop(self) noexcept nogil:
        self.tableau.pop()
        self.dual_feasible, self.lp.leaving = self.was_dual_feasible[self.tableau.depth], -1
        self.locate()

    cdef void activate(self, int k) noexcept nogil:
        if self.place[k] == OUTSIDE:
            self.append_row(k)

    cdef void count_binding(self, double* counts) noexcept nogil:
        cdef int i
        for i in range(self.rows.m):
            counts[i] += self.place[self.n + i] <= FIRST_COLUMN

    cdef double penalty(self, int k, double shift) noexcept nogil:
        if self.place[k] < 0 or fabs(shift) <= self.lp.noise:
            return 0
        return ratio_penalty(self.tableau, self.place[k], shift)

    cdef double row_norm(self, int k) noexcept nogil:
        return self.tableau.at.weight[self.place[k]] - 1 + 1e-8 if self.place[k] >= 0 else 1

    def to_form(self, vector):
        return self.kinks.split(vector)

    def from_form(self, x):
        return self.kinks.merge(x)

    def set_costs(self, const double[::1] costs):
        """Give each constraint a cost of moderate size, in place of the objective."""
        cdef int k
        self.scale, self.offset = 1, 0
        for k in range(self.total):
            self.lp.cost[k] = costs[k]
        self.tableau.flush()
        self.price()

    def tableau_rows(self, constraints):
        """The rows of these constraints, and the nonbasic constraint of each column."""
        cdef Level* at = self.tableau.at
        cdef int i, k, n = self.tableau.n
        rows = np.zeros((len(constraints), n))
        for i, k in enumerate(constraints):
            if self.place[k] >= 0:
                rows[i] = as_array(at.row[self.place[k]], n)
            elif self.place[k] <= FIRST_COLUMN:
                rows[i, FIRST_COLUMN - self.place[k]] = 1
        return rows, np.array([at.nonbasic[i] for i in range(n)], np.intp)
