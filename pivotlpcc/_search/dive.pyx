"""Depth-first dives on a node solver, from given nodes until their bounds pass a threshold."""

cimport cython
from libc.math cimport INFINITY, ceil, floor
from libc.string cimport memcpy, memset

import numpy as np

from .._core.memory cimport Memory, as_array
from .._relax.node_solver cimport (CUTOFF, FAILED, INFEASIBLE, OPTIMAL, PIVOT_LIMIT, STOPPED,
                                   UNBOUNDED, Ending, NodeSolver, are_crossed)
from .branching cimport BRANCH, PSEUDOCOST, TIGHTENED, Brancher, History, Result, Rule, Side
from .open_nodes cimport Decision, OpenNodes
from .propagation cimport Propagator, fix_by_reduced_cost
from .._verify.prover cimport Prover

from .._core import tolerances
from .incumbent import ACCURATE, rounded
from .node import cutoff, objective_size

cdef double COMPLEMENTARY = tolerances.COMPLEMENTARY
cdef double CLOSING = tolerances.OBJECTIVE / tolerances.BOUND_AGREEMENT
cdef double LEAK = 1e-15  # a larger violation is branched on if rounding it away changes the answer
cdef double NODE_WORK = 3e8  # a relaxation that takes longer may be left to the fallback solver
cdef double ACTIVE_SHARE = 0.05  # rows that bind less often are lazy
cdef int TANGENT_ROUNDS = 5  # at a node ...
cdef double TANGENT_VIOLATION = 0.02  # ... while the cone is violated by this share ...
cdef double TANGENT_PROGRESS = 0.01  # ... and a round closes this share of the way to the cutoff
cdef int SPARE_TANGENTS = 10  # that do not bind stay in the relaxation
cdef int FEW_PAIRS = 12  # so few are not worth a propagator ...
cdef double FEW_BOXES = 0.05  # ... and nor is so small a share of boxed variables

cpdef enum:
    GIVEN_UP = 3  # the rebuild count of a node that rebuilding did not help

cdef enum:
    DEEPEST = 256  # siblings that a dive can keep waiting


cdef struct Start:
    double bound
    int depth
    const char* decisions
    const char* warm
    size_t decisions_size, warm_size


# A child that is yet to be visited, and what must be restored for it.
cdef struct Child:
    Side side
    int index, s, depth, changes, tangents
    double bound  # proved
    double claim, parent_z
    bint bounded


@cython.final
cdef class Dive:
    """Explores nodes of one form. Objective values inside are the solver's z."""

    cdef object form
    cdef NodeSolver solver
    cdef Prover prover
    cdef Brancher brancher
    cdef Propagator propagator  # or None
    cdef OpenNodes open
    cdef Memory memory
    cdef bint lazy
    cdef double step  # if positive, every feasible objective value is a multiple of it
    cdef char* active  # by row
    # The brancher's history and work, then how often each row was binding, and out of how many.
    cdef double* statistics
    cdef double* activity
    cdef int statistics_size

    cdef Rule rule
    cdef double gap, cutoff, threshold, work_limit, node_limit
    cdef object best  # the incumbent, as a point of the form
    cdef double best_z
    cdef bint quick, branch, improved, unbounded
    cdef long long nodes

    cdef Child waiting[DEEPEST]
    cdef int waiting_count
    cdef Child entered  # how the present node was reached; index < 0 once that is recorded
    cdef double bound  # proved
    cdef bint unproved  # the optimum of its relaxation has not been checked
    cdef int depth, rebuilds
    cdef bint bounded  # whether its relaxation is
    cdef bint fresh  # the present node is the one that was loaded

    def __init__(self, form, NodeSolver solver, *, str rule, bint fixing, bint lazy, double step,
                 debug_solution):
        self.form = form
        self.solver, self.memory, self.open = solver, Memory(), OpenNodes(solver)
        self.prover = Prover(solver)
        self.brancher = Brancher(self.prover, form, rule, fixing)
        if solver.has_integers or (fixing and len(form.members) > FEW_PAIRS
                                   and form.boxed_share() > FEW_BOXES):
            self.propagator = Propagator(solver)
        self.lazy, self.step = lazy, step * solver.scale
        self.active = <char*>self.memory.take(form.m, True)
        self.statistics_size = 8 * (self.brancher.choices + 1) + 2 + form.m + 1
        self.statistics = self.memory.doubles(self.statistics_size)
        self.brancher.history = <History*>self.statistics
        self.brancher.spent = self.statistics + 8 * (self.brancher.choices + 1)
        self.activity = self.brancher.spent + 2
        if debug_solution is not None:
            values, value = debug_solution
            self.brancher.debug_values = self.memory.copy_doubles(values)
            self.brancher.debug_z = self.scaled(value + 1e-7 * max(1, abs(value)))

    cdef inline double scaled(self, double value) noexcept nogil:
        return (value - self.solver.offset) * self.solver.scale

    cdef inline double unscaled(self, double z) noexcept nogil:
        return z / self.solver.scale + self.solver.offset

    def run(self, task, found, bint quick=False):
        """Explore the task's nodes and fill in found; returns the open nodes as tuples.

        A quick run ends at the first better point, and spends nothing on strong branching.
        """
        cdef Memory memory = Memory()
        cdef int i, started = 0, count = len(task.nodes)
        cdef Start* starts = <Start*>memory.take(count * sizeof(Start), False)
        cdef bytes decisions, warm
        for i, (bound, depth, decisions, warm) in enumerate(task.nodes):
            starts[i] = Start(self.scaled(bound), depth, decisions, warm, len(decisions), len(warm))
        before = self.begin(task, quick)
        with nogil:
            while started < count and not self.unbounded and not (started and self.exhausted()):
                self.explore(&starts[started])
                started += 1
        self.solver.raise_error()
        self.finish(found, before)
        return self.open.drain() + [(*node, 0) for node in task.nodes[started:]]

    def record_paths(self):
        """A list that gets, for each node closed from now on, the constraints branched on."""
        self.brancher.paths = []
        return self.brancher.paths

    cdef object begin(self, task, bint quick):
        cdef int i, m = self.solver.rows.m
        known = statistics = task.statistics
        if statistics is None or len(statistics) != self.statistics_size:
            known, statistics = np.zeros((2, self.statistics_size))
            if task.statistics is not None:  # the pseudocosts outlive a change of the rows
                i = min(self.activity - self.statistics, len(task.statistics))
                known[:i] = task.statistics[:i]
        cdef const double[::1] source = known
        memcpy(self.statistics, &source[0], self.statistics_size * sizeof(double))
        for i in range(m):
            self.active[i] = not self.lazy or (
                self.activity[i] + 1 > ACTIVE_SHARE * (self.activity[m] + 20))
        self.quick, self.rule = quick, PSEUDOCOST if quick else self.brancher.rule
        self.gap, self.threshold = task.gap, self.scaled(task.threshold)
        self.work_limit, self.node_limit = task.work, task.node_limit
        self.branch = task.branch
        self.solver.effort.restart_count()
        self.nodes = self.waiting_count = 0
        if self.propagator is not None:
            self.propagator.idle = 0
        memset(self.solver.point, 0, self.solver.n * sizeof(double))  # no trace of other tasks
        self.improved = self.unbounded = False
        self.brancher.least_closed = INFINITY
        self.set_incumbent(self.scaled(task.incumbent), task.size)
        return statistics

    cdef int finish(self, found, before) except -1:
        cdef double closed = self.brancher.least_closed
        if self.brancher.lost:
            raise AssertionError("the dive cut off the debug solution")
        if self.unbounded:
            found.unbounded = self.best, self.solver.to_form(as_array(self.solver.ray,
                                                                      self.solver.n))
        elif self.improved:
            found.points.append((self.unscaled(self.best_z), self.best))
        if self.step and closed < INFINITY:
            closed = max(closed, self.step * ceil(closed / self.step - 1e-5))
        found.closed_bound = self.unscaled(closed)
        self.brancher.spent[1] += self.solver.effort.work
        found.statistics = as_array(self.statistics, self.statistics_size) - before
        found.nodes, found.pivots = self.nodes, self.solver.effort.pivots
        found.work = self.solver.effort.work
        return 0

    cdef void set_incumbent(self, double z, double size) noexcept:
        """The cutoff is lowered further where the objective moves in steps."""
        self.best_z = z
        self.cutoff = min(self.scaled(cutoff(self.unscaled(z), self.gap, size)), z)
        if self.step and z < INFINITY:
            self.cutoff = min(self.cutoff, self.step * (ceil(z / self.step - 1e-3) - 1 + 1e-3))

    cdef inline bint exhausted(self) noexcept nogil:
        return (self.solver.effort.work >= self.work_limit or self.nodes >= self.node_limit
                or self.solver.effort.must_stop())

    cdef void explore(self, const Start* start) noexcept nogil:
        if not self.load(start):
            return
        while not self.unbounded:
            if not (self.process() and self.descend()) and not self.backtrack():
                return

    cdef bint load(self, const Start* start) noexcept nogil:
        """Make a given node the present one; False if that already closes it."""
        cdef double* lower = self.solver.lower
        cdef double* upper = self.solver.upper
        cdef Decision decision
        cdef size_t i
        cdef int k
        self.solver.reset_bounds()
        for i in range(start.decisions_size // sizeof(Decision)):
            memcpy(&decision, start.decisions + i * sizeof(Decision), sizeof(Decision))
            k = decision.constraint
            lower[k], upper[k] = max(lower[k], decision.lower), min(upper[k], decision.upper)
        self.bound = start.bound
        for k in range(self.solver.total):
            if self.solver.integer[k]:
                lower[k], upper[k] = ceil(lower[k] - COMPLEMENTARY), floor(upper[k] + COMPLEMENTARY)
            if are_crossed(lower[k], upper[k]):
                self.bound = INFINITY
            elif lower[k] > upper[k]:
                lower[k] = upper[k] = min(lower[k], self.solver.root_upper[k])
        if self.bound < self.cutoff and self.propagator is not None and not self.propagator.load():
            self.bound = INFINITY
        if self.bound >= self.cutoff:
            self.brancher.close(NULL, self.bound)
            return False
        self.rebuilds = self.solver.load(start.warm, start.warm_size, self.active)
        self.depth, self.fresh, self.entered.index = start.depth, True, -1
        return True

    cdef bint process(self) noexcept nogil:
        """Solve the present node. True if it is to be branched on the brancher's best."""
        cdef Ending ending
        cdef Result result
        cdef int changes
        self.nodes += 1
        while True:
            ending = self.bound_node()
            if ending != OPTIMAL and ending != UNBOUNDED:
                return self.dismiss(ending)
            self.bounded = ending == OPTIMAL
            self.brancher.gather(not self.bounded, COMPLEMENTARY)
            self.record()
            if self.unproved and self.may_leave():
                ending = self.prove(OPTIMAL)
                if ending != OPTIMAL:
                    return self.dismiss(ending)
            if self.brancher.count == 0 and self.accept():
                return False
            if not self.branch or (
                    not self.fresh and (self.bound > self.threshold or self.trail_is_full())):
                self.open.add(self.bound, self.depth, NULL, 0)
                self.nodes -= not self.fresh  # a child is counted when it is taken up again
                return False
            self.fresh = self.fresh and not self.trail_is_full()
            changes = self.solver.changes
            if self.solver.has_integers and self.bounded and self.cutoff < INFINITY:
                fix_by_reduced_cost(self.solver, self.brancher, self.cutoff)
            result = self.brancher.choose(self.rule, self.depth, self.cutoff, not self.bounded)
            if result != TIGHTENED:
                return result == BRANCH
            if not self.deduce(changes):
                return False
            if self.exhausted() and self.solver.effort.work > 2 * self.work_limit:
                self.open.add(self.bound, self.depth, NULL, 0)
                return False

    cdef inline bint may_leave(self) noexcept nogil:
        """Whether the node may end here, so that its own bound is needed, not its children's."""
        return (self.brancher.count == 0 or self.solver.z > self.threshold or self.trail_is_full()
                or self.exhausted())

    cdef inline bint trail_is_full(self) noexcept nogil:
        """Whether the trail may not hold one more round of fixings; a new load empties it."""
        return self.solver.changes + 2 * self.brancher.choices + 8 > self.solver.trail_size

    cdef Ending bound_node(self) noexcept nogil:
        """Solve the node. A rebuild goes on to an optimum, whose multipliers can be refined."""
        cdef Ending ending = self.solver.solve(INFINITY if self.rebuilds else self.cutoff,
                                               NODE_WORK)
        cdef double gap = self.cutoff - self.solver.z
        if ending == OPTIMAL and self.solver.tangents is not None and not self.rebuilds:
            ending = self.solver.separate(self.cutoff, NODE_WORK, TANGENT_ROUNDS, TANGENT_VIOLATION,
                                          TANGENT_PROGRESS * gap if gap < INFINITY else 0)
            if ending == OPTIMAL:
                self.solver.drop_tangents(SPARE_TANGENTS)
        if ending == OPTIMAL and self.solver.residual > 1 and not self.rebuilds:
            return FAILED
        # Reduced-cost fixing needs a proof. Otherwise the children's proofs can stand for this one.
        self.unproved = (ending == OPTIMAL and self.solver.z < self.cutoff and not self.fresh
                         and self.solver.has_cheap_trials and not self.solver.has_integers)
        if self.unproved or ending not in (OPTIMAL, CUTOFF, INFEASIBLE):
            return ending
        return self.prove(ending)

    cdef Ending prove(self, Ending ending) noexcept nogil:
        ending = self.prover.prove(ending, INFINITY if ending == INFEASIBLE else self.solver.z,
                                   self.cutoff)
        self.bound, self.unproved = max(self.bound, self.prover.bound), False
        if ending == OPTIMAL and self.solver.z >= self.cutoff and self.bound >= self.cutoff:
            return CUTOFF
        # Without a proof the point may be far from optimal, and would mislead the branching.
        if ending == OPTIMAL and not self.rebuilds and self.prover.falls_short():
            return FAILED
        return ending

    cdef bint dismiss(self, Ending ending) noexcept nogil:
        """Close a node that has no solution below the cutoff, or hand it back to be rebuilt."""
        if ending == INFEASIBLE or ending == CUTOFF:
            self.brancher.close(NULL, self.bound if ending == CUTOFF else INFINITY)
        elif ending == STOPPED:
            self.open.add(self.bound, self.depth, NULL, 0)
            self.node_limit = 0
        else:
            self.open.add(self.bound, self.depth, NULL, GIVEN_UP if ending == PIVOT_LIMIT
                          else min(self.rebuilds + 1, GIVEN_UP) if self.fresh else 1)
        return False

    cdef void record(self) noexcept nogil:
        """Learn from the node's first solve: its gain, its satisfied pairs and its binding rows."""
        cdef Child* entered = &self.entered
        cdef History* history
        self.solver.count_binding(self.activity)
        self.activity[self.solver.rows.m] += 1
        if entered.index >= 0 and self.bounded and entered.bounded:
            self.brancher.learn(entered.index, entered.s, self.solver.z - entered.parent_z,
                                entered.side.distance)
            history = &self.brancher.history[2 * entered.index + entered.s]
            history.satisfied += 1 - <double>self.brancher.count / self.brancher.choices
            history.children += 1
        entered.index = -1

    cdef bint accept(self) noexcept nogil:
        """Take the node's point, which hardly violates a pair or an integer, and close the node.

        False if rounding spoils the point. Then those violations are gathered, to be branched on.
        """
        cdef double z
        with gil:
            z = self.take_point()
        if self.unbounded:
            return True
        if self.bounded and z < INFINITY and (
                self.bound >= self.cutoff - CLOSING * self.prover.slack(self.cutoff)):
            self.brancher.close(NULL, self.bound)
            return True
        if not z <= self.solver.z + self.prover.slack(z) or z == INFINITY:
            self.brancher.gather(not self.bounded, LEAK)
        if self.brancher.count == 0:
            self.dismiss(FAILED)
        return self.brancher.count == 0

    cdef double take_point(self) noexcept:
        """The z of the rounded point, or infinity if that misses a row. It may be the new best."""
        cdef NodeSolver solver = self.solver
        cdef double z
        try:
            x = rounded(self.form, solver.to_form(as_array(solver.point, solver.n)))
            if not self.form.violation(x) <= (1 if self.rebuilds else ACCURATE):
                return INFINITY
            z = self.scaled(self.form.objective(x))
        except BaseException as error:
            solver.error, self.node_limit = error, 0
            return INFINITY
        if z < self.best_z or not self.bounded:
            self.best, self.improved, self.unbounded = x, True, not self.bounded
            self.set_incumbent(z, objective_size(self.form, x))
            self.node_limit = 0 if self.quick else self.node_limit
        return z

    cdef bint deduce(self, int changes) noexcept nogil:
        if self.propagator is not None and not self.propagator.propagate(changes):
            self.brancher.close(NULL, INFINITY)
            return False
        return True

    cdef Child child(self, int s) noexcept nogil:
        cdef Side side = self.brancher.best.side[s]
        cdef double z = self.solver.z
        return Child(side, self.brancher.best.index, s, self.depth + 1, self.solver.changes,
                     0 if self.solver.tangents is None else self.solver.tangents.count,
                     max(self.bound, side.bound),
                     z + side.gain if side.gain or self.unproved else -INFINITY, z, self.bounded)

    cdef bint descend(self) noexcept nogil:
        """Enter a child, the more promising first. False if neither is to be entered now."""
        cdef Side* sides = self.brancher.best.side
        cdef int s = (sides[1].estimate < sides[0].estimate
                      if sides[0].estimate != sides[1].estimate
                      else sides[1].distance < sides[0].distance)
        cdef Child first = self.child(s), second = self.child(1 - s)
        if not self.is_due(&first):
            return self.is_due(&second) and self.enter(&second)
        if self.is_due(&second):
            if self.waiting_count < DEEPEST and self.solver.push():
                self.waiting[self.waiting_count] = second
                self.waiting_count += 1
            else:
                self.confirm(&second)
                self.open.add(second.bound, second.depth, &second.side, 0)
        return self.enter(&first)

    cdef bint is_due(self, Child* child) noexcept nogil:
        """Whether to visit a child in this dive. If not, it is closed or left open here."""
        cdef bint stop = self.exhausted() or self.trail_is_full()
        if stop or child.claim >= self.cutoff or child.claim > self.threshold:
            self.confirm(child)
        if child.bound >= self.cutoff:
            self.brancher.close(&child.side, child.bound)
        elif child.bound > self.threshold or stop:
            self.open.add(child.bound, child.depth, &child.side, 0)
        else:
            return True
        return False

    cdef void confirm(self, Child* child) noexcept nogil:
        """Prove the claim of a child that is not to be solved now. Its parent is present."""
        cdef double goal = min(child.claim - self.prover.slack(child.claim), self.cutoff)
        if child.bound < goal:
            self.brancher.confirm(&child.side, goal)
            child.bound = max(child.bound, child.side.bound)

    cdef bint enter(self, const Child* child) noexcept nogil:
        self.entered, self.bound, self.depth = child[0], child.bound, child.depth
        self.fresh, self.rebuilds = False, 0
        if not self.brancher.take(&child.side):
            self.brancher.close(&child.side, INFINITY)
            return False
        return self.deduce(child.changes)

    cdef bint backtrack(self) noexcept nogil:
        """Enter the deepest child that still waits; False if there is none."""
        cdef Child child
        while self.waiting_count and not self.unbounded:
            self.waiting_count -= 1
            child = self.waiting[self.waiting_count]
            self.solver.undo(child.changes)
            self.solver.pop()
            if self.solver.tangents is not None:
                self.solver.tangents.count = child.tangents
            if self.is_due(&child) and self.enter(&child):
                return True
        return False
