"""Bounds from the pairs, and the cuts that they give, against enumeration."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from pivotlpcc import Complementarity, Problem, solve
from pivotlpcc._reformulate.lowering import lower_problem
from pivotlpcc._search.cuts.hull import Hull
from pivotlpcc._search.cuts.integer import IntegerCuts
from pivotlpcc.generators import box_qp, relu_network, storage
from support.enumeration import optimum
from support.problems import small_problem, source


def probed(problem):
    hull = Hull(form := lower_problem(problem))
    return form, hull, hull.probe(1e9)


def least(problem, row):
    return optimum(problem.replace(c=row, offset=0, sense="min")).fun


def neuron(weights, bias):
    """``y = max(0, weights @ x + bias)`` over the unit box."""
    n = len(weights)
    pair = Complementarity([[0] * n + [1]], 0, [[*-np.array(weights), 1]], -bias)
    return Problem(np.zeros(n + 1), bounds=(0, [1] * n + [np.inf]), complementarity=pair)


def test_a_pair_bounds_what_no_row_does():
    _, hull, _ = probed(neuron([2, -3], 1))
    assert hull.tops[0] == pytest.approx([3, 2])
    assert hull.domain.bounds[1][2] == pytest.approx(3)


def test_a_side_that_cannot_hold_decides_its_pair():
    form, hull, _ = probed(neuron([2, 1], 1))
    lower, upper = hull.bounds()
    assert lower[3] == upper[3] == form.lower[3]


def test_a_strengthened_row_cuts_off_what_the_hull_row_does_not():
    form, hull, _ = probed(neuron([1, 1], -1.5))
    point = np.array([1, 0, 0.25])  # on the hull row, while y <= x[1] / 2 holds
    rows, lower = hull.all_rows()
    assert rows @ point == pytest.approx(lower)
    rows, lower = hull.separate(form.values(point), 1)
    assert rows.toarray()[0] / -rows[0, 2] == pytest.approx([0, 0.5, -1])
    assert lower[0] == pytest.approx(0, abs=1e-12)


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.booleans())
def test_bounds_and_cuts_keep_every_feasible_point(seed, is_boxed):
    problem, rng = (
        small_problem(seed, variables=5, pairs=3, integers=1, fill=0.6),
        np.random.default_rng(seed),
    )
    if is_boxed:
        problem = problem.replace(bounds=(problem.lb.clip(-3), problem.ub.clip(max=4)))
    form, hull, is_feasible = probed(problem)
    assume(optimum(problem).status != "infeasible")
    assert is_feasible, source(problem)
    (lower, upper), eye = hull.domain.bounds, np.eye(form.n)
    cuts = [(eye, lower[: form.n]), (-eye, -upper[: form.n]), hull.all_rows()]
    for _ in range(3):
        x = rng.uniform(lower[: form.n].clip(-9, 9), upper[: form.n].clip(-9, 9))
        cuts += [hull.separate(form.values(x), 3), IntegerCuts(form, hull.tops).separate(x, 3)]
    for rows, floors in cuts:
        for row, floor in zip(rows @ eye, floors, strict=True):
            if floor > -np.inf:
                value = least(problem, row)
                assert value is not None and value >= floor - 1e-7, source(problem)


@pytest.mark.parametrize("problem", [relu_network(30, seed=1), box_qp(30)], ids=["relu", "box"])
def test_a_model_without_bounds_has_a_finite_bound_at_the_root(problem):
    assert solve(problem, cuts="-hull,-bound,-integer,-gap", node_limit=5, threads=1).bound is None
    assert solve(problem, node_limit=5, threads=1).bound is not None


@pytest.mark.parametrize("cuts", ["hull", "integer", "lagrangian"])
def test_each_family_closes_storage_that_branching_cannot(cuts):
    problem = storage(1000, seed=3)
    assert solve(problem, cuts=False, node_limit=2000, threads=1).status == "node_limit"
    result = solve(problem, cuts=cuts, node_limit=2000, threads=1)
    assert result.status == "optimal" and result.fun == pytest.approx(12500.19066)
