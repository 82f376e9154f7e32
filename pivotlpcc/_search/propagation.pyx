"""Domain propagation at a node: the integers and pairs that it decides, and reduced-cost fixing."""

cimport cython
from libc.math cimport INFINITY, ceil, fabs

from .branching cimport Side, new_side

cdef double MARGIN = 1e-6  # keeps rounding errors from cutting off an integer
cdef double EFFORT = 2e4  # work for each call, beyond which deductions are left to the LP
cdef int PATIENCE = 30  # without integers, a task gives up after so many idle calls in a row


cdef inline bint trail_has_space(NodeSolver solver) noexcept nogil:
    """Deductions are optional, so they leave half of the trail to the branching."""
    return 2 * solver.changes < solver.trail_size


@cython.final
cdef class Propagator:
    """A domain that follows the solver's bounds. Its continuous bounds are never passed back."""

    def __init__(self, NodeSolver solver):
        self.solver, self.memory = solver, Memory()
        self.domain = Domain(solver.form, solver.rows)
        self.marks = self.memory.ints(self.solver.trail_size)
        if not self.domain.restrict(self.solver.form.lower, self.solver.form.upper, 20 * EFFORT):
            self.domain = Domain(self.solver.form, self.solver.rows)  # the LP is to prove that

    cdef inline bint follow(self, int k) noexcept nogil:
        cdef double lower = self.solver.lower[k], upper = self.solver.upper[k]
        return ((lower <= self.domain.lower[k] and upper >= self.domain.upper[k])
                or self.domain.tighten(k, lower, upper, 0))

    cdef bint load(self) noexcept nogil:
        """Take up the bounds of a node that is being loaded; False if they leave no point."""
        cdef bint feasible = True
        cdef int k
        self.domain.undo(0)
        self.domain.work = self.followed = 0
        if self.idle > PATIENCE:
            return True
        for k in range(self.solver.total):
            feasible = feasible and self.follow(k)
        feasible = feasible and self.domain.propagate(EFFORT + self.domain.work * 10)
        self.solver.effort.work += self.domain.work + self.solver.total
        return feasible

    cdef bint propagate(self, int first_change) noexcept nogil:
        """Follow the solver's trail, which is new from first_change on; False as for load."""
        cdef bint feasible = True
        cdef int first
        if self.idle > PATIENCE:
            return True
        if self.followed > first_change:
            # Changes that were followed together are undone together: each took the latest bounds.
            self.domain.undo(self.marks[first_change])
            self.followed = first_change
            while self.followed and self.marks[self.followed - 1] == self.domain.changes:
                self.followed -= 1
        first, self.domain.work = self.domain.changes, 0
        while feasible and self.followed < self.solver.changes:
            self.marks[self.followed] = first
            feasible = self.follow(self.solver.trail[self.followed].constraint)
            self.followed += 1
        feasible = feasible and self.domain.propagate(EFFORT) and self.impose(first)
        cdef bint is_idle = feasible and self.followed == self.solver.changes
        self.idle = self.idle + 1 if is_idle and not self.solver.has_integers else 0
        self.solver.effort.work += self.domain.work
        return feasible

    cdef bint impose(self, int first) noexcept nogil:
        """Pass on the integers and the sides that the domain has decided since its first change."""
        cdef double lower, upper
        cdef int i, k, s
        for i in range(first, self.domain.changes):
            k = self.domain.trail[i].constraint
            lower, upper, s = -INFINITY, INFINITY, self.domain.first_member[k]
            if self.solver.integer[k]:
                lower, upper = self.domain.lower[k], self.domain.upper[k]
            while s >= 0:
                if self.domain.lowest(s ^ 1) > MARGIN and self.domain.signs[s] > 0:
                    upper = min(upper, self.domain.levels[s])
                elif self.domain.lowest(s ^ 1) > MARGIN:
                    lower = max(lower, self.domain.levels[s])
                s = self.domain.next_member[s]
            if (lower > self.solver.lower[k] or upper < self.solver.upper[k]) and trail_has_space(
                    self.solver):
                self.solver.activate(k)
                if not self.solver.tighten(k, lower, upper):
                    return False
        return True


cdef void fix_by_reduced_cost(NodeSolver solver, Brancher brancher, double cutoff) noexcept nogil:
    """An integer with reduced cost d cannot move by (cutoff - z) / |d| or more.

    Both d and z are those of the node's proof, which must be the last that was made.
    """
    cdef double cost, steps, sign, start, z = brancher.prover.check.value
    cdef Side beyond
    cdef int k
    for k in range(solver.n):
        cost = brancher.prover.check.sure_cost(k) if solver.integer[k] else 0
        if cost == 0:
            continue
        sign, start = (1, solver.lower[k]) if cost > 0 else (-1, solver.upper[k])
        steps = max(ceil((cutoff - z) / fabs(cost) + MARGIN), 1.0)
        if (solver.point[k] == start and steps <= min(solver.upper[k] - solver.lower[k], 1e3)
                and trail_has_space(solver)):
            beyond = new_side(k, -sign, start + sign * steps, 0)
            brancher.close(&beyond, z + steps * fabs(cost))
            beyond.sign, beyond.level = sign, beyond.level - sign
            brancher.take(&beyond)
