"""The lifted gap cut: finding the followers, their flows, and the bounds on the factors."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from pivotlpcc import Complementarity, Problem, read, solve
from pivotlpcc._core.monitor import Monitor
from pivotlpcc._model.options import Options
from pivotlpcc._presolve.flows import unit_flows
from pivotlpcc._reformulate.identities import duality_gaps
from pivotlpcc._reformulate.lowering import lower_problem
from pivotlpcc._search.challenge import Challenge
from pivotlpcc._search.cuts.lifted import lifted
from pivotlpcc._search.factory import SolverFactory
from pivotlpcc._search.root_relaxation import RootRelaxation
from pivotlpcc.generators import power_market, storage, toll_network
from support import searches
from support.problems import reordered, rescaled

PLAIN = {"cuts": False, "threads": 1}


def root_bound(form):
    return RootRelaxation(SolverFactory.of(form, Options())).bound


def values(functions, x):
    monomials, linear, constants = functions
    count = len(constants)
    return monomials.times(np.outer(x, x).ravel(), count) + linear.times(x, count) + constants


@pytest.mark.parametrize("restate", [lambda p: p, lambda p: rescaled(reordered(p, 1), 2)[0]])
def test_each_trip_gets_an_identity_in_any_order_and_units(restate):
    plain = toll_network(3, 4, seed=1)
    tolls, problem = np.count_nonzero(plain.c.cumsum() == 0), restate(plain)
    gaps = duality_gaps(lower_problem(problem))
    assert np.bincount(gaps.functions.monomials.rows).tolist() == [tolls] * 3
    assert np.bincount(gaps.owners).tolist() == [48] * 3
    assert values(gaps.functions, solve(problem, **PLAIN).x) == pytest.approx(0, abs=1e-7)


def test_pairs_that_no_duality_links_give_no_identity():
    assert duality_gaps(lower_problem(storage(24))) is None


def network(supplies=(1, 0, -1), **changes):
    """Three nodes, with an arc from each to the next and one back."""
    rows = np.array([[1, 0, 1, -1], [-1, 1, 0, 0], [0, -1, -1, 1]])
    given = {"c": [1, 1, 3, 0], "constraints": (rows, supplies, supplies), "bounds": (0, np.inf)}
    return Problem(**given | changes)


def test_a_unit_flow_is_found_in_any_units():
    problem, scales = rescaled(network((5, 0, -5)), 1)
    assert unit_flows(lower_problem(problem)) * scales == pytest.approx(5)
    assert unit_flows(lower_problem(network(bounds=(0, 1), c=[-1] * 4))) == pytest.approx(1)


@pytest.mark.parametrize(
    "problem",
    [
        network((2, -1, -1)),
        network(c=[1, 1, 3, -9]),
        network(bounds=(0, 0.5)),
        network(bounds=(0, [1, np.inf, np.inf, 1])),
        network(bounds=(0.25, np.inf)),
        network(Q=sp.eye_array(4)),
        network(
            constraints=([[1, 0, 1, -1], [-1, 2, 0, 0], [0, -1, -1, 1]], [1, 0, -1], [1, 0, -1])
        ),
        network(constraints=[(network().A, [1, 0, -1], [1, 0, -1]), ([[1, 1, 0, 0]], 0, 1)]),
        network(complementarity=Complementarity([[1, 0, 0, 0]], -0.5, [[0, 0, 0, 1]], 0)),
        network(complementarity=Complementarity([[1, 0, -1, 0]], 0, [[0, 0, 0, 1]], 0)),
    ],
)
def test_a_flow_that_may_split_is_left_alone(problem):
    assert np.isnan(unit_flows(lower_problem(problem))).all()


def test_tolls_need_no_pairs_and_get_a_better_bound():
    form = lower_problem(problem := toll_network(8, 4, seed=2))
    found, best = lifted(form, Options()), solve(problem, **PLAIN)
    assert not len(found.form.members) and found.form.integer.any()
    assert root_bound(form) + 1 < root_bound(found.form) <= -best.fun


@settings(max_examples=40)
@given(st.integers(0, 2**31), st.sampled_from(["plain", "capped", "limited", "market"]))
def test_the_lifted_form_keeps_the_optimum(seed, kind):
    """A cap on the tolls, or a row on them, rules out the dominated bounds."""
    problem = power_market(2, 2, seed=seed) if kind == "market" else toll_network(4, 3, seed=seed)
    tolls = problem.c.cumsum() == 0
    if kind == "capped":
        problem = problem.replace(bounds=(problem.lb, np.where(tolls, 9, problem.ub)))
    if kind == "limited":
        rows = [(problem.A, problem.row_lb, problem.row_ub), (1.0 * tolls[None], 500, 600)]
        problem = problem.replace(constraints=rows)
    assert lifted(lower_problem(problem), Options()) is not None
    searches.assert_optimal(solve(problem, cuts="lifted"), solve(problem, **PLAIN).fun)


def test_a_long_search_moves_to_the_lifted_form_and_reports_in_good_order():
    problem, seen = toll_network(30, 6, seed=0), []
    result = solve(problem, threads=1, callback=lambda step: seen.append((step.fun, step.bound)))
    without = solve(problem, cuts="-lifted", node_limit=result.nodes, threads=1)
    assert result.status == "optimal" and without.status == "node_limit"
    funs, bounds = np.array([pair for pair in seen if None not in pair]).T
    assert (np.diff(funs) >= 0).all() and (np.diff(bounds) <= 0).all()
    assert funs[-1] == pytest.approx(result.fun) and bounds[-1] >= result.fun - 1e-6


def test_a_checkpoint_resumes_the_tree_of_the_lifted_form(tmp_path):
    problem, options = toll_network(30, 6, seed=0), {"threads": 1, "checkpoint": tmp_path / "saved"}
    whole = solve(problem, threads=1, checkpoint=tmp_path / "other")
    first = solve(problem, node_limit=whole.nodes - 10, **options)
    rest = solve(problem, **options)
    searches.assert_optimal(rest, whole.fun)
    assert first.status == "node_limit" and rest.message == whole.message


def test_tangents_cut_off_the_ray_of_a_traffic_equilibrium(data):
    form = lower_problem(read(data / "macmpec" / "siouxfls.json.gz"))
    assert root_bound(form) == -np.inf < root_bound(lifted(form, Options()).form)


def test_a_follower_without_a_point_is_left_to_the_search():
    problem = toll_network(2, 3)
    rows = (
        problem.A,
        problem.row_lb + (np.arange(18) == 0) / 2,
        problem.row_ub + (np.arange(18) == 0) / 2,
    )
    assert solve(problem.replace(constraints=rows), cuts="lifted").status == "infeasible"


def test_a_rival_gets_no_trial_if_the_solve_is_stopped_while_it_is_built(monkeypatch):
    form, monitor, trials = lower_problem(power_market(2)), Monitor(), []

    def rival():
        monitor.interrupted = True
        return lifted(form, Options())

    monkeypatch.setattr(Challenge, "_try", lambda *arguments: trials.append(arguments))
    with monitor.catching_signals(), Challenge(rival, 0, Options(), monitor).watching():
        monitor.report(None, np.inf, 0.0)
    assert monitor.interrupted and not trials
