"""The tableau's simplex methods, against linprog."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pivotlpcc import Problem
from pivotlpcc._reformulate.lowering import lower_problem
from pivotlpcc._relax.node_solver import Ending
from pivotlpcc._relax.tableau.kinks import Kinks
from pivotlpcc._relax.tableau.solver import TableauSolver
from support.enumeration import optimum
from support.exact import solve_exactly
from support.problems import degenerate_lp, small_problems

ENDINGS = {
    "optimal": Ending.OPTIMAL,
    "infeasible": Ending.INFEASIBLE,
    "unbounded": Ending.UNBOUNDED,
}


def loaded(form, warm=b"", lazy=False, merging=False):
    solver = TableauSolver(form, merging=merging)
    solver.restart(warm, lazy)
    return solver


@given(small_problems(variables=8, rows=8), st.booleans())
def test_small_programs(problem, lazy):
    problem = problem.replace(complementarity=None, sense="min")
    form = lower_problem(problem)
    status, value, _ = optimum(problem, solve_exactly)
    if (form.lower <= form.upper).all():
        lp = loaded(form, lazy=lazy)
        assert lp.optimize() == ENDINGS[status]
        assert status != "optimal" or lp.objective == pytest.approx(value, abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_a_saved_basis_is_optimal_at_once(seed):
    problem = degenerate_lp(seed)
    form, value = lower_problem(problem), optimum(problem)[1]
    lp = loaded(form, lazy=seed % 2)
    assert lp.optimize() == Ending.OPTIMAL and lp.effort.pivots > 48
    again = loaded(form, lp.warm_start())
    assert again.optimize() == Ending.OPTIMAL and again.effort.pivots == 0
    assert [lp.objective, again.objective] == pytest.approx([value, value])
    np.testing.assert_allclose(again.values, form.values(again.values[: form.n]), atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_new_costs_are_met_by_the_primal_simplex(seed):
    problem = degenerate_lp(seed)
    lp = loaded(lower_problem(problem))
    lp.optimize()
    costs = np.random.default_rng(seed).normal(size=150)
    lp.set_costs(costs)
    assert lp.optimize() == Ending.OPTIMAL
    expected = optimum(problem.replace(c=costs[:90] + costs[90:] @ problem.A))[1]
    assert lp.objective == pytest.approx(expected)


@pytest.mark.parametrize("warm", [b"T", b"H" * 500, b"T\0\0\0\xff\xff\xff\x7f", b"T" * 500])
def test_a_foreign_basis_is_ignored(warm):
    problem = degenerate_lp(0)
    lp = loaded(lower_problem(problem), warm)
    assert lp.optimize() == Ending.OPTIMAL
    assert lp.objective == pytest.approx(optimum(problem)[1])


@pytest.mark.parametrize("seed", range(10))
def test_opposite_columns_are_one_variable_with_a_kink(seed):
    rng = np.random.default_rng(seed)
    A, b = rng.normal(size=(12, 20)), rng.normal(size=12)
    up, down = rng.uniform(-0.5, 2, 20), rng.uniform(0.6, 2, 20)
    problem = Problem(
        np.append(up, down),
        constraints=(np.hstack([A, -A]), b, b + rng.integers(0, 2, 12)),
        bounds=(0, rng.choice([0.5, 5.0], 40)),
    )
    form = lower_problem(problem)
    assert len(Kinks(form).first) == 20
    lp = loaded(form, merging=True)
    assert lp.optimize() == Ending.OPTIMAL
    x = lp.to_form(lp.values[:40])
    assert form.violation(x) < 1e-3
    assert [lp.objective, form.objective(x)] == pytest.approx([optimum(problem)[1]] * 2)
    assert not len(Kinks(replace(form, c=-abs(form.c))).first)  # a concave kink is no LP
