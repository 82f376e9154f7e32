"""What a library's solver of a convex relaxation returns."""

import math
from dataclasses import dataclass, field

import numpy as np

from .._core.arrays import Mask, Vector
from .node_solver import Ending


@dataclass(eq=False)
class Solution:
    """The end of one solve. ``x`` and ``values`` are empty unless it is optimal or unbounded."""

    ending: Ending
    # With the offset. It is +inf if infeasible, and only an estimate at a pivot limit.
    value: float = -math.inf
    x: Vector = field(default_factory=lambda: np.empty(0))
    values: Vector = field(default_factory=lambda: np.empty(0))  # of all constraints, x first
    # At an optimum or a cutoff, one for each constraint: the gradient is duals[:n] + A.T@duals[n:].
    duals: Vector | None = None
    ray: Vector | None = None  # in the variables, with a largest entry of 1
    binding: Mask | None = None  # at a proved optimum: the duals that are surely not zero
    pivots: int = 0
    work: float = 0.0
