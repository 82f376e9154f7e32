"""Problems and options that give a search of some length, for tests of the driver."""

from functools import cache

import pivotlpcc
from pivotlpcc import generators

PLAIN = {"branching": "most-violated", "cuts": "none", "heuristics": "none"}
SLOW = PLAIN | {"explorer": "library"}  # the same tree takes far longer through HiGHS


@cache
def problem(pairs=40, seed=1):
    return generators.random_lpcc(pairs, rank=pairs // 2, seed=seed)


@cache
def optimum(pairs=40, seed=1):
    result = pivotlpcc.solve(problem(pairs, seed), threads=1)
    assert result.status == "optimal"
    return result.fun


def assert_optimal(result, best):
    assert result.status == "optimal", result.message
    assert abs(result.fun - best) <= 2e-6 * max(1, abs(best))


def assert_brackets(result, best):
    slack = 2e-6 * max(1, abs(best))
    assert result.bound is not None and result.bound <= best + slack
    assert result.fun is None or result.fun >= best - slack
