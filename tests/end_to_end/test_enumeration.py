"""Both methods against an enumeration of all pieces."""

import numpy as np
import pytest
from hypothesis import given, note, settings
from hypothesis import strategies as st

from pivotlpcc import solve
from support.enumeration import assert_global, global_fault, local_fault, optimum
from support.exact import solve_exactly
from support.problems import reordered, rescaled, small_problem, small_problems, source

SEEDS = st.integers(0, 1000)
VARIANTS = {
    "default": {},
    "bare": {"presolve": False, "cuts": False, "heuristics": False},
    "everything": {"presolve": "all", "cuts": "all", "heuristics": "all"},
    "sparse": {"explorer": "sparse"},
}


def exact(problem):
    note(source(problem))
    return optimum(problem, solve_exactly)


@given(small_problems(pairs=3))
def test_global_method_against_linprog(problem):
    assert_global(problem, solve(problem))


@pytest.mark.parametrize("variant", VARIANTS)
@given(problem=small_problems(integers=2) | small_problems(variables=8, pairs=6))
def test_global_method(problem, variant):
    answer = exact(problem)
    assert global_fault(problem, solve(problem, **VARIANTS[variant]), answer) is None


@given(small_problems(), st.none() | SEEDS)
def test_local_method_from_any_start(problem, seed):
    answer, size = exact(problem), len(problem.c)
    x0 = None if seed is None else np.random.default_rng(seed).integers(-2, 3, size)
    result = solve(problem, method="local", x0=x0)
    assert local_fault(problem, result, answer, solve_exactly) is None


@given(small_problems())
def test_local_method_stays_at_a_global_optimum(problem):
    answer = exact(problem)
    result = solve(problem, method="local", x0=answer.x)
    assert local_fault(problem, result, answer, solve_exactly) is None
    if answer.status == "optimal":
        assert result.fun == pytest.approx(answer.fun, abs=1e-7)


@given(small_problems(integers=1), SEEDS)
def test_a_start_changes_no_global_answer(problem, seed):
    answer, x0 = exact(problem), np.random.default_rng(seed).integers(-2, 3, len(problem.c))
    assert global_fault(problem, solve(problem, x0=x0), answer) is None


@given(small_problems(integers=1), SEEDS)
def test_reordering_changes_no_answer(problem, seed):
    answer, twin = exact(problem), reordered(problem, seed)
    assert global_fault(twin, solve(twin), answer) is None


@given(small_problems(integers=1), SEEDS)
def test_rescaling_changes_no_answer(problem, seed):
    answer, (twin, _) = exact(problem), rescaled(problem, seed)
    assert global_fault(twin, solve(twin), answer) is None


@settings(max_examples=30)
@given(small_problems(variables=4, pairs=3, integers=1))
def test_the_two_oracles_agree(problem):
    assert exact(problem)[:2] == pytest.approx(optimum(problem)[:2], abs=1e-9)


def test_the_problems_meet_every_status():
    statuses = {optimum(small_problem(seed), solve_exactly).status for seed in range(40)}
    assert statuses == {"optimal", "infeasible", "unbounded"}
