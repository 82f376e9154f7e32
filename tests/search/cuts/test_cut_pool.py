import numpy as np
import pytest

from pivotlpcc import Problem
from pivotlpcc._reformulate.lowering import lower_problem
from pivotlpcc._search.root import select

INF = np.inf


def selected(rows, lower, most=10):
    """The cuts kept at the origin, with x[0] and x[1] free, x[2] <= 1000 and x[3] = 2."""
    form = lower_problem(Problem([0] * 4, bounds=([-INF, -INF, -INF, 2], [INF, INF, 1000, 2])))
    cuts = np.array(rows, float).reshape(-1, 4), np.array(lower, float)
    rows, lower = select(form, cuts, np.array([0.0, 0, 0, 2]), most)
    return np.column_stack([rows.toarray(), lower])


@pytest.mark.parametrize("unit", [2.0**-40, 1, 2.0**40])
def test_cuts_come_by_efficacy_and_without_near_parallels(unit):
    rows = unit * np.array([[0, 1, 0, 0], [1, 0.01, 0, 0], [1, 0, 0, 0], [-1, 0, 0, 0]])
    lower = unit * np.array([1, 2, 3, 1e-6])
    assert selected(rows, lower) == pytest.approx(np.array([[1, 0, 0, 0, 3], [0, 1, 0, 0, 1]]))
    assert selected(rows, lower, most=1) == pytest.approx(np.array([[1, 0, 0, 0, 3]]))


def test_tiny_and_fixed_terms_are_replaced_by_their_bounds():
    (cut,) = selected([1, 0, 1e-8, 0.25], [1])
    assert cut[:4].tolist() == [1, 0, 0, 0]
    assert 0.5 - 1e-5 - 1e-9 < cut[4] < 0.5 - 1e-5


def test_a_tiny_term_with_no_bound_on_its_side_is_kept_and_enlarged():
    (cut,) = selected([1, 0, -1e-15, 0], [1])
    assert cut[:4].tolist() == [1, 0, -1e-7, 0]
    assert 1 - 1e-4 - 1e-9 < cut[4] < 1 - 1e-4


@pytest.mark.parametrize(
    ("row", "lower"),
    [
        ([1, -1e-8, 0, 0], [1]),  # the tiny term has no bound
        ([1, np.nan, 0, 0], [1]),
        ([1, INF, 0, 0], [1]),
        ([1, 0, 0, 0], [np.nan]),
        ([1, 0, 0, 0], [INF]),
        ([0, 0, 0, 0], [1]),
        ([], []),
    ],
)
def test_an_unsafe_cut_is_dropped(row, lower):
    assert selected(row, lower).shape == (0, 5)
