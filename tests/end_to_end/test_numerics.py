"""Penalties, big-M rows and mixed units, which must change no answer."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pivotlpcc import Bilevel, Complementarity, InputError, Problem, generators, read, solve, verify
from pivotlpcc._search import pipeline
from support.equivalent import FAMILIES, RIGHT, TOLERATED, UNSOLVED, draw, verdict

OPTIMA = {
    "penalty_lp": -500,
    "bigm_1e6_infeasible": -75.04166666666667,
    "bigm_1e6_value_a": -57.76470588235294,
    "bigm_1e5_value": -34.84375,
    "near_parallel_infeasible": -144.50012357207623,
    "huge_member_value": -50,
    "follower_penalty_1e9": 0,
    "penalty_1e9_local": -500,
    "lcp_not_monotone": 0,
    "single_tree_lp": -79.77703721518124,
    "qp_value_a": 8.737598628221843,
    "qp_infeasible": -55.46347495697814,
    "crash_bilevel_qp": -18.37243106292002,
}
METHODS = {"penalty_1e9_local": "local", "single_tree_lp": "single-tree"}
SOLVERS = pytest.mark.parametrize("explorer", ["auto", "sparse", "library"])


@pytest.mark.parametrize("name", OPTIMA)
def test_models_that_mislead_absolute_tolerances(cases, name):
    model = read(cases / "numerics" / f"{name}.json")
    result = solve(model, method=METHODS.get(name, "global"))
    assert result.success and verify(model, result)
    assert result.fun == pytest.approx(OPTIMA[name], rel=2e-6, abs=1e-6)


def test_a_node_without_a_proof_leaves_a_valid_bound(cases):
    """Rows are parallel to 1e-7, and a point of value -18.5098 is feasible to the tolerance."""
    result = solve(read(cases / "numerics" / "qp_numerr_near_parallel.json"))
    assert result.status in ("optimal", "numerical_error")
    assert result.bound is None or result.bound <= -18.5097


@pytest.mark.parametrize("family", FAMILIES)
@given(seed=st.integers(0, 2**32 - 1))
def test_no_bound_passes_a_point_that_is_carried_over(family, seed):
    trial = draw(FAMILIES[family], seed)
    if "-tree" in trial.options.get("method", ""):  # these refuse some models
        trial.options["method"] = "kkt"
    assert verdict(trial, trial.solve()) in (RIGHT, TOLERATED, UNSOLVED)


@pytest.mark.parametrize("method", ["single-tree", "multi-tree"])
@pytest.mark.parametrize(
    "seed",
    [23168, 102183, 111643, 114833, 123204, 144313, 152508, 222754, 2083393, 2087056, 4007018],
)
def test_rounding_in_a_response_or_its_duals_loses_no_choice_of_the_leader(method, seed):
    trial = draw(FAMILIES["bilevel"], seed)
    assert solve(trial.model, method=method).fun == pytest.approx(trial.fun, rel=1e-6)


def test_a_gap_that_postsolve_opens_is_not_called_optimal(monkeypatch):
    """The reduced problem's bound is made too low, as a large offset's rounding would make it."""
    problem, postsolve = generators.random_lpcc(20, rank=5), pipeline._postsolve

    def lossy(reduced, outcome):
        return postsolve(reduced, replace(outcome, bound=outcome.bound - 1))

    monkeypatch.setattr(pipeline, "_postsolve", lossy)
    result = solve(problem)
    assert result.status == "optimal" and result.gap <= 1e-6


@pytest.mark.parametrize(
    ("family", "seed"),
    [
        ("local", 1082274),
        ("lpcc", 1717),
        ("lpcc", 7256809),
        ("integer", 103259),
        ("generated", 107543),
        ("generated", 157065),
    ],
)
def test_a_penalty_does_not_charge_for_the_rounding_of_shifted_data(family, seed):
    trial = draw(FAMILIES[family], seed)
    assert verdict(trial, trial.solve()) in (RIGHT, UNSOLVED)


def test_a_negative_diagonal_entry_is_never_rounding(cases):
    with pytest.raises(InputError, match="convex"):
        solve(read(cases / "numerics" / "nonconvex_accepted.json"))


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("coupling", [1, 1.001])
def test_units_do_not_decide_convexity(unit, coupling):
    Q = np.array([[unit**2, unit * coupling], [unit * coupling, 1]])
    try:
        accepted = solve(Problem([0, -1], Q=Q, bounds=(0, 1))).success
    except InputError:
        accepted = False
    assert accepted == (coupling == 1)


@SOLVERS
@pytest.mark.parametrize("M", [1e6, 1e9])
def test_a_nearly_whole_binary_opens_no_big_m_row(explorer, M):
    problem = Problem(
        [-1, 1], constraints=([1, -M], -np.inf, 0), bounds=(0, [0.5, 1]), integrality=[0, 1]
    )
    result = solve(problem, presolve=False, explorer=explorer)
    assert result.status == "optimal" and result.x.tolist() == [0, 0]


@SOLVERS
def test_a_small_objective_has_the_relative_accuracy_of_one_near_1(explorer):
    """The least variance with one of each two assets, in two units."""
    factors = np.random.default_rng(0).normal(size=(30, 12))
    Q, eye = factors.T @ factors / 30, np.eye(12)
    given = {
        "constraints": (np.ones(12), 1, 1),
        "complementarity": Complementarity(eye[::2], 0, eye[1::2], 0),
    }
    plain, small = (
        solve(Problem(np.zeros(12), Q=unit * Q, **given), explorer=explorer) for unit in (1, 1e-5)
    )
    assert small.fun == pytest.approx(1e-5 * plain.fun, rel=1e-5)
    assert small.bound == pytest.approx(small.fun, rel=1e-5)


def test_the_recheck_of_a_follower_sees_a_margin_beside_a_penalty():
    problem = Problem([0, -1, 0], constraints=([1, 1, 1], 1, 1))
    model = Bilevel(
        problem, follower_variables=[0, 1, 2], follower_rows=[0], follower_c=[1e9, 2, 1]
    )
    result = solve(model)
    assert result.x.tolist() == [0, 0, 1]
    worse = solve(
        Bilevel(problem, follower_variables=[0, 1, 2], follower_rows=[0], follower_c=[1e9, 1, 1])
    )
    assert "the follower can improve" in str(verify(model, worse))
