"""Small LCPs with whole-number data, rich in ties and singular blocks."""

import numpy as np
import scipy.sparse as sp

from pivotlpcc import LCP, Complementarity, Problem

from .quadratic import semidefinite

INF = np.inf


def small_lcp(seed, most, monotone, binaries, **more):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, most + 1)
    M = rng.integers(-2, 3, (n, n)) * (rng.random((n, n)) < 0.7)
    if monotone:
        M = semidefinite(rng, n, rng.integers(n + 1)) + (M - M.T) * rng.integers(2)
    planted = rng.integers(-1, 3, n).clip(0) - M @ rng.integers(0, 2, n) - rng.integers(0, 2, n)
    q = planted if rng.random() < 0.7 else rng.integers(-2, 2, n)
    return LCP(M, q, binary=rng.permutation(n)[:binaries], **more)


def small_mixed_lcp(seed, most, monotone, binaries=0):
    """One with lower, upper, both, equal or no bounds."""
    lcp, rng = small_lcp(seed, most, monotone, binaries), np.random.default_rng([seed, 1])
    kinds = np.array([[0, INF], [-INF, 0], [0, 1], [0, 2], [-INF, INF], [0, 0]])
    bounds = kinds[rng.integers(len(kinds), size=len(lcp.q))].T + rng.integers(-1, 2, len(lcp.q))
    return LCP(lcp.M, lcp.q, bounds=tuple(bounds), binary=lcp.binary)


def disguised(lcp, seed, decades=3):
    """The same LCP in other units and another order."""
    rng, n = np.random.default_rng(seed), len(lcp.q)
    (rows, columns), order = 10 ** rng.uniform(-decades, decades, (2, n)), rng.permutation(n)
    M = (sp.diags_array(rows) @ lcp.M @ sp.diags_array(columns)).tocsr()[order][:, order]
    bounds = (lcp.lb / columns)[order], (lcp.ub / columns)[order]
    return LCP(M, (rows * lcp.q)[order], bounds=bounds)


def as_problem(lcp, slacks=False):
    """The LCP as pairs and equations. With ``slacks``, w is a variable that an equation defines."""
    n, lb, ub = len(lcp.q), lcp.lb, lcp.ub
    z, w, q = sp.eye_array(n, 2 * n if slacks else n, format="csr"), lcp.M, lcp.q
    rows, free = [], np.isinf(lb) & np.isinf(ub)
    if slacks:
        rows = [(sp.hstack([lcp.M, -sp.eye_array(n)]), -q, -q)]
        w, q = sp.eye_array(n, 2 * n, k=n, format="csr"), 0 * q
    at, signs = np.flatnonzero(~free), np.where(np.isinf(lb), -1.0, 1.0)
    G, H = ((sp.diags_array(signs) @ matrix).tocsr()[at] for matrix in (z, w))
    pairs = Complementarity(G, np.where(signs > 0, -lb, ub)[at], H, (signs * q)[at], (ub - lb)[at])
    rows.append((w[np.flatnonzero(free)], -q[free], -q[free]))
    binary = np.isin(np.arange(z.shape[1]), lcp.binary)
    return Problem(
        np.zeros(z.shape[1]), constraints=rows, complementarity=pairs, integrality=binary,
        bounds=(np.where(binary, 0, -INF), np.where(binary, 1, INF)),
    )  # fmt: skip


def assert_solves(lcp, result):
    assert (result.status, result.fun) == ("optimal", 0)
    z = result.x[: len(lcp.q)]
    assert abs(z - np.clip(z - lcp.q - lcp.M @ z, lcp.lb, lcp.ub)).max() < 1e-6
    assert np.isin(z[lcp.binary].round(6), [0, 1]).all()
