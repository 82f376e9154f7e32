"""An LP whose costs and bounds change between solves, on the sparse simplex."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..._core.arrays import Vector
from ..._core.builder import convex_form
from ..._core.form import Form
from ..._core.tolerances import PRIMAL
from ..relaxation import Ending, Solution
from .solver import SparseSolver

if TYPE_CHECKING:
    from ..highs import LinearProgram

CALL_WORK = 3e4  # the Python around one solve
STALL_WORK = 1e6  # for each constraint; a solve that takes longer is left to HiGHS


class SparseProgram:
    """It answers as ``LinearProgram`` does, to which it leaves the solves that fail."""

    def __init__(self, form: Form, warm: bytes = b"") -> None:
        self.form = convex_form(form.c, form.A, form.lower, form.upper)
        self._solver = SparseSolver(self.form)
        self._solver.restart(warm)
        self._highs: LinearProgram | None = None  # if it made the last solve

    @property
    def lower(self) -> Vector:
        return self.form.lower

    @property
    def upper(self) -> Vector:
        return self.form.upper

    def solve(self, c: Vector, lower: Vector, upper: Vector, work: float = math.inf) -> Solution:
        """Minimise from the last basis. The ending is PIVOT_LIMIT once the work is spent."""
        self.form, self._highs = replace(self.form, c=c, lower=lower, upper=upper), None
        if (lower > upper + PRIMAL).any():
            return Solution(Ending.INFEASIBLE, math.inf)
        solver, most = self._solver, STALL_WORK * len(lower)
        solver.effort.restart_count()
        solver.set_costs(np.append(c, np.zeros(self.form.m)))
        solver.set_bounds(np.minimum(lower, upper), upper)
        ending = solver.optimize(min(work, most))
        failed = ending == Ending.FAILED or (ending == Ending.PIVOT_LIMIT and work > most)
        solution = self._library().solve() if failed else self._read(ending)
        if failed:
            solver.restart(self._library().warm_start())
        solution.pivots += solver.effort.pivots
        solution.work += solver.effort.work + CALL_WORK + 30 * len(lower)
        return solution

    def _read(self, ending: Ending) -> Solution:
        if ending not in (Ending.OPTIMAL, Ending.UNBOUNDED):
            return Solution(ending, math.inf if ending == Ending.INFEASIBLE else -math.inf)
        solver, form = self._solver, self.form
        x = (values := solver.values)[: form.n]
        if ending == Ending.UNBOUNDED:
            return Solution(ending, -math.inf, x, values, ray=solver.direction)
        return Solution(ending, solver.objective, x, values, solver.reduced_costs())

    def _library(self) -> "LinearProgram":
        from ..highs import LinearProgram

        self._highs = self._highs or LinearProgram(self.form)
        return self._highs

    def refined(self, y: Vector) -> Vector:
        """Better multipliers of the rows, after an optimal solve."""
        reduced = self.form.c - y @ self.form.A
        if self._highs is not None:
            return self._highs.refine(np.zeros(0), y, reduced)[1]
        return y + self._solver.correction(reduced)

    def dual_rays(self) -> Iterator[Vector]:
        """After an infeasible solve, multipliers of the rows that may prove it, cheapest first."""
        if self._highs is None:
            y = self._solver.dual_ray()
            yield y
            yield y + self._solver.correction(-(y @ self.form.A))
            self._library().solve()
        yield from self._library().dual_rays()
