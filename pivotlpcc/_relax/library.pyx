"""The node solver on a library: HiGHS for an LP, and DAQP or Clarabel for a QP.

It takes the GIL for each call. A library has no stack of bases, so each push keeps a warm start.
"""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

import numpy as np

from .._core.memory cimport as_array, doubles_of
from .node_solver cimport (CUTOFF, INFEASIBLE, OPTIMAL, PIVOT_LIMIT, STOPPED, Certificate, Effort,
                           Ending, NodeSolver, Trial)

from .relaxation import Solution

cdef double CALL_WORK = 5e4  # the Python around one solve


def library_program(form, sparse=False):
    """The form's relaxation in a library, which is imported only now."""
    if form.Q is None:
        from .highs import LinearProgram

        return LinearProgram(form)
    from .qp.program import QuadraticProgram

    return QuadraticProgram(form, sparse=sparse)


@cython.final
cdef class LibrarySolver(NodeSolver):
    cdef object program
    cdef bytes warm  # of the node that was solved last; trials leave it alone
    cdef bint is_loaded  # whether the program has been given that warm start
    cdef list stack
    cdef object last  # the Solution of the last solve or trial
    cdef object rays  # the multipliers that are left to try, if that was infeasible

    def __init__(self, form, program):
        """program is the form's LinearProgram or QuadraticProgram."""
        NodeSolver.__init__(self, form, Effort())
        self.program, self.warm, self.stack = program, b"", []
        self.has_cheap_trials = False
        self.trial_pivots, self.reliability, self.trial_share = 100, 1, 0.5

    cdef object run(self, double cutoff, pivots):
        """Solve under the present bounds. The dive raises an exception once it has the GIL."""
        try:
            if not self.is_loaded:
                self.program.restart(self.warm)
                self.is_loaded = True
            self.program.set_bounds(as_array(self.lower, self.total),
                                    as_array(self.upper, self.total))
            solution = self.last = self.program.solve(cutoff + self.form.offset, pivots)
            if pivots is None and len(solution.values):
                self.warm = self.program.warm_start()
                self.read(solution)
        except BaseException as error:
            self.error, self.last = error, Solution(STOPPED)
            return self.last
        self.effort.work += solution.work + CALL_WORK
        self.effort.pivots += solution.pivots
        return solution

    cdef int read(self, solution) except -1:
        cdef const double[::1] values = np.ascontiguousarray(solution.values), ray
        cdef int k
        for k in range(self.total):  # a member a hair past its bound would be branched on for ever
            self.point[k] = min(max(values[k], self.lower[k]), self.upper[k])
        if solution.ray is not None:
            ray = self.form.slopes(solution.ray)
            memcpy(self.ray, &ray[0], self.total * sizeof(double))
        return 0

    cdef int load(self, const char* warm, size_t size, const char* active) noexcept nogil:
        cdef int rebuilds = self.read_header(warm, size).rebuilds
        with gil:
            self.warm, self.is_loaded, self.stack = b"" if rebuilds else warm[:size], False, []
        return rebuilds

    cdef size_t warm_size(self) noexcept nogil:
        with gil:
            return len(self.warm) + NodeSolver.warm_size(self)

    cdef size_t save(self, char* out, int rebuilds) noexcept nogil:
        """The library's own warm start. A rebuild is a cold start, and needs none."""
        if rebuilds:
            return self.write_header(out, rebuilds, 0)
        with gil:
            memcpy(out, <const char*>self.warm, len(self.warm))
            return len(self.warm)

    cdef Ending solve(self, double cutoff, double work) noexcept nogil:
        cdef Ending ending
        with gil:
            solution = self.run(cutoff, None)
            ending, self.z = solution.ending, solution.value - self.form.offset
        if ending == CUTOFF:  # the offset's rounding must not bring it back
            self.z = max(self.z, cutoff)
        return CUTOFF if ending == OPTIMAL and self.z >= cutoff else ending

    cdef Trial begin_trial(self, int k, double lower, double upper, double cutoff,
                           int pivots) noexcept nogil:
        """The library goes on from the trial's basis, which is near enough to the node's."""
        cdef Ending ending
        cdef double z
        if not self.tighten(k, lower, upper):
            return Trial(INFINITY, INFINITY, INFINITY)
        with gil:
            solution = self.run(cutoff, pivots)
            ending, z = solution.ending, solution.value - self.form.offset
        if ending == OPTIMAL or ending == INFEASIBLE or ending == CUTOFF:
            z = max(z, cutoff) if ending == CUTOFF else z
            return Trial(-INFINITY, z, z)
        return Trial(-INFINITY, -INFINITY, min(z, cutoff) if ending == PIVOT_LIMIT else -INFINITY)

    cdef bint certify(self, Ending ending, Certificate* out) noexcept nogil:
        self.blank_certificate(ending, out)
        with gil:
            self.rays = self.program.dual_rays() if ending == INFEASIBLE else None
            if self.rays is not None:
                return self.refine(out, NULL)
            if self.last.duals is None:
                return False
            x = self.last.x if len(self.last.x) else as_array(self.point, self.n)
            return self.write(out, x, self.last.duals[self.n:])

    cdef bint refine(self, Certificate* given, const double* reduced) noexcept nogil:
        with gil:
            try:
                x = as_array(given.x, self.n)
                if self.rays is not None:
                    return self.write(given, x, next(self.rays, None))
                if self.last.ending == CUTOFF:  # on perturbed costs, perhaps
                    ending = self.run(INFINITY, self.trial_pivots).ending
                    return ending in (OPTIMAL, INFEASIBLE) and self.certify(ending, given)
                y, costs = as_array(given.y, self.rows.m), as_array(reduced, self.n)
                self.effort.work += CALL_WORK + self.last.work
                x, y = self.program.refine(x, y, costs)
                return self.write(given, x, y)
            except BaseException as error:
                self.error = error
                return False

    cdef bint write(self, Certificate* out, x, y) noexcept:
        if y is None:
            return False
        x, y = np.ascontiguousarray(x), np.ascontiguousarray(y)
        memcpy(self.anchor, doubles_of(x, self.n), self.n * sizeof(double))
        memcpy(out.y, doubles_of(y, self.rows.m), self.rows.m * sizeof(double))
        out.x = self.anchor
        return True

    cdef bint push(self) noexcept nogil:
        with gil:
            self.stack.append(self.warm)
        return True

    cdef void pop(self) noexcept nogil:
        with gil:
            self.warm, self.is_loaded = self.stack.pop(), False

    def set_costs(self, costs):
        """Give each constraint a cost, in place of the objective."""
        self.offset = 0
        self.program.set_costs(costs[:self.n] + costs[self.n:] @ self.form.A)

    def tableau_rows(self, constraints):
        """As TableauSolver.tableau_rows, from a factorisation of the nonbasic constraints."""
        import scipy.sparse as sp
        from scipy.sparse.linalg import splu

        normals = sp.vstack([sp.eye_array(self.n), self.form.A], format="csr")
        basic = self.program.basic()
        columns = np.arange(self.n) if basic is None else np.flatnonzero(~basic)
        rows = splu(normals[columns].T.tocsc()).solve(normals[constraints].toarray().T).T
        return rows, columns
