"""Long compiled loops poll ``should_stop``. Stops come at a given poll, never by the clock."""

import itertools
import math

import numpy as np
import pytest
import scipy.sparse as sp

from pivotlpcc import Problem, solve
from pivotlpcc._core.monitor import Monitor, Stopped, stopping_on
from pivotlpcc._local.active_set.pivoting import End, Pivoting
from pivotlpcc._model.options import REDUCTIONS, Techniques
from pivotlpcc._presolve import presolve
from pivotlpcc._reformulate.lowering import lower_problem
from pivotlpcc._search.cuts.integer import IntegerCuts

EVERYTHING = Techniques(frozenset(REDUCTIONS), forced=True)


def planted(m, n, density=1.0, integer=False):
    """Rows that are tight at a point inside the unit box, and that point."""
    rng = np.random.default_rng(0)
    A = sp.csr_array(rng.uniform(1, 9, (m, n)) * (rng.random((m, n)) < density))
    x = rng.random(n)
    rows = (A, -np.inf if integer else A @ x, A @ x)
    return Problem(rng.normal(size=n), constraints=rows, bounds=(0, 1), integrality=integer), x


def stopping_at(poll):
    calls = itertools.count(1)
    return stopping_on(lambda: next(calls) >= poll, math.inf)


def polls_of(run):
    calls = []
    with stopping_on(lambda: calls.append(None), math.inf):
        run()
    return len(calls)


def started(form, x, sparse):
    engine = Pivoting(form, lambda work: math.inf, sparse)
    engine.start(x, form.lower, form.upper)
    return engine


@pytest.mark.parametrize(("sparse", "m"), [(False, 600), (True, 250)])
def test_a_stopped_factorisation_keeps_the_point_and_a_usable_engine(sparse, m):
    problem, x = planted(m, m + 5)
    form = lower_problem(problem)
    polls = polls_of(started(form, x, sparse).crash)
    assert polls >= 3
    for poll in range(1, polls + 1):
        engine = started(form, x, sparse)
        with stopping_at(poll), pytest.raises(Stopped) as stop:
            engine.crash()
        assert stop.value.status == "interrupted"
        assert engine.values()[: form.n].tolist() == x.tolist()
    engine.crash()
    assert engine.improve() == End.STRONG
    assert form.c @ engine.values()[: form.n] == pytest.approx(solve(problem, method="local").fun)


def test_an_engine_whose_set_up_was_stopped_gives_no_verdict():
    problem, x = planted(600, 700)
    form = lower_problem(problem)
    for poll in range(1, polls_of(lambda: started(form, x, False)) + 1):
        with stopping_at(poll):
            engine = started(form, x, False)
        for method in (engine.crash, engine.repair, engine.improve):
            with pytest.raises(Stopped):
                method()
    assert poll >= 3


def test_a_refactorisation_is_stopped_at_the_deadline():
    problem, x = planted(450, 650)
    engine = started(lower_problem(problem), x, sparse=False)
    engine.crash()
    with stopping_on(bool, deadline=0.0), pytest.raises(Stopped) as stop:
        engine.improve()
    assert stop.value.status == "time_limit" and engine.pivots == 100
    assert lower_problem(problem).violation(engine.values()[:650]) <= 1


def test_an_exception_from_a_signal_handler_is_not_swallowed():
    def interrupt():
        raise KeyboardInterrupt

    problem, x = planted(600, 605)
    engine = started(lower_problem(problem), x, sparse=False)
    with stopping_on(interrupt, math.inf), pytest.raises(KeyboardInterrupt):
        engine.crash()


@pytest.mark.parametrize("poll", range(1, 16))
def test_a_local_solve_stopped_at_any_poll_returns_a_feasible_point(poll, monkeypatch):
    calls, stopped = itertools.count(1), Monitor.stopped

    def interrupting(monitor):
        monitor.interrupted |= next(calls) >= poll
        return stopped(monitor)

    monkeypatch.setattr(Monitor, "stopped", interrupting)
    problem, x = planted(600, 700)
    result = solve(problem, method="local", x0=x)
    assert result.status == "interrupted"
    assert result.fun <= problem.objective(x) + 1e-9
    assert lower_problem(problem).violation(result.x) <= 1


def test_a_stopped_presolve_returns_the_form_as_it_is():
    problem, x = planted(700, 800)
    form = lower_problem(problem)
    polls = polls_of(lambda: presolve(form, EVERYTHING))
    assert polls >= 5
    for poll in range(1, polls + 1):
        with stopping_at(poll):
            presolved = presolve(form, EVERYTHING)
        assert presolved.form is form
        assert presolved.point(presolved.forward(x)).tolist() == x.tolist()


def test_stopped_separators_return_no_cuts():
    problem, x = planted(2000, 400, density=0.02, integer=True)
    separator = IntegerCuts(lower_problem(problem))
    with stopping_at(1):
        assert separator.separate(x)[0].shape == (0, 400)
    rows, lower = separator.separate(x)
    assert len(lower) and (rows @ x < lower).all()


def test_small_models_are_never_polled():
    problem, x = planted(30, 40)
    form = lower_problem(problem)
    assert polls_of(lambda: (presolve(form, EVERYTHING), started(form, x, False).crash())) == 0
