"""The sparse simplex: its answers, its proofs, and the undoing of trials and subtrees."""

import csv

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from pivotlpcc import read, solve
from pivotlpcc._model.options import check_options
from pivotlpcc._reformulate.lowering import lower_problem
from pivotlpcc._relax.highs import LinearProgram
from pivotlpcc._relax.node_solver import Ending
from pivotlpcc._relax.sparse.program import SparseProgram
from pivotlpcc._relax.sparse.solver import SparseSolver
from pivotlpcc._relax.statuses import basis_of, warm_start_of
from pivotlpcc._relax.tableau.solver import TableauSolver
from pivotlpcc._search.choice import ComparisonTask
from pivotlpcc._search.explorer import Explorer
from pivotlpcc._search.factory import Kind, SolverFactory, rival
from pivotlpcc._search.node import Node
from pivotlpcc._verify.prover import Prover
from pivotlpcc._verify.relaxations import infeasibility_proof
from pivotlpcc.generators import inverse_qp, power_market
from support.enumeration import optimum
from support.exact import solve_exactly
from support.problems import degenerate_lp, small_problems

SEEDS = st.integers(0, 2**32 - 1)


def loaded(form, warm=b""):
    solver = SparseSolver(form)
    solver.restart(warm)
    return solver


@given(small_problems(variables=8, rows=8))
def test_small_programs_agree_with_rational_arithmetic(problem):
    problem = problem.replace(complementarity=None, sense="min")
    form = lower_problem(problem)
    status, value, _ = optimum(problem, solve_exactly)
    if (form.lower > form.upper).any():
        return
    lp = loaded(form)
    ending = lp.optimize()
    assert ending.name.lower() == status
    if status == "unbounded":
        assert form.admits(lp.values[: form.n], lp.direction)
    else:
        expected = value if status == "optimal" else np.inf
        assert Prover(lp).proved(ending) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_a_solve_that_needs_several_factorisations(seed):
    problem = degenerate_lp(seed, 150, 220)
    lp = loaded(lower_problem(problem))
    assert lp.optimize() == Ending.OPTIMAL and lp.effort.pivots > 150
    assert Prover(lp).proved(Ending.OPTIMAL) == pytest.approx(optimum(problem)[1])


def test_every_simplex_solver_starts_from_the_basis_of_every_other():
    form = lower_problem(degenerate_lp(0))
    solvers, highs = [loaded(form), TableauSolver(form)], LinearProgram(form)
    solvers[1].restart()
    assert [solver.optimize() for solver in solvers] == [Ending.OPTIMAL] * 2
    highs.solve()
    for warm in [solver.warm_start() for solver in (*solvers, highs)]:
        for solver in solvers:
            solver.restart(warm)
            solver.effort.restart_count()
            assert (solver.optimize(), solver.effort.pivots) == (Ending.OPTIMAL, 0)
        highs.restart(warm)
        assert highs.solve().pivots == 0


@given(SEEDS, st.floats(0, 1))
def test_any_set_of_constraints_is_repaired_to_a_basis(seed, share):
    form, rng = lower_problem(degenerate_lp(seed % 5, 12, 18)), np.random.default_rng(seed)
    lp = loaded(form, warm_start_of(rng.random(30) < share, rng.random(30) < 0.5))
    assert basis_of(lp.warm_start())[0].sum() == form.m
    assert lp.optimize() == Ending.OPTIMAL
    assert lp.objective == pytest.approx(LinearProgram(form).solve().value)


@pytest.mark.parametrize("warm", [b"P", b"H" * 500, b"P\0\0\0\xff\xff\xff\x7f", b"P" * 500])
def test_a_damaged_warm_start_is_a_cold_one(warm):
    form = lower_problem(degenerate_lp(1))
    assert loaded(form, warm).warm_start() == loaded(form).warm_start()


@given(SEEDS)
def test_new_costs_and_bounds_agree_with_highs(seed):
    form, rng = lower_problem(degenerate_lp(seed, 10, 14)), np.random.default_rng(seed)
    ours, highs = SparseProgram(form), LinearProgram(form)
    for _ in range(6):
        c, lower = rng.integers(-2, 3, form.n) * 1.0, form.lower.copy()
        lower[: form.n] = rng.choice([0, 1, 3, -np.inf], form.n, p=[0.6, 0.1, 0.1, 0.2])
        highs.set_costs(c)
        highs.set_bounds(lower, form.upper)
        found, expected = ours.solve(c, lower, form.upper), highs.solve()
        assert (found.ending, found.value) == (expected.ending, pytest.approx(expected.value))
        if found.ending == Ending.OPTIMAL:
            gradient = found.duals[: form.n] + found.duals[form.n :] @ form.A
            np.testing.assert_allclose(gradient, c, atol=1e-9)
        assert found.ending != Ending.INFEASIBLE or infeasibility_proof(ours) is not None


def test_the_rows_of_the_tableau_express_constraints_in_the_nonbasic_ones():
    form = lower_problem(degenerate_lp(2))
    lp = loaded(form)
    lp.optimize()
    normals = sp.vstack([sp.eye_array(form.n), form.A]).toarray()
    rows, columns = lp.tableau_rows(np.arange(len(normals)))
    np.testing.assert_allclose(rows @ normals[columns], normals, atol=1e-9)


@pytest.mark.parametrize("branching", ["strong", "most-violated"])
def test_a_dive_that_drops_its_updates_finds_the_tableaus_optimum(branching):
    problem = inverse_qp(24, 10, seed=3)
    best = solve(problem, explorer="tableau")
    result = solve(problem, explorer="sparse", branching=branching, _debug_solution=best.x)
    assert result.status == "optimal" and result.fun == pytest.approx(best.fun, rel=2e-6)
    assert result.nodes > 5


def test_netlib(data):
    for row in csv.DictReader((data / "netlib" / "reference.csv").read_text().splitlines()):
        lp = loaded(form := lower_problem(read(data / "netlib" / row["file"])))
        assert lp.optimize().name.lower() == row["status"], row["file"]
        if row["status"] == "optimal":
            assert lp.objective == pytest.approx(float(row["objective"]), rel=1e-7), row["file"]
            assert form.violation(lp.values[: form.n]) <= 1


@pytest.mark.parametrize(
    ("problem", "faster"), [(power_market(12), Kind.SPARSE), (inverse_qp(100, 75), Kind.TABLEAU)]
)
@pytest.mark.parametrize("first", [Kind.SPARSE, Kind.TABLEAU])
def test_the_work_of_a_dive_chooses_the_solver(problem, faster, first):
    form = lower_problem(problem)
    root = loaded(form)
    root.optimize()
    factory = SolverFactory(form, check_options(), first, root.warm_start())
    task = ComparisonTask([Node(warm=factory.base)], work=5e7, rival=rival(factory))
    assert (task.run(Explorer(factory)).kind or first) == faster
