"""Every method against the exact enumeration of the leader's choices."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import example, given

from pivotlpcc import Bilevel, solve
from support.bilevel import optimum, seeds, small_bilevel, small_interdiction

METHODS = ("global", "kkt", "single-tree", "multi-tree")


def assert_all_methods_agree(bilevel, methods=METHODS):
    status, value = optimum(bilevel)
    for method in methods:
        result = solve(bilevel, method=method, threads=1)
        assert result.status == status, (method, result.message)
        if status == "optimal":
            assert result.fun == pytest.approx(value, rel=2e-6, abs=2e-6), method
            assert result.gap <= 1e-6, method
            assert len(result.follower_duals) == len(bilevel.follower_rows)


@given(seeds)
@example(237)  # the follower's gradient is a rounding error, along a free variable
def test_linear_follower(seed):
    assert_all_methods_agree(small_bilevel(seed))


@given(seeds)
def test_quadratic_objectives(seed):
    assert_all_methods_agree(small_bilevel(seed, quadratic=True))


@given(seeds)
def test_interdiction(seed):
    assert_all_methods_agree(small_interdiction(seed))


@given(seeds)
def test_the_units_of_the_follower_do_not_matter(seed):
    bilevel = small_bilevel(seed, quadratic=seed % 2)
    status, value = optimum(bilevel)
    p, rng = bilevel.problem, np.random.default_rng(seed)
    rows, unit = 10.0 ** rng.integers(-2, 4, len(p.row_lb)), 10.0 ** rng.choice([-9, 9])
    scaled = Bilevel(
        p.replace(constraints=(p.A * rows[:, None], p.row_lb * rows, p.row_ub * rows)),
        follower_variables=bilevel.follower_variables,
        follower_rows=bilevel.follower_rows,
        follower_c=unit * bilevel.follower_c,
        follower_Q=None if bilevel.follower_Q is None else unit * bilevel.follower_Q,
        follower_sense=bilevel.follower_sense,
    )
    result = solve(scaled, threads=1)
    assert result.status == status
    assert status != "optimal" or result.fun == pytest.approx(value, rel=1e-5, abs=1e-5)


@given(seeds)
def test_switches_with_objectives_that_are_not_opposite(seed):
    game = small_interdiction(seed)
    c = np.random.default_rng(seed).integers(-5, 6, len(game.problem.c))
    bilevel = Bilevel(**(vars(game) | {"problem": game.problem.replace(c=c)}))
    with mock.patch("pivotlpcc._methods.bilevel.MANY_INDICATORS", 1):
        assert_all_methods_agree(bilevel, ["global"])


def test_the_random_problems_reach_every_ending():
    statuses = {optimum(small_bilevel(seed))[0] for seed in range(40)}
    assert statuses == {"optimal", "infeasible", "unbounded"}
