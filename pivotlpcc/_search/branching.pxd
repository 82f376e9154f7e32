from libc.math cimport INFINITY

from .._core.memory cimport Memory
from .._relax.node_solver cimport NodeSolver, Trial
from .._verify.prover cimport Prover

cdef enum Rule:
    AUTO
    STRONG
    PSEUDOCOST
    HYBRID
    MOST_VIOLATED
    IN_ORDER

cdef enum Result:
    BRANCH  # on best
    TIGHTENED  # sides were ruled out, so the relaxation must be solved again
    PRUNED  # both sides of some candidate were ruled out


# One child: the constraint is at most the level (sign 1) or at least the level (sign -1).
cdef struct Side:
    int constraint
    double sign, level
    double distance  # from the point to the level
    double gain  # of the objective, as the solver claims it ...
    int pivots  # ... after a trial of at most so many
    double estimate  # expected gain
    double bound  # the proved z


cdef inline Side new_side(int constraint, double sign, double level,
                          double distance) noexcept nogil:
    return Side(constraint, sign, level, distance, 0, 1, 0, -INFINITY)


cdef struct Candidate:
    Side side[2]
    int index  # the pair, or the number of pairs plus the integer variable
    double score


# The branching history of one side of a pair or integer, as sums, so that tasks can add theirs up.
cdef struct History:
    double gain, trials  # gain per unit of distance
    double satisfied, children  # share of the pairs satisfied in the child


cdef class Brancher:
    cdef NodeSolver solver
    cdef Prover prover
    cdef Memory memory
    cdef Rule rule
    cdef bint fixing  # whether a side that is ruled out fixes the other at once
    cdef int pairs, choices  # with integers, each variable is a choice after the pairs
    cdef int* members
    cdef double* signs
    cdef double* levels
    cdef History* history  # two for each choice, and two for all together
    cdef double* spent  # the work on trials so far, and all work of earlier tasks

    cdef Candidate* candidates
    cdef int count
    cdef Candidate best
    cdef Side* forced
    cdef int forced_count
    cdef double cutoff
    cdef double least_closed  # the least bound among sides ruled out by the cutoff
    cdef double* debug_values  # of the constraints at the debug solution; or NULL
    cdef double debug_z
    cdef list paths  # or None: for each closed node, the constraints branched on, in order
    cdef bint lost  # the debug solution was cut off

    cdef void gather(self, bint unbounded, double tolerance) noexcept nogil
    cdef Result choose(self, Rule rule, int depth, double cutoff, bint unbounded) noexcept nogil
    cdef Result score_by_penalty(self) noexcept nogil
    cdef Result strong_branch(self, int most, int lookahead, int pivots,
                              bint always) noexcept nogil
    cdef bint needs_trial(self, const Candidate* candidate) noexcept nogil
    cdef void try_sides(self, Candidate* candidate, int pivots) noexcept nogil
    cdef void try_side(self, Candidate* candidate, int s, int pivots) noexcept nogil
    cdef Trial run_trial(self, Side* side, double cutoff, int pivots) noexcept nogil
    cdef void confirm(self, Side* side, double goal) noexcept nogil
    cdef void score_hybrid(self) noexcept nogil
    cdef Result rule_out(self, Candidate* candidate) noexcept nogil
    cdef Result force(self) noexcept nogil
    cdef double pseudocost(self, int index, int s) noexcept nogil
    cdef void learn(self, int index, int s, double gain, double distance) noexcept nogil
    cdef bint take(self, const Side* side) noexcept nogil
    cdef void record_path(self, const Side* side) noexcept
    cdef void close(self, const Side* side, double z) noexcept nogil
