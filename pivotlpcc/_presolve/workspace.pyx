"""The presolve matrix, and the elementary operations from which reductions are built."""

from libc.math cimport INFINITY, ceil, fabs, floor, isinf

from .postsolve cimport FIX, Kind, Step, PostsolveStack

from .._core import tolerances

cdef double ABSOLUTE = tolerances.FEASIBLE_ABSOLUTE
cdef double RELATIVE = tolerances.FEASIBLE_RELATIVE
cdef double INTEGRALITY = tolerances.INTEGRALITY
cdef double COST_SPREAD = tolerances.COST_SPREAD


class Infeasible(Exception):
    """The form has no feasible point."""


cdef class Workspace:
    def __init__(self, form):
        cdef int k
        self.n, self.total, self.pairs = len(form.c), len(form.lower), len(form.members)
        self.memory = memory = Memory()
        self.stack, self.poller = PostsolveStack(self.n), Poller()
        self.offset, self.cost = form.offset, memory.copy_doubles(form.c)
        self.cost_limit = INFINITY
        for k in range(self.n):
            if self.cost[k] != 0:
                self.cost_limit = min(self.cost_limit, COST_SPREAD * fabs(self.cost[k]))
        self.harmless = 1e4
        for k in range(self.n):
            if fabs(self.cost[k]) > self.cost_limit:  # a penalty magnifies any error
                self.harmless = 0
        self.lower, self.upper = memory.copy_doubles(form.lower), memory.copy_doubles(form.upper)
        self.integer, self.mirror = memory.copy_ints(form.integer), memory.filled(self.n, -1)
        if form.Q is None:
            self.quadratic = memory.ints(self.n)
        else:
            self.quadratic = memory.copy_ints(form.Q.indptr[1:] > form.Q.indptr[:self.n])
        self.alive = memory.filled(self.total, True)
        self.queue, self.queued = memory.ints(self.total), memory.ints(self.total)
        self.feastol, self.unit = memory.doubles(self.total), memory.doubles(self.total)
        for k in range(self.total):
            self.feastol[k] = ABSOLUTE + RELATIVE * min(fabs(self.lower[k]), fabs(self.upper[k]))
            self.unit[k] = 1.0
        self.link_entries(form.A)
        self.link_members(form)
        self.repair_bounds()

    cdef int poll(self, int k) except -1:
        """Count a visit to the entries of constraint k. It may raise ``Stopped``."""
        return self.poller.check(50 + 10.0 * self.size[k])

    cdef int link_entries(self, A) except -1:
        cdef int k, j, entry, count = len(A.data)
        cdef Memory memory = self.memory
        cdef int* starts = memory.copy_ints(A.indptr)
        self.value, self.column = memory.copy_doubles(A.data), memory.copy_ints(A.indices)
        self.row, self.below = memory.ints(count), memory.ints(count)
        self.start, self.size = memory.ints(self.total + 1), memory.ints(self.total)
        self.top = memory.filled(self.n, -1)
        self.budget = 100_000 + 50 * <long long> count
        for k in range(self.n, self.total + 1):
            self.start[k] = starts[k - self.n]
        for k in range(self.total - 1, self.n - 1, -1):
            count = 0
            for entry in range(self.start[k], self.start[k + 1]):
                if self.value[entry] != 0:
                    j = self.column[entry]
                    self.row[entry], self.below[entry] = k, self.top[j]
                    self.top[j] = entry
                    self.size[j] += 1
                    count += 1
            self.size[k] = count
            self.poll(k)
        return 0

    cdef int link_members(self, form) except -1:
        cdef int s, k
        cdef Memory memory = self.memory
        self.member = memory.copy_ints(form.members)
        self.sign, self.level = memory.copy_doubles(form.signs), memory.copy_doubles(form.levels)
        self.open, self.next_member = memory.filled(self.pairs, True), memory.ints(2 * self.pairs)
        self.up_locks, self.down_locks = memory.ints(self.total), memory.ints(self.total)
        self.first_member = memory.filled(self.total, -1)
        for s in range(2 * self.pairs):
            k = self.member[s]
            self.attach(s, k)
            self.feastol[k] = min(self.feastol[k], ABSOLUTE + RELATIVE * fabs(self.level[s]))
        return 0

    cdef int repair_bounds(self) except -1:
        """Round the bounds of integers, and make bounds meet that cross within the tolerance."""
        cdef int k
        cdef double lower, upper
        for k in range(self.total):
            lower, upper = self.lower[k], self.upper[k]
            if lower == INFINITY or upper == -INFINITY:
                raise Infeasible
            if lower > upper or (k < self.n and self.integer[k]):
                self.lower[k], self.upper[k] = -INFINITY, INFINITY
                self.tighten(k, lower, upper, self.feastol[k])
        return 0

    cdef void shorten(self, int k) noexcept:
        cdef bint is_row = k >= self.n
        self.size[k] -= 1
        if self.size[k] <= 1 + is_row and not self.queued[k]:
            self.queued[k] = True
            self.queue[is_row * self.n + self.queue_size[is_row]] = k
            self.queue_size[is_row] += 1

    cdef int next_short(self, bint rows) noexcept:
        """Take the next row or variable off its queue; -1 if that is empty."""
        cdef int k
        while self.queue_size[rows]:
            self.queue_size[rows] -= 1
            k = self.queue[rows * self.n + self.queue_size[rows]]
            self.queued[k] = False
            if self.alive[k]:
                return k
        return -1

    cdef void delete_entry(self, int entry) noexcept:
        self.value[entry] = 0.0
        self.shorten(self.row[entry])
        self.shorten(self.column[entry])
        self.changes += 1

    cdef void drop(self, int k) noexcept:
        """Remove a row, or a variable with no entries left. It must be in no open pair."""
        cdef int entry
        for entry in range(self.start[k], self.start[k + 1]):
            if self.value[entry] != 0:
                self.value[entry] = 0.0
                self.shorten(self.column[entry])
        self.alive[k], self.size[k] = False, 0
        self.changes += 1

    cdef int tighten(self, int k, double lower, double upper, double feastol) except -1:
        """Intersect the bounds of constraint k with new ones, whose tolerance is ``feastol``."""
        cdef double slack = min(feastol, INTEGRALITY)
        if k < self.n and self.integer[k]:
            lower, upper = ceil(lower - slack) + 0.0, floor(upper + slack)
            if max(lower, self.lower[k]) > min(upper, self.upper[k]):
                raise Infeasible
        if lower > self.lower[k]:
            if lower >= self.upper[k] or same(lower, self.upper[k]):
                lower = self.upper[k] = meeting(self.upper[k], self.feastol[k], lower, feastol, 1)
            self.lower[k] = lower
            self.feastol[k] = min(self.feastol[k], feastol)
            self.changes += 1
        if upper < self.upper[k]:
            if upper <= self.lower[k] or same(upper, self.lower[k]):
                upper = self.lower[k] = meeting(self.lower[k], self.feastol[k], upper, feastol, -1)
            self.upper[k] = upper
            self.changes += 1
        self.feastol[k] = min(self.feastol[k], feastol)
        return 0

    cdef void shift(self, int k, double amount) noexcept:
        """Take a constant out of row k. The rounding error of a large one must cut nothing off."""
        cdef int s = self.first_member[k]
        self.lower[k] = self.shifted(self.lower[k], amount, -1)
        self.upper[k] = self.shifted(self.upper[k], amount, 1)
        self.feastol[k] = max(self.feastol[k], 0.1 * RELATIVE * fabs(amount))
        while s >= 0:
            self.level[s] = self.shifted(self.level[s], amount, self.sign[s])
            s = self.next_member[s]

    cdef double shifted(self, double bound, double amount, double outwards) noexcept:
        return difference(bound, amount) + outwards * lost_digits(self, bound, amount)

    cdef int transfer(self, int removed, int kept, double ratio, double shift) except -1:
        """Move the bounds and members of ``removed = ratio * kept + shift`` to ``kept``."""
        cdef double lower = difference(self.lower[removed], shift) / ratio + 0.0
        cdef double upper = difference(self.upper[removed], shift) / ratio + 0.0
        cdef int following, s = self.first_member[removed]
        while s >= 0:
            following = self.next_member[s]
            if self.open[s // 2]:
                self.level[s] = difference(self.level[s], shift) / ratio + 0.0
                self.sign[s] *= 1 if ratio > 0 else -1
                self.attach(s, kept)
            s = following
        self.first_member[removed], self.up_locks[removed], self.down_locks[removed] = -1, 0, 0
        if ratio < 0:
            lower, upper = upper, lower
        return self.tighten(kept, lower, upper, self.feastol[removed] / fabs(ratio))

    cdef void attach(self, int s, int k) noexcept:
        self.member[s], self.next_member[s] = k, self.first_member[k]
        self.first_member[k] = s
        self.up_locks[k] += self.sign[s] > 0
        self.down_locks[k] += self.sign[s] < 0

    cdef void close_pair(self, int pair) noexcept:
        cdef int s
        self.open[pair] = False
        self.changes += 1
        for s in range(2 * pair, 2 * pair + 2):
            self.up_locks[self.member[s]] -= self.sign[s] > 0
            self.down_locks[self.member[s]] -= self.sign[s] < 0

    cdef double zero_width(self, int s) noexcept:
        """The tolerance within which member s is zero; at most the user's, whatever the scale."""
        return min(self.feastol[self.member[s]], ABSOLUTE + RELATIVE * fabs(self.level[s]))

    cdef bint is_positive(self, int s, double width) noexcept:
        """Whether the bounds of its constraint keep member s above a width."""
        cdef int k = self.member[s]
        if self.sign[s] > 0:
            return self.lower[k] - self.level[s] > width
        return self.level[s] - self.upper[k] > width

    cdef int enforce(self, int s) except -1:
        """Close a pair by imposing the bound ``member s <= 0``."""
        cdef int k = self.member[s]
        self.close_pair(s // 2)
        if self.sign[s] > 0:
            return self.tighten(k, -INFINITY, self.level[s], self.feastol[k])
        return self.tighten(k, self.level[s], INFINITY, self.feastol[k])

    cdef int settle_constant(self, int k, double value) except -1:
        """Fix constraint k at a value, and close each pair in which it is a member."""
        cdef int s = self.first_member[k]
        cdef double width
        self.lower[k] = self.upper[k] = value
        while s >= 0:
            if self.open[s // 2]:
                width = self.feastol[k] if self.is_positive(s ^ 1, 0.0) else self.zero_width(s)
                if self.is_positive(s, width):
                    self.enforce(s ^ 1)
                else:
                    self.close_pair(s // 2)
            s = self.next_member[s]
        return 0

    cdef int fix(self, int j, double value) except -1:
        """Remove variable j at a value."""
        self.settle_constant(j, value)
        self.record(FIX, j, j).shift = value
        cdef int entry = live_in_column(self, self.top[j])
        while entry >= 0:
            self.shift(self.row[entry], self.value[entry] * value)
            self.delete_entry(entry)
            entry = live_in_column(self, entry)
        self.offset += self.cost[j] * value
        self.drop(j)
        return 0

    cdef int merge_row(self, int removed, int kept, double ratio) except -1:
        """Remove a row that is ``ratio`` times another row or a variable."""
        self.transfer(removed, kept, ratio, 0.0)
        self.drop(removed)
        return 0

    cdef Step* record(self, Kind kind, int removed, int kept) except NULL:
        """Begin a step with the present state of two constraints."""
        cdef Step* step = self.stack.begin(kind)
        step.removed, step.kept, step.integer = removed, kept, self.integer[removed]
        step.lower, step.upper = self.lower[kept], self.upper[kept]
        step.removed_lower, step.removed_upper = self.lower[removed], self.upper[removed]
        return step

    cdef int record_terms(self, int k) except -1:
        """Add the entries of a row to the latest step."""
        cdef int entry
        for entry in range(self.start[k], self.start[k + 1]):
            if self.value[entry] != 0:
                self.stack.add_term(self.column[entry], self.value[entry])
        return 0

    cdef int record_bounds(self, int k) except -1:
        cdef int s = self.first_member[k]
        self.stack.add_bound(self.lower[k])
        self.stack.add_bound(self.upper[k])
        while s >= 0:
            if self.open[s // 2]:
                self.stack.add_bound(self.level[s])
            s = self.next_member[s]
        return 0

    cdef Activity activity(self, int k, double* lower, double* upper) noexcept:
        """The activity bounds of row k. It stops early once both have two infinite terms."""
        cdef Activity found = Activity(0.0, 0.0, 0, 0, 0.0)
        cdef double a, low, high
        cdef int entry
        for entry in range(self.start[k], self.start[k + 1]):
            a = self.value[entry]
            if a == 0:
                continue
            low, high = a * lower[self.column[entry]], a * upper[self.column[entry]]
            low, high = min(low, high), max(low, high)
            if low == -INFINITY:
                found.low_infinite += 1
            else:
                found.low += low
                found.magnitude += fabs(low)
            if high == INFINITY:
                found.high_infinite += 1
            else:
                found.high += high
                found.magnitude += fabs(high)
            if found.low_infinite > 1 and found.high_infinite > 1:
                break
        return found


cdef inline double difference(double a, double b) noexcept:
    return 0.0 if fabs(a - b) <= 1e-15 * fabs(b) else a - b


cdef double meeting(double old, double old_tol, double new, double tol, int side) except? -1:
    """The common value for two bounds that cross; the new one is a lower bound if side is 1."""
    cdef double overlap = side * (new - old)
    if isinf(new) or overlap > old_tol + tol:
        raise Infeasible
    return old if overlap <= tol / 2 else old + (new - old) * old_tol / (old_tol + tol)
