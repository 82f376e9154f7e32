"""Turn what a node solver claims into what its multipliers prove on the data."""

cimport cython
from libc.math cimport INFINITY, fabs

from .._relax.node_solver cimport CUTOFF, FAILED, INFEASIBLE, OPTIMAL, Certificate

from .._core import tolerances

cdef double AGREEMENT = tolerances.BOUND_AGREEMENT
cdef double NEGLIGIBLE = 1e-12  # of the objective; a larger margin for rounding stays in the bound
cdef double FAR = 1e4  # times the slack
cdef int REFINEMENTS = 3


@cython.final
cdef class Prover:
    def __init__(self, NodeSolver solver):
        self.solver, self.check = solver, DualBound(solver.form, solver.rows)

    cdef Ending prove(self, Ending ending, double claim, double cutoff) noexcept nogil:
        """Check the solve or open trial that ended so, with a z of claim, and set bound.

        Multipliers that fall short are refined. The result is CUTOFF or INFEASIBLE only with a
        proof, and FAILED where one of these was claimed without.
        """
        cdef Certificate given
        cdef double goal = cutoff if ending == CUTOFF else min(claim - self.slack(claim), cutoff)
        cdef double before = self.check.work
        cdef int attempt
        self.bound = -INFINITY
        for attempt in range(1 + REFINEMENTS):
            if attempt and not self.solver.refine(&given, self.check.residual):
                break
            if not attempt and not self.solver.certify(ending, &given):
                break
            self.bound = max(self.bound, self.check.prove(&given, goal))
            if self.bound >= goal:
                break
        self.solver.effort.work += self.check.work - before
        if self.bound < INFINITY and self.agrees(claim):
            self.bound = claim
        if self.bound >= cutoff:
            return INFEASIBLE if self.bound == INFINITY else CUTOFF
        return FAILED if ending == CUTOFF or ending == INFEASIBLE else ending

    cdef bint agrees(self, double claim) noexcept nogil:
        """Whether the bound falls short of a claim by rounding alone, which must not open a gap."""
        cdef double value = claim + self.solver.scale * self.solver.offset
        cdef double rounding = min(4 * self.check.margin, NEGLIGIBLE * self.solver.scale)
        return claim < INFINITY and claim - self.bound <= AGREEMENT * fabs(value) + rounding

    cpdef bint falls_short(self) noexcept nogil:
        """Whether the bound of an optimal solve is so far below its z that a rebuild is due."""
        return self.bound < self.solver.z - FAR * self.slack(self.solver.z) - 4 * self.check.margin

    cdef Trial trial(self, int k, double lower, double upper, double cutoff,
                     int pivots) noexcept nogil:
        """Strong branching on one side. Where trials are cheap, only a cutoff is worth a proof."""
        cdef int changes = self.solver.changes
        cdef Trial trial = self.solver.begin_trial(k, lower, upper, cutoff, pivots)
        if trial.claim > max(trial.bound, -INFINITY) and (
                trial.claim >= cutoff or not self.solver.has_cheap_trials):
            self.prove(INFEASIBLE if trial.claim == INFINITY
                       else CUTOFF if trial.claim >= cutoff else OPTIMAL, trial.claim, cutoff)
            trial.bound = trial.claim = self.bound
        self.solver.end_trial()
        self.solver.undo(changes)
        return trial

    cdef double slack(self, double z) noexcept nogil:
        """By how much a proved z may differ from this one and count as the same."""
        if z == INFINITY:
            return 0
        return AGREEMENT * max(self.solver.scale, fabs(z + self.solver.scale * self.solver.offset))

    def proved(self, Ending ending):
        """The bound that the solver's last solve proves, given how it ended."""
        if ending != OPTIMAL and ending != INFEASIBLE:
            return -INFINITY
        self.prove(ending, self.solver.z if ending == OPTIMAL else INFINITY, INFINITY)
        self.solver.raise_error()
        return self.bound / self.solver.scale + self.solver.offset

    def proved_within(self, members, double work):
        """The bound that a solve proves while members (constraint, sign, level) are at most 0."""
        cdef int changes = self.solver.changes
        cdef Ending ending
        if not self.solver.push():
            return -INFINITY
        try:
            for k, sign, level in members:
                self.solver.activate(k)
                if not self.solver.tighten(k, -INFINITY if sign > 0 else level,
                                           level if sign > 0 else INFINITY):
                    return INFINITY
            with nogil:
                ending = self.solver.solve(INFINITY, work)
            return self.proved(ending)
        finally:
            self.solver.undo(changes)
            self.solver.pop()

    def multipliers(self):
        """Of every constraint, in the proof that was made last."""
        return self.check.multipliers() / self.solver.scale

    def set_costs(self, costs):
        """Give each constraint a cost, in place of the objective."""
        self.solver.set_costs(costs)
        self.check.set_costs(costs[:self.solver.n] + costs[self.solver.n:] @ self.solver.form.A)
