"""Square complementarity systems. Each solve asserts its answer, by the residual of the min map.

``python -m benchmarks.suites.equilibria`` prints the CPU times, beside that of a loop in SciPy.
"""

import argparse
import time
from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import spsolve

from pivotlpcc import LCP, solve
from pivotlpcc import generators as g


def residual(lcp: LCP, z: np.ndarray) -> float:
    return float(abs(z - np.clip(z - lcp.q - lcp.M @ z, lcp.lb, lcp.ub)).max())


def assert_solved(lcp: LCP, x0: np.ndarray | None = None) -> None:
    result = solve(lcp, x0=x0, threads=1)
    assert result.status == "optimal" and result.x is not None and residual(lcp, result.x) < 1e-10


class Obstacle:
    """With 10,000 and 100,489 variables."""

    params = ([100, 317],)
    param_names = ("side",)
    timeout = 600

    def setup(self, side: int) -> None:
        self.lcp = g.obstacle(side)

    def time_solve(self, side: int) -> None:
        assert_solved(self.lcp)

    def peakmem_solve(self, side: int) -> None:
        assert_solved(self.lcp)

    def time_scipy(self, side: int) -> None:
        """The peer: the primal-dual active-set method, as a user would write it."""
        lcp, z = self.lcp, np.zeros(side**2)
        for _ in range(200):
            trial = z - (lcp.M @ z + lcp.q) / 4
            z = np.clip(trial, lcp.lb, lcp.ub)
            free = np.flatnonzero(z == trial)
            z[free] = 0
            z[free] = spsolve(lcp.M[free][:, free].tocsc(), -(lcp.M @ z + lcp.q)[free])
            if residual(lcp, z) < 1e-10:
                return
        raise AssertionError("the loop did not converge")


class WarmObstacle:
    """From the solution under another load."""

    def setup(self) -> None:
        self.lcp, self.x0 = g.obstacle(100), solve(g.obstacle(100, seed=1)).x

    def time_solve(self) -> None:
        assert_solved(self.lcp, self.x0)


class Chain:
    """10,000 periods, each with an equation and a pair."""

    def setup(self) -> None:
        self.problem = g.stockpiling(10_000)

    def time_solve(self) -> None:
        problem, pairs = self.problem, self.problem.complementarity
        x = solve(problem, threads=1).x
        assert x is not None and abs(problem.A @ x - problem.row_lb).max() < 1e-9
        assert abs(np.minimum(pairs.G @ x + pairs.g, pairs.H @ x + pairs.h)).max() < 1e-9


class Game:
    """Random bimatrix games."""

    params = ([100, 400],)
    param_names = ("strategies",)

    def setup(self, n: int) -> None:
        (A, B), zero = 1 + np.random.RandomState(0).rand(2, n, n), np.zeros((n, n))
        self.lcp = LCP(np.block([[zero, A], [B, zero]]), -np.ones(2 * n))

    def time_solve(self, n: int) -> None:
        assert_solved(self.lcp)


def _seconds(run: Callable[..., None], *arguments: int) -> float:
    start = time.process_time()
    run(*arguments)
    return time.process_time() - start


def main() -> None:
    import resource  # not on Windows, where asv still runs the suites

    argparse.ArgumentParser(description=__doc__).parse_args()
    obstacle, chain = Obstacle(), Chain()
    for side in Obstacle.params[0]:
        obstacle.setup(side)
        ours = _seconds(obstacle.time_solve, side)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # kilobytes on Linux
        peer = _seconds(obstacle.time_scipy, side)
        print(f"obstacle, {side**2} variables: {ours:.2f} s, {peak:.0f} MB; SciPy {peer:.2f} s")
    chain.setup()
    print(f"chain, 10000 periods: {_seconds(chain.time_solve):.2f} s")


if __name__ == "__main__":
    main()
