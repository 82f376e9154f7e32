"""However a solve ends, for every class and method it has its best point and a valid bound."""

import signal
import time
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from pivotlpcc import LCP, Bilevel, Piece, PiecewiseProblem, Problem, generators, solve, verify
from pivotlpcc._core.monitor import Monitor, should_stop
from pivotlpcc._core.outcome import Outcome
from pivotlpcc._core.status import Status
from pivotlpcc._relax.relaxation import Ending, Solution
from pivotlpcc._search import pipeline, schedule
from pivotlpcc._solve import incumbents
from pivotlpcc._verify import followers

INF, HOUR = np.inf, 3600.0


def knapsack(n=24, **more):
    rng = np.random.default_rng(0)
    weights = rng.integers(10, 60, (3, n))
    return Problem(
        weights.sum(axis=0) + rng.integers(0, 30, n), sense="max", bounds=(0, 1),
        constraints=(weights, -INF, weights.sum(axis=1) // 3), **more,
    )  # fmt: skip


def piecewise(Q=None, n=10):
    rng = np.random.RandomState(3)
    rows = rng.randint(-4, 5, (5, n)), -3, 3
    terms = [[Piece(rng.randint(-5, 6, n), rng.randint(5)) for _ in range(2)] for _ in range(9)]
    return PiecewiseProblem(Problem(np.zeros(n), bounds=(-2, 2), constraints=rows, Q=Q), terms)


def interdiction(n, zero_sum, binary=True):
    """The leader blocks items of the follower's knapsack."""
    profit, weight, cost, own = np.random.default_rng(5).integers(1, 1000, (4, n))
    zeros = np.zeros(n)
    rows = np.vstack([np.hstack([np.eye(n), np.eye(n)]), [*zeros, *weight], [*cost, *zeros]])
    limits = [*np.ones(n), weight.sum() // 2, cost.sum() // 4]
    problem = Problem(
        [*zeros, *(profit if zero_sum else profit + own // 4)], constraints=(rows, -INF, limits),
        bounds=(0, 1), integrality=np.repeat([binary, False], n),
    )  # fmt: skip
    return Bilevel(
        problem, follower_variables=range(n, 2 * n), follower_rows=range(n + 1),
        follower_c=[*zeros, *-profit],
    )  # fmt: skip


LPCC = generators.random_lpcc(60, rank=20, seed=1)
SETS = knapsack(60, sos1=[*np.arange(60).reshape(-1, 2), *np.arange(60).reshape(3, -1).T])
QUADRATIC_FOLLOWER = generators.bilevel_miqp(8, 8, leader_rows=0, seed=2)
SEARCHES = {
    "pairs": (LPCC, "global"),
    "pairs and Q": (LPCC.replace(Q=0.01 * np.eye(len(LPCC.c))), "global"),
    "SOS1": (SETS, "global"),
    "MILP": (knapsack(integrality=1), "global"),
    "MILP by penalty": (knapsack(14, integrality=1), "penalty"),
    "bilevel": (QUADRATIC_FOLLOWER, "global"),
    "bilevel by kkt": (interdiction(40, False), "kkt"),
    "bilevel by single-tree": (QUADRATIC_FOLLOWER, "single-tree"),
    "bilevel by multi-tree": (QUADRATIC_FOLLOWER, "multi-tree"),
    "linear bilevel by multi-tree": (interdiction(30, False), "multi-tree"),
    "dualised": (interdiction(30, True), "global"),
    "strong duality": (interdiction(40, False), "global"),
    "product penalty": (
        generators.monotone_milcp(50, "c", binary_share=0.5, density=0.3),
        "penalty",
    ),
    "min penalty": (generators.nonmonotone_milcp(80, "c", binary_share=0.5, seed=1), "penalty"),
    "piecewise": (piecewise(), "global"),
    "piecewise with Q": (piecewise(np.eye(10)), "penalty"),
}
DESCENTS = {
    "local": (LPCC, "local"),
    "local SOS1": (SETS, "local"),
    "local bilevel": (interdiction(8, False, binary=False), "local"),
}
CASES = SEARCHES | DESCENTS
every_search = pytest.mark.parametrize("case", SEARCHES)
every_case = pytest.mark.parametrize("case", CASES)


def run(case, **options):
    model, method = CASES[case]
    return solve(model, method=method, threads=1, **options)


def sign_of(case):
    model = CASES[case][0]
    return -1 if getattr(getattr(model, "problem", model), "sense", "min") == "max" else 1


@cache
def optimum(case):
    result = solve(CASES[case][0], threads=1) if case in DESCENTS else run(case)
    assert result.status == "optimal"
    return result


@cache
def poor_start(case):
    """A feasible point that was chosen without regard to the objective."""
    model = CASES[case][0]
    if isinstance(model, LCP):
        upper = np.where(np.isin(np.arange(len(model.q)), model.binary), 1, INF)
        return solve(
            Problem(0 * model.q, constraints=(model.M, -model.q, INF), bounds=(0, upper))
        ).x
    if isinstance(model, Problem):
        return solve(model.replace(c=0 * model.c, Q=None)).x
    blind = model.problem.replace(c=0 * model.problem.c, Q=None)
    return solve(
        Bilevel(**vars(model) | {"problem": blind}) if isinstance(model, Bilevel) else blind
    ).x


def assert_nothing_lost(case, result, seen=None):
    """``seen`` is the value of a point that the solve had; by default, the best in its history."""
    sign, best = sign_of(case), optimum(case).fun
    slack = 2e-6 * max(1.0, abs(best))
    if seen is None:
        seen = sign * min(sign * fun for _, fun, _ in result.history if fun is not None)
    assert result.x is not None and verify(CASES[case][0], result)
    assert sign * best - slack <= sign * result.fun <= sign * seen + slack
    bounds = [sign * bound for _, _, bound in result.history if bound is not None]
    assert all(bound <= sign * best + slack for bound in bounds)
    assert not bounds or sign * result.bound >= max(bounds) - slack


@pytest.fixture(autouse=True)
def short_tasks(monkeypatch):
    """Limits are seen between tasks, and one of the usual length would solve a small model."""
    monkeypatch.setattr(schedule, "LONGEST_TASK", 1e4)


@pytest.fixture
def pass_an_hour(monkeypatch):
    """A function that puts the clock forward."""
    clock, skipped = time.perf_counter, [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: clock() + skipped[0])
    return lambda: skipped.__setitem__(0, HOUR)


@pytest.fixture
def press_ctrl_c():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, before)


def at_the_first_incumbent(monkeypatch, action):
    """Act without a callback, which would have each incumbent rechecked as it is found."""
    report = Monitor.report

    def acting(monitor, *progress):
        report(monitor, *progress)
        if not monitor.listeners and monitor.history[-1][1] is not None:
            action()

    monkeypatch.setattr(Monitor, "report", acting)


@every_search
def test_time_limit(case, monkeypatch, pass_an_hour):
    optimum(case)
    at_the_first_incumbent(monkeypatch, pass_an_hour)
    result = run(case, time_limit=HOUR - 1)
    assert result.status == "time_limit"
    assert_nothing_lost(case, result)


@every_search
def test_ctrl_c(case, monkeypatch, press_ctrl_c):
    optimum(case)
    at_the_first_incumbent(monkeypatch, press_ctrl_c)
    result = run(case)
    assert result.status == "interrupted"
    assert_nothing_lost(case, result)


@every_search
def test_callback(case):
    result = run(case, callback=lambda at: at.x is not None)
    assert result.status == "interrupted"
    assert_nothing_lost(case, result)


@every_search
def test_node_limit(case):
    first = run(case, callback=lambda at: at.x is not None)
    result = run(case, node_limit=first.nodes + 1)
    assert result.status == "node_limit"
    assert_nothing_lost(case, result)


@every_case
@pytest.mark.parametrize("limit", ["time_limit", "node_limit"])
def test_a_start_survives_a_solve_that_never_began(case, limit, monkeypatch):
    best = optimum(case)
    monkeypatch.setattr("pivotlpcc._core.monitor.OVERTIME", HOUR)
    assert_nothing_lost(case, run(case, x0=best.x, **{limit: 0}), best.fun)


@every_search
def test_failed_recheck(case, monkeypatch):
    """Every point near the optimum is made to fail, so an earlier incumbent must be returned."""
    best, start = optimum(case).fun, poor_start(case)
    sign, failures = sign_of(case), incumbents.answer_failures

    def failing(model, result):
        return (
            ["a fault"] if result.fun == pytest.approx(best, rel=1e-4) else failures(model, result)
        )

    monkeypatch.setattr(incumbents, "answer_failures", failing)
    result = run(case, x0=start)
    assert result.status == "numerical_error" and "a fault" in result.message
    assert result.bound == pytest.approx(best, rel=1e-5) and verify(CASES[case][0], result)
    values = [
        fun for _, fun, _ in result.history if fun not in (None, pytest.approx(best, rel=1e-4))
    ]
    assert all(sign * result.fun <= sign * fun + 1e-6 for fun in values)


@pytest.mark.parametrize("case", DESCENTS)
def test_a_descent_that_fails_its_recheck_keeps_its_start(case, monkeypatch):
    start, failures = optimum(case), incumbents.answer_failures

    def failing(model, result):
        return ["a fault"] if result.status == "stationary" else failures(model, result)

    monkeypatch.setattr(incumbents, "answer_failures", failing)
    result = run(case, x0=start.x)
    assert result.status == "numerical_error" and result.stationarity is None
    assert_nothing_lost(case, result, start.fun)


@every_search
def test_a_loose_gap_is_named(case):
    result = run(case, gap=10.0)
    assert result.status == "optimal" and result.gap > 1e-4
    assert f"within a gap of {result.gap:.2%}" in result.message
    assert "gap" not in optimum(case).message


@pytest.mark.parametrize("case", ["bilevel", "strong duality", "bilevel by single-tree"])
def test_the_followers_duals_are_the_certificate_when_time_is_out(case, monkeypatch, pass_an_hour):
    def cut_short(*_):
        pass_an_hour()
        assert should_stop()
        return Solution(Ending.STOPPED)

    with monkeypatch.context() as patch:
        patch.setattr(followers, "proved_minimum", cut_short)
        patch.setattr(followers, "_duals_prove", lambda *_: False)
        result = run(case, time_limit=HOUR / 2)
    assert result.status == "optimal"
    assert_nothing_lost(case, result)


def test_a_point_off_its_rows_is_repaired(monkeypatch):
    best, search = optimum("pairs"), pipeline._presolve_and_search
    monkeypatch.setattr(pipeline, "SHORT_SEARCH", 0)
    monkeypatch.setattr(
        pipeline, "_presolve_and_search", lambda *a: replace(o := search(*a), x=o.x + 1e-4)
    )
    result = run("pairs")
    assert (result.status, result.fun) == ("optimal", pytest.approx(best.fun))
    assert verify(LPCC, result)


def test_the_repair_of_a_quadratic_objective_finds_no_ray(monkeypatch):
    monkeypatch.setattr(
        incumbents, "answer_failures", lambda _, at: [] if at.ray is not None else ["a"]
    )
    assert solve(Problem([-1], Q=[[1]])).status == "numerical_error"


def test_a_feasible_start_refutes_infeasibility(monkeypatch):
    best, wrong = optimum("pairs"), Outcome(Status.INFEASIBLE, bound=INF)
    monkeypatch.setattr(pipeline, "_presolve_and_search", lambda *_: wrong)
    result = run("pairs", x0=best.x)
    assert (result.status, result.fun, result.bound) == ("numerical_error", best.fun, None)


@pytest.mark.parametrize("limit", ["time_limit", "node_limit"])
def test_only_a_solution_is_returned_as_that_of_an_lcp(limit):
    lcp = SEARCHES["min penalty"][0]
    closest = optimum("min penalty")
    assert "does not solve the LCP" in closest.message
    assert solve(lcp, x0=closest.x, **{limit: 0}).x is None
    solved = solve(LCP([[2, 1], [1, 2]], [-5, -4]), x0=[2, 1], **{limit: 0})
    assert (solved.status, solved.fun, solved.bound) == ("optimal", 0, 0)


@every_search
def test_abs_gap_ends_a_search_in_which_only_the_bound_moves(case):
    best = optimum(case)
    allowed = 10 * max(1.0, abs(best.fun))
    result = run(case, x0=best.x, abs_gap=allowed)
    assert result.status == "optimal"
    assert 1e-6 < abs(result.fun - result.bound) <= allowed
    assert "within abs_gap" in result.message and "globally" not in result.message
    assert_nothing_lost(case, result, best.fun)


@every_case
def test_a_partial_start_is_completed_with_its_values_kept(case):
    best = optimum(case)
    given = {at: value for at, value in enumerate(best.x) if at % 5}
    result = run(case, x0=given, node_limit=0)
    assert verify(CASES[case][0], result)
    assert result.fun == pytest.approx(best.fun, rel=1e-5, abs=1e-5)
