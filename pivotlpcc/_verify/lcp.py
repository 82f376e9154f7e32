"""How far a point is from solving an LCP."""

from weakref import WeakKeyDictionary

import numpy as np

from .._core.arrays import Matrix, Vector, csr, entry_rows, row_counts
from .._core.monitor import Stop
from .._core.tolerances import ROUNDING
from .._model.complementarity import Complementarity
from .._model.convexity import is_convex
from .._model.lcp import LCP
from .._model.problem import Problem

_monotone: WeakKeyDictionary[LCP, bool] = WeakKeyDictionary()  # spares rechecks a factorisation


def feasible_set(lcp: LCP, relaxed: bool = False) -> Problem:
    """The LCP as a problem with no objective; if ``relaxed``, without pairs and integrality."""
    n = len(lcp.q)
    binary = np.zeros(n, bool)
    binary[lcp.binary] = not relaxed
    problem = Problem(np.zeros(n), bounds=variable_bounds(lcp), integrality=binary)
    # M and q are shared: to validate and copy them again would take half of a small solve's time.
    row_lb, row_ub = row_bounds(lcp.q, lcp.lb, lcp.ub)
    problem._assign(A=lcp.M, row_lb=row_lb, row_ub=row_ub)
    if not relaxed:
        problem._assign(complementarity=_pairs(lcp))
    return problem


def variable_bounds(lcp: LCP) -> tuple[Vector, Vector]:
    """The bounds of z, with the binary variables within 0 and 1."""
    lower, upper, binary = lcp.lb.copy(), lcp.ub.copy(), lcp.binary
    lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
    return lower, upper


def row_bounds(q: Vector, lb: Vector, ub: Vector) -> tuple[Vector, Vector]:
    """The bounds of ``M@z``: w can be negative only at an upper bound, and positive at a lower."""
    return np.where(ub == np.inf, -q, -np.inf), np.where(lb == -np.inf, -q, np.inf)


def _pairs(lcp: LCP) -> Complementarity:
    """Pair i is that of z_i, measured from its lower bound if it has one. A free z has 0 ⟂ 0."""
    n, M = len(lcp.q), lcp.M
    pairs = Complementarity._none(n)
    if not lcp._is_mixed:
        z = csr(np.ones(n), np.arange(n), np.ones(n, int), n)
        return pairs._with(G=z, g=np.zeros(n), H=M, h=lcp.q, G_ub=np.full(n, np.inf))
    below, above = np.isfinite(lcp.lb), np.isfinite(lcp.ub)
    signs, bounded = np.where(below, 1.0, -1.0 * above), below | above
    factors = signs.repeat(row_counts(M))
    kept = factors != 0
    g = np.select([below, above], [-lcp.lb, lcp.ub])
    return pairs._with(
        G=csr(signs[bounded], np.flatnonzero(bounded), bounded, n),
        g=g,
        H=csr((factors * M.data)[kept], M.indices[kept], row_counts(M) * bounded, n),
        h=signs * lcp.q,
        G_ub=np.where(below & above, lcp.ub + g, np.inf),
    )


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
