"""Recheck a bilevel result by proving the follower optimal at the leader's decision."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._core.arrays import Vector
from .._core.entries import Entries, joined
from .._core.monitor import should_stop
from .._core.status import Status
from .._core.tolerances import FEASIBLE_ABSOLUTE, FEASIBLE_RELATIVE, OBJECTIVE, RAY
from .._model.bilevel import Bilevel
from .._model.result import Result
from .._relax.follower import Follower, follower_of, gradient_rows
from .bounds import DualBound
from .points import primal_failures
from .relaxations import proved_minimum

# A stationarity row may miss by the tolerance, and so may the multipliers of two inactive bounds.
STATIONARY = 3 * FEASIBLE_ABSOLUTE
TIED = 1e-7  # costs that differ by this share of themselves leave the follower indifferent


def bilevel_failures(bilevel: Bilevel, result: Result) -> list[str]:
    """Everything that is wrong with a result of a bilevel program."""
    if (found := primal_failures(bilevel.problem, result)) or result.x is None:
        return found
    x, follower = np.asarray(result.x, float), follower_of(bilevel)
    slacks = _Slacks(follower, x)
    gradient, doubt = follower.gradient(x), _doubt(follower, x, TIED * abs(follower.d))
    below, above = (
        np.where(gap > slacks.tolerance, gap, 0) for gap in (slacks.below, slacks.above)
    )
    fault = None
    if not _duals_prove(follower, result.follower_duals, gradient, doubt, below, above):
        fault = _improvement(follower, gradient, doubt, below, above, slacks)
    # If time ran out on that solve, the duals are the certificate; they are checked below.
    if fault and not (should_stop() and result.follower_duals is not None):
        return [f"the follower {fault} at the leader's decision"]
    if result.status == Status.UNBOUNDED:
        found = _ray_failures(follower, x, np.asarray(result.ray, float), slacks)
    if not found and result.follower_duals is not None:
        found = _dual_failures(follower, x, np.asarray(result.follower_duals, float), slacks)
    if result.follower_fun is not None:
        value = bilevel.follower_objective(x)
        if not abs(result.follower_fun - value) <= OBJECTIVE * max(1.0, abs(value)):
            found.append(f"follower_fun is {result.follower_fun}, but at x it is {value}")
    return found


def _constraint_rows(follower: Follower) -> Entries:
    return joined(follower.own.moved(columns=follower.variables), follower.link)


def _sums(rows: Entries, x: Vector, height: int) -> tuple[Vector, Vector]:
    """The value of each row, and the sum of the magnitudes of its terms."""
    terms = rows.values * x[rows.columns]
    return rows.sums(terms, height), rows.sums(abs(terms), height)


class _Slacks:
    """The slacks of the follower's constraints at a feasible point, and a trust region there."""

    def __init__(self, follower: Follower, x: Vector) -> None:
        values, magnitudes = _sums(_constraint_rows(follower), x, follower.size)
        self.below = np.maximum(values - follower.lower, 0.0)
        self.above = np.maximum(follower.upper - values, 0.0)
        self.tolerance = FEASIBLE_ABSOLUTE / follower.norms + FEASIBLE_RELATIVE * magnitudes
        self.radius = np.full(follower.size, np.inf)
        self.radius[: follower.n] = 1 + abs(x[follower.variables])


def _doubt(follower: Follower, x: Vector, of_costs: Vector | float) -> Vector:
    """How far each entry of the gradient moves as x does within its tolerance."""
    moves = FEASIBLE_ABSOLUTE + FEASIBLE_RELATIVE * abs(x)
    return of_costs + _sums(gradient_rows(follower), moves, follower.n)[1]


def _duals_prove(
    follower: Follower, duals: Any, gradient: Vector, doubt: Vector, below: Vector, above: Vector
) -> bool:
    """Whether the user's duals show that no direction which the active constraints allow gains."""
    if np.shape(duals) != follower.rows.shape or not np.isfinite(duals).all():
        return False
    lower, upper = np.where(below > 0, -np.inf, 0.0), np.where(above > 0, np.inf, 0.0)
    check = DualBound(replace(follower.form(gradient, lower, upper), Q=None))
    check.set_costs(gradient, doubt)
    y = duals * follower.norms[follower.n :] / follower.unit
    return check.bound(y, np.zeros(follower.n), lower, upper, 0.0) >= 0


def _improvement(
    follower: Follower,
    gradient: Vector,
    doubt: Vector,
    below: Vector,
    above: Vector,
    slacks: _Slacks,
) -> str | None:
    """Trust-region test of the follower's optimality, over steps within ``below`` and ``above``.

    A gain that the doubt in the gradient explains is none. The follower is convex, so a short step
    decides, and it keeps rounding errors small.
    """
    lower, upper = np.maximum(-below, -slacks.radius), np.minimum(above, slacks.radius)
    form = follower.form(gradient, lower, upper)
    step = proved_minimum(form)
    if step.duals is None:
        return "could not be solved again"
    # The step itself may leave its bounds by rounding, and gain what their duals are worth.
    outside = abs((values := form.values(step.x)) - values.clip(lower, upper))
    if (gain := -form.objective(step.x)) <= doubt @ abs(step.x) + 2 * abs(step.duals) @ outside:
        return None
    return f"can improve by at least {gain * abs(follower.unit):.3g}"


def _ray_failures(follower: Follower, x: Vector, ray: Vector, slacks: _Slacks) -> list[str]:
    """The follower stays optimal on the ray if the constraints that stay active hold it there.

    They must balance both its gradient at x and the change of its gradient along the ray.
    """
    ray = ray / abs(ray).max()
    slopes, magnitudes = _sums(_constraint_rows(follower), ray, follower.size)
    level = abs(slopes) <= RAY * magnitudes
    below = np.where(level & (slacks.below <= slacks.tolerance), 0.0, np.inf)
    above = np.where(level & (slacks.above <= slacks.tolerance), 0.0, np.inf)
    for gradient, doubt in (
        (follower.gradient(x), _doubt(follower, x, TIED * abs(follower.d))),
        (gradient_rows(follower).times(ray, follower.n), _doubt(follower, ray, 0.0)),
    ):
        if _improvement(follower, gradient, doubt, below, above, slacks):
            return ["the follower does not stay optimal along the ray"]
    return []


def _dual_failures(follower: Follower, x: Vector, duals: Vector, slacks: _Slacks) -> list[str]:
    """The rows' duals, and those they imply for the bounds, must vanish off active limits."""
    n = follower.n
    if duals.shape != follower.rows.shape or not np.isfinite(duals).all():
        return ["follower_duals is not a finite vector with an entry for each of follower_rows"]
    duals = np.concatenate([np.zeros(n), duals]) * follower.norms / follower.unit
    normals, magnitudes = _sums(follower.own.transposed(), duals, n)
    changes, more = _sums(gradient_rows(follower), x, n)
    duals[:n] = follower.d + changes - normals
    slack = np.full(follower.size, STATIONARY)
    slack[:n] += FEASIBLE_RELATIVE * (magnitudes + more)
    wrong = (abs(duals) > slack) & (
        np.where(duals > 0, slacks.below, slacks.above) > slacks.tolerance
    )
    if not wrong.any():
        return []
    at = wrong.argmax()
    place = f"variable {follower.variables[at]}" if at < n else f"row {follower.rows[at - n]}"
    return [f"follower_duals does not meet the follower's optimality conditions at {place}"]
