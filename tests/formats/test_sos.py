"""Lifting SOS1 sets to pairs."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pivotlpcc import Problem
from pivotlpcc._reformulate.sos import lift, lift_point
from support.enumeration import is_feasible, optimum
from support.exact import solve_exactly

DOMAINS = [(0, 2), (-3, 0), (-1, 2), (-2, 1), (1, 2), (0, 0)]


@st.composite
def problems(draw):
    n = draw(st.integers(1, 4))
    c = draw(st.lists(st.integers(-3, 3), min_size=n, max_size=n))
    bounds = draw(st.lists(st.sampled_from(DOMAINS), min_size=n, max_size=n))
    sets = draw(st.lists(st.lists(st.integers(0, n - 1), unique=True), max_size=2))
    return Problem(c, bounds=tuple(np.transpose(bounds)), sos1=sets)


def solve_in_sixths(c, *rows):
    """The row of a hull divides by the bounds."""
    return solve_exactly(c, *(np.round(6 * part) for part in rows))


@given(problems(), st.booleans())
def test_the_lifted_problem_has_the_same_points_and_optimum(problem, exact):
    lifted, values = lift(problem, exact=exact), []
    assert not lifted.sos1
    choices = (
        {lb, ub, min(max(0.0, lb), ub)} for lb, ub in zip(problem.lb, problem.ub, strict=True)
    )
    for x in map(np.array, itertools.product(*choices)):
        feasible = all(np.count_nonzero(x[members]) <= 1 for members in problem.sos1)
        assert is_feasible(lifted, lift_point(problem, x)) == feasible
        values += [problem.objective(x)] * feasible
    status, fun, _ = optimum(lifted, solve_in_sixths)
    assert (status, fun) == ("optimal", min(values)) if values else status == "infeasible"


def test_the_hull_of_a_set_bounds_its_relaxation():
    problem = Problem([-1, 3, 2, -2], bounds=([0, -2, -1, -4], [5, 0, 3, 2]), sos1=[range(4)])
    relaxed = lift(problem, exact=False).replace(complementarity=None)
    assert optimum(relaxed)[1] == pytest.approx(-6)


def test_members_of_one_sign_need_no_new_variable():
    lifted = lift(Problem(np.ones(9), bounds=([0] * 8 + [-1], [1] * 8 + [0]), sos1=[range(9)]))
    assert (len(lifted.c), len(lifted.row_lb), len(lifted.complementarity)) == (9, 0, 8)
