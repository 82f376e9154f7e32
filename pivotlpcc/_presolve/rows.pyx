"""Row reductions: empty, singleton, redundant and forcing rows, and doubleton equations."""

from libc.math cimport INFINITY, fabs

from .postsolve cimport DOUBLETON, Step, clip
from .workspace cimport (
    Activity,
    Workspace,
    live_in_column,
    live_in_row,
    max_activity,
    min_activity,
    paired,
    same,
)

from .._core import tolerances
from .workspace import Infeasible

cdef double CANCELLATION = tolerances.CANCELLATION
cdef double NEGLIGIBLE = 1e-3  # the share of a constraint's feastol that a reduction may use up
cdef double GROWTH = 1e3  # the most by which a substitution may multiply an entry
cdef double TINY = 1e-7  # a smaller entry hardly moves its row, so the row cannot force it


def reduce_rows(Workspace w):
    """Visit every row once, and short rows again whenever they shrink."""
    cdef int k, short
    for k in range(w.n, w.total):
        if w.alive[k] and w.size[k] > 1:
            use_activity(w, k)
        short = k
        while short >= 0:
            w.poll(short)
            if w.alive[short]:
                remove_short(w, short)
            short = w.next_short(True)


cdef int remove_short(Workspace w, int k) except -1:
    cdef int entry, j
    if w.size[k] == 0:
        if w.lower[k] > w.feastol[k] or w.upper[k] < -w.feastol[k]:
            raise Infeasible
        w.settle_constant(k, 0.0)
        w.drop(k)
    elif w.size[k] == 1:
        entry = live_in_row(w, w.start[k])
        j = w.column[entry]
        w.merge_row(k, j, w.value[entry])
        remove_if_fixed(w, j)
    elif w.size[k] == 2 and w.lower[k] == w.upper[k] and w.budget > 0:
        remove_doubleton(w, k)
    return 0


cdef int remove_if_fixed(Workspace w, int j) except -1:
    if w.alive[j] and w.lower[j] == w.upper[j] and not w.quadratic[j]:
        w.fix(j, w.lower[j])
    return 0


cdef int use_activity(Workspace w, int k) except -1:
    """Use a row's activity bounds to find it forcing, redundant or one-sided."""
    cdef Activity activity = w.activity(k, w.lower, w.upper)
    cdef double low = min_activity(activity), high = max_activity(activity)
    cdef double slack = min(NEGLIGIBLE * w.feastol[k], 1e-13 * activity.magnitude)
    if low >= w.upper[k] or same(low, w.upper[k]):
        return force(w, k, -1, low, activity.magnitude)
    if high <= w.lower[k] or same(high, w.lower[k]):
        return force(w, k, 1, high, activity.magnitude)
    if paired(w, k):
        return 0
    if low >= w.lower[k] - slack and high <= w.upper[k] + slack:
        w.drop(k)
    elif w.lower[k] < w.upper[k]:
        if -INFINITY < w.lower[k] <= low:
            w.lower[k] = -INFINITY
        if high <= w.upper[k] < INFINITY:
            w.upper[k] = INFINITY
    return 0


cdef int force(Workspace w, int k, int side, double extreme, double magnitude) except -1:
    """Forcing row: its maximum (side 1) or minimum activity equals the opposite bound."""
    cdef double miss = fabs(extreme - clip(extreme, w.lower[k], w.upper[k]))
    cdef int entry, j
    if miss > w.feastol[k] + 1e-13 * magnitude:
        raise Infeasible
    for entry in range(w.start[k], w.start[k + 1]):
        if 0 < fabs(w.value[entry]) < TINY * max(1.0, fabs(extreme)):
            w.shift(k, side * miss)  # within the tolerance, the row can be met
            return 0
    cdef list forced = []
    for entry in range(w.start[k], w.start[k + 1]):
        if w.value[entry] != 0:
            j = w.column[entry]
            w.lower[j] = w.upper[j] = w.upper[j] if side * w.value[entry] > 0 else w.lower[j]
            forced.append(j)
    w.settle_constant(k, extreme)
    w.drop(k)
    for j in forced:
        remove_if_fixed(w, j)
    return 0


cdef bint can_substitute(Workspace w, int k, int entry, int other) noexcept:
    """Whether the variable of ``entry`` can be written in terms of that of ``other``."""
    cdef int removed = w.column[entry]
    cdef double ratio = fabs(w.value[other] / w.value[entry]), shift = w.lower[k] / w.value[entry]
    if w.quadratic[removed] or not 1 / GROWTH <= ratio <= GROWTH or fabs(w.value[entry]) < TINY:
        return False
    if fabs(w.cost[removed]) * max(ratio, 1.0) > w.cost_limit:
        return False
    if w.integer[removed]:
        return w.integer[w.column[other]] and ratio == 1 and shift % 1 == 0
    return fabs(shift) <= GROWTH * GROWTH


cdef int remove_doubleton(Workspace w, int k) except -1:
    """Doubleton equation: substitute out one variable, by preference the shorter column."""
    cdef int entry = live_in_row(w, w.start[k])
    cdef int other = live_in_row(w, entry + 1)
    if w.size[w.column[other]] < w.size[w.column[entry]]:
        entry, other = other, entry
    if not can_substitute(w, k, entry, other):
        entry, other = other, entry
        if not can_substitute(w, k, entry, other):
            return 0
    cdef int removed = w.column[entry], kept = w.column[other]
    cdef double pivot = w.value[entry]
    cdef double ratio = -w.value[other] / pivot, shift = w.lower[k] / pivot
    w.settle_constant(k, w.lower[k])
    w.drop(k)
    cdef Step* step = w.record(DOUBLETON, removed, kept)
    step.ratio, step.shift = ratio, shift
    w.record_bounds(removed)
    w.transfer(removed, kept, ratio, shift)
    substitute(w, removed, kept, ratio, shift)
    return remove_if_fixed(w, kept)


cdef void substitute(Workspace w, int removed, int kept, double ratio, double shift) noexcept:
    """Substitute ``removed = ratio * kept + shift`` in all rows. There is no fill-in."""
    cdef int following, twin, entry = live_in_column(w, w.top[removed])
    while entry >= 0:
        following = live_in_column(w, w.below[entry])
        w.shift(w.row[entry], w.value[entry] * shift)
        twin = find_entry(w, w.row[entry], kept)
        if twin < 0:
            w.value[entry] *= ratio
            w.column[entry], w.below[entry] = kept, w.top[kept]
            w.top[kept] = entry
            w.size[kept] += 1
            w.unsorted = True
        else:
            if cancels(w.value[twin], ratio * w.value[entry]):
                w.delete_entry(twin)
            else:
                w.value[twin] += ratio * w.value[entry]
            w.delete_entry(entry)
        entry = following
    w.offset += w.cost[removed] * shift
    if same(w.cost[kept], -ratio * w.cost[removed]):
        w.cost[kept] = 0.0
    else:
        w.cost[kept] += ratio * w.cost[removed]
    w.top[removed] = -1
    w.drop(removed)


cdef inline bint cancels(double a, double b) noexcept:
    """Whether a + b is only rounding error, which as a coefficient could imply a false bound."""
    return fabs(a + b) <= CANCELLATION * fabs(a)


cdef int find_entry(Workspace w, int k, int j) noexcept:
    """The entry of variable j in row k, or -1, sought along the shorter of the two."""
    cdef int entry
    if w.start[k + 1] - w.start[k] <= 4 * w.size[j]:
        w.budget -= w.start[k + 1] - w.start[k]
        for entry in range(w.start[k], w.start[k + 1]):
            if w.column[entry] == j and w.value[entry] != 0:
                return entry
        return -1
    entry = w.top[j]
    while entry >= 0 and (w.row[entry] != k or w.value[entry] == 0):
        entry = w.below[entry]
        w.budget -= 1
    return entry
