"""Lagrangian cuts: solve the regions around the violated pairs apart, and exactly.

A region is a set of rows with all their variables. Its objective is what the root's multipliers
give those rows and variables, so the regions and the rest add up to the whole objective. The
region's minimum under its own pairs is then a cut, and the gains of all regions add up. Many small,
nearly independent gaps thus cost a sum of trees, not a product.

Regions meet only in nonbasic variables. Where the minimum moves one of those, the region grows.
Once none does, the minima fit together, and are the optimum.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._core.arrays import Indices, Mask, Matrix, Vector, csr
from ..._core.entries import Entries
from ..._core.form import Form
from ..._core.outcome import Outcome
from ..._core.status import Status
from ..._presolve.blocks import restricted

MOVED = 1e-7  # a smaller change of a value, or violation, is rounding
LARGEST_SHARE = 0.5  # of all constraints; a larger region is no easier than the whole


class Region(NamedTuple):
    variables: Indices
    costs: Vector
    outcome: Outcome


class Regions:
    """``minimize`` searches a region's form, and returns None once the work is spent."""

    def __init__(
        self,
        form: Form,
        values: Vector,
        multipliers: Vector,
        minimize: Callable[[Form], Outcome | None],
    ) -> None:
        self._form, self._values, self._multipliers = form, values, multipliers
        self._minimize = minimize
        entries = Entries.of(form.A)
        self._rows, self._columns = form.n + entries.rows, entries.columns
        self._inner = np.zeros(form.n, bool)  # the variables whose rows are all in their region
        self._solved: dict[bytes, Region] = {}
        self._present: list[Region] = []
        self.x = values[: form.n].copy()  # the regions' minima, and the root's optimum elsewhere
        self.rounds = 0

    def solve(self) -> None:
        """Grow the regions until their minima fit together, or one is too hard."""
        seeds = self._violations()
        while (seeds & ~self._inner).any() and self._solve_regions(self._grown(seeds)):
            seeds = self._violations() | self._moved()
            self.rounds += 1

    def cuts(self) -> tuple[Matrix, Vector]:
        """``rows @ x >= lower``, one for each region whose minimum is above the root's."""
        rows, x = [], self._values
        for variables, costs, outcome in self._present:
            if costs @ x[variables] < outcome.bound < math.inf:
                used = costs != 0
                rows.append((costs[used], variables[used], [used.sum()], [outcome.bound]))
        data, columns, counts, lower = (
            np.concatenate([row[part] for row in rows] or [np.zeros(0, int)]) for part in range(4)
        )
        return csr(data.astype(float), columns, counts, self._form.n), lower.astype(float)

    def _violations(self) -> Mask:
        """The variables in the pairs, integers and rows that x violates."""
        form, values = self._form, self._form.values(self.x)
        violated = np.maximum(form.lower - values, values - form.upper) > MOVED
        violated[form.members[form.member_values(values).min(axis=1) > MOVED]] = True
        violated[: form.n] |= form.integer & (abs(self.x - self.x.round()) > MOVED)
        violated[self._columns[violated[self._rows]]] = True
        return violated[: form.n]

    def _moved(self) -> Mask:
        moved = np.zeros(self._form.n, bool)
        for variables, _, outcome in self._present:
            if outcome.x is not None:
                moved[variables[abs(outcome.x - self._values[variables]) > MOVED]] = True
        return moved & ~self._inner

    def _grown(self, seeds: Mask) -> Indices:
        """Take in the seeds, their neighbours and all that is tied to them at no cost.

        Returns the region of each constraint, or -1.
        """
        form, rows, columns = self._form, self._rows, self._columns
        reached = np.append(seeds & ~self._inner, np.zeros(form.m, bool))
        reached[rows[reached[columns]]] = True
        reached[columns[reached[rows]]] = True
        reached[: form.n] |= self._inner
        is_free = (self._multipliers == 0) & (form.lower < form.upper)
        labels = self._components(is_free[columns] & ~is_free[rows])
        self._inner = np.isin(labels, labels[reached])[: form.n]
        labels = self._components(self._inner[columns])
        return np.where(np.isin(labels, labels[: form.n][self._inner]), labels, -1)

    def _components(self, linking: Mask) -> Indices:
        from scipy.sparse.csgraph import connected_components

        size, ends = len(self._form.lower), (self._rows[linking], self._columns[linking])
        graph = sp.coo_array((np.ones(len(ends[0]), bool), ends), shape=(size, size))
        return connected_components(graph, directed=False)[1]

    def _solve_regions(self, labels: Indices) -> bool:
        """False, with the last regions kept, if one of these is too large or the work is spent."""
        form, size = self._form, len(labels)
        if np.bincount(labels[labels >= 0]).max() > LARGEST_SHARE * size:
            return False
        labels, inside = labels.astype(np.intp), np.flatnonzero(labels >= 0)
        used = labels[self._rows] >= 0
        keys = np.union1d(
            labels[inside] * size + inside, labels[self._rows[used]] * size + self._columns[used]
        )
        owners, constraints = np.divmod(keys, size)
        shares = self._multipliers / np.maximum(np.bincount(constraints, minlength=size), 1)
        regions = []
        for part in np.split(constraints, np.flatnonzero(np.diff(owners)) + 1):
            if not (region := self._solved.get(part.tobytes()) or self._search(part, shares)):
                return False
            self._solved[part.tobytes()] = region
            regions.append(region)
        self._present, self.x = regions, self._values[: form.n].copy()
        for variables, _, outcome in regions:
            if outcome.x is not None:
                self.x[variables[self._inner[variables]]] = outcome.x[self._inner[variables]]
        return all(region.outcome.status == Status.OPTIMAL for region in regions)

    def _search(self, constraints: Indices, shares: Vector) -> Region | None:
        form = self._form
        place = np.full(len(form.lower), -1)
        place[constraints] = np.arange(len(constraints))
        pairs = np.flatnonzero((place[form.members] >= 0).all(axis=1))
        part = restricted(form, constraints, pairs, place)
        own, others = shares[constraints[: part.n]], shares[constraints[part.n :]]
        costs, sizes = own + others @ part.A, abs(own) + abs(others) @ abs(part.A)
        costs[abs(costs) <= 1e-12 * sizes] = 0
        costs /= abs(costs).max() or 1.0
        outcome = self._minimize(replace(part, c=costs, Q=None))
        return None if outcome is None else Region(constraints[: part.n], costs, outcome)
