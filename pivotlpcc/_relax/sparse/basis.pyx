"""A basis of [A, -I] with its values, reduced costs and factors, and a log that takes it back.

A constraint's state is saved when it first changes after a mark. So a trial or a subtree is undone
at a cost that follows what it changed, and its updates are dropped from the factors.
"""

cimport cython
from libc.math cimport fabs

cdef int UPDATES = 300  # the most that the factors hold, or one for each hundred rows
cdef int LEAST_UPDATES = 12  # before the work that they cause calls for new factors
cdef int LOG_SIZE = 1_000_000  # saved states, or 8 for each constraint; only touched pages count
cdef int WINDOW = 1000  # pricing looks at so many candidates, at most
cdef double CANCELLED = 1e-13  # of a reduced cost, this share is left by rounding
cdef double NEARLY_ZERO = 1e-200  # keeps an entry that has cancelled in the list of nonzeros


@cython.final
cdef class Basis(Effort):
    def __init__(self, Rows rows):
        cdef Memory memory = Memory()
        cdef int total = rows.n + rows.m
        self.memory, self.rows, self.n, self.total = memory, rows, rows.n, total
        self.lu = BasisLU(rows, max(UPDATES, rows.m // 100))
        self.cost, self.dense = memory.doubles(total), memory.doubles(total)
        self.states = <State*>memory.take(total * sizeof(State), True)
        self.capacity = max(8 * <Py_ssize_t>total, min(LOG_SIZE, (LEVELS + 2) * <Py_ssize_t>total))
        self.log = <Saved*>memory.take(self.capacity * sizeof(Saved), False)
        self.candidates, self.listed = memory.ints(total), memory.ints(total)
        self.is_candidate = <char*>memory.take(total, True)
        self.flags = <char*>memory.take(total, True)
        self.moved, self.row = packed(memory, total), packed(memory, total)
        self.inverse_row, self.column = packed(memory, rows.m), packed(memory, rows.m)
        self.spare, self.breakpoints = packed(memory, rows.m), packed(memory, total).terms
        self.restart_count()

    cpdef void restart_count(self):
        Effort.restart_count(self)
        self.reset_work = self.edge_work = 0
        if self.lu is not None:
            self.lu.kernel.poller = self.poller

    cdef void collect_work(self) noexcept nogil:
        self.work, self.lu.work = self.work + self.lu.work, 0

    cdef void reset(self) noexcept nogil:
        """Make every constraint basic, for the caller to place the nonbasic ones."""
        cdef int k
        for k in range(self.total):
            self.states[k] = State(0, 0, 1, 0, BASIC)
        self.level = self.saved = self.moved.count = 0
        self.factored, self.leaving = False, -1
        self.lu.work, self.reset_work, self.edge_work = 0, self.work, 0
        self.clear_candidates()

    cdef bint can_mark(self) noexcept nogil:
        """Whether there is room for one more level, and for a trial on top of it."""
        return self.level + 1 < LEVELS and self.saved + 2 * self.total <= self.capacity

    cdef void mark(self) noexcept nogil:
        """Remember a basis that is primal feasible."""
        self.follow_moves()
        self.levels[self.level] = Level(self.saved, self.lu.generation, self.lu.updates, self.z,
                                        self.dual_feasible)
        self.level += 1

    cdef void restore(self) noexcept nogil:
        self.level -= 1
        cdef Level* level = &self.levels[self.level]
        self.work += 20 + 4 * (self.saved - level.saved)
        while self.saved > level.saved:
            self.saved -= 1
            self.states[self.log[self.saved].constraint] = self.log[self.saved].state
        self.z, self.dual_feasible, self.leaving = level.z, level.dual_feasible, -1
        self.factored, self.moved.count = level.generation == self.lu.generation, 0
        if self.factored:
            self.lu.drop_updates(level.updates)
        self.clear_candidates()

    cdef void clear_candidates(self) noexcept nogil:
        while self.candidate_count:
            self.drop_candidate(self.candidate_count - 1)

    cdef int steepest(self, bint of_costs, double tolerance) noexcept nogil:
        """Pricing: the best of the newest candidates by violation^2 / weight, or else -1.

        The violation is that of a value, or else of a reduced cost.
        """
        cdef int k, best = -1, seen = 0, t = self.candidate_count
        cdef double violation, most = 0
        self.work += 20 + 3 * min(t, WINDOW)
        while t and seen < WINDOW:
            t -= 1
            k = self.candidates[t]
            violation = dual_violation(&self.states[k]) if of_costs else self.violation(k)
            if not violation > tolerance:
                self.drop_candidate(t)
                continue
            seen += 1
            if violation * violation > most * self.states[k].weight:
                most, best = violation * violation / self.states[k].weight, k
        return best

    cdef void place(self, int k, double value) noexcept nogil:
        """Make k nonbasic at a value. The rest is the caller's to update."""
        cdef State* state = self.edit(k)
        state.value = value
        state.moves = RISES * (value < self.upper[k]) + FALLS * (value > self.lower[k])

    cdef void move(self, int k, double value) noexcept nogil:
        """Move a nonbasic constraint. The basic ones follow later, all in one solve."""
        cdef double step = value - self.states[k].value
        if step != 0:
            if self.moved.count == self.total:
                self.follow_moves()
            self.moved.terms[self.moved.count] = Term(step, k)
            self.moved.count += 1
            self.z += self.states[k].dual * step
        self.place(k, value)

    cdef void follow_moves(self) noexcept nogil:
        """Afterwards the factors are this basis's, and the values fit together."""
        cdef int t
        if not self.factored and not self.factor():
            self.compute_values()
            self.dual_feasible = False
        if self.moved.count:
            for t in range(self.moved.count):
                self.lu.add_column(self.moved.terms[t].index, self.moved.terms[t].value)
            self.moved.count = 0
            self.lu.solve(&self.spare, False)
            self.step(&self.spare, 1)

    cdef void step(self, const Packed* column, double length) noexcept nogil:
        """Take a multiple of a column off the basic values, and note those that it violates."""
        cdef int t, k
        for t in range(column.count):
            k = column.terms[t].index
            self.edit(k).value -= length * column.terms[t].value
            if self.violation(k) > self.tolerance:
                self.add_candidate(k)
        self.work += 5 * column.count

    cdef bint factor(self) noexcept nogil:
        """False if that changed the basis, which was singular; then the values are out of date."""
        cdef int k
        cdef bint same = True
        for k in range(self.total):
            self.flags[k] = self.states[k].moves == BASIC
        self.lu.factor(self.flags)
        for k in range(self.total):
            if self.flags[k] == (self.states[k].moves == BASIC):
                continue
            same = False
            if self.flags[k]:
                self.edit(k).moves, self.states[k].weight = BASIC, 1
            else:
                self.place(k, nearest_end(self.states[k].value, self.lower[k], self.upper[k]))
        self.factored = True
        self.work += 3 * self.total
        return same

    cdef bint refactor_is_due(self) noexcept nogil:
        """New factors pay once the updates have cost the solves as much as those would."""
        return not self.factored or 2 * self.lu.updates >= self.lu.most_updates or (
            self.lu.updates >= LEAST_UPDATES
            and self.lu.update_work > self.lu.factor_work + 20 * self.total)

    cdef void compute_values(self) noexcept nogil:
        """Solve for the basic values afresh."""
        cdef int k
        self.moved.count = 0
        self.clear_candidates()
        for k in range(self.total):
            if self.states[k].value == 0:
                continue
            if self.states[k].moves == BASIC:
                self.edit(k).value = 0
            else:
                self.lu.add_column(k, self.states[k].value)
        self.lu.solve(&self.spare, False)
        self.step(&self.spare, 1)
        for k in range(self.total):
            if self.violation(k) > self.tolerance:
                self.add_candidate(k)
        self.work += 5 * self.total

    cdef void compute_duals(self) noexcept nogil:
        """Solve for the reduced costs afresh."""
        cdef int k
        cdef State* state
        for k in range(self.total):
            state = &self.states[k]
            if state.moves == BASIC and self.cost[k] != 0:
                self.lu.add_to_basic(k, self.cost[k])
            if state.dual != (0 if state.moves == BASIC else self.cost[k]):
                self.edit(k).dual = 0 if state.moves == BASIC else self.cost[k]
        self.lu.solve_transposed(&self.inverse_row, False)
        self.load_row()
        self.update_duals(-1)
        self.work += 5 * self.total

    cdef void compute_objective(self) noexcept nogil:
        cdef double z = 0
        cdef int k
        for k in range(self.total):
            z += self.cost[k] * self.states[k].value
        self.z = z
        self.work += self.total

    cdef double load_inverse_row(self, int k) noexcept nogil:
        """That of a basic constraint. Returns its squared norm."""
        cdef double norm = 0
        cdef int t
        self.lu.add_to_basic(k, 1)
        self.lu.solve_transposed(&self.inverse_row, True)
        for t in range(self.inverse_row.count):
            norm += self.inverse_row.terms[t].value * self.inverse_row.terms[t].value
        return norm

    cdef void load_row(self) noexcept nogil:
        """PRICE: the loaded row of the inverse, times the nonbasic columns."""
        cdef const int* start = self.rows.start
        cdef const int* column = self.rows.column
        cdef const double* entry = self.rows.entry
        cdef double* dense = self.dense
        cdef int* listed = self.listed
        cdef Term* out = self.row.terms
        cdef int t, i, j, at, touched = 0, count = 0, entries = 0
        cdef double factor, value, tiny = self.lu.tiny
        for t in range(self.inverse_row.count):
            i, factor = self.inverse_row.terms[t].index, self.inverse_row.terms[t].value
            out[count] = Term(-factor, self.n + i)
            count += self.states[self.n + i].moves != BASIC
            entries += start[i + 1] - start[i]
            for at in range(start[i], start[i + 1]):
                j = listed[touched] = column[at]
                touched += dense[j] == 0
                dense[j] = dense[j] + factor * entry[at] + NEARLY_ZERO
        for t in range(touched):
            j = listed[t]
            value, dense[j] = dense[j], 0
            out[count] = Term(value, j)
            count += (fabs(value) > tiny) & (self.states[j].moves != BASIC)
        self.row.count = count
        self.work += 10 * self.inverse_row.count + 1.5 * entries + 2 * touched

    cdef void load_column(self, int k) noexcept nogil:
        """The basic constraints fall by this as k rises."""
        self.lu.add_column(k, 1)
        self.lu.solve(&self.column, True)

    cdef void update_duals(self, double step) noexcept nogil:
        """Add a multiple of the loaded row to the reduced costs."""
        cdef State* state
        cdef double change
        cdef int t
        for t in range(self.row.count):
            state, change = self.edit(self.row.terms[t].index), step * self.row.terms[t].value
            state.dual += change
            state.dual = state.dual if fabs(state.dual) > CANCELLED * fabs(change) else 0
        self.work += 4 * self.row.count

    cdef void exchange(self, int leaving, int entering, double value, double pivot) noexcept nogil:
        """Pivot on the loaded row and column. The leaving constraint stays at the value."""
        cdef State* state = self.edit(entering)
        state.moves, state.dual = BASIC, 0
        self.place(leaving, value)
        self.factored = self.lu.update(leaving, entering, pivot)
        self.pivots, self.work = self.pivots + 1, self.work + 600


cdef Packed packed(Memory memory, int size) except *:
    return Packed(<Term*>memory.take((size + 1) * sizeof(Term), False), 0)


cdef inline double nearest_end(double value, double lower, double upper) noexcept nogil:
    """The nearer bound, or 0 if that is nearer still."""
    cdef double end = lower if value - lower <= upper - value else upper
    return end if fabs(end - value) <= max(fabs(value), 1e4) else min(max(0.0, lower), upper)
