"""Points by name: in a result, as a start, and as the subject of ``verify``."""

import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest

from pivotlpcc import Complementarity, InputError, Problem, Result, solve, verify
from support.classes import PAIRED, TINY

every_class = pytest.mark.parametrize("tiny", TINY.values(), ids=TINY)


@every_class
def test_values_and_activities_survive_a_pickle(tiny):
    result = solve(tiny.model)
    for one in (result, pickle.loads(pickle.dumps(result))):
        assert one.values == pytest.approx(tiny.values)
        assert one.activities == pytest.approx(tiny.activities)


def test_without_a_point_there_are_neither():
    result = solve(PAIRED.replace(bounds=(1, 2)))
    assert (result.status, result.values, result.activities) == ("infeasible", None, None)


def test_values_follow_x_and_lose_no_variable_to_a_shared_name():
    result = Result("optimal", x=np.arange(3.0), names=("a", "b", "a"))
    assert result.values == {0: 0, "b": 1, 2: 2}
    assert result.values is result.values
    result.x = np.ones(3)
    assert result.values == {0: 1, "b": 1, 2: 1}


@every_class
def test_a_bare_point_is_verified(tiny):
    for point in (tiny.values, list(tiny.values.values()), dict(reversed(tiny.values.items()))):
        assert str(verify(tiny.model, point)) == "verified"
    assert len(verify(tiny.model, tiny.infeasible).failures) == 1


@pytest.mark.parametrize(
    ("point", "cause"),
    [
        ([1, 2, 3], "has 3 entries, but there are 2 variables"),
        ({"z": 1}, "'z', which is no variable"),
        ({2: 1}, "2, which is neither a name nor an index from 0 to 1"),
        ({-1: 1}, "neither a name nor an index"),
        ({True: 1}, "neither a name nor an index"),
        ({"x": 1, 0: 2}, "gives 'x' by name and by index"),
        ({"x": np.nan}, r"\['x'\] is NaN"),
        ({"x": "1"}, "must hold numbers"),
        ({"x": [1, 2]}, "must be a single number"),
    ],
)
def test_a_bad_point_is_refused(point, cause):
    with pytest.raises(InputError, match=f"^x0.*{cause}"):
        solve(PAIRED, x0=point)
    with pytest.raises(InputError, match=f"^the point.*{cause}"):
        verify(PAIRED, point)


def test_names_must_settle_the_variable_and_verify_needs_them_all():
    with pytest.raises(InputError, match="no names; use their indices"):
        solve(PAIRED.replace(names=None), x0={"x": 1})
    with pytest.raises(InputError, match="several variables share"):
        solve(PAIRED.replace(names=["x", "x"]), x0={"x": 1})
    with pytest.raises(InputError, match="no value for variable 'y'"):
        verify(PAIRED, {"x": 1})


@pytest.mark.parametrize("start", [{"y": 2}, {1: 2}, {np.int64(1): np.float32(2)}])
def test_a_start_is_completed_but_does_not_bind_the_solve(start):
    assert solve(PAIRED, x0=start, node_limit=0).values == {"x": 0, "y": 2}
    assert solve(PAIRED, x0=start).values == {"x": 3, "y": 0}


@every_class
@pytest.mark.parametrize("start", [{}, {0: -5}, {1: 1e6}])
def test_a_start_that_cannot_be_completed_costs_nothing(tiny, start):
    assert solve(tiny.model, x0=start).values == pytest.approx(tiny.values)


def test_a_given_value_does_not_bind_the_follower():
    assert solve(TINY["Bilevel"].model, x0={"y": 2}, node_limit=0).values == {"x": 1, "y": 2}


def test_a_given_semi_continuous_variable_does_not_fall_to_zero():
    problem = Problem([1, 1], bounds=([2, 0], 5), integrality=[2, 0])
    assert solve(problem, x0={0: 3}, node_limit=0).values == {0: 3, 1: 0}


@pytest.mark.parametrize(("value", "kept"), [(4.00002, "nearly fixed"), (7, "integers fixed")])
def test_an_infeasible_start_keeps_what_it_can(value, kept, capsys):
    problem = Problem([1, 1, 1], constraints=([[1, -1, 0]], 0, 0), integrality=[1, 0, 0])
    result = solve(problem, x0={0: 4, 1: value}, node_limit=0, presolve="none", disp=True)
    assert result.values == {0: 4, 1: 4, 2: 0}
    assert kept in capsys.readouterr().out


def test_the_rolling_horizon_plans_as_well_as_a_model_built_anew(capsys):
    path = Path(__file__).parents[2] / "examples" / "rolling_horizon.py"
    example = runpy.run_path(str(path), run_name="__main__")
    *hours, total = (line.split() for line in capsys.readouterr().out.splitlines())
    prices, sold, levels, plans = np.array([words[2::2] for words in hours], float).T
    assert len(hours) == 12 and float(total[1]) == pytest.approx(prices @ sold, abs=0.3)
    assert levels == pytest.approx(
        np.cumsum(np.where(sold < 0, -0.9 * sold, -sold / 0.9)), abs=0.02
    )
    # The levels are eliminated here.
    sums, forecast = np.tril(np.ones((24, 24))), example["forecast"](17)
    anew = Problem(
        [*-forecast, *forecast], sense="max", bounds=(0, 1),
        constraints=(np.hstack([0.9 * sums, -sums / 0.9]), -levels[-2], 3 - levels[-2]),
        complementarity=Complementarity.from_indices(range(24), range(24, 48), 48),
    )  # fmt: skip
    assert plans[-1] == pytest.approx(solve(anew).fun, abs=0.01)
