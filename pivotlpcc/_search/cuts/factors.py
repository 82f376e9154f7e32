"""Bounds on the factors of a follower's products, by LPs over that follower's rows alone."""

import math
from dataclasses import replace

import numpy as np

from ..._core.arrays import Indices, Mask, Vector, row_counts
from ..._core.entries import Entries, positions
from ..._core.form import Form
from ..._model.options import Options
from ..._presolve.blocks import restricted
from ..factory import SolverFactory
from ..root_relaxation import Member, Ranges, RootRelaxation

CALL_WORK = 1e5  # of Python, around each LP


class BlockLP:
    """The relaxation with only the rows whose variables are all given, or fixed."""

    def __init__(self, form: Form, variables: Indices, options: Options) -> None:
        outside = 1.0 * (form.lower < form.upper)[: form.n]
        outside[variables] = 0
        constraints = np.flatnonzero(np.append(outside, abs(form.A) @ outside) == 0)
        self._place = positions(constraints, len(form.lower))
        block = restricted(form, constraints, np.zeros(0, np.intp), self._place)
        block, options = (
            replace(block, c=np.zeros(block.n), Q=None),
            replace(options, explorer="sparse"),
        )
        self._root = RootRelaxation(SolverFactory.of(block, options))
        self._ranges = None if self._root.values is None else Ranges(self._root, math.inf)

    @property
    def work(self) -> float:
        return self._root.work

    def has(self, constraints: Indices) -> Mask:
        return self._place[constraints] >= 0

    def highest(self, terms: dict[int, float], given: list[Member]) -> float:
        """An upper bound on a weighted sum of constraints, while these members are at most 0."""
        if self._ranges is None:  # the search is to find out why the block has no point
            return math.inf
        place = self._place
        self._root.work += CALL_WORK
        members = [(place[k], sign, level) for k, sign, level in given if place[k] >= 0]
        return self._ranges.highest(place[list(terms)], list(terms.values()), members)


class DominatedBounds:
    """Dual bound strengthening, for variables that move in one direction only to satisfy rows.

    Some optimum has such a variable no further out than the most that any of its rows can ask for.
    A toll above the price of every detour is an example. ``shift`` is the number of variables that
    the blocks' form has added, by which the rows are renumbered.
    """

    def __init__(self, form: Form, variables: Indices, direction: float, shift: int) -> None:
        self._direction = direction
        near, far = (form.lower, form.upper) if direction > 0 else (form.upper, form.lower)
        rows, columns, values = entries = Entries.of(form.A)
        rows, is_rising = form.n + rows, direction * values > 0
        # A move inwards must not raise a member, or the objective, or meet the far side of a row.
        raises = np.zeros((2, len(form.lower)), bool)
        raises[(form.signs < 0).astype(int), form.members] = True
        blocks = np.isfinite(np.where(is_rising, form.upper[rows], form.lower[rows]))
        blocks |= raises[is_rising.astype(int), rows]
        is_free = (direction * form.c >= 0) & ~form.integer & ~(raises[0] | raises[1])[: form.n]
        is_free &= np.isinf(far[: form.n]) & (np.bincount(columns, blocks, form.n) == 0)
        if form.Q is not None:
            is_free &= row_counts(form.Q) == 0
        self._variables = variables[is_free[variables]]
        kept = np.isin(columns, self._variables)
        self._entries = entries._replace(rows=rows + shift).where(kept)
        self._sides = np.where(is_rising, form.lower[rows], form.upper[rows])[kept]
        self._needs = np.where(np.isinf(self._sides), -np.inf, np.inf)  # outwards, for each entry
        self._near = direction * near[: form.n]

    def examine(self, block: BlockLP) -> None:
        """Bound what each row of the block asks of its variable: ``v - (row - side) / a``."""
        rows, columns, values = self._entries
        for at in np.flatnonzero(block.has(rows) & (self._needs == np.inf)):
            size, sign = abs(values[at]), self._direction * np.sign(values[at])
            top = block.highest({columns[at]: self._direction * size, rows[at]: -sign}, [])
            self._needs[at] = (top + sign * self._sides[at]) / size

    def apply(self, ends: Vector) -> None:
        """Tighten the variables' bounds in this direction."""
        reach = self._near.copy()
        np.maximum.at(reach, self._entries.columns, self._needs)
        found = self._variables[np.isfinite(reach[self._variables])]
        ends[found] = self._direction * np.minimum(reach[found], self._direction * ends[found])


class ConditionalBounds:
    """For a product of a member u and a factor v, the bounds of v given that u is positive.

    Product p is variable ``first + p`` of the form. A flow is 0 or at its entry of ``tops``.
    """

    def __init__(self, form: Form, first: int, factors: Indices, tops: Vector) -> None:
        self._form, self._first, self._factors, self._tops = form, first, factors, tops
        ordinary = np.flatnonzero(form.ordinary().repeat(2))
        self._member = np.full(len(form.lower), -1)  # one on each constraint, as 2 * pair + side
        self._member[form.members.ravel()[ordinary]] = ordinary
        self._found: list[tuple[float, ...]] = []  # product, u's place in it, direction, bound
        self.sides = np.full(len(form.members), -1)  # the members that cannot be positive

    def examine(self, block: BlockLP, products: Indices, work: float) -> None:
        for product in products:
            u, v = self._factors[product]
            for place in (0, 1) if u != v and block.work < work else ():
                if self._member[self._factors[product, place]] >= 0:
                    self._bound(block, product, place)

    def _bound(self, block: BlockLP, product: int, place: int) -> None:
        form, (u, v) = self._form, self._factors[product, [place, 1 - place]]
        pair, side = divmod(self._member[u], 2)
        partner = pair, 1 - side
        given = [(form.members[partner], form.signs[partner], form.levels[partner])]
        target, unit = v, 1.0
        if self._tops[u] > 0 and form.signs[pair, side] > 0:  # then the product tells more than v
            given.append((u, -1.0, self._tops[u]))
            target, unit = self._first + product, 1 / self._tops[u]
        for direction in (1.0, -1.0) if target == v else (1.0,):
            top = block.highest({target: direction * unit}, given)
            if top == -math.inf:
                self.sides[pair] = side
                return
            self._found.append((product, place, direction, direction * top))

    def planes(self, lower: Vector, upper: Vector) -> tuple[Indices, Vector, Vector, Vector]:
        """The products, corners and signs of the planes that are tighter than the box's."""
        found = np.reshape(self._found, (-1, 4))
        products, places, directions, bounds = *found.T[:2].astype(np.intp), *found.T[2:]
        u, v = self._factors[products, places], self._factors[products, 1 - places]
        signs, levels = (
            part.ravel()[self._member[u]] for part in (self._form.signs, self._form.levels)
        )
        a, b = np.where(places == 0, [levels, bounds], [bounds, levels])
        kept = directions * bounds < np.where(directions > 0, upper[v], -lower[v])
        return products[kept], a[kept], b[kept], (-signs * directions)[kept]
