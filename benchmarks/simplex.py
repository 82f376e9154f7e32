"""Time the sparse simplex beside HiGHS's dual simplex, on the relaxations of some instances.

Both start from no basis, without presolve, on one thread. For a model with pairs it also gives the
time of a pivot in the tree, with cuts and heuristics off. The exit status is 1 if they disagree.
"""

import argparse
import math
import statistics
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import highspy
import numpy as np

import pivotlpcc
from pivotlpcc._core.form import Form
from pivotlpcc._reformulate.lowering import lower_problem
from pivotlpcc._relax.node_solver import Ending
from pivotlpcc._relax.sparse.solver import SparseSolver

from . import instances

REPEATS = 5
HIGHS = {"output_flag": False, "presolve": "off", "solver": "simplex", "simplex_strategy": 1}


class Run(NamedTuple):
    seconds: float
    pivots: int
    value: float  # infinite if infeasible or unbounded, and NaN after a failure


def ours(form: Form) -> Run:
    start = time.perf_counter()
    solver = SparseSolver(form)
    solver.restart()
    ending = solver.optimize()
    seconds = time.perf_counter() - start
    values = {
        Ending.OPTIMAL: solver.objective,
        Ending.INFEASIBLE: math.inf,
        Ending.UNBOUNDED: -math.inf,
    }
    return Run(seconds, solver.effort.pivots, values.get(ending, math.nan))


def highs(form: Form) -> Run:
    solver, n, A, status = highspy.Highs(), form.n, form.A, highspy.HighsModelStatus
    for name, value in HIGHS.items():
        solver.setOptionValue(name, value)
    solver.passModel(
        n, form.m, A.nnz, int(highspy.MatrixFormat.kRowwise), 1, form.offset, form.c,
        form.lower[:n], form.upper[:n], form.lower[n:], form.upper[n:], A.indptr, A.indices, A.data,
        np.zeros(n, np.int32),
    )  # fmt: skip
    start = time.perf_counter()
    solver.run()
    seconds, info = time.perf_counter() - start, solver.getInfo()
    values = {
        status.kOptimal: info.objective_function_value,
        status.kInfeasible: math.inf,
        status.kUnbounded: -math.inf,
    }
    return Run(seconds, info.simplex_iteration_count, values.get(solver.getModelStatus(), math.nan))


def median(solver: Callable[[Form], Run], form: Form) -> Run:
    return sorted(solver(form) for _ in range(REPEATS))[REPEATS // 2]


def tree_pivot(problem: pivotlpcc.Problem, seconds: float) -> float:
    """The whole time of a search, over its pivots."""
    result = pivotlpcc.solve(
        problem, explorer="sparse", cuts=False, heuristics=False, threads=1, time_limit=seconds
    )
    return result.time / max(result.pivots, 1)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.simplex", description=__doc__)
    instances.add_arguments(parser)
    parser.add_argument("--time-limit", type=float, default=10.0, help="of each search")
    options, ratios, disagreements = parser.parse_args(arguments), [], 0
    for instance in instances.select(parser, options):
        if not isinstance(problem := instance.load(), pivotlpcc.Problem) or problem.sos1:
            parser.error(f"{instance.name} is not a Problem without SOS1 sets")
        us, peer = (median(solver, lower_problem(problem)) for solver in (ours, highs))
        agree = math.isclose(us.value, peer.value, rel_tol=1e-7, abs_tol=1e-7)
        agree |= math.isnan(peer.value) and not math.isnan(us.value)  # HiGHS reached no verdict
        ratios.append(us.seconds / peer.seconds)
        disagreements += not agree
        line = f"{instance.name:28} {us.seconds:9.5f} s {us.pivots:7} pivots, HiGHS"
        line += f" {peer.seconds:9.5f} s {peer.pivots:7} pivots" + ("" if agree else ", DISAGREE")
        if len(problem.complementarity):
            each, cold = tree_pivot(problem, options.time_limit), peer.seconds / max(peer.pivots, 1)
            line += f"; a pivot in the tree {1e6 * each:.1f} us, or {each / cold:.2f} of HiGHS's"
        print(line, flush=True)
    print(f"Our time over HiGHS's, geometric mean: {statistics.geometric_mean(ratios):.2f}")
    return int(disagreements > 0)


if __name__ == "__main__":
    sys.exit(main())
