"""Pyomo expressions as coefficients over numbered columns."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import scipy.sparse as sp
from pyomo.common.errors import PyomoException
from pyomo.core import Var, is_fixed, value
from pyomo.core.expr import (
    AbsExpression,
    ExpressionReplacementVisitor,
    MaxExpression,
    MinExpression,
)
from pyomo.repn import generate_standard_repn

from .._core.arrays import Matrix, Vector, csr
from .._core.errors import InputError
from .._core.tolerances import INFINITE
from .._model.general import Affine, Function, absolute, variable

GENERAL = (
    ", apart from abs(), products with a binary variable, and a product that is compared with zero"
)


class Nonlinear(InputError):
    """An expression is beyond what its place allows."""


@contextmanager
def blaming(kind: str, component: Any) -> Iterator[None]:
    """Refuse, under the component's name, whatever cannot be read within the block."""
    try:
        yield
    except (ArithmeticError, PyomoException, TypeError, ValueError) as error:
        name = f" {component.name!r}" if component is not None else ""
        raise InputError(f"{kind}{name}: {' '.join(str(error).split())}") from error


def _finite(number: Any) -> float:
    number = float(value(number))
    if not abs(number) < INFINITE:
        raise InputError(f"it holds the number {number:g}; data must be below {INFINITE:g} in size")
    return number


def limit(bound: Any, absent: float) -> float:
    """A bound as a float, infinite if it is none."""
    number = absent if bound is None else float(value(bound))
    if math.isnan(number):
        raise InputError("a bound is NaN")
    return number if abs(number) < INFINITE else math.copysign(math.inf, number)


@dataclass(frozen=True)
class Polynomial:
    """``constant + sum(coefficients * x[columns])``, plus ``w * x[i] * x[j]`` for each product.

    The column ``~k`` is function k of the general constraints.
    """

    columns: Sequence[int] = ()
    coefficients: Sequence[float] = ()
    constant: float = 0.0
    products: Sequence[tuple[int, int, float]] = ()

    def shifted(self, amount: float) -> "Polynomial":
        """The linear function plus a number."""
        return Polynomial(self.columns, self.coefficients, self.constant + amount)

    def __neg__(self) -> "Polynomial":
        return Polynomial(self.columns, [-entry for entry in self.coefficients], -self.constant)

    def affine(self) -> Affine:
        return Affine(dict(zip(self.columns, self.coefficients, strict=True)), self.constant)

    def costs(self) -> dict[int, float]:
        """The coefficient of each function."""
        return {~j: a for j, a in zip(self.columns, self.coefficients, strict=True) if j < 0}

    def signs(self, columns: set[int]) -> set[tuple[Any, ...]]:
        """``(positive, *columns)`` for each term that has one of these columns."""
        terms = [*zip(self.columns, self.coefficients, strict=True), *self.products]
        return {(weight > 0, *sorted(at)) for *at, weight in terms if columns.intersection(at)}

    def gradient(self, width: int) -> Vector:
        """The linear coefficients of the variables, dense."""
        dense, columns = np.zeros(width), np.array(self.columns, int)
        dense[columns[columns >= 0]] = np.array(self.coefficients)[columns >= 0]
        return dense

    def hessian(self, width: int) -> Matrix | None:
        """A matrix Q for which the products sum to ``x@Q@x/2``."""
        if not self.products:
            return None
        rows, columns, weights = zip(*self.products, strict=True)
        return sp.coo_array((2 * np.array(weights), (rows, columns)), shape=(width, width))


def stacked(rows: Sequence[Polynomial], width: int) -> tuple[Matrix, Vector]:
    """The matrix and the constants of linear functions."""
    data = np.array([entry for row in rows for entry in row.coefficients], float)
    columns = np.array([column for row in rows for column in row.columns], np.int32)
    counts = np.array([len(row.columns) for row in rows], int)
    return csr(data, columns, counts, width), np.array([row.constant for row in rows], float)


class Columns:
    """Numbers the variables as expressions mention them. Fixed variables count as constants."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.functions: list[Function] = []
        self._numbers: dict[int, int] = {}  # by the identity of a variable or of a placeholder
        self._keys: dict[tuple, int] = {}  # of the functions, by their content
        self._placeholders: list[Any] = []

    def number(self, variable: Any) -> int:
        number = self._numbers.setdefault(id(variable), len(self.variables))
        if number == len(self.variables):
            self.variables.append(variable)
        return number

    def function(self, function: Function) -> int:
        """Its column, which equal functions share."""
        arguments = ((*sorted(one.terms.items()), one.constant) for one in function.arguments)
        key = self._keys.setdefault((function.kind, *arguments), ~len(self.functions))
        if key == ~len(self.functions):
            self.functions.append(function)
        return key

    def placeholder(self, node: Any) -> Any:
        """A new variable that stands for an ``abs``, a maximum or a minimum."""
        arguments = tuple(self.polynomial(one, general=True).affine() for one in node.args)
        if isinstance(node, AbsExpression):
            function = absolute(arguments[0])
        else:
            function = Function("max" if isinstance(node, MaxExpression) else "min", arguments)
        (placeholder := Var()).construct()
        self._placeholders.append(placeholder)
        self._numbers[id(placeholder)] = self.function(function)
        return placeholder

    def polynomial(
        self, expression: Any, *, quadratic: bool = False, general: bool = False
    ) -> Polynomial:
        """If ``general``, it may hold ``abs``, and products in which one factor is binary."""
        if not (hasattr(expression, "is_potentially_variable") or isinstance(expression, Real)):
            raise InputError(f"it holds a {type(expression).__name__}, not an expression")
        terms = generate_standard_repn(expression, quadratic=True)
        if general and terms.nonlinear_expr is not None:
            terms = generate_standard_repn(_Kinks(self).walk_expression(expression), quadratic=True)
        allowed = "linear or quadratic" if quadratic else "linear"
        if terms.nonlinear_expr is not None:
            raise Nonlinear(f"it is nonlinear, but must be {allowed}{GENERAL * general}")
        columns, products = list(map(self.number, terms.linear_vars)), []
        coefficients = list(map(_finite, terms.linear_coefs))
        for factors, weight in zip(terms.quadratic_vars, terms.quadratic_coefs, strict=True):
            i, j = map(self.number, factors)
            if quadratic and min(i, j) >= 0:
                products.append((i, j, _finite(weight)))
            elif general and (column := self._binary_product(i, j)) is not None:
                columns.append(column)
                coefficients.append(_finite(weight))
            else:
                found = "nonlinear" if quadratic else "quadratic"
                raise Nonlinear(f"it is {found}, but must be {allowed}{GENERAL * general}")
        return Polynomial(columns, coefficients, _finite(terms.constant), products)

    def _binary_product(self, i: int, j: int) -> int | None:
        for z, other in ((i, j), (j, i)):
            lower, upper, integer = domain(self.variables[z]) if z >= 0 else (0, 0, False)
            if integer and lower > -1 and upper < 2:
                return self.function(Function("product", (variable(z), variable(other))))
        return None


class _Kinks(ExpressionReplacementVisitor):
    """Puts a placeholder for each ``abs``, maximum and minimum, from the inside out."""

    def __init__(self, columns: Columns) -> None:
        super().__init__()
        self._columns = columns

    def exitNode(self, node: Any, data: Any) -> Any:
        node = super().exitNode(node, data)
        is_kink = isinstance(node, AbsExpression | MaxExpression | MinExpression)
        return self._columns.placeholder(node) if is_kink and not is_fixed(node) else node


def domain(variable: Any) -> tuple[float, float, bool]:
    """The bounds of a variable, and whether it is integer."""
    with blaming("variable", variable):
        if variable.fixed:
            return _finite(variable), _finite(variable), False
        integer = not variable.is_continuous()
        if integer and not variable.is_integer():
            raise InputError("its domain is neither an interval nor a run of consecutive integers")
        lower, upper = variable.bounds
        return limit(lower, -math.inf), limit(upper, math.inf), integer
