"""Indefinite objectives: a price times a quantity, and a binary times a variable."""

import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from pivotlpcc import Bilevel, Complementarity, Follower, InputError, Problem, read, solve, verify
from pivotlpcc._reformulate.bilinear import restated
from pivotlpcc._reformulate.lowering import lower_problem
from pivotlpcc.generators import toll_network
from support import pricing
from support.enumeration import optimum
from support.problems import reordered, rescaled, small_problem

INF = np.inf
seeds = st.integers(0, 2**32 - 1)


@pytest.mark.parametrize("family", [pricing.market, pricing.tolls, pricing.game])
@settings(max_examples=30)
@given(seed=seeds)
def test_small_models_agree_with_an_enumeration_of_pieces(family, seed):
    model = family(seed)
    result, (status, fun) = solve(model, threads=1), pricing.optimum(model)
    assert result.status == status and result.fun == pytest.approx(fun, abs=1e-6)
    assert verify(model, result)


def with_revenue(twin, trips):
    """The model of `toll_network` with its objective as tolls times flows."""
    pairs, n = twin.complementarity, len(twin.c)
    is_toll = twin.c.cumsum() == 0
    demands = twin.c[~is_toll].reshape(trips, -1).max(axis=1).repeat(len(pairs) // trips)
    half = pairs.G.T @ sp.diags_array(demands) @ pairs.H @ sp.diags_array(1.0 * is_toll)
    return twin.replace(c=np.zeros(n), Q=2 * half)


def restate(problem, seed):
    """In another order and in other units; the helpers know no Q, so c carries the maps."""
    n = len(problem.c)
    order = reordered(problem.replace(c=np.arange(n)), seed)
    twin, scales = rescaled(order.replace(c=problem.c[order.c.astype(int)]), seed, 3)
    spread = sp.eye_array(n, format="csr")[:, order.c.astype(int)] @ sp.diags_array(scales)
    return twin.replace(Q=spread.T @ problem.Q @ spread)


@settings(max_examples=20)
@given(seeds)
def test_the_identity_is_found_in_any_order_and_units(seed):
    twin = toll_network(3, 3, seed=seed)
    problem = restate(with_revenue(twin, 3), seed)
    assert restated(lower_problem(problem), problem).form.Q is None
    assert solve(problem).fun == pytest.approx(solve(twin).fun, abs=1e-5)


@settings(max_examples=60)
@given(seeds)
def test_any_sum_of_products_is_taken_off_again(seed):
    problem, rng = small_problem(seed, boxes=False, fill=0.5), np.random.default_rng(seed)
    pairs, is_equal = problem.complementarity, problem.row_lb == problem.row_ub
    w, L = rng.integers(-3, 4, len(pairs)), rng.integers(-1, 2, (is_equal.sum(), len(problem.c)))
    G, H, E = pairs.G.toarray(), pairs.H.toarray(), problem.A.toarray()[is_equal]
    c = problem.c + (w * pairs.h) @ G + (w * pairs.g) @ H - problem.row_lb[is_equal] @ L
    Q = 2 * (G.T * w @ H + E.T @ L)
    model = problem.replace(c=c, Q=Q, offset=problem.offset + w @ (pairs.g * pairs.h))
    result, answer = solve(model), optimum(problem)
    assert result.status == answer.status and verify(model, result)
    assert result.fun == pytest.approx(answer.fun, abs=1e-6)


@pytest.mark.parametrize("error", [1e-3, 1e-6, 1e-9])
def test_an_objective_that_is_nearly_restatable_is_refused(error):
    problem = with_revenue(toll_network(2, 3, seed=1), 2)
    Q, names = sp.triu(problem.Q).tocoo(), [f"v{j}" for j in range(len(problem.c))]
    Q.data[0] *= 1 + error
    with pytest.raises(InputError, match=r"nonconvex.*these products: .*'v\d+' \* 'v\d+'"):
        solve(problem.replace(Q=2 * Q, names=names))


def test_the_refusal_names_only_the_products_that_remain():
    Q = np.zeros((5, 5))
    Q[0, 1] = Q[2, 3] = Q[4, 4] = 1
    pair = Complementarity.from_indices([0], [1], 5)
    with pytest.raises(InputError, match=r"products: 'c' \* 'd'$"):
        solve(Problem(np.ones(5), Q=Q, complementarity=pair, names=list("abcde")))


def cournot(rivals, markets=1):
    """A Stackelberg leader's profit at the price 12 less all output, and the rivals."""
    size, followers = rivals + 1, []
    n = size * markets
    c, Q = np.zeros(n), np.zeros((n, n))
    for j in range(n):
        own, cross = np.eye(n)[j], np.zeros((n, n))
        cross[j, j - j % size :][:size] = -2
        if j % size:
            followers.append(Follower([j], [], 12 * own, cross, "max"))
        else:
            c, Q = c + 12 * own, Q + cross
    return Bilevel(Problem(c, Q=Q, sense="max"), followers=followers)


@pytest.mark.parametrize(("rivals", "markets"), [(1, 1), (2, 1), (5, 1), (3, 8)])
def test_a_stackelberg_leader_gets_a_convex_objective(rivals, markets):
    result = solve(model := cournot(rivals, markets))
    assert result.fun == pytest.approx(markets * 36 / (rivals + 1)) and verify(model, result)
    assert [one.fun for one in result.followers] == pytest.approx(
        [36 / (rivals + 1) ** 2] * rivals * markets, rel=1e-4
    )


def test_a_price_and_a_quantity_may_be_defined_by_equalities():
    """Revenue is ``price * total``: a toll plus a fee, times the sum of two flows."""
    rows = [
        [0, 0, 1, 1, 0, 0, 0, 0],
        [0, 0, 0, 0, 1, 1, 0, 0],
        [1, -1, 0, 0, 0, 0, 0, 0],
        [0, 0, 1, 0, 1, 0, -1, 0],
    ]
    Q, G = np.zeros((2, 8, 8))
    Q[1, 6] = G[0, 2] = G[0, 4] = 2
    sides = [10, 5, -1, 0]
    problem = Problem(np.zeros(8), Q=Q, sense="max", constraints=(rows, sides, sides))
    follower = Follower([2, 3, 4, 5], [0, 1], [0, 0, 2, 9, 2, 5, 0, 0], G)
    assert solve(Bilevel(problem, followers=[follower])).fun == pytest.approx(80)


@settings(max_examples=60)
@given(seeds)
def test_a_binary_times_a_variable_needs_no_bound(seed):
    problem, rng = small_problem(seed, variables=4, pairs=1, fill=0.6), np.random.default_rng(seed)
    n, pairs = len(problem.c), problem.complementarity
    Q = np.zeros((n + 2, n + 2))
    Q[n:] = 2 * rng.integers(-2, 3, (2, n + 2))
    best = INF
    for z in itertools.product((0, 1), repeat=2):
        fixed = problem.replace(c=problem.c + z @ Q[n:, :n] / 2, offset=z @ Q[n:, n:] @ z / 2)
        status, fun, _ = optimum(fixed)
        best = min(best, {"infeasible": INF, "unbounded": -INF}.get(status) or problem._sign * fun)
    A, G, H = (np.pad(M.toarray(), [(0, 0), (0, 2)]) for M in (problem.A, pairs.G, pairs.H))
    model = Problem(
        np.pad(problem.c, (0, 2)), Q=Q, sense=problem.sense, integrality=np.arange(n + 2) >= n,
        constraints=(A, problem.row_lb, problem.row_ub),
        bounds=(np.pad(problem.lb, (0, 2)), np.append(problem.ub, [1, 1])),
        complementarity=Complementarity(G, pairs.g, H, pairs.h, pairs.G_ub),
    )  # fmt: skip
    result = solve(model)
    assert result.status == {INF: "infeasible", -INF: "unbounded"}.get(best, "optimal")
    assert not result.success or result.fun == pytest.approx(problem._sign * best, abs=1e-6)


def test_the_local_method_takes_an_objective_that_becomes_linear():
    problem = with_revenue(toll_network(3, 3, seed=2), 3)
    result = solve(problem, method="local")
    assert result.status == "stationary" and result.multipliers is not None
    assert result.fun == problem.objective(result.x) and verify(problem, result)


def test_a_ray_may_turn_the_gradient_of_an_indefinite_objective_but_not_of_a_convex_one():
    problem = Problem([0, 0], Q=[[0, 1], [1, 0]], sense="max", constraints=([0, 1], 2, 2))
    result = solve(problem)
    assert result.status == "unbounded" and verify(problem, result)
    assert "curves" in str(verify(problem.replace(Q=-np.eye(2), c=[1, 0]), result))


def test_the_outer_approximation_refuses_what_only_the_kkt_form_takes():
    with pytest.raises(InputError, match="'multi-tree' does not take a nonconvex objective"):
        solve(cournot(1), method="multi-tree")


@pytest.mark.parametrize("name", ["bidding-24x1", "bidding-118x1", "tolls-g30-01-first7"])
def test_published_networks_agree_with_their_twins(data, name):
    problem, twin = (
        read(data / folder / f"{name}.json.gz") for folder in ("pricing", "applications")
    )
    assert solve(restate(problem, 1)).fun == pytest.approx(solve(twin).fun, rel=1e-6)
