"""Small LCPs with bounds, from any start and in any form."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pivotlpcc import LCP, Complementarity, InputError, Problem, Result, read, solve, verify, write
from support.enumeration import optimum
from support.exact import solve_exactly
from support.lcps import INF, as_problem, assert_solves, disguised, small_mixed_lcp

SEEDS = st.integers(0, 10**6)


@given(seed=SEEDS, monotone=st.booleans(), binaries=st.sampled_from([0, 0, 1]))
def test_every_form_agrees_with_enumeration(seed, monotone, binaries):
    lcp = small_mixed_lcp(seed, 5, monotone, binaries)
    status, n = optimum(as_problem(lcp), solve_exactly).status, len(lcp.q)
    x0 = np.random.default_rng(seed).integers(-2, 3, 2 * n) / 2
    runs = [(lcp, None), (lcp, x0[:n]), (as_problem(lcp), x0[:n]), (as_problem(lcp, True), x0)]
    for model, start in runs:
        result = solve(model, x0=start)
        assert result.status == status and verify(model, result)
        if status == "optimal":
            assert_solves(lcp, result)
    assert binaries or solve(disguised(lcp, seed, 2)).status == status


@given(seed=SEEDS)
def test_pivoting_alone_settles_a_monotone_problem(seed):
    result = solve(small_mixed_lcp(seed, 30, monotone=True))
    assert result.status in ("optimal", "infeasible") and result.nodes == 0


@given(seed=SEEDS, monotone=st.booleans())
def test_a_solution_is_returned_as_it_is(seed, monotone):
    lcp = small_mixed_lcp(seed, 8, monotone)
    if (z := solve(lcp).x) is not None:
        again = solve(lcp, x0=z)
        assert (again.x.tolist(), again.pivots) == (z.tolist(), 0)
        assert solve(as_problem(lcp), x0=z).x == pytest.approx(z, abs=1e-12)


@pytest.mark.parametrize(("x0", "z"), [(1, 1), (0, 0), (0.9, 1), (-3, 0)])
def test_the_start_picks_among_solutions(x0, z):
    assert solve(LCP([[-1]], [1]), x0=[x0]).x.tolist() == [z]


def test_a_start_is_not_taken_for_a_solution_because_the_units_are_small():
    assert solve(LCP([[1e-9]], [-2e-9]), x0=[1]).x == pytest.approx([2])


@pytest.mark.parametrize(
    ("bounds", "z"), [((0, 1), 1), ((3, INF), 3), ((-INF, -1), -1), ((None, None), 2), ((7, 7), 7)]
)
def test_each_kind_of_bound(bounds, z):
    assert solve(LCP([[1]], [-2], bounds=bounds)).x.tolist() == [z]


@pytest.mark.parametrize("bounds", [(1, 0), (INF, INF), (-INF, -INF)])
def test_empty_bounds_are_infeasible(bounds):
    assert solve(LCP([[1]], [-2], bounds=bounds)).status == "infeasible"


def test_default_bounds_are_not_stored():
    lcp = LCP(np.eye(2), [1, 1], bounds=(0, INF))
    assert vars(lcp).keys() == {"M", "q", "binary", "alpha", "penalty"}
    assert (lcp.lb.tolist(), lcp.ub.tolist()) == ([0, 0], [INF, INF])
    assert not lcp.lb.flags.writeable


def test_bounds_survive_a_file_and_a_pickle(tmp_path):
    lcp = LCP(np.eye(3), [1, 1, -5], bounds=([-INF, 0, -1], [INF, INF, 2]))
    write(lcp, tmp_path / "lcp.json")
    for copy in (read(tmp_path / "lcp.json"), pickle.loads(pickle.dumps(lcp))):
        assert (copy.lb.tolist(), copy.ub.tolist()) == ([-INF, 0, -1], [INF, INF, 2])
        assert solve(copy).x.tolist() == [-1, 0, 2] and not copy.ub.flags.writeable


@pytest.mark.parametrize(
    ("x", "words"), [([0, 1], "row 0"), ([1, 0.5], "pair 1"), ([1, 2], "bound of variable 1")]
)
def test_a_false_solution_fails_the_recheck(x, words):
    lcp = LCP(np.eye(2), [-1, -2], bounds=([-INF, 0], [INF, 1]))
    assert words in str(verify(lcp, Result("optimal", x=np.array(x, float), fun=0.0)))


def test_refusals():
    with pytest.raises(InputError, match=r"bounds\.ub has 3 entries"):
        LCP(np.eye(2), [1, 1], bounds=(0, [1, 2, 3]))
    with pytest.raises(InputError, match=r"penalty.*bounds"):
        solve(LCP([[1]], [1], bounds=(0, 1)), method="penalty")


def test_rows_beside_the_system_still_hold():
    pairs = Complementarity(np.eye(20), 0, -np.eye(20), 1)  # each variable is 0 or 1
    for total, status in [(3, "optimal"), (21, "infeasible")]:
        problem = Problem(
            np.zeros(20), constraints=(np.ones((1, 20)), total, INF), complementarity=pairs
        )
        result = solve(problem)
        assert result.status == status and verify(problem, result)
