"""Choose what to branch on: penalties, strong branching, pseudocosts and the hybrid score."""

cimport cython
from libc.math cimport INFINITY, ceil, fabs, floor, rint, sqrt

from .._relax.node_solver cimport are_crossed

cdef int TRIALS = 10  # candidates tried at a node ...
cdef int LOOKAHEAD = 4  # ... unless so many in a row are no better
cdef double FREE_TRIALS = 2e8  # work on trials beyond the solver's share
cdef double MIX = 0.6  # the pseudocost's share in an estimate, beside the penalty's
cdef double SPILL = 0.03  # of the larger gain counts on both sides, lest a zero hide it
cdef double NO_GAIN = 1e-9  # a side that never gains, as a multiplier's often does, gets ...
cdef int IDLE_PIVOTS = 3  # ... only so many pivots to prove infeasible
cdef double LONG_SEARCH = 1e9  # work, after which reliable pseudocosts get trials too ...
cdef double LATE_SHARE = 0.4  # ... within this share of it
cdef int HYBRID_DEPTH = 7  # down to here the hybrid rule is full strong branching

RULES = {
    "auto": AUTO, "strong": STRONG, "pseudocost": PSEUDOCOST, "hybrid": HYBRID,
    "most-violated": MOST_VIOLATED, "preprocessed": IN_ORDER,
}


@cython.final
cdef class Brancher:
    def __cinit__(self, Prover prover, form, str rule, bint fixing):
        cdef Memory memory = Memory()
        cdef NodeSolver solver = prover.solver
        self.solver, self.prover, self.memory = solver, prover, memory
        self.rule, self.fixing = RULES[rule], fixing
        self.pairs = len(form.members)
        self.choices = self.pairs + (form.n if solver.has_integers else 0)
        self.members, self.signs = memory.copy_ints(form.members), memory.copy_doubles(form.signs)
        self.levels = memory.copy_doubles(form.levels)
        self.candidates = <Candidate*>memory.take(self.choices * sizeof(Candidate), False)
        self.forced = <Side*>memory.take(self.choices * sizeof(Side), False)

    cdef void gather(self, bint unbounded, double tolerance) noexcept nogil:
        """List what the point violates; if unbounded, also what it violates along the ray."""
        cdef const double* point = self.solver.point
        cdef Candidate* candidate
        cdef Side* side
        cdef int i, s, k
        self.count = 0
        for i in range(self.pairs):
            candidate = &self.candidates[self.count]
            for s in range(2):
                side, k = &candidate.side[s], self.members[2 * i + s]
                side[0] = new_side(k, self.signs[2 * i + s], self.levels[2 * i + s], 0)
                side.distance = side.sign * (point[k] - side.level)
                if unbounded and side.sign * self.solver.ray[k] > 0:
                    side.distance = max(side.distance, 0.0) + 1 + fabs(self.solver.ray[k])
                if side.distance <= tolerance or is_imposed(self.solver, side):
                    break
            else:
                candidate.index = i
                self.count += 1
        for k in range(self.choices - self.pairs):
            if (self.solver.integer[k] and fabs(point[k] - rint(point[k])) > tolerance
                    and self.solver.lower[k] < point[k] < self.solver.upper[k]):
                candidate = &self.candidates[self.count]
                candidate.side[0] = new_side(k, 1, floor(point[k]), point[k] - floor(point[k]))
                candidate.side[1] = new_side(k, -1, ceil(point[k]), ceil(point[k]) - point[k])
                candidate.index = self.pairs + k
                self.count += 1
        self.solver.effort.work += 6 * self.choices

    cdef Result choose(self, Rule rule, int depth, double cutoff, bint unbounded) noexcept nogil:
        """Pick best among the gathered candidates, of which there is at least one."""
        cdef Result result = BRANCH
        cdef Candidate* candidate
        cdef int i, s
        self.cutoff, self.forced_count = cutoff, 0
        for i in range(self.count):
            candidate = &self.candidates[i]
            candidate.score = candidate.side[0].distance * candidate.side[1].distance
            for s in range(2):
                self.solver.activate(candidate.side[s].constraint)
        if not unbounded and rule != MOST_VIOLATED and rule != IN_ORDER:
            result = self.score_by_penalty()
        if result != BRANCH:
            return result
        if rule == HYBRID and (unbounded or depth > HYBRID_DEPTH):
            self.score_hybrid()
        elif not unbounded and rule == AUTO:
            return self.strong_branch(TRIALS, LOOKAHEAD, self.solver.trial_pivots, False)
        elif not unbounded and (rule == STRONG or rule == HYBRID):
            return self.strong_branch(self.count, self.count, 2 * self.solver.trial_pivots, True)
        self.best = self.candidates[0 if rule == IN_ORDER else highest(self.candidates, self.count)]
        return BRANCH

    cdef Result score_by_penalty(self) noexcept nogil:
        """Give each side its penalty, and each candidate a score from those and its pseudocosts.

        A member that no column can lower has an infinite penalty: the paper's node presolve.
        """
        cdef Candidate* candidate
        cdef Side* side
        cdef int i, s
        cdef double gap = self.cutoff - self.solver.z
        for i in range(self.count):
            candidate = &self.candidates[i]
            for s in range(2):
                side = &candidate.side[s]
                side.gain = self.solver.penalty(side.constraint, -side.sign * side.distance)
                side.estimate = MIX * self.pseudocost(candidate.index, s) * side.distance
                side.estimate = max(side.gain, side.estimate + (1 - MIX) * min(side.gain, 1e100))
                if side.gain >= gap:
                    self.confirm(side, self.cutoff)
            if self.rule_out(candidate) == PRUNED:
                return PRUNED
            candidate.score = product_score(candidate, gap)
        return self.force()

    cdef Result strong_branch(self, int most, int lookahead, int pivots,
                              bint always) noexcept nogil:
        """Strong branching on the best candidates; unless always, reliability branching."""
        cdef Candidate* candidate
        cdef int s, idle = 0, left = self.count
        self.best.score = -1
        while left and most and idle < lookahead:
            s = highest(self.candidates, left)
            left, most, idle = left - 1, most - 1, idle + 1
            self.candidates[s], self.candidates[left] = self.candidates[left], self.candidates[s]
            candidate = &self.candidates[left]
            if (always or self.needs_trial(candidate)) and not self.solver.effort.must_stop():
                self.try_sides(candidate, pivots)
                if self.rule_out(candidate) == PRUNED:
                    return PRUNED
                if self.forced_count:
                    break
                candidate.score = product_score(candidate, self.cutoff - self.solver.z)
            if not candidate.score <= self.best.score:
                self.best, idle = candidate[0], 0
        return self.force()

    cdef bint needs_trial(self, const Candidate* candidate) noexcept nogil:
        cdef const History* sides = &self.history[2 * candidate.index]
        cdef double work = self.spent[1] + self.solver.effort.work
        if min(sides[0].trials, sides[1].trials) < self.solver.reliability:
            return self.spent[0] <= self.solver.trial_share * work + FREE_TRIALS
        return (self.solver.has_cheap_trials and work > LONG_SEARCH
                and self.spent[0] <= LATE_SHARE * work)

    cdef void try_sides(self, Candidate* candidate, int pivots) noexcept nogil:
        """The side that is likelier to be ruled out goes first, as the other is then solved."""
        cdef int s = candidate.side[1].estimate > candidate.side[0].estimate
        self.try_side(candidate, s, pivots)
        if not (self.fixing and candidate.side[s].bound >= self.cutoff):
            self.try_side(candidate, 1 - s, pivots)

    cdef void try_side(self, Candidate* candidate, int s, int pivots) noexcept nogil:
        cdef Side* side = &candidate.side[s]
        cdef double z = self.solver.z, before = self.solver.effort.work
        cdef const History* record = &self.history[2 * candidate.index + s]
        if self.rule == AUTO and record.trials >= 2 and max(record.gain, side.gain) <= NO_GAIN:
            pivots = min(pivots, IDLE_PIVOTS)
        cdef Trial trial = self.run_trial(side, self.cutoff, pivots)
        self.spent[0] += self.solver.effort.work - before
        if trial.claim - z > side.gain:
            side.gain, side.pivots = trial.claim - z, pivots
        side.estimate = max(side.gain, trial.estimate - z)
        if side.estimate < INFINITY:
            self.learn(candidate.index, s, side.estimate, side.distance)

    cdef Trial run_trial(self, Side* side, double cutoff, int pivots) noexcept nogil:
        cdef Trial trial = self.prover.trial(
            side.constraint, -INFINITY if side.sign > 0 else side.level,
            side.level if side.sign > 0 else INFINITY, cutoff, pivots)
        side.bound = max(side.bound, trial.bound)
        return trial

    cdef void confirm(self, Side* side, double goal) noexcept nogil:
        """Try to prove that a side reaches the goal, by the pivots that claimed its gain."""
        if side.bound < goal and side.pivots:
            self.run_trial(side, goal, side.pivots)
            if side.bound < goal:
                side.gain, side.pivots = 0, 0

    cdef Result rule_out(self, Candidate* candidate) noexcept nogil:
        """Close the sides that reach the cutoff, and note the one that is then forced."""
        cdef bint first = candidate.side[0].bound >= self.cutoff
        cdef bint second = candidate.side[1].bound >= self.cutoff
        if not (first and second) and not (self.fixing and (first or second)):
            return BRANCH
        if first:
            self.close(&candidate.side[0], candidate.side[0].bound)
        if second:
            self.close(&candidate.side[1], candidate.side[1].bound)
        if first and second:
            return PRUNED
        self.forced[self.forced_count] = candidate.side[<int>first]
        self.forced_count += 1
        return TIGHTENED

    cdef Result force(self) noexcept nogil:
        cdef int i
        for i in range(self.forced_count):
            if not self.take(&self.forced[i]):
                self.close(&self.forced[i], INFINITY)
                return PRUNED
        return TIGHTENED if self.forced_count else BRANCH

    cdef void score_hybrid(self) noexcept nogil:
        """Equation 13 of Yu, Mitchell and Pang, with their weights."""
        cdef double[4] weights = [1, 0.5, 0.25, 0.5]
        cdef double[4] norms = [0, 0, 0, 0]
        cdef double terms[4]
        cdef int i, t
        for i in range(self.count):
            hybrid_terms(self, &self.candidates[i], terms)
            for t in range(4):
                norms[t] += terms[t] * terms[t]
        for i in range(self.count):
            hybrid_terms(self, &self.candidates[i], terms)
            self.candidates[i].score = 0
            for t in range(4):
                self.candidates[i].score += weights[t] * terms[t] / sqrt(norms[t] + 1e-300)

    cdef double pseudocost(self, int index, int s) noexcept nogil:
        cdef History* record = &self.history[2 * index + s]
        if record.trials == 0:
            record = &self.history[2 * self.choices + s]
        return record.gain / record.trials if record.trials else 1

    cdef void learn(self, int index, int s, double gain, double distance) noexcept nogil:
        cdef double unit = max(gain, 0.0) / max(distance, 1e-4)
        self.history[2 * index + s].gain += unit
        self.history[2 * index + s].trials += 1
        self.history[2 * self.choices + s].gain += unit
        self.history[2 * self.choices + s].trials += 1

    cdef bint take(self, const Side* side) noexcept nogil:
        if side.sign > 0:
            return self.solver.tighten(side.constraint, -INFINITY, side.level)
        return self.solver.tighten(side.constraint, side.level, INFINITY)

    cdef void record_path(self, const Side* side) noexcept:
        path = [self.solver.trail[i].constraint for i in range(self.solver.changes)]
        self.paths.append(path if side == NULL else [*path, side.constraint])

    cdef void close(self, const Side* side, double z) noexcept nogil:
        """Prune the present node, or one side of it, whose bound is z."""
        cdef int k
        self.least_closed = min(self.least_closed, z)
        if self.paths is not None:
            with gil:
                self.record_path(side)
        if self.debug_values == NULL or z <= self.debug_z:
            return
        if side != NULL and side.sign * (self.debug_values[side.constraint] - side.level) > 1e-11:
            return
        for k in range(self.solver.total):
            if not (self.solver.lower[k] - 1e-11 <= self.debug_values[k]
                    <= self.solver.upper[k] + 1e-11):
                return
        self.lost = True


cdef inline bint is_imposed(NodeSolver solver, const Side* side) noexcept nogil:
    """Whether taking the side would change no bound."""
    cdef double lower = solver.lower[side.constraint], upper = solver.upper[side.constraint]
    if side.sign > 0:
        return upper <= side.level or (lower == upper and not are_crossed(lower, side.level))
    return lower >= side.level or (lower == upper and not are_crossed(side.level, upper))


cdef inline int highest(const Candidate* candidates, int count) noexcept nogil:
    cdef int i, best = 0
    for i in range(1, count):
        if candidates[i].score > candidates[best].score:
            best = i
    return best


cdef inline double product_score(const Candidate* candidate, double gap) noexcept nogil:
    """The product of the gains. Where they vanish, as on a degenerate face, distances decide."""
    cdef double a = min(candidate.side[0].estimate, gap) + 1e-9 * candidate.side[0].distance
    cdef double b = min(candidate.side[1].estimate, gap) + 1e-9 * candidate.side[1].distance
    cdef double spill = SPILL * min(max(a, b), 1e100)
    return (a + spill) * (b + spill)


cdef void hybrid_terms(Brancher brancher, const Candidate* candidate, double* terms) noexcept nogil:
    """The violation, distance, pseudocost and satisfaction scores of a candidate."""
    cdef const Side* side
    cdef History* record
    cdef int s
    terms[0] = terms[1] = terms[2] = terms[3] = 1
    for s in range(2):
        side = &candidate.side[s]
        record = &brancher.history[2 * candidate.index + s]
        terms[0] *= sqrt(side.distance)
        terms[1] *= sqrt(side.distance / sqrt(sqrt(brancher.solver.row_norm(side.constraint))))
        terms[2] *= sqrt(max(brancher.pseudocost(candidate.index, s) * side.distance, 1e-6))
        terms[3] *= sqrt(record.satisfied / record.children if record.children else 1.0)
