from libc.math cimport INFINITY, fabs, rint

from .._core.memory cimport Memory
from .._core.poller cimport Poller
from .postsolve cimport Kind, Step, PostsolveStack


cdef struct Activity:
    double low, high                 # the finite parts of a row's minimum and maximum activity
    int low_infinite, high_infinite  # the numbers of infinite terms in each
    double magnitude                 # the sum of the finite terms' absolute values


cdef class Workspace:
    # Nothing is renumbered: constraint k is variable k for k < n, and a row for n <= k < total.
    cdef int n, total, pairs
    cdef Memory memory
    cdef Poller poller
    cdef readonly PostsolveStack stack
    cdef readonly long long changes  # grows with every reduction
    cdef bint unsorted               # the entries of a row may be out of order
    cdef long long budget            # the entries that substitutions may still visit

    # Entries. Those of row k run from start[k] to start[k + 1]. Those of variable j are linked
    # from top[j] through below, to -1. A deleted entry stays in both, with the value 0.
    cdef int* start
    cdef int* top
    cdef int* below
    cdef int* row
    cdef int* column
    cdef double* value

    # Constraints.
    cdef int* alive
    cdef int* size        # entries not deleted
    cdef double* lower
    cdef double* upper
    cdef double* feastol  # the violation that is within the user's tolerance after postsolve
    cdef double* unit     # the scale: original value = unit * reduced value
    cdef int* up_locks    # the members of open pairs that an increase may violate
    cdef int* down_locks  # and those that a decrease may
    cdef int* first_member

    # Variables.
    cdef double offset
    cdef double* cost
    cdef double cost_limit  # a larger cost would swamp the others if it were added to them
    cdef double harmless    # the rounding error of a smaller number is lost in the tolerances
    cdef int* integer
    cdef int* quadratic  # it is in Q, so only its bounds may change
    cdef int* mirror     # the variable whose column is the negative of this one's, or -1

    # Member s belongs to pair s // 2. Those on one constraint are linked through next_member.
    cdef int* open
    cdef int* member
    cdef int* next_member
    cdef double* sign
    cdef double* level

    # Two stacks, of the variables (from 0) and rows (from n) to visit again: columns with at most
    # one entry, and rows with at most two.
    cdef int* queue
    cdef int* queued
    cdef int queue_size[2]

    cdef int poll(self, int k) except -1
    cdef int link_entries(self, A) except -1
    cdef int link_members(self, form) except -1
    cdef int repair_bounds(self) except -1
    cdef void shorten(self, int k) noexcept
    cdef int next_short(self, bint rows) noexcept
    cdef void delete_entry(self, int entry) noexcept
    cdef void drop(self, int k) noexcept
    cdef int tighten(self, int k, double lower, double upper, double feastol) except -1
    cdef void shift(self, int k, double amount) noexcept
    cdef double shifted(self, double bound, double amount, double outwards) noexcept
    cdef int transfer(self, int removed, int kept, double ratio, double shift) except -1
    cdef void attach(self, int s, int k) noexcept
    cdef void close_pair(self, int pair) noexcept
    cdef double zero_width(self, int s) noexcept
    cdef bint is_positive(self, int s, double width) noexcept
    cdef int enforce(self, int s) except -1
    cdef int settle_constant(self, int k, double value) except -1
    cdef int fix(self, int j, double value) except -1
    cdef int merge_row(self, int removed, int kept, double ratio) except -1
    cdef Step* record(self, Kind kind, int removed, int kept) except NULL
    cdef int record_terms(self, int k) except -1
    cdef int record_bounds(self, int k) except -1
    cdef Activity activity(self, int k, double* lower, double* upper) noexcept


cdef inline bint paired(Workspace w, int k) noexcept:
    return w.up_locks[k] + w.down_locks[k] > 0


cdef inline bint locked(Workspace w, int k, double direction) noexcept:
    """Whether a bound or a pair locks constraint k in a direction."""
    if direction > 0:
        return w.upper[k] < INFINITY or w.up_locks[k] > 0
    return w.lower[k] > -INFINITY or w.down_locks[k] > 0


cdef inline bint plain(Workspace w, int j) noexcept:
    """Whether variable j is continuous, and in neither Q nor a pair."""
    return not (w.integer[j] or w.quadratic[j] or paired(w, j))


cdef inline double min_activity(Activity activity) noexcept:
    return -INFINITY if activity.low_infinite else activity.low


cdef inline double max_activity(Activity activity) noexcept:
    return INFINITY if activity.high_infinite else activity.high


cdef inline bint same(double a, double b) noexcept:
    """Whether two numbers are finite, and differ by rounding alone."""
    return fabs(a - b) <= 1e-13 * min(fabs(a), fabs(b)) < INFINITY


cdef inline double lost_digits(Workspace w, double bound, double amount) noexcept:
    """What rounding may leave in ``bound - amount``, where that matters.

    A proof allows for the rounding of the numbers that it sees, but not of larger ones that have
    cancelled. So a reduction widens the row by this much.
    """
    if bound == rint(bound) and amount == rint(amount) and fabs(amount) < 1e15:
        return 0
    if fabs(amount) <= max(w.harmless, 100 * fabs(bound - amount)):
        return 0
    return 1e-15 * fabs(amount)


cdef inline int live_in_row(Workspace w, int entry) noexcept:
    """The first entry from this one on that is not deleted; the row must have one."""
    while w.value[entry] == 0:
        entry += 1
    return entry


cdef inline int live_in_column(Workspace w, int entry) noexcept:
    """The first entry from this one down that is not deleted, or -1."""
    while entry >= 0 and w.value[entry] == 0:
        entry = w.below[entry]
    return entry
