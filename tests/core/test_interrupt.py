"""Long library calls are abandoned on a stop. Events stand in for their length."""

import subprocess
import sys
import threading

import numpy as np
import pytest
import scipy.sparse as sp

from pivotlpcc import LCP, Bilevel, Problem, generators, solve, verify
from pivotlpcc._core import interrupt
from pivotlpcc._core.interrupt import BRIEF, calls_running, interruptibly
from pivotlpcc._core.monitor import Monitor, Stopped, should_stop, stopping_on


def test_a_brief_call_completes_on_this_thread_even_after_a_stop():
    assert interruptibly(threading.get_ident, BRIEF / 2, lambda: True) == threading.get_ident()


def test_a_long_call_hands_on_its_result_or_its_error():
    assert interruptibly(threading.get_ident, BRIEF) != threading.get_ident()
    with pytest.raises(ZeroDivisionError):
        interruptibly(lambda: 1 / 0, BRIEF)


def test_a_long_call_sees_the_deadline_of_its_caller():
    with stopping_on(bool, deadline=0.0):
        assert interruptibly(should_stop, BRIEF, bool)


def test_a_long_call_is_left_running_on_a_stop():
    started, release = threading.Event(), threading.Event()
    with pytest.raises(Stopped) as stop:
        interruptibly(lambda: (started.set(), release.wait(60)), BRIEF, started.is_set)
    running = calls_running()
    release.set()
    assert running and stop.value.status == "interrupted"


def test_no_long_call_starts_after_the_deadline():
    calls = []
    with stopping_on(bool, deadline=0.0), pytest.raises(Stopped) as stop:
        interruptibly(lambda: calls.append(1), BRIEF)
    assert not calls and stop.value.status == "time_limit"


def test_the_command_does_not_wait_for_an_abandoned_call():
    code = """
import threading, pivotlpcc.__main__ as command
from pivotlpcc._core.interrupt import BRIEF, interruptibly
from pivotlpcc._core.monitor import Stopped
started = threading.Event()
try:
    interruptibly(lambda: (started.set(), threading.Event().wait()), BRIEF, started.is_set)
except Stopped:
    command.run()
"""
    run = subprocess.run([sys.executable, "-c", code, "--help"], capture_output=True, timeout=99)
    assert run.returncode == 0 and b"pivotlpcc" in run.stdout


def _quadratic():
    B = np.random.default_rng(0).normal(size=(6, 6))
    return Problem(-np.ones(6), Q=B @ B.T, bounds=(0, 5), sos1=[[0, 1], [2, 3]])


def _bilevel():
    B = np.random.default_rng(1).normal(size=(4, 4))
    leader = Problem([1, -1, -1, 1], Q=B @ B.T, constraints=(np.ones(4), 1, 5), bounds=(0, 3))
    return Bilevel(leader, follower_variables=[2, 3], follower_rows=[0], follower_c=[0, 0, 1, -1])


def _sparse_lcp():
    n = 1200
    M = sp.diags_array([-0.5, 3.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    return LCP(M, np.sin(np.arange(n)))


CASES = {
    "daqp": (_quadratic, {}),
    "clarabel": (_quadratic, {"explorer": "sparse"}),
    "highs": (lambda: generators.random_lpcc(8, rank=4, rows=3), {"explorer": "library"}),
    "bilevel": (_bilevel, {}),
    "gap cut": (lambda: generators.random_lpcc(10, rank=4, rows=3), {"cuts": "gap"}),
    "lemke": (lambda: LCP(np.eye(4) + 1, [-1, 2, -3, -2]), {}),
    "block pivots": (_sparse_lcp, {}),
    "products": (lambda: generators.monotone_milcp(14, density=0.5), {"method": "penalty"}),
}


@pytest.mark.parametrize("case", CASES)
def test_a_stop_within_any_library_call_ends_the_solve_in_good_order(case, monkeypatch):
    build, options = CASES[case]
    optimum = solve(build(), threads=1, **options).fun
    calls, fatal = [], [0]

    class Counted(threading.Thread):
        """The call numbered ``fatal`` never returns, and the time runs out."""

        def start(self):
            if self.name == interrupt.THREAD_NAME:
                calls.append(self)
            if self.name != interrupt.THREAD_NAME or len(calls) != fatal[0]:
                super().start()

    def time_left(monitor):
        return -1.0 if len(calls) >= fatal[0] > 0 else 1e9

    monkeypatch.setattr(interrupt, "BRIEF", 0)
    monkeypatch.setattr(threading, "Thread", Counted)
    monkeypatch.setattr(Monitor, "time_left", time_left)
    assert solve(build(), threads=1, **options).fun == pytest.approx(optimum, abs=1e-6)
    assert calls
    for number in range(1, min(len(calls), 12) + 1):
        fatal[0], model = 0, build()
        calls.clear()
        fatal[0] = number
        result = solve(model, threads=1, **options)
        assert result.status in ("time_limit", "interrupted", "optimal")
        assert result.bound is None or result.bound <= optimum + 1e-6
        assert not result.success or result.fun == pytest.approx(optimum, abs=1e-5)
        assert result.x is None or verify(model, result)
