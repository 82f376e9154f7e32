"""The check of multipliers on the data."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from pivotlpcc._core.builder import convex_form
from pivotlpcc._presolve.units import in_natural_units
from pivotlpcc._verify.bounds import DualBound

INF = np.inf
SEEDS = st.integers(0, 2**32 - 1)


def form_of(c, A, lower, upper, Q=None):
    c, lower, upper = (np.array(part, float) for part in (c, lower, upper))
    Q = None if Q is None else sp.csr_array(np.array(Q, float))
    return convex_form(c, sp.csr_array(np.array(A, float)), lower, upper, Q)


def bound(form, y, x=None):
    x = np.zeros(form.n) if x is None else x
    return DualBound(form).bound(np.array(y, float), x, form.lower, form.upper)


@given(SEEDS, st.booleans())
def test_no_multipliers_prove_more_than_a_feasible_point_costs(seed, quadratic):
    rng = np.random.default_rng(seed)
    A, x = rng.normal(size=(5, 11)) * (rng.random((5, 11)) < rng.random()), rng.normal(size=11)
    root, values = rng.normal(size=(3, 11)), np.append(x, A @ x)
    below, above = rng.choice([0, 1e-3, 1], (2, 16))
    Q = root.T @ root if quadratic else None
    form = form_of(rng.normal(size=11), A, values - below, values + above, Q)
    assert -INF < bound(form, rng.normal(size=5), rng.normal(size=11)) <= form.objective(x)
    assert DualBound(form).farkas(rng.normal(size=5), form.lower, form.upper) is None


def test_optimal_multipliers_prove_the_optimum():
    form = form_of([1, 2], [[1, 1]], [0, 0, 3], [INF] * 3)
    assert bound(form, [1]) == pytest.approx(3, rel=1e-14)
    curved = replace(form, Q=sp.csr_array(np.eye(2)))
    assert bound(curved, [3], np.array([2.0, 1.0])) == pytest.approx(6.5, rel=1e-14)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_a_small_reduced_cost_is_charged_in_any_units(unit):
    """The second variable gains 1e-10 for each unit of the first that it replaces."""
    cost, row = [1, unit * (1 - 1e-10)], [[1, unit]]
    boxed = form_of(cost, row, [-INF, 0, 0], [INF, 1e12 / unit, INF])
    assert bound(boxed, [1]) == pytest.approx(-100, rel=1e-4)
    assert bound(replace(boxed, upper=np.full(3, INF)), [1]) == -INF


@pytest.mark.parametrize(("entry", "proved"), [(0, True), (-1e-30, True), (1e-30, False)])
def test_a_tiny_entry_can_spoil_a_proof_of_infeasibility(entry, proved):
    form = form_of([0, 0], [[-1, entry]], [0, 0, 1], [INF] * 3)
    assert (DualBound(form).farkas(np.ones(1), form.lower, form.upper) is not None) == proved


@given(SEEDS)
def test_natural_units_undo_any_others(seed):
    rng = np.random.default_rng(seed)
    rows, columns = 10 ** rng.uniform(-6, 6, 4), 10 ** rng.uniform(-6, 6, 6)
    rows[0] = 1e9
    A, limits = rng.uniform(1, 3, (4, 6)), np.append(1 / columns, 5 * rows)
    form = form_of(columns, rows[:, None] * A * columns, np.zeros(10), limits)
    scaled = in_natural_units(form).form
    sizes = np.concatenate([scaled.A.data, scaled.upper, scaled.c])
    assert sizes.min() > 1 / 64 and sizes.max() < 64


def test_a_point_far_out_on_a_flat_direction_proves_no_bound():
    """The objective falls for ever along (1, 1), by a slope that the terms of Q x dwarf."""
    Q, none = sp.csr_array([[1.0, -1.0], [-1.0, 1.0]]), sp.csr_array((0, 2))
    form = convex_form(np.array([-1.0, 0.0]), none, np.zeros(2), np.full(2, np.inf), Q)
    assert DualBound(form).bound(np.zeros(0), np.full(2, 1e14), form.lower, form.upper) == -np.inf
