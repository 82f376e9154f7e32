"""The complementarity-gap cut: it is found however the model is written, and it is valid."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pivotlpcc import Complementarity, Problem, solve
from pivotlpcc._model.options import Options, Techniques
from pivotlpcc._presolve import presolve
from pivotlpcc._reformulate.lowering import lower_problem
from pivotlpcc._search.cuts.cone import SplitGap
from pivotlpcc._search.cuts.gap import Gap, find_gap
from pivotlpcc._search.factory import SolverFactory
from pivotlpcc._search.root import Root
from pivotlpcc._search.root_relaxation import RootRelaxation
from pivotlpcc.generators import bilevel_kkt, random_lpcc
from support.enumeration import assert_global, optimum
from support.problems import reordered, rescaled

INF = np.inf


def follower_problem(seed, n, rows, *, dent=0.0, free=False, equalities=0, curved=True):
    """The KKT form of min x@Q@x/2 + v@x, H@x >= g, C@x = d, over (x, v, y, z, w)."""
    rng = np.random.default_rng(seed)
    factor = rng.uniform(-1, 1, (n, n if free else n - 1)) * curved
    Q, H, C = (
        factor @ factor.T - dent * np.eye(n),
        rng.random((rows, n)),
        rng.random((equalities, n)),
    )
    signed = 0 if free else n
    eye = np.eye(2 * n + rows + signed + equalities)
    x, v, y, z, w = np.split(eye, np.cumsum([n, n, rows, signed]))
    stationarity = Q @ x + v - H.T @ y - C.T @ w - (0 if free else z)
    level = np.append(np.zeros(n), C @ rng.uniform(0.5, 1, n))
    return Problem(
        rng.random(n) @ x + rng.uniform(0, 1, n) @ v,
        constraints=(np.vstack([stationarity, C @ x]), level, level),
        bounds=(
            np.where(w.any(axis=0) | (x.any(axis=0) & free), -INF, 0),
            np.where(v.any(axis=0), 1, INF),
        ),
        complementarity=Complementarity(
            np.vstack([y, z]), 0, np.vstack([H @ x, x[:signed]]),
            np.append(-rng.random(rows), np.zeros(signed)),
        ),
    )  # fmt: skip


def root_bounds(problem, presolving, incumbent, sparse=False):
    form = lower_problem(problem)
    form = presolve(form, Options().presolve).form if presolving else form
    options = Options(explorer="sparse" if sparse else "tableau")
    lp = RootRelaxation(SolverFactory.of(form, options))
    before = lp.bound
    Root(lp, Techniques(frozenset({"gap"}), forced=True), lambda: incumbent, INF).cut_gap()
    return before, lp.bound


@pytest.mark.parametrize("presolving", [True, False])
@pytest.mark.parametrize("rank", [6, 12])
@pytest.mark.parametrize("seed", range(3))
def test_the_cut_survives_reordering_and_rescaling(seed, rank, presolving):
    problem = bilevel_kkt(12, leader_rows=5, follower_rows=20, rank=rank, seed=4)
    best = solve(problem, cuts=False).fun
    plain, lifted = root_bounds(problem, True, best)
    assert plain + 0.3 * (best - plain) < lifted <= best + 1e-7
    twin = rescaled(reordered(problem, seed), seed, decades=1)[0]
    _, found = root_bounds(twin, presolving, best)
    assert lifted - 0.1 * (lifted - plain) < found <= best + 1e-7


def test_the_sparse_root_has_the_cut_too():
    problem = bilevel_kkt(12, leader_rows=5, follower_rows=20, rank=12, seed=4)
    plain, lifted = root_bounds(problem, True, INF)
    assert plain + (lifted - plain) / 2 < root_bounds(problem, True, INF, sparse=True)[1]


@pytest.mark.parametrize("kind", [{}, {"free": True}, {"equalities": 2}, {"curved": False}])
def test_the_multipliers_cancel(kind):
    form = lower_problem(follower_problem(0, 5, 9, **kind))
    S = find_gap(form).S
    assert S[:5].any() and not S[10:].any()


@given(st.integers(0, 10**6), st.sampled_from([0, 1e-12, 1e-8, 1e-4, 1e-2]), st.booleans())
@example(815, 0, True)  # a reduced cost of -1e-17 must not hide its column from the ratio test
@settings(max_examples=30)
def test_a_nearly_convex_follower_keeps_its_optimum(seed, dent, presolving):
    problem = follower_problem(seed, 3, 2, dent=dent, equalities=seed % 2)
    known = optimum(problem)[2]
    result = solve(
        problem, cuts="all", heuristics=False, presolve=presolving, _debug_solution=known
    )
    assert_global(problem, result)


@given(st.integers(0, 10**6), st.sampled_from([0, 1e-9, 1e-3, 1.0]))
def test_the_cone_never_overestimates(seed, dent):
    rng = np.random.default_rng(seed)
    factor, S = rng.normal(size=(4, 2)), rng.normal(size=(6, 6))
    S = (S + S.T) * (1 - np.eye(6))
    S[:4, :4] = factor @ factor.T - dent * np.eye(4)
    gap = Gap(S, rng.normal(size=6), 1.0)
    lower, upper = -1e3 * rng.random(6), 1e3 * rng.random(6)
    R, linear, constant = SplitGap(gap).cone(lower, upper, rng.uniform(lower, upper))
    for x in np.where(rng.random((50, 6)) < 0.8, lower, rng.uniform(lower, upper, (50, 6))):
        under = np.sum((R @ x) ** 2) + linear @ x + constant
        assert under <= x @ S @ x + gap.linear @ x + gap.constant + 1e-7


def test_a_dent_without_bounds_gives_no_cone():
    S = np.array([[1.0, 1.0 + 1e-9], [1.0 + 1e-9, 1.0]])
    split = SplitGap(Gap(S, np.zeros(2), 0.0))
    assert split.cone(np.zeros(2), np.full(2, INF), np.ones(2)) is None


def test_a_monotone_matrix_is_recognised_after_presolve():
    form = presolve(lower_problem(random_lpcc(30, rank=10, seed=1)), Options().presolve).form
    split = SplitGap(find_gap(form))
    assert len(split.R) == 10 and not len(split.concave()) and len(split.few_factors(4)) == 2


@pytest.mark.parametrize("ends", [(3.329201, 3.37134279), (0.1, 0.7), (-5.3, 1 / 3), (1e-3, 0.3)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_secant_that_cancels_the_gap_is_no_cut(ends, sign):
    """The gap of a variable that must be at one of its bounds is exactly its own secant."""
    (low, high), gap = ends, Gap(np.array([[-1.0]]), np.array([sum(ends)]), -ends[0] * ends[1])
    gap = gap._replace(linear=np.nextafter(gap.linear, sign * INF))
    _, linear, constant = SplitGap(gap).cone(np.array([low]), np.array([high]), np.zeros(1))
    assert not linear.any() and constant <= 0
