"""Globally valid cuts from integrality and from overlapping pairs."""

from contextlib import suppress

import numpy as np

from ...._core.arrays import Matrix, Vector, csr
from ...._core.form import Form
from ...._core.monitor import Stopped
from ...._presolve.propagation import adopt_implied_bounds
from ...._presolve.workspace import Infeasible, Workspace
from ..pool import CutPool
from .aggregation import find_roundings
from .cliques import ConflictGraph
from .covers import find_covers
from .indicators import Indicators

LIMITS = (1e-5, 1e-4, 0.95)  # see CutPool


class IntegerCuts:
    """Separates clique, lifted cover and MIR cuts. It is false if the form can have none."""

    def __init__(self, form: Form, tops: Vector | None = None) -> None:
        """A pair for which ``tops`` has two finite bounds counts as a binary."""
        self._n, self._indicators = form.n, None if tops is None else Indicators(form, tops)
        self._form = form = self._indicators.form if self._indicators else form
        self._integers = bool(form.integer.any())
        self._next_row = 0
        self._workspace: Workspace | None = None
        if not (self._integers or len(form.members)):
            return
        try:
            workspace = Workspace(form)
            self._bounds = adopt_implied_bounds(workspace)
            self._conflicts = ConflictGraph(workspace)
        except (Infeasible, Stopped):
            return  # the search finds that out for itself
        if self._integers or self._conflicts:
            self._workspace = workspace

    def __bool__(self) -> bool:
        return self._workspace is not None

    def separate(self, x: Vector, most: int = 100) -> tuple[Matrix, Vector]:
        """Cuts ``rows @ x >= lower`` that ``x`` violates, by efficacy; none if it was stopped."""
        if (workspace := self._workspace) is not None:
            with suppress(Stopped):
                point = self._indicators.point(x) if self._indicators else x
                pool = CutPool(*self._bounds, self._form.values(point), LIMITS)
                self._conflicts.find_cliques(pool)
                if self._integers:
                    find_covers(workspace, pool)
                    self._next_row = find_roundings(workspace, pool, self._next_row)
                if self._indicators:
                    cuts = self._indicators.projected(*pool.select(2 * most))
                    lower, upper = (ends[: self._n] for ends in self._bounds)
                    pool = CutPool(lower, upper, x, LIMITS)
                    pool.add_rows(*cuts)
                return pool.select(most)
        return csr(np.zeros(0), np.zeros(0), np.zeros(0, int), self._n), np.zeros(0)
