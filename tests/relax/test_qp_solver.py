"""The compiled QP solver, against the library's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pivotlpcc import solve
from pivotlpcc._search.factory import SolverFactory
from pivotlpcc.generators import bilevel_miqp
from support.problems import small_problems


@given(small_problems(integers=2), st.integers(0, 10**6), st.sampled_from([1, 1, 1e-5, 1e5]))
def test_both_solvers_agree(problem, seed, weight):
    rng, n = np.random.default_rng(seed), len(problem.c)
    root = rng.integers(-2, 3, (rng.integers(1, n + 1), n))
    problem = problem.replace(Q=weight * problem._sign * root.T @ root)
    compiled = solve(problem, presolve=False, threads=1)
    library = solve(problem, presolve=False, threads=1, explorer="sparse")
    assert compiled.status == library.status
    assert not library.success or compiled.fun == pytest.approx(library.fun, rel=3e-6, abs=3e-6)


@pytest.mark.parametrize("definite", [True, False])
def test_a_kkt_form_needs_no_fallback(definite, monkeypatch):
    model = bilevel_miqp(8, 8, leader_rows=0, definite=definite, seed=1)
    expected = solve(model, explorer="sparse").fun
    monkeypatch.setattr(SolverFactory, "fallback", None)
    assert solve(model).fun == pytest.approx(expected, rel=2e-6)
