"""The node solver for a sparse LP. Its factors live through the dive."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

import numpy as np

from ..._core.memory cimport as_array, doubles_of
from ..._linalg.sparse_lu cimport Term
from ..node_solver cimport (CUTOFF, FAILED, INFEASIBLE, OPTIMAL, PACKED, PIVOT_LIMIT, STALLED,
                            STOPPED, UNBOUNDED, Certificate, Ending, Header, NodeSolver, Trial,
                            cost_scale, primal_tolerance, strictness_after)
from ..statuses cimport AT_LOWER, complete_statuses, nonbasic_status, nonbasic_value, pack_status
from .basis cimport BASIC, FALLS, RISES, Basis, State, dual_violation
from .dual cimport dual_simplex
from .primal cimport primal_simplex

from ..._core import tolerances

cdef double DUAL = tolerances.DUAL
cdef double PROOF = tolerances.PROOF
cdef double PERTURBATION = 1e-6  # of a cost near 1; it grows tenfold with each stall
cdef double TINY = 1e-14  # an entry of a solve up to this is dropped
cdef double FAR = 1e6  # a bound that is further away is not flipped to, for a start
cdef int SLICE = 50  # pivots between looks at the budget
cdef int ROUNDS = 20  # of the dual and the primal simplex in turn, and of perturbations


@cython.final
cdef class SparseSolver(NodeSolver):
    cdef Basis basis
    cdef double* cost  # the true one of each constraint
    cdef double deadline  # the work at which the present solve gives up
    cdef double perturbation
    cdef unsigned int seed

    def __init__(self, form):
        NodeSolver.__init__(self, form, None)
        self.effort = self.basis = Basis(self.rows)
        self.basis.lower, self.basis.upper = self.lower, self.upper
        self.scale = cost_scale(form.c)
        self.cost = self.memory.copy_doubles(np.append(self.scale * form.c, np.zeros(form.m)))
        self.trial_pivots, self.reliability, self.trial_share = 40, 8, 0.5

    cdef int load(self, const char* warm, size_t size, const char* active) noexcept nogil:
        """Each rebuild tightens the tolerances, and a second starts cold."""
        cdef Header header = self.read_header(warm, size)
        cdef char* status = self.basis.flags
        cdef int k
        self.basis.strictness = strictness_after(header.rebuilds)
        self.basis.lu.tiny, self.basis.noise = TINY * self.basis.strictness ** 2, PROOF
        self.basis.tolerance = primal_tolerance(self.basis.strictness, PROOF)
        complete_statuses(self, status, warm, header)
        self.basis.reset()
        for k in range(self.total):
            if status[k] >= AT_LOWER:
                self.basis.place(k, nonbasic_value(status[k], self.lower[k], self.upper[k],
                                                   self.cost[k], 0))
        memcpy(self.basis.cost, self.cost, self.total * sizeof(double))
        self.basis.shifted = self.basis.dual_feasible = False
        self.basis.factor()
        self.basis.compute_values()
        self.basis.collect_work()
        return header.rebuilds

    cdef size_t save(self, char* out, int rebuilds) noexcept nogil:
        cdef const State* states = self.basis.states
        cdef char* codes = out + sizeof(Header)
        cdef int k
        memset(codes, 0, (self.total + 3) // 4)
        for k in range(self.total):
            if states[k].moves != BASIC:
                pack_status(codes, k,
                            nonbasic_status(states[k].value, self.lower[k], self.upper[k]))
        self.basis.work += 3 * self.total
        return self.write_header(out, rebuilds, self.total, PACKED)

    cdef void bound_changed(self, int k) noexcept nogil:
        cdef State* state = &self.basis.states[k]
        if state.moves == BASIC:
            self.basis.add_candidate(k)
        else:
            self.basis.move(k, min(max(state.value, self.lower[k]), self.upper[k]))

    cdef Ending solve(self, double cutoff, double work) noexcept nogil:
        self.deadline, self.perturbation, self.seed = self.basis.work + work, PERTURBATION, 1
        self.basis.follow_moves()
        cdef Ending ending = self.simplex(cutoff)
        self.remove_shifts()
        self.basis.collect_work()
        self.z = self.basis.z if ending != PIVOT_LIMIT or self.basis.dual_feasible else -INFINITY
        return CUTOFF if ending == OPTIMAL and self.z >= cutoff else ending

    cdef Ending simplex(self, double cutoff) noexcept nogil:
        """Solve from any basis. If optimal or unbounded, the point has been checked on the data.

        Costs are shifted until the basis is dual feasible, or to end a stall. The primal simplex
        then makes up for the shifts.
        """
        cdef Ending ending
        cdef int _, ray_column = -1
        for _ in range(ROUNDS):
            if not self.basis.dual_feasible:
                self.price()
            if self.basis.candidate_count:
                if not self.basis.dual_feasible:
                    self.make_dual_feasible(True)
                ending = self.run_dual(cutoff)
                if ending != OPTIMAL:
                    return ending
                if self.remove_shifts():
                    self.price()
            if not self.basis.dual_feasible:
                ending = self.run_primal(&ray_column)
                if ending == UNBOUNDED:
                    return self.follow_ray(ray_column)
                if ending != OPTIMAL and ending != STALLED:
                    return ending
            elif self.evaluate() <= 1 or self.basis.lu.updates == 0:
                return OPTIMAL if self.residual <= 100 else FAILED
            else:
                self.refactor()
                self.basis.dual_feasible = False
        return FAILED

    cdef void price(self) noexcept nogil:
        """Compute the reduced costs and the objective afresh, and see if they are feasible."""
        cdef double worst = 0
        cdef int k
        self.basis.compute_duals()
        self.basis.compute_objective()
        for k in range(self.total):
            worst = max(worst, dual_violation(&self.basis.states[k]))
        self.basis.dual_feasible = worst <= DUAL * self.basis.strictness

    cdef void refactor(self) noexcept nogil:
        self.basis.factor()
        self.basis.compute_values()

    cdef Ending check_budget(self) noexcept nogil:
        self.basis.collect_work()
        if self.basis.must_stop():
            return STOPPED
        return PIVOT_LIMIT if self.basis.work > self.deadline else OPTIMAL

    cdef Ending run_dual(self, double cutoff) noexcept nogil:
        cdef Ending ending
        cdef int stalled = 0, stalls = 0
        while True:
            ending = dual_simplex(self.basis, INFINITY if self.basis.shifted else cutoff, SLICE,
                                  False, &stalled)
            if ending == STALLED:
                stalls += 1
                if stalls > ROUNDS:
                    return FAILED
                self.make_dual_feasible(True)
                self.perturbation, stalled = min(10 * self.perturbation, 1e-2), 0
            elif ending != PIVOT_LIMIT:
                return ending
            elif self.basis.refactor_is_due():
                self.refactor()
                self.price()
                if not self.basis.dual_feasible:
                    self.make_dual_feasible(False)
            ending = self.check_budget()
            if ending != OPTIMAL:
                return ending

    cdef Ending run_primal(self, int* ray_column) noexcept nogil:
        """STALLED: new factors have shown that the basis is not feasible."""
        cdef Ending ending
        cdef int k, stalled = 0
        for k in range(self.total):
            if self.basis.states[k].moves != BASIC and self.basis.states[k].weight != 1:
                self.basis.edit(k).weight = 1
        while True:
            ending = primal_simplex(self.basis, 10 * SLICE, &stalled, ray_column)
            if ending == OPTIMAL:
                self.basis.compute_values()
            if ending != PIVOT_LIMIT:
                return ending
            self.refactor()
            for k in range(self.basis.candidate_count):
                if self.basis.violation(self.basis.candidates[k]) > 100 * self.basis.noise:
                    return STALLED
            self.price()
            ending = self.check_budget()
            if ending != OPTIMAL:
                return ending

    cdef void make_dual_feasible(self, bint perturbing) noexcept nogil:
        """Flip bounds or shift costs. Perturbing also breaks the ties of the ratio test."""
        cdef double sign, end, dual, tolerance = DUAL * self.basis.strictness
        cdef double* cost = self.basis.cost
        cdef State* state
        cdef int k
        for k in range(self.total):
            state = &self.basis.states[k]
            if dual_violation(state) > tolerance:
                end = self.upper[k] if state.dual < 0 else self.lower[k]
                if fabs(end - state.value) < FAR:
                    self.basis.move(k, end)
            if not state.moves & (RISES | FALLS) or not (
                    perturbing or dual_violation(state) > tolerance):
                continue
            sign = (state.moves & RISES != 0) - (state.moves & FALLS != 0)
            self.seed = self.seed * 1664525u + 1013904223u
            dual = max(sign * state.dual, 0.0) + self.perturbation * (
                1 + fabs(self.cost[k])) * (1 + (self.seed >> 16) / 65536.0)
            cost[k] += sign * dual - state.dual
            self.basis.edit(k).dual, self.basis.shifted = sign * dual, True
        self.basis.follow_moves()
        self.basis.compute_objective()
        self.basis.dual_feasible = True
        self.basis.work += 8 * self.total

    cdef bint remove_shifts(self) noexcept nogil:
        """False if there were none."""
        if not self.basis.shifted:
            return False
        memcpy(self.basis.cost, self.cost, self.total * sizeof(double))
        self.basis.shifted = self.basis.dual_feasible = False
        return True

    cdef double evaluate(self) noexcept nogil:
        """Set the point, check it on the data, and return its residual."""
        cdef double* claimed = self.basis.dense
        cdef int k
        for k in range(self.total):
            self.point[k] = self.basis.states[k].value
        memcpy(claimed, self.point + self.n, self.rows.m * sizeof(double))
        self.basis.noise = self.check_rows(claimed, NULL)
        self.basis.tolerance = primal_tolerance(self.basis.strictness, self.basis.noise)
        memset(claimed, 0, self.rows.m * sizeof(double))
        self.basis.compute_objective()
        return self.residual

    cdef Ending follow_ray(self, int k) noexcept nogil:
        """Build the ray from the loaded column, which is that of k, and check it on the data."""
        cdef double sign = 1 if self.basis.states[k].dual < 0 else -1, slope = 0, size = 0
        cdef int t
        memset(self.ray, 0, self.total * sizeof(double))
        self.ray[k] = sign
        for t in range(self.basis.column.count):
            self.ray[self.basis.column.terms[t].index] = -sign * self.basis.column.terms[t].value
        self.basis.compute_values()
        self.clean_ray()
        for k in range(self.total):
            slope += self.cost[k] * self.ray[k]
            size += fabs(self.cost[k] * self.ray[k])
            if self.blocks_ray(k) or self.basis.violation(k) > self.basis.noise:
                return FAILED
        return UNBOUNDED if slope < -DUAL * size and self.evaluate() <= 100 else FAILED

    cdef Trial begin_trial(self, int k, double lower, double upper, double cutoff,
                           int pivots) noexcept nogil:
        cdef Ending ending
        cdef int stalled = 0
        if self.basis.refactor_is_due():
            self.basis.factored = False
        self.basis.mark()
        if not self.tighten(k, lower, upper):
            return Trial(INFINITY, INFINITY, INFINITY)
        if not self.basis.dual_feasible:
            return Trial(-INFINITY, -INFINITY, -INFINITY)
        self.basis.follow_moves()
        ending = dual_simplex(self.basis, cutoff, pivots, True, &stalled)
        cdef double z = (INFINITY if ending == INFEASIBLE else -INFINITY if ending == FAILED
                         else self.basis.z)
        return Trial(-INFINITY, z, z)

    cdef void end_trial(self) noexcept nogil:
        self.basis.restore()
        self.basis.collect_work()

    cdef bint certify(self, Ending ending, Certificate* out) noexcept nogil:
        """The multipliers of an infeasibility are the inverse's row, which is still loaded."""
        cdef const Term* terms = self.basis.inverse_row.terms
        cdef int i
        self.blank_certificate(ending, out)
        if ending == INFEASIBLE:
            for i in range(self.basis.inverse_row.count):
                out.y[terms[i].index] = -self.basis.leaving_sign * terms[i].value
        else:
            for i in range(self.rows.m):
                out.y[i] = self.basis.states[self.n + i].dual
        self.basis.work += self.rows.m
        return True

    cdef bint refine(self, Certificate* given, const double* reduced) noexcept nogil:
        """Iterative refinement: move the basic variables' reduced costs on to the rows."""
        cdef const Term* terms = self.basis.spare.terms
        cdef double size = 0
        cdef int j, t
        for j in range(self.n):
            if self.basis.states[j].moves == BASIC and j != self.basis.leaving:
                size = max(size, fabs(reduced[j]))
        if not self.basis.factored or not 0 < size < INFINITY:
            return False
        for j in range(self.n):
            if self.basis.states[j].moves == BASIC and j != self.basis.leaving and reduced[j]:
                self.basis.lu.add_to_basic(j, reduced[j] / size)
        self.basis.lu.solve_transposed(&self.basis.spare, False)
        for t in range(self.basis.spare.count):
            given.y[terms[t].index] += size * terms[t].value
        self.basis.work += 3 * self.n
        self.basis.collect_work()
        return True

    cdef bint push(self) noexcept nogil:
        if not self.basis.can_mark():
            return False
        self.basis.mark()
        return True

    cdef void pop(self) noexcept nogil:
        self.basis.restore()

    cdef double row_norm(self, int k) noexcept nogil:
        return self.basis.states[k].weight if self.basis.states[k].moves == BASIC else 1

    def set_costs(self, costs):
        """Give each constraint a cost of moderate size, in place of the objective."""
        cdef const double[::1] c = np.append(costs[:self.n] + costs[self.n:] @ self.form.A, 0.0)
        self.scale, self.offset, self.basis.dual_feasible = 1, 0, False
        memcpy(self.cost, &c[0], self.n * sizeof(double))
        memcpy(self.basis.cost, self.cost, self.total * sizeof(double))

    def set_bounds(self, const double[::1] lower, const double[::1] upper):
        """Replace all bounds, outside a dive. They may be wider than before."""
        cdef int k
        for k in range(self.total):
            if lower[k] != self.lower[k] or upper[k] != self.upper[k]:
                self.lower[k], self.upper[k], self.basis.dual_feasible = lower[k], upper[k], False
                self.bound_changed(k)
        self.basis.follow_moves()
        self.basis.compute_values()

    def reduced_costs(self):
        """Of every constraint."""
        cdef double[::1] costs = np.empty(self.total)
        cdef int k
        for k in range(self.total):
            costs[k] = self.basis.states[k].dual / self.scale
        return np.asarray(costs)

    def dual_ray(self):
        """After an infeasible solve, the multipliers of the rows."""
        cdef Certificate given
        self.certify(INFEASIBLE, &given)
        return as_array(given.y, self.rows.m)

    def correction(self, reduced):
        """The change of the rows' multipliers that takes these costs off the basic variables."""
        cdef Certificate given
        self.blank_certificate(OPTIMAL, &given)
        self.refine(&given, doubles_of(reduced, self.n))
        return as_array(given.y, self.rows.m)

    def tableau_rows(self, constraints):
        """The rows of these constraints, and the nonbasic constraint of each column."""
        cdef int i, k, t
        cdef double[:, ::1] rows = np.zeros((len(constraints), self.total))
        self.basis.follow_moves()
        for i, k in enumerate(constraints):
            if self.basis.states[k].moves != BASIC:
                rows[i, k] = 1
                continue
            self.basis.load_inverse_row(k)
            self.basis.load_row()
            for t in range(self.basis.row.count):
                rows[i, self.basis.row.terms[t].index] = -self.basis.row.terms[t].value
        columns = np.flatnonzero([self.basis.states[k].moves != BASIC for k in range(self.total)])
        return np.asarray(rows)[:, columns], columns
