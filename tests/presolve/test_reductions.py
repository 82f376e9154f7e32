"""Each reduction on a model made for it, and the tolerances that they must respect."""

import numpy as np
import pytest
import scipy.sparse as sp

from pivotlpcc import Complementarity, Problem, read, solve
from pivotlpcc._core.tolerances import COMPLEMENTARY, FEASIBLE_ABSOLUTE
from pivotlpcc._model.options import REDUCTIONS, Techniques
from pivotlpcc._presolve import presolve
from pivotlpcc._reformulate.lowering import lower_problem

INF = np.inf


def reduced(problem, *families):
    return presolve(lower_problem(problem), Techniques(frozenset(families or REDUCTIONS)))


def sizes(presolved):
    return presolved.form.n, presolved.form.m, len(presolved.form.members)


def pair(n, first, second):
    return Complementarity(np.eye(n)[[first]], 0, np.eye(n)[[second]], 0)


def test_opposite_rows_become_an_equation_whatever_their_scale():
    rows = np.array([[0.1, 0.7, 0.3], [-0.1, -0.7, -0.3]]) * [[1], [3.3]]
    form = reduced(
        Problem([1, 1, 1], constraints=(rows, [0.9, -0.9 * 3.3], INF)), "duplicates"
    ).form
    assert form.m == 1 and form.lower[-1] == form.upper[-1]


def test_a_row_on_one_variable_becomes_its_bound():
    form = reduced(Problem([1, -1], constraints=([[0, -2]], -6, INF)), "rows").form
    assert form.m == 0 and form.upper.tolist() == [INF, 3]


def test_the_halves_of_a_free_variable_merge_with_their_bounds():
    rows = ([[1, -1, 1], [2, -2, 5]], -INF, [4, 9])
    presolved = reduced(Problem([3, -3, 1], constraints=rows, bounds=(0, [5, 7, 1])), "duplicates")
    assert (presolved.form.lower[0], presolved.form.upper[0]) == (-7, 5)
    assert presolved.point(np.array([-2.0, 1.0])).tolist() == [0, 2, 1]


def test_an_absolute_value_loses_its_rows():
    rows = [([[-1, 1, 0], [1, 1, 0]], [-2, 2], INF), ([[1, 0, 1], [1, 0, -2]], [6, 0], [7, 1])]
    presolved = reduced(Problem([0, 1, 0], constraints=rows, bounds=(-9, INF)), "columns")
    assert presolved.form.A.toarray().tolist() == [[1, -1, 1], [1, -1, -2]]
    assert presolved.point(np.array([3.0, 0.0, 2.0])).tolist() == [5, 3, 2]


def test_a_slack_hands_its_pair_to_its_row():
    rows = ([[1, 2, -1], [1, 3, 0]], [3, 1], [3, 9])
    problem = Problem([-1, 1, 0], constraints=rows, complementarity=pair(3, 0, 2))
    form = reduced(problem, "columns").form
    assert form.members.tolist() == [[0, 2]] and form.levels.tolist() == [[0, 3]]


def test_a_pair_keeps_a_variable_from_the_bound_that_its_cost_prefers():
    problem = Problem([-1, -2], bounds=(0, 1), complementarity=pair(2, 0, 1))
    assert sizes(reduced(problem)) == (2, 0, 1)


def test_an_implied_bound_settles_a_pair_and_is_then_forgotten():
    rows, bounds = ([[1, 0, 1]], 5, INF), (0, [INF, INF, 2])
    problem = Problem([1, -1, 1], constraints=rows, bounds=bounds, complementarity=pair(3, 0, 1))
    form = reduced(problem, "bounds", "pairs").form
    assert len(form.members) == 0 and form.upper[1] == 0 and form.lower[0] == 0


def test_a_big_m_shrinks_to_the_implied_bound():
    rows = ([[1, 0, -1e6], [1, 1, 0]], -INF, [0, 40])
    problem = Problem(
        [-1, -1, 5], constraints=rows, bounds=(0, [INF, INF, 1]), integrality=[0, 0, 1]
    )
    assert reduced(problem, "bounds").form.A[0, 2] == -40


@pytest.mark.parametrize(
    ("row", "sides", "rounded"),
    [
        ([3, -3], (1, 2), None),
        ([2, -2], (1, 1), None),
        ([0.4, -0.6], (0.1, 0.7), (0.2, 0.6)),
        ([0.1, -0.2], (0.1 + 0.2, 0.1 + 0.2), (0.3, 0.3)),
        ([1, -np.sqrt(2)], (0.1, 0.7), (0.1, 0.7)),
    ],
)
def test_a_row_of_integers_is_rounded_to_its_divisor(row, sides, rounded):
    problem = Problem([0, 0], constraints=([row], *sides), bounds=(-INF, INF), integrality=1)
    presolved = reduced(problem, "bounds")
    found = presolved and (presolved.form.lower[2], presolved.form.upper[2])
    assert found == pytest.approx(rounded)


def test_the_variables_of_Q_stay_and_the_others_go():
    rows = ([[1, 1, 0], [0, 1, 1]], [4, 1], [4, INF])
    problem = Problem([1, -1, 1], constraints=rows, bounds=(0, [INF, 9, 0]), Q=np.diag([0, 2.0, 0]))
    presolved = reduced(problem)
    assert presolved.form.Q.toarray().tolist() == [[2]]
    x = presolved.point(np.array([1.5]))
    assert x.tolist() == [2.5, 1.5, 0]
    assert presolved.form.objective(np.array([1.5])) == problem.objective(x)


@pytest.mark.parametrize(("miss", "status"), [(8e-7, "optimal"), (1e-5, "infeasible")])
@pytest.mark.parametrize("kind", ["bounds", "singleton", "opposite", "activity", "empty", "pair"])
def test_infeasibility_is_declared_only_beyond_the_users_tolerance(kind, miss, status):
    given = {
        "bounds": {"bounds": ([1 + miss, 0], 1)},
        "singleton": {"constraints": ([[1e3, 0]], 1e3 + miss * (1 if miss < 1e-6 else 1e3), INF)},
        "opposite": {"constraints": ([[1, 2], [-1, -2]], [1 + miss, -1], INF)},
        "activity": {"constraints": ([[1, 2]], 3 + miss, INF)},
        "empty": {"constraints": ([[0, 0]], miss, INF)},
        "pair": {"bounds": ([miss, 0.5], 1), "complementarity": pair(2, 0, 1)},
    }
    assert solve(Problem([1, 1], **{"bounds": (0, 1)} | given[kind])).status == status


def test_a_row_of_small_entries_still_binds():
    problem = Problem([-1, -2], constraints=([[1e-10, 1e-10]], -INF, 1e-10), bounds=(0, 1))
    assert solve(problem).fun == pytest.approx(-2)


def test_units_are_powers_of_two_within_the_feasibility_tolerance():
    A = [[1e10, 3e9, 1, 0], [1e-6, 0, 2e-7, 1e-13], [0, 5e4, 7, 1e-5]]
    presolved = reduced(
        Problem([1] * 4, constraints=(A, 0, 1), integrality=[0, 0, 1, 0]), "scaling"
    )
    assert (np.frexp(presolved.units)[0] == 0.5).all() and presolved.units[2] == 1
    assert (presolved.units * COMPLEMENTARY <= FEASIBLE_ABSOLUTE).all()
    assert np.ptp(np.log10(abs(presolved.form.A).max(axis=1).toarray())) < 7


def test_a_long_chain_is_removed_in_any_order():
    n = 3000
    order = np.random.default_rng(0).permutation(n - 1)
    steps = sp.csr_array(sp.eye_array(n - 1, n, k=1) - sp.eye_array(n - 1, n))[order]
    presolved = reduced(Problem(np.ones(n), constraints=(steps, 1, 1)))
    assert sizes(presolved) == (0, 0, 0)
    assert presolved.point(np.zeros(0)).tolist() == list(range(n))


def test_the_debug_solution_reveals_a_lost_optimum():
    problem = Problem([1, 1], constraints=([[1, 2], [2, 1]], 3, INF))
    assert solve(problem, _debug_solution=[1, 1]).fun == pytest.approx(2)
    with pytest.raises(AssertionError, match="presolve"):
        solve(problem, presolve="all", _debug_solution=[0, 0])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("inverse-qp/invqp-100-75-c.txt.gz", (600, 175, 100)),
        ("bilevel-kkt/bil-50-25-50-50-a.txt.gz", (150, 125, 100)),
    ],
)
def test_published_instances_shrink(data, name, expected):
    assert sizes(reduced(read(data / name))) == expected
