"""Map a form's point back to the user's model, and repair one that misses its recheck."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._core.arrays import Vector, evaluate
from .._core.entries import positions
from .._core.form import Form
from .._core.monitor import Monitor
from .._core.outcome import Outcome
from .._core.reformulation import Reformulation
from .._core.tolerances import FEASIBLE_ABSOLUTE, OBJECTIVE
from .._local import Descent
from .._model import Model
from .._model.bilevel import Bilevel
from .._model.lcp import LCP
from .._model.problem import Problem
from .._model.result import FollowerResult, Result
from .._relax.follower import followers_of
from .._search.node import MILLISECOND
from .._verify.best_response import best_response
from .._verify.lcp import chosen_penalty, variable_bounds, violations
from .._verify.points import point_failures, ray_failures

REPAIR_WORK = 5000 * MILLISECOND


def mapped_back(
    model: Model, method: str, reformulation: Reformulation | None, outcome: Outcome
) -> Result:
    """The outcome's point and ray in the user's variables, with its objective but no bound."""
    assert outcome.x is not None
    x, ray, duals = outcome.x, outcome.ray, None
    if reformulation is not None:
        duals = reformulation.follower_duals(x)
        x, ray = reformulation.back(x), None if ray is None else reformulation.back(ray)
    x = x + 0.0  # a copy, with no negative zeros
    if ray is not None and ray.any():
        ray = ray / abs(ray).max()
    if isinstance(model, Problem | Bilevel):
        problem = model if isinstance(model, Problem) else model.problem
        if np.count_nonzero(problem._integer) and not point_failures(
            problem, whole := _rounded(problem, x)
        ):
            x = whole
        ray = None if ray is None else _without_noise(problem, x, ray)
    return _evaluated(model, method, Result(outcome.status, x=x, ray=ray, follower_duals=duals))


def _evaluated(model: Model, method: str, result: Result) -> Result:
    """Fill in the objective values at the result's point."""
    x = result.x
    assert x is not None
    if isinstance(model, Bilevel):
        result.fun, count = model.problem.objective(x), len(model.followers)
        duals = (
            [None] * count if result.follower_duals is None else model._split(result.follower_duals)
        )
        parts = zip(model.followers, duals, strict=True)
        result.followers = [FollowerResult(one.objective(x), own) for one, own in parts]
        result.follower_fun = result.followers[0].fun if count == 1 else None
    elif not isinstance(model, LCP):
        result.fun = model.objective(x)
    elif method == "penalty":
        apart, fractional = violations(model, x, chosen_penalty(model))
        result.complementarity_violation, result.integrality_violation = apart, fractional
        result.fun = model.alpha * apart + (1 - model.alpha) * fractional
    else:
        result.fun = 0.0
    return result


def _rounded(problem: Problem, x: Vector) -> Vector:
    return np.where(problem._integer, x.round() + 0.0, x)


def _without_noise(problem: Problem, x: Vector, ray: Vector) -> Vector:
    """The ray without tiny entries, if one of them fails a row in which it stands alone."""
    if np.count_nonzero(abs(ray) > 1e-9) == np.count_nonzero(ray):
        return ray
    cleaned = (np.where(abs(ray) > noise, ray, 0.0) for noise in (0, 1e-15, 1e-13, 1e-11, 1e-9))
    return next((clean for clean in cleaned if not ray_failures(problem, x, clean)), ray)


def repairs(model: Model, method: str, result: Result) -> Iterator[Result]:
    """Results near this one that may pass where it did not, by what the model's class allows."""
    assert result.x is not None
    if isinstance(model, Bilevel):
        for x, duals in _best_responses(model, result.x):
            yield _evaluated(model, method, replace(result, x=x, follower_duals=duals))
    elif isinstance(model, LCP) and result.success and (z := _refined(model, result.x)) is not None:
        yield _evaluated(model, method, replace(result, x=z))


def _best_responses(bilevel: Bilevel, x: Vector) -> Iterator[tuple[Vector, Vector]]:
    """The leader's decision in x with each follower's best response in turn, and their duals.

    The y of x comes first if it is optimal, as the leader may prefer it to other optimal ones.
    """
    x, duals, is_optimal = _rounded(bilevel.problem, x), [], True
    given = x.copy()
    for follower in followers_of(bilevel):
        response, y = best_response(follower, x), x[follower.variables]
        if response.duals is None:
            return
        loss = (follower.cost(x) + follower.gradient(x)) @ y / 2 - response.value
        is_optimal &= bool(loss <= OBJECTIVE * (1 + 1e-3 * abs(response.value)))
        x[follower.variables] = response.x + 0.0
        duals.append(follower.users_duals(response.duals))
    joint, named = np.concatenate(duals), bilevel.dual_variables
    places = positions(bilevel.follower_rows, len(bilevel.problem.row_lb))[list(named)]
    for point in [given, x] if is_optimal else [x]:
        point[list(named.values())] = joint[places]
        yield point, joint


def _refined(lcp: LCP, z: Vector) -> Vector | None:
    """One step of iterative refinement on each w_i near 0, whose error z_i magnifies in z@w."""
    from scipy.sparse.linalg import lsqr

    sums, slack = evaluate(lcp.M, z)
    if not np.isfinite(slack).all():
        return None
    w, (lower, upper) = lcp.q + sums, variable_bounds(lcp)
    rows = np.flatnonzero(abs(w) <= slack / 10)
    free = np.flatnonzero(np.minimum(z - lower, upper - z) > FEASIBLE_ABSOLUTE)
    step = np.zeros(len(z))
    step[free] = lsqr(lcp.M[rows][:, free], -w[rows], atol=1e-6, btol=1e-6)[0]
    small = (abs(step) <= FEASIBLE_ABSOLUTE).all() and (abs(lcp.M @ step) <= slack / 2).all()
    return z + step if small else None


def pivoted(form: Form, outcome: Outcome, monitor: Monitor) -> Outcome:
    """Run the local method from a point that postsolve has left off the form's rows."""
    nearby = Descent(form).run(outcome.x, monitor, REPAIR_WORK, prove=False)
    if nearby.ray is not None and (form.Q is None or outcome.ray is not None):
        return nearby
    return Outcome(outcome.status, nearby.x)  # the descent ignores Q, so its ray would be none
