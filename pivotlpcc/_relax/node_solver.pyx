"""The interface between the search and the solvers of its relaxations.

The base class holds the local bounds and their trail. A subclass solves under those bounds, and
keeps a stack of bases for the dive. It is called once for each solve or branching candidate, never
for each pivot, and without the GIL. What it returns depends only on the calls since the last
``load``, so a search repeats on any number of threads. Its bounds and infeasibilities are claims,
which count once ``_verify/prover.pyx`` has checked their multipliers.
"""

from libc.math cimport INFINITY, ceil, fabs, floor, log2, rint
from libc.string cimport memcpy, memset

import numpy as np

from .._core.memory cimport as_array
from .tangents cimport TANGENT_ROWS, TANGENT_SLOTS

from .._core import tolerances
from .._core.monitor import Stopped

cdef double PRIMAL = tolerances.PRIMAL
cdef double PROOF = tolerances.PROOF
cdef double RESIDUAL = tolerances.RESIDUAL
cdef double NOISE = tolerances.TABLEAU_NOISE
cdef double LARGEST_VALUE = tolerances.LARGEST_VALUE
cdef double CANCELLATION = tolerances.CANCELLATION
cdef double CROSSED = tolerances.COMPLEMENTARY / 2


cdef class Effort:
    """The work and pivots that a solver has spent. A unit of work is about a nanosecond."""

    def __cinit__(self):
        self.restart_count()

    cpdef void restart_count(self):
        self.work, self.pivots, self.polled, self.poller = 0, 0, 0, Poller()

    cdef bint must_stop(self) noexcept nogil:
        cdef double spent = self.work - self.polled
        self.polled = self.work
        return self.poller.spend(spent)


cdef bint are_crossed(double lower, double upper) noexcept nogil:
    """Whether no value lies between two bounds, even allowing for their rounding."""
    return not lower - upper <= CROSSED + CANCELLATION * min(fabs(lower), fabs(upper), 1e300)


cdef double strictness_after(int rebuilds) noexcept nogil:
    """A factor on a simplex solver's tolerances. Each rebuild of a node tightens them."""
    return 1 if rebuilds == 0 else 1e-3 if rebuilds == 1 else 1e-6


cdef double primal_tolerance(double strictness, double noise) noexcept nogil:
    """No stricter than the rounding errors of the point allow."""
    return max(PRIMAL * strictness, min(PRIMAL, 1e-3 * (noise - PROOF) + 1e-15))


cdef double cost_scale(const double[:] costs):
    """A power of two that brings the typical cost near 1, where the tolerances are meant for."""
    cdef double total = 0, count = 0, largest = -INFINITY
    cdef int j
    for j in range(len(costs)):
        if costs[j] != 0:
            total, count = total + log2(fabs(costs[j])), count + 1
            largest = max(largest, log2(fabs(costs[j])))
    return 2.0 ** -rint(max(total / count, largest - 16)) if count else 1


cdef class NodeSolver:
    """The relaxation of a form. Python calls it at the root, and the dive in the tree."""

    def __init__(self, form, Effort effort, cone=None):
        """With the gap cut's cone, the tangent in slot s is constraint total + s."""
        cdef Memory memory = Memory()
        cdef int k, size = len(form.lower)
        self.form, self.effort, self.memory, self.rows = form, effort, memory, Rows(form.A)
        self.n, self.total, self.scale, self.offset = form.n, size, 1, form.offset
        if cone is not None:
            self.tangents, self.tangent_capacity = Tangents(*cone), TANGENT_ROWS
            self.slots = memory.ints(TANGENT_ROWS)
            self.cut_normals = <double**>memory.take(TANGENT_ROWS * sizeof(double*), False)
            self.cut_levels = memory.doubles(TANGENT_ROWS)
            size += TANGENT_SLOTS
        self.lower, self.upper = memory.doubles(size), memory.doubles(size)
        self.point, self.ray = memory.doubles(size), memory.doubles(self.total)
        self.duals = memory.doubles(self.rows.m + self.tangent_capacity)
        self.anchor = memory.doubles(self.n)
        self.root_lower = memory.copy_doubles(form.lower)
        self.root_upper = memory.copy_doubles(form.upper)
        self.integer = memory.ints(self.total)
        for k in form.integer.nonzero()[0].tolist():
            self.integer[k] = self.has_integers = True
            self.root_lower[k] = ceil(self.root_lower[k] - PROOF)
            self.root_upper[k] = floor(self.root_upper[k] + PROOF)
        self.trail_size = 4 * self.total + 8 * len(form.members) + 1000
        self.trail = <Change*>memory.take(self.trail_size * sizeof(Change), False)
        self.reliability, self.trial_share, self.has_cheap_trials = INFINITY, 1, True
        self.reset_bounds()

    cdef void reset_bounds(self) noexcept nogil:
        """Go back to the root's bounds. A load must follow."""
        memcpy(self.lower, self.root_lower, self.total * sizeof(double))
        memcpy(self.upper, self.root_upper, self.total * sizeof(double))
        self.changes = 0

    cdef bint tighten(self, int k, double lower, double upper) noexcept nogil:
        """Tighten a constraint's bounds until undo; False if they would cross."""
        if self.integer[k]:
            lower, upper = ceil(lower - CROSSED), floor(upper + CROSSED)
        if are_crossed(lower, self.upper[k]) or are_crossed(self.lower[k], upper):
            return False
        self.trail[self.changes] = Change(k, self.lower[k], self.upper[k])
        self.changes += 1
        self.lower[k] = min(max(lower, self.lower[k]), self.upper[k])
        self.upper[k] = max(min(upper, self.upper[k]), self.lower[k])
        self.bound_changed(k)
        return True

    cdef void undo(self, int changes) noexcept nogil:
        """Take back all but the first changes of the bounds. The basis is restored by pop."""
        cdef Change* change
        while self.changes > changes:
            self.changes -= 1
            change = &self.trail[self.changes]
            self.lower[change.constraint] = change.lower
            self.upper[change.constraint] = change.upper

    cdef Header read_header(self, const char* warm, size_t size) noexcept nogil:
        """The header of a warm start, all zero if it has none. Its tangents fill the slots."""
        cdef Header header = Header(0, 0, 0, 0)
        cdef size_t points
        if size >= sizeof(Header):
            memcpy(&header, warm, sizeof(Header))
        if (header.tag not in (PLAIN, PACKED) or header.size < 0
                or size < sizeof(Header) + status_bytes(header)):
            header = Header(0, 0, 0, 0)
        if self.tangents is not None:
            points, self.tangents.count = header.tangents * self.tangents.rank * sizeof(float), 0
            if (0 < header.tangents <= self.tangent_capacity
                    and size >= sizeof(Header) + header.size + points):
                self.tangents.count = header.tangents
                memcpy(self.tangents.points, warm + size - points, points)
        return header

    cdef size_t write_header(self, char* out, int rebuilds, int size, Tag tag=PLAIN) noexcept nogil:
        """Write all of a warm start but its size statuses, and return its length."""
        cdef Header header = Header(tag, rebuilds, 0, size)
        cdef size_t length = sizeof(Header) + status_bytes(header), each
        cdef int i
        if self.tangents is not None:
            header.tangents = self.list_tangents(self.slots, True)
            each = self.tangents.rank * sizeof(float)
            for i in range(header.tangents):
                memcpy(out + length, <char*>self.tangents.points + self.slots[i] * each, each)
                length += each
        memcpy(out, &header, sizeof(Header))
        return length

    cdef Ending separate(self, double cutoff, double work, int rounds, double violation,
                         double progress) noexcept nogil:
        """Kelley's cutting planes: add the cone's tangent at the optimum, and solve again.

        It ends once the relative violation is small, or the objective's recent gain per round is
        below the given progress.
        """
        cdef Ending ending = OPTIMAL
        cdef double before, recent = 4 * progress
        cdef int count = self.list_tangents(self.slots, True)
        count += self.list_tangents(self.slots, False)
        while rounds and ending == OPTIMAL and recent >= progress:
            if count >= self.tangent_capacity or self.tangents.count >= TANGENT_SLOTS:
                break
            if not self.tangents.touch(self.point) > violation:
                break
            self.tangents.count += 1
            self.add_tangent(self.tangents.count - 1)
            rounds, count, before = rounds - 1, count + 1, self.z
            ending = self.solve(cutoff, work)
            recent = (recent + self.z - before) / 2
        return ending

    cdef double check_rows(self, const double* claimed, const char* unknown) noexcept nogil:
        """Set the point's rows to the values claimed, and residual to their error on the data.

        Rows that are flagged as unknown get their true values. Returns the violation up to which
        rounding errors may reach at this point.
        """
        cdef double* values = self.point + self.n
        cdef double largest = 0, worst = 0, error
        cdef int i
        self.effort.work += self.rows.multiply(self.point) + 3 * self.total
        for i in range(self.n):
            largest = max(largest, fabs(self.point[i]))
        for i in range(self.rows.m):
            if unknown == NULL or not unknown[i]:
                error = fabs(values[i] - claimed[i])
                if not error <= worst * RESIDUAL:
                    error /= RESIDUAL + NOISE * largest * self.rows.size[i]
                    worst = max(worst, error) if error == error else INFINITY
                values[i] = claimed[i]
        self.residual = INFINITY if largest > LARGEST_VALUE else worst
        return PROOF + NOISE * largest

    cdef void clean_ray(self) noexcept nogil:
        """Scale the variables' part of the ray, add the rows', and drop the rounding errors."""
        cdef double* ray = self.ray
        cdef double largest = 0
        cdef int k
        for k in range(self.n):
            largest = max(largest, fabs(ray[k]))
        for k in range(self.n):
            ray[k] = ray[k] / largest if fabs(ray[k]) > 10 * NOISE * largest else 0
        self.effort.work += self.rows.multiply(ray)
        for k in range(self.n, self.total):
            if fabs(ray[k]) <= 100 * NOISE * self.rows.size[k - self.n]:
                ray[k] = 0

    cdef bint blocks_ray(self, int k) noexcept nogil:
        return self.ray[k] and (self.upper[k] if self.ray[k] > 0 else -self.lower[k]) < INFINITY

    cdef void blank_certificate(self, Ending ending, Certificate* out) noexcept nogil:
        """A certificate under the present bounds, with all multipliers zero."""
        memset(self.duals, 0, self.rows.m * sizeof(double))
        out[0] = Certificate(0 if ending == INFEASIBLE else self.scale, self.duals, self.point,
                             self.lower, self.upper, 0, self.cut_normals, self.cut_levels)

    cdef void add_cut(self, Certificate* out, int slot, double dual) noexcept nogil:
        """Give a tangent its multiplier."""
        out.y[self.rows.m + out.cuts], out.levels[out.cuts] = dual, self.tangents.levels[slot]
        out.normals[out.cuts] = self.tangents.normal(slot)
        out.cuts += 1

    cdef int load(self, const char* warm, size_t size, const char* active) noexcept nogil:
        """Forget all earlier solves, and take up a warm start under the present bounds.

        Returns its rebuild count. Rows that are not active may be left out until they are violated.
        """

    cdef Ending solve(self, double cutoff, double work) noexcept nogil:
        """Go on from the last basis. Sets z, and the point and ray if there are any."""

    cdef Trial begin_trial(self, int k, double lower, double upper, double cutoff,
                           int pivots) noexcept nogil:
        """Strong branching: a few pivots under tighter bounds on k, which the caller undoes."""

    cdef void end_trial(self) noexcept nogil:
        """Go back to the node's basis."""

    cdef bint certify(self, Ending ending, Certificate* out) noexcept nogil:
        """Write the multipliers of the last solve or open trial; False if there are none."""

    cdef bint refine(self, Certificate* given, const double* reduced) noexcept nogil:
        """Improve them, given their reduced costs on the data; False if that cannot be done."""

    cdef bint push(self) noexcept nogil:
        """Keep the basis until pop; False if the stack is full."""

    cdef void pop(self) noexcept nogil:
        """Go back to the basis that was pushed last."""

    cdef void bound_changed(self, int k) noexcept nogil:
        pass

    cdef size_t warm_size(self) noexcept nogil:
        """The most bytes that save writes."""
        cdef int rank = 0 if self.tangents is None else self.tangents.rank
        return sizeof(Header) + self.total + self.tangent_capacity * rank * sizeof(float)

    cdef size_t save(self, char* out, int rebuilds) noexcept nogil:
        """Write a warm start for the present node, and return its length."""
        return self.write_header(out, rebuilds, 0)

    cdef void activate(self, int k) noexcept nogil:
        """Bring in a row that was left out, as its bounds are about to change."""
        pass

    cdef void count_binding(self, double* counts) noexcept nogil:
        """Add 1 for each row that binds, if that is to decide which rows are active."""
        pass

    cdef double penalty(self, int k, double shift) noexcept nogil:
        """Driebeek's penalty: the gain of z in one pivot, if constraint k must move by shift."""
        return 0

    cdef double row_norm(self, int k) noexcept nogil:
        """The squared length of constraint k in terms of the nonbasic ones."""
        return 1

    cdef void add_tangent(self, int slot) noexcept nogil:
        pass

    cdef int list_tangents(self, int* slots, bint binding) noexcept nogil:
        """Write the slots of the tangents that bind, or of the others, and return their number."""
        return 0

    cdef void drop_tangents(self, int spare) noexcept nogil:
        """Of the tangents that do not bind, keep only the spare that are closest to it."""
        pass

    def restart(self, bytes warm=b"", bint lazy=False):
        """Take up a warm start. If lazy, rows may be left out until they are violated."""
        cdef bytes flags = bytes([not lazy]) * self.rows.m
        cdef const char* start = warm
        cdef const char* active = flags
        cdef size_t size = len(warm)
        with nogil:
            self.load(start, size, active)

    def warm_start(self, int rebuilds=0):
        cdef Memory memory = Memory()
        cdef char* out = <char*>memory.take(self.warm_size(), False)
        return out[:self.save(out, rebuilds)]

    def optimize(self, double work=INFINITY):
        """Solve the relaxation, rebuilding it from the data whenever it has drifted."""
        cdef Ending ending
        for _ in range(4):
            with nogil:
                ending = self.solve(INFINITY, work)
            self.raise_error()
            if ending != FAILED:
                break
            self.restart(self.warm_start())
        return ending

    def raise_error(self):
        """Raise what a library or a signal handler raised while the GIL was released."""
        error, self.error = self.error or self.effort.poller.reason, None
        if error is not None and not isinstance(error, Stopped):
            raise error

    def add_tangents(self, int rounds, double violation, int spare):
        """Separate the cone at the optimum, keeping at most spare tangents that do not bind."""
        cdef Ending ending
        with nogil:
            ending = self.separate(INFINITY, 1e9, rounds, violation, -INFINITY)
            if ending == OPTIMAL:
                self.drop_tangents(spare)
        return ending

    def tangent_rows(self):
        """The tangents as rows @ x <= upper, and the number of the first ones, which bind."""
        cdef int i, binding = self.list_tangents(self.slots, True)
        cdef int count = binding + self.list_tangents(self.slots + binding, False)
        rows, upper = np.empty((count, self.n)), np.empty(count)
        for i in range(count):
            rows[i] = as_array(self.tangents.normal(self.slots[i]), self.n)
            upper[i] = self.tangents.levels[self.slots[i]]
        return rows, upper, binding

    def to_form(self, vector):
        """A point or ray of this solver's, in the variables of the form that it was given."""
        return vector

    def from_form(self, x):
        return x

    @property
    def values(self):
        """The value of every constraint."""
        return as_array(self.point, self.total)

    @property
    def direction(self):
        """The ray of an unbounded relaxation."""
        return as_array(self.ray, self.n)

    @property
    def objective(self):
        return self.z / self.scale + self.offset
