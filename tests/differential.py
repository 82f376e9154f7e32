"""The differential run: many random problems against enumeration or another solver.

Each seed decides a problem, a scaling of its rows and columns, and the options. A scaled problem
is judged by its unscaled twin. Failures are printed as code, shrunk where enumeration is the judge.
"""

import argparse
import random
import resource
import sys
from collections import Counter
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pivotlpcc import Complementarity, Problem, generators, solve
from support.enumeration import (
    Answer,
    global_fault,
    is_b_stationary,
    is_feasible,
    optimum,
    point_fault,
)
from support.exact import solve_exactly
from support.problems import reordered, rescaled, small_problem, source

GLOBAL = [
    *[{}] * 6,
    {"presolve": False, "cuts": False, "heuristics": False},
    {"presolve": "all", "cuts": "all", "heuristics": "all"},
    {"branching": "hybrid", "node_selection": "depth-first"},
    {"explorer": "sparse"},
]
REPORT_EVERY = {"small": 2000, "middle": 100}
PASSES = ("right", "within the tolerance", "right, and the peer is not")


class Case(NamedTuple):
    problem: Problem
    twin: Problem  # what is solved
    scales: np.ndarray
    options: dict

    def solve(self):
        return solve(self.twin, threads=1, time_limit=60, **self.options)


def _case(problem, rng, options):
    decades, seed = rng.choice((0, 0, 2, 4)), rng.getrandbits(32)
    twin = rescaled(problem, seed, decades) if decades else (problem, np.ones(len(problem.c)))
    return Case(problem, *twin, options)


def small_case(seed):
    rng = random.Random(f"small {seed}")
    sizes = rng.choice(({}, {"fill": 0.5}, {"variables": 8, "rows": 3, "pairs": 5, "fill": 0.5}))
    if rng.random() < 0.3:
        return _case(small_problem(seed, **sizes), rng, {"method": "local"})
    problem = small_problem(seed, integers=rng.choice((0, 0, 0, 2)), **sizes)
    return _case(problem, rng, rng.choice(GLOBAL))


def middle_case(seed):
    rng = random.Random(f"middle {seed}")
    families = [
        lambda: small_problem(seed, variables=30, rows=10, pairs=20, fill=0.6),
        lambda: small_problem(seed, variables=30, rows=14, pairs=14, fill=0.7),
        lambda: small_problem(seed, variables=24, rows=10, pairs=12, integers=6, fill=0.7),
        lambda: generators.random_lpcc(30, rank=8, density=0.3, rows=6, seed=seed),
        lambda: generators.bilevel_kkt(10, leader_rows=4, follower_rows=10, seed=seed),
        lambda: generators.inverse_qp(12, 5, seed=seed),
        lambda: generators.power_market(1, 2, seed=seed),
    ]
    return _case(reordered(rng.choice(families)(), seed), rng, rng.choice(GLOBAL))


def verdict(case, result, answer):
    """One of `PASSES`, or what is wrong."""
    if fault := point_fault(case.twin, result):
        return fault
    local = case.options.get("method") == "local"
    if local and result.status == "locally_infeasible":
        return "right"
    if local and result.status == "stationary":
        if is_b_stationary(case.problem, case.scales * result.x, solve_exactly):
            return "right"
        fault = "the point is not B-stationary"
    elif not (fault := global_fault(case.twin, result, answer)):
        return "right"
    return "within the tolerance" if _tolerated(case, result, answer) else fault


def _tolerated(case, result, answer):
    """Whether the result beats the exact answer, at a point that only scaling made feasible."""
    if result.status not in ("optimal", "stationary", "unbounded"):
        return False
    if is_feasible(case.problem, case.scales * result.x):
        return False
    if result.status == "stationary" or answer.status == "infeasible":
        return True
    sign = 1 if case.problem.sense == "min" else -1
    return result.status == answer.status == "optimal" and sign * (result.fun - answer.fun) < 0


def judge_small(case):
    return verdict(case, case.solve(), optimum(case.problem, solve_exactly))


def _peer_answer(name, problem):
    from benchmarks.peers import EITHER, PEERS
    from benchmarks.sos_form import sos_form

    peer = PEERS[name](sos_form(problem), 60, 1e-9)
    peer.run()
    status, fun = peer.answer()[:2]
    if status in (EITHER, "unbounded") and problem.c.any():
        feasible = _peer_answer(name, problem.replace(c=0 * problem.c)).status == "optimal"
        status = "unbounded" if feasible else "infeasible"
    sign = 1 if problem.sense == "min" else -1
    return Answer(status, sign * fun if status == "optimal" else None)


def judge_middle(case):
    """Against the first peer that is installed, and on a disagreement against the next."""
    peers = [("gurobi", "gurobipy"), ("scip", "pyscipopt")]
    result, said = case.solve(), []
    for name in (name for name, module in peers if find_spec(module)):
        if (found := verdict(case, result, _peer_answer(name, case.problem))) in PASSES:
            return PASSES[2] if said else found
        said.append(f"{found} by {name}")
    return "; ".join(said) or "no peer is installed"


def _part(problem, j, i, k):
    pairs = problem.complementarity
    A, G, H = (matrix.toarray()[:, j] for matrix in (problem.A, pairs.G, pairs.H))
    return problem.replace(
        c=problem.c[j],
        constraints=(A[i], problem.row_lb[i], problem.row_ub[i]),
        bounds=(problem.lb[j], problem.ub[j]),
        complementarity=Complementarity(G[k], pairs.g[k], H[k], pairs.h[k], pairs.G_ub[k]),
        integrality=problem.integrality[j],
    )


def _smaller(case):
    """The case without one of its variables, rows or pairs."""
    sizes = [len(part) for part in (case.twin.c, case.twin.row_lb, case.twin.complementarity)]
    for axis, size in enumerate(sizes):
        for at in range(size if axis or size > 1 else 0):
            kept = [np.arange(count) for count in sizes]
            kept[axis] = np.delete(kept[axis], at)
            parts = (_part(problem, *kept) for problem in (case.problem, case.twin))
            yield Case(*parts, case.scales[kept[0]], case.options)


def attempt(judge, case):
    try:
        return judge(case)
    except Exception as error:
        return f"raised {error!r}"


def shrunk(case, fault):
    for smaller in _smaller(case):
        if (found := attempt(judge_small, smaller))[:12] == fault[:12]:
            return shrunk(smaller, found)
    return case, fault


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("size", choices=["small", "middle"])
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options, counts = parser.parse_args(arguments), Counter()
    small = options.size == "small"
    for seed in range(options.first, options.first + options.count):
        case = small_case(seed) if small else middle_case(seed)
        found = attempt(judge_small if small else judge_middle, case)
        counts[found if found in PASSES else "failed"] += 1
        if found not in PASSES:
            case, found = shrunk(case, found) if small else (case, found)
            code = f"\n    {source(case.twin)}" if small else ""
            kind = "plain" if (case.scales == 1).all() else "scaled"
            print(f"seed {seed}, {kind}, {case.options}: {found}{code}", flush=True)
        if counts.total() % REPORT_EVERY[options.size] == 0 or counts.total() == options.count:
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            print(f"{counts.total()} done: {dict(counts)}; peak memory {peak} kB", flush=True)
    return int(counts["failed"] > 0)


if __name__ == "__main__":
    sys.path.append(str(Path(__file__).parents[1]))  # for benchmarks.peers
    sys.exit(main())
