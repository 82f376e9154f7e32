"""The node solver for an LP whose tableau is small enough to keep dense."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

import numpy as np

from ..._core.memory cimport as_array
from ..._linalg.kernels cimport padded
from ..node_solver cimport FAILED, INFEASIBLE, Certificate, Ending, Header, Trial, strictness_after
from .relaxation cimport FIRST_COLUMN, OUTSIDE, TableauLP
from .simplex cimport dual_simplex, marginal_cost, ratio_penalty
from .slacks cimport Slacks
from .tableau cimport DELAY, LEVELS, Level
from .warm_start cimport Base, copy_tableau, load_basis, save_basis

from .kinks import Kinks


@cython.final
cdef class TableauSolver(TableauLP):
    cdef object kinks
    cdef Slacks slacks  # or None
    cdef bint recovering  # whether fixed rows lose their columns to the slacks
    cdef Base base
    cdef char* status  # scratch for a load
    cdef int* columns
    cdef bint was_dual_feasible[LEVELS]
    cdef int merged  # variables with a kink
    cdef int* first  # the two columns of each
    cdef int* second
    cdef double* split_lower  # the bounds of the form that was given, as of the last certificate
    cdef double* split_upper
    cdef int* changed  # the constraints on the trail at that time
    cdef int changed_count

    def __init__(self, form, cone=None, bytes base=b"", bint merging=False):
        """Loads start from the basis base. Merging saves the columns of kinks and of slacks."""
        self.kinks = Kinks(form, merging)
        TableauLP.__init__(self, self.kinks.form, self.kinks.sizes, cone)
        self.status = <char*>self.memory.take(self.total + self.tangent_capacity, True)
        self.columns, self.trial_pivots = self.memory.ints(self.n), 20
        self.merged, self.first = len(self.kinks.first), self.memory.copy_ints(self.kinks.first)
        self.second = self.memory.copy_ints(self.kinks.second)
        self.split_lower = self.memory.doubles(self.total)
        self.split_upper = self.memory.doubles(self.total)
        self.changed = self.memory.ints(self.trail_size)
        self.slacks = Slacks(self.form, self.rows) if merging else None
        if base:
            self.restart(base)
            self.base = copy_tableau(self)

    cdef int load(self, const char* warm, size_t size, const char* active) noexcept nogil:
        """A first rebuild factorises the basis from the data, and a second starts cold."""
        cdef Header header = self.read_header(warm, size)
        self.lp.strictness = strictness_after(header.rebuilds)
        if self.slacks is not None and self.slacks.count:
            self.recovering = not header.rebuilds
            self.slacks.mark(self.lp.needs_dual, self.recovering)
        if self.merged:
            self.split_bounds()
        load_basis(self, NULL if header.rebuilds or self.base.rows == NULL else &self.base,
                   self.status, self.columns, warm, header, active)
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
        cdef int c, k, leaving = self.lp.leaving
        cdef double dual
        self.blank_certificate(ending, out)
        for c in range(self.tableau.n):
            k = at.nonbasic[c]
            dual = at.dual[c] if out.weight else -self.lp.leaving_dual * row[c]
            if k >= self.n:
                self.set_dual(out, k, dual + self.lp.cost[k] if out.weight else dual)
            elif self.recovering:
                self.slacks.products[k] = -dual
        if leaving >= 0 and at.basic[leaving] >= self.n:
            self.set_dual(out, at.basic[leaving], self.lp.leaving_dual)
        if self.recovering:
            self.recover_duals(out)
        if self.merged:
            self.follow_trail()
            out.lower, out.upper = self.split_lower, self.split_upper
        self.tableau.work += 2 * self.tableau.n
        return True

    cdef inline void set_dual(self, Certificate* out, int k, double dual) noexcept nogil:
        if k < self.total:
            out.y[k - self.n] = dual
        else:
            self.add_cut(out, k - self.total, dual)

    cdef void recover_duals(self, Certificate* out) noexcept nogil:
        """Complete the slacks' products by the basic ones, and get the fixed rows' multipliers."""
        cdef Level* at = self.tableau.at
        cdef double* products = self.slacks.products
        cdef int r
        for r in range(at.m):
            if at.basic[r] < self.n:
                products[at.basic[r]] = marginal_cost(at, r, &self.lp) if out.weight else 0
        if self.lp.leaving >= 0 and at.basic[self.lp.leaving] < self.n:
            products[at.basic[self.lp.leaving]] -= self.lp.leaving_dual
        self.slacks.recover(out.y, self.lower, self.upper)
        self.tableau.work += at.m + 2 * self.slacks.count

    cdef void split_bounds(self) noexcept nogil:
        """The check knows no kinks, so each merged variable is two again."""
        cdef int i
        memcpy(self.split_lower, self.lower, self.total * sizeof(double))
        memcpy(self.split_upper, self.upper, self.total * sizeof(double))
        for i in range(self.merged):
            self.split_lower[self.first[i]] = 0
            self.split_upper[self.second[i]] = -self.lower[self.first[i]]
        self.changed_count = 0

    cdef void follow_trail(self) noexcept nogil:
        """Bring the split bounds up to date. A merged variable is never on the trail."""
        cdef int i, k
        for i in range(self.changed_count):
            k = self.changed[i]
            self.split_lower[k], self.split_upper[k] = self.lower[k], self.upper[k]
        for i in range(self.changes):
            k = self.changed[i] = self.trail[i].constraint
            self.split_lower[k], self.split_upper[k] = self.lower[k], self.upper[k]
        self.changed_count = self.changes

    cdef bint refine(self, Certificate* given, const double* reduced) noexcept nogil:
        """Iterative refinement: move the basic variables' reduced costs on to the rows."""
        cdef Level* at = self.tableau.at
        cdef int i, k, cut = self.rows.m
        memset(self.weights, 0, padded(at.m) * sizeof(double))
        for i in range(at.m):
            k = at.basic[i]
            if k < self.n and i != self.lp.leaving:
                self.weights[i] = reduced[k]
                self.weights[i] -= self.lp.kink[k] if given.weight and at.lo[i] < 0 else 0
        self.tableau.combine_rows(self.weights, self.factors, self.vectors, self.wide)
        for i in range(self.tableau.n):
            k = at.nonbasic[i]
            at.dual[i] += self.wide[i] if given.weight else 0
            if k >= self.n:
                given.y[k - self.n if k < self.total else cut] += self.wide[i]
                cut += k >= self.total
            elif self.recovering:
                self.slacks.products[k] = self.slacks.products[k] - self.wide[i]
        if self.recovering:
            self.slacks.recover(given.y, self.lower, self.upper)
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
