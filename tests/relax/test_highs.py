from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

import pivotlpcc
from pivotlpcc._core.monitor import Stopped, stopping_on
from pivotlpcc._core.status import Status
from pivotlpcc._reformulate.lowering import lower_problem
from pivotlpcc._relax import highs
from pivotlpcc._relax.highs import LinearProgram
from pivotlpcc._relax.relaxation import Ending
from pivotlpcc._verify.relaxations import infeasibility_proof
from support import searches
from support.enumeration import optimum
from support.exact import solve_exactly
from support.problems import small_problems


def program(c, rows, lower, upper, bounds=(0, np.inf)):
    problem = pivotlpcc.Problem(c, constraints=(rows, lower, upper), bounds=bounds)
    return LinearProgram(lower_problem(problem))


def assert_proves_infeasible(lp):
    y = infeasibility_proof(lp)
    assert abs(y[: lp.n] + lp.A.T @ y[lp.n :]).max() <= 1e-8 * abs(y).max()
    assert y[y > 0] @ lp.lower[y > 0] + y[y < 0] @ lp.upper[y < 0] > 0


@given(small_problems(pairs=0))
def test_every_ending_has_its_certificate(problem):
    form = lower_problem(problem)
    lp, (status, fun, _) = LinearProgram(form), optimum(problem, solve_exactly)
    solution = lp.solve()
    assert solution.ending.name.lower() == status
    if status == "infeasible":
        assert_proves_infeasible(lp)
        return
    assert form.violation(solution.x) <= 1
    if status == "unbounded":
        assert form.violation(solution.x + 1e4 * solution.ray) <= 1 and form.c @ solution.ray < 0
    else:
        assert solution.value == pytest.approx(problem._sign * fun)
        assert np.allclose(form.c, solution.duals[: form.n] + form.A.T @ solution.duals[form.n :])


@pytest.mark.parametrize("size", [1e-13, 1e-12, 1e10])
def test_extreme_coefficients_are_kept(size):
    solution = program([-1, 0], [[size, 1]], -np.inf, 1).solve()
    assert solution.x[0] == pytest.approx(1 / size)
    assert solution.values[2] == pytest.approx(1)
    assert solution.duals[2] == pytest.approx(-1 / size)


def test_bounds_costs_and_rows_change():
    lp = program([-1, -2], [[1, 1]], -np.inf, 4)
    assert lp.solve().value == -8
    warm = lp.warm_start()
    lp.change_bounds(2, -np.inf, 3)
    assert lp.solve().value == -6
    lp.set_costs(np.array([-2.0, -1.0]))
    assert lp.solve().x.tolist() == [3, 0]
    lp = program([-2, -1], [[1, 1], [1, -1]], -np.inf, [3, 1])
    lp.restart(warm)  # from before the second row
    assert lp.solve().x.tolist() == [2, 1]
    lp.change_bounds(0, 2, 1)
    assert lp.solve().ending == Ending.INFEASIBLE


def test_bounds_may_widen_past_the_objectives_ceiling():
    lp = program([1, 1], [[1, 2]], 1, np.inf, bounds=(0, 1))
    lp.set_bounds(np.array([0, 0, 1e6]), np.full(3, np.inf))
    assert lp.solve().value == 5e5


def test_a_warm_start_needs_no_pivot_and_a_foreign_one_is_ignored():
    form = lower_problem(searches.problem())
    first, second = LinearProgram(form), LinearProgram(form)
    cold, warm = first.solve(), first.warm_start()
    second.restart(warm)
    assert second.solve().pivots == 0
    for foreign in (b"Q" + warm[1:], warm[:20], warm[:8] + bytes(len(warm) - 8)):
        second.restart(foreign)
        assert second.solve().pivots == cold.pivots > 0


def test_a_solve_stops_when_asked():
    form = lower_problem(searches.problem())
    with stopping_on(lambda: True, deadline=np.inf):
        assert LinearProgram(form).solve().ending == Ending.STOPPED
    with stopping_on(bool, deadline=0.0):
        assert LinearProgram(form).solve().ending == Ending.STOPPED


def test_an_lp_is_whole_after_an_abandoned_run(monkeypatch):
    def abandon(*_):
        raise Stopped(Status.INTERRUPTED)

    lp = program([-1, -1], [[1, 2], [2, 1]], -np.inf, 6)
    assert lp.solve().value == pytest.approx(-4)
    lp.change_bounds(0, 0, 1)
    with monkeypatch.context() as patch:
        patch.setattr(highs, "interruptibly", abandon)
        assert lp.solve().ending == Ending.STOPPED
    assert lp.warm_start() == b""
    assert lp.solve().x == pytest.approx([1, 2.5])


@pytest.mark.parametrize("remedy", highs.REMEDIES)
def test_each_remedy_solves_what_the_simplex_method_gives_up(remedy, monkeypatch):
    form = lower_problem(searches.problem())
    expected = LinearProgram(form).solve().value
    monkeypatch.setattr(highs, "REMEDIES", (remedy,))
    monkeypatch.setattr(LinearProgram, "_simplex", lambda *_: Ending.FAILED)
    assert LinearProgram(form).solve().value == pytest.approx(expected)
    lp = LinearProgram(
        replace(form, upper=np.where(np.arange(len(form.upper)) < form.n, 0, np.inf))
    )
    assert lp.solve().ending == Ending.INFEASIBLE
    assert_proves_infeasible(lp)


@pytest.mark.parametrize("name", ["pack-rig2-32", "pack-rig2c-16"])
def test_a_diverging_infeasible_lp_ends(data, name):
    lp = LinearProgram(lower_problem(pivotlpcc.read(data / "macmpec" / f"{name}.json.gz")))
    solution = lp.solve()
    assert solution.ending == Ending.INFEASIBLE and solution.pivots < len(lp.lower) / 2
