"""A search that is cut short returns its best point and a valid bound."""

import itertools
import signal
import threading

import pytest

from pivotlpcc import generators, solve
from support.enumeration import is_feasible, point_fault

# Far beyond any solver, so only a limit ends its search.
ENDLESS = generators.random_lpcc(300, rank=40, density=0.7, variables=30)
PROBLEM = generators.random_lpcc(40, rank=10, density=0.7, seed=1)


@pytest.fixture(scope="module")
def best():
    result = solve(PROBLEM)
    assert result.status == "optimal" and result.nodes > 5
    return result.fun


@pytest.fixture(scope="module")
def start():
    result = solve(ENDLESS, method="local")
    assert result.success
    return result.x


@pytest.fixture(autouse=True)
def ctrl_c_as_on_a_terminal():
    """A shell starts background jobs, such as a CI run, with SIGINT ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def assert_brackets(found, optimum):
    slack = 2e-6 * abs(optimum)
    assert found.bound is None or found.bound <= optimum + slack
    assert (found.x is None) == (found.fun is None)
    if found.x is not None:
        assert found.fun >= optimum - slack and is_feasible(PROBLEM, found.x)
        assert found.fun == pytest.approx(PROBLEM.objective(found.x))


@pytest.mark.parametrize("explorer", ["tableau", "sparse", "library"])
@pytest.mark.parametrize("nodes", [0, 1, 2, 5])
def test_node_limit(best, nodes, explorer):
    result = solve(PROBLEM, node_limit=nodes, explorer=explorer, branching="most-violated")
    assert result.status == "node_limit" and not result.success and result.nodes <= nodes
    assert nodes == 0 or result.bound is not None
    assert_brackets(result, best)


@pytest.mark.parametrize("method", ["global", "local"])
def test_no_time_at_all(best, method):
    result = solve(PROBLEM, method=method, time_limit=0)
    assert result.status == "time_limit"
    assert_brackets(result, best)


def test_time_limit():
    result = solve(ENDLESS, time_limit=0.3)
    assert result.status == "time_limit" and point_fault(ENDLESS, result) is None


def test_a_feasible_start_is_never_lost(best):
    result = solve(PROBLEM, x0=solve(PROBLEM).x, node_limit=0)
    assert result.fun == pytest.approx(best)


def test_a_wide_gap_is_met(best):
    result = solve(PROBLEM, gap=0.2)
    assert result.status == "optimal" and result.gap <= 0.2
    assert_brackets(result, best)


@pytest.mark.parametrize("sign", [1, -1])
def test_callbacks_see_valid_progress_in_the_sense_of_the_user(best, sign):
    problem = PROBLEM.replace(c=sign * PROBLEM.c, offset=7, sense="min" if sign > 0 else "max")
    seen, optimum = [], best + sign * 7
    assert solve(problem, callback=seen.append).fun == pytest.approx(sign * optimum)
    points = [progress for progress in seen if progress.x is not None]
    assert points and all(is_feasible(problem, progress.x) for progress in points)
    assert all(p.fun == pytest.approx(problem.objective(p.x)) for p in points)
    assert all(sign * b.fun <= sign * a.fun + 1e-9 for a, b in itertools.pairwise(points))
    assert all(p.bound is None or sign * p.bound <= optimum + 1e-6 * abs(optimum) for p in seen)


def raising(error):
    def callback(progress):
        raise error

    return callback


@pytest.mark.parametrize(
    "stop",
    [lambda _: True, raising(StopIteration), lambda _: signal.raise_signal(signal.SIGINT)],
    ids=["true", "StopIteration", "Ctrl-C"],
)
def test_a_stop_keeps_the_incumbent(stop, start):
    seen = []

    def callback(progress):
        if progress.x is not None and progress.bound is not None:
            seen.append(progress)
            return stop(progress)

    result = solve(ENDLESS, x0=start, callback=callback, time_limit=30)
    assert result.status == "interrupted" and point_fault(ENDLESS, result) is None
    assert seen[0].bound - 1e-6 <= result.bound <= result.fun <= seen[0].fun + 1e-6


def test_ctrl_c_at_any_moment_ends_the_search():
    before = signal.getsignal(signal.SIGINT)
    timer = threading.Timer(0.1, signal.raise_signal, [signal.SIGINT])
    result = solve(ENDLESS, callback=lambda _: timer.ident is None and timer.start(), time_limit=30)
    timer.join()  # the next test counts threads
    assert result.status == "interrupted" and point_fault(ENDLESS, result) is None
    assert signal.getsignal(signal.SIGINT) is before


def test_an_error_in_a_callback_reaches_the_caller():
    before = signal.getsignal(signal.SIGINT), threading.active_count()
    with pytest.raises(ZeroDivisionError):
        solve(PROBLEM, callback=raising(ZeroDivisionError))
    assert (signal.getsignal(signal.SIGINT), threading.active_count()) == before


def test_a_callback_cannot_spoil_the_incumbent(best):
    result = solve(
        PROBLEM, callback=lambda progress: progress.x is not None and progress.x.fill(-1)
    )
    assert result.status == "optimal" and result.fun == pytest.approx(best)
