"""Recheck SOS sets, indicators and general constraints, at a point and along a ray."""

import numpy as np

from .._core.arrays import Mask, Vector, clean_slopes, evaluate, hits_bound
from .._core.tolerances import FEASIBLE_ABSOLUTE, FEASIBLE_RELATIVE, RAY
from .._model.general import Affine, Function, GeneralConstraints, Value, value_of, variable
from .._model.indicator import Indicators
from .._model.problem import Problem
from .._model.validation import label


def nonzero(x: Vector) -> Mask:
    return np.asarray(abs(x) > FEASIBLE_ABSOLUTE + FEASIBLE_RELATIVE * abs(x))


def intervals_at(problem: Problem, x: Vector, ray: Vector | float = 0.0) -> Problem:
    """The problem with each semi-continuous variable held at zero if it is, and stays, there."""
    if problem.integrality.dtype == bool:
        return problem
    return problem._with_intervals(off=~nonzero(x) & (ray == 0))


def set_failures(problem: Problem, used: Mask) -> list[str]:
    """The first set of each type that does not allow these variables to be other than zero."""
    crowded = (at for at, members in enumerate(problem.sos1) if used[members].sum() > 1)
    found = [f"SOS1 set {at} has more than one variable that is not zero" for at in crowded][:1]
    for at, members in enumerate(problem.sos2):
        if len(places := np.flatnonzero(used[members])) and places[-1] - places[0] > 1:
            first, last = (label(problem.names, j) for j in members[places[[0, -1]]])
            cause = f"variables {first} and {last} are not zero, but are no neighbours"
            return [*found, f"in SOS2 set {at}, {cause}"]
    return found


def logic_failures(problem: Problem, x: Vector) -> list[str]:
    """The first violated indicator, and the first violated general constraint."""
    found = []
    if problem.indicators:
        rows = Indicators.of(problem.indicators)
        values, tolerance = evaluate(rows.A, x)
        excess = np.maximum(rows.row_lb - values, values - rows.row_ub)
        for i in np.flatnonzero(rows.in_force(x) & (excess > tolerance))[:1]:
            name = label(rows.names, rows.owners[i])
            found.append(f"indicator {name} is violated by {excess[i]:.3g}")
    if general := problem.general_constraints:
        point, functions = x.tolist(), general.values(x, problem._sign)
        for name, body, lower, upper in _conditions(general):
            at = value_of(body, point, functions)
            if not (amount := max(lower - at.value, at.value - upper)) <= at.tolerance:
                return [*found, f"{name} is violated by {amount:.3g}"]
    return found


def _conditions(general: GeneralConstraints) -> list[tuple[str, Affine, float, float]]:
    """The rows, and for each function that has a result the equation of the two."""
    found = [
        (describe(one.name, k), variable(~k).plus(variable(one.result), -1.0), 0.0, 0.0)
        for k, one in enumerate(general.functions)
        if one.result is not None
    ]
    rows = enumerate(general.rows, len(general.functions))
    return found + [(describe(row.name, i), row.body, row.lower, row.upper) for i, row in rows]


def describe(name: str | None, at: int) -> str:
    return f"general constraint {at if name is None else repr(name)}"


def logic_along(problem: Problem, x: Vector, ray: Vector) -> tuple[list[str], Value]:
    """What a ray from a feasible point breaks, and the slope of the functions' costs along it."""
    found, cost = [], Value(0.0, 0.0)
    if problem.indicators:
        rows = Indicators.of(problem.indicators)
        blocked = hits_bound(clean_slopes(rows.A, ray), rows.row_lb, rows.row_ub)
        for i in np.flatnonzero(rows.in_force(x) & blocked)[:1]:
            found.append(f"the ray breaks indicator {label(rows.names, rows.owners[i])}")
    if general := problem.general_constraints:
        point, direction = x.tolist(), ray.tolist()
        values, slopes = general.values(x, problem._sign), list[Value]()
        for k, function in enumerate(general.functions):
            given = [value_of(argument, point, values) for argument in function.arguments]
            rates = [_slope(argument, direction, slopes) for argument in function.arguments]
            if (slope := _constant_slope(function, values[k], given, rates)) is None:
                return [*found, f"{describe(function.name, k)} bends along the ray"], cost
            slopes.append(slope)
        for name, body, lower, upper in _conditions(general):
            rate = _slope(body, direction, slopes).value
            if (rate < 0 and lower > -np.inf) or (rate > 0 and upper < np.inf):
                return [*found, f"the ray breaks {name}"], cost
        cost = _slope(Affine({~k: c for k, c in general.costs.items()}), direction, slopes)
    return found, cost


def _slope(affine: Affine, ray: list[float], slopes: list[Value]) -> Value:
    rate = value_of(Affine(affine.terms), ray, slopes)
    return Value(0.0, rate.size) if abs(rate.value) <= RAY * rate.size else rate


def _constant_slope(
    function: Function, own: Value, given: list[Value], rates: list[Value]
) -> Value | None:
    """The function's slope along a ray, if it is linear all the way."""
    if function.kind == "product":
        return rates[1] if given[0].value > 0.5 else Value(0.0, 0.0)
    if (curve := function.curve) is not None:
        t, rate = given[0], rates[0]
        end = -1 if rate.value > 0 else 0
        slope, beyond = curve.slopes[end], t.value - curve.x[end]
        is_outside = beyond * np.sign(rate.value) >= -t.tolerance
        is_on_line = abs(curve.y[end] + slope * beyond - own.value) <= own.tolerance
        is_linear = not rate.value or (is_outside and is_on_line)
        return Value(slope * rate.value, abs(slope) * rate.size) if is_linear else None
    pick = max if function.kind == "max" else min
    attained = zip(given, rates, strict=True)
    first = pick(r for v, r in attained if abs(v.value - own.value) <= v.tolerance + own.tolerance)
    last = pick(rates)
    return first if abs(first.value - last.value) <= RAY * (first.size + last.size) else None
