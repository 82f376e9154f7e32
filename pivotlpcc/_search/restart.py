"""Restart: once the root has fixed much, presolve what is left and search that instead."""

import math
from dataclasses import replace

import numpy as np

from .._core.arrays import Vector
from .._core.form import Form
from .driver import Search
from .node import MILLISECOND, Exploration, Task, bounds_at

FIXED_SHARE = 0.3  # of the pairs and integers
FEWEST_CHOICES = 30
CHECKS = 3  # each after twice the work of the last; later, a restart would lose too much


class Restart:
    """Halts the search if all open nodes share many fixings. ``form`` then has those."""

    def __init__(self, form: Form) -> None:
        self._origin = form
        self.form: Form | None = None
        self._open = _open_choices(form, form.lower, form.upper)
        first = 10 * MILLISECOND + 5000 * form.A.nnz  # about ten presolves
        self._due = [
            first * 2**check for check in range(CHECKS if self._open >= FEWEST_CHOICES else 0)
        ]

    def next_task(self, search: Search) -> Task | None:
        if self._due and search.work >= self._due[0] and search.failed_bound == math.inf:
            self._due.pop(0)
            self.form = self._fixed(search)
            search.is_halted = self.form is not None
        return None

    def absorb(self, task: Task, found: Exploration, search: Search) -> None:
        pass

    def _fixed(self, search: Search) -> Form | None:
        """The form within the hull of the open nodes' bounds, which is widened to the incumbent."""
        form, hull = self._origin, None
        for node in search.open_nodes():
            low, high = bounds_at(form, node)
            hull = (
                (low, high)
                if hull is None
                else (np.minimum(hull[0], low), np.maximum(hull[1], high))
            )
            if _open_choices(form, *hull) > (1 - FIXED_SHARE) * self._open:
                return None
        if hull is None:
            return None
        lower, upper = hull
        if search.x is not None:
            values = form.values(search.x)
            lower = np.where(values < lower - 1e-9, form.lower, lower)
            upper = np.where(values > upper + 1e-9, form.upper, upper)
        is_worthwhile = _open_choices(form, lower, upper) <= (1 - FIXED_SHARE) * self._open
        return replace(form, lower=lower, upper=upper) if is_worthwhile else None


def _open_choices(form: Form, lower: Vector, upper: Vector) -> int:
    ends = np.where(form.signs > 0, upper[form.members], lower[form.members])
    pairs = (form.signs * (ends - form.levels) > 0).all(axis=1)
    return int(pairs.sum() + (form.integer & (lower < upper)[: form.n]).sum())
