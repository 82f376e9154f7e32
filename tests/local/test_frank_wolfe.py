import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pivotlpcc import Complementarity, Problem
from pivotlpcc._local import Descent
from pivotlpcc._local.engine import EngineKind
from pivotlpcc._reformulate.lowering import lower_problem
from support.enumeration import optimum
from support.exact import solve_exactly
from support.problems import small_problems, source


@pytest.mark.parametrize("kind", EngineKind)
@given(problem=small_problems(), loss=st.sampled_from([1e-3, 0.1, math.inf]))
def test_the_pump_gives_no_false_verdict(kind, problem, loss):
    form, truth = lower_problem(problem), optimum(problem, solve_exactly).status
    outcome = Descent(form, kind).run(None, None, loss=loss)
    possible = {
        "optimal": {"stationary", "locally_infeasible"},
        "unbounded": {"stationary", "locally_infeasible", "unbounded"},
        "infeasible": {"infeasible", "locally_infeasible"},
    }
    assert outcome.status in possible[truth], source(problem)
    assert outcome.x is None or form.violation(outcome.x) <= 1


@pytest.mark.parametrize("kind", EngineKind)
def test_the_objective_pulls_the_pump_to_the_better_piece(kind):
    # At the relaxed optimum (2, 1) the nearer piece is y = 0, worth -2. The other is worth -10.
    pair = Complementarity([[1, 0]], 0, [[0, 1]], 0)
    form = lower_problem(Problem([-1, -10], bounds=(0, [2, 1]), complementarity=pair))
    relaxed = np.array([2.0, 1.0])
    assert Descent(form, kind).run(relaxed, None, loss=0.1).value == -10
    assert Descent(form, kind).run(relaxed, None).value == -2
