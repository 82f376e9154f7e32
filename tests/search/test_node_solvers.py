"""Every branching rule, cut family and heuristic, on every node solver."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from pivotlpcc import Problem, read, solve, verify
from pivotlpcc._model.options import BRANCHING, CUTS, HEURISTICS, check_options
from pivotlpcc._reformulate.lowering import lower_problem
from pivotlpcc._search.dive import GIVEN_UP
from pivotlpcc._search.driver import Search
from pivotlpcc._search.explorer import Explorer
from pivotlpcc._search.factory import SolverFactory
from pivotlpcc._search.heuristics.scheduler import HeuristicScheduler
from pivotlpcc._search.node import Node, Task
from pivotlpcc._search.root import Root
from pivotlpcc._search.root_relaxation import RootRelaxation
from pivotlpcc.generators import (
    bilevel_kkt,
    inverse_qp,
    power_market,
    random_lpcc,
    relu_network,
    storage,
)
from support import searches
from support.enumeration import global_fault, optimum
from support.exact import solve_exactly
from support.problems import small_problems, source

# Whether the objective is quadratic, the option explorer, and the solver that these must pick.
SOLVERS = {
    "tableau": (False, "tableau", "TableauSolver"),
    "qp": (True, "auto", "QPSolver"),
    "sparse": (False, "sparse", "SparseSolver"),
    "highs": (False, "library", "LibrarySolver"),
    "qp-library": (True, "sparse", "LibrarySolver"),
}


def knapsack():
    weights = [[23, 31, 29, 44, 53, 38, 63, 85, 89, 82], [50, 11, 40, 29, 13, 38, 70, 9, 25, 31]]
    values = np.array([92, 57, 49, 68, 60, 43, 67, 84, 87, 72])
    return Problem(-values, constraints=(weights, 0, [165, 120]), bounds=(0, 1), integrality=1)


def minimised(problem):
    return problem.replace(c=-problem.c, sense="min")


FAMILIES = {
    "random": random_lpcc(20, rank=8, seed=2),
    "bilevel": bilevel_kkt(8, leader_rows=4, follower_rows=12, rank=5, seed=4),
    "inverse": inverse_qp(12, 5, seed=1),
    "knapsack": knapsack(),
    "relu": minimised(relu_network(5, 2, 3, seed=3)),
    "storage": minimised(storage(48, seed=6)),
}
# The lifted gap cut is a form of its own, and no stage of the root.
STAGES = {
    "gap": ("bilevel", Root.cut_gap),
    "simple": ("random", Root.cut_pairs),
    "disjunctive": ("random", Root.cut_pairs),
    "bound": ("random", Root.cut_bounds),
    "integer": ("knapsack", Root.cut_integers),
    "hull": ("relu", Root.cut_hull),
    "lagrangian": ("storage", Root.cut_regions),
}


@cache
def solved(family, quadratic):
    """A problem, and its optimum by plain branching with every technique off."""
    problem = FAMILIES[family]
    if quadratic:
        problem = problem.replace(Q=0.1 * sp.eye_array(len(problem.c)))
    result = solve(problem, explorer="sparse", presolve=False, threads=1, **searches.PLAIN)
    assert result.status == "optimal"
    return problem, result


@pytest.mark.parametrize("solver", SOLVERS)
class TestEveryNodeSolver:
    @pytest.fixture(autouse=True)
    def choose(self, solver):
        self.quadratic, self.explorer, self.expected = SOLVERS[solver]

    def factory(self, family, **options):
        problem, best = solved(family, self.quadratic)
        options = check_options(explorer=self.explorer, threads=1, **options)
        return SolverFactory.of(lower_problem(problem), options), best

    @pytest.mark.parametrize("family", FAMILIES)
    def test_the_solver_is_picked(self, family):
        assert type(self.factory(family)[0].solver()).__name__ == self.expected

    @pytest.mark.parametrize("family", FAMILIES)
    @pytest.mark.parametrize(
        "options",
        [{"branching": rule} for rule in BRANCHING]
        + [{"cuts": name} for name in CUTS]
        + [{"heuristics": name} for name in HEURISTICS]
        + [{"presolve": "-lazy"}, {"presolve": "-nodes"}, {"cuts": "all", "heuristics": "all"}],
        ids=str,
    )
    def test_a_technique_keeps_the_debug_solution(self, family, options):
        problem, best = solved(family, self.quadratic)
        result = solve(problem, explorer=self.explorer, _debug_solution=best.x, **options)
        searches.assert_optimal(result, best.fun)

    @pytest.mark.parametrize("name", STAGES)
    def test_a_cut_family_lifts_the_bound(self, name):
        family, stage = STAGES[name]
        factory, best = self.factory(family, cuts=name)
        relaxation = RootRelaxation(factory)
        before = relaxation.bound
        root = Root(relaxation, factory.options.cuts, lambda: best.fun, math.inf)
        stage(root)
        assert before + 1e-3 < relaxation.bound <= best.fun + 1e-6 * abs(best.fun)
        assert relaxation.form.violation(best.x) <= 1

    @pytest.mark.parametrize("name", HEURISTICS)
    def test_a_heuristic_finds_a_point(self, name):
        factory, best = self.factory("random", heuristics=name)
        search = Search(root_bound=0.0)
        search.pool.extend([search.pool.pop()._replace(bound=RootRelaxation(factory).bound)])
        if name == "neighbourhood":  # it needs a point to improve on
            x = solve(FAMILIES["random"].replace(c=np.ones(factory.form.n)), method="local").x
            search.offer([(factory.form.objective(x), x)])
            search.work = 1e10
        scheduler, points = HeuristicScheduler(factory, search), []
        while task := scheduler.next_task(search):
            found = task.run(Explorer(factory))
            assert not found.open and found.nodes == 0
            points += found.points
        assert points
        for value, x in points:
            assert factory.form.violation(x) <= 1
            assert best.fun - 1e-4 <= value == pytest.approx(factory.form.objective(x))

    def test_the_debug_solution_catches_a_cut_that_removes_it(self):
        factory, _ = self.factory("random")
        relaxed = RootRelaxation(factory).values[: factory.form.n]
        with pytest.raises(AssertionError, match="a cut removed the debug solution"):
            solve(
                solved("random", self.quadratic)[0], explorer=self.explorer, presolve=False,
                cuts="simple", _debug_solution=relaxed,
            )  # fmt: skip

    def test_the_debug_solution_catches_a_prune_that_loses_it(self):
        factory, _ = self.factory("random")
        form = factory.form
        relaxed = RootRelaxation(factory).values[: form.n]
        unreachable = Node(bound=form.objective(relaxed) + 2)
        factory = replace(factory, options=replace(factory.options, debug_solution=relaxed))
        with pytest.raises(AssertionError, match="the dive cut off the debug solution"):
            Explorer(factory).explore(Task([unreachable], incumbent=form.objective(relaxed) + 1))

    def test_only_a_solver_whose_results_depend_on_the_task_alone_gets_threads(self):
        factory, _ = self.factory("random", branching="most-violated")
        if not factory.forgets:
            assert not factory.suits_threads
            return
        used = Explorer(factory)
        start = used.explore(Task([Node()], node_limit=8))
        assert start.open
        for node in start.open:
            task = Task([node], node_limit=5, statistics=start.statistics)
            first, second = used.explore(task), Explorer(factory).explore(task)
            assert (first.open, first.pivots) == (second.open, second.pivots)

    def test_a_node_that_is_given_up_goes_to_a_library_or_stays_failed(self):
        factory, _ = self.factory("random")
        explorer = Explorer(factory)

        class Failing:
            def run(self, task, found, quick):
                return [(*node, GIVEN_UP) for node in task.nodes]

        explorer._dive = Failing()
        found = explorer.explore(Task([Node()], gap=1e-6))
        if self.expected == "LibrarySolver":
            assert found.failed == [Node()]
        else:
            assert len(found.open) == 2 and not found.failed
            root = RootRelaxation(factory).bound
            assert [node.bound for node in found.open] == pytest.approx([root, root])


@pytest.mark.parametrize("explorer", ["tableau", "sparse", "library"])
@given(small_problems(integers=2), st.sampled_from(BRANCHING), st.sampled_from(["all", "none"]))
def test_everything_forced_on_agrees_with_enumeration(explorer, problem, rule, presolve):
    answer = optimum(problem, solve_exactly)
    result = solve(
        problem, explorer=explorer, presolve=presolve, cuts="all", heuristics="all", branching=rule,
        _debug_solution=answer[2] if answer[0] == "optimal" else None,
    )  # fmt: skip
    assert global_fault(problem, result, answer) is None, source(problem)


@settings(max_examples=60)
@given(small_problems(integers=2), st.integers(0, 10**6), st.sampled_from(BRANCHING))
def test_everything_forced_on_keeps_the_optimum_of_a_qp(problem, seed, rule):
    rng, n = np.random.default_rng(seed), len(problem.c)
    root = rng.integers(-2, 3, (rng.integers(1, n + 1), n))
    problem = problem.replace(Q=problem._sign * root.T @ root)
    plain = solve(problem, explorer="sparse", presolve=False, **searches.PLAIN)
    result = solve(problem, cuts="all", heuristics="all", branching=rule)
    assert result.status == plain.status, source(problem)
    if plain.success:
        searches.assert_optimal(result, plain.fun)


def test_a_tiny_quadratic_term_costs_few_nodes():
    problem = bilevel_kkt(50, leader_rows=25, follower_rows=50, rank=50, seed=2)
    Q = sp.csr_array(([1e-6], ([0], [0])), shape=(len(problem.c),) * 2)
    linear, quadratic = (solve(model, threads=1) for model in (problem, problem.replace(Q=Q)))
    searches.assert_optimal(quadratic, linear.fun)
    assert quadratic.nodes <= 3 * linear.nodes


@pytest.mark.parametrize("make", [searches.problem, knapsack, lambda: power_market(4, 3)])
def test_a_sparse_search_has_a_feasible_point_after_the_root(make):
    result = solve(make(), explorer="sparse", presolve=False, node_limit=2, threads=1)
    assert result.x is not None and verify(make(), result)


@pytest.mark.parametrize("name", ["pack-rig2p-16", "pack-comp1p-16"])
def test_large_degenerate_models_are_settled_at_the_root(data, name):
    problem = read(data / "macmpec" / f"{name}.json.gz")
    assert solve(problem, explorer="sparse", presolve=False, node_limit=3).status == "optimal"


def test_an_unbounded_piece_is_found_among_many(data):
    problem = read(data / "macmpec" / "qpec-100-1.json.gz")
    result = solve(problem, explorer="sparse", presolve=False, node_limit=200)
    assert result.status == "unbounded" and verify(problem, result)
