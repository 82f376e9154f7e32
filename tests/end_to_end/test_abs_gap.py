"""``abs_gap`` holds in the user's units, and saves work."""

import numpy as np
import pytest
import scipy.sparse as sp

from pivotlpcc import Complementarity, InputError, Problem, solve
from support import searches

SIZE = 50
PROBLEM = searches.problem(SIZE)
OPTIONS = searches.PLAIN | {"threads": 1}


def assert_within(result, best, allowed, sign=1):
    assert result.status == "optimal"
    assert abs(result.fun - result.bound) <= allowed
    slack = 1e-6 * abs(best)
    assert sign * result.bound - slack <= sign * best <= sign * result.fun + slack


@pytest.fixture(scope="module")
def full():
    return solve(PROBLEM, **OPTIONS)


@pytest.mark.parametrize("unit", [1e-4, 1, -1e7])
def test_it_saves_nodes_in_any_units(full, unit):
    problem = PROBLEM.replace(c=unit * PROBLEM.c, sense="min" if unit > 0 else "max")
    allowed = 0.05 * abs(unit * full.fun)
    result = solve(problem, abs_gap=allowed, x0=full.x, **OPTIONS)
    assert_within(result, unit * full.fun, allowed, np.sign(unit))
    assert result.nodes < full.nodes / 2


def test_a_gap_that_is_not_met_is_no_optimum(full):
    result = solve(PROBLEM, abs_gap=1e-3, x0=full.x, node_limit=5, **OPTIONS)
    assert result.status == "node_limit"


def test_zero_changes_nothing_and_infinity_needs_a_point_and_a_bound(full):
    result = solve(PROBLEM, abs_gap=0, **OPTIONS)
    assert (result.nodes, result.fun, result.message) == (full.nodes, full.fun, full.message)
    assert_within(solve(PROBLEM, abs_gap=np.inf, **OPTIONS), full.fun, np.inf)
    assert solve(Problem([-1]), abs_gap=np.inf).status == "unbounded"
    assert solve(PROBLEM, abs_gap=np.inf, method="local").status == "stationary"


def test_hard_blocks_share_it(full):
    pairs = PROBLEM.complementarity
    G, H, A = (sp.block_diag([part, part]) for part in (pairs.G, pairs.H, PROBLEM.A))
    both = Problem(
        [*PROBLEM.c, *1.5 * PROBLEM.c],
        constraints=(A, np.tile(PROBLEM.row_lb, 2), np.tile(PROBLEM.row_ub, 2)),
        complementarity=Complementarity(G, np.tile(pairs.g, 2), H, np.tile(pairs.h, 2)),
    )
    allowed = 0.125 * full.fun
    result = solve(both, abs_gap=allowed, x0=np.tile(full.x, 2), **OPTIONS)
    assert_within(result, 2.5 * full.fun, allowed)
    assert result.nodes < full.nodes


def test_a_checkpoint_keeps_the_tree_for_a_closer_gap(full, tmp_path):
    options, allowed = OPTIONS | {"checkpoint": tmp_path / "saved"}, 0.02 * full.fun
    first = solve(PROBLEM, abs_gap=allowed, x0=full.x, **options)
    again = solve(PROBLEM, abs_gap=allowed, **options)
    rest = solve(PROBLEM, **options)
    assert_within(first, full.fun, allowed)
    assert (again.status, again.nodes, again.bound) == ("optimal", 0, pytest.approx(first.bound))
    searches.assert_optimal(rest, full.fun)
    assert 0 < rest.nodes < full.nodes
    assert "checkpoint" not in first.message + again.message + rest.message


@pytest.mark.parametrize("value", [-1, np.nan, "1", True])
def test_a_bad_value_is_refused(value):
    with pytest.raises(InputError, match="abs_gap"):
        solve(PROBLEM, abs_gap=value)
