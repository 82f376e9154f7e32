import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pivotlpcc import InputError, Problem, solve, verify
from pivotlpcc._model.multipliers import Farkas, Group, Multipliers
from pivotlpcc._verify.covering import covers
from support.biactive import copies


def refusal(problem, result, **changes):
    changed = replace(result, multipliers=replace(result.multipliers, **changes))
    return str(verify(problem, changed))


@given(st.lists(st.frozensets(st.integers(0, 7), min_size=1, max_size=3), max_size=14))
def test_covering_agrees_with_enumeration(cubes):
    pieces = itertools.product((0, 1), (2, 3), (4, 5), (6, 7))
    assert covers(cubes) == all(any(cube <= set(piece) for cube in cubes) for piece in pieces)


@pytest.mark.parametrize("sense, sign", [("min", 1), ("max", -1)])
def test_a_multiplier_is_the_rate_of_change_of_fun(sense, sign):
    problem = Problem([3 * sign, 5 * sign], constraints=([[2, 1]], 4, np.inf), sense=sense)
    multipliers = solve(problem, method="local").multipliers
    assert multipliers.rows.tolist() == [1.5 * sign]
    assert multipliers.bounds.tolist() == [0, 3.5 * sign]


@pytest.mark.parametrize("sense", ["min", "max"])
def test_a_spoilt_proof_is_refused(sense):
    problem = copies(2, sense=sense)
    result = solve(problem, method="local")
    first, second = result.multipliers.groups
    assert refusal(problem, result) == "verified"
    assert "wrong sign" in str(verify(problem, replace(result, stationarity="strong")))
    assert "wrong sign" in refusal(problem, result, groups=(first,))
    assert "gradient" in refusal(problem, result, rows=2 * result.multipliers.rows)
    assert "not fit" in refusal(problem, result, G=np.array([0, np.nan]))
    assert "not fit" in refusal(problem, result, groups=(first, first, second))
    halved = Group(second.pairs, second.corrections[:1])
    assert "uncovered" in refusal(problem, result, groups=(first, halved))
    bent = Group(second.pairs, tuple((i, abs(v)) for i, v in second.corrections))
    assert "changes the gradient" in refusal(problem, result, groups=(first, bent))


def test_corrections_that_are_only_sound_apart_are_refused():
    """Each pair's change of side leaves the shared bound's multiplier positive, but not both."""
    problem, result = copies(2, 1.2), solve(copies(2, 1.5), method="local")
    cheaper = result.multipliers.bounds - 0.3 * np.eye(7)[6]
    assert len(result.multipliers.groups) == 2
    assert "variable 6 has a wrong sign" in refusal(problem, result, bounds=cheaper)


def test_a_farkas_vector_must_cancel_and_contradict():
    problem = Problem([1, 1], constraints=([[1, 1]], -np.inf, -1))
    result = solve(problem, method="local")
    assert Farkas.from_dict(result.farkas.to_dict()).rows.tolist() == [-1]
    assert "no contradiction" in str(verify(problem.replace(bounds=(-1, 1)), result))
    assert "no contradiction" in str(verify(problem.replace(bounds=(None, 1)), result))
    assert "not cancel" in str(verify(problem.replace(constraints=([[1, 2]], -9, -1)), result))


def test_a_proof_survives_json():
    result = solve(copies(2), method="local")
    result.multipliers = Multipliers.from_dict(json.loads(json.dumps(result.multipliers.to_dict())))
    assert len(result.multipliers.groups) == 2 and verify(copies(2), result)


@pytest.mark.parametrize(
    "change",
    [
        {"extra": []},
        {"rows": None},
        {"G": ["a"]},
        {"groups": [1]},
        {"groups": [{"pairs": [5], "corrections": []}]},
        {"groups": [{"pairs": [0], "corrections": [{"indices": [0], "values": []}]}]},
        {"groups": [{"pairs": [0], "corrections": [{"indices": [99], "values": [1]}]}]},
    ],
)
def test_malformed_multipliers_are_refused(change):
    with pytest.raises(InputError, match="multipliers"):
        Multipliers.from_dict(solve(copies(1), method="local").multipliers.to_dict() | change)
