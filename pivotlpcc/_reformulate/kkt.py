"""The single-level form in which the follower's KKT conditions are rows and pairs."""

from abc import ABC, abstractmethod

import numpy as np

from .._core.arrays import Indices, Mask, Vector
from .._core.builder import Builder, Members
from .._core.reformulation import Reformulation
from .._verify.best_response import best_response
from .levels import Levels
from .multipliers import Sides, add_multipliers, sides_of


class PrimalDual(Reformulation, ABC):
    """A reformulation of the leader's form that has the follower's multipliers as variables."""

    _levels: Levels
    _sides: Sides
    _multipliers: Indices  # the column of each side's multiplier

    @abstractmethod
    def point(self, x: Vector, duals: Vector) -> Vector:
        """The form's point for ``x`` and the duals of all the follower's constraints there."""

    def forward(self, x: Vector) -> Vector:
        """Unless y is optimal already, it is replaced by the follower's best response."""
        follower = self._levels.follower
        x = np.where(self._levels.leader.integer, x.round(), x)
        response = best_response(follower, x)
        if response.duals is None:
            return self.point(x, np.zeros(follower.size))
        if self.form.violation(self.point(x, response.duals)) > 1:
            x[follower.variables] = response.x
        return self.point(x, response.duals)

    def follower_duals(self, z: Vector) -> Vector:
        return self._levels.follower.users_duals(self._sides.duals(z[self._multipliers]))


class KKT(PrimalDual):
    """The variables are those of the leader's form, then a multiplier for each side."""

    def __init__(self, levels: Levels) -> None:
        builder, sides = Builder(levels.leader), sides_of(levels.follower)
        self._levels, self._sides = levels, sides
        self._multipliers = add_multipliers(builder, levels.follower, sides)
        add_pairs(builder, levels, sides, self._multipliers, ~sides.free)
        super().__init__(builder.form(), levels.leader.n)

    def point(self, x: Vector, duals: Vector) -> Vector:
        return np.concatenate([x, self._sides.multipliers(duals)])


def add_pairs(
    builder: Builder, levels: Levels, sides: Sides, columns: Indices, paired: Mask
) -> None:
    """Make the multipliers of these sides complementary to their slacks."""
    follower, constraints = levels.follower, sides.constraints[paired]
    slacks = Members(
        builder.inherited(levels.constraints()[constraints]),
        sides.signs[paired],
        sides.levels[paired] * follower.norms[constraints],
    )
    builder.pairs(Members(columns[paired]), slacks)
