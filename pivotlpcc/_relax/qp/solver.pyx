"""The node solver for a convex QP, on the dense tableau of its KKT system.

Level d of a stack keeps the tableau of the dive's d-th branching. Level 0 is the root's, from
which every node of the pool is solved, so a node needs no basis and inherits no rounding errors.
Each rebuild of a node raises the pivot tolerance, which is safe as every ending is checked.
The tableau has each row divided by its scale, and the objective by its weight.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

import numpy as np

from ..._core.memory cimport as_array
from ..node_solver cimport CUTOFF, INFEASIBLE, OPTIMAL, Certificate, Ending, NodeSolver, Trial
from .dual cimport DualQP
from .tableau cimport STATE_VECTORS, QPTableau

from ..._core import tolerances

cdef double PIVOT = tolerances.PIVOT
STACK_BYTES = 64 * 2**20
SHALLOWEST, DEEPEST = 6, 200
SPARE_ROWS = 64  # for tangents, beyond the rank of their cone


@cython.final
cdef class QPSolver(NodeSolver):
    cdef DualQP dual
    cdef QPTableau tableau
    cdef double[::1] scales
    cdef double[:, ::1] matrices, states
    cdef int[:, ::1] slot_of  # by level and spare row: the tangent that it holds, or -1
    cdef int depth
    cdef double[::1] farkas  # by constraint of the tableau

    def __init__(self, form, cone=None):
        NodeSolver.__init__(self, form, None, cone)
        if cone is not None:
            self.tangent_capacity = min(self.tangent_capacity, len(cone[0]) + SPARE_ROWS)
        cdef int n = self.n, total = self.total, size = total + self.tangent_capacity
        A, kkt, scales = form.A.toarray(), np.zeros((size, size)), np.ones(total)
        self.scale = 1 / objective_weight(form.Q.diagonal(), form.c)
        scales[n:] = power_of_two(abs(A).max(axis=1, initial=0.0))
        kkt[:n, :n], kkt[n:total, :n] = self.scale * form.Q.toarray(), A / scales[n:, None]
        kkt[:n, n:] = kkt[n:, :n].T
        # A heavy weight must not turn the form's own reduced costs into noise.
        self.dual = DualQP(kkt, self.scale * form.c, tolerances.DUAL * min(1.0, 16 * self.scale))
        self.effort = self.tableau = self.dual.tableau
        height = max(SHALLOWEST, min(DEEPEST, STACK_BYTES // kkt.nbytes))
        self.matrices = np.empty((height, size * size))
        self.states = np.empty((height, STATE_VECTORS * size + 1))
        self.slot_of = np.full((height, self.tangent_capacity + 1), -1, np.intc)
        self.scales, self.farkas, self.trial_pivots = scales, np.zeros(size), 12

    def start(self, program):
        """Build the root's tableau at the optimum that a QuadraticProgram finds, if it can."""
        lower, upper = as_array(self.root_lower, self.total), as_array(self.root_upper, self.total)
        program.set_bounds(lower, upper)
        root = program.solve()
        self.tableau.work, self.tableau.pivots = root.work, root.pivots
        if root.duals is None:
            return False
        limits = np.where(root.duals > 0, lower, upper)
        duals = root.duals * self.scales * self.scale
        duals[(abs(duals) <= self.dual.noise) | np.isinf(limits)] = 0.0
        values = np.where(duals != 0, limits, root.values.clip(lower, upper)) / self.scales
        spare = np.zeros(self.tangent_capacity)
        cdef const double[::1] all_values = np.append(values, spare)
        cdef const double[::1] all_duals = np.append(duals, spare)
        cdef bint started
        cdef int k
        self.dual.takes_long_steps = True
        with nogil:
            for k in range(self.total):
                self.bound_changed(k)
            for k in range(self.total, self.tableau.size):
                self.tableau.lower[k], self.tableau.upper[k] = -INFINITY, INFINITY
            started = self.dual.start(&all_values[0], &all_duals[0], &self.matrices[0, 0])
            started = started and self.dual.solve_accurately(INFINITY) == OPTIMAL
            self.keep()
        return started

    cdef void keep(self) noexcept nogil:
        """Store the present tableau at its level."""
        self.tableau.commit()
        self.tableau.save(&self.states[self.depth, 0])

    cdef void work_from(self, int level, int target) noexcept nogil:
        """Take up the tableau of one level. Its pivots will be applied to the target's matrix."""
        self.tableau.load(&self.states[level, 0], &self.matrices[level, 0],
                          &self.matrices[target, 0])

    cdef void bound_changed(self, int k) noexcept nogil:
        self.tableau.lower[k] = self.lower[k] / self.scales[k]
        self.tableau.upper[k] = self.upper[k] / self.scales[k]

    cdef int load(self, const char* warm, size_t size, const char* active) noexcept nogil:
        cdef int k, rebuilds = self.read_header(warm, size).rebuilds
        self.depth, self.dual.least_pivot = 1, PIVOT * 100.0 ** rebuilds
        self.dual.takes_long_steps = rebuilds > 0
        self.work_from(0, 1)
        self.slot_of[1, :] = -1
        for k in range(self.total):
            self.bound_changed(k)
        for k in range(0 if self.tangents is None else self.tangents.count):
            self.add_tangent(k)
        return rebuilds

    cdef Ending solve(self, double cutoff, double work) noexcept nogil:
        cdef Ending ending = self.dual.solve_accurately(past(cutoff))
        cdef int k
        self.z = self.dual.bound
        if ending != OPTIMAL or self.z >= cutoff:
            return CUTOFF if ending == OPTIMAL else ending
        for k in range(self.total):
            self.point[k] = min(max(self.tableau.values[k] * self.scales[k], self.lower[k]),
                                self.upper[k])
        return OPTIMAL

    cdef Trial begin_trial(self, int k, double lower, double upper, double cutoff,
                           int pivots) noexcept nogil:
        """A proof costs as much as many pivots, so only a side that can be pruned claims one."""
        self.keep()
        self.work_from(self.depth, self.depth + 1)
        if not self.tighten(k, lower, upper):
            return Trial(INFINITY, INFINITY, INFINITY)
        cdef Ending ending = self.dual.solve(past(cutoff), pivots)
        cdef bint pruned = ending == CUTOFF or ending == INFEASIBLE
        return Trial(-INFINITY, self.dual.bound if pruned else -INFINITY,
                     min(self.dual.bound, cutoff))

    cdef void end_trial(self) noexcept nogil:
        self.work_from(self.depth, self.depth)

    cdef bint certify(self, Ending ending, Certificate* out) noexcept nogil:
        """Those of an infeasibility are the direction in which the duals could move for ever."""
        cdef int k
        for k in range(self.tableau.size if ending == INFEASIBLE else 0):
            self.farkas[k] = self.dual.direction * (
                1 if k == self.dual.enforced else -self.tableau.held[k] * self.dual.row[k])
        self.write(ending, out)
        return True

    cdef void write(self, Ending ending, Certificate* out) noexcept nogil:
        cdef const double* duals = &self.farkas[0] if ending == INFEASIBLE else self.tableau.duals
        cdef int k
        self.blank_certificate(ending, out)
        out.x = <double*>memcpy(self.anchor, self.tableau.values, self.n * sizeof(double))
        for k in range(self.n, self.total):
            out.y[k - self.n] = duals[k] / self.scales[k]
        for k in range(self.tangent_capacity):
            if duals[self.total + k] != 0 and self.slot_of[self.depth, k] >= 0:
                self.add_cut(out, self.slot_of[self.depth, k], duals[self.total + k])

    cdef bint refine(self, Certificate* given, const double* reduced) noexcept nogil:
        """Iterative refinement: take the reduced cost off each free variable."""
        cdef double* row = self.dual.other_row
        cdef int j, k
        for j in range(self.n):
            if self.tableau.held[j] or reduced[j] == 0 or (j == self.dual.enforced
                                                           and self.dual.is_enforcing):
                continue
            self.tableau.row(j, row)
            if given.weight:
                self.tableau.duals[j] = reduced[j]
                self.tableau.move(j, row, reduced[j])
                continue
            for k in range(self.n, self.tableau.size):
                self.farkas[k] += self.tableau.held[k] * reduced[j] * row[k]
        self.write(OPTIMAL if given.weight else INFEASIBLE, given)
        return True

    cdef bint push(self) noexcept nogil:
        if self.depth + 2 >= self.states.shape[0]:  # the last level is for trials
            return False
        self.keep()
        self.work_from(self.depth, self.depth + 1)
        self.depth += 1
        memcpy(&self.slot_of[self.depth, 0], &self.slot_of[self.depth - 1, 0],
               self.tangent_capacity * sizeof(int))
        return True

    cdef void pop(self) noexcept nogil:
        cdef int i, slot
        self.depth -= 1
        self.work_from(self.depth, self.depth)
        for i in range(self.tangent_capacity):  # a deeper level may have reused a spare row
            slot = self.slot_of[self.depth, i]
            if slot >= 0 and slot != self.slot_of[self.depth + 1, i]:
                self.dual.set_row(self.total + i, self.tangents.normal(slot))

    cdef void add_tangent(self, int slot) noexcept nogil:
        cdef int i = 0
        while self.slot_of[self.depth, i] >= 0:
            i += 1
        self.slot_of[self.depth, i] = slot
        self.tangents.build(slot)
        self.dual.set_row(self.total + i, self.tangents.normal(slot))
        self.dual.enter_row(self.total + i)
        self.tableau.upper[self.total + i] = self.tangents.levels[slot]

    cdef int list_tangents(self, int* slots, bint binding) noexcept nogil:
        cdef int i, count = 0
        for i in range(self.tangent_capacity):
            if self.slot_of[self.depth, i] >= 0 and self.tableau.held[self.total + i] == binding:
                slots[count] = self.slot_of[self.depth, i]
                count += 1
        return count

    cdef void drop_tangents(self, int spare) noexcept nogil:
        cdef int k, farthest = self.total
        cdef double slack, most
        for _ in range(self.list_tangents(self.slots, False) - spare):
            most = -INFINITY
            for k in range(self.total, self.tableau.size):
                slack = self.tableau.upper[k] - self.tableau.values[k]
                if not self.tableau.held[k] and most < slack < INFINITY:
                    most, farthest = slack, k
            self.tableau.upper[farthest] = INFINITY
            self.slot_of[self.depth, farthest - self.total] = -1


cdef inline double past(double cutoff) noexcept nogil:
    """With this margin, a proved bound does not fall just short of the cutoff."""
    return cutoff + 1e-7 * (1 + fabs(cutoff))


cdef object power_of_two(sizes):
    return np.ldexp(1.0, np.frexp(sizes)[1])


cdef double objective_weight(diagonal, c):
    """A divisor of the objective that brings Q near 1, and leaves c no more than large."""
    logs = np.log(diagonal[diagonal > 0])
    return power_of_two(max(np.exp(logs.mean()) if len(logs) else 0.0, 1e-4 * abs(c).max()))
