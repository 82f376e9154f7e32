"""The multipliers of a global optimum, which are found when they are first read."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

from pivotlpcc import Problem, solve, verify

PROBLEM = Problem([1, 2], constraints=([1, 1], 1, np.inf))


@pytest.mark.parametrize("duplicate", [copy.copy, replace, lambda r: pickle.loads(pickle.dumps(r))])
def test_a_copy_has_them(duplicate):
    result = duplicate(solve(PROBLEM))
    assert (result.multipliers.rows.tolist(), result.stationarity) == ([1], "strong")


def test_they_belong_to_the_point_that_was_returned():
    result = solve(PROBLEM)
    x, result.x[:] = result.x.copy(), 7
    assert result.multipliers.rows.tolist() == [1] and verify(PROBLEM, replace(result, x=x))


def test_a_value_that_is_assigned_stays():
    result = solve(PROBLEM)
    result.multipliers = None
    assert (result.stationarity, result.multipliers) == ("strong", None)
