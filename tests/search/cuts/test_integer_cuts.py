import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pivotlpcc import Complementarity, Problem
from pivotlpcc._reformulate.lowering import lower_problem
from pivotlpcc._reformulate.sos import lift
from pivotlpcc._relax.highs import LinearProgram
from pivotlpcc._relax.relaxation import Ending
from pivotlpcc._search.cuts.integer import IntegerCuts
from support.reducible import least_value, solved_pieces


def mixed_form(seed):
    """Knapsack and flow rows around a planted point, with variable bounds on the flows."""
    rng = np.random.default_rng(seed)
    integers, flows, m = rng.integers(3, 7), rng.choice([0, 2, 4]), rng.integers(1, 4)
    n = integers + flows
    lower = np.concatenate([rng.choice([0, 0, 0, -1], integers), np.zeros(flows)])
    upper = lower + np.concatenate([rng.choice([1, 1, 1, 1, 2], integers), np.full(flows, np.inf)])
    x = np.concatenate([rng.integers(lower[:integers], upper[:integers] + 1), np.zeros(flows)])
    links = np.eye(flows, n, integers)
    links[np.arange(flows), rng.integers(0, integers, flows)] = -rng.integers(2, 12, flows)
    floors = np.maximum(links @ x, 0)
    x[integers:] = rng.random(flows) * (floors - links @ x)
    A = rng.integers(-4, 12, (m, n)) * (rng.random((m, n)) < 0.7) * rng.choice([1, 0.37], (m, 1))
    below, above = rng.choice([0, 0.5, 2.3, np.inf], (2, m))
    rows = [(A, A @ x - below, A @ x + above), (links, -np.inf, floors)][: 1 + bool(flows)]
    problem = Problem(
        rng.normal(size=n),
        constraints=rows,
        bounds=(lower, upper),
        integrality=np.arange(n) < integers,
    )
    return lower_problem(problem)


def cutting_loop(form, rounds=6):
    """The cuts of a few rounds, as dense rows and their sides, and the bound they give."""
    separator, cuts = IntegerCuts(form), []
    for _ in range(rounds):
        x = LinearProgram(form).solve().x
        rows, lower = separator.separate(x)
        assert (rows @ x < lower - 1e-5).all()
        if not len(lower):
            break
        form = form.with_rows(rows, lower, lower + np.inf)
        cuts += zip(rows.toarray(), lower, strict=True)
    return cuts, LinearProgram(form).solve().value


def assert_valid(form, cuts):
    """No choice of the integers leaves a point that violates a cut."""
    lp, count = LinearProgram(form), form.integer.sum()
    ranges = [np.arange(form.lower[j], form.upper[j] + 1) for j in range(count)]
    for values in itertools.product(*ranges) if cuts else ():
        lower, upper = form.lower.copy(), form.upper.copy()
        lower[:count] = upper[:count] = values
        lp.set_bounds(lower, upper)
        for row, side in cuts:
            lp.set_costs(row)
            if (solution := lp.solve()).ending == Ending.INFEASIBLE:
                break
            assert row @ solution.x >= side - 1e-7


@given(st.integers(0, 2**32))
def test_cuts_are_violated_and_valid(seed):
    form = mixed_form(seed)
    assert_valid(form, cutting_loop(form, 3)[0])


def test_a_cover_is_lifted():
    weights = [[11, 6, 6, 5, 5, 4, 1]]
    problem = Problem([0] * 7, constraints=(weights, -np.inf, 19), bounds=(0, 1), integrality=1)
    x = np.array([0, 0, 0.9, 0.9, 0.9, 0.9, 0])
    rows, lower = IntegerCuts(lower_problem(problem)).separate(x)
    cuts = (-3 * rows.toarray() / -lower[:, None]).round(6).tolist()
    assert [2, 1, 1, 1, 1, 1, 0] in cuts


def test_a_flow_cover_closes_the_gap_of_a_fixed_charge_node():
    links = np.hstack([np.eye(3), -np.diag([7.0, 7.0, 7.0])])
    problem = Problem(
        [0, 0, 0, 1, 1, 1],
        constraints=[([[1, 1, 1, 0, 0, 0]], 10, 10), (links, -np.inf, 0)],
        bounds=(0, [np.inf] * 3 + [1] * 3),
        integrality=[0] * 3 + [1] * 3,
    )
    assert cutting_loop(lower_problem(problem), 20)[1] == pytest.approx(2)


@pytest.mark.parametrize("integrality", [0, 1])
def test_there_is_no_cut_without_a_fractional_integer(integrality):
    problem = Problem([1, 1], constraints=([[2, 3]], 1, 4), bounds=(0, 1), integrality=integrality)
    x = np.array([1.0, 0.0] if integrality else [0.5, 0.0])
    rows, lower = IntegerCuts(lower_problem(problem)).separate(x)
    assert rows.shape == (0, 2) and lower.shape == (0,)


def conflicting_form(seed):
    """Bounded variables, some binary, under heavy rows and pairs of single variables or sums."""
    rng, n, pairs = np.random.default_rng(seed), 5, 3
    integer = np.arange(n) < rng.integers(0, 3)
    signs = rng.choice([1, 1, 1, -1], n)
    widths = np.where(integer, 1, rng.integers(1, 5, n))
    G, H = np.eye(n)[rng.integers(0, n, (2, pairs))] * signs
    H += np.eye(n)[rng.integers(0, n, pairs)] * signs * rng.choice([0, 0, 2], (pairs, 1))
    problem = Problem(
        -signs * rng.uniform(1, 2, n) / widths,
        constraints=(rng.choice([0, 1, 2, 3, 4], (2, n)) * signs, -np.inf, rng.integers(4, 9, 2)),
        bounds=(np.minimum(signs * widths, 0), np.maximum(signs * widths, 0)),
        complementarity=Complementarity(G, 0, H, rng.choice([0, 0, 0, 1], pairs)),
        integrality=integer,
    )
    return lower_problem(problem)


@given(st.integers(0, 2**32))
def test_cliques_hold_on_every_piece(seed):
    form = conflicting_form(seed)
    for row, side in cutting_loop(form, 2)[0][:2]:
        assert least_value(solved_pieces(replace(form, c=row))) >= side - 1e-7


@pytest.mark.parametrize("sets", [[[0, 1, 2, 3, 4]], list(itertools.combinations(range(5), 2))])
def test_one_clique_gives_the_hull_of_an_sos1_set(sets):
    upper = np.array([1.0, 2, 3, 4, 5])
    form = lower_problem(lift(Problem(-1 / upper, bounds=(0, upper), sos1=sets)))
    cuts, bound = cutting_loop(form)
    assert len(cuts) == 1 and bound == pytest.approx(-1)


def test_binaries_that_exclude_each_other_form_a_clique():
    rows = [np.eye(4)[i] * 3 + np.eye(4)[j] * 4 for i, j in itertools.combinations(range(4), 2)]
    problem = Problem([-1] * 4, constraints=(rows, -np.inf, 5), bounds=(0, 1), integrality=1)
    assert cutting_loop(lower_problem(problem), 2)[1] == pytest.approx(-1)
