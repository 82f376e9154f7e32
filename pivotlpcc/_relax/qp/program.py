"""The quadratic relaxation of a form.

DAQP, Clarabel or Lemke's method proposes an optimum, which must pass the KKT conditions.
Only the simplex method declares a QP infeasible or unbounded.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import scipy.sparse as sp

from ..._core.arrays import Vector
from ..._core.form import Form
from ..._core.interrupt import interruptibly
from ..._core.monitor import Stopped, should_stop
from ..._core.tolerances import PRIMAL
from ..highs import LinearProgram
from ..relaxation import Ending, Solution
from .complementary import pivoted
from .dense import Workspace
from .optimality import LOOSE, STRICT, Conditions
from .polish import Polisher

DENSE_ENTRIES = 3_000_000  # of Q and A together; a larger form goes to Clarabel if it is sparse
DENSE_SHARE = 0.1  # of nonzeros, from which the factors of a sparse method fill in
DENSE_PRODUCTS = 40_000  # entries; up to here a dense product beats a sparse one
MOST_PIVOTED = 1500  # constraints; Lemke's tableau has up to twice as many rows


class QuadraticProgram:
    """A form without its pairs and integrality, under bounds no wider than the form's."""

    def __init__(self, form: Form, *, sparse: bool = False) -> None:
        self._form = form
        self._lower, self._upper = form.lower, form.upper
        self._entries = form.n * len(form.lower)
        nonzeros = 0 if form.Q is None else form.Q.nnz + form.A.nnz
        filled = nonzeros >= DENSE_SHARE * self._entries
        self._fits = filled or self._entries <= DENSE_ENTRIES
        if filled or self._entries <= DENSE_PRODUCTS:
            self._conditions = Conditions(*self._arrays, form.offset)
        else:
            Q = sp.csr_array((form.n, form.n)) if form.Q is None else form.Q
            self._conditions = Conditions(Q, form.c, form.A, form.offset)
        self._dense = None
        if self._fits and not sparse:
            self._dense = Workspace(*self._arrays, form.lower == form.upper)
        self._pivots, self._work = 0, 0.0

    @cached_property
    def _arrays(self) -> tuple[Vector, Vector, Vector]:
        form = self._form
        Q = np.zeros((form.n, form.n)) if form.Q is None else form.Q.toarray()
        return Q, form.c, form.A.toarray()

    def set_bounds(self, lower: Vector, upper: Vector) -> None:
        self._lower, self._upper = lower.copy(), upper.copy()

    def warm_start(self) -> bytes:
        return self._dense.warm_start() if self._dense else b""

    def restart(self, warm: bytes = b"") -> None:
        if self._dense:
            self._dense.restart(warm)

    def solve(self, cutoff: float = math.inf, pivot_limit: int | None = None) -> Solution:
        """Minimise to the end: a proximal iterate bounds nothing, so no limit is of use."""
        self._pivots, self._work = 0, 3e4
        try:
            solution = self._first_try() or self._without_optimum() or self._repair()
        except Stopped:
            solution = Solution(Ending.STOPPED)
        solution.pivots, solution.work = self._pivots, self._work
        return solution

    def dual_rays(self) -> Iterator[Vector]:
        return self._polyhedron.dual_rays()

    def refine(self, x: Vector, y: Vector, reduced: Vector) -> tuple[Vector, Vector]:
        """A better optimum and multipliers of the rows, given their reduced costs."""
        form, lower, upper = self._form, self._lower, np.maximum(self._lower, self._upper)
        Q = sp.csr_array((form.n, form.n)) if form.Q is None else form.Q
        weight = abs(Q.data).max(initial=0.0) or 1.0
        polisher = Polisher(Q / weight, form.c / weight, form.A)
        x, duals = polisher.polish(x, np.append(reduced, y) / weight, lower, upper)
        return x, duals[form.n :] * weight

    def _first_try(self) -> Solution | None:
        if (self._lower > self._upper + PRIMAL).any():
            return Solution(Ending.INFEASIBLE, math.inf)
        return self._solve_dense(self._dense, STRICT) if self._dense else self._solve_sparse(False)

    def _solve_dense(self, workspace: Workspace, tolerance: float) -> Solution | None:
        before = workspace.pivots
        found = workspace.solve(self._lower, self._upper)
        self._pivots += workspace.pivots - before
        self._work += (4 + workspace.pivots - before) * (200 + self._entries)
        if found is None:
            return Solution(Ending.STOPPED) if should_stop() else None
        solution = self._conditions.certify(*found, self._lower, self._upper, tolerance)
        if solution is None:
            workspace.discard()
        return solution

    @cached_property
    def _polyhedron(self) -> LinearProgram:
        return LinearProgram(replace(self._form, c=np.zeros(self._form.n)))

    @cached_property
    def _cone(self) -> LinearProgram:
        """The linear objective over the directions in which the quadratic one is flat."""
        form, flat = self._form, np.zeros(self._form.n)
        return LinearProgram(form if form.Q is None else form.with_rows(form.Q, flat, flat))

    def _solve_linear(self, program: LinearProgram, lower: Vector, upper: Vector) -> Solution:
        program.change_bounds(slice(len(lower)), lower, upper)
        solution = program.solve()
        self._pivots += solution.pivots
        self._work += solution.work
        return solution

    def _without_optimum(self) -> Solution | None:
        """The ending, if the QP is infeasible or unbounded."""
        lower, upper = self._lower, self._upper
        start = self._solve_linear(self._polyhedron, lower, upper)
        if start.ending != Ending.OPTIMAL:
            return None if start.ending == Ending.FAILED else start
        directions = (np.where(np.isinf(bound), bound, 0.0) for bound in (lower, upper))
        descent = self._solve_linear(self._cone, *directions)
        if descent.ending == Ending.UNBOUNDED:
            return replace(descent, x=start.x, values=start.values)
        return descent if descent.ending == Ending.STOPPED else None

    def _repair(self) -> Solution:
        """Try every other solver on a QP that has an optimum."""
        solvers = [self._solve_scaled, self._solve_sparse, self._solve_pivoted]
        for solver in solvers if self._fits else [self._solve_sparse]:
            if solution := solver():
                return solution
            if should_stop():
                return Solution(Ending.STOPPED)
        return Solution(Ending.FAILED)

    def _solve_scaled(self) -> Solution | None:
        """This also takes equalities as narrow ranges, which may be dependent."""
        workspace = Workspace(*self._arrays, np.zeros(len(self._lower), bool), scaled=True)
        solution = self._solve_dense(workspace, LOOSE)
        if solution and self._dense:  # scaling helped, and will again
            self._dense = workspace
        return solution

    def _solve_pivoted(self) -> Solution | None:
        if len(self._lower) > MOST_PIVOTED:
            return None
        solve = partial(pivoted, self._form, self._lower, self._upper)
        found = interruptibly(solve, 10 * len(self._lower) ** 3)
        if found is None:
            return None
        x, duals, pivots = found
        self._pivots += pivots
        self._work += 5e5 + pivots * self._entries
        return self._conditions.certify(x, duals, self._lower, self._upper, LOOSE)

    def _solve_sparse(self, repairing: bool = True) -> Solution | None:
        from .sparse import InteriorPoint

        form, lower, upper = self._form, self._lower, np.maximum(self._lower, self._upper)
        if form.Q is None:
            return self._solve_linear(LinearProgram(form), lower, upper)
        curvature, tolerance = abs(form.Q.data).max(), LOOSE if repairing else STRICT
        largest = max(curvature, abs(form.c).max())
        for weight in (largest, curvature) if repairing else (largest,):
            method = InteriorPoint(form, lower, upper, weight)
            points = method.candidates(unsolved_too=repairing)
            checked = (self._conditions.certify(*p, lower, upper, tolerance) for p in points)
            solution = next(filter(None, checked), None)
            self._pivots += method.iterations
            self._work += method.work
            if solution:
                return solution
        return None
