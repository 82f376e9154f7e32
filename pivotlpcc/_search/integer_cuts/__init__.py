"""Cuts that follow from integrality and the rows, valid in the whole tree."""

import numpy as np

from ..._model.arrays import Matrix, Vector, csr
from ..._model.form import Form
from ..presolve.propagation import adopt_implied_bounds
from ..presolve.workspace import Infeasible, Workspace
from .aggregation import find_roundings
from .covers import find_covers
from .harvest import Harvest


class IntegerCuts:
    """Lifted covers and mixed-integer roundings of the rows of a form."""

    def __init__(self, form: Form) -> None:
        self._form = form
        self._next_row = 0
        self._workspace: Workspace | None = None
        if form.integer.any():
            try:
                self._workspace = Workspace(form)
                adopt_implied_bounds(self._workspace)
            except Infeasible:
                self._workspace = None  # the search finds that out for itself

    def separate(self, x: Vector, most: int = 100) -> tuple[Matrix, Vector]:
        """Cuts ``rows @ x >= lower`` that ``x`` violates, the deepest first."""
        n = self._form.n
        if self._workspace is None:
            return csr(np.zeros(0), np.zeros(0), np.zeros(0, int), n), np.zeros(0)
        harvest = Harvest(self._workspace, self._form.values(x))
        find_covers(harvest)
        self._next_row = find_roundings(harvest, self._next_row)
        return harvest.best(most)
