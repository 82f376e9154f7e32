"""The pivoting method of Fang, Leyffer and Munson: Algorithm 2 and the inner loop of Algorithm 4.

One loop serves every phase. While a bound is violated, be it a given one or that of a chosen
member, the cost is the sum of infeasibilities; after that it is the objective.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport uint64_t

from .extended_set cimport BLOCKED, FREE, ExtendedSet, token
from .pricing cimport ANY_PIECE, EXHAUSTED, ONE_PIECE, Pricing, Rule, Stall
from .ratio_test cimport RatioTest, Step
from ..._linalg.scaled_matrix cimport ScaledMatrix
from ..._core.memory cimport Memory, doubles_of, indices_of
from ..._linalg.vectors cimport axpy, clear
from .working_set cimport WorkingSet

import numpy as np

from ..._core import tolerances
from .dense_set import DenseSet
from .sparse_set import SparseSet

cdef double PRIMAL = tolerances.PRIMAL
cdef double DUAL = tolerances.DUAL
cdef double DRIFT = tolerances.DRIFT
cdef double ABSOLUTE = tolerances.FEASIBLE_ABSOLUTE
cdef double RELATIVE = tolerances.FEASIBLE_RELATIVE
cdef double ROUNDING = 1e-13  # the share of a sum's terms that may be rounding error
cdef double TIGHT_DUAL = 1e-13  # the dual tolerance of a thorough repair
cdef double SINGULAR = 1e-12  # no pivot of a factorisation is smaller
cdef double CRASH = 1e-4  # nor one that picks the first working set
cdef double TINY = 1e-7  # an edge whose pivot is a smaller share of its slopes is taboo
cdef double SLICE = 5e6  # work between two calls of `poll`

cdef enum:
    SNAPS = 3  # times in a run that the working set is put back exactly on its bounds
    LOSSES = 50  # times in a run that feasibility may be lost to rounding


cpdef enum End:
    FEASIBLE  # no bound is violated
    STUCK  # no edge reduces the sum of infeasibilities
    STRONG  # no edge descends, and no biactive pair is the reason
    PIECE  # no edge of this piece descends
    EDGE  # an edge descends and nothing stops it
    FAILED  # numerical failure
    RUNNING


cdef enum Goal:
    REPAIR
    IMPROVE
    PROBE


@cython.final
cdef class Pivoting:
    """The active-set engine: a point, its working set and a side for each pair. Not thread-safe.

    ``poll(work)`` is called now and then and may raise; it returns the work at which to call next.
    If ``should_stop`` ends a factorisation or the set-up, ``crash`` and the pivoting methods raise
    ``Stopped``. The variables keep their values.
    ``sparse`` picks the kind of LU factors.
    ``textbook`` turns off scaling and steepest edge, which gives the pivots of the paper.
    """

    cdef WorkingSet working
    cdef ExtendedSet extended
    cdef Pricing pricing
    cdef RatioTest ratio_test
    cdef Stall stall
    cdef int n, size
    cdef double* scale
    cdef double* objective
    cdef double objective_scale
    cdef double* cost  # on constraints: the objective, or the signs of the violations
    cdef double* y
    cdef double* slopes
    cdef double* row
    cdef double* scratch
    cdef double* magnitudes
    cdef double* least_tolerance
    cdef uint64_t signature  # of the changes of the working set
    cdef Goal goal
    cdef double least_dual  # the dual tolerance of this run
    cdef bint violated
    cdef bint exact_values, exact_y  # refined since the last pivot
    cdef int snaps, losses
    cdef double own_work, next_poll
    cdef Memory memory
    cdef public object poll
    cdef public double sharpness  # divides the dual tolerance, from the next ``aim`` on
    cdef readonly object scales
    cdef readonly long long pivots

    def __cinit__(self, form, poll, bint sparse=False, bint textbook=False):
        cdef ScaledMatrix matrix = ScaledMatrix(form.A, not textbook)
        self.n, self.size, self.scale = matrix.n, matrix.n + matrix.m, matrix.scale
        self.scales, self.poll = matrix.scales(), poll
        self.working = (SparseSet if sparse else DenseSet)(matrix)
        self.extended = ExtendedSet(form, self.scales)
        self.pricing = Pricing(self.working, not textbook)
        self.ratio_test = RatioTest(self.extended)
        self.stall = Stall(self.extended.pairs)
        self.memory = memory = Memory()
        self.objective, self.cost = memory.doubles(self.size), memory.doubles(self.size)
        self.y, self.slopes = memory.doubles(self.size), memory.doubles(self.size)
        self.row, self.scratch = memory.doubles(self.size), memory.doubles(self.size)
        self.magnitudes = memory.doubles(self.size)
        self.least_tolerance = memory.doubles(self.size)
        self.own_work = 60.0 * matrix.rows.start[matrix.m]
        self.sharpness = 1
        self.aim(form.c)

    @property
    def work(self):
        return self._work()

    cdef inline double _work(self) noexcept nogil:
        return self.own_work + self.working.work + self.working.factor_work[0]

    def aim(self, c):
        """Set the objective."""
        c = np.ascontiguousarray(c, float)
        cdef double* given = doubles_of(c, self.n)
        cdef double size, largest = 0, smallest = INFINITY
        cdef int k
        for k in range(self.n):
            size = fabs(given[k] / self.scale[k])
            if size > 0:
                largest, smallest = max(largest, size), min(smallest, size)
        self.objective_scale = max(smallest, 1e-3 * largest) / self.sharpness if largest else 1
        for k in range(self.n):
            self.objective[k] = given[k] / self.scale[k] / self.objective_scale

    def start(self, x, lower, upper, double looseness=1):
        """Start at ``x`` with these bounds, every pair open and the variables as working set."""
        cdef double* point = doubles_of(x, self.n)
        cdef double* low = doubles_of(lower, self.size)
        cdef double* high = doubles_of(upper, self.size)
        cdef ExtendedSet extended = self.extended
        cdef int k
        for k in range(extended.pairs):
            extended.sides[k] = -1
        for k in range(self.size):
            extended.given_lower[k] = low[k] * self.scale[k]
            extended.given_upper[k] = high[k] * self.scale[k]
            extended.tighten(k)
            extended.values[k] = point[k] * self.scale[k] if k < self.n else 0
            self.least_tolerance[k] = looseness * min(PRIMAL, ABSOLUTE / 100 * self.scale[k])
            self.least_tolerance[k] = min(self.least_tolerance[k], ABSOLUTE / 2 * self.scale[k])
            self.working.held[k] = k < self.n
        self.working.factor(SINGULAR)
        self.pricing.reset()
        self._recompute()

    def crash(self, bint moving=True, held=None):
        """Crash start: active or violated rows replace inactive variables in the working set.

        If ``moving`` the point goes onto those bounds. ``held`` names a working set instead.
        """
        cdef ExtendedSet extended = self.extended
        cdef double near, value
        cdef int k
        for k in range(self.size):
            value, near = extended.values[k], extended.tolerance[k] * (100 if moving else 1)
            self.working.held[k] = not extended.lower[k] + near < value < extended.upper[k] - near
            if held is not None:
                self.working.held[k] = k in held
            if moving and self.working.held[k]:
                extended.values[k] = self._nearest_bound(k)
        with nogil:
            self.working.factor(CRASH)
            self.pricing.reset()
            if moving:
                self._recompute()
        self._check()

    def impose(self, sides):
        """Choose a side for each pair; -1 leaves it open."""
        cdef Py_ssize_t* chosen = indices_of(sides, self.extended.pairs)
        cdef int k
        for k in range(self.extended.pairs):
            self.extended.sides[k] = chosen[k]
        for k in range(self.size):
            self.extended.tighten(k)

    def repair(self, bint thorough=False):
        """Primal feasibility: pivot until no bound is violated. FEASIBLE, STUCK or FAILED.

        If ``thorough``, the dual tolerance is at rounding level, as a proof of infeasibility needs.
        """
        return self._run(REPAIR, ANY_PIECE, TIGHT_DUAL if thorough else DUAL)

    def improve(self, bint same_piece=False):
        """Minimise. If ``same_piece``, no pair changes sides before the point has moved."""
        return self._run(IMPROVE, ONE_PIECE if same_piece else ANY_PIECE, DUAL)

    def probe(self):
        """Degenerate pivots only, on fixed sides, until multipliers or an EDGE are found."""
        return self._run(PROBE, ONE_PIECE, DUAL)

    cdef End _run(self, Goal goal, Rule rule, double least_dual) except *:
        cdef End end = RUNNING
        cdef long long _turn
        self.goal, self.snaps, self.losses, self.next_poll = goal, 0, 0, -INFINITY
        self.least_dual = least_dual
        self.stall.reset(rule, self.signature ^ self.extended.signature)
        with nogil:
            self.violated = True
            self._price(True)
            for _turn in range(10000 + 200 * <long long>self.size):
                if self._work() >= self.next_poll:
                    with gil:
                        self.next_poll = min(<double>self.poll(self._work()), self._work() + SLICE)
                end = self._iterate()
                if end != RUNNING or self.working.out_of_memory or self.working.poller.stopped:
                    break
        self._check()
        return FAILED if end == RUNNING else end

    cdef int _check(self) except -1:
        """Raise whatever has left the matrix or the factors incomplete."""
        if self.working.matrix.stop is not None:
            raise self.working.matrix.stop
        if self.working.out_of_memory:
            raise MemoryError("the sparse LU factors do not fit in memory")
        return self.working.poller.check(0)

    cdef End _iterate(self) noexcept nogil:
        self.own_work += 200 + 12 * self.size
        if self.stall.rule == EXHAUSTED or self.losses > LOSSES:
            return FAILED
        if self.goal == REPAIR and not self.violated:
            return FEASIBLE
        cdef Rule rule = self.stall.rule
        cdef int leaving = self.pricing.choose(self.extended, self.y, self.least_dual, rule)
        if leaving < 0:
            return self._conclude()
        cdef double sign = -1 if self.y[leaving] > 0 else 1
        cdef bint switched = self.extended.freedom(leaving, sign) != FREE
        if switched:
            self.extended.release(leaving, sign)
        self.working.edge(leaving, sign, self.slopes)
        cdef Step step = self._ratio_test(leaving)
        if step.quality < TINY:
            # Refine before accepting an unbounded edge or a tiny pivot.
            if self._refine():
                return RUNNING
            self.working.complete(self.slopes, self.scratch)
            step = self._ratio_test(leaving)
        if step.entering < 0 and not self.violated:
            return EDGE
        if step.entering < 0:
            self.y[leaving] = 0  # no violation falls along the edge, so this was rounding
        elif step.quality < TINY and not self.pricing.taboo[leaving]:
            self.pricing.taboo[leaving] = True
        else:
            self._pivot(leaving, step, switched)
        return RUNNING

    cdef inline Step _ratio_test(self, int leaving) noexcept nogil:
        cdef double gain = fabs(self.y[leaving]) if self.violated else 0
        return self.ratio_test.run(self.slopes, gain, self.stall.rule, self.goal == PROBE)

    cdef End _conclude(self) noexcept nogil:
        """No edge descends: end the run, unless iterative refinement changes that."""
        if self._refine():
            return RUNNING
        if not self.violated:
            return PIECE if self.pricing.undecided else STRONG
        return RUNNING if self._accept_violations() else STUCK

    cdef void _pivot(self, int leaving, Step step, bint switched) noexcept nogil:
        cdef int k, entering = step.entering
        if entering != leaving and not self._exchange(leaving, entering):
            self._refactor()
            return
        self.pivots += 1
        self.exact_y = False
        axpy(self.size, step.length, self.slopes, self.extended.values)
        for k in range(self.size):
            self.pricing.taboo[k] = False
        if self.goal != PROBE:
            self.exact_values = False
            if step.length > 0:
                self.extended.values[entering] = self._nearest_bound(entering)
        if self.violated:
            self.extended.adopt(entering)
        if step.moves:
            self.stall.reset(ANY_PIECE, self.signature ^ self.extended.signature)
        else:
            self.stall.record(self.signature ^ self.extended.signature, switched)
        if self.working.needs_refactor:
            self._refactor()
        else:
            self._price(False)

    cdef bint _exchange(self, int leaving, int entering) noexcept nogil:
        """Update weights, multipliers and factors, unless the factors prove to have drifted."""
        cdef int k
        cdef double pivot = self.slopes[entering] * self.slopes[leaving]
        clear(self.scratch, self.size)
        self.scratch[entering] = 1
        self.working.multipliers(self.scratch, self.row)
        if self.working.updates and not fabs(self.row[leaving] - pivot) <= DRIFT * fabs(pivot):
            return False
        self.row[leaving] = pivot
        self.pricing.update(leaving, entering, self.slopes, self.row)
        self.y[entering] = self.y[leaving] / pivot
        for k in range(self.size):
            self.y[k] -= self.y[entering] * self.row[k]
        self.y[leaving] = 0
        self.working.exchange(leaving, entering, self.slopes)
        self.signature ^= token(leaving) ^ token(entering)
        return True

    cdef void _price(self, bint afresh) noexcept nogil:
        """Set the cost for the present violations, and find its multipliers if it is new."""
        cdef int k
        cdef bint violated = False
        cdef double value, tolerance
        for k in range(self.size if self.goal != PROBE else 0):
            value, tolerance = self.extended.values[k], self.extended.tolerance[k]
            self.scratch[k] = value > self.extended.upper[k] + tolerance
            if not value >= self.extended.lower[k] - tolerance:
                self.scratch[k] = -1
            violated |= self.scratch[k] != 0
        self.losses += violated and not self.violated
        self.violated = violated
        cdef double* cost = self.scratch if violated else self.objective
        for k in range(self.size):
            afresh |= self.cost[k] != cost[k]
            self.cost[k] = cost[k]
        if afresh:
            self.working.multipliers(self.cost, self.y)
            self.exact_y = False

    cdef void _refactor(self) noexcept nogil:
        self.working.factor(SINGULAR)
        if self.goal != PROBE:
            self._recompute()
        self._price(True)

    cdef void _recompute(self) noexcept nogil:
        cdef int k
        self.working.complete(self.extended.values, self.magnitudes)
        for k in range(self.size):
            self.extended.tolerance[k] = self.least_tolerance[k] + ROUNDING * self.magnitudes[k]
        self.exact_values = True

    cdef bint _refine(self) noexcept nogil:
        """Iterative refinement of point and multipliers. False if that has been done already."""
        cdef int k
        cdef double bound
        if self.goal != PROBE and not self.exact_values:
            self.snaps += 1
            for k in range(self.size if self.snaps <= SNAPS else 0):
                bound = self._nearest_bound(k)
                if fabs(bound - self.extended.values[k]) <= self.extended.tolerance[k]:
                    self.extended.values[k] = bound
            self._recompute()
            self._price(False)
        elif self.exact_y:
            return False
        self.working.refine_multipliers(self.cost, self.y)
        self.exact_y = True
        return True

    cdef bint _accept_violations(self) noexcept nogil:
        """Widen the tolerances to the violations left, if all are within half the user's."""
        cdef int k
        for k in range(self.size):
            self.scratch[k] = 2 * fabs(self.extended.values[k] - self._violated_bound(k))
            if self.cost[k] and not (
                self.scratch[k] <= ABSOLUTE * self.scale[k] + RELATIVE * self.magnitudes[k]
                and self.scratch[k] <= ABSOLUTE + RELATIVE * self.magnitudes[k]
            ):
                return False
        for k in range(self.size):
            if self.cost[k]:
                self.least_tolerance[k] = self.extended.tolerance[k] = 0.75 * self.scratch[k]
        self._price(True)
        return True

    cdef inline double _violated_bound(self, int k) noexcept nogil:
        return self.extended.upper[k] if self.cost[k] > 0 else self.extended.lower[k]

    cdef inline double _nearest_bound(self, int k) noexcept nogil:
        cdef double bound, value = self.extended.values[k], nearest = INFINITY
        cdef double[4] bounds = [
            self.extended.lower[k], self.extended.upper[k],
            self.extended.given_lower[k], self.extended.given_upper[k],
        ]
        for bound in bounds:
            if fabs(bound - value) < fabs(nearest - value):
                nearest = bound
        return nearest if isfinite(nearest) else value

    cdef object _unscaled(self, const double* scaled):
        result = np.empty(self.size)
        cdef double* target = doubles_of(result, self.size)
        cdef int k
        for k in range(self.size):
            target[k] = scaled[k] / self.scale[k] + 0.0
        return result

    def values(self):
        """The value of each constraint."""
        return self._unscaled(self.extended.values)

    def tolerances(self):
        """How near each constraint must be to a bound to count as active."""
        return self._unscaled(self.extended.tolerance)

    def edge(self):
        """After EDGE: the slope of each constraint along it."""
        cdef int k
        for k in range(self.size):
            self.scratch[k] = self.slopes[k] * (fabs(self.slopes[k]) > self.ratio_test.negligible)
        return self._unscaled(self.scratch)

    def sides(self):
        sides = np.empty(self.extended.pairs, np.intp)
        cdef Py_ssize_t* target = indices_of(sides, self.extended.pairs)
        cdef int k
        for k in range(self.extended.pairs):
            target[k] = self.extended.sides[k]
        return sides

    def held(self):
        """The working set."""
        return [k for k in range(self.size) if self.working.held[k]]

    def duals(self):
        """The multipliers of the objective; after STUCK, a Farkas vector of the piece."""
        duals = np.empty(self.size)
        cdef double* target = doubles_of(duals, self.size)
        cdef double y
        cdef int k
        for k in range(self.size):
            y = self.y[k]
            if fabs(y) <= DUAL:
                if fabs(y) <= 1e-15 or self.extended.freedom(k, -1 if y > 0 else 1) != BLOCKED:
                    y = 0
            target[k] = (y - self.cost[k] if self.violated else y * self.objective_scale) + 0.0
            target[k] *= self.scale[k]
        return duals
