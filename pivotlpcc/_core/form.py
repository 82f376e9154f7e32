"""The one internal form that presolve, the local method and the explorers work on."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .arrays import Indices, Mask, Matrix, Vector, clean_slopes, stack_rows
from .sums import at_cheaper_bounds, form_violation, is_ray, on_bounds

DENSE_SHARE = 0.1  # of the matrix's entries


@dataclass(frozen=True, eq=False)
class Form:
    """Minimise ``c@x + x@Q@x/2 + offset`` over bounded *constraints* and two-way *pairs*.

    Constraint k is variable k for k < n, and row k - n of A after that. Its value v[k] lies in
    ``lower[k]`` to ``upper[k]``.

    Pair i has the members ``signs[i, s] * (v[members[i, s]] - levels[i, s])`` for s = 0, 1, and at
    least one of them is at most 0. For an ordinary pair the bounds keep both at least 0, so one is
    0. A box pair is two such pairs on the same constraints, in which the H member takes either
    sign. Choosing a side is thus always a change of one bound.
    """

    c: Vector
    offset: float
    A: Matrix
    lower: Vector
    upper: Vector
    members: Indices
    signs: Vector
    levels: Vector
    integer: Mask
    Q: Matrix | None = None

    @property
    def n(self) -> int:
        return len(self.c)

    @property
    def m(self) -> int:
        return len(self.lower) - len(self.c)

    def objective(self, x: Vector) -> float:
        return float(self.c @ x + self.offset + (0 if self.Q is None else x @ (self.Q @ x) / 2))

    def values(self, x: Vector) -> Vector:
        """The value of every constraint."""
        return np.concatenate([x, self.A @ x])

    def slopes(self, ray: Vector) -> Vector:
        """The slope of every constraint along a ray, with rounding errors set to zero."""
        return np.concatenate([ray, clean_slopes(self.A, ray)])

    def member_values(self, values: Vector) -> Vector:
        return self.signs * (values[self.members] - self.levels)

    def member_tops(self, lower: Vector, upper: Vector) -> Vector:
        """The highest value of each member within these bounds on the constraints."""
        ends = np.where(self.signs > 0, upper[self.members], lower[self.members])
        return self.signs * (ends - self.levels)

    def ordinary(self) -> Mask:
        """The pairs whose members are both held at 0 or above by their bounds."""
        ends = np.where(self.signs > 0, self.lower[self.members], self.upper[self.members])
        return np.asarray((self.signs * (ends - self.levels) >= 0).all(axis=1))

    def boxed_share(self) -> float:
        """The share of the variables that have two bounds, without which no activity has any."""
        widths = self.upper[: self.n] - self.lower[: self.n]
        return float(np.count_nonzero(np.isfinite(widths)) / max(self.n, 1))

    def is_sparse(self) -> bool:
        return bool(self.A.nnz < DENSE_SHARE * self.m * self.n)

    def violation(self, x: Vector) -> float:
        """The worst violation at ``x``, as a multiple of the tolerance promised to users."""
        return form_violation(self, x)

    def on_bounds(self, x: Vector) -> Vector:
        """The point within its bounds, and on each that it misses by rounding alone.

        A penalty of 1e9 would otherwise charge for a slack of 1e-15.
        """
        return on_bounds(self, x)

    def without_rounding_slacks(self, x: Vector) -> Vector:
        """The point with each variable at its cheaper bound, if no row can tell the difference.

        Such a slack only makes up for the rounding of the data, and must not be charged a penalty.
        """
        moved = at_cheaper_bounds(self, x)
        if moved is None or not self.objective(moved) < self.objective(x):
            return x
        return moved if self.violation(moved) <= 1 else x

    def admits(self, x: Vector, ray: Vector | None = None) -> bool:
        """Whether the point is feasible and, if there is a ray, improves for ever along it."""
        return self.violation(x) <= 1 and (ray is None or self.is_ray(x, ray))

    def is_ray(self, x: Vector, ray: Vector) -> bool:
        """Whether the linear objective falls for ever from the feasible ``x`` along ``ray``."""
        return is_ray(self, x, ray)

    def is_relaxed_ray(self, ray: Vector) -> bool:
        """Whether ``ray`` is a recession direction of the relaxation along which ``c@x`` falls."""
        return is_ray(self, None, ray)

    def piece_bounds(self, sides: Indices) -> tuple[Vector, Vector]:
        """The bounds once member ``sides[i]`` of each pair is at most 0; -1 leaves a pair open."""
        pairs = np.flatnonzero(sides >= 0)
        chosen = pairs, sides[pairs]
        members, levels = self.members[chosen], self.levels[chosen]
        positive = self.signs[chosen] > 0
        lower, upper = self.lower.copy(), self.upper.copy()
        np.minimum.at(upper, members[positive], levels[positive])
        np.maximum.at(lower, members[~positive], levels[~positive])
        return lower, upper

    def linearised(self, x: Vector) -> Self:
        """The form whose objective is the tangent at x, which a convex one never falls below."""
        if self.Q is None:
            return self
        slope = self.Q @ x
        return replace(self, c=self.c + slope, offset=self.offset - float(slope @ x) / 2, Q=None)

    def with_rows(self, rows: Matrix, lower: Vector, upper: Vector) -> Self:
        """The form with more rows at the end; every constraint keeps its index."""
        return replace(
            self,
            A=stack_rows([self.A, rows]),
            lower=np.concatenate([self.lower, lower]),
            upper=np.concatenate([self.upper, upper]),
        )
