"""Small LCPs with whole-number data, rich in ties and singular blocks."""

import numpy as np

from pivotlpcc import LCP

from .quadratic import semidefinite


def small_lcp(seed, most, monotone, binaries, **more):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, most + 1)
    M = rng.integers(-2, 3, (n, n)) * (rng.random((n, n)) < 0.7)
    if monotone:
        M = semidefinite(rng, n, rng.integers(n + 1)) + (M - M.T) * rng.integers(2)
    planted = rng.integers(-1, 3, n).clip(0) - M @ rng.integers(0, 2, n) - rng.integers(0, 2, n)
    q = planted if rng.random() < 0.7 else rng.integers(-2, 2, n)
    return LCP(M, q, binary=rng.permutation(n)[:binaries], **more)
