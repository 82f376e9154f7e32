"""A dual active-set method for convex QPs, on the symmetric tableau.

The duals keep their signs while one violated constraint after another is moved to its bound, so
the objective only rises and a solve can stop at a cutoff. With a definite Q this is the method of
Goldfarb and Idnani; with Q = 0 it is the dual simplex method.
"""

import numpy as np

from ..._core import tolerances

from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from ..node_solver cimport CUTOFF, FAILED, INFEASIBLE, OPTIMAL, PIVOT_LIMIT, STOPPED

cdef double PRIMAL = tolerances.PRIMAL, PIVOT = tolerances.PIVOT, PROOF = tolerances.PROOF
cdef double RESIDUAL = 20 * PRIMAL  # of the original equations, at an optimum
cdef double FLAT = 0.01  # a diagonal entry below this share of the least pivot is no curvature
cdef double SUSPECT = 1e4  # a dual step this long may come from an entry that should be zero
cdef double CRASH_PIVOT = 1e-6


cdef class DualQP:
    """Minimises ``c@x + x@Q@x/2`` within the tableau's bounds, given ``[[Q, A.T], [A, 0]]``."""

    def __init__(self, double[:, ::1] kkt, const double[::1] c, double noise):
        self.noise, self.least_pivot = noise, PIVOT
        self.kkt, self.c, self.n, self.size = kkt, c, c.shape[0], kkt.shape[0]
        self.tableau = QPTableau(self.size)
        self.scratch = np.zeros((4, self.size))
        self.row, self.other_row = &self.scratch[0, 0], &self.scratch[1, 0]
        self.inputs, self.outputs = &self.scratch[2, 0], &self.scratch[3, 0]

    cdef bint start(self, const double* values, const double* duals, double* matrix) noexcept nogil:
        """Pivot to an optimum found elsewhere, whose active values are exactly at their bounds."""
        cdef Py_ssize_t k
        self.tableau.base, self.tableau.spare, self.tableau.rank = &self.kkt[0, 0], matrix, 0
        for k in range(self.size):
            self.tableau.diagonal[k], self.tableau.held[k] = self.kkt[k, k], k < self.n
            self.tableau.values[k], self.tableau.duals[k] = values[k], duals[k]
        for k in range(self.n):
            if duals[k] == 0 and self.tableau.diagonal[k] > 1e-3 * self.kkt[k, k] + CRASH_PIVOT:
                self.tableau.row(k, self.row)
                self.tableau.pivot(k, self.row)
        for k in range(self.n, self.size):
            if duals[k] != 0 and not self._hold(k, duals):
                return False
        self.tableau.commit()
        self._refine()
        return True

    cdef bint _hold(self, Py_ssize_t k, const double* duals) noexcept nogil:
        """Hold a row, if need be in exchange for a variable whose dual is zero."""
        cdef Py_ssize_t j, best = k
        self.tableau.row(k, self.row)
        for j in range(self.n):
            if self.tableau.held[j] and duals[j] == 0 and fabs(self.row[j]) > fabs(self.row[best]):
                best = j
        if fabs(self.row[best]) < CRASH_PIVOT:
            return False
        if best == k:
            self.tableau.pivot(k, self.row)
        else:
            self.tableau.row(best, self.other_row)
            self.tableau.exchange(best, self.other_row, k, self.row)
        return True

    cdef Ending solve(self, double cutoff, Py_ssize_t most_pivots) noexcept nogil:
        """Go on until nothing is violated."""
        cdef long long last_pivot = self.tableau.pivots + most_pivots
        cdef Py_ssize_t k, rounds = 0
        cdef Ending ending = OPTIMAL
        self.bound, self.random = self.tableau.objective[0], 1
        while ending == OPTIMAL:
            rounds += 1
            k = self._violated(rounds > self.size)  # a random choice breaks a cycle
            if k < 0:
                break
            if rounds > most_pivots + self.size:
                return PIVOT_LIMIT
            if self.tableau.must_stop():
                return STOPPED
            ending = self._enforce(k, cutoff, last_pivot)
        self.is_enforcing = ending != OPTIMAL
        return ending

    cdef Py_ssize_t _violated(self, bint at_random) noexcept nogil:
        """The constraint to enforce next: a held one first, as that may need no pivot."""
        cdef const double* values = self.tableau.values
        cdef const double* lower = self.tableau.lower
        cdef const double* upper = self.tableau.upper
        cdef Py_ssize_t k, worst = -1
        cdef double excess, most = 0
        for k in range(self.size):
            excess = max(lower[k] - values[k], values[k] - upper[k])
            if excess <= 0:
                continue
            if self.tableau.held[k]:
                return k
            if excess > PRIMAL * (1 + 0.01 * fabs(values[k])):
                if at_random:
                    self.random = self.random * 6364136223846793005ULL + 1442695040888963407ULL
                    excess = 1 + <double>(self.random >> 40)
                if excess > most:
                    worst, most = k, excess
        return worst

    cdef Ending _enforce(self, Py_ssize_t k, double cutoff, long long last_pivot) noexcept nogil:
        """Move constraint k to its violated bound, freeing each one whose dual reaches zero."""
        cdef double* values = self.tableau.values
        cdef double* duals = self.tableau.duals
        cdef double direction = 1.0 if values[k] < self.tableau.lower[k] else -1.0
        cdef double target = self.tableau.lower[k] if direction > 0 else self.tableau.upper[k]
        cdef double sign, step
        cdef bint held, suspect
        cdef Py_ssize_t j
        self.enforced, self.direction = k, direction
        while True:
            self.tableau.row(k, self.row)
            held, step = self.tableau.held[k] != 0, max(direction * (target - values[k]), 0.0)
            sign = direction if held else -direction
            if not held:
                step = step / -self.row[k] if self.row[k] < -FLAT * self.least_pivot else INFINITY
            j = self._blocker(sign, &step)
            suspect = step > SUSPECT and not held
            if suspect and fabs(target - values[k]) <= PROOF:  # bound shifting, which only relaxes
                (self.tableau.lower if direction > 0 else self.tableau.upper)[k] = values[k]
                return OPTIMAL
            if step == INFINITY or (suspect and self._is_noise(k if j < 0 else j)):
                self.bound = INFINITY
                return INFEASIBLE
            self.tableau.move(k, self.row, sign * step)
            self.bound = self.tableau.objective[0] + duals[k] * (target - values[k])
            if self.bound >= cutoff:
                return CUTOFF
            if j < 0:
                values[k] = target
                if not held:
                    self.tableau.pivot(k, self.row)
                return OPTIMAL
            if self.tableau.pivots >= last_pivot:
                return PIVOT_LIMIT
            duals[j] = 0.0
            self.tableau.row(j, self.other_row)
            if held or self.other_row[j] > fabs(self.row[j]):
                self.tableau.pivot(j, self.other_row)
            else:
                self.tableau.exchange(j, self.other_row, k, self.row)

    cdef bint _is_noise(self, Py_ssize_t j) noexcept nogil:
        """Whether the entry that ends a long step counts as zero, and the step as a ray."""
        cdef double largest = 1
        cdef Py_ssize_t i
        for i in range(self.n, self.size):
            largest = max(largest, self.tableau.held[i] * fabs(self.row[i]))
        return not self.takes_long_steps and fabs(self.row[j]) <= 10 * PIVOT * largest

    cdef Py_ssize_t _blocker(self, double sign, double* step) noexcept nogil:
        """Harris's ratio test: the held constraint whose dual ends the step early, or -1."""
        cdef const double* row = self.row
        cdef const double* held = self.tableau.held
        cdef const double* values = self.tableau.values
        cdef const double* duals = self.tableau.duals
        cdef const double* lower = self.tableau.lower
        cdef const double* upper = self.tableau.upper
        cdef double* rates = self.inputs
        cdef double* slacks = self.outputs
        cdef Py_ssize_t j, best = -1, k = self.enforced
        cdef double rate, reach = step[0], largest = 0
        for j in range(self.size):
            # A dual may be positive only at a lower bound, and negative only at an upper one.
            rate = sign * held[j] * row[j]
            rates[j] = 0.0
            if fabs(rate) <= self.least_pivot or j == k:
                continue
            if values[j] <= lower[j] if rate > 0 else values[j] >= upper[j]:
                continue
            if held[k] and self.tableau.diagonal[j] <= 0:  # then the rate is a rounding error
                continue
            rates[j], slacks[j] = fabs(rate), max(-duals[j] if rate > 0 else duals[j], 0.0)
            if slacks[j] + self.noise < reach * rates[j]:
                reach, best = (slacks[j] + self.noise) / rates[j], j
        if best < 0:
            return -1
        for j in range(self.size):
            if rates[j] > largest and slacks[j] <= reach * rates[j]:
                best, largest = j, rates[j]
        step[0] = slacks[best] / rates[best]
        return best

    cdef Ending solve_accurately(self, double cutoff) noexcept nogil:
        """As solve, but an optimum satisfies the rows of the original data."""
        cdef Ending ending = self.solve(cutoff, 100 + 10 * self.size)
        if ending == OPTIMAL and not self.is_accurate():
            self._refine()
            ending = self.solve(cutoff, 100 + 10 * self.size)
            if ending == OPTIMAL and not self.is_accurate():
                return FAILED
        return FAILED if ending == PIVOT_LIMIT else ending

    cdef bint is_accurate(self) noexcept nogil:
        """Whether the rows' values agree with the data. Takes bound from the data too."""
        cdef double value
        cdef Py_ssize_t k
        self.bound = self._recompute()
        for k in range(self.n, self.size):
            value = self.tableau.values[k]
            if self.tableau.lower[k] == -INFINITY and self.tableau.upper[k] == INFINITY:
                continue  # a spare row
            if not fabs(self.outputs[k] - value) <= RESIDUAL * (1 + 0.01 * fabs(value)):
                return False
        return self.bound == self.bound

    cdef void set_row(self, Py_ssize_t k, const double* normal) noexcept nogil:
        """Replace row k of the original data."""
        cdef Py_ssize_t j
        for j in range(self.n):
            self.kkt[k, j] = self.kkt[j, k] = normal[j]

    cdef void enter_row(self, Py_ssize_t k) noexcept nogil:
        """Bring the tableau up to date with the data of row k, which is free and has no dual."""
        cdef const double* normal = &self.kkt[k, 0]
        cdef double* row = self.other_row
        cdef double value = 0, diagonal = 0
        cdef Py_ssize_t i, j
        self.tableau.commit()
        memset(row, 0, self.size * sizeof(double))
        for j in range(self.n):
            value += normal[j] * self.tableau.values[j]
            if self.tableau.held[j]:
                row[j] += normal[j]
            elif normal[j] != 0:
                self.tableau.row(j, self.row)
                for i in range(self.size):
                    row[i] += normal[j] * self.row[i]
        for j in range(self.n):
            diagonal += (1 - self.tableau.held[j]) * normal[j] * row[j]
        for i in range(self.size):
            self.tableau.spare[k * self.size + i] = self.tableau.spare[i * self.size + k] = row[i]
        self.tableau.values[k], self.tableau.diagonal[k] = value, min(diagonal, 0.0)

    cdef double _recompute(self) noexcept nogil:
        """The objective, from x and the rows' duals alone.

        ``inputs`` gets every dual, and ``outputs`` every value.
        """
        cdef const double* values = self.tableau.values
        cdef const double* duals = self.tableau.duals
        cdef double* outputs = self.outputs
        cdef const double* row
        cdef double weight, twice = 0
        cdef Py_ssize_t i, k
        memset(outputs, 0, self.size * sizeof(double))
        for k in range(self.size):
            weight, row = values[k] if k < self.n else -duals[k], &self.kkt[k, 0]
            if weight != 0:
                for i in range(self.size if k < self.n else self.n):
                    outputs[i] += weight * row[i]
        self.tableau.work += 0.15 * self.size * self.size
        for k in range(self.n):
            self.inputs[k] = self.c[k] + self.outputs[k]
            self.outputs[k] = values[k]
            twice += (self.c[k] + self.inputs[k]) * values[k]
        for k in range(self.n, self.size):
            self.inputs[k] = duals[k]
            twice += duals[k] * self.outputs[k]
        return twice / 2

    cdef void _refine(self) noexcept nogil:
        """One step of iterative refinement: recompute all, then move the inputs back."""
        cdef double* values = self.tableau.values
        cdef double* duals = self.tableau.duals
        cdef double* wanted = self.other_row
        cdef Py_ssize_t k
        self.tableau.objective[0] = self._recompute()
        for k in range(self.size):
            wanted[k], values[k], duals[k] = values[k], self.outputs[k], self.inputs[k]
        for k in range(self.size):
            self.tableau.row(k, self.row)
            if self.tableau.held[k]:
                self.tableau.move(k, self.row, wanted[k] - values[k])
                values[k] = wanted[k]
            else:
                self.tableau.move(k, self.row, duals[k])
        self.tableau.objective[0] = self._recompute()
