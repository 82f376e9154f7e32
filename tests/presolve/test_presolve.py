import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pivotlpcc._model.options import Techniques
from pivotlpcc._presolve import presolve
from pivotlpcc._reformulate.lowering import lower_problem
from support.problems import small_problems
from support.reducible import least_value, reducible_forms, rescaled, solved_pieces

FAMILIES = ("rows", "bounds", "columns", "duplicates", "pairs", "scaling")
EVERYTHING = Techniques(frozenset(FAMILIES), forced=True)


def assert_postsolves(form, reduced, solution):
    x = reduced.point(solution.x)
    assert form.violation(x) <= 1
    assert form.objective(x) == pytest.approx(reduced.form.objective(solution.x), abs=1e-7)
    if solution.ray is not None:
        ray = reduced.ray(solution.ray)
        assert form.c @ ray == pytest.approx(reduced.form.c @ solution.ray)
        for step in (1, 1e4):
            assert form.violation(x + step * ray) <= 1 or form.integer @ abs(ray)


def assert_equivalent(form, families, pieces=None):
    pieces = list(solved_pieces(form)) if pieces is None else pieces
    reduced = presolve(form, families)
    if reduced is None:
        assert not pieces
    elif not len(reduced.form.lower):
        assert reduced.form.offset == pytest.approx(least_value(pieces), abs=1e-7)
        x = reduced.point(np.zeros(0))
        assert form.violation(x) <= 1
        assert form.objective(x) == pytest.approx(reduced.form.offset, abs=1e-7)
    else:
        solutions = list(solved_pieces(reduced.form))
        assert least_value(solutions) == pytest.approx(least_value(pieces), abs=1e-6)
        for solution in solutions:
            assert_postsolves(form, reduced, solution)
    return reduced, pieces


def assert_points_go_forward(form, reduced, pieces):
    for piece in pieces:
        x = reduced.forward(piece.x)
        assert reduced.form.violation(x) <= 1
        assert reduced.form.objective(x) <= form.objective(piece.x) + 1e-6


@given(reducible_forms() | small_problems(integers=2).map(lower_problem))
def test_all_reductions_together_and_each_alone_keep_the_answer(form):
    reduced, pieces = assert_equivalent(form, EVERYTHING)
    assert_points_go_forward(form, reduced, pieces)
    for family in FAMILIES:
        reduced, _ = assert_equivalent(form, Techniques(frozenset({family}), True), pieces)
        assert_points_go_forward(form, reduced, pieces)


@given(reducible_forms(), st.integers(0, 99))
def test_the_answer_does_not_depend_on_units(form, seed):
    assert_equivalent(rescaled(form, seed, 1.5), EVERYTHING, list(solved_pieces(form)))
