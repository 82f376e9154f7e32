"""Column reductions: fixed columns, dual fixing, column singletons and V-shaped costs.

A pair locks each of its members in one direction, as a bound does. ``locked`` counts both, which
keeps these dual reductions valid with pairs.
"""

from libc.math cimport INFINITY, fabs, isinf

from .postsolve cimport KINK, FREE, SLACK, Step, clip
from .workspace cimport (
    Activity,
    Workspace,
    live_in_column,
    live_in_row,
    locked,
    max_activity,
    min_activity,
    paired,
    plain,
    same,
)

cdef double GROWTH = 1e3  # the most by which a row's entries may exceed that of its slack
cdef double HUGE = 1e9  # moving a larger term into a row's bounds would swamp them


def reduce_columns(Workspace w):
    """Visit every variable once, and short columns again whenever they shrink."""
    cdef int j, short
    for j in range(w.n):
        short = j
        while short >= 0:
            w.poll(short)
            if w.alive[short] and not w.quadratic[short]:
                reduce_column(w, short)
            short = w.next_short(False)


cdef int reduce_column(Workspace w, int j) except -1:
    if w.lower[j] == w.upper[j]:
        return w.fix(j, w.lower[j])
    if w.size[j] == 0 and w.cost[j] == 0 and not paired(w, j):
        return w.fix(j, clip(0.0, w.lower[j], w.upper[j]))
    if w.cost[j] >= 0 and is_lock_free(w, j, -1):
        dual_fix(w, j, w.lower[j])
    if w.alive[j] and w.cost[j] <= 0 and is_lock_free(w, j, 1):
        dual_fix(w, j, w.upper[j])
    if w.alive[j] and w.size[j] == 1 and not w.integer[j] and w.budget > 0:
        remove_singleton(w, j)
    return 0


cdef bint is_lock_free(Workspace w, int j, int direction) noexcept:
    """Whether no row and no pair locks variable j in a direction."""
    if w.up_locks[j] if direction > 0 else w.down_locks[j]:
        return False
    cdef int entry = live_in_column(w, w.top[j])
    while entry >= 0 and not locked(w, w.row[entry], direction * w.value[entry]):
        entry = live_in_column(w, w.below[entry])
    return entry < 0


cdef int dual_fix(Workspace w, int j, double bound) except -1:
    """Dual fixing. If the bound is infinite and the cost is 0, the variable's rows are dropped."""
    if not isinf(bound):
        return w.fix(j, bound) if w.cost[j] != 0 or fabs(bound) < HUGE else 0
    if w.cost[j] != 0 or paired(w, j):
        return 0
    cdef int k, entry = live_in_column(w, w.top[j])
    while entry >= 0:
        if paired(w, w.row[entry]):
            return 0
        entry = live_in_column(w, w.below[entry])
    entry = live_in_column(w, w.top[j])
    while entry >= 0:
        k = w.row[entry]
        w.record(FREE, j, k).pivot = w.value[entry]
        w.delete_entry(entry)
        w.record_terms(k)
        w.drop(k)
        entry = live_in_column(w, entry)
    return w.fix(j, clip(0.0, w.lower[j], w.upper[j]))


cdef int remove_singleton(Workspace w, int j) except -1:
    """Column singleton: merge a continuous variable into its row, as that row's slack."""
    cdef int at, entry = live_in_column(w, w.top[j])
    cdef int k = w.row[entry]
    cdef double pivot = w.value[entry]
    if paired(w, k) or (w.lower[k] < w.upper[k] and w.cost[j] == 0 and paired(w, j)):
        return 0
    if HUGE < fabs(pivot * w.lower[j]) < INFINITY or HUGE < fabs(pivot * w.upper[j]) < INFINITY:
        return 0
    w.budget -= w.start[k + 1] - w.start[k]
    for at in range(w.start[k], w.start[k + 1]):
        if fabs(w.value[at] / pivot) > min(GROWTH, w.cost_limit / fabs(w.cost[j])):
            return 0
    if w.lower[k] < w.upper[k] and w.cost[j] != 0 and not make_binding(w, entry):
        return 0
    w.record(SLACK, j, k).pivot = pivot
    w.delete_entry(entry)
    w.record_terms(k)
    w.record_bounds(j)
    if w.lower[k] == w.upper[k]:
        absorb_in_equation(w, j, k, pivot)
    else:
        w.lower[k] -= max(pivot * w.lower[j], pivot * w.upper[j])
        w.upper[k] -= min(pivot * w.lower[j], pivot * w.upper[j])
        w.feastol[k] = min(w.feastol[k], w.feastol[j] * fabs(pivot))
    w.drop(j)
    if not locked(w, k, 1) and not locked(w, k, -1):
        w.drop(k)
    return 0


cdef bint make_binding(Workspace w, int entry) noexcept:
    """Turn a singleton's row into an equation, if the cost makes it tight at every optimum."""
    cdef int j = w.column[entry], k = w.row[entry]
    cdef bint down = w.cost[j] > 0
    cdef double pivot = w.value[entry], own = w.lower[j] if down else w.upper[j]
    cdef bint row_down = down == (pivot > 0)
    cdef double side = w.lower[k] if row_down else w.upper[k]
    if isinf(side) or (w.down_locks[j] if down else w.up_locks[j]):
        return False
    cdef Activity rest
    cdef double reach
    if not isinf(own):
        if paired(w, j):
            return False  # the bound keeps the member's sign, and could not be dropped
        w.value[entry] = 0.0
        rest = w.activity(k, w.lower, w.upper)
        w.value[entry] = pivot
        reach = (max_activity(rest) if row_down else min_activity(rest)) + pivot * own
        if reach > side if row_down else reach < side:
            return False
    w.lower[k] = w.upper[k] = side
    if down:
        w.lower[j] = -INFINITY
    else:
        w.upper[j] = INFINITY
    return True


cdef int absorb_in_equation(Workspace w, int j, int k, double pivot) except -1:
    """Row k, now without variable j, takes over the cost, bounds and members of j."""
    cdef double side = w.lower[k], price = w.cost[j] / pivot, part
    cdef int entry, other
    if price != 0:
        w.offset += price * side
        for entry in range(w.start[k], w.start[k + 1]):
            other, part = w.column[entry], price * w.value[entry]
            w.cost[other] = 0.0 if same(w.cost[other], part) else w.cost[other] - part
    w.lower[k], w.upper[k] = -INFINITY, INFINITY
    return w.transfer(j, k, -1 / pivot, side / pivot)


cdef struct Line:
    # Row ``row`` holds the epigraph variable z at ``slope * x + intercept``.
    int row, x
    double pivot, slope, intercept


def split_kinks(Workspace w):
    """Replace the epigraph ``z >= |x - a|``, or any V shape, by ``x = a + p - n`` with p, n >= 0.

    This comes last: the column of n is only written out with the reduced form.
    """
    cdef int z, entry
    cdef Line right, left
    for z in range(w.n):
        if not (w.alive[z] and w.size[z] == 2 and w.cost[z] != 0 and splittable(w, z)):
            continue
        entry = live_in_column(w, w.top[z])
        if read_line(w, entry, &right) and read_line(w, live_in_column(w, w.below[entry]), &left):
            if w.cost[z] * right.slope < 0:
                right, left = left, right
            if right.x == left.x and right.slope * left.slope < 0 and splittable(w, right.x):
                split(w, z, right, left)


cdef inline bint splittable(Workspace w, int j) noexcept:
    return plain(w, j) and w.mirror[j] < 0 and fabs(w.cost[j]) <= w.cost_limit


cdef bint read_line(Workspace w, int entry, Line* line) noexcept:
    """Whether the entry's row is a one-sided doubleton that locks z against its cost."""
    cdef int k = w.row[entry], other
    cdef bint down = w.cost[w.column[entry]] * w.value[entry] > 0
    cdef double side = w.lower[k] if down else w.upper[k]
    if w.size[k] != 2 or paired(w, k) or isinf(side) or locked(w, k, 1 if down else -1):
        return False
    other = live_in_row(w, w.start[k])
    if other == entry:
        other = live_in_row(w, entry + 1)
    line.row, line.x, line.pivot = k, w.column[other], w.value[entry]
    line.slope, line.intercept = -w.value[other] / line.pivot, side / line.pivot
    return True


cdef int split(Workspace w, int z, Line right, Line left) except -1:
    cdef int x = right.x
    cdef double bend = right.slope - left.slope
    cdef double kink = (left.intercept - right.intercept) / bend
    cdef double height = right.slope * kink + right.intercept
    cdef double above = w.upper[x] - kink, below = kink - w.lower[x]
    if fabs(height) <= 1e-13 * fabs(right.intercept):
        height = 0.0
    cdef double at_right = height + right.slope * above, at_left = height - left.slope * below
    if not (above > 0 and below > 0 and fabs(kink) < GROWTH * GROWTH):
        return 0
    if min(height, at_right, at_left) < w.lower[z] or max(height, at_right, at_left) > w.upper[z]:
        return 0
    cdef Step* step = w.record(KINK, z, x)
    step.shift, step.pivot, step.upper, step.lower = kink, height, right.slope, left.slope
    w.drop(right.row)
    w.drop(left.row)
    cdef int entry = live_in_column(w, w.top[x])
    while entry >= 0:
        w.shift(w.row[entry], w.value[entry] * kink)
        entry = live_in_column(w, w.below[entry])
    w.offset += w.cost[x] * kink + w.cost[z] * height
    w.cost[x], w.cost[z] = w.cost[x] + w.cost[z] * right.slope, -w.cost[x] - w.cost[z] * left.slope
    w.lower[x], w.upper[x], w.lower[z], w.upper[z] = 0.0, above, 0.0, below
    w.feastol[x] = w.feastol[z] = min(
        w.feastol[x],
        w.feastol[right.row] / fabs(bend * right.pivot),
        w.feastol[left.row] / fabs(bend * left.pivot),
    )
    w.mirror[x] = z
    w.alive[z] = False  # it is written out beside x
    return 0
