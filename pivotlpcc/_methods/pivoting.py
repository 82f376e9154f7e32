"""Complementary pivoting on an LCP without its binary conditions."""

import math

import numpy as np

from .._core.arrays import Indices, Vector
from .._core.builder import convex_form
from .._core.interrupt import interruptibly
from .._core.monitor import Monitor, Stopped
from .._core.outcome import Outcome
from .._core.status import Status
from .._core.tolerances import PRIMAL
from .._model.lcp import LCP
from .._relax.lemke import Lemke
from .._verify.bounds import DualBound
from .._verify.lcp import magnitudes

LARGEST_TABLEAU = 8000  # variables; the tableau then takes 512 MB
BLOCKS_FIRST = 1000  # variables; from here a sparse M is first tried with block pivots
PIVOTS_PER_VARIABLE = 50  # paths of exponential length exist, and the search is then quicker
BLOCK_PATIENCE = 20  # block pivots that may pass without fewer violations than ever before


def pivot(lcp: LCP, monitor: Monitor) -> Outcome | None:
    """A solution, a proof that there is none, or a limit; None if pivoting settles nothing."""
    n = len(lcp.q)
    found = None
    try:
        if n > LARGEST_TABLEAU or (n > BLOCKS_FIRST and 50 * n > lcp.M.nnz):
            found = _block_pivots(lcp, monitor)
        if found is None and n <= LARGEST_TABLEAU:
            found = _lemke(lcp, monitor)
    except Stopped as stop:
        return Outcome(stop.status)
    return found


def _lemke(lcp: LCP, monitor: Monitor) -> Outcome | None:
    n, before, ended = len(lcp.q), monitor.pivots, False
    path = interruptibly(lambda: Lemke(lcp.M, lcp.q), 10 * n**2)
    while not ended:
        if status := monitor.stopped():
            return Outcome(status)
        if path.pivots > 1000 + PIVOTS_PER_VARIABLE * n:
            return None
        ended = path.run(1 + min(1000, 10**8 // n**2))
        monitor.pivots = before + path.pivots
    if not path.solved:
        proved = _proves_infeasible(lcp, path.ray())
        return Outcome(Status.INFEASIBLE, bound=math.inf) if proved else None
    return _solution(lcp, path.point()) or _solution(lcp, _basic_point(lcp, path.support()))


def _slacks(lcp: LCP, z: Vector) -> tuple[Vector, Vector]:
    """w, and the rounding error that each entry may have."""
    return lcp.q + lcp.M @ z, PRIMAL + 1e-12 * magnitudes(lcp.M, z)


def _solution(lcp: LCP, z: Vector | None) -> Outcome | None:
    if z is None:
        return None
    z = np.maximum(z, 0.0)
    w, error = _slacks(lcp, z)
    solved = (np.where(z > 0, abs(w), -w) <= error).all()
    return Outcome(Status.OPTIMAL, z, 0.0, 0.0) if solved else None


def _basic_point(lcp: LCP, support: Indices) -> Vector | None:
    """The z that is zero off the support, with w zero on it; None if that block is singular."""
    from scipy.sparse.linalg import splu

    z, block = np.zeros(len(lcp.q)), lcp.M[support][:, support]
    try:
        factors = interruptibly(lambda: splu(block.tocsc()), len(support) ** 3)
    except RuntimeError:
        return None
    for _ in range(2):  # the second round refines
        z[support] -= factors.solve(lcp.q[support] + block @ z[support])
    return z if np.isfinite(z).all() else None


def _proves_infeasible(lcp: LCP, y: Vector) -> bool:
    """Whether ``y@w < 0`` for every z >= 0. A ray ends so whenever M is copositive-plus."""
    zeros = np.zeros(len(y))
    form = convex_form(zeros, lcp.M, np.append(zeros, -lcp.q), np.full(2 * len(y), np.inf))
    return DualBound(form).farkas(y, form.lower, form.upper) is not None


def _block_pivots(lcp: LCP, monitor: Monitor) -> Outcome | None:
    """Exchange all violated pairs at once (Júdice and Pires), while that makes progress."""
    basic, fewest, idle = lcp.q < 0, math.inf, 0
    while idle < BLOCK_PATIENCE:
        if status := monitor.stopped():
            return Outcome(status)
        if (z := _basic_point(lcp, np.flatnonzero(basic))) is None:
            return None
        w, error = _slacks(lcp, z)
        wrong = np.where(basic, z < 0, w < -error)
        if found := _solution(lcp, z):
            return found
        count = int(wrong.sum())
        monitor.pivots += count
        growing = count and not (wrong & basic).any()  # the support cannot grow for ever
        fewest, idle = min(fewest, count), 0 if count < fewest else idle + (not growing)
        basic ^= wrong
    return None
