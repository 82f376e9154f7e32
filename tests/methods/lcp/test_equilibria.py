"""Large and structured systems, which pivoting must settle with no search."""

import numpy as np
import pytest
import scipy.sparse as sp

from pivotlpcc import LCP, Complementarity, Problem, generators, solve, verify
from pivotlpcc._core.monitor import Monitor, Stopped, stopping_on
from pivotlpcc._methods.equilibrium.interior import interior_guesses
from pivotlpcc._methods.equilibrium.recognition import Recognition
from pivotlpcc._methods.equilibrium.system import System
from pivotlpcc._relax.mixed_lemke import MixedLemke
from support.lcps import INF, as_problem, assert_solves, disguised


def transport(k=50):
    """Shipments, rents of supply and prices of demand. Most principal blocks are singular."""
    rng, each, every = np.random.default_rng(0), sp.eye_array(k), np.ones((1, k))
    out, into = sp.kron(each, every), sp.kron(every, each)
    M = sp.block_array([[None, out.T, -into.T], [-out, None, None], [into, None, each]])
    return LCP(M, np.r_[rng.integers(1, 6, k * k), rng.integers(2, 7, k), -rng.integers(10, 20, k)])


def grid_incidence(k):
    """Nodes by arcs, with an arc each way between neighbours."""
    line = sp.eye_array(k - 1, k) - sp.eye_array(k - 1, k, k=1)
    edges = sp.vstack([sp.kron(line, sp.eye_array(k)), sp.kron(sp.eye_array(k), line)])
    return sp.vstack([edges, -edges]).T


def flow(excess=0, k=12):
    """A least-cost flow on a grid, with free potentials and one equation too many."""
    rng, A = np.random.default_rng(0), grid_incidence(k)
    sizes, demand = A.shape[::-1], A @ rng.integers(0, 3, A.shape[1]) + excess
    bounds = np.repeat([0, -INF], sizes), np.repeat([3, INF], sizes)
    M = sp.block_array([[None, -A.T], [A, None]])
    return LCP(M, np.r_[rng.integers(1, 5, sizes[0]), -demand], bounds=bounds)


def traffic(k=12, trips=4):
    """Wardrop's equilibrium on a grid. Most arcs are idle, so most potentials are not unique."""
    rng, A = np.random.default_rng(2), grid_incidence(k)
    nodes, arcs = A.shape
    delays = sp.kron(np.ones((trips, trips)), sp.diags_array(rng.uniform(0.1, 1, arcs)))
    balances = sp.block_diag([A] * trips)
    demands = [rng.permutation(np.r_[10, -10, np.zeros(nodes - 2)]) for _ in range(trips)]
    return LCP(
        sp.block_array([[delays, -balances.T], [balances, None]]),
        np.concatenate([np.tile(rng.uniform(1, 5, arcs), trips), *demands]),
        bounds=(np.repeat([0, -INF], [trips * arcs, trips * nodes]), INF),
    )


def game(n=60, most=1000):
    (A, B), zero = np.random.default_rng(0).integers(1, most, (2, n, n)), np.zeros((n, n))
    return LCP(np.block([[zero, A], [B, zero]]), -np.ones(2 * n))


def game_on_simplices(n=40):
    (A, B), zero = np.random.default_rng(0).normal(size=(2, n, n)), np.zeros((n, n))
    sums = np.kron(np.eye(2), np.ones(n))
    M = np.block([[np.block([[zero, -A], [-B, zero]]), sums.T], [sums, np.zeros((2, 2))]])
    return LCP(M, np.r_[np.zeros(2 * n), -1, -1], bounds=(np.r_[np.zeros(2 * n), -INF, -INF], INF))


def bouncing_ball(steps=1500):
    """Heights, speeds and impulses, each step of which depends on the one before."""
    now, change = sp.eye_array(steps), sp.eye_array(steps) - sp.eye_array(steps, k=-1)
    M = sp.block_array([[change, -0.01 * now, None], [None, change, -now], [now, None, None]])
    q = np.r_[
        -1, np.zeros(steps - 1), np.random.default_rng(0).normal(0.1, 0.2, steps), [0] * steps
    ]
    return LCP(M, q, bounds=(np.repeat([-INF, -INF, 0], steps), INF))


def string(n=4000):
    """Block pivots free one point of it in a step."""
    M = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)) * n**2 / 100
    return LCP(M, np.full(n, 0.1), bounds=(np.sin(np.linspace(0, 20, n)) / 10 - 0.5, INF))


def copies():
    parts = [transport(4), game(3)] * 20
    return LCP(sp.block_diag([one.M for one in parts]), np.concatenate([one.q for one in parts]))


def obstacle():
    return generators.obstacle(30)


def game_with_ties():
    return game(most=4)


def game_with_zeros():
    """Each player's best outcome costs nothing."""
    M = game().M.toarray()
    return LCP(np.where(M > 1, M, 0), -np.ones(len(M)))


FAMILIES = [
    obstacle, string, transport, flow, traffic, game, game_with_ties, game_on_simplices,
    game_with_zeros, bouncing_ball, copies,
]  # fmt: skip


@pytest.mark.parametrize("family", FAMILIES)
def test_pivoting_solves_it_in_any_form_and_units(family):
    lcp = family()
    for model in (lcp, as_problem(lcp), as_problem(lcp, slacks=True)):
        result = solve(model, node_limit=1)
        assert_solves(lcp, result)
        assert result.nodes == 0
    result = solve(disguised(lcp, 0), node_limit=1)
    assert (result.status, result.nodes) == ("optimal", 0)


@pytest.mark.parametrize("family", [obstacle, transport, flow, bouncing_ball])
def test_a_nearby_start_saves_most_pivots(family):
    lcp = family()
    moved = LCP(lcp.M, lcp.q * 1.001, bounds=(lcp.lb, lcp.ub))
    warm = solve(moved, x0=solve(lcp).x)
    assert_solves(moved, warm)
    assert warm.pivots < solve(moved).pivots / 3


def test_a_degenerate_start_saves_most_pivots():
    lcp = traffic()
    noise = np.random.default_rng(0).normal(0, 0.002, len(lcp.q)) * (lcp.lb == 0)
    moved = LCP(lcp.M, lcp.q * (1 + noise), bounds=(lcp.lb, lcp.ub))
    warm = solve(moved, x0=solve(lcp).x)
    assert_solves(moved, warm)
    assert warm.pivots < solve(moved).pivots / 10


def shuffled_equations(problem):
    """In another order, and some times -1."""
    rng, m = np.random.default_rng(0), len(problem.row_lb)
    mixing = sp.diags_array(rng.choice([-1.0, 1.0], m), format="csr")[rng.permutation(m)]
    sides = mixing @ problem.row_lb
    return problem.replace(constraints=(mixing @ problem.A, sides, sides))


@pytest.mark.parametrize("slacks", [False, True])
@pytest.mark.parametrize("family", [obstacle, flow, traffic])
def test_the_system_is_found_again_among_slacks_and_shuffled_equations(family, slacks):
    lcp = family()
    problem = shuffled_equations(as_problem(lcp, slacks))
    assert_solves(lcp, solve(problem, node_limit=0))
    system, _ = Recognition(problem).system(np.zeros(len(problem.c)))
    if family is obstacle or not slacks:  # a free variable's slack is in no pair, and stays
        assert abs(system.M - lcp.M).max() == 0 and (system.q == lcp.q).all()


def test_equations_that_define_no_slack_need_a_matching_of_a_grid():
    lcp, n = generators.obstacle(60), 3600
    problem = as_problem(lcp, slacks=True)
    copies = sp.hstack([sp.eye_array(n, 2 * n, k=n), -sp.eye_array(n)])
    pairs, wide = problem.complementarity, sp.eye_array(2 * n, 3 * n)
    problem = Problem(
        np.zeros(3 * n),
        constraints=[(problem.A @ wide, problem.row_lb, problem.row_ub), (copies, 0, 0)],
        bounds=(-INF, INF),
        complementarity=Complementarity(pairs.G @ wide, 0, pairs.H @ wide, 0, pairs.G_ub),
    )
    assert_solves(lcp, solve(shuffled_equations(problem), node_limit=0))


@pytest.mark.filterwarnings("error")
def test_a_chain_whose_solution_overflows_gets_no_point_and_no_warning():
    M = sp.diags_array([np.ones(400), np.full(399, -10.0)], offsets=[0, -1])
    result = solve(LCP(M, -np.ones(400), bounds=(-INF, INF)), node_limit=0)
    assert (result.status, result.x) == ("numerical_error", None)


@pytest.mark.parametrize("excess", [1, 1e-3, 2e-5])
def test_a_singular_system_with_no_solution_gets_no_huge_one(excess):
    path = sp.eye_array(299, 300) - sp.eye_array(299, 300, k=1)
    floating = LCP(path.T @ path, np.sin(np.arange(300) * np.pi / 50) - excess)
    for lcp in (flow(excess), floating):
        for model in (lcp, disguised(lcp, 0, 2), as_problem(lcp)):
            assert solve(model).status == "infeasible"


def test_a_later_stage_may_need_another_solution_of_an_earlier_one():
    n = 400  # z[0] is 0 or 1, the others copy it, and the last row needs them to be 1
    M = sp.diags_array([-np.ones(n - 1), np.r_[-1, np.ones(n - 2), 0]], offsets=[-1, 0]).tolil()
    M[-1, -2] = 1
    result = solve(LCP(M, np.r_[1, np.zeros(n - 2), -1]))
    assert result.x[:-1] == pytest.approx(1)


def test_a_chain_of_equations_and_pairs():
    problem = generators.stockpiling(2000)
    result = solve(problem)
    assert (result.status, result.nodes) == ("optimal", 0) and verify(problem, result)
    assert result.x[:2000].max() > 1 and result.x[:2000].min() == 0


def test_a_constant_objective_keeps_its_value():
    result = solve(as_problem(obstacle()).replace(offset=3, sense="max"))
    assert (result.fun, result.bound, result.nodes) == (3, 3, 0)


def controlled(lcp):
    """A leader adds two loads, which sum to at least 1, and wants the least sum of z."""
    n = len(lcp.q)
    H = sp.hstack([lcp.M, np.random.default_rng(0).random((n, 2)) / n])
    return Problem(
        np.r_[np.ones(n), 1, 2],
        constraints=([np.r_[np.zeros(n), 1, 1]], 1, INF),
        bounds=(0, np.r_[lcp.ub, 1, 1]),
        complementarity=Complementarity(sp.eye_array(n, n + 2), 0, H, lcp.q, lcp.ub),
    )


def test_a_large_model_has_an_incumbent_before_its_root():
    problem = controlled(generators.obstacle(50))
    result = solve(problem, callback=lambda progress: progress.x is not None)
    assert (result.status, result.nodes) == ("interrupted", 0)
    assert result.x is not None and verify(problem, result)


def test_a_search_that_ends_with_no_point_gets_one():
    problem = controlled(game(30))
    assert solve(problem, node_limit=1, heuristics="-local").x is None
    result = solve(problem, node_limit=1)
    assert result.x is not None and verify(problem, result)


@pytest.mark.parametrize("family", [obstacle, game, bouncing_ball])
def test_the_time_limit(family):
    for model in (family(), as_problem(family())):
        result = solve(model, time_limit=0)
        assert (result.status, result.x) == ("time_limit", None)


def test_an_interruption_ends_a_path_and_the_interior_point_method():
    lcp, n, monitor = string(), 4000, Monitor()
    lemke = MixedLemke(lcp.M, lcp.q, lcp.lb, lcp.ub)
    with stopping_on(lambda: lemke.pivots > 10, INF), pytest.raises(Stopped):
        lemke.follow(lcp.lb, np.zeros(n, np.uint8), np.linspace(1, 2, n), 10**6, 10**6)
    monitor.interrupted = True
    with pytest.raises(Stopped):
        next(interior_guesses(System(lcp.M, lcp.q, lcp.lb, lcp.ub, np.ones(n)), monitor))
