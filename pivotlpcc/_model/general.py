"""General constraints: maxima, minima, products with a binary and piecewise-linear functions.

A function either equals one of the user's variables, its ``result``, or stands in the objective, in
a row, or in the argument of a later function, like a defined variable of AMPL. Either way it adds
no variable to the user's model.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .._core.arrays import Mask, Vector
from .._core.errors import InputError
from .._core.tolerances import FEASIBLE_ABSOLUTE, FEASIBLE_RELATIVE, INFINITE
from .curve import Curve

KINDS = ("max", "min", "product", "pwl")


class Affine(NamedTuple):
    """``constant`` plus the terms. The key j stands for variable j, and ``~k`` for function k."""

    terms: Mapping[int, float]
    constant: float = 0.0

    def plus(self, other: "Affine", factor: float = 1.0) -> "Affine":
        terms = dict(self.terms)
        for j, value in other.terms.items():
            terms[j] = terms.get(j, 0.0) + factor * value
        return Affine(terms, self.constant + factor * other.constant)

    def scaled(self, factor: float) -> "Affine":
        return Affine({}).plus(self, factor)

    def single(self) -> int | None:
        """The key, if this is just one variable or function."""
        is_bare = not self.constant and list(self.terms.values()) == [1]
        return next(iter(self.terms)) if is_bare else None


def variable(j: int) -> Affine:
    return Affine({j: 1.0})


@dataclass(frozen=True)
class Function:
    """The first factor of a product is a binary variable. Only ``"pwl"`` has a curve."""

    kind: str
    arguments: tuple[Affine, ...]
    curve: Curve | None = None
    result: int | None = None
    name: str | None = None


def absolute(argument: Affine, result: int | None = None, name: str | None = None) -> Function:
    return Function("max", (argument, argument.scaled(-1.0)), None, result, name)


@dataclass(frozen=True)
class Row:
    body: Affine
    lower: float
    upper: float
    name: str | None = None


class Value(NamedTuple):
    """A number, with the sum of the magnitudes of the terms that made it."""

    value: float
    size: float

    @property
    def tolerance(self) -> float:
        return FEASIBLE_ABSOLUTE + FEASIBLE_RELATIVE * self.size


def value_of(affine: Affine, x: Sequence[float], functions: Sequence[Value]) -> Value:
    total, size = affine.constant, 0.0
    for j, factor in affine.terms.items():
        value, own = (x[j], abs(x[j])) if j >= 0 else functions[~j]
        total, size = total + factor * value, size + abs(factor) * own
    return Value(total, size)


@dataclass(frozen=True, repr=False)
class GeneralConstraints:
    """The functions, the rows in which they stand, and their ``costs`` by index."""

    functions: tuple[Function, ...]
    rows: tuple[Row, ...] = ()
    costs: Mapping[int, float] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.functions) + len(self.rows)

    def __repr__(self) -> str:
        return f"<General constraints: {len(self.functions)} functions, {len(self.rows)} rows>"

    def values(self, point: Vector, sign: float) -> list[Value]:
        """Of each function. At a jump it suits its result, or else the objective times ``sign``."""
        x, found = point.tolist(), list[Value]()
        for k, function in enumerate(self.functions):
            given = [value_of(argument, x, found) for argument in function.arguments]
            if function.result is not None:
                wish = x[function.result]
            else:
                wish = -math.copysign(math.inf, sign * self.costs.get(k, 0.0))
            found.append(_apply(function, given, wish))
        return found

    def cost(self, x: Vector, sign: float) -> float:
        """What the functions add to the objective."""
        values = self.values(x, sign) if self.costs else []
        return sum(cost * values[k].value for k, cost in self.costs.items())

    def check(self, binary: Mask) -> None:
        """Refuse what does not fit a problem that has these binary variables."""
        count, used = len(self.functions), set[int]()
        for where, affine, defined in self._affines():
            if not all(-defined <= j < len(binary) for j in affine.terms):
                raise InputError(f"{where} has a variable or a function that does not exist")
            if not all(
                abs(value) < INFINITE for value in (affine.constant, *affine.terms.values())
            ):
                raise InputError(f"{where} has a number beyond the limit of {INFINITE:g}")
            used.update(affine.terms)
        if not all(0 <= k < count and abs(cost) < INFINITE for k, cost in self.costs.items()):
            raise InputError("general_constraints has a cost that is too large, or of no function")
        for k, function in enumerate(self.functions):
            if cause := _flaw(function, binary, ~k in used):
                raise InputError(f"general_constraints: function {k} {cause}")

    def _affines(self) -> Iterator[tuple[str, Affine, int]]:
        """Each with its place, and the number of functions that it may use."""
        for k, function in enumerate(self.functions):
            for argument in function.arguments:
                yield f"general_constraints: function {k}", argument, k
        for i, row in enumerate(self.rows):
            yield f"general_constraints: row {i}", row.body, len(self.functions)


def _apply(function: Function, given: list[Value], wish: float) -> Value:
    first = given[0]
    if function.curve is not None:
        value = function.curve.nearest(first.value, wish, first.tolerance)
        return Value(value, abs(value) + abs(function.curve.at(first.value)[1]) * first.size)
    if function.kind == "product":
        return given[1] if first.value > 0.5 else Value(0.0, 0.0)
    return max(given) if function.kind == "max" else min(given)


def _flaw(function: Function, binary: Mask, is_used: bool) -> str | None:
    kind, arguments, curve = function.kind, function.arguments, function.curve
    needed = {"product": 2, "pwl": 1}.get(kind, max(len(arguments), 1))
    if kind not in KINDS or (curve is None) == (kind == "pwl"):
        return f"must be one of {', '.join(KINDS)}, and have breakpoints if it is the last"
    if len(arguments) != needed:
        return f"has {len(arguments)} arguments, but needs {needed}"
    if function.result is not None and not 0 <= function.result < len(binary):
        return "has a result that is no variable"
    if kind == "product" and ((z := arguments[0].single()) is None or z < 0 or not binary[z]):
        return "is a product, whose first factor must be a binary variable"
    if curve is not None and curve.jumps() and is_used and function.result is None:
        return "has a jump, so it must have a result or stand in the objective alone"
    return None
