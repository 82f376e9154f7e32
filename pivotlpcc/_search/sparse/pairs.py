"""The choices of a form: its pairs, then its integer variables."""

import math

import numpy as np

from ..._model.arrays import Mask, Vector
from ..._model.form import Form
from ..._model.highs import slopes_along
from ..._model.relaxation import Solution
from ..._model.tolerances import COMPLEMENTARY, FEASIBLE_ABSOLUTE, INTEGRALITY
from .choices import Candidates, Choices, Decision, Point


class FormChoices(Choices):
    """Side s of a pair makes member s at most 0. An integer's sides are down and up."""

    def __init__(self, form: Form, known_optimum: Vector | None = None) -> None:
        self.form = form
        self.integers = np.flatnonzero(form.integer)
        self.pairs = len(form.members)
        self.count = self.pairs + len(self.integers)
        self.lower, self.upper = form.lower.copy(), form.upper.copy()
        self.lower[self.integers] = np.ceil(form.lower[self.integers] - INTEGRALITY)
        self.upper[self.integers] = np.floor(form.upper[self.integers] + INTEGRALITY)
        self._rising = form.signs > 0
        if known_optimum is not None:
            self.knows_optimum = True
            self._optimum = form.objective(known_optimum), form.values(known_optimum)

    def member_range(self, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
        """The least and the greatest value of each member within the bounds."""
        ends = self.form.member_values(lower), self.form.member_values(upper)
        return np.where(self._rising, *ends), np.where(self._rising, ends[1], ends[0])

    def open_pairs(self, lower: Vector, upper: Vector) -> Mask:
        greatest = self.member_range(lower, upper)[1]
        return (greatest[:, 0] > 0) & (greatest[:, 1] > 0)

    def violated(self, at: Solution, lower: Vector, upper: Vector, strict: bool) -> Candidates:
        form, values = (
            self.form,
            np.clip(at.values, lower[: len(at.values)], upper[: len(at.values)]),
        )
        members = form.member_values(values)
        if at.ray is not None:
            slopes = form.signs * slopes_along(form.A, at.ray)[form.members]
            members = np.where(slopes > 0, np.maximum(members, 0.0) + 1.0 + slopes, members)
        least = np.minimum(members[:, 0], members[:, 1])
        pairs = np.flatnonzero(least > (0.0 if strict else COMPLEMENTARY))
        if not len(self.integers):
            return Candidates(pairs, members[pairs])
        down = values[self.integers] % 1.0
        loose = np.flatnonzero(np.minimum(down, 1 - down) > (0.0 if strict else INTEGRALITY))
        distances = np.column_stack([down[loose], 1 - down[loose]])
        return Candidates(
            np.append(pairs, self.pairs + loose), np.vstack([members[pairs], distances])
        )

    def sides(self, index: int, at: Solution) -> list[Decision]:
        if index < self.pairs:
            return [self.pair_side(index, 0), self.pair_side(index, 1)]
        variable = int(self.integers[index - self.pairs])
        below = float(math.floor(at.values[variable]))
        return [(variable, -math.inf, below), (variable, below + 1, math.inf)]

    def pair_side(self, pair: int, side: int) -> Decision:
        member, level = int(self.form.members[pair, side]), float(self.form.levels[pair, side])
        return (member, -math.inf, level) if self._rising[pair, side] else (member, level, math.inf)

    def point(self, at: Solution) -> Point | None:
        form, exact = self.form, at.x[: self.form.n]
        tidy = np.clip(exact, self.lower[: form.n], self.upper[: form.n])
        tidy[self.integers] = tidy[self.integers].round()
        # The solver's own point is second best: it may lean on the tolerance of the integers.
        for x, allowed in ((tidy, 0.5), (exact, 0.01), (tidy, 1.0)):
            if form.violation(x) <= allowed:
                return form.objective(x), x + 0.0
        return None

    def fixings(self, at: Solution, lower: Vector, upper: Vector, room: float) -> list[Decision]:
        if at.duals is None or not len(self.integers):
            return []
        variables = self.integers
        costs, x = at.duals[variables], at.values[variables]
        steps = np.floor(room / np.maximum(abs(costs), 1e-7) + INTEGRALITY)
        held = abs(costs) > 1e-7
        held &= (steps < upper[variables] - lower[variables]) & (steps < 1000)
        held &= x == np.where(costs > 0, lower[variables], upper[variables])
        return [(int(variables[k]), x[k] - steps[k], x[k] + steps[k]) for k in np.flatnonzero(held)]

    def optimum_within(self, lower: Vector, upper: Vector) -> float | None:
        if not self.knows_optimum:
            return None
        value, values = self._optimum
        slack = FEASIBLE_ABSOLUTE * (1 + abs(values))
        outside = np.maximum(lower[: len(values)] - values, values - upper[: len(values)])
        return value if (outside <= slack).all() else None
