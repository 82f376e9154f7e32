"""The KKT check that the answer of every QP solver must pass."""

import numpy as np

from ..._core.arrays import Matrix, Vector
from ..._core.tolerances import PRIMAL
from ..relaxation import Ending, Solution

STRICT, LOOSE = 10 * PRIMAL, 100 * PRIMAL  # tolerances for a first answer and for a repaired one

DIVERGED = 1e100  # an iterate beyond this would overflow the check


class Conditions:
    """The KKT conditions of minimising ``c@x + x@Q@x/2 + offset``; Q and A may be dense."""

    def __init__(self, Q: Matrix, c: Vector, A: Matrix, offset: float = 0.0) -> None:
        self.Q, self.c, self.A, self.offset = Q, c, A, offset
        self._transpose = A.T

    def certify(
        self, x: Vector, duals: Vector, lower: Vector, upper: Vector, tolerance: float
    ) -> Solution | None:
        """The solution, if x and the duals are optimal to within the tolerance.

        Its value is the Lagrangian's, whose error is of second order in the residuals.
        """
        n = len(x)
        if not (abs(x) < DIVERGED).all() or not (abs(duals) < DIVERGED).all():
            return None
        values = np.concatenate([x, self.A @ x])
        held = np.where(duals > 0, lower, upper)
        loose = np.isinf(held)
        duals[loose] = held[loose] = 0.0
        curvature = self.Q @ x
        residual = abs(self.c + curvature - duals[:n] - self._transpose @ duals[n:])
        outside = np.maximum(lower - values, values - upper)
        value = float(x @ (self.c + curvature / 2)) + self.offset
        excess = float(duals @ (values - held))
        size = max(1.0, abs(value))
        error = abs(excess) + residual @ (1.0 + abs(x))
        if not (outside.max() <= tolerance and error <= tolerance * size):
            primal, dual = self._rounding(x, duals)
            if not ((outside <= tolerance + primal).all() and error <= tolerance * size + dual):
                return None
        return Solution(Ending.OPTIMAL, value - max(excess, 0.0), x, values, duals)

    def _rounding(self, x: Vector, duals: Vector) -> tuple[Vector, float]:
        """What rounding may add to the error of each constraint, and to that of the value."""
        x = abs(x)
        sizes = np.concatenate([x, abs(self.A) @ x])
        terms = x @ (abs(self.c) + abs(self.Q) @ x) + abs(duals) @ sizes
        return 1e-11 * sizes, 1e-12 * terms
