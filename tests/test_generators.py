import pickle

import numpy as np
import pytest
from scipy.optimize import linprog

from pivotlpcc import InputError, generators
from support.enumeration import is_feasible, optimum

FAMILIES = [getattr(generators, name) for name in generators.__all__]


@pytest.mark.parametrize("family", FAMILIES)
def test_the_seed_alone_decides_the_problem(family):
    first, again, other = (pickle.dumps(family(6, seed=seed)) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("size", [0, -1, 2.5, "3", None, True])
def test_a_bad_size_is_refused(family, size):
    with pytest.raises(InputError, match="must be a whole number, at least 1"):
        family(size)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_smallest_size_works_and_a_bad_seed_is_refused(family):
    assert pickle.dumps(family(1)) == pickle.dumps(family(np.int64(1)))
    with pytest.raises(InputError, match="seed"):
        family(seed=-1)


@pytest.mark.parametrize(
    ("family", "name", "value"),
    [
        (generators.random_lpcc, "density", 20),
        (generators.random_lpcc, "density", np.nan),
        (generators.bilevel_kkt, "rank", 51),
        (generators.monotone_milcp, "kind", "e"),
        (generators.nonmonotone_milcp, "kind", "ab"),
        (generators.nonmonotone_milcp, "binary_share", 1.5),
        (generators.bilevel_miqp, "definite", "no"),
    ],
)
def test_a_bad_argument_is_named(family, name, value):
    with pytest.raises(InputError, match=name):
        family(**{name: value})


@pytest.mark.parametrize(
    ("problem", "sizes"),
    [
        (generators.random_lpcc(100), (20, 102, 100)),
        (generators.bilevel_kkt(50, leader_rows=25, follower_rows=100), (225, 250, 150)),
        (generators.inverse_qp(100, 75), (1250, 850, 100)),
        (generators.power_market(), (100, 2000, 1800)),
    ],
)
def test_sizes(problem, sizes):
    assert (*problem.A.shape, len(problem.complementarity)) == sizes


@pytest.mark.parametrize("seed", range(3))
def test_planted_problems_have_an_optimum(seed):
    assert optimum(generators.random_lpcc(5, rank=2, density=0.7, seed=seed)).status == "optimal"
    assert optimum(generators.inverse_qp(3, 2, seed=seed)).status == "optimal"


def test_the_random_matrix_is_monotone_with_the_given_rank():
    M = generators.random_lpcc(20, rank=4, density=0.7).complementarity.H.toarray()[:, 2:]
    spectrum = np.linalg.eigvalsh(M + M.T)
    assert spectrum.min() > -1e-9 and (spectrum > 1e-9).sum() == 4 and (M != M.T).any()


@pytest.mark.parametrize(("periods", "zones"), [(1, 1), (2, 2), (12, 3)])
def test_a_cleared_market_is_feasible_and_the_objective_is_the_profit(periods, zones):
    problem, size = generators.power_market(periods, zones, seed=3), periods * zones
    H, h = problem.complementarity.H.toarray(), problem.complementarity.h
    offers = np.random.default_rng(0).uniform(0, 60, size)
    y = slice(8 * size)
    cleared = linprog(
        np.concatenate([offers, h[size : 8 * size]]),
        A_ub=-H[8 * size :, y],
        b_ub=h[8 * size :],
        A_eq=problem.A.toarray()[:, y],
        b_eq=np.zeros(size),
    )
    prices, sold = cleared.eqlin.marginals, cleared.x[:size]
    x = np.concatenate([cleared.x, -cleared.ineqlin.marginals, prices, offers])
    assert is_feasible(problem, x) and sold.any()
    assert problem.objective(x) == pytest.approx((prices + problem.c[:size]) @ sold, abs=1e-6)


@pytest.mark.parametrize("kind", "abcd")
@pytest.mark.parametrize("family", [generators.monotone_milcp, generators.nonmonotone_milcp])
def test_milcp(family, kind):
    lcp = family(60, kind, density=0.1, binary_share=0.2)
    M = lcp.M.toarray()
    spectrum = np.linalg.eigvalsh(M)
    assert (M == M.T).all() and 0.1 <= (M != 0).mean() < 0.13 and len(lcp.binary) == 12
    assert abs(spectrum).max() <= 100 and (spectrum.min() >= 0) == (lcp.penalty == "product")
    bounds = [(0, 1 if j in lcp.binary else None) for j in range(60)]
    assert linprog(np.zeros(60), A_ub=-M, b_ub=lcp.q, bounds=bounds).status == 0
    if kind in "cd":
        z = np.linalg.solve(M, -lcp.q)
        assert z.min() > -1e-8 and np.allclose(z[lcp.binary], z[lcp.binary].round()) == (
            kind == "d"
        )


@pytest.mark.parametrize(("definite", "rank"), [(True, 8), (False, 4)])
def test_both_levels_of_the_miqp_family_are_convex(definite, rank):
    model = generators.bilevel_miqp(5, 8, density=1, definite=definite)
    upper, lower = (np.linalg.eigvalsh(Q.toarray()) for Q in (model.problem.Q, model.follower_Q))
    assert min(upper.min(), lower.min()) > -1e-9 and (lower > 1e-9).sum() == rank
    assert model.problem.integrality.tolist() == [True] * 5 + [False] * 8
