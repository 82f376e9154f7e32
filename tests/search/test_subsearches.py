"""The techniques that search a part of the problem, or another form of it."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment

from pivotlpcc import Bilevel, Complementarity, Problem, solve
from pivotlpcc._model.options import Options
from pivotlpcc._reformulate.lowering import lower_problem
from pivotlpcc._search import pipeline, tree_cuts
from pivotlpcc._search.explorer import Explorer
from pivotlpcc._search.factory import SolverFactory
from pivotlpcc._search.heuristics.neighbourhood import RULES, NeighbourhoodTask
from pivotlpcc._search.node import Node
from pivotlpcc._search.root import Root
from pivotlpcc._search.root_relaxation import RootRelaxation
from pivotlpcc._search.separation import SeparationTask
from pivotlpcc.generators import box_qp, relu_network, storage
from support import searches
from support.problems import small_problem


@pytest.mark.parametrize("rule", RULES)
def test_a_neighbourhood_improves_a_poor_point(rule):
    problem = box_qp(25, seed=1)
    form, start = lower_problem(problem), solve(problem.replace(sense="max"), gap=1e9).x
    task = NeighbourhoodTask([Node()], form.objective(start), work=1e8, start=start, rule=rule)
    ((value, x),) = task.run(Explorer(SolverFactory.of(form, Options()))).points
    assert form.violation(x) <= 1 and value < form.objective(start) - 1


def test_a_portfolio_with_few_assets_has_a_good_point_at_once():
    n, most, rng = 60, 6, np.random.default_rng(1)
    returns = (
        rng.normal(size=(300, 3)) @ rng.normal(0.5, 0.5, (3, n)) + rng.normal(size=(300, n)) * 2
    )
    S, eye, zero = np.cov(returns.T), np.eye(n), np.zeros((n, n))
    relaxed = Problem(np.zeros(n), Q=2 * S, constraints=(np.ones((1, n)), 1, 1), bounds=(0, 1))
    kept = solve(relaxed).x.argsort().argsort() >= n - most
    rounded = solve(relaxed.replace(bounds=(0, 1.0 * kept))).fun
    problem = Problem(
        np.zeros(2 * n), Q=sp.block_diag([2 * S, zero]), bounds=(0, 1),
        integrality=np.repeat([0, 1], n),
        constraints=(np.kron(np.eye(2), np.ones(n)), [1, 0], [1, most]),
        complementarity=Complementarity(np.c_[eye, zero], 0, np.c_[zero, -eye], 1),
    )  # fmt: skip
    assert solve(problem, node_limit=100, threads=1).fun <= 1.1 * rounded


def linked(count):
    """Knapsacks that have nothing in common but one binary, which adds to every capacity."""
    rng = np.random.default_rng(0)
    weights = rng.integers(20, 60, (count, 12))
    values = weights * rng.uniform(0.5, 1.5, weights.shape)
    rows = sp.hstack([sp.block_diag(weights[:, None].tolist()), np.full((count, 1), -250)])
    capacities = weights.sum(axis=1) // 5
    return Problem(
        np.append(values, -250 * count), sense="max", constraints=(rows, -np.inf, capacities),
        bounds=(0, 1), integrality=1,
    )  # fmt: skip


def test_parts_that_a_branching_separates_are_solved_apart():
    problem, options = linked(25), {"node_limit": 30_000, "cuts": False, "threads": 1}
    fixed = [(np.append(problem.lb[1:], z), np.append(problem.ub[1:], z)) for z in (0, 1)]
    best = max(solve(problem.replace(bounds=bounds)).fun for bounds in fixed)
    assert solve(problem, presolve="-blocks", **options).status == "node_limit"
    searches.assert_optimal(solve(problem, **options), best)


def test_a_search_restarts_once_the_root_has_fixed_much(monkeypatch):
    rng, sizes, presolve = np.random.default_rng(0), [], pipeline.presolve
    weights = rng.integers(100, 1000, (3, 300))
    problem = Problem(
        weights.mean(axis=0) + rng.integers(0, 500, 300), sense="max", bounds=(0, 1), integrality=1,
        constraints=(weights, -np.inf, weights.sum(axis=1) // 8),
    )  # fmt: skip

    def spy(form, families):
        sizes.append(np.count_nonzero((form.lower < form.upper)[: form.n]))
        return presolve(form, families)

    best = solve(problem, presolve="lazy,nodes", threads=1)
    monkeypatch.setattr(pipeline, "presolve", spy)
    searches.assert_optimal(solve(problem, x0=best.x, heuristics=False, threads=1), best.fun)
    assert sizes[0] == 300 and sizes[1] <= 0.7 * 300


@pytest.mark.parametrize("problem", [box_qp(30, seed=2), relu_network(20, 2, seed=4)])
def test_cuts_from_the_tree_keep_the_optimum(monkeypatch, problem):
    best, pools, pooled = solve(problem, threads=1), [], tree_cuts._pooled
    monkeypatch.setattr(tree_cuts, "_pooled", lambda *given: pools.append(1) or pooled(*given))
    for threads in (1, 2):
        result = solve(problem, cuts="hull,integer", _debug_solution=best.x, threads=threads)
        searches.assert_optimal(result, best.fun)
    assert pools


def test_new_cuts_take_the_places_of_aged_ones():
    def with_cuts(form, floors):
        rows = sp.csr_array(np.ones((len(floors), form.n)))
        return form.with_rows(rows, np.array(floors, float), np.full(len(floors), np.inf))

    base = lower_problem(small_problem(1, fill=1))
    form = with_cuts(base, [1, 2, 3])
    used = np.arange(form.m) == form.m - 1
    pooled, ages = tree_cuts._pooled(form, with_cuts(form, [4, 5]), (0, 1, 1), used)
    assert pooled.lower[len(base.lower) :].tolist() == [1, 4, 3, 5] and ages == (1, 0, 0, 0)


def test_progress_picks_strong_duality_for_a_leader_with_few_binaries():
    jobs, depots, rng = 12, 16, np.random.default_rng(1)
    cost = rng.integers(1, 100, (jobs, depots))
    rests = [np.delete(cost, closed, axis=1) for closed in range(depots)]
    A = sp.block_array(
        [
            [sp.kron(np.ones((1, jobs)), sp.eye_array(depots)), -sp.eye_array(depots)],
            [sp.kron(sp.eye_array(jobs), np.ones((1, depots))), None],
            [None, np.ones((1, depots))],
        ]
    )
    lower = np.r_[np.full(depots, -np.inf), np.ones(jobs), depots - 1]
    upper, c = np.r_[np.zeros(depots), np.ones(jobs), depots], np.r_[cost.ravel(), np.zeros(depots)]
    both = Problem(c, sense="max", constraints=(A, lower, upper), bounds=(0, 1), integrality=c == 0)
    follower = {"follower_variables": range(cost.size), "follower_rows": range(jobs + depots)}
    model, options = Bilevel(both, **follower, follower_c=c), {"threads": 1, "node_limit": 5000}
    assert solve(model, method="kkt", cuts="-lifted", **options).status == "node_limit"
    expected = max(rest[linear_sum_assignment(rest)].sum() for rest in rests)
    searches.assert_optimal(solve(model, **options), expected)


def test_a_tableau_drops_cuts_that_gain_far_less_than_its_tree():
    problem = storage(48, seed=0)
    factory = SolverFactory.of(lower_problem(problem), Options(explorer="tableau"))
    root, optimum = RootRelaxation(factory).bound, factory.form.objective(solve(problem).x)

    def after_a_tree_with(bound):
        task = SeparationTask([Node()], optimum, work=1e9, stage=Root.cut_hull, bound=bound)
        return task.run(Explorer(factory))

    found = after_a_tree_with(root)
    gain = found.root_bound - root
    assert found.factory and gain > 0
    assert after_a_tree_with(root + 2 * gain).factory
    assert after_a_tree_with(root + 8 * gain).factory is None
