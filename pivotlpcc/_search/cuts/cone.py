"""Underestimate the complementarity gap by a convex function, whose tangents are cuts."""

import numpy as np

from ..._core.arrays import Indices, Vector
from ..._core.tolerances import VANISHED
from .gap import Gap

# The convex inequality |R@x|^2 + linear@x + constant <= 0, as (R, linear, constant).
Cone = tuple[Vector, Vector, float]

ROUNDING = 1e-14  # times the order: an eigenvalue this small cannot be told from zero
FLAT = 1e-7  # curvature below this share of the largest is left out, which only weakens the cut


class SplitGap:
    """The gap as ``|R@x|^2`` plus terms ``weights * x[first] * x[second]`` and a linear part.

    If the part on the variables with a positive diagonal is not quite convex, its most negative
    eigenvalue becomes concave terms on the diagonal, so that the cone never overestimates.
    """

    def __init__(self, gap: Gap) -> None:
        self.gap = gap
        rest = gap.S.copy()
        quadratic = np.flatnonzero(rest.diagonal() > 0)
        scale = np.sqrt(rest.diagonal()[quadratic])
        block = np.ix_(quadratic, quadratic)
        values, vectors = np.linalg.eigh(rest[block] / scale / scale[:, None])
        largest, least = values.max(initial=0.0), values.min(initial=0.0)
        kept = values > FLAT * largest
        self.R = np.zeros((kept.sum(), len(rest)))
        self.R[:, quadratic] = np.sqrt(values[kept, None]) * vectors[:, kept].T * scale
        rest[block] = 0
        if least < -ROUNDING * len(quadratic):
            rest[quadratic, quadratic] = (least - ROUNDING * len(quadratic)) * scale**2
        self.first, self.second = np.nonzero(np.triu(rest))
        self.weights = rest[self.first, self.second] * (1 + (self.first != self.second))

    def concave(self) -> Indices:
        """The variables whose squares have a negative weight: their secants need both bounds."""
        return self.first[self.first == self.second]

    def few_factors(self, most: int) -> Indices:
        """At most so many variables that between them are a factor of every product; or none."""
        apart = self.first != self.second
        ends = np.array([self.first[apart], self.second[apart]])
        chosen: list[np.intp] = []
        while ends.size and len(chosen) < most:
            chosen.append(np.bincount(ends.ravel()).argmax())
            ends = ends[:, (ends != chosen[-1]).all(axis=0)]
        return np.array([] if ends.size else chosen, np.intp)

    def cone(self, lower: Vector, upper: Vector, x: Vector) -> Cone | None:
        """Each term gives way to its McCormick plane that is highest at x. None if one has none."""
        i, j, weights = self.first, self.second, self.weights
        # w (x_i - a)(x_j - b) >= 0 at two corners (a, b) of the box; the plane drops that term.
        a = np.array([lower[i], upper[i]])
        b = np.where(weights > 0, [lower[j], upper[j]], [upper[j], lower[j]])
        usable = np.isfinite(a) & np.isfinite(b)
        if not usable.any(axis=0).all():
            return None
        a, b = np.where(usable, a, 0), np.where(usable, b, 0)
        loss = np.where(usable, weights * (x[i] - a) * (x[j] - b), np.inf)
        best = loss.argmin(axis=0), np.arange(len(i))
        a, b, n = a[best], b[best], len(x)
        places, terms = np.append(i, j), np.append(weights * b, weights * a)
        linear = self.gap.linear + np.bincount(places, terms, n)
        # If a plane cancels the rest, its rounding errors must not be taken for a cut.
        sizes = abs(self.gap.linear) + np.bincount(places, abs(terms), n)
        linear[abs(linear) <= VANISHED * sizes] = 0
        constants = np.append(self.gap.constant, -weights * a * b)
        return self.R, linear, float(constants.sum() - VANISHED * abs(constants).sum())


def tangent(cone: Cone, x: Vector) -> tuple[Vector, float]:
    """The cut ``row@x >= lower`` that touches the cone's function at x."""
    R, linear, constant = cone
    image = R @ x
    return -(2 * image @ R + linear), constant - float(image @ image)


def relative_violation(cone: Cone, x: Vector) -> float:
    R, linear, constant = cone
    square = float(np.sum((R @ x) ** 2))
    size = square + abs(linear) @ abs(x) + abs(constant) + 1e-6
    return float((square + linear @ x + constant) / size)
