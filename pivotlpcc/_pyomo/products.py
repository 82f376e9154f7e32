"""Constraints such as ``x*y == 0`` and ``x*y <= 0``, which say that a factor is zero."""

from collections.abc import Iterable, Iterator
from math import inf
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import is_fixed, value
from pyomo.core.expr import DivisionExpression, NegationExpression, ProductExpression, SumExpression

from .._model.general import Function, Row, variable
from .conditions import Pair
from .expressions import Columns, Nonlinear, Polynomial, domain


class Products(NamedTuple):
    """A sum of products of linear factors, which is at most or at least zero, or both."""

    factors: list[tuple[Polynomial, Polynomial]]
    signs: list[int]  # 1 if the sum must not be positive, -1 if it must not be negative
    component: Any


def read_products(
    component: Any, lower: float, body: Any, upper: float, columns: Columns
) -> Products | None:
    """None if the constraint is of another shape."""
    if lower not in (0, -inf) or upper not in (0, inf):
        return None
    try:
        factors = [
            (columns.polynomial(scale * first), columns.polynomial(second))
            for scale, first, second in _terms(body, 1.0)
        ]
    except Nonlinear:
        return None
    return Products(factors, [1] * (upper == 0) + [-1] * (lower == 0), component)


def _terms(expression: Any, scale: float) -> Iterator[tuple[float, Any, Any]]:
    if is_fixed(expression):
        if scale * value(expression):
            raise Nonlinear
    elif expression.is_named_expression_type():
        yield from _terms(expression.expr, scale)
    elif isinstance(expression, SumExpression | NegationExpression):
        for term in expression.args:
            yield from _terms(term, scale if isinstance(expression, SumExpression) else -scale)
    elif isinstance(expression, DivisionExpression) and is_fixed(expression.args[1]):
        yield from _terms(expression.args[0], scale / value(expression.args[1]))
    elif isinstance(expression, ProductExpression):
        first, second = sorted(expression.args, key=is_fixed)
        if is_fixed(second):
            yield from _terms(first, scale * value(second))
        elif scale:
            yield scale, first, second
    elif scale:
        raise Nonlinear


class Signs:
    """Tells the sign of a factor from the variables' bounds, or from a row on the same terms."""

    def __init__(self, columns: Columns, rows: Iterable[tuple[Polynomial, Any]]) -> None:
        self._columns = columns
        self._ranges: dict[tuple, tuple[float, float]] = {}
        for row, sides in rows:
            key, scale = _direction(row)
            least, most = self._ranges.get(key, (-inf, inf))
            lower, upper = (side / scale for side in sides[:: 1 if scale > 0 else -1])
            self._ranges[key] = max(least, lower), min(most, upper)

    def of(self, factor: Polynomial) -> int:
        """1 if it is never negative, -1 if it is never positive, and 0 if neither is known."""
        key, scale = _direction(factor)
        by_row = sorted(scale * end for end in self._ranges.get(key, (-inf, inf)))
        least = most = 0.0
        for j, a in zip(factor.columns, factor.coefficients, strict=True):
            ends = [a * end for end in domain(self._columns.variables[j])[:2]]
            least, most = least + min(ends), most + max(ends)
        if max(least, by_row[0]) + factor.constant >= 0:
            return 1
        return -1 if min(most, by_row[1]) + factor.constant <= 0 else 0


def _direction(linear: Polynomial) -> tuple[tuple, float]:
    """A key that multiples of the linear part share, and which multiple this is."""
    terms = sorted(zip(linear.columns, linear.coefficients, strict=True))
    scale = terms[0][1] if terms else 1.0
    return tuple((j, a / scale) for j, a in terms), scale


def restate(products: Products, signs: Signs, columns: Columns) -> list[Pair | Row]:
    """Pairs where the factors have signs. A single product needs none."""
    known = [(signs.of(first), signs.of(second)) for first, second in products.factors]
    common = set(np.prod(known, axis=1).tolist()) if known else set()
    if common in ({1}, {-1}):
        return [
            Pair(first if s > 0 else -first, second if t > 0 else -second)
            for (first, second), (s, t) in zip(products.factors, known, strict=True)
            if s * t in products.signs
        ]
    if len(known) != 1:
        raise Nonlinear("it is a sum of products whose factors may have either sign")
    [(first, second)], [(s, t)], rows = products.factors, known, list[Pair | Row]()
    for sign in products.signs:
        for way in (1, -1):  # not both positive, and not both negative
            if way * s >= 0 and way * sign * t >= 0:
                both = first.affine().scaled(way), second.affine().scaled(way * sign)
                least = variable(columns.function(Function("min", both)))
                rows.append(Row(least, -inf, 0.0, products.component.name))
    return rows
