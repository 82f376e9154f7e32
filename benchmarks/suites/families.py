"""Time, peak memory, nodes and pivots on every family of generated problems.

Each solve asserts its answer. The optimal values are those found by Gurobi or SCIP.
"""

from typing import Any, NamedTuple

from pivotlpcc import Result, solve, verify
from pivotlpcc import generators as g
from pivotlpcc._reformulate.lowering import lower_problem
from pivotlpcc._relax.node_solver import Ending
from pivotlpcc._relax.sparse.solver import SparseSolver
from pivotlpcc._verify.prover import Prover


class Case(NamedTuple):
    make: Any
    optimum: float | None = None


LPCCS = {
    "random-60": Case(lambda: g.random_lpcc(60, density=0.7), 518.12634286),
    "random-100": Case(lambda: g.random_lpcc(100), 685.62083094),
    "bilevel-kkt-30": Case(lambda: g.bilevel_kkt(30, leader_rows=15, follower_rows=30), 0.81025031),
    "inverse-qp-40": Case(lambda: g.inverse_qp(40, 20), 16.80892756),
    "market-120": Case(lambda: g.power_market(2, 3), 3300.0),
}
MARKETS = {
    "market-2000": Case(lambda: g.power_market(20)),
    "market-20000": Case(lambda: g.power_market(200)),
}
APPLICATIONS = {
    "storage-600x1": Case(lambda: g.storage(600), 12027.6732505),
    "storage-168x3": Case(lambda: g.storage(168, 3), 6013.5492716),
    "tolls-6": Case(lambda: g.toll_network(6), 4391.5),
    "tolls-30": Case(lambda: g.toll_network(30), 35681.5),  # ours: no peer closes it
    "relu-10-25-25": Case(lambda: g.relu_network(25), 8.9371639625),
    "box-qp-30": Case(lambda: g.box_qp(30), -784.5),
    "bidding-8x3": Case(lambda: g.power_market(8, 3), 17600.0),
}
BILEVELS = {
    "definite": Case(lambda: g.bilevel_miqp(10, 10), -14.10826717),
    "semidefinite": Case(lambda: g.bilevel_miqp(10, 10, definite=False), 28.69563990),
}
MILCPS = {
    "monotone-100-a": Case(lambda: g.monotone_milcp(100, "a"), 0.24433584),
    "monotone-100-c": Case(lambda: g.monotone_milcp(100, "c"), 1.53527191),
    "nonmonotone-30-a": Case(lambda: g.nonmonotone_milcp(30, "a"), 0.15474761),
    "nonmonotone-30-c": Case(lambda: g.nonmonotone_milcp(30, "c"), 0.16284238),
}
CASES = LPCCS | MARKETS | APPLICATIONS | BILEVELS | MILCPS


class _Suite:
    param_names = ("instance", "method")
    timeout = 600
    node_limit: int | None = None
    explorer = "auto"

    def setup(self, instance: str, method: str) -> None:
        self.model, self.optimum = CASES[instance].make(), CASES[instance].optimum

    def check(self, result: Result) -> None:
        assert result.status == "optimal" and result.fun is not None and self.optimum is not None
        assert abs(result.fun - self.optimum) <= 1e-5 * max(1, abs(self.optimum)), result.fun

    def solved(self, method: str) -> Result:
        result = solve(
            self.model, method=method, node_limit=self.node_limit, explorer=self.explorer, threads=1
        )
        self.check(result)
        return result

    def time_solve(self, instance: str, method: str) -> None:
        self.solved(method)

    def peakmem_solve(self, instance: str, method: str) -> None:
        self.solved(method)

    def track_nodes(self, instance: str, method: str) -> int:
        return self.solved(method).nodes

    def track_pivots(self, instance: str, method: str) -> int:
        return self.solved(method).pivots

    track_nodes.unit = "nodes"  # type: ignore[attr-defined]
    track_pivots.unit = "pivots"  # type: ignore[attr-defined]


class Global(_Suite):
    params = (list(LPCCS), ["global"])


class Applications(_Suite):
    params = (list(APPLICATIONS), ["global"])


class Local(_Suite):
    params = (list(LPCCS | MARKETS), ["local"])
    track_nodes = None  # type: ignore[assignment]

    def check(self, result: Result) -> None:
        assert result.status == "stationary" and verify(self.model, result)


class MarketBound(_Suite):
    """The first nodes of a search that is too long to finish."""

    params = (list(MARKETS), ["global"])
    node_limit = 20

    def check(self, result: Result) -> None:
        assert result.status in ("node_limit", "optimal") and verify(self.model, result)
        assert result.bound is not None and result.fun is not None and result.bound >= result.fun


class SparseSearch(_Suite):
    """Whole searches on the sparse simplex, with its trials, updates and warm starts."""

    params = (["inverse-qp-40", "market-120"], ["global"])
    explorer = "sparse"


class SparseRoot:
    """The sparse simplex alone, from no basis, on the relaxation."""

    params = (list(MARKETS),)
    param_names = ("instance",)

    def setup(self, instance: str) -> None:
        self.form = lower_problem(CASES[instance].make())

    def track_pivots(self, instance: str) -> int:
        solver = SparseSolver(self.form)
        solver.restart()
        assert solver.optimize() == Ending.OPTIMAL
        assert abs(Prover(solver).proved(Ending.OPTIMAL) / solver.objective - 1) <= 1e-6
        return solver.effort.pivots

    track_pivots.unit = "pivots"  # type: ignore[attr-defined]

    def time_solve(self, instance: str) -> None:
        self.track_pivots(instance)


class BilevelMiqp(_Suite):
    params = (list(BILEVELS), ["kkt", "single-tree", "multi-tree"])


class Milcp(_Suite):
    params = (list(MILCPS), ["penalty"])
