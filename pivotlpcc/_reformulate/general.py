"""State general constraints by rows, pairs, SOS sets and indicators, with no big-M.

``f = max(a, b)`` is the pair ``0 <= f - a  ⟂  f - b >= 0``, and a longer maximum is taken by
halves. A piecewise-linear function is a convex combination of its breakpoints, whose weights are an
SOS2 set. A product with a binary is two indicators.

A convex function that nothing pushes up needs only ``f >= ...``, and a concave one likewise. Those
rows keep the optimal value, but not each ray and local optimum, so ``exact`` does without this.
Nor does it cut a curve down to the bounds that the rows imply for its argument.
"""

import math
from collections.abc import Callable

import numpy as np

from .._core.arrays import Vector
from .._core.tolerances import FEASIBLE_ABSOLUTE
from .._model.curve import Curve
from .._model.general import Affine, Function, GeneralConstraints, variable
from .._model.problem import Problem
from .binary_products import WIDEST
from .extension import Extension
from .implied import implied_box
from .lowering import lower_problem

UP, DOWN = 1, -1
NEAR = 1e-12  # an implied bound this near a breakpoint, relatively, is on it but for rounding
Rule = Callable[[list[float]], list[float]]  # the next variables of a point, from those before


class Expansion:
    """``problem`` is the source with new variables in place of its general constraints."""

    def __init__(self, source: Problem, exact: bool = True) -> None:
        assert source.general_constraints is not None
        self._source, self._general = source, source.general_constraints
        self._model = model = Extension(source._with_intervals())
        self._binary = set(np.flatnonzero(source._binary).tolist())
        is_cut = not exact and any(one.curve for one in self._general.functions)
        self._implied = implied_box(lower_problem(model.base), rounding=0.0) if is_cut else None
        self._columns: list[int] = []  # of each function
        self._rules: list[Rule | int] = []  # an int is the function whose value comes next
        for k, pushed in enumerate(_pushes(self._general, source._sign, exact)):
            self._add(k, self._general.functions[k], pushed)
        for i, row in enumerate(self._general.rows):
            model.row(row.name or f"general{i}", self._placed(row.body), row.lower, row.upper)
        for k, cost in self._general.costs.items():
            model.c[self._columns[k]] += cost
        n, added = len(source.c), (0, len(model.c) - len(source.c))
        self.problem = model.problem(
            bounds=(np.append(source.lb, model.lb[n:]), np.append(source.ub, model.ub[n:])),
            integrality=np.pad(source.integrality, added),
            general_constraints=None,
        )

    def forward(self, x: Vector) -> Vector:
        point, values = x.tolist(), self._general.values(x, self._source._sign)
        for rule in self._rules:
            point += [values[rule].value] if isinstance(rule, int) else rule(point)
        return np.array(point)

    def _placed(self, affine: Affine) -> Affine:
        """The same over the columns of the expansion."""
        terms: dict[int, float] = {}
        for key, value in affine.terms.items():
            j = key if key >= 0 else self._columns[~key]
            terms[j] = terms.get(j, 0.0) + value
        return Affine(terms, affine.constant)

    def _add(self, k: int, function: Function, pushed: set[int]) -> None:
        name, arguments = function.name or f"f{k}", list(map(self._placed, function.arguments))
        sign = 1 if function.kind == "max" else -1
        if (f := function.result) is None:
            f = self._model.variable(name, *self._range(function.kind, arguments))
            self._rules.append(k)
        self._columns.append(f)
        if function.curve is not None:
            self._add_curve(name, f, arguments[0], function.curve, pushed)
        elif function.kind == "product":
            self._add_product(name, f, *arguments)
        elif sign not in pushed or all(map(self._is_binary, arguments)):
            self._add_envelope(name, f, arguments, sign, capped=sign in pushed)
        else:
            self._add_extreme(name, f, arguments, sign)

    def _range(self, kind: str, arguments: list[Affine]) -> tuple[float, float]:
        lows, highs = zip(*map(self._model.range_of, arguments), strict=True)
        if kind == "product":
            least, most = min(lows[1], 0.0), max(highs[1], 0.0)
        else:
            pick = max if kind == "max" else min
            least, most = (-math.inf, math.inf) if kind == "pwl" else (pick(lows), pick(highs))
        least = least if abs(least) <= WIDEST else -math.inf
        return least, most if abs(most) <= WIDEST else math.inf

    def _domain(self, t: Affine, curve: Curve) -> tuple[float, float]:
        """The range of a curve's argument. An open end leaves the relaxation next to nothing."""
        least, most = self._model.range_of(t)
        if self._implied is None or (j := t.single()) is None or j >= len(self._source.c):
            return least, most
        lower, upper = (
            next((x for x in curve.x if math.isclose(x, end, rel_tol=NEAR)), end)
            for end in (float(side[j]) for side in self._implied)
        )
        return max(least, lower), min(most, upper)

    def _is_binary(self, argument: Affine) -> bool:
        return argument.single() in self._binary

    def _add_envelope(
        self, name: str, f: int, arguments: list[Affine], sign: int, capped: bool
    ) -> None:
        """f is beyond each argument. If ``capped`` they are binary, and f is their OR or AND."""
        for argument in arguments:
            self._model.row(name, variable(f).plus(argument, -1.0).scaled(sign), lower=0.0)
        if capped:
            keys = {j for argument in arguments for j in argument.terms}
            total = Affine(dict.fromkeys(keys, 1.0), 0.0 if sign > 0 else 1.0 - len(keys))
            self._model.row(name, total.plus(variable(f), -1.0).scaled(sign), lower=0.0)
            self._model.row(name, variable(f), 0.0, 1.0)

    def _add_extreme(self, name: str, f: int, arguments: list[Affine], sign: int) -> None:
        """The maximum, or with a negative sign the minimum."""
        if len(arguments) == 1:
            return self._model.row(name, variable(f).plus(arguments[0], -1.0), 0.0, 0.0)
        halves = arguments[: len(arguments) // 2], arguments[len(arguments) // 2 :]
        G, H = (variable(f).plus(self._extreme(name, half, sign), -1.0) for half in halves)
        self._model.pair(G.scaled(sign), H.scaled(sign))

    def _extreme(self, name: str, arguments: list[Affine], sign: int) -> Affine:
        if len(arguments) == 1:
            return arguments[0]
        f = self._model.variable(name, *self._range("max" if sign > 0 else "min", arguments))
        self._rules.append(lambda x: [sign * max(sign * _at(one, x) for one in arguments)])
        self._add_extreme(name, f, arguments, sign)
        return variable(f)

    def _add_product(self, name: str, f: int, binary: Affine, factor: Affine) -> None:
        """McCormick's rows where the factor has both bounds, and else two indicators."""
        (least, most), rest = self._model.range_of(factor), factor.plus(variable(f), -1.0)
        if not max(-least, most) <= WIDEST:
            [z] = binary.terms
            self._model.indicator(z, 0, variable(f))
            return self._model.indicator(z, 1, rest)
        other = Affine({}, 1.0).plus(binary, -1.0)
        for part, weight in ((variable(f), binary), (rest, other)):
            self._model.row(name, part.plus(weight, -least), lower=0.0)
            self._model.row(name, part.plus(weight, -most), upper=0.0)

    def _add_curve(self, name: str, f: int, t: Affine, curve: Curve, pushed: set[int]) -> None:
        """The first and the last weight are the distances beyond the ends."""
        model, (least, most) = self._model, self._domain(t, curve)
        curve = _within(curve, least, most)
        tops = [max(curve.x[0] - least, 0.0), *[math.inf] * len(curve.x)]
        weights = [model.variable(name, 0.0, top) for top in (*tops, max(most - curve.x[-1], 0.0))]
        self._rules.append(lambda x: _weights(curve, _at(t, x), x[f]))
        ys = (-curve.slopes[0], *curve.y, curve.slopes[1])
        for values, total in (((-1.0, *curve.x, 1.0), t), (ys, variable(f))):
            combination = Affine(dict(zip(weights, values, strict=True)))
            model.row(name, combination.plus(total, -1.0), 0.0, 0.0)
        model.row(name, Affine(dict.fromkeys(weights[1:-1], 1.0)), 1.0, 1.0)
        if not any(way not in pushed and curve.is_convex(way) for way in (UP, DOWN)):
            model.sos2.append([j for j in weights if model.ub[j] > 0])
        if not curve.filled:
            model.sos1 += [weights[at + 1 : at + 3] for at in curve.jumps()]


def _pushes(general: GeneralConstraints, sign: float, exact: bool) -> list[set[int]]:
    """For each function, the ways in which the objective or some row would gain by moving it."""
    pushed = [{UP, DOWN} if exact or f.result is not None else set() for f in general.functions]

    def push(affine: Affine, ways: set[int]) -> None:
        for j, value in affine.terms.items():
            if j < 0:
                pushed[~j] |= {way if value > 0 else -way for way in ways}

    push(Affine({~k: sign * cost for k, cost in general.costs.items()}), {DOWN})
    for row in general.rows:
        push(row.body, {UP} if row.lower > -math.inf else set())
        push(row.body, {DOWN} if row.upper < math.inf else set())
    for k, function in reversed(list(enumerate(general.functions))):
        for argument in function.arguments:
            push(argument, pushed[k] if function.kind in ("max", "min") else {UP, DOWN})
    return pushed


def _at(affine: Affine, x: list[float]) -> float:
    return affine.constant + sum(value * x[j] for j, value in affine.terms.items())


def _within(curve: Curve, least: float, most: float) -> Curve:
    """The same function on this range, with a breakpoint at each end that is not too far out."""
    points = list(zip(curve.x, curve.y, strict=True))
    reach = 1e3 * (curve.x[-1] - curve.x[0])
    if not least <= most:
        return curve
    for end in {least, most} - set(curve.x):
        if curve.x[0] - reach < end < curve.x[-1] + reach:
            points.insert(sum(x < end for x, _ in points), (end, curve.at(end)[0]))
    kept = [point for point in points if least <= point[0] <= most]
    x, y = zip(*(kept or points), strict=True)
    return Curve(x, y, curve.slopes, curve.filled)


def _weights(curve: Curve, t: float, value: float) -> list[float]:
    """The weights of the point on the curve at t; at a jump, the one nearest to ``value``."""
    x, y = np.array(curve.x), np.array(curve.y)
    weights, near = np.zeros(len(x)), np.flatnonzero(abs(x - t) <= FEASIBLE_ABSOLUTE)
    steps = [at for at in near[:-1] if min(y[at : at + 2]) < value < max(y[at : at + 2])]
    if curve.filled and steps:
        share = (value - y[steps[0]]) / (y[steps[0] + 1] - y[steps[0]])
        weights[steps[0] : steps[0] + 2] = 1 - share, share
    elif len(near) > 1 and x[near[0]] == x[near[1]]:
        weights[near[abs(y[near] - value).argmin()]] = 1.0
    elif x[0] < t < x[-1]:
        at = int(x.searchsorted(t, "right")) - 1
        share = (t - x[at]) / (x[at + 1] - x[at])
        weights[at : at + 2] = 1 - share, share
    else:
        weights[0 if t <= x[0] else -1] = 1.0
    return [max(x[0] - t, 0.0), *weights.tolist(), max(t - x[-1], 0.0)]
