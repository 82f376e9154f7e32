"""Domain propagation: bounds on all constraints, from the activities of rows and from the pairs.

Every bound is rounded outwards, so it holds for each point that obeys the data exactly.
"""

from libc.math cimport INFINITY, ceil, fabs, floor, isinf

from .._core.memory cimport as_array

cdef double ROUNDING = 1e-13  # of an activity, relative to its terms
cdef double MARGIN = 1e-6  # a smaller violation, or member, decides nothing
cdef double PROGRESS = 1e-3  # the least relative gain for which a row replaces a bound
cdef double HUGE = 1e9  # a larger bound is of no use


cdef class Domain:
    def __init__(self, form, Rows rows=None):
        cdef Memory memory = Memory()
        cdef int s, k
        self.memory, self.rows = memory, Rows(form.A) if rows is None else rows
        self.n, self.total, self.pairs = form.n, len(form.lower), len(form.members)
        self.lower, self.upper = memory.copy_doubles(form.lower), memory.copy_doubles(form.upper)
        self.integer = memory.ints(self.total)
        for k in form.integer.nonzero()[0].tolist():
            self.integer[k] = True
        self.members, self.signs = memory.copy_ints(form.members), memory.copy_doubles(form.signs)
        self.levels = memory.copy_doubles(form.levels)
        self.first_member = memory.filled(self.total, -1)
        self.next_member = memory.ints(2 * self.pairs)
        for s in range(2 * self.pairs):
            k = self.members[s]
            self.next_member[s], self.first_member[k] = self.first_member[k], s
        self.trail_size = 8 * self.total + 1000
        self.trail = <Change*>memory.take(self.trail_size * sizeof(Change), False)
        self.queue, self.queued = memory.ints(self.rows.m), memory.ints(self.rows.m)

    cdef bint tighten(self, int k, double lower, double upper, double progress) noexcept nogil:
        """False if the bounds cross. A bound that gains less than a share of progress is left."""
        cdef double low = self.lower[k], high = self.upper[k]
        cdef int at, s = self.first_member[k]
        if self.integer[k]:
            lower, upper, progress = ceil(lower - MARGIN), floor(upper + MARGIN), 0
        if max(lower - high, low - upper) > MARGIN + 1e-9 * min(fabs(low), fabs(high), HUGE):
            return False
        lower = min(lower, high) if gains(lower, low, high - low, progress) else low
        upper = max(upper, lower) if gains(-upper, -high, high - low, progress) else high
        if (lower == low and upper == high) or self.changes == self.trail_size:
            return True
        self.trail[self.changes] = Change(k, low, high)
        self.changes += 1
        self.lower[k], self.upper[k] = lower, upper
        if k >= self.n:
            self.enqueue(k - self.n)
        else:
            for at in range(self.rows.column_start[k], self.rows.column_start[k + 1]):
                self.enqueue(self.rows.row[at])
            self.work += 20 + 2 * (self.rows.column_start[k + 1] - self.rows.column_start[k])
        while s >= 0:
            if self.lowest(s) > MARGIN and self.highest(s ^ 1) > 0 and not self.take(s ^ 1):
                return False
            s = self.next_member[s]
        return True

    cdef bint take(self, int s) noexcept nogil:
        """Hold member s at 0 or below; False if it cannot be."""
        if self.signs[s] > 0:
            return self.tighten(self.members[s], -INFINITY, self.levels[s], 0)
        return self.tighten(self.members[s], self.levels[s], INFINITY, 0)

    cdef void enqueue(self, int i) noexcept nogil:
        if not self.queued[i]:
            self.queued[i], self.queue[(self.head + self.waiting) % self.rows.m] = True, i
            self.waiting += 1

    cdef bint propagate(self, double work) noexcept nogil:
        """Propagate the queued rows, within so much work. False if some row cannot hold."""
        cdef double deadline = self.work + work
        cdef bint feasible = True
        cdef int i
        while self.waiting:
            i = self.queue[self.head]
            self.head, self.waiting = (self.head + 1) % self.rows.m, self.waiting - 1
            if feasible and self.work < deadline:
                feasible = self.propagate_row(i)
            self.queued[i] = False
        return feasible

    cdef bint propagate_row(self, int i) noexcept nogil:
        cdef double a, low, high, least = 0, most = 0, size = 0, widest = 0
        cdef int at, j, k = self.n + i, below = 0, above = 0
        for at in range(self.rows.start[i], self.rows.start[i + 1]):
            a, j = self.rows.entry[at], self.rows.column[at]
            low, high = a * self.lower[j], a * self.upper[j]
            if a < 0:
                low, high = high, low
            below, above = below + (low == -INFINITY), above + (high == INFINITY)
            widest = max(widest, high - low)
            if below > 1 and above > 1:
                self.work += 10 + 4 * (at - self.rows.start[i])
                return True
            if low > -INFINITY:
                least, size = least + low, size + fabs(low)
            if high < INFINITY:
                most, size = most + high, size + fabs(high)
        self.work += 20 + 4 * (self.rows.start[i + 1] - self.rows.start[i])
        least, most = least - ROUNDING * size, most + ROUNDING * size
        low, high = -INFINITY if below else least, INFINITY if above else most
        if max(low - self.upper[k], self.lower[k] - high) > MARGIN + 1e-9 * size:
            return False
        if self.first_member[k] >= 0 and not self.tighten(k, low, high, PROGRESS):
            return False
        low, high = self.upper[k] - least, most - self.lower[k]
        return ((below > 1 or low >= widest or self.tighten_terms(i, 1, low, below))
                and (above > 1 or high >= widest or self.tighten_terms(i, -1, high, above)))

    cdef bint tighten_terms(self, int i, int side, double slack, int infinite) noexcept nogil:
        """No term of side times row i can exceed its least value by more than slack."""
        cdef double a, base, reach
        cdef int at, j
        if not infinite:
            slack = max(slack, 0.0)
        self.work += 6 * (self.rows.start[i + 1] - self.rows.start[i])
        for at in range(self.rows.start[i], self.rows.start[i + 1]):
            a, j = side * self.rows.entry[at], self.rows.column[at]
            base = self.lower[j] if a > 0 else self.upper[j]
            if infinite and not isinf(base):
                continue
            reach = slack + ROUNDING * fabs(slack) + MARGIN * self.integer[j]
            reach = (0 if infinite else base) + reach / a
            if (reach < self.upper[j] if a > 0 else reach > self.lower[j]) and not self.tighten(
                    j, -INFINITY if a > 0 else min(reach, self.upper[j]),
                    max(reach, self.lower[j]) if a > 0 else INFINITY, PROGRESS):
                return False
        return True

    cdef void undo(self, int changes) noexcept nogil:
        """Take back all but the first changes."""
        cdef Change* change
        self.propagate(0)
        while self.changes > changes:
            self.changes -= 1
            change = &self.trail[self.changes]
            self.lower[change.constraint] = change.lower
            self.upper[change.constraint] = change.upper

    def restrict(self, const double[::1] lower, const double[::1] upper, double work):
        """Take these bounds for good, and propagate all rows. False if no point is left."""
        cdef bint feasible = True
        cdef int k
        for k in range(self.total):
            feasible = feasible and self.tighten(k, lower[k], upper[k], 0)
            self.changes = 0
            if k >= self.n:
                self.enqueue(k - self.n)
        feasible = self.propagate(work) and feasible
        self.changes = 0
        return feasible

    @property
    def bounds(self):
        return as_array(self.lower, self.total), as_array(self.upper, self.total)


cdef inline bint gains(double new, double old, double width, double progress) noexcept nogil:
    """Whether a lower bound is worth replacing."""
    if not new > old or (progress and fabs(new) > HUGE):
        return False
    return old == -INFINITY or new - old > progress * min(width, fabs(old) + fabs(new))
