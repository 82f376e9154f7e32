"""Single techniques of the branch-and-cut, on the default node solver."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import milp

from pivotlpcc import Complementarity, Problem, solve
from pivotlpcc._core.monitor import Monitor
from pivotlpcc._model.options import Options
from pivotlpcc._reformulate.lowering import lower_problem
from pivotlpcc._search import schedule
from pivotlpcc._search.driver import Driver, Search
from pivotlpcc._search.explorer import objective_step
from pivotlpcc._search.factory import SolverFactory
from pivotlpcc._search.heuristics.recovery import Recovery
from pivotlpcc._search.root_relaxation import RootRelaxation
from pivotlpcc.generators import bilevel_miqp, random_lpcc


def test_recovery_finds_and_refines_a_point():
    problem = random_lpcc(40, rank=15, seed=2)
    form = lower_problem(problem)
    factory = SolverFactory.of(form, Options())
    points = list(Recovery(factory, form, 1e10).refine(RootRelaxation(factory).bound, math.inf))
    assert points and all(form.violation(x) <= 1 for _, x in points)
    assert min(value for value, _ in points) == pytest.approx(solve(problem).fun, rel=0.01)


def test_node_presolve_fixes_a_member_that_cannot_vanish():
    problem = Problem(
        [1, -1],
        constraints=([[1, 0]], 1, np.inf),
        bounds=(0, 5),
        complementarity=Complementarity.from_indices([0], [1], 2),
    )
    nodes = [solve(problem, presolve=presolve).nodes for presolve in ("nodes", False)]
    assert nodes == [1, 2]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("cuts", ["all", False])
def test_integer_programs_agree_with_highs(seed, cuts):
    rng = np.random.default_rng(seed)
    A = rng.integers(1, 9, (25, 30)) * (rng.random((25, 30)) < 0.2)
    c, kinds = rng.integers(1, 4, 30), rng.random(30) < (1 if seed % 2 else 0.8)
    model = {"constraints": (A, A.sum(axis=1) // 3, np.inf), "bounds": (0, 2), "integrality": kinds}
    reference = milp(c, **model, options={"mip_rel_gap": 0})
    result = solve(Problem(c, **model), cuts=cuts, _debug_solution=reference.x.round(9))
    assert result.fun == pytest.approx(reference.fun, rel=1e-6)


@pytest.mark.parametrize(
    ("c", "integrality", "step"),
    [([2, 4], 1, 2), ([0.5, 0.75], 1, 0.25), ([3, 0], [1, 0], 3), ([1, 1], [1, 0], 0),
     ([1, math.pi], 1, 0)],
)  # fmt: skip
def test_objective_step(c, integrality, step):
    assert objective_step(lower_problem(Problem(c, integrality=integrality))) == step


def test_a_full_pool_makes_the_search_go_deeper(monkeypatch):
    form, options = lower_problem(random_lpcc(100, rank=30, density=0.7, seed=1)), Options()
    monkeypatch.setattr(schedule, "LONGEST_TASK", 1e5)

    def largest_pool():
        search, monitor, sizes = Search(), Monitor(), []
        monitor.report = lambda *progress: sizes.append(search.pool.bytes)
        outcome = Driver(SolverFactory.of(form, options), search, options, monitor).solve(form)
        return max(sizes), outcome.value

    wide, value = largest_pool()
    monkeypatch.setattr(schedule, "POOL_BYTES", wide // 10)
    narrow, same = largest_pool()
    assert narrow < wide / 2 and same == pytest.approx(value, rel=2e-6)


@pytest.mark.parametrize("branching", ["auto", "most-violated"])
@pytest.mark.parametrize(
    ("seed", "fun"), [(3, -144.991863), (58, -393.098307), (139, -74.575613), (210, -224.268513)]
)
def test_a_sibling_inherits_no_deduction_when_an_integer_is_tightened_twice(seed, fun, branching):
    model, plain = (
        bilevel_miqp(3, 4, leader_rows=2, seed=seed),
        {"cuts": False, "heuristics": False},
    )
    assert solve(model, presolve=False, branching=branching, **plain).fun == pytest.approx(fun)


@settings(max_examples=100)
@given(st.integers(0, 2**32), st.sampled_from(["auto", "most-violated"]))
def test_propagation_on_wide_integers_agrees_with_highs(seed, branching):
    rng = np.random.default_rng(seed)
    A, c = rng.integers(-3, 9, (4, 6)), -rng.integers(1, 9, 6)
    model = {"constraints": (A, -np.inf, rng.integers(30, 90, 4)), "bounds": (0, 12)}
    model["integrality"] = np.arange(6) < 5
    result = solve(Problem(c, **model), cuts=False, heuristics=False, branching=branching)
    assert result.fun == pytest.approx(milp(c, **model, options={"mip_rel_gap": 0}).fun, rel=1e-6)
