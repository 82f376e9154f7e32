"""`certify` proves B-stationarity under SOS1 sets, and `verify` accepts only true proofs."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pivotlpcc import Complementarity, Multipliers, Problem, Result, solve, verify
from pivotlpcc._core.monitor import Monitor
from pivotlpcc._local import certify
from pivotlpcc._model.multipliers import Group
from support.enumeration import is_b_stationary
from support.exact import solve_exactly
from support.problems import small_problems

INF = np.inf


def certified(problem, x):
    x = np.array(x, float)
    multipliers, kind = certify(problem, x, Monitor())
    fun = problem.objective(x)
    return Result("stationary", x=x, fun=fun, multipliers=multipliers, stationarity=kind)


def is_stationary(problem, x):
    """Whether x is B-stationary for every choice of one free member in each set."""
    for free in itertools.product(*problem.sos1):
        held = [j for members, k in zip(problem.sos1, free, strict=True) for j in members if j != k]
        if not x[held].any():
            lb, ub = problem.lb.copy(), problem.ub.copy()
            lb[held] = ub[held] = 0
            piece = problem.replace(bounds=(lb, ub), sos1=None)
            if not is_b_stationary(piece, x, solve_exactly):
                return False
    return True


def cone(seed):
    """Sets that may overlap, and perhaps a pair, on a cone whose rows couple their members."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(3, 7), rng.integers(2, 6)
    A, signs = rng.integers(-2, 3, (m, n)), rng.choice(3, n, p=[0.4, 0.4, 0.2])
    sets = [rng.choice(n, rng.integers(2, min(n, 4) + 1), False) for _ in range(rng.integers(1, 4))]
    pair = Complementarity(np.eye(n)[[0]], 0, rng.integers(-1, 2, (1, n)), 0)
    return Problem(
        (rng.integers(0, 3, m) @ A + rng.integers(-1, 2, n)) * (sign := rng.choice([1, -1])),
        constraints=(A, 0, INF),
        bounds=(np.where(signs == 0, 0, -INF), np.where(signs == 2, 0, INF)),
        complementarity=pair if rng.random() < 0.4 else None,
        sense="min" if sign > 0 else "max",
        sos1=sets,
    )


def twins(count):
    """Each set's two members would pay, but a row lets them move only together."""
    rows = np.kron(np.eye(count), [[1, -1]])
    sets = np.arange(2 * count).reshape(-1, 2)
    return Problem(-np.ones(2 * count), constraints=(rows, 0, 0), bounds=(-1, 1), sos1=sets)


def test_a_member_that_is_held_at_zero_gets_its_reduced_cost():
    problem = Problem([1, -2, 3], bounds=(-1, 1), sos1=[[0, 1, 2]])
    result = certified(problem, [0, 1, 0])
    assert (result.stationarity, result.multipliers.bounds.tolist()) == ("strong", [1, -2, 3])
    assert str(verify(problem, result)) == "verified"
    assert "wrong sign" in str(verify(problem.replace(sos1=None), result))
    assert "wrong sign" in str(verify(problem, replace(result, x=np.zeros(3), fun=0.0)))


@given(st.integers(0, 2**32))
def test_the_origin_is_certified_exactly_when_it_is_stationary(seed):
    problem = cone(seed)
    result = certified(problem, np.zeros(len(problem.c)))
    assert (result.multipliers is not None) == is_stationary(problem, result.x)
    assert verify(problem, result)


@given(st.integers(0, 2**32))
def test_a_proof_passes_under_smaller_sets_only_if_the_point_is_still_stationary(seed):
    problem = cone(seed)
    result = certified(problem, np.zeros(len(problem.c)))
    looser = problem.replace(sos1=[problem.sos1[0][1:], *problem.sos1[1:]])
    if result.multipliers is not None and verify(looser, result):
        assert is_stationary(looser, result.x)


@given(small_problems(), st.integers(0, 99))
def test_the_local_methods_point_is_certified(problem, seed):
    rng, n = np.random.default_rng(seed), len(problem.c)
    problem = problem.replace(sos1=[rng.permutation(n)[: rng.integers(1, 4)] for _ in range(2)])
    found = solve(problem, method="local")
    if found.status == "stationary":
        assert str(verify(problem, certified(problem, found.x))) == "verified"


def test_independent_sets_get_a_group_each_and_survive_json():
    result = certified(twins(30), np.zeros(60))
    assert (result.stationarity, len(result.multipliers.groups)) == ("bouligand", 30)
    result.multipliers = Multipliers.from_dict(json.loads(json.dumps(result.multipliers.to_dict())))
    assert str(verify(twins(30), result)) == "verified"


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda first, second: (first,), "wrong sign"),
        (lambda first, second: (first, second, second), "two groups"),
        (lambda first, second: (first, Group(second.pairs, second.corrections[:1])), "uncovered"),
    ],
)
def test_a_spoilt_proof_is_refused(spoil, cause):
    result = certified(twins(2), np.zeros(4))
    result.multipliers = replace(result.multipliers, groups=spoil(*result.multipliers.groups))
    assert cause in str(verify(twins(2), result))
