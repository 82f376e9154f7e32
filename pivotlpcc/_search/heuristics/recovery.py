"""Feasibility recovery: Procedures 1 and 2 of Yu, Mitchell and Pang.

The feasibility gap of a piece is the least sum of the members that it sets to zero. A local search
over adjacent pieces looks for one whose gap is zero, within a window of objective values.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._core.arrays import Indices, Vector, from_dense
from ..._core.form import Form
from ..._core.monitor import should_stop
from ..._core.tolerances import COMPLEMENTARY
from ..._relax.node_solver import Ending, NodeSolver
from ..factory import SolverFactory
from ..incumbent import as_incumbent

DEPTH = 5  # descent steps from each neighbour, as in the paper
NARROWEST = 1 / 16  # the refinement ends when its window is this share of the first
SOLVE_WORK = 4e4  # of Python, around each LP


class Recovery:
    """One run of the procedures, under a budget of work, for ordinary pairs and no integers."""

    def __init__(self, factory: SolverFactory, form: Form, work: float) -> None:
        """``form`` is the factory's, with a linear objective for the windows."""
        self.work, self.pivots = 0.0, 0
        self._factory, self._form, self._budget = factory, form, work
        self._pairs = np.arange(len(form.members))

    def refine(self, bound: float, incumbent: float) -> Iterator[tuple[float, Vector]]:
        """Procedure 2: bisect between the bound and the incumbent, yielding better points."""
        if math.isinf(incumbent):
            if not (found := self.recover(-math.inf, math.inf)):
                return
            yield found
            incumbent = found[0]
        low, high = bound, incumbent - 1e-4 * (incumbent - bound)
        while high - low > NARROWEST * (incumbent - bound) and not self._spent():
            if found := self.recover(low, high):
                yield found
                high = (low + min(high, found[0])) / 2
            else:
                low = (low + high) / 2

    def recover(self, low: float, high: float) -> tuple[float, Vector] | None:
        """Procedure 1: round the relaxation within a window, then search the adjacent pieces."""
        form, size = self._form, abs(self._form.c).max() or 1.0
        window = (np.array([(end - form.offset) / size]) for end in (low, high))
        lp = self._solver(form.with_rows(from_dense(form.c[None] / size), *window))
        if not self._solve(lp):
            return None
        gap, sides = self._settled(lp, form.member_values(lp.values).argmin(axis=1))
        starts = [(gap, sides)] if gap <= COMPLEMENTARY else list(self._neighbours(lp, sides))
        for start in sorted(starts, key=lambda start: start[0]):
            if (feasible := self._descend(lp, *start)) is not None:
                return self._best_of_piece(feasible)
        return None

    def _descend(self, lp: NodeSolver, gap: float, sides: Indices) -> Indices | None:
        for _ in range(DEPTH):
            if gap <= COMPLEMENTARY or self._spent():
                break
            self._gap(lp, sides)
            step = min(self._neighbours(lp, sides), key=lambda step: step[0], default=(gap, sides))
            if not step[0] < gap - COMPLEMENTARY:
                break
            gap, sides = step
        return sides if gap <= COMPLEMENTARY else None

    def _neighbours(self, lp: NodeSolver, sides: Indices) -> Iterator[tuple[float, Indices]]:
        """The adjacent pieces and their gaps, likeliest first. ``lp`` is optimal for ``sides``."""
        members = self._form.member_values(lp.values)
        chosen, other = members[self._pairs, sides], members[self._pairs, 1 - sides]
        for pair in np.argsort(other - chosen, kind="stable"):
            if self._spent():
                return
            flipped = sides.copy()
            flipped[pair] ^= 1
            yield (step := self._settled(lp, flipped))
            if step[0] <= COMPLEMENTARY:
                return

    def _settled(self, lp: NodeSolver, sides: Indices) -> tuple[float, Indices]:
        """A piece's gap, after the descent steps that need no search: to each smaller member."""
        gap = self._gap(lp, sides)
        while COMPLEMENTARY < gap < math.inf:
            members = self._form.member_values(lp.values)
            flips = members[self._pairs, 1 - sides] < members[self._pairs, sides] - COMPLEMENTARY
            if not flips.any() or self._spent():
                break
            sides = sides ^ flips
            gap = self._gap(lp, sides)
        return gap, sides

    def _gap(self, lp: NodeSolver, sides: Indices) -> float:
        form, chosen = self._form, (self._pairs, sides)
        costs = np.bincount(form.members[chosen], form.signs[chosen], len(form.lower) + 1)
        lp.set_costs(costs.astype(float))
        if not self._solve(lp):
            return math.inf
        return lp.objective - float(form.signs[chosen] @ form.levels[chosen])

    def _best_of_piece(self, sides: Indices) -> tuple[float, Vector] | None:
        lower, upper = self._form.piece_bounds(sides)
        if (lower > upper).any():
            return None
        form = self._factory.form
        lp = self._solver(replace(form, lower=lower, upper=upper))
        points = as_incumbent(form, lp.values[: form.n]) if self._solve(lp) else []
        return points[0] if points else None

    def _solver(self, form: Form) -> NodeSolver:
        solver = self._factory.related(form).solver()
        solver.restart(self._factory.base)
        return solver

    def _solve(self, lp: NodeSolver) -> bool:
        ending = lp.optimize(min(1e8, max(self._budget - self.work, 1e7)))
        self.work += lp.effort.work + SOLVE_WORK
        self.pivots += lp.effort.pivots
        lp.effort.restart_count()
        return ending == Ending.OPTIMAL

    def _spent(self) -> bool:
        return self.work >= self._budget or should_stop()
