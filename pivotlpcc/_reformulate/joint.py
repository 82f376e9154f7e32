"""The KKT conditions of several followers together, with their duals in the leader's variables."""

import numpy as np

from .._core.arrays import Indices, Vector
from .._core.builder import Builder
from .._core.entries import Entries, joined, one_each, positions
from .._core.reformulation import Reformulation
from .._verify.best_response import best_response
from .kkt import add_pairs
from .levels import Levels
from .multipliers import add_multipliers, sides_of


class JointKKT(Reformulation):
    """The variables are those of the leader's form, then the multipliers of each follower.

    ``duals`` maps rows to the variables that equal their duals. Without ``pairs``, the form asks
    only that every follower is primal and dual feasible.
    """

    def __init__(self, levels: list[Levels], duals: dict[int, int], *, pairs: bool = True) -> None:
        leader = levels[0].leader
        builder, self._levels = Builder(leader), levels
        self._sides = [sides_of(level.follower) for level in levels]
        self._multipliers, self._stationarity = [], []
        for level, sides in zip(levels, self._sides, strict=True):
            self._stationarity.append(builder.m + np.arange(level.follower.n))
            self._multipliers.append(add_multipliers(builder, level.follower, sides))
            if pairs:
                add_pairs(builder, level, sides, self._multipliers[-1], ~sides.free)
        rows = np.concatenate([level.follower.rows for level in levels])
        self._duals = self._dual_rows().matrix(len(rows), builder.n)
        self._named = positions(rows, leader.m)[list(duals)]  # their places among the duals
        self._variables = np.array(list(duals.values()), np.intp)
        terms = Entries.of(self._duals[self._named]), one_each(self._variables, -1.0)
        builder.rows(len(duals), *terms, lower=0, upper=0)
        super().__init__(builder.form(), leader.n)

    def _dual_rows(self) -> Entries:
        """The user's dual of each follower's row, as a sum of multipliers."""
        parts, first = [], 0
        for level, sides, columns in zip(self._levels, self._sides, self._multipliers, strict=True):
            follower, constraints = level.follower, sides.constraints
            factors = sides.signs * follower.unit / follower.norms[constraints]
            entries = Entries(first + constraints - follower.n, columns, factors)
            parts.append(entries.where(constraints >= follower.n))
            first += len(follower.rows)
        return joined(*parts)

    def multiplied(self) -> tuple[Indices, Indices]:
        """The equalities in the followers' duality gaps, and the variable that multiplies each."""
        rows, variables = list(self._stationarity), [one.follower.variables for one in self._levels]
        for level, sides, columns in zip(self._levels, self._sides, self._multipliers, strict=True):
            is_row = sides.free & (sides.constraints >= level.follower.n)
            rows.append(level.follower.rows[sides.constraints[is_row] - level.follower.n])
            variables.append(columns[is_row])
        return self.form.n + np.concatenate(rows), np.concatenate(variables)

    def forward(self, x: Vector) -> Vector:
        """Unless all are optimal already, the followers give their best responses in turn."""
        x = np.where(self._levels[0].leader.integer, x.round(), x)
        z = self._point(x, responding=False)
        return z if self.form.violation(z) <= 1 else self._point(x, responding=True)

    def _point(self, x: Vector, responding: bool) -> Vector:
        z = np.append(x, np.zeros(self.form.n - self.n))
        for level, sides, columns in zip(self._levels, self._sides, self._multipliers, strict=True):
            if (response := best_response(level.follower, z[: self.n])).duals is not None:
                z[columns] = sides.multipliers(response.duals)
                if responding:
                    z[level.follower.variables] = response.x
        z[self._variables] = self.follower_duals(z)[self._named]
        return z

    def follower_duals(self, z: Vector) -> Vector:
        return np.asarray(self._duals @ z + 0.0)
