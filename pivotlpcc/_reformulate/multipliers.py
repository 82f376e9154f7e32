"""The follower's multipliers: one for each finite limit, and the bounds that can be proved."""

from dataclasses import dataclass

import numpy as np

from .._core.arrays import Indices, Mask, Vector
from .._core.builder import Builder
from .._core.entries import Entries, joined, positions
from .._relax.follower import FollowerProblem, gradient_rows


@dataclass(frozen=True, eq=False)
class Sides:
    """Side s is ``signs[s] * (constraint - levels[s]) >= 0``, with a multiplier of at least 0.

    An equality is one side, of sign 1, whose multiplier is free.
    """

    constraints: Indices
    signs: Vector
    levels: Vector
    free: Mask
    # For each constraint, its lower and its upper side; -1 where there is none.
    below: Indices
    above: Indices

    def __len__(self) -> int:
        return len(self.signs)

    def spread(self, entries: Entries) -> Entries:
        """A matrix with a row for each constraint, as one with a signed row for each side."""
        return joined(entries.moved(rows=self.below), entries.moved(rows=self.above).scaled(-1.0))

    def duals(self, multipliers: Vector) -> Vector:
        """The dual of each constraint: positive at a lower limit and negative at an upper one."""
        sums = np.bincount(self.constraints, self.signs * multipliers, len(self.below))
        return sums.astype(float, copy=False)

    def multipliers(self, duals: Vector) -> Vector:
        signed = self.signs * duals[self.constraints]
        return np.where(self.free, signed, np.maximum(signed, 0.0))


def sides_of(follower: FollowerProblem) -> Sides:
    lower, upper, held = follower.lower, follower.upper, follower.widths() > 0
    equal = lower == upper
    low = np.flatnonzero(held & (lower > -np.inf))
    high = np.flatnonzero(held & (upper < np.inf) & ~equal)
    constraints = np.concatenate([low, high])
    above = positions(high, follower.size)
    above[high] += len(low)
    return Sides(
        constraints=constraints,
        signs=np.array([1.0, -1.0]).repeat([len(low), len(high)]),
        levels=np.concatenate([lower[low], upper[high]]),
        free=equal[constraints],
        below=positions(low, follower.size),
        above=above,
    )


def add_multipliers(
    builder: Builder,
    follower: FollowerProblem,
    sides: Sides,
    *,
    upper: Vector | float = np.inf,
    cost: Vector | float = 0.0,
) -> Indices:
    """Add the multipliers and the follower's stationarity rows; return their columns."""
    columns = builder.variables(len(sides), np.where(sides.free, -np.inf, 0.0), upper, cost=cost)
    normals = sides.spread(follower.own).transposed().moved(columns=columns)
    gradient = gradient_rows(follower).scaled(-1.0)
    builder.rows(follower.n, normals, gradient, lower=follower.d, upper=follower.d)
    return columns


def multiplier_bounds(
    follower: FollowerProblem, sides: Sides, lower: Vector, upper: Vector
) -> Vector:
    """Upper bounds that some optimal multipliers obey, at any best response within the box.

    Stationarity reads ``gradient[j] = sum(a[s, j] * multiplier[s])``. Suppose that for each j in
    side s, every side whose a[., j] has the other sign holds no follower's variable but j. If the
    multiplier of s exceeds each ``gradient[j] / a[s, j]``, those opposing sides make up the
    difference, and they and s can be lowered together. No multiplier rises in that step, so all
    the bounds hold at once. Sides without such a proof get no bound.
    """
    normals = sides.spread(follower.own)
    wide = follower.widths()[sides.constraints] > 1
    rising = normals.values > 0
    blocked = np.zeros((2, follower.n), bool)  # by a wide side with a negative, a positive entry
    blocked[rising[wide[normals.rows]].astype(int), normals.columns[wide[normals.rows]]] = True
    blocked[:, normals.columns[sides.free[normals.rows]]] = True
    least, most = gradient_rows(follower).ranges(lower, upper, follower.n)
    steepest = np.where(rising, most[normals.columns], least[normals.columns])
    ratios = (follower.d[normals.columns] + steepest) / normals.values
    ratios[blocked[(~rising).astype(int), normals.columns]] = np.inf
    bounds = np.zeros(len(sides))
    np.maximum.at(bounds, normals.rows, ratios)
    return bounds
