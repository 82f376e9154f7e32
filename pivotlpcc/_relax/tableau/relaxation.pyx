"""The LP relaxation of a form on the tableau, with lazy rows and the gap cut's tangents."""

from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from ..._linalg.kernels cimport padded
from ..node_solver cimport (CUTOFF, FAILED, OPTIMAL, PIVOT_LIMIT, STALLED, STOPPED, UNBOUNDED,
                            cost_scale)
from ..tangents cimport TANGENT_SLOTS
from .simplex cimport (dual_simplex, heads_right, marginal_cost, primal_simplex, set_costs,
                       set_segment)
from .tableau cimport DELAY, Level

from ..._core import tolerances

cdef double PRIMAL = tolerances.PRIMAL
cdef double DUAL = tolerances.DUAL
cdef double PROOF = tolerances.PROOF

cdef enum:
    SLICE = 200  # pivots between looks at the budget


cdef class TableauLP(NodeSolver):
    def __init__(self, form, kinks, cone):
        """kinks has each variable's change of slope at 0, or is None."""
        NodeSolver.__init__(self, form, None, cone)
        cdef int k, size = self.total + (0 if cone is None else TANGENT_SLOTS)
        cdef const double[:] costs = form.c
        self.effort = self.tableau = Tableau(self.rows.m + self.tangent_capacity, self.n)
        self.lp = Program(self.lower, self.upper, self.memory.doubles(size),
                          self.memory.doubles(size), PROOF, <char*>self.memory.take(size, True), 1,
                          -1, 0)
        memset(self.lp.needs_dual + self.n, True, size - self.n)
        self.place, self.outside = self.memory.ints(size), <char*>self.memory.take(size, True)
        size = self.total + self.tangent_capacity + DELAY
        self.factors, self.wide = self.memory.doubles(size), self.memory.doubles(size)
        self.weights = self.memory.doubles(size)
        self.vectors = <double**>self.memory.take(size * sizeof(double*), False)
        self.scale = cost_scale(costs)
        for k in range(self.n):
            self.lp.cost[k] = self.scale * costs[k]
        for k, kink in enumerate([] if kinks is None else kinks.tolist()):
            self.lp.kink[k] = self.scale * kink

    cdef void locate(self) noexcept nogil:
        """Read the place and value of each constraint off the tableau."""
        cdef Level* at = self.tableau.at
        cdef int i
        for i in range(self.n, self.total):
            self.place[i] = DROPPED if self.place[i] == DROPPED else OUTSIDE
        for i in range(at.m):
            self.place[at.basic[i]], self.point[at.basic[i]] = i, at.beta[i]
        for i in range(self.tableau.n):
            self.place[at.nonbasic[i]], self.point[at.nonbasic[i]] = FIRST_COLUMN - i, at.value[i]
        self.tableau.work += 3 * self.total

    cdef void bound_changed(self, int k) noexcept nogil:
        """Needs a fresh locate."""
        cdef Level* at = self.tableau.at
        cdef int c = FIRST_COLUMN - self.place[k]
        cdef double slope, target
        if self.place[k] >= 0:
            set_segment(at, self.place[k], &self.lp, True)
        elif c >= 0 and min(at.up_cost[c], at.down_cost[c]) < INFINITY:
            slope = at.up_cost[c] if at.up_cost[c] < INFINITY else -at.down_cost[c]
            target = min(max(at.value[c], self.lower[k]), self.upper[k])
            if target != at.value[c]:
                at.z += slope * (target - at.value[c])
                self.tableau.move(c, target)
            set_costs(at, c, &self.lp, slope, True)

    cdef void add_row(self, int k, const int* columns, const double* entries,
                      int count) noexcept nogil:
        """Express a row in the nonbasic constraints. Needs a flush and a fresh locate."""
        cdef double* out = self.tableau.new_row()
        cdef double norm, value = 0
        cdef int i, j, used = 0
        memset(out, 0, self.tableau.width * sizeof(double))
        for i in range(count):
            j = i if columns == NULL else columns[i]
            value += entries[i] * self.point[j]
            if self.place[j] >= 0 and entries[i] != 0:
                self.factors[used] = entries[i]
                self.vectors[used] = self.tableau.at.row[self.place[j]]
                used += 1
            elif self.place[j] <= FIRST_COLUMN:
                out[FIRST_COLUMN - self.place[j]] = entries[i]
        norm = self.tableau.kernels.combine(out, out, self.tableau.column_mask, self.factors,
                                            self.vectors, used, self.tableau.width)
        self.place[k], self.point[k] = self.tableau.append(out, True, k, value, 1 + norm), value
        set_segment(self.tableau.at, self.place[k], &self.lp, True)
        self.tableau.work += 3 * count + 0.15 * used * self.tableau.width

    cdef void append_row(self, int k) noexcept nogil:
        cdef int first = self.rows.start[k - self.n], last = self.rows.start[k - self.n + 1]
        self.add_row(k, self.rows.column + first, self.rows.entry + first, last - first)

    cdef void add_tangent(self, int slot) noexcept nogil:
        cdef int k = self.total + slot
        self.tangents.build(slot)
        self.lower[k], self.upper[k] = -INFINITY, self.tangents.levels[slot]
        self.add_row(k, NULL, self.tangents.normal(slot), self.n)
        self.tableau.work += 0.3 * self.n * self.tangents.rank

    cdef void price(self) noexcept nogil:
        """Compute the reduced costs and the objective afresh. Needs a flush."""
        cdef Level* at = self.tableau.at
        cdef int i, k
        cdef bint right
        cdef double slope
        memset(self.weights, 0, padded(at.m) * sizeof(double))
        for i in range(at.m):
            self.weights[i] = marginal_cost(at, i, &self.lp)
        self.tableau.combine_rows(self.weights, self.factors, self.vectors, at.dual)
        self.dual_feasible = True
        for i in range(self.tableau.n):
            k, right = at.nonbasic[i], heads_right(at.value[i], True)
            slope = at.dual[i] + self.lp.cost[k] - (0 if right else self.lp.kink[k])
            set_costs(at, i, &self.lp, slope, right)
            self.dual_feasible &= min(at.up_cost[i], at.down_cost[i]) >= -DUAL * self.lp.strictness
        self.locate()
        at.z = self.cost_of_point()
        for i in range(at.m):  # a row past its kink is priced as if the kink were not there
            k = at.basic[i]
            if self.lp.kink[k] and (at.beta[i] < 0) != (at.lo[i] < 0):
                at.z -= self.lp.kink[k] * fabs(at.beta[i])

    cdef double cost_of_point(self) noexcept nogil:
        cdef double* negative = self.factors
        cdef int k, width = padded(self.n)
        for k in range(width):
            negative[k] = min(self.point[k], 0.0)
        return (self.tableau.kernels.dot(self.lp.cost, self.point, padded(self.total))
                - self.tableau.kernels.dot(self.lp.kink, negative, width))

    cdef int evaluate(self) noexcept nogil:
        """Check the tableau's point on the data, and bring in the rows that it violates.

        Returns their number. Sets point and residual.
        """
        cdef double* claimed = self.wide
        cdef int i, k, count = 0
        self.locate()
        for i in range(self.rows.m):
            k = self.n + i
            self.outside[i] = self.place[k] == OUTSIDE
            claimed[i] = self.lower[k] if self.place[k] == DROPPED else self.point[k]
        self.lp.noise = self.check_rows(claimed, self.outside)
        for k in range(self.n, self.total):
            if self.place[k] == OUTSIDE and not (self.lower[k] - PRIMAL <= self.point[k]
                                                 <= self.upper[k] + PRIMAL):
                self.append_row(k)
                count += 1
        return count

    cdef Ending solve(self, double cutoff, double work) noexcept nogil:
        cdef Ending ending = self.solve_all_rows(cutoff, self.tableau.work + work)
        self.z = self.tableau.at.z
        return ending

    cdef Ending solve_all_rows(self, double cutoff, double deadline) noexcept nogil:
        """If optimal or unbounded, the point is evaluated and the tableau flushed."""
        cdef Ending ending
        while True:
            ending = self.simplex(cutoff, deadline)
            if ending == STALLED:  # the ray met rows that were outside
                continue
            if ending != OPTIMAL and ending != UNBOUNDED:
                return ending
            self.tableau.flush()
            if self.evaluate() and self.residual <= 100:
                continue
            if self.residual > 100:
                return FAILED
            self.tableau.at.z = self.cost_of_point()
            return CUTOFF if ending == OPTIMAL and self.tableau.at.z >= cutoff else ending

    cdef Ending simplex(self, double cutoff, double deadline) noexcept nogil:
        """Solve over the rows in the tableau, from any basis.

        Costs are shifted until the basis is dual feasible, or to end a stall. The primal simplex
        then makes up for the shifts.
        """
        cdef Level* at = self.tableau.at
        cdef Ending ending
        cdef double perturbation = 1e-7
        cdef int ray_column, rounds = 0
        while True:
            if not self.dual_feasible and self.tableau.kernels.price(
                    at.beta, at.lo, at.up, at.weight, PRIMAL, padded(at.m)) >= 0:
                self.shift_costs(1e-5)
            while True:
                ending = dual_simplex(self.tableau, &self.lp,
                                      cutoff if self.dual_feasible else INFINITY, SLICE)
                if ending == STALLED:
                    perturbation = min(10 * perturbation, 1e-2)
                    self.dual_feasible = False
                    self.shift_costs(perturbation)
                elif ending != PIVOT_LIMIT:
                    break
                if self.tableau.work > deadline or self.tableau.must_stop():
                    return PIVOT_LIMIT if self.tableau.work > deadline else STOPPED
            if ending != OPTIMAL or self.dual_feasible:
                return ending
            self.tableau.flush()
            self.price()
            while True:
                ending = primal_simplex(self.tableau, &self.lp, self.wide, 5 * SLICE, &ray_column)
                if ending != PIVOT_LIMIT:
                    break
                if self.tableau.work > deadline or self.tableau.must_stop():
                    return PIVOT_LIMIT if self.tableau.work > deadline else STOPPED
            if ending == UNBOUNDED:
                return self.follow_ray(ray_column)
            self.dual_feasible = True
            # A step of 0 clears tiny negative costs.
            self.tableau.kernels.dual_update(at.up_cost, at.down_cost, at.dual,
                                             self.tableau.column_mask, 0, 0, self.tableau.width)
            rounds += 1
            if rounds > 20:
                return FAILED

    cdef void shift_costs(self, double perturbation) noexcept nogil:
        """Cost shifting and perturbation: make the basis dual feasible, with no ties."""
        cdef Level* at = self.tableau.at
        cdef unsigned int seed = 12345
        cdef double span, nudge
        cdef int c
        for c in range(self.tableau.n):
            seed = seed * 1664525u + 1013904223u
            nudge = perturbation * (1 + (seed >> 16) / 65536.0)
            span = at.up_cost[c] + at.down_cost[c]
            if span < INFINITY:  # a free column or a kink: the two costs have a fixed sum
                nudge = min(nudge, max(span, 0.0) / 2)
                at.up_cost[c] = max(min(at.up_cost[c], span - nudge), nudge)
                at.down_cost[c] = max(span - at.up_cost[c], 0.0)
            else:
                at.up_cost[c] = max(at.up_cost[c], 0.0) + nudge
                at.down_cost[c] = max(at.down_cost[c], 0.0) + nudge

    cdef Ending follow_ray(self, int c) noexcept nogil:
        """Build the ray along column c, and check it on the data.

        STALLED: rows from outside block it, and are now in the tableau.
        """
        cdef Level* at = self.tableau.at
        cdef double sign = 1 if at.up_cost[c] < at.down_cost[c] else -1
        cdef double slope = 0, size = 0
        cdef double* ray = self.ray
        cdef Ending ending = UNBOUNDED
        cdef int k
        self.tableau.flush()
        self.locate()
        for k in range(self.n):
            ray[k] = sign * (at.row[self.place[k]][c] if self.place[k] >= 0
                             else <double>(self.place[k] == FIRST_COLUMN - c))
        self.clean_ray()
        for k in range(self.total):
            slope += self.lp.cost[k] * ray[k] - self.lp.kink[k] * min(ray[k], 0.0)
            size += fabs(self.lp.cost[k] * ray[k])
            if self.blocks_ray(k):
                if self.place[k] != OUTSIDE:
                    return FAILED
                self.append_row(k)
                ending = STALLED
        self.dual_feasible = False
        return ending if slope < -DUAL * size else FAILED

    cdef int list_tangents(self, int* slots, bint binding) noexcept nogil:
        cdef Level* at = self.tableau.at
        cdef const int* constraints = at.nonbasic if binding else at.basic
        cdef int i, count = 0
        for i in range(self.tableau.n if binding else at.m):
            if constraints[i] >= self.total:
                slots[count] = constraints[i] - self.total
                count += 1
        return count

    cdef void drop_tangents(self, int spare) noexcept nogil:
        cdef Level* at = self.tableau.at
        cdef int i, farthest, count
        cdef double most
        while True:
            count, most = 0, -INFINITY
            for i in range(at.m):
                if at.basic[i] >= self.total:
                    count += 1
                    if at.up[i] - at.beta[i] > most:
                        most, farthest = at.up[i] - at.beta[i], i
            if count <= spare or most == -INFINITY:
                break
            self.tableau.remove(farthest)
        self.locate()
