"""Complementary pivoting: Lemke's paths on a tableau or on sparse factors, also proximal."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ..._core.arrays import Vector
from ..._core.interrupt import interruptibly
from ..._core.monitor import Monitor, Stopped
from ..._relax.lemke import Lemke
from ..._relax.mixed_lemke import MixedLemke
from .block_pivots import block_pivots
from .system import Answer, Basis, System

LARGEST_TABLEAU = 8000  # variables; the tableau then takes 512 MB
PIVOTS_PER_VARIABLE = 50  # paths of exponential length exist, and the search is then quicker
RESTARTS = 60  # fewer on a small system, whose search is quick, and on a large one
PROXIMAL, PROXIMAL_STEPS = 1e-6, 4  # the weight is on scaled data


def longest_path(system: System) -> int:
    return 1000 + PIVOTS_PER_VARIABLE * system.n


def tableau_path(system: System, monitor: Monitor, limit: int, label: int = -1) -> Answer | None:
    """Lemke's path for ``z >= 0``, or with a label that of Lemke and Howson."""
    n, before, ended = system.n, monitor.pivots, False
    path = interruptibly(lambda: Lemke(system.M, system.q, label), 10 * n**2)
    while not ended and path.pivots < limit:
        if status := monitor.stopped():
            raise Stopped(status)
        ended = path.run(1 + min(1000, 10**8 // n**2, limit - path.pivots))
        monitor.pivots = before + path.pivots
    return _end_of(path, system, monitor) if ended else None


class SparsePaths:
    """Lemke's paths with bounds, for a scaled system. Each has a covering vector of its own."""

    def __init__(self, system: System, monitor: Monitor) -> None:
        self._system, self._monitor = system, monitor
        self._lemke = MixedLemke(system.M, system.q, system.lb, system.ub)
        self._random = np.random.default_rng(0)

    def follow(self, start: Basis, limit: int, turn: int = 0) -> Answer | None:
        """A path on which t keeps rising is dropped, but the later the ``turn``, the later."""
        if status := self._monitor.stopped():
            raise Stopped(status)
        n, lemke = self._system.n, self._lemke
        weights = (10.0 if turn else 2.0) ** self._random.random(n)
        rises = (50 + n // 4) << (turn // 6)
        try:
            ended = lemke.follow(start.z, start.basic.view(np.uint8), weights, limit, rises)
        finally:
            self._monitor.pivots += lemke.pivots
        return _end_of(lemke, self._system, self._monitor) if ended else None

    def restarts(self, origin: Vector) -> Iterator[Answer | None]:
        """Paths with the boxed variables at random ends, and every other from a random basis."""
        system, random, n = self._system, self._random, self._system.n
        is_boxed = np.isfinite(system.ub - system.lb)
        for turn in range(1, 1 + min(RESTARTS, n // 2, 2 + 1000 * RESTARTS // n)):
            basic = random.random(n) < (turn % 2) * random.random() ** 2 / 2
            z = np.where(is_boxed & (random.random(n) < random.random()), system.ub, origin)
            yield self.follow(Basis(z, basic), longest_path(system), turn)


def proximal_paths(system: System, start: Vector, limit: int, monitor: Monitor) -> Answer | None:
    """The proximal-point method, from near a solution: add ``PROXIMAL * (z - start)`` to w.

    A degenerate point, such as a flow with idle arcs, has a singular basis, and a repair of that
    moves far away. With the proximal term every basis of a monotone system is regular.
    """
    M, z = system.M + PROXIMAL * sp.eye_array(system.n, format="csr"), start
    for _ in range(PROXIMAL_STEPS):
        nearby = replace(system, M=M, q=system.q - PROXIMAL * z)
        step = SparsePaths(nearby, monitor).follow(system.basis_at(z), limit)
        if step is None or step.z is None:
            return None
        z = step.z
        if found := system.solution(block_pivots(system, system.basis_at(z), 1, monitor, True)):
            return found
    return None


def _end_of(path: Lemke | MixedLemke, system: System, monitor: Monitor) -> Answer | None:
    """A path ends in a solution, or on a ray. That is a proof whenever M is monotone."""
    if not path.solved:
        return system.refutation(path.ray() if isinstance(path, Lemke) else path.multipliers())
    z = system.clipped(path.point())
    return system.solution(z) or system.solution(
        block_pivots(system, system.basis_at(z), 1, monitor)
    )
