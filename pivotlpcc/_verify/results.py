"""The check of a result, for a model of any class."""

import math
from numbers import Real

import numpy as np

from .._core.arrays import Vector
from .._core.errors import InputError
from .._core.status import Status
from .._core.tolerances import OBJECTIVE
from .._model import Model
from .._model.bilevel import Bilevel
from .._model.lcp import LCP
from .._model.piecewise import PiecewiseProblem
from .._model.problem import Problem
from .._model.result import FollowerResult, Result
from .._model.validation import real_array
from .activity import Constraints
from .certificates import farkas_failures, multiplier_failures
from .followers import bilevel_failures
from .penalties import penalty_failures
from .points import Verification, primal_failures

KINDS = ("strong", "bouligand", None)
VIOLATIONS = ("complementarity_violation", "integrality_violation")


def answer_failures(model: Model, result: Result) -> list[str]:
    """All that is wrong with the point, its values and its ray: what each solve rechecks."""
    if isinstance(model, Bilevel):
        return bilevel_failures(model, result)
    if isinstance(model, Problem):
        return primal_failures(model, result)
    return penalty_failures(model, result)


def verification(model: Model, result: Result) -> Verification:
    """The check of the answer and of its certificates, and the claims that these leave open."""
    _require_numbers(result)
    if failures := (
        _contradictions(model, result)
        or answer_failures(model, result)
        or _certificate_failures(model, result)
    ):
        return Verification(tuple(failures))
    return Verification(unchecked=_unchecked(model, result))


def point_verification(model: Model, x: Vector) -> Verification:
    """The check that x is feasible, as that of a result which claims no more."""
    problem = model.problem if isinstance(model, Bilevel) else model
    fun = 0.0 if isinstance(problem, LCP) else problem.objective(x)
    return Verification(tuple(answer_failures(model, Result(Status.INTERRUPTED, x=x, fun=fun))))


def _require_numbers(result: Result) -> None:
    for name in ("x", "ray", "follower_duals"):
        real_array(getattr(result, name), f"result.{name}")
    for name in ("fun", "bound", "follower_fun", *VIOLATIONS):
        if not isinstance(value := getattr(result, name), Real | None):
            raise InputError(f"result.{name} must be a number or None, not {type(value).__name__}")
    listed = [] if result.followers is None else result.followers
    if not isinstance(listed, list) or not all(
        isinstance(one, FollowerResult) and isinstance(one.fun, Real) for one in listed
    ):
        raise InputError("result.followers must be None, or a list of FollowerResult with numbers")


def _contradictions(model: Model, result: Result) -> list[str]:
    """The claims that the result itself rules out."""
    status, unbounded = result.status, result.status == Status.UNBOUNDED
    found = {
        f"the status {status!r} is unknown": status not in list(Status),
        f"the stationarity {result.stationarity!r} is unknown": result.stationarity not in KINDS,
        "there are multipliers or a stationarity, but no point that they belong to": (
            result.x is None and (result.multipliers is not None or result.stationarity is not None)
        ),
        f"there is a Farkas vector, but the status is {status}": (
            result.farkas is not None and status != Status.INFEASIBLE
        ),
        f"there is a ray, but the status is {status}": result.ray is not None and result.success,
        f"the status is unbounded, but the bound is {result.bound}": (
            unbounded and _is_finite(result.bound)
        ),
        "the status is unbounded, which an LCP cannot be": unbounded and isinstance(model, LCP),
    }
    return [failure for failure, applies in found.items() if applies]


def _certificate_failures(model: Model, result: Result) -> list[str]:
    if result.farkas is not None and not isinstance(model, LCP):
        return farkas_failures(Constraints(_relaxation(model)), result.farkas)
    if result.multipliers is None or not isinstance(model, Problem) or model._has_logic:
        return []
    constraints, x = Constraints(model), np.asarray(result.x, float)
    claim = result.stationarity or ("bouligand" if result.status == Status.STATIONARY else None)
    return multiplier_failures(constraints, x, constraints.signs_at(x), result.multipliers, claim)


def _unchecked(model: Model, result: Result) -> tuple[str, ...]:
    """The claims of a result without failures for which it holds no proof."""
    status, has_point, is_lcp = result.status, result.x is not None, isinstance(model, LCP)
    # The penalties of an LCP are never negative, so a solution is optimal.
    solved = is_lcp and has_point and result.fun is not None and result.fun <= OBJECTIVE
    multipliers = isinstance(model, Problem) and not model._has_logic
    multipliers &= result.multipliers is not None
    stationary = status == Status.STATIONARY or result.stationarity is not None
    infeasible, unbounded = status == Status.INFEASIBLE, status == Status.UNBOUNDED
    refuted = infeasible and not isinstance(model, LCP) and _is_refuted(_relaxation(model), result)
    follower = result.follower_fun is not None or result.follower_duals is not None
    follower |= len(result.followers or ()) > 1
    reported = sum(getattr(result, name) is not None for name in VIOLATIONS)
    claims = {
        "global optimality": status == Status.OPTIMAL and not solved,
        "stationarity": stationary and not (multipliers or solved),
        "infeasibility": infeasible and not refuted,
        "the bound": result.bound is not None and not (solved or refuted),
        "the objective value": _is_finite(result.fun) and (unbounded or not has_point),
        "the ray": result.ray is not None and not unbounded,
        "the multiplier vector": result.multipliers is not None and not multipliers,
        "the Farkas vector": result.farkas is not None and is_lcp,
        "the follower's solution": follower and not (has_point and isinstance(model, Bilevel)),
        "the reported violation": reported and not (reported == 2 and has_point and is_lcp),
    }
    return tuple(claim for claim, is_open in claims.items() if is_open)


def _is_refuted(problem: Problem, result: Result) -> bool:
    """Whether a checked Farkas vector, or one constraint's own limits, prove infeasibility."""
    return result.farkas is not None or bool(Constraints(problem).empty().any())


def _relaxation(model: Problem | Bilevel | PiecewiseProblem) -> Problem:
    """The problem whose linear constraints a Farkas vector is about."""
    return (model if isinstance(model, Problem) else model.problem)._without_logic()


def _is_finite(value: float | None) -> bool:
    return value is not None and not math.isinf(value)
