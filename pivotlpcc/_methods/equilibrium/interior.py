"""Mehrotra's interior-point method, to guess the basis of a large monotone system.

Block pivots move the edge of a contact region by one variable in a step, and fail on singular
blocks. This takes some twenty factorisations, whatever the size.

Each finite bound has a gap ``s > 0`` and a multiplier ``v > 0``. The method drives ``s * v`` to 0,
and w to the multiplier of the lower bound less that of the upper.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from ..._core.arrays import Vector
from ..._core.interrupt import interruptibly
from ..._core.monitor import Monitor, Stopped
from .factors import Solve, solver_for
from .system import Basis, System

ITERATIONS = 80
TO_BOUNDARY = 0.995
SHORT_STEP, SHORT_STEPS = 0.1, 5  # so many of these show that the method has stalled
# These are in units of the largest violation at the origin.
MARGINS = (1e2, 1e8)  # the first gaps and multipliers, which should exceed those of a solution
GUESSES = (1e-6, 1e-9, 1e-12, 1e-16)  # the mean products at which to guess


def interior_guesses(system: System, monitor: Monitor) -> Iterator[Basis]:
    """Ever better guesses at a solution and its basis, while the method converges."""
    origin = system.clipped(np.zeros(system.n))
    unit = abs(system.slacks(origin)[0][system.violated(origin)]).max(initial=1e-50)
    for margin in MARGINS:
        path = _CentralPath(system, origin, margin * unit)
        goals = [share * unit**2 for share in GUESSES]
        for mean in path.mean_products(monitor):
            if mean <= goals[0]:
                yield path.guess()
                if not (goals := [goal for goal in goals if goal < mean]):
                    break
        if len(goals) < len(GUESSES):
            return


class _CentralPath:
    def __init__(self, system: System, origin: Vector, size: float) -> None:
        lb, ub = system.lb, system.ub
        below, above = np.flatnonzero(lb > -np.inf), np.flatnonzero(ub < np.inf)
        self.system, self.owners = system, np.append(below, above)
        self.signs = np.repeat([1.0, -1.0], [len(below), len(above)])
        self.bounds = np.append(lb[below], ub[above])
        margin = np.minimum(size, (ub - lb) / 2)
        self.z = origin.clip(lb + margin, ub - margin)
        self.gaps = np.maximum(
            self.signs * (self.z[self.owners] - self.bounds), margin[self.owners]
        )
        self.multipliers = size**2 / self.gaps
        self.active = np.zeros(len(self.gaps), bool)

    def mean_products(self, monitor: Monitor) -> Iterator[float]:
        """Follow the path until it stalls, giving the mean of ``s * v`` after each step."""
        short = 0
        for _ in range(ITERATIONS if len(self.gaps) else 0):
            if status := monitor.stopped():
                raise Stopped(status)
            length = interruptibly(self.step, float(self.system.n) ** 3)
            short += length < SHORT_STEP
            if not length or short == SHORT_STEPS:
                return
            yield self.mean_product()

    def mean_product(self) -> float:
        return float(self.gaps @ self.multipliers) / len(self.gaps)

    def guess(self) -> Basis:
        z, basic = self.system.clipped(self.z), np.ones(self.system.n, bool)
        resting = self.owners[self.active]
        z[resting], basic[resting] = self.bounds[self.active], False
        return Basis(z, basic)

    @np.errstate(all="ignore")  # a path that diverges may overflow
    def step(self) -> float:
        """A predictor and a corrector. Returns the length of the step, or 0 if there is none."""
        s, v = self.gaps, self.multipliers
        solve = solver_for(self.system.M + sp.diags_array(self._summed(v / s), format="csr"))
        if solve is None:
            return 0.0
        _, ds, dv, length = self._direction(solve, np.zeros(len(s)))
        self.active = ds / s < dv / v  # Tapia's indicator, which has no unit
        centring = min(1.0, (s + length * ds) @ (v + length * dv) / (s @ v)) ** 3
        dz, ds, dv, length = self._direction(
            solve, centring * self.mean_product() - length * ds * dv
        )
        if not abs(dz).max() < 1e100 or not abs(dv).max() < 1e100:
            return 0.0
        self.z, self.gaps, self.multipliers = self.z + length * dz, s + length * ds, v + length * dv
        return length

    def _direction(self, solve: Solve, products: Vector) -> tuple[Vector, Vector, Vector, float]:
        """Newton's step in z, s and v towards these products, and the length that it may have."""
        s, v, system = self.gaps, self.multipliers, self.system
        dz = solve(self._summed(self.signs * products / s) - system.q - system.M @ self.z)
        ds = self.signs * dz[self.owners]
        dv = (products - v * ds) / s - v
        fastest = max((-ds / s).max(), (-dv / v).max(), TO_BOUNDARY)
        return dz, ds, dv, float(TO_BOUNDARY / fastest)

    def _summed(self, by_bound: Vector) -> Vector:
        return np.asarray(np.bincount(self.owners, by_bound, self.system.n), float)
