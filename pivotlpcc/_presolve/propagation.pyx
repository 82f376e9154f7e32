"""Activity-based bound propagation, and its use for pairs and integers.

Implied bounds of continuous variables are used and then forgotten: written into the form, they
would only make its vertices degenerate.
"""

from libc.math cimport INFINITY, ceil, fabs, floor, fmod, isinf, round
from libc.string cimport memcpy

from .._core.memory cimport Memory, as_array
from .workspace cimport Activity, Workspace, lost_digits, max_activity, min_activity, paired

from .workspace import Infeasible

cdef int SWEEPS = 8
cdef double TINY = 1e-6  # no bound is derived from a smaller coefficient
cdef double HUGE = 1e9  # nor is a larger bound of any use
cdef double PROGRESS = 1e-3  # the least relative gain for which a bound is replaced
cdef double ROUNDING = 1e-14  # of an activity, relative to its terms
cdef double NEGLIGIBLE = 1e-3  # the share of a constraint's feastol that a reduction may use up
cdef double LARGEST_ERROR = 2e-8  # beyond this, widening a row would show in the answer
cdef double DECIMALS = 1e6  # entries that this makes whole have a common divisor


cdef class Domain:
    """Bounds on the variables that every feasible point obeys."""

    cdef Memory memory
    cdef double* lower
    cdef double* upper
    cdef int* stale  # the rows with a variable whose bounds have moved
    cdef int* marked  # for each variable, the last sweep in which it made its rows stale
    cdef int sweep

    def __init__(self, Workspace w):
        self.memory = memory = Memory()
        self.lower, self.upper = memory.doubles(w.n), memory.doubles(w.n)
        self.stale, self.marked = memory.filled(w.total, True), memory.filled(w.n, -1)
        memcpy(self.lower, w.lower, w.n * sizeof(double))
        memcpy(self.upper, w.upper, w.n * sizeof(double))
        cdef int k, sweep
        for sweep in range(SWEEPS):
            self.sweep = sweep
            for k in range(w.n, w.total):
                if self.stale[k] and w.size[k]:
                    w.poll(k)
                    self.stale[k] = False
                    propagate(w, self, k)


def adopt_implied_bounds(Workspace w):
    """Write the implied bounds into a workspace that serves only for cuts, and return them."""
    cdef Domain box = Domain(w)
    memcpy(w.lower, box.lower, w.n * sizeof(double))
    memcpy(w.upper, box.upper, w.n * sizeof(double))
    return as_array(w.lower, w.n), as_array(w.upper, w.n)


def use_implied_bounds(Workspace w, bint settle):
    """Tighten the bounds and coefficients of integers; with ``settle``, close decided pairs."""
    cdef bint integers = False
    cdef int k
    for k in range(w.n):
        integers |= w.alive[k] and w.integer[k]
    if not (integers or (settle and w.pairs)):
        return
    cdef Domain box = Domain(w)
    if settle:
        settle_within(w, box.lower, box.upper, True)
    if integers:
        for k in range(w.n, w.total):
            w.poll(k)
            round_sides(w, k)
            if w.size[k] > 1 and not paired(w, k) and isinf(w.lower[k]) != isinf(w.upper[k]):
                tighten_coefficients(w, box, k)


def settle_pairs(Workspace w):
    """Close each pair in which a member's own bounds make it zero, or positive."""
    settle_within(w, w.lower, w.upper, False)


cdef int propagate(Workspace w, Domain box, int k) except -1:
    cdef Activity activity = w.activity(k, box.lower, box.upper)
    cdef double error = ROUNDING * activity.magnitude
    if w.upper[k] < INFINITY and activity.low_infinite <= 1:
        tighten_terms(w, box, k, 1, w.upper[k] - activity.low + error, activity.low_infinite)
    if w.lower[k] > -INFINITY and activity.high_infinite <= 1:
        tighten_terms(w, box, k, -1, activity.high - w.lower[k] + error, activity.high_infinite)
    return 0


cdef int tighten_terms(
    Workspace w, Domain box, int k, int side, double slack, int infinite
) except -1:
    """No term of ``side`` times row k can exceed its least value by more than ``slack``."""
    cdef int entry, j
    cdef double a, base, reach
    if slack < 0 and not infinite:
        slack = 0.0  # whether the row can be met within the tolerance is decided elsewhere
    for entry in range(w.start[k], w.start[k + 1]):
        a, j = side * w.value[entry], w.column[entry]
        if fabs(a) < TINY:
            continue
        base = box.lower[j] if a > 0 else box.upper[j]
        if infinite and not isinf(base):
            continue
        reach = (0.0 if infinite else base) + (slack + (w.feastol[k] if w.integer[j] else 0.0)) / a
        if fabs(reach) < HUGE:
            tighten_bound(w, box, j, reach, a > 0)
    return 0


cdef int tighten_bound(Workspace w, Domain box, int j, double bound, bint above) except -1:
    cdef double gain = box.upper[j] - bound if above else bound - box.lower[j]
    if w.integer[j]:
        if gain <= 0:
            return 0
        w.tighten(j, -INFINITY if above else bound, bound if above else INFINITY, w.feastol[j])
        if box.lower[j] == w.lower[j] and box.upper[j] == w.upper[j]:
            return 0
        box.lower[j], box.upper[j] = w.lower[j], w.upper[j]
    elif gain <= PROGRESS * max(fabs(bound), PROGRESS):
        return 0
    elif above:
        box.upper[j] = max(bound, box.lower[j])
    else:
        box.lower[j] = min(bound, box.upper[j])
    cdef int entry = w.top[j] if box.marked[j] < box.sweep else -1
    box.marked[j] = box.sweep
    while entry >= 0:
        box.stale[w.row[entry]] = True
        entry = w.below[entry]
    return 0


cdef int settle_within(Workspace w, double* lower, double* upper, bint activities) except -1:
    cdef int pair, s
    for pair in range(w.pairs):
        s = 2 * pair
        if w.open[pair] and w.member[s] == w.member[s + 1]:
            settle_self_pair(w, s)
        for s in range(2 * pair, 2 * pair + 2):
            if w.open[pair]:
                settle_member(w, s, lower, upper, activities)
    return 0


cdef int settle_self_pair(Workspace w, int s) except -1:
    """Both members are on one constraint: one implies the other, or they may cover it."""
    cdef double apart = w.sign[s] * (w.level[s + 1] - w.level[s])
    if w.sign[s] == w.sign[s + 1]:
        w.enforce(s + 1 if apart > 0 else s)
    elif apart <= 0:
        w.close_pair(s // 2)
    return 0


cdef int settle_member(Workspace w, int s, double* lower, double* upper, bint activities) except -1:
    cdef int k = w.member[s]
    cdef double low = w.lower[k], high = w.upper[k], level = w.level[s]
    cdef double own = low if w.sign[s] > 0 else high, width = w.zero_width(s)
    # Lowering a level to its bound cuts points off, and a penalty would charge for those.
    cdef double lost = NEGLIGIBLE * width if w.harmless else 0.0
    cdef Activity activity
    if k < w.n:
        low, high = max(low, lower[k]), min(high, upper[k])
    elif activities and w.budget > 0:
        w.budget -= w.size[k]
        activity = w.activity(k, lower, upper)
        low = max(low, min_activity(activity) - ROUNDING * activity.magnitude)
        high = min(high, max_activity(activity) + ROUNDING * activity.magnitude)
    low, high = (low - level, high - level) if w.sign[s] > 0 else (level - high, level - low)
    if high <= NEGLIGIBLE * width:
        w.close_pair(s // 2)
    elif low > w.feastol[k]:
        w.enforce(s ^ 1)
    elif -lost <= w.sign[s] * (own - level) <= 0.9 * width:
        w.level[s] = own  # the member is zero at its bound, to the users' tolerance
        w.feastol[k] -= fabs(own - level)
    return 0


cdef inline double finite_size(double bound) noexcept:
    return 0.0 if isinf(bound) else fabs(bound)


cdef double row_gcd(Workspace w, int k) noexcept:
    """The gcd of the coefficients of a row of integers, times DECIMALS; 0 if there is none."""
    cdef double whole, step = 0.0
    cdef int entry
    for entry in range(w.start[k], w.start[k + 1]):
        if w.value[entry] == 0:
            continue
        whole = round(fabs(w.value[entry]) * DECIMALS)
        if not (w.integer[w.column[entry]] and whole < HUGE * DECIMALS):
            return 0.0
        if fabs(whole / DECIMALS - fabs(w.value[entry])) > 1e-15 * fabs(w.value[entry]):
            return 0.0
        while whole:
            step, whole = whole, fmod(step, whole)
    return step


cdef int round_sides(Workspace w, int k) except -1:
    """Round the bounds of a row of integers to values that it can take."""
    cdef double step = row_gcd(w, k), feastol = w.feastol[k]
    feastol += ROUNDING * max(finite_size(w.lower[k]), finite_size(w.upper[k]))
    if not feastol * DECIMALS < step:
        return 0
    cdef double lower = ceil((w.lower[k] - feastol) * DECIMALS / step) * step / DECIMALS
    cdef double upper = floor((w.upper[k] + feastol) * DECIMALS / step) * step / DECIMALS
    if lower > upper:
        raise Infeasible
    if lower <= w.lower[k] + feastol:
        lower = -INFINITY
    if upper >= w.upper[k] - feastol:
        upper = INFINITY
    return w.tighten(k, lower, upper, w.feastol[k])


cdef void tighten_coefficients(Workspace w, Domain box, int k) noexcept:
    """Coefficient tightening: cap ``|a_j|`` of each integer at ``max activity - right side``."""
    cdef Activity activity = w.activity(k, box.lower, box.upper)
    cdef int entry, j, side = 1 if w.upper[k] < INFINITY else -1
    cdef double excess = max_activity(activity) - w.upper[k] if side > 0 else (
        w.lower[k] - min_activity(activity)
    )
    cdef double a, tight, end, error
    if not w.feastol[k] < excess < INFINITY or activity.magnitude > HUGE * excess:
        return
    if -2 * ROUNDING <= (round(excess) - excess) / activity.magnitude <= 100 * ROUNDING:
        excess = round(excess)  # down only by what the box was widened, as that cuts points off
    for entry in range(w.start[k], w.start[k + 1]):
        a, j = w.value[entry], w.column[entry]
        if not (w.integer[j] and fabs(a) > (1 + PROGRESS) * excess):
            continue
        tight = excess if a > 0 else -excess
        end = box.upper[j] if side * a > 0 else box.lower[j]
        error = lost_digits(w, w.upper[k] if side > 0 else w.lower[k], a * end)
        if error <= LARGEST_ERROR:
            w.value[entry] = tight
            w.lower[k] -= (a - tight) * end + error
            w.upper[k] -= (a - tight) * end - error
            w.changes += 1
