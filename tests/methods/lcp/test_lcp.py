import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from pivotlpcc import LCP, Complementarity, InputError, Problem, Result, solve, verify
from pivotlpcc._relax.lemke import Lemke
from support.enumeration import optimum
from support.exact import solve_exactly
from support.lcps import assert_solves, small_lcp


@given(seed=st.integers(0, 10**6), monotone=st.booleans(), binaries=st.integers(0, 2))
def test_solvability_agrees_with_enumeration(seed, monotone, binaries):
    lcp = small_lcp(seed, 5, monotone, binaries)
    n = len(lcp.q)
    binary = np.isin(np.arange(n), lcp.binary)
    same = Problem(
        np.zeros(n), bounds=(0, np.where(binary, 1, np.inf)), integrality=binary,
        complementarity=Complementarity(np.eye(n), 0, lcp.M, lcp.q),
    )  # fmt: skip
    result = solve(lcp)
    if optimum(same, solve_exactly)[0] == "infeasible":
        assert (result.status, result.x) == ("infeasible", None)
    else:
        assert_solves(lcp, result)


@given(seed=st.integers(0, 10**6))
def test_pivoting_alone_settles_a_monotone_problem_full_of_ties(seed):
    result = solve(small_lcp(seed, 30, monotone=True, binaries=0))
    assert result.status in ("optimal", "infeasible")
    assert result.nodes == 0


@pytest.mark.parametrize(
    ("m", "q", "z"), [(2, -4, 2), (2, 3, 0), (0, 0, 0), (-1, 1, 0), (0, -1, None), (-1, -1, None)]
)
def test_one_variable(m, q, z):
    result = solve(LCP([[m]], [q]))
    assert result.status == "infeasible" if z is None else result.x == pytest.approx([z])


def test_ties_that_make_the_least_index_rule_cycle():
    lcp = LCP([[1, 2, 0], [0, 1, 2], [2, 0, 1]], [-1, -1, -1])
    result = solve(lcp)
    assert result.x == pytest.approx([1 / 3] * 3)
    assert result.nodes == 0


def test_a_singular_matrix():
    lcp = LCP(np.ones((3, 3)), [-1, -1, -1])
    assert_solves(lcp, solve(lcp))
    assert solve(LCP([[1, -1], [-1, 1]], [-2, 1])).status == "infeasible"


def test_the_search_finds_a_solution_where_lemke_ends_on_a_ray():
    lcp = LCP([[0, 1], [1, 0]], [-1, -1])
    path = Lemke(lcp.M, lcp.q)
    assert path.run(100) and not path.solved
    assert solve(lcp).x == pytest.approx([1, 1])


def test_a_binary_solution_other_than_lemkes():
    result = solve(LCP(np.ones((2, 2)), [-1.5, -1.5], binary=[0]))
    assert result.x.tolist() in ([0, 1.5], [1, 0.5])


@pytest.mark.parametrize("decades", [0, 4])
def test_a_path_longer_than_the_delay_of_updates(decades):
    rng = np.random.default_rng(0)
    G, K = rng.standard_normal((2, 300, 300))
    rows, columns = 10 ** rng.uniform(-decades / 2, decades / 2, (2, 300))
    lcp = LCP(rows[:, None] * (G @ G.T + K - K.T) * columns, rows * rng.standard_normal(300))
    result = solve(lcp)
    assert_solves(lcp, result)
    assert result.pivots > 100 and result.nodes == 0


def test_an_obstacle_problem_too_large_for_a_tableau():
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(100, 100))
    squares = np.linspace(-0.5, 0.5, 100) ** 2
    lcp = LCP(sp.kronsum(line, line), np.add.outer(squares, squares).ravel() - 0.06)
    assert_solves(lcp, solve(lcp))


def test_pivoting_honours_the_time_limit():
    result = solve(LCP(np.eye(3), -np.ones(3)), time_limit=0)
    assert (result.status, result.x) == ("time_limit", None)


@pytest.mark.parametrize(
    ("x", "words"),
    [([2, 0.5], "pair 0"), ([0, 0.5], "row 0"), ([1, 0.5], "integrality"), ([1], "2 entries")],
)
def test_a_false_solution_fails_the_recheck(x, words):
    lcp = LCP(np.eye(2), [-1, -0.5], binary=[1])
    assert words in str(verify(lcp, Result("optimal", x=np.array(x, float), fun=0.0)))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: LCP([[1, 2]], [1]), "M has 2 columns"),
        (lambda: LCP([], []), "q is empty"),
        (lambda: LCP([[1]], [1], binary=[1]), "binary"),
        (lambda: LCP([[1]], [1], alpha=1), "alpha"),
        (lambda: LCP([[1]], [1], penalty="max"), "penalty"),
        (lambda: solve(LCP([[1]], [1]), method="kkt"), "method"),
        (lambda: solve(LCP([[1]], [1]), x0=[1, 2]), "x0"),
        (lambda: solve(LCP([[-1]], [1], penalty="product"), method="penalty"), "semidefinite"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(InputError, match=words):
        call()
