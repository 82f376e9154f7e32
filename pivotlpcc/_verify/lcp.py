"""How far a point is from solving an LCP."""

from weakref import WeakKeyDictionary

import numpy as np

from .._core.arrays import Matrix, Vector, csr, entry_rows
from .._core.monitor import Stop
from .._core.tolerances import ROUNDING
from .._model.complementarity import Complementarity
from .._model.convexity import is_convex
from .._model.lcp import LCP
from .._model.problem import Problem

_monotone: WeakKeyDictionary[LCP, bool] = WeakKeyDictionary()  # spares rechecks a factorisation


def feasible_set(lcp: LCP, relaxed: bool = False) -> Problem:
    """The LCP as a problem with no objective; if ``relaxed``, without pairs and integrality."""
    n, upper = len(lcp.q), upper_bounds(lcp)
    problem = Problem(np.zeros(n), bounds=(0.0, upper), integrality=None if relaxed else upper == 1)
    # M and q are shared: to validate and copy them again would take half of a small solve's time.
    problem._assign(A=lcp.M, row_lb=-lcp.q, row_ub=np.full(n, np.inf))
    if not relaxed:
        pairs, z = Complementarity._none(n), csr(np.ones(n), np.arange(n), np.ones(n, int), n)
        pairs._assign(G=z, g=np.zeros(n), H=lcp.M, h=lcp.q, G_ub=np.full(n, np.inf))
        problem._assign(complementarity=pairs)
    return problem


def hessian(lcp: LCP, stop: Stop = bool) -> Matrix | None:
    """``M + M.T`` without the rounding errors of a skew part; None if M is not monotone."""
    twice = lcp.M + lcp.M.T
    if twice.nnz:  # an entry is rounding only beside the two that it is the sum of
        terms = abs(lcp.M[entry_rows(twice), twice.indices])
        twice.data[abs(twice.data) <= ROUNDING * terms] = 0.0
    twice.eliminate_zeros()
    if lcp not in _monotone:
        _monotone[lcp] = is_convex(twice, stop)
    return twice if _monotone[lcp] else None


def chosen_penalty(lcp: LCP, stop: Stop = bool) -> str:
    if not lcp.penalty and lcp not in _monotone:
        hessian(lcp, stop)
    return lcp.penalty or ("product" if _monotone[lcp] else "min")


def violations(lcp: LCP, z: Vector, penalty: str) -> tuple[float, float]:
    """How far z is from complementary, and from binary."""
    z, w = np.maximum(z, 0.0), np.maximum(lcp.q + lcp.M @ z, 0.0)
    apart = z @ w if penalty == "product" else np.minimum(z, w).sum()
    return float(apart), float(abs(np.minimum(z, 1 - z)[lcp.binary]).sum())


def magnitudes(M: Matrix, z: Vector) -> Vector:
    """For each row, the sum of ``|M_ij z_j|``; quicker than ``term_sums`` on a large dense M."""
    return np.asarray(type(M)((abs(M.data), M.indices, M.indptr), shape=M.shape) @ abs(z))


def upper_bounds(lcp: LCP) -> Vector:
    upper = np.full(len(lcp.q), np.inf)
    upper[lcp.binary] = 1.0
    return upper
