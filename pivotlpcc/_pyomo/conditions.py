"""The forms of ``pyomo.mpec.complements``, each as a pair or as an equality."""

from math import inf, isinf
from typing import Any, NamedTuple

from pyomo.core import is_fixed
from pyomo.core.expr import EqualityExpression, InequalityExpression, RangedExpression
from pyomo.core.expr.visitor import identify_variables

from .._core.errors import InputError
from .expressions import Columns, Polynomial, domain, limit

RELATIONS = EqualityExpression | InequalityExpression | RangedExpression


class Pair(NamedTuple):
    """``0 <= G <= G_ub  ⟂  H``, as in :class:`pivotlpcc.Complementarity`."""

    G: Polynomial
    H: Polynomial
    G_ub: float = inf


class Side(NamedTuple):
    """One argument of ``complements``, as ``lower <= body <= upper``."""

    body: Polynomial
    lower: float = -inf
    upper: float = inf
    relation: type | None = None

    @property
    def ends(self) -> int:
        return 2 - isinf(self.lower) - isinf(self.upper)

    @property
    def slack(self) -> Polynomial:
        """The distance from the lower end, or failing that from the upper."""
        if isinf(self.lower):
            return (-self.body).shifted(self.upper)
        return self.body.shifted(-self.lower)


def _ends(expression: Any) -> tuple[Any, Any, Any]:
    if isinstance(expression, RangedExpression):
        lower, _, upper = expression.args
        if not all(end is None or is_fixed(end) for end in (lower, upper)):
            raise InputError("the ends of a range must be constants, not variables")
        return expression.args
    left, right = expression.args
    if isinstance(expression, EqualityExpression):
        return 0.0, left - right, 0.0
    if is_fixed(right):
        return None, left, right
    return (left, right, None) if is_fixed(left) else (0.0, right - left, None)


def _side(expression: Any, columns: Columns) -> Side:
    if isinstance(expression, bool):
        raise InputError(f"one side is just {expression}, since it compares two plain numbers")
    if not isinstance(expression, RELATIONS):
        return Side(columns.polynomial(expression))
    strict = getattr(expression, "strict", False)
    if any(strict) if isinstance(strict, tuple) else strict:
        raise InputError("it has a strict inequality; use <= or >=")
    lower, body, upper = _ends(expression)
    side = Side(columns.polynomial(body), limit(lower, -inf), limit(upper, inf), type(expression))
    if side.lower == inf or side.upper == -inf:
        raise InputError("a lower end is +inf, or an upper end is -inf")
    return side


def _with_own_bounds(arguments: tuple[Any, Any], sides: list[Side]) -> list[Side]:
    """Two bare sides, with a variable's bounds as its range: the convention of GAMS and JuMP.

    Of two variables it is the second, unless only the first has a bound.
    """
    ranges = {}
    for at, argument in enumerate(arguments):
        if hasattr(argument, "is_variable_type") and argument.is_variable_type():
            ranges[at] = Side(sides[at].body, *domain(argument)[:2], RangedExpression)
    if not ranges:
        return sides
    at = max(ranges, key=lambda at: (ranges[at].ends > 0, at))
    return [sides[1 - at], ranges[at]]


def fixed_members(condition: Any) -> list[Any]:
    """The variables of each inequality in which all are fixed. They decide the pair."""
    relations = [one for one in condition._args if isinstance(one, RELATIONS) and is_fixed(one)]
    return [variable for one in relations for variable in identify_variables(one)]


def read_condition(condition: Any, columns: Columns) -> Pair | Polynomial:
    """The pair that a condition states, or the function that it only sets to zero."""
    sides = [_side(expression, columns) for expression in condition._args]
    if not any(side.relation for side in sides):
        sides = _with_own_bounds(condition._args, sides)
    sides.sort(key=lambda side: (side.ends, side.relation is not None))
    free, bounded = sides
    if free.ends == bounded.ends == 1:
        return Pair(sides[0].slack, sides[1].slack)
    if free.ends == 0 and bounded.relation is EqualityExpression:
        return bounded.body
    if free.ends == 0 and bounded.relation is RangedExpression:
        # The mixed complementarity problem, in which either end of the range may be infinite.
        if bounded.ends == 0:
            return free.body
        H = -free.body if isinf(bounded.lower) else free.body
        return Pair(bounded.slack, H, bounded.upper - bounded.lower)
    raise InputError(
        f"it has {free.ends + bounded.ends} finite bounds, but needs exactly two: two "
        "inequalities, or else a bare expression with a range, an equality or a variable"
    )
