"""Probing on the pairs: propagate each side, and keep the weaker of the two bounds.

From ``0 <= y`` complementary to ``y - e(x) >= 0`` that gives ``y <= max(0, sup e)``, which no row
implies.
"""

from libc.math cimport INFINITY

from ..._core.memory cimport Memory, doubles_of
from ..._core.poller cimport Poller
from ..._relax.node_solver cimport Change
from ..domain cimport Domain

cdef int SWEEPS = 20
cdef double PROBE_WORK = 2e4  # for one side
cdef double PROGRESS = 1e-2  # the least relative gain for which a bound is replaced


cdef class Prober:
    cdef Domain domain
    cdef Memory memory
    cdef double* tops
    cdef Change* reached[2]  # by side: the constraints that it has tightened, with their bounds
    cdef int counts[2]
    cdef int* place  # of each constraint in the first list

    def __init__(self, Domain domain):
        cdef size_t size = domain.trail_size * sizeof(Change)
        cdef int side
        self.domain, self.memory = domain, Memory()
        self.place = self.memory.ints(domain.total)
        for side in range(2):
            self.reached[side] = <Change*>self.memory.take(size, False)

    cdef bint try_side(self, int s) noexcept:
        """Record what follows if member s is at most 0; False if that cannot be."""
        cdef Domain domain = self.domain
        cdef bint feasible = domain.take(s) and domain.propagate(PROBE_WORK)
        cdef int i, k
        self.tops[s ^ 1] = min(self.tops[s ^ 1], domain.highest(s ^ 1) if feasible else -INFINITY)
        self.counts[s & 1] = domain.changes
        for i in range(domain.changes):
            k = domain.trail[i].constraint
            self.reached[s & 1][i] = Change(k, domain.lower[k], domain.upper[k])
        domain.undo(0)
        return feasible

    cdef bint probe(self, int pair) noexcept:
        """False if neither side is feasible."""
        cdef Domain domain = self.domain
        cdef bint first = self.try_side(2 * pair), second = self.try_side(2 * pair + 1)
        cdef Change one, other
        cdef int i, at
        domain.work += 100
        if not (first and second):
            return (first or second) and domain.take(2 * pair + second)
        for i in range(self.counts[0]):
            self.place[self.reached[0][i].constraint] = i
        for i in range(self.counts[1]):
            other = self.reached[1][i]
            at = self.place[other.constraint]
            if at < self.counts[0] and self.reached[0][at].constraint == other.constraint:
                one = self.reached[0][at]
                if not domain.tighten(one.constraint, min(one.lower, other.lower),
                                      max(one.upper, other.upper), PROGRESS):
                    return False
        return True


def probe_pairs(Domain domain, tops, double work):
    """Tighten the domain, sweep after sweep, within so much work. False if no point is left.

    ``tops[i, s]`` is lowered to a bound on member s of pair i, given that its partner is at most 0.
    """
    cdef Prober prober = Prober(domain)
    cdef Poller poller = Poller()
    cdef double before, deadline = domain.work + work
    cdef bint changed
    cdef int _sweep, pair
    prober.tops = doubles_of(tops, 2 * domain.pairs)
    for _sweep in range(SWEEPS):
        changed = False
        for pair in range(domain.pairs):
            before = domain.work
            if before < deadline and domain.highest(2 * pair) > 0 < domain.highest(2 * pair + 1):
                if not (prober.probe(pair) and domain.propagate(10 * PROBE_WORK)):
                    return False
                changed, domain.changes = changed or domain.changes, 0
                poller.check(domain.work - before)
        if not changed:
            break
    return True
