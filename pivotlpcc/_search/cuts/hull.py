"""Cuts from the bounds that the pairs imply."""

import math
from contextlib import suppress

import numpy as np

from ..._core.arrays import Matrix, Vector
from ..._core.form import Form
from ..._core.monitor import Stopped
from ..domain import Domain
from ..root_relaxation import Ranges
from .pool import CutPool
from .probing import probe_pairs
from .strengthening import find_hull_rows, find_strengthened_rows

LIMITS = (1e-7, 1e-6, math.inf)  # see CutPool; each cut serves a pair of its own
ANY_ROW = (1e-7, -math.inf, math.inf)


class Hull:
    """``tops[i, s]`` bounds member s of pair i, given that its partner is at most 0."""

    def __init__(self, form: Form) -> None:
        self._form, self.domain = form, Domain(form)
        self.tops = np.full(form.members.shape, np.inf)
        self._implied = self.tops.copy()  # the bounds that the rows imply without the pairs

    def probe(self, work: float) -> bool:
        """Find the bounds by propagation. False if no point is left, or if it is time to stop."""
        form = self._form
        feasible = self.domain.restrict(form.lower, form.upper, work)
        self._implied = form.member_tops(*self.domain.bounds)
        try:
            feasible = feasible and probe_pairs(self.domain, self.tops, work)
        except Stopped:
            return False
        np.minimum(self.tops, form.member_tops(*self.domain.bounds), out=self.tops)
        return feasible

    def tighten(self, pair: int, ranges: Ranges) -> None:
        """Bound the members of a pair by an LP each."""
        members, signs, levels = (
            part[pair] for part in (self._form.members, self._form.signs, self._form.levels)
        )
        for s in (0, 1):
            given = [(members[1 - s], signs[1 - s], levels[1 - s])]
            top = ranges.highest([members[s]], [signs[s]], given) - signs[s] * levels[s]
            self.tops[pair, s] = min(self.tops[pair, s], top)

    def bounds(self) -> tuple[Vector, Vector]:
        """The form's bounds, with the pairs that are decided and the integers tightened.

        Other implied bounds would only make the vertices degenerate.
        """
        form, (low, high) = self._form, self.domain.bounds
        is_decided = (self.tops <= 0).any(axis=1)
        lower, upper = form.piece_bounds(np.where(is_decided, self.tops.argmin(axis=1), -1))
        integers = np.flatnonzero(form.integer)
        lower[integers] = np.maximum(lower[integers], low[integers])
        upper[integers] = np.minimum(upper[integers], high[integers])
        return lower, upper

    def all_rows(self) -> tuple[Matrix, Vector]:
        """The hull row ``G / U + H / W <= 1`` of each pair, unless the rows imply it."""
        is_new = np.isfinite(self.tops).all(axis=1) | (self.tops < 0.9 * self._implied).any(axis=1)
        pool = self._pool(np.zeros(len(self._form.lower)), ANY_ROW)
        find_hull_rows(self.domain, np.where(is_new[:, None], self.tops, np.inf), pool)
        return pool.select(len(self.tops))

    def separate(self, values: Vector, most: int) -> tuple[Matrix, Vector]:
        """The hull rows and strengthened rows that a point violates."""
        pool = self._pool(values[: len(self._form.lower)], LIMITS)
        find_hull_rows(self.domain, self.tops, pool)
        with suppress(Stopped):
            find_strengthened_rows(self.domain, self.tops, pool)
        return pool.select(most)

    def _pool(self, values: Vector, limits: tuple[float, float, float]) -> CutPool:
        lower, upper = self.domain.bounds
        return CutPool(lower[: self._form.n], upper[: self._form.n], values, limits)
