"""Multiply out AMPL's prefix expressions, as long as they stay polynomials of degree two."""

import math
from typing import TypeAlias

from ..._model.general import Affine, Function, absolute
from ..source import MAX_EXPRESSION_DEPTH, MAX_TERMS, Refusal, quoted
from .stream import Stream

# The coefficient of each monomial: (), (j,) or (i, j) with i <= j. In place of a variable, ~k is
# function k: an absolute value, a minimum or a maximum of linear terms.
Polynomial: TypeAlias = dict[tuple[int, ...], float]

_PLUS, _MINUS, _TIMES, _DIVIDE, _POWER, _NEGATE, _SUM = 0, 1, 2, 3, 5, 16, 54
_FIXED_POWER, _SQUARE, _FIXED_BASE = 76, 77, 78
_FUNCTIONS = {
    13: math.floor, 14: math.ceil, 15: abs, 37: math.tanh, 38: math.tan, 39: math.sqrt,
    40: math.sinh, 41: math.sin, 42: math.log10, 43: math.log, 44: math.exp, 45: math.cosh,
    46: math.cos, 47: math.atanh, 49: math.atan, 50: math.asinh, 51: math.asin, 52: math.acosh,
    53: math.acos,
}  # fmt: skip
_ARITY = dict.fromkeys((_PLUS, _MINUS, _TIMES, _DIVIDE, _POWER, _FIXED_POWER, _FIXED_BASE), 2)
_ARITY |= dict.fromkeys((_NEGATE, _SQUARE, *_FUNCTIONS), 1)
_ABS, _EXTREMES = 15, {11: "min", 12: "max"}
_OTHERS = {4: "mod", 6: "less", 35: "if", 48: "atan2", 64: "piecewise-linear"}


def degree(polynomial: Polynomial) -> int:
    return max((len(key) for key, value in polynomial.items() if value), default=0)


def affine(polynomial: Polynomial) -> Affine:
    terms = {key[0]: value for key, value in polynomial.items() if len(key) == 1 and value}
    return Affine(terms, polynomial.get((), 0.0))


class Expressions:
    """Reads the expressions of one file, which share its defined variables and a budget."""

    def __init__(self, stream: Stream) -> None:
        self.stream, self.owner = stream, ""
        self.defined: dict[int, Polynomial] = {}
        self.functions: list[Function] = []
        self.budget = MAX_TERMS + stream.size

    def read(self, owner: str) -> Polynomial:
        self.owner = owner
        waiting: list[tuple[int, int, list[Polynomial]]] = []  # operator, arity, operands so far
        while True:
            if (letter := self.stream.letter()) == "o":
                if len(waiting) == MAX_EXPRESSION_DEPTH:
                    cause = f"nested deeper than the limit of {MAX_EXPRESSION_DEPTH:,}"
                    raise self.stream.refusal(f"the expression of {owner} is {cause}")
                waiting.append((*self._operator(), []))
                continue
            value = self._leaf(letter)
            while waiting and len(waiting[-1][2]) + 1 == waiting[-1][1]:
                code, _, operands = waiting.pop()
                value = self._apply(code, [*operands, value])
            if not waiting:
                return value
            waiting[-1][2].append(value)

    def variable(self, j: int, scale: float = 1.0) -> Polynomial:
        if 0 <= j < self.stream.header["variables"]:
            return {(j,): scale}
        if j not in self.defined:
            raise self.stream.refusal(f"variable {j} is neither declared nor defined")
        return self._scaled(self.defined[j], scale)

    def sum(self, parts: list[Polynomial]) -> Polynomial:
        """Add into the longest part, so that a chain of additions takes linear time."""
        total = max(parts, key=len)
        for part in parts:
            if part is not total:
                for key, value in part.items():
                    total[key] = total.get(key, 0.0) + value
        return total

    def _nonlinear(self, what: str) -> Refusal:
        return self.stream.refusal(f"{self.owner} is nonlinear ({what}), which is not supported")

    def _operator(self) -> tuple[int, int]:
        code = self.stream.integer()
        if code == _SUM or code in _EXTREMES:
            self.stream.record()
            if not (count := self.stream.count()):
                raise self.stream.refusal(f"a {_EXTREMES.get(code, 'sum')} has no terms")
            return code, count
        if code not in _ARITY:
            raise self._nonlinear(_OTHERS.get(code, f"operator o{code}"))
        return code, _ARITY[code]

    def _leaf(self, letter: str) -> Polynomial:
        if letter == "n":
            return {(): self.stream.real()}
        if letter in ("s", "l"):
            return {(): float(self.stream.integer(short=letter == "s"))}
        if letter == "v":
            return self.variable(self.stream.integer())
        if letter == "f":
            raise self._nonlinear("an imported function")
        found = quoted(letter) if letter else "the end of the file"
        raise self.stream.refusal(f"expected an expression for {self.owner}, but found {found}")

    def _apply(self, code: int, operands: list[Polynomial]) -> Polynomial:
        first, last = operands[0], operands[-1]
        if code in (_PLUS, _SUM):
            return self.sum(operands)
        if code in (_MINUS, _NEGATE):
            return self.sum([*operands[:-1], self._scaled(last, -1.0)])
        if code in (_TIMES, _SQUARE):
            return self._product(first, last)
        if code in _EXTREMES or (code == _ABS and degree(first)):
            return self._function(_EXTREMES.get(code, "abs"), operands)
        self._spend(len(first) + len(last))
        try:
            return self._with_constant(code, first, last)
        except (ArithmeticError, ValueError) as error:
            raise self.stream.refusal(f"{self.owner} cannot be evaluated: {error}") from None

    def _function(self, kind: str, operands: list[Polynomial]) -> Polynomial:
        self._spend(sum(map(len, operands)))
        if (highest := max(map(degree, operands))) > 1:
            raise self._nonlinear(f"{kind} of a quadratic term")
        arguments = tuple(map(affine, operands))
        if not highest:
            return {(): (min if kind == "min" else max)(one.constant for one in arguments)}
        self.functions.append(
            absolute(arguments[0]) if kind == "abs" else Function(kind, arguments)
        )
        return {(~(len(self.functions) - 1),): 1.0}

    def _with_constant(self, code: int, first: Polynomial, last: Polynomial) -> Polynomial:
        """The operators whose last operand must be a constant."""
        name = "a division" if code == _DIVIDE else "a power"
        if degree(last):
            raise self._nonlinear(_FUNCTIONS[code].__name__ if code in _FUNCTIONS else name)
        constant = last.get((), 0.0)
        if code in _FUNCTIONS:
            return {(): float(_FUNCTIONS[code](constant))}  # type: ignore[operator]
        if code == _DIVIDE:
            return self._scaled(first, 1 / constant)
        if not degree(first) or constant == 0:
            return {(): math.pow(first.get((), 0.0), constant)}
        if constant not in (1, 2):
            raise self._nonlinear(f"the power {constant:g}")
        return first if constant == 1 else self._product(first, first)

    def _spend(self, terms: int) -> None:
        self.budget -= terms
        if self.budget < 0:
            raise self.stream.refusal(f"the expressions pass the limit of {MAX_TERMS:,} terms")

    def _scaled(self, polynomial: Polynomial, scale: float) -> Polynomial:
        self._spend(len(polynomial))
        return {key: scale * value for key, value in polynomial.items()}

    def _product(self, left: Polynomial, right: Polynomial) -> Polynomial:
        self._spend(len(left) * len(right) + len(left) + len(right))
        if degree(left) + degree(right) > 2:
            raise self._nonlinear("a degree above 2")
        product: Polynomial = {}
        for first, a in left.items():
            for second, b in right.items():
                if a and b:
                    key = first + second if first <= second else second + first
                    product[key] = product.get(key, 0.0) + a * b
        return product
