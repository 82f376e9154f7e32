from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pivotlpcc import Complementarity, InputError, Problem, generators, read, solve, verify
from pivotlpcc._core.monitor import Monitor
from pivotlpcc._local import Descent, certify, explain_infeasible, stationarity
from pivotlpcc._local import solve as local
from pivotlpcc._local.engine import EngineKind
from pivotlpcc._reformulate.lowering import lower_problem
from support.biactive import copies, random_cone
from support.enumeration import local_fault, optimum
from support.exact import solve_exactly
from support.problems import small_problems, source


def solve_with(engine, problem, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(local, "engines", lambda *_: [engine])
        return solve(problem, method="local", **options)


@pytest.mark.parametrize("engine", EngineKind)
@given(problem=small_problems(), seed=st.none() | st.integers(0, 99))
def test_each_engine_keeps_the_promise(engine, problem, seed):
    x0 = None if seed is None else np.random.default_rng(seed).integers(-2, 3, len(problem.c))
    result = solve_with(engine, problem, x0=x0)
    fault = local_fault(problem, result, optimum(problem, solve_exactly), solve_exactly)
    assert fault is None, f"{fault}\n{source(problem)}"
    assert (result.multipliers is not None) == (result.status == "stationary")


@pytest.mark.parametrize("engine", EngineKind)
@pytest.mark.parametrize("seed", range(12))
def test_coupled_biactive_pairs_agree_with_enumeration(engine, seed):
    problem = random_cone(seed, 4)
    expected = {"optimal": "stationary", "unbounded": "unbounded"}
    assert solve_with(engine, problem).status == expected[optimum(problem, solve_exactly).status]


@pytest.mark.parametrize("engine", EngineKind)
@given(seed=st.integers(0, 10**6))
def test_a_proof_that_follows_the_global_search_agrees_with_enumeration(engine, seed):
    problem = random_cone(seed, 4)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stationarity, "LARGE_TREE", 0)
        result = solve_with(engine, problem)
    expected = {"optimal": "stationary", "unbounded": "unbounded"}
    assert result.status == expected[optimum(problem, solve_exactly).status]
    assert verify(problem, result)


def test_the_global_search_shortens_a_proof(data, monkeypatch):
    problem = read(data / "random" / "rand-200-120-70-2.txt.gz")
    guided = solve(problem, method="local")
    monkeypatch.setattr(stationarity, "LARGE_TREE", np.inf)
    plain = solve(problem, method="local")
    leaves = [sum(len(g.corrections) for g in r.multipliers.groups) for r in (guided, plain)]
    assert guided.fun == pytest.approx(plain.fun) and leaves[0] < leaves[1]


@pytest.mark.parametrize("shared_cost", [None, 30])
def test_independent_pairs_take_two_corrections_each(shared_cost):
    result = solve(copies(40, shared_cost), method="local")
    assert (result.status, result.stationarity) == ("stationary", "bouligand")
    assert [len(group.corrections) for group in result.multipliers.groups] == [2] * 40


def test_a_descent_that_needs_one_side_of_every_pair_is_found():
    assert solve(copies(6, 4.4), method="local").status == "unbounded"
    assert solve(copies(6, 4.5), method="local").status == "stationary"


def test_a_box_on_one_variable_gets_multipliers_at_the_right_end():
    pair = Complementarity([[3.6]], 0, [[1.2]], 0, 0.02)
    result = solve(Problem([-55], bounds=(None, None), complementarity=pair), method="local")
    assert (result.status, result.fun) == ("stationary", 0)


def test_a_proof_cut_short_is_a_limit_with_the_point():
    outcome = Descent(lower_problem(copies(40))).run(None, None, 3e5)
    assert (outcome.status, outcome.value) == ("node_limit", 0)
    assert solve(copies(40), method="local", time_limit=0).status == "time_limit"


def test_a_start_near_the_answer_saves_pivots():
    problem = generators.bilevel_kkt(20, leader_rows=10, follower_rows=10, rank=10)
    cold = solve(problem, method="local")
    nearby = cold.x * np.random.default_rng(0).uniform(0.999, 1.001, len(cold.x))
    for x0 in (cold.x, nearby):
        warm = solve(problem, method="local", x0=x0)
        assert warm.fun <= cold.fun + 1e-7 and 2 * warm.pivots < cold.pivots


@pytest.mark.parametrize("engine", [EngineKind.SPARSE, EngineKind.PIECES])
def test_the_market_model(engine):
    assert solve_with(engine, generators.power_market(6, 3)).status == "stationary"


@pytest.mark.parametrize("name, value", [("integrality", [1]), ("Q", [[1]])])
def test_integers_and_quadratics_are_refused_by_name(name, value):
    with pytest.raises(InputError, match=name):
        solve(Problem([1], **{name: value}), method="local")


def test_threads_get_the_answers_of_one():
    problems = [generators.random_lpcc(30, seed=seed) for seed in range(4)] * 2

    def answer(problem):
        result = solve(problem, method="local")
        return result.x.tolist(), result.pivots

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(answer, problems)) == list(map(answer, problems))


def test_a_descent_holds_integers():
    problem = Problem([-1, -1], constraints=([[1, 2]], -np.inf, 5), integrality=[0, 1])
    form = lower_problem(problem)
    assert Descent(form).run(np.array([0, 1.2]), None).x.tolist() == [3, 1]
    assert Descent(form).run(np.array([0, 3.0]), None).status == "locally_infeasible"
    descent = Descent(form)
    assert descent.run(np.array([9, 1.9]), None).x.tolist() == [1, 2]
    assert descent.work > 0


def test_only_a_stationary_point_is_certified(cases):
    problem, monitor = read(cases / "pivoting-14.json"), Monitor()
    assert certify(problem, np.array([0.0, 3, 2, 1, 0]), monitor, 1e9)[1] == "strong"
    assert certify(problem, np.array([2.0, 0, 0, 0, 0]), monitor, 1e9) == (None, None)
    assert certify(copies(3), np.zeros(9), monitor, 1e9)[1] == "bouligand"
    assert certify(copies(3), np.zeros(9), monitor, 0) == (None, None)


def test_a_quadratic_is_certified_by_its_gradient():
    problem = Problem([-2, 3], Q=2 * np.eye(2))
    multipliers, kind = certify(problem, np.array([1.0, 0]), Monitor(), 1e9)
    assert (multipliers.bounds.tolist(), kind) == ([0, 3], "strong")


PAIR = Complementarity.from_indices([0], [1], 2)
ROWS = ([[1, 1], [1, -1], [2, 2]], [3, 0, -np.inf], [np.inf, 9, 4])


@pytest.mark.parametrize(
    "arguments, words, has_farkas",
    [
        ({"constraints": ROWS, "row_names": ["a", "b", "c"]}, "(row 'a', row 'c')", True),
        ({"bounds": (-2, -1), "complementarity": PAIR}, "member G of pair 0, the bound", True),
        ({"bounds": ([0, 2], [1, 1]), "names": ["x", "y"]}, "'y' asks for at least 2", False),
        ({"bounds": (1, 2), "complementarity": PAIR}, "not with the complementarity pairs", False),
        ({"bounds": (0.2, 0.8), "integrality": [1, 0]}, "not with integrality", False),
    ],
)
def test_infeasibility_is_explained(arguments, words, has_farkas):
    message, farkas = explain_infeasible(Problem([1, 1], **arguments), Monitor())
    assert words in message
    assert (farkas is not None) == has_farkas


@pytest.mark.parametrize(
    "name, status",
    [("pack-rig2c-16", "infeasible"), ("monteiro", "stationary"), ("ralphmod", "stationary")],
)
def test_hard_published_problems(data, name, status):
    problem = read(data / "macmpec" / f"{name}.json.gz")
    result = solve(problem, method="local")
    assert result.status == status and verify(problem, result)


@pytest.mark.parametrize("engine", EngineKind)
def test_a_descent_stays_near_its_budget(engine):
    descent = Descent(lower_problem(generators.power_market(10)), engine)
    assert descent.run(None, None, 3e6).status == "node_limit"
    assert descent.work < 6e6


def test_a_false_proof_of_infeasibility_is_not_believed(monkeypatch):
    form = lower_problem(Problem([1, 1], constraints=ROWS))
    assert Descent(form, EngineKind.PIECES).run(None, None).status == "infeasible"
    descent = Descent(form, EngineKind.PIECES)
    monkeypatch.setattr(descent.engine, "duals", lambda: np.ones(5))
    assert descent.run(None, None).status == "numerical_error"
