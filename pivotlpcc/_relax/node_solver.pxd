from .._core.memory cimport Memory
from .._core.poller cimport Poller
from .._linalg.rows cimport Rows
from .tangents cimport Tangents

# How the solve of a relaxation ended.
cpdef enum Ending:
    OPTIMAL = 1
    INFEASIBLE
    UNBOUNDED  # with a feasible point and a ray
    CUTOFF  # the bound reached the cutoff
    PIVOT_LIMIT  # out of pivots, or of work
    STALLED  # many pivots in a row gained nothing; no solver hands this out
    STOPPED  # by the clock or by the user
    FAILED  # rounding errors may have decided; a rebuild from the data may help


# An entry of the trail: a constraint, and its bounds before they were tightened.
cdef struct Change:
    int constraint
    double lower, upper


cdef enum Tag:
    PLAIN = 84  # the letter T: a byte for each status
    PACKED = 80  # the letter P: two bits for each


# A warm start is this, a basis status for each of size constraints, and the tangents' points.
cdef struct Header:
    char tag
    char rebuilds  # how often the node was handed back to be solved from the data
    short tangents
    int size


cdef inline size_t status_bytes(Header header) noexcept nogil:
    return (<size_t>header.size + 3) // 4 if header.tag == PACKED else header.size


# The objective after a strong-branching trial; -inf where nothing is known.
cdef struct Trial:
    double bound  # proved
    double claim  # what the solver's multipliers should prove
    double estimate


# Multipliers, and all that the check in _verify/bounds.pyx needs beside the form. The point and
# the bounds are padded for the kernels.
cdef struct Certificate:
    double weight  # of the objective; 0 in a proof of infeasibility
    double* y  # of the rows, and then of the cuts
    const double* x  # where the objective is linearised
    const double* lower  # by constraint
    const double* upper
    int cuts  # rows beyond the form's: normals[i] @ x <= levels[i]
    double** normals
    double* levels


cdef class Effort:
    cdef public double work
    cdef public long long pivots
    cdef Poller poller
    cdef double polled  # the work that it has been told of

    cpdef void restart_count(self)
    cdef bint must_stop(self) noexcept nogil


cdef bint are_crossed(double lower, double upper) noexcept nogil
cdef double strictness_after(int rebuilds) noexcept nogil
cdef double primal_tolerance(double strictness, double noise) noexcept nogil
cdef double cost_scale(const double[:] costs)


cdef class NodeSolver:
    cdef readonly object form
    cdef readonly Effort effort
    cdef Memory memory
    cdef Rows rows
    cdef int n, total  # variables; variables and rows
    cdef int* integer  # by constraint
    cdef bint has_integers
    cdef double scale, offset  # the objective is z / scale + offset
    cdef object error  # an exception that a library raised, for the caller to raise again

    cdef double* root_lower
    cdef double* root_upper
    cdef double* lower
    cdef double* upper
    cdef Change* trail
    cdef int changes, trail_size

    # The last solve.
    cdef double z
    cdef double* point  # the value of each constraint
    cdef double* ray  # the same for the direction of an unbounded relaxation
    cdef double residual  # of the point on the data, as a multiple of what is tolerated
    cdef double* duals  # what a certificate points to
    cdef double* anchor  # its x, if that is not the point
    cdef double** cut_normals
    cdef double* cut_levels

    # What strong branching may cost.
    cdef int trial_pivots
    cdef double reliability  # a pseudocost with so many observations needs no trial
    cdef double trial_share  # of all work
    cdef bint has_cheap_trials  # so that it pays to prove a claim only when it is needed

    cdef Tangents tangents  # or None, if no cuts are separated in the tree
    cdef readonly int tangent_capacity
    cdef int* slots  # scratch

    cdef void reset_bounds(self) noexcept nogil
    cdef bint tighten(self, int k, double lower, double upper) noexcept nogil
    cdef void undo(self, int changes) noexcept nogil
    cdef Header read_header(self, const char* warm, size_t size) noexcept nogil
    cdef size_t write_header(self, char* out, int rebuilds, int size, Tag tag=*) noexcept nogil
    cdef Ending separate(self, double cutoff, double work, int rounds, double violation,
                         double progress) noexcept nogil
    cdef double check_rows(self, const double* claimed, const char* unknown) noexcept nogil
    cdef void clean_ray(self) noexcept nogil
    cdef bint blocks_ray(self, int k) noexcept nogil
    cdef void blank_certificate(self, Ending ending, Certificate* out) noexcept nogil
    cdef void add_cut(self, Certificate* out, int slot, double dual) noexcept nogil

    # Every solver implements these.
    cdef int load(self, const char* warm, size_t size, const char* active) noexcept nogil
    cdef Ending solve(self, double cutoff, double work) noexcept nogil
    cdef Trial begin_trial(self, int k, double lower, double upper, double cutoff,
                           int pivots) noexcept nogil
    cdef void end_trial(self) noexcept nogil
    cdef bint certify(self, Ending ending, Certificate* out) noexcept nogil
    cdef bint refine(self, Certificate* given, const double* reduced) noexcept nogil
    cdef bint push(self) noexcept nogil
    cdef void pop(self) noexcept nogil

    # These have defaults.
    cdef void bound_changed(self, int k) noexcept nogil
    cdef size_t warm_size(self) noexcept nogil
    cdef size_t save(self, char* out, int rebuilds) noexcept nogil
    cdef void activate(self, int k) noexcept nogil
    cdef void count_binding(self, double* counts) noexcept nogil
    cdef double penalty(self, int k, double shift) noexcept nogil
    cdef double row_norm(self, int k) noexcept nogil

    # These are for solvers that have tangents.
    cdef void add_tangent(self, int slot) noexcept nogil
    cdef int list_tangents(self, int* slots, bint binding) noexcept nogil
    cdef void drop_tangents(self, int spare) noexcept nogil
