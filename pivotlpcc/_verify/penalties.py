"""Recheck the answer to an LCP or a PiecewiseProblem on the user's own data."""

import numpy as np

from .._core.arrays import Vector, clean_slopes, hits_bound
from .._core.status import Status
from .._core.tolerances import OBJECTIVE, RAY
from .._model.lcp import LCP
from .._model.piecewise import PiecewiseProblem
from .._model.result import Result
from .lcp import chosen_penalty, feasible_set, magnitudes, violations
from .points import missing_point, point_failures, ray_failures, value_failures


def penalty_failures(model: LCP | PiecewiseProblem, result: Result) -> list[str]:
    """Everything that is wrong with a result's point, values and ray."""
    if result.x is None:
        return missing_point(result)
    if result.status == Status.INFEASIBLE:
        return ["the status is infeasible, but there is a point"]
    x = np.asarray(result.x, float)
    if isinstance(model, LCP):
        return _lcp_failures(model, x, result)
    return _piecewise_failures(model, x, result)


def _lcp_failures(lcp: LCP, z: Vector, result: Result) -> list[str]:
    """A result that reports violations is the penalty method's; any other claims a solution."""
    given = result.complementarity_violation, result.integrality_violation
    reported = [violation for violation in given if violation is not None]
    if reported and lcp._is_mixed:
        return ["there are violations, but an LCP with bounds has no penalty"]
    if found := point_failures(feasible_set(lcp, relaxed=len(reported) == 2), z):
        return found
    if len(reported) < 2:
        return value_failures(result, 0.0)
    apart, fractional = violations(lcp, z, chosen_penalty(lcp))
    size = float(abs(z) @ (abs(lcp.q) + magnitudes(lcp.M, z)))
    if not np.allclose(reported, (apart, fractional), OBJECTIVE, OBJECTIVE + 1e-14 * size):
        found.append(f"the violations at x are {apart} and {fractional}, not those reported")
    value = lcp.alpha * apart + (1 - lcp.alpha) * fractional
    return found or value_failures(result, value, size=size)


def _piecewise_failures(model: PiecewiseProblem, x: Vector, result: Result) -> list[str]:
    if found := point_failures(model.problem, x):
        return found
    values = model._piece_values(x)
    if np.isinf(terms := model._least(values)).any():
        return [f"no piece of term {np.isinf(terms).argmax()} applies at x"]
    if result.status != Status.UNBOUNDED:
        size = abs(model.problem.c) @ abs(x) + abs(terms).sum()
        return value_failures(result, model.objective(x), size=size)
    ray = np.asarray(result.ray if result.ray is not None else np.nan, float)
    if ray.shape != x.shape or not np.isfinite(ray).all():
        return ["the ray is not a finite vector of the size of x"]
    # Along the ray a term grows no faster than any piece that applies all the way.
    slopes = np.where(np.isinf(values), np.inf, model._slopes @ ray)
    for k, piece in model._shaped.items():
        quadratic = piece.Q is not None and clean_slopes(piece.Q, ray).any()
        if quadratic or hits_bound(clean_slopes(piece.A, ray), piece.row_lb, piece.row_ub).any():
            slopes[k] = np.inf
    rates = np.append(model.problem.c * ray, model._weights * model._least(slopes))
    found = ray_failures(model.problem.replace(c=-ray), x, ray)
    if not rates.sum() < -RAY * abs(rates).sum():
        found.append("the objective does not improve along the ray")
    return found
