"""The sets, indicators, semi-continuous variables and general constraints of an LP or MPS file."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._core.arrays import Mask, Matrix, Vector
from .._model.curve import Curve
from .._model.general import Affine, Function, GeneralConstraints, Row, absolute, variable
from .._model.indicator import Indicators
from .assembly import in_order
from .source import Refusal, quoted, validating

KINDS = ("MAX", "MIN", "ABS", "AND", "OR", "NORM 1", "NORM INF", "PWL")
Points = Sequence[tuple[float, float]]


def require_known(kind: str, line: int) -> None:
    if kind not in KINDS:
        what = "a cone" if kind == "NORM 2" else "a general constraint"
        known = f"those supported are {', '.join(KINDS)}"
        raise Refusal(f"{what} of type {quoted(kind)} is not supported; {known}", line)


class Logic:
    """Collects them by the indices of the file's columns and rows."""

    def __init__(self, text: str) -> None:
        self.sos1: list[list[int]] = []
        self.sos2: list[list[int]] = []
        self.semi: set[int] = set()
        self.switches: dict[int, tuple[int, int]] = {}  # by row: the variable and its value
        self.priced: dict[int, int] = {}  # the line of each piecewise-linear objective, by column
        self.columns: set[int] = set()  # all that are used here
        self._functions: list[Function] = []
        self._rows: list[Row] = []
        self._costs: dict[int, float] = {}
        self._binaries: list[tuple[int, str, int]] = []  # that must be so; with a role and a line
        self._filled = "FICO Xpress" in text[:1000]  # it alone allows the values within a jump

    def add_set(self, is_second: bool, weights: Mapping[int, float], line: int | None) -> None:
        if is_second:
            with validating(line):
                self.sos2.append(in_order(weights))
        else:
            self.sos1.append(list(weights))
        self.columns.update(weights)

    def add_indicator(self, row: int, column: int, value: float, line: int) -> None:
        if value not in (0, 1):
            raise Refusal(f"an indicator's variable must be 0 or 1, not {value:g}", line)
        if row in self.switches:
            raise Refusal("this row has an indicator already", line)
        self.switches[row] = column, int(value)
        self._require_binary([column], "an indicator's variable", line)

    def _require_binary(self, columns: Sequence[int], role: str, line: int) -> None:
        self._binaries += [(j, role, line) for j in columns]
        self.columns.update(columns)

    def add_general(
        self, kind: str, name: str | None, result: int, operands: Sequence[int | float], line: int
    ) -> None:
        """An operand is a column if it is an int, and else a constant."""
        columns = [one for one in operands if isinstance(one, int)]
        neutral = -math.inf if kind == "MAX" else math.inf
        constants = [one for one in operands if isinstance(one, float) and one != neutral]
        if len(columns) < len(operands) and kind not in ("MAX", "MIN"):
            raise Refusal(f"{kind} takes variables, and no number", line)
        if not (columns or constants) or (kind == "ABS" and len(columns) > 1):
            raise Refusal(f"{kind} needs {'one operand' if kind == 'ABS' else 'operands'}", line)
        if any(map(math.isinf, constants)):
            raise Refusal(f"{kind} has an infinite operand", line)
        if kind in ("AND", "OR"):
            self._require_binary([result, *columns], f"a variable of {kind}", line)
        self.columns.update((result, *columns))
        arguments = [*map(variable, columns), *(Affine({}, one) for one in constants)]
        if kind == "NORM 1":
            return self._add_sum_of_magnitudes(name, result, arguments)
        if kind in ("ABS", "NORM INF"):
            arguments += [one.scaled(-1.0) for one in arguments]
        extreme = "min" if kind in ("MIN", "AND") else "max"
        self._functions.append(Function(extreme, tuple(arguments), None, result, name))

    def _add_sum_of_magnitudes(self, name: str | None, result: int, terms: list[Affine]) -> None:
        keys = [~k for k in range(len(self._functions), len(self._functions) + len(terms))]
        self._functions += map(absolute, terms)
        self._rows.append(Row(Affine(dict.fromkeys(keys, 1.0) | {result: -1.0}), 0.0, 0.0, name))

    def add_curve(
        self,
        name: str | None,
        result: int | None,
        argument: int,
        points: Points,
        line: int,
        slopes: tuple[float, float] | None = None,
    ) -> None:
        """Without a result it is a term of the objective."""
        x, y = (tuple(point[at] for point in points) for at in (0, 1))
        with validating(line):
            curve = Curve(x, y, slopes) if slopes else Curve.through(x, y, self._filled)
        if result is None:
            if argument in self.priced:
                raise Refusal("this variable has a piecewise-linear objective already", line)
            self.priced[argument], self._costs[len(self._functions)] = line, 1.0
        self.columns.update((argument, argument if result is None else result))
        self._functions.append(Function("pwl", (variable(argument),), curve, result, name))

    def replaced_costs(self, c: Vector, names: Sequence[str]) -> list[tuple[str, int]]:
        """Clear the linear costs that a piecewise-linear one replaces, and tell of them."""
        replaced = [] if self._filled else [j for j in self.priced if c[j]]
        c[replaced] = 0.0
        cause = "is replaced by its piecewise-linear one, as in Gurobi; Xpress adds the two"
        return [(f"the cost of {quoted(names[j])} {cause}", self.priced[j]) for j in replaced]

    def arguments(
        self,
        rows: tuple[Matrix, Vector, Vector],
        row_names: Sequence[str | None],
        domains: tuple[Vector, Vector, Mask],
        names: Sequence[str],
    ) -> dict[str, Any]:
        """The keywords of a ``Problem`` for all this, given all rows of the file."""
        lb, ub, integer = domains
        for j, role, line in self._binaries:
            if not (integer[j] and lb[j] > -1 and ub[j] < 2):
                raise Refusal(f"{quoted(names[j])} is {role}, so it must be declared binary", line)
        integrality = integer.astype(int)
        integrality[list(self.semi)] += 2
        general = GeneralConstraints(tuple(self._functions), tuple(self._rows), self._costs)
        found = {"integrality": integrality, "sos2": self.sos2}
        if self.switches:
            at, (variables, values) = list(self.switches), zip(*self.switches.values(), strict=True)
            own, labels = tuple(part[at] for part in rows), [row_names[i] for i in at]
            with validating():
                found["indicators"] = Indicators(variables, values, labels, np.arange(len(at)), own)
        return found | {"general_constraints": general or None}
