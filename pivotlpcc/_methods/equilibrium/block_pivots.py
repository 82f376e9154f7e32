"""Block principal pivoting (Júdice and Pires), which is Newton's method on the min map."""

import math
from functools import partial

import numpy as np

from ..._core.arrays import Vector
from ..._core.interrupt import interruptibly
from ..._core.monitor import Monitor, Stopped
from .factors import solver_for
from .system import Basis, System

PROGRESS = 0.8  # a step counts if it leaves at most this share of the fewest violations so far
REFINEMENTS = 3
SETTLED = 1e-4  # the last refinement moves a variable by at most this share of its size
LARGEST_GROWTH = 1e13  # of a step over the data, which rounding would then swamp


def block_pivots(
    system: System, start: Basis, patience: int, monitor: Monitor, shifted: bool = False
) -> Vector:
    """Exchange all violated pairs at once, until none is left or so many steps gain nothing.

    The last point is within the bounds, but need not be a solution.
    """
    z, basic = start
    fewest, idle = math.inf, 0
    while True:
        if status := monitor.stopped():
            raise Stopped(status)
        basic_point = partial(_basic_point, system, Basis(z, basic), shifted)
        if (trial := interruptibly(basic_point, float(basic.sum()) ** 3)) is None:
            return z
        z, (w, error) = system.clipped(trial), system.slacks(trial)
        entering = ~basic & np.where(z == system.lb, w < -error, w > error)
        wrong = entering | (z != trial)
        count = int(wrong.sum())
        fewest, idle = (count, 0) if count <= PROGRESS * fewest else (fewest, idle + 1)
        if not count or idle >= patience or (not entering.any() and system.solution(z)):
            return z
        monitor.pivots += count
        basic = basic ^ wrong


def _basic_point(system: System, basis: Basis, shifted: bool) -> Vector | None:
    """The point at which w is zero for the basic variables, if there is one.

    A singular block with none gives a huge point, whose rounding errors could pass for a solution.
    Refinement does not settle on it.
    """
    z, basic = basis.z.copy(), np.flatnonzero(basis.basic)
    if not len(basic):
        return z
    rows = system.M[basic]
    if (solve := solver_for(rows[:, basic], shifted)) is None:
        return None
    size = max(abs(system.q).max(), abs(z).max(), 1e-100)
    for _ in range(REFINEMENTS):
        step = solve(system.q[basic] + rows @ z)
        if not abs(step).max() / LARGEST_GROWTH < size:
            return None
        z[basic] -= step
    is_settled = abs(step) <= SETTLED * (abs(z[basic]) + abs(z).max() / 100)
    return z if is_settled.all() else None
