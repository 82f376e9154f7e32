"""Recheck a bilevel result by proving each follower optimal, given all other variables."""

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
from .._relax.follower import FollowerProblem, followers_of, gradient_rows
from .bounds import DualBound
from .points import primal_failures
from .relaxations import proved_minimum

# A stationarity row may miss by the tolerance, and so may the multipliers of two inactive bounds.
STATIONARY = 3 * FEASIBLE_ABSOLUTE
TIED = 1e-7  # costs that differ by this share of themselves leave the follower indifferent

Limits = tuple[Vector, Vector]  # how far each constraint may fall, and how far it may rise


def bilevel_failures(bilevel: Bilevel, result: Result) -> list[str]:
    """Everything that is wrong with a result of a bilevel program."""
    if (found := primal_failures(bilevel.problem, result)) or result.x is None:
        return found
    x, duals, followers = np.asarray(result.x, float), result.follower_duals, followers_of(bilevel)
    if duals is not None and not (
        np.shape(duals) == bilevel.follower_rows.shape and np.isfinite(duals).all()
    ):
        return ["follower_duals is not a finite vector with an entry for each of follower_rows"]
    shares = [None] * len(followers) if duals is None else bilevel._split(np.asarray(duals, float))
    ray = np.asarray(result.ray, float) if result.status == Status.UNBOUNDED else None
    for at, (follower, own) in enumerate(zip(followers, shares, strict=True)):
        failures = _follower_failures(follower, _Prices(follower, bilevel), x, ray, own)
        found += [f"followers[{at}]: {one}" for one in failures] if len(followers) > 1 else failures
    return found + _reported_failures(bilevel, result, x, shares)


def _reported_failures(bilevel: Bilevel, result: Result, x: Vector, shares: list) -> list[str]:
    """Compare what the result says of the followers with their values at x, and their duals."""
    values, found, claims = [one.objective(x) for one in bilevel.followers], [], []
    # What ``followers`` says of a single one only repeats the two fields.
    several = (result.followers or []) if len(values) > 1 else []
    if len(values) > 1 and (
        result.follower_fun is not None or len(several) not in (0, len(values))
    ):
        return [f"the result's values do not fit {len(values)} followers"]
    if result.follower_fun is not None:
        claims.append(("follower_fun", result.follower_fun, values[0]))
    for at, (fun, duals) in enumerate(several):
        claims.append((f"followers[{at}].fun", fun, values[at]))
        if not (shares[at] is None or duals is None or np.array_equal(duals, shares[at])):
            found.append(f"followers[{at}].duals is not its part of follower_duals")
    return found + [
        f"{name} is {claim}, but at x it is {value}"
        for name, claim, value in claims
        if not abs(claim - value) <= OBJECTIVE * max(1.0, abs(value))
    ]


class _Prices:
    """The follower's constraints whose duals are variables of the leader."""

    def __init__(self, follower: FollowerProblem, bilevel: Bilevel) -> None:
        named, self._follower = bilevel.dual_variables, follower
        self.rows = (
            np.flatnonzero(np.isin(follower.rows, list(named))) if named else np.zeros(0, int)
        )
        self.variables = np.array([named[row] for row in follower.rows[self.rows]], np.intp)

    def are_duals(
        self, x: Vector, gradient: Vector, doubt: Vector, limits: Limits, slacks: "_Slacks"
    ) -> bool:
        """Whether these entries of x are part of some optimal duals.

        Then each row is active where its dual says so, and at that price no step through it gains.
        """
        follower, (below, above) = self._follower, (ends.copy() for ends in limits)
        at, values = follower.n + self.rows, x[self.variables]
        duals, errors = np.zeros((2, follower.size))
        duals[at] = values * follower.norms[at] / follower.unit
        errors[at] = STATIONARY + FEASIBLE_RELATIVE * abs(duals[at])
        if ((abs(duals) > errors) & (np.where(duals > 0, below, above) > 0)).any():
            return False
        below[at] = above[at] = np.inf
        normals = follower.own.transposed()
        gradient = gradient - normals.times(duals, follower.n)
        doubt = doubt + _sums(normals, errors, follower.n)[1]
        return not _improvement(follower, gradient, doubt, below, above, slacks)


def _follower_failures(
    follower: FollowerProblem, prices: _Prices, x: Vector, ray: Vector | None, duals: Vector | None
) -> list[str]:
    slacks = _Slacks(follower, x)
    gradient, doubt = follower.gradient(x), _doubt(follower, x, TIED * abs(follower.d))
    below, above = (
        np.where(gap > slacks.tolerance, gap, 0) for gap in (slacks.below, slacks.above)
    )
    fault = None
    if not _duals_prove(follower, duals, gradient, doubt, below, above):
        fault = _improvement(follower, gradient, doubt, below, above, slacks)
    # If time ran out on that solve, the duals are the certificate; they are checked below.
    if fault and not (should_stop() and duals is not None):
        return [f"the follower {fault} at the leader's decision"]
    if ray is not None and (found := _ray_failures(follower, prices, x, ray, slacks)):
        return found
    if duals is None:
        holds = not len(prices.rows) or prices.are_duals(x, gradient, doubt, (below, above), slacks)
        return [] if holds else ["the dual variables are not duals of the follower"]
    own = x[prices.variables]
    wrong = abs(duals[prices.rows] - own) > FEASIBLE_ABSOLUTE + FEASIBLE_RELATIVE * abs(own)
    found = [
        f"variable {j} is not the dual that it stands for" for j in prices.variables[wrong][:1]
    ]
    return found + _dual_failures(follower, x, duals, slacks)


def _constraint_rows(follower: FollowerProblem) -> Entries:
    return joined(follower.own.moved(columns=follower.variables), follower.link)


def _sums(rows: Entries, x: Vector, height: int) -> tuple[Vector, Vector]:
    """The value of each row, and the sum of the magnitudes of its terms."""
    terms = rows.values * x[rows.columns]
    return rows.sums(terms, height), rows.sums(abs(terms), height)


class _Slacks:
    """The slacks of the follower's constraints at a feasible point, and a trust region there."""

    def __init__(self, follower: FollowerProblem, x: Vector) -> None:
        values, magnitudes = _sums(_constraint_rows(follower), x, follower.size)
        self.below = np.maximum(values - follower.lower, 0.0)
        self.above = np.maximum(follower.upper - values, 0.0)
        self.tolerance = FEASIBLE_ABSOLUTE / follower.norms + FEASIBLE_RELATIVE * magnitudes
        self.radius = np.full(follower.size, np.inf)
        self.radius[: follower.n] = 1 + abs(x[follower.variables])


def _doubt(follower: FollowerProblem, x: Vector, of_costs: Vector | float) -> Vector:
    """How far each entry of the gradient moves as x does within its tolerance."""
    moves = FEASIBLE_ABSOLUTE + FEASIBLE_RELATIVE * abs(x)
    return of_costs + _sums(gradient_rows(follower), moves, follower.n)[1]


def _duals_prove(
    follower: FollowerProblem,
    duals: Any,
    gradient: Vector,
    doubt: Vector,
    below: Vector,
    above: Vector,
) -> bool:
    """Whether the user's duals show that no direction which the active constraints allow gains."""
    if duals is None:
        return False
    lower, upper = np.where(below > 0, -np.inf, 0.0), np.where(above > 0, np.inf, 0.0)
    check = DualBound(replace(follower.form(gradient, lower, upper), Q=None))
    check.set_costs(gradient, doubt)
    y = duals * follower.norms[follower.n :] / follower.unit
    return check.bound(y, np.zeros(follower.n), lower, upper, 0.0) >= 0


def _improvement(
    follower: FollowerProblem,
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


def _ray_failures(
    follower: FollowerProblem, prices: _Prices, x: Vector, ray: Vector, slacks: _Slacks
) -> list[str]:
    """The follower stays optimal on the ray if the constraints that stay active hold it there.

    They must balance both its gradient at x and the change of its gradient along the ray.
    """
    ray = ray / abs(ray).max()
    slopes, magnitudes = _sums(_constraint_rows(follower), ray, follower.size)
    level = abs(slopes) <= RAY * magnitudes
    below = np.where(level & (slacks.below <= slacks.tolerance), 0.0, np.inf)
    above = np.where(level & (slacks.above <= slacks.tolerance), 0.0, np.inf)
    for point, gradient, doubt in (
        (x, follower.gradient(x), _doubt(follower, x, TIED * abs(follower.d))),
        (ray, gradient_rows(follower).times(ray, follower.n), _doubt(follower, ray, 0.0)),
    ):
        if not prices.are_duals(point, gradient, doubt, (below, above), slacks):
            return ["the follower does not stay optimal along the ray"]
    return []


def _dual_failures(
    follower: FollowerProblem, x: Vector, duals: Vector, slacks: _Slacks
) -> list[str]:
    """The rows' duals, and those they imply for the bounds, must vanish off active limits."""
    n = follower.n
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
