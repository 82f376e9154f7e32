"""`verify` fails what it can disprove, and names each claim that it cannot check."""

from dataclasses import replace

import numpy as np
import pytest

from pivotlpcc import (
    LCP,
    Bilevel,
    Farkas,
    InputError,
    Piece,
    PiecewiseProblem,
    Problem,
    Result,
    Verification,
    solve,
    verify,
)

BOX = Problem([1, 0], bounds=(0, 5))
EMPTY = Problem([1, 0], constraints=([[1, 1]], -np.inf, -1))
FARKAS = Farkas(np.ones(2), -np.ones(1), np.zeros(0), np.zeros(0))
COMPLEMENTARITY = LCP([[1, 0], [0, 1]], [-5, 1])
WORST = np.array([5.0, 0.0])  # of BOX; it solves the LCP


def bilevel(problem):
    return Bilevel(problem, follower_variables=[1], follower_rows=[], follower_c=[0, 1])


def piecewise(problem):
    return PiecewiseProblem(problem, [[Piece([0, 0])]])


each_class = pytest.mark.parametrize("make", [lambda problem: problem, bilevel, piecewise])


def unchecked(model, result):
    check = verify(model, result)
    assert check, check
    return check.unchecked


@each_class
@pytest.mark.parametrize(
    ("result", "claims"),
    [
        (Result("optimal", x=WORST, fun=5.0), ["global optimality"]),
        (Result("optimal", x=WORST, fun=5.0, bound=5.0), ["global optimality", "the bound"]),
        (Result("stationary", x=WORST, fun=5.0), ["stationarity"]),
        (Result("time_limit", x=WORST, fun=5.0, stationarity="strong"), ["stationarity"]),
        (Result("infeasible"), ["infeasibility"]),
        (Result("node_limit", bound=9.0), ["the bound"]),
        (Result("interrupted", fun=-1.0), ["the objective value"]),
        (Result("time_limit", x=WORST, fun=5.0, ray=WORST), ["the ray"]),
        (Result("time_limit", follower_fun=1.0), ["the follower's solution"]),
        (Result("time_limit", integrality_violation=0.0), ["the reported violation"]),
        (Result("time_limit", x=WORST, fun=5.0), []),
    ],
)
def test_a_claim_without_a_proof_is_named(make, result, claims):
    assert unchecked(make(BOX), result) == tuple(claims)


@each_class
@pytest.mark.parametrize(
    ("result", "cause"),
    [
        (Result("infeasible", x=WORST), "the status is infeasible, but"),
        (Result("time_limit", stationarity="strong"), "no point"),
        (Result("stationary", x=WORST, fun=5.0, stationarity="weak"), "unknown"),
        (Result("optimal", x=WORST, fun=5.0, ray=WORST), "there is a ray"),
        (Result("optimal", x=WORST, fun=5.0, farkas=FARKAS), "there is a Farkas vector"),
        (Result("infeasible", farkas=FARKAS), "does not fit"),
    ],
)
def test_a_claim_that_is_disproved_fails(make, result, cause):
    check = verify(make(BOX), result)
    assert not check and cause in str(check)


@each_class
def test_infeasibility_is_proved_by_a_farkas_vector_or_crossed_limits(make):
    assert unchecked(make(EMPTY), Result("infeasible", farkas=FARKAS)) == ()
    assert unchecked(make(BOX.replace(bounds=(1, 0))), Result("infeasible")) == ()


@each_class
def test_a_ray_proves_unboundedness_and_disproves_a_bound(make):
    model = make(Problem([-1, 0]))
    result = solve(model)
    assert (result.status, unchecked(model, result)) == ("unbounded", ())
    assert "the bound is -7" in str(verify(model, replace(result, bound=-7.0)))


def test_multipliers_prove_stationarity_only_for_a_problem():
    result = solve(BOX, method="local")
    assert unchecked(BOX, result) == ()
    assert unchecked(bilevel(BOX), result) == ("stationarity", "the multiplier vector")


def test_a_solution_of_an_lcp_proves_itself():
    for method in ("global", "penalty"):
        assert unchecked(COMPLEMENTARITY, solve(COMPLEMENTARITY, method=method)) == ()
    assert not verify(COMPLEMENTARITY, Result("optimal", x=WORST + 1, fun=0.0))
    assert not verify(COMPLEMENTARITY, Result("unbounded", x=WORST, fun=0.0, ray=WORST))
    assert unchecked(COMPLEMENTARITY, Result("infeasible")) == ("infeasibility",)


def test_a_positive_penalty_is_not_known_to_be_least():
    lcp = LCP([[2]], [-1], binary=[0])
    assert unchecked(lcp, solve(lcp, method="penalty")) == ("global optimality", "the bound")


@pytest.mark.parametrize(
    ("check", "text"),
    [
        (Verification(), "verified"),
        (Verification((), ("a",)), "verified, except that a was not checked"),
        (Verification((), ("a", "b", "c")), "verified, except that a, b and c were not checked"),
        (Verification(("d", "e"), ("a",)), "d; e"),
    ],
)
def test_the_text(check, text):
    assert (str(check), bool(check)) == (text, not check.failures)


@pytest.mark.parametrize("change", [{"x": ["a", "b"]}, {"fun": "5"}, {"ray": [[1], [1, 2]]}])
def test_what_is_not_a_number_is_refused_by_name(change):
    with pytest.raises(InputError, match=f"result.{next(iter(change))}"):
        verify(BOX, replace(Result("time_limit", x=WORST, fun=5.0), **change))
