cimport cython

from ..._core.memory cimport Memory
from ..._linalg.basis_lu cimport BasisLU
from ..._linalg.rows cimport Rows
from ..._linalg.sparse_lu cimport Term
from ..._linalg.triangle cimport Packed
from ..node_solver cimport Effort

cdef enum:
    LEVELS = 256  # that can be restored

# How a constraint may move: a sum of the first two if it is nonbasic.
cdef enum:
    RISES = 1
    FALLS = 2
    BASIC = 4


# All that a pivot can change about one constraint.
cdef struct State:
    double value
    double dual  # the reduced cost
    double weight  # of pricing: dual steepest edge if basic, and else Devex
    int level  # the last at which it was saved
    int moves


cdef struct Saved:
    State state
    int constraint


cdef struct Level:
    Py_ssize_t saved  # the length of the log
    int generation, updates  # of the factors
    double z
    bint dual_feasible


@cython.final
cdef class Basis(Effort):
    cdef Memory memory
    cdef Rows rows
    cdef BasisLU lu
    cdef int n, total
    cdef const double* lower
    cdef const double* upper
    cdef double* cost  # by constraint, with any shifts
    cdef double strictness  # a factor on the tolerances
    cdef double tolerance  # of primal feasibility
    cdef double noise  # a violation below this may be a rounding error, and proves nothing

    cdef State* states
    cdef double z  # a valid bound while dual_feasible and not shifted
    cdef bint dual_feasible
    cdef bint shifted  # the costs are not the true ones
    cdef bint factored  # whether the factors are this basis's
    cdef int leaving  # the basic constraint at which the dual simplex stopped early, or -1 ...
    cdef double leaving_sign  # ... and 1 if it had to rise

    cdef double reset_work  # the work at the last reset
    cdef double edge_work  # spent since then on steepest-edge weights

    cdef Saved* log
    cdef Py_ssize_t saved, capacity
    cdef Level levels[LEVELS + 1]
    cdef int level

    cdef int* candidates  # for pricing: every infeasible constraint, and maybe others
    cdef int candidate_count
    cdef char* is_candidate
    cdef Packed moved  # steps of nonbasic constraints that the basic ones have yet to follow

    cdef Packed inverse_row  # of the basis matrix, by row
    cdef Packed row  # of the tableau, over the nonbasic constraints
    cdef Packed column  # of the tableau
    cdef Packed spare
    cdef Term* breakpoints
    cdef double* dense  # by constraint; zero between uses
    cdef int* listed
    cdef char* flags

    cdef void reset(self) noexcept nogil
    cdef bint can_mark(self) noexcept nogil
    cdef void mark(self) noexcept nogil
    cdef void restore(self) noexcept nogil
    cdef void clear_candidates(self) noexcept nogil
    cdef int steepest(self, bint of_costs, double tolerance) noexcept nogil
    cdef void place(self, int k, double value) noexcept nogil
    cdef void move(self, int k, double value) noexcept nogil
    cdef void follow_moves(self) noexcept nogil
    cdef void step(self, const Packed* column, double length) noexcept nogil
    cdef bint factor(self) noexcept nogil
    cdef bint refactor_is_due(self) noexcept nogil
    cdef void compute_values(self) noexcept nogil
    cdef void compute_duals(self) noexcept nogil
    cdef void compute_objective(self) noexcept nogil
    cdef double load_inverse_row(self, int k) noexcept nogil
    cdef void load_row(self) noexcept nogil
    cdef void load_column(self, int k) noexcept nogil
    cdef void update_duals(self, double step) noexcept nogil
    cdef void exchange(self, int leaving, int entering, double value, double pivot) noexcept nogil
    cdef void collect_work(self) noexcept nogil

    cdef inline State* edit(self, int k) noexcept nogil:
        """The state of k, to be changed. It is saved once at each level."""
        cdef State* state = &self.states[k]
        if state.level < self.level:
            self.log[self.saved] = Saved(state[0], k)
            self.saved += 1
            state.level = self.level
        return state

    cdef inline void add_candidate(self, int k) noexcept nogil:
        if not self.is_candidate[k]:
            self.is_candidate[k], self.candidates[self.candidate_count] = True, k
            self.candidate_count += 1

    cdef inline void drop_candidate(self, int t) noexcept nogil:
        """The last takes its place in the list."""
        self.candidate_count -= 1
        self.is_candidate[self.candidates[t]] = False
        self.candidates[t] = self.candidates[self.candidate_count]

    cdef inline double violation(self, int k) noexcept nogil:
        return max(self.lower[k] - self.states[k].value, self.states[k].value - self.upper[k])


cdef inline double dual_violation(const State* state) noexcept nogil:
    """The most that the objective falls for each unit that a nonbasic constraint moves."""
    return max(-state.dual if state.moves & RISES else 0, state.dual if state.moves & FALLS else 0)
