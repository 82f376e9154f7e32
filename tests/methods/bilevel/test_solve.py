"""Bilevel programs whose answers are known by hand, and the options of their solves."""

from dataclasses import replace

import numpy as np
import pytest

from pivotlpcc import Bilevel, Complementarity, InputError, Problem, Result, solve, verify
from pivotlpcc._methods.outer import approximation as outer
from pivotlpcc._methods.outer import multi_tree
from pivotlpcc._reformulate.strong_duality import Master
from pivotlpcc._search import pipeline
from pivotlpcc.generators import bilevel_miqp

INF = np.inf
every_method = pytest.mark.parametrize("method", ["global", "kkt", "single-tree", "multi-tree"])


def two_variables(c, rows=None, *, own=(), cost=1, bounds=(0, [3, INF]), integer=True, **more):
    """The leader has x[0] and the follower x[1]."""
    follower = {key: more.pop(key) for key in list(more) if key.startswith("follower")}
    problem = Problem(c, constraints=rows, bounds=bounds, integrality=[integer, 0], **more)
    return Bilevel(
        problem, follower_variables=[1], follower_rows=own, follower_c=[0, cost], **follower
    )


def moore_bard(integer=True, upper=10, **more):
    rows = ([[-25, 20], [1, 2], [2, -1], [-2, -10]], -INF, [30, 10, 15, -15])
    bounds = (0, [upper, INF])
    return two_variables([-1, -10], rows, own=range(4), bounds=bounds, integer=integer, **more)


def knapsack_interdiction(n=30):
    profit, weight, cost = np.random.default_rng(5).integers(1, 1000, (3, n))
    zeros, gain = np.zeros(n), np.append(np.zeros(n), profit)
    rows = np.vstack([np.hstack([np.eye(n), np.eye(n)]), [*zeros, *weight], [*cost, *zeros]])
    limits = [*np.ones(n), weight.sum() // 2, cost.sum() // 4]
    problem = Problem(gain, constraints=(rows, -INF, limits), bounds=(0, 1), integrality=gain == 0)
    return Bilevel(
        problem, follower_variables=range(n, 2 * n), follower_rows=range(n + 1), follower_c=-gain
    )


@every_method
def test_moore_and_bard(method):
    result = solve(moore_bard(), method=method)
    assert result.x == pytest.approx([8, 1])
    assert (result.fun, result.follower_fun) == pytest.approx((-18, 1))


@every_method
@pytest.mark.parametrize("sense", ["min", "max"])
def test_duals_are_derivatives_of_the_followers_optimum(method, sense):
    sign = 1 if sense == "min" else -1
    rows = ([[-1, 4], [0, 1]], [1, -INF], [INF, 50])
    model = two_variables([-1, 0], rows, own=[1, 0], cost=6 * sign, follower_sense=sense)
    result = solve(model, method=method)
    assert result.x == pytest.approx([3, 1])
    assert result.follower_duals == pytest.approx([0, 1.5 * sign])


@every_method
def test_a_tie_goes_to_the_leader(method):
    model = two_variables([1, -2], ([-1, 1], -INF, 2), own=[0], cost=0)
    assert solve(model, method=method).x == pytest.approx([3, 5])


@every_method
def test_a_follower_without_an_optimum_is_infeasible(method):
    unbounded = two_variables([1, 1], cost=-1)
    infeasible = two_variables([1, 1], ([1, 1], -INF, -1), own=[0])
    assert {solve(model, method=method).status for model in (unbounded, infeasible)} == {
        "infeasible"
    }


@every_method
@pytest.mark.parametrize("Q", [None, [[0, 0], [0, 1]]])
def test_a_leaders_row_does_not_bind_the_follower(method, Q):
    rows = ([[-1, 1], [0, 1]], [0, 4], INF)
    assert solve(two_variables([1, 1], rows, own=[0], follower_Q=Q), method=method).status == (
        "infeasible"
    )
    assert solve(two_variables([1, 1], rows, own=[0, 1], follower_Q=Q), method=method).fun == (
        pytest.approx(4)
    )


@every_method
def test_a_huge_multiplier_is_no_obstacle(method):
    # The follower's only way to y[0] >= x is through y[1], at ten million a unit.
    rows = ([[-1, 1, 0], [0, -1, 1e-3]], 0, INF)
    problem = Problem(
        [-1, 0, 0], constraints=rows, bounds=(0, [3, INF, INF]), integrality=[1, 0, 0]
    )
    model = Bilevel(
        problem, follower_variables=[1, 2], follower_rows=[0, 1], follower_c=[0, 0, 1e4]
    )
    result = solve(model, method=method)
    assert result.fun == pytest.approx(-3)
    assert result.follower_duals == pytest.approx([1e7, 1e7])


@every_method
def test_the_leader_may_have_pairs_and_sets(method):
    # The follower copies x into y. The leader would like both large, and z too.
    problem = Problem(
        [-1, -1, -5, -4],
        constraints=([-1, 1, 0, 0], 0, INF),
        bounds=([0, 0, -1, 0], [3, INF, 1, 1]),
        integrality=[1, 0, 0, 0],
        complementarity=Complementarity.from_indices([1], [3], 4),
        sos1=[[0, 2]],
    )
    model = Bilevel(problem, follower_variables=[1], follower_rows=[0], follower_c=[0, 1, 0, 0])
    assert solve(model, method=method, x0=[3, 3, 0, 0]).x == pytest.approx([0, 0, 1, 1])


def test_a_ray_keeps_the_follower_optimal():
    model = two_variables([0, -1], ([-2, 1], 0, INF), own=[0], bounds=(0, INF), integer=False)
    result = solve(model)
    assert result.status == "unbounded"
    assert result.ray / result.ray[0] == pytest.approx([1, 2])
    assert "along the ray" in str(verify(model, replace(result, ray=np.array([0.0, 1.0]))))


def test_verify_solves_the_follower_again():
    model = moore_bard()
    assert "follower can improve" in str(verify(model, Result("optimal", x=[2, 4], fun=-42)))
    result = solve(model)
    assert verify(model, result)
    assert "follower_fun" in str(verify(model, replace(result, follower_fun=2.0)))
    assert "follower_duals" in str(verify(model, replace(result, follower_duals=np.ones(4))))


def test_the_local_method_stops_at_a_local_optimum():
    result = solve(moore_bard(integer=False), method="local", x0=[0, 1.5])
    assert (result.status, result.fun) == ("stationary", pytest.approx(-15))


@every_method
@pytest.mark.parametrize("model", [knapsack_interdiction(), bilevel_miqp(5, 5, seed=1)])
def test_callbacks_and_limits_speak_of_the_users_model(method, model):
    best, seen = solve(model), []
    stopped = solve(model, method=method, callback=lambda p: seen.append(p) or p.x is not None)
    limited = solve(model, method=method, node_limit=2, x0=best.x)
    assert limited.fun == pytest.approx(best.fun)
    assert stopped.status in ("interrupted", "optimal")
    for state in (*seen, stopped, limited):
        assert state.bound is None or state.bound <= best.fun + 1e-6 * abs(best.fun)
        assert state.x is None or verify(model, Result("interrupted", x=state.x, fun=state.fun))
    assert solve(model, method=method, time_limit=0).status == "time_limit"


@every_method
def test_a_checkpoint_is_resumed(method, tmp_path):
    model, path = bilevel_miqp(6, 6, leader_rows=0, seed=1), tmp_path / "search"
    assert solve(model, method=method, node_limit=5, checkpoint=path).status == "node_limit"
    assert solve(model, method=method, checkpoint=path).fun == pytest.approx(solve(model).fun)


def test_interdiction_takes_few_nodes():
    assert solve(knapsack_interdiction(50), node_limit=20_000).status == "optimal"


@pytest.mark.parametrize("method", ["single-tree", "multi-tree"])
def test_integers_that_return_are_excluded(method, monkeypatch):
    monkeypatch.setattr(Master, "add_tangent", lambda self, y: None)
    model = two_variables([-1, -1], ([-1, 1], 0, INF), own=[0], follower_Q=[[0, 0], [0, 1]])
    assert solve(model, method=method).x == pytest.approx([3, 3])


@pytest.mark.parametrize("method", ["single-tree", "multi-tree"])
def test_the_outer_approximation_needs_bounded_integers(method):
    with pytest.raises(InputError, match="variable 'price' is continuous"):
        solve(moore_bard(integer=False, names=["price", "y"]), method=method)
    for upper, fault in ((INF, "is unbounded"), (2 * outer.MOST_VALUES, "has over")):
        model = two_variables([1, 1], ([-1, 1], 0, INF), own=[0], bounds=(0, [upper, INF]))
        with pytest.raises(InputError, match=f"variable 0 {fault}"):
            solve(model, method=method)
    assert solve(moore_bard(upper=INF), method=method).fun == pytest.approx(-18)


@pytest.mark.parametrize("patience", [0, 300])
def test_a_stalled_multi_tree_goes_on_with_all_pairs(patience, monkeypatch):
    monkeypatch.setattr(multi_tree, "PATIENCE", patience)
    model = bilevel_miqp(5, 5, leader_rows=0, seed=2)
    assert solve(model, method="multi-tree").fun == pytest.approx(solve(model).fun, rel=2e-6)


def test_the_single_tree_keeps_its_master(monkeypatch):
    model, masters, iterate = bilevel_miqp(6, 6, leader_rows=0, seed=1), [], multi_tree.solve_apart
    monkeypatch.setattr(multi_tree, "PATIENCE", 0)
    monkeypatch.setattr(Master, "complete", None)
    monkeypatch.setattr(
        multi_tree, "solve_apart", lambda *a, **k: masters.append(a[0]) or iterate(*a, **k)
    )
    result = solve(model, method="single-tree")
    assert result.fun == pytest.approx(solve(model).fun, rel=2e-6)
    assert len(masters) == 1  # the search for a first point, which a start makes needless
    assert solve(model, method="single-tree", x0=result.x).success and len(masters) == 1


def test_a_dual_form_that_fails_leaves_the_problem_to_the_kkt_form(monkeypatch):
    model, forms, search = knapsack_interdiction(6), [], pipeline._presolve_and_search
    best = solve(model).fun

    def failing_without_pairs(form, options, monitor):
        forms.append(len(form.members))
        outcome = search(form, options, monitor)
        return outcome if forms[-1] else replace(outcome, bound=outcome.bound - 100)

    monkeypatch.setattr(pipeline, "_presolve_and_search", failing_without_pairs)
    result = solve(model)
    assert (result.status, result.fun) == ("optimal", pytest.approx(best))
    assert forms[0] == 0 < forms[-1]


@every_method
def test_an_infeasible_program_says_why(method):
    rows = ([[1, 1], [0, 1]], [6, -INF], [INF, 2])
    conflict = two_variables([1, 1], rows, own=[0, 1], row_names=["growth", "uptake"])
    result = solve(conflict, method=method)
    assert "row 'growth', row 'uptake'" in result.message
    assert result.farkas is not None and verify(conflict.problem, result)
    causes = {
        "but not with integrality": two_variables([1, 1], ([2, 0], 1, 1)),
        "asks for at least 2 and at most 1": two_variables([1, 1], bounds=([0, 2], 1)),
        "the follower is unbounded": two_variables([1, 1], cost=-1),
        "no optimal response": two_variables([1, 1], ([0, 1], -INF, 1), cost=-1, bounds=(0, 2)),
    }
    for words, model in causes.items():
        result = solve(model, method=method)
        assert result.status == "infeasible" and words in result.message
        assert result.farkas is None


def test_a_follower_that_is_unbounded_at_some_decisions_only_is_not_called_unbounded():
    # It minimises (x - 1) * y: below x = 1 it is unbounded, and above it picks y = 0.
    more = {"cost": -1, "follower_Q": [[0, 1], [1, 0]], "integer": False}
    below = two_variables([1, 1], bounds=(0, [0.5, INF]), **more)
    both = two_variables([1, 1], ([-1, 1], 1, INF), bounds=(0, [3, INF]), **more)
    above = two_variables([1, 1], ([0, 1], 1, INF), bounds=([2, 0], [3, INF]), **more)
    assert "is unbounded" in solve(below).message
    assert solve(both).x == pytest.approx([1, 2])
    assert "no optimal response" in solve(above).message


def test_the_local_method_explains_a_conflict_too():
    model = two_variables([1, 1], ([1, 1], -INF, -1), own=[0], integer=False)
    assert "linear constraints alone conflict" in solve(model, method="local").message


def test_refusals():
    with pytest.raises(InputError, match=r"variable 1 is an integer.*relax_follower"):
        problem = Problem([1, 1], integrality=1)
        Bilevel(problem, follower_variables=[1], follower_rows=[], follower_c=[0, 1])
    with pytest.raises(InputError, match="follower is nonconvex"):
        two_variables([1, 1], follower_Q=[[5, 0], [0, -1]])
    with pytest.raises(InputError, match="follower is nonconvex"):
        two_variables([1, 1], follower_Q=[[0, 0], [0, 1]], follower_sense="max")
    with pytest.raises(InputError, match="objective is nonconvex"):
        solve(two_variables([1, 1], Q=[[0, 1], [1, 0]]))
    with pytest.raises(InputError, match="integer variables"):
        solve(moore_bard(), method="local")
    with pytest.raises(InputError, match="penalty"):
        solve(moore_bard(), method="penalty")
