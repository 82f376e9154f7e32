"""Grow a problem by variables, rows, pairs, sets and indicators, one at a time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.arrays import Matrix, Vector, csr, widen
from .._model.complementarity import Complementarity
from .._model.general import Affine
from .._model.indicator import Indicators
from .._model.problem import Problem


class Extension:
    """What is added follows the variables, rows and pairs of ``base``, which keep their indices."""

    def __init__(self, base: Problem) -> None:
        self.base = base
        self.lb, self.ub, self.c = base.lb.tolist(), base.ub.tolist(), base.c.tolist()
        self.sos1: list[Any] = list(base.sos1)
        self.sos2: list[Any] = list(base.sos2)
        self._names: list[str] = []
        self._rows: list[tuple[Affine, float, float, str]] = []
        self._pairs: list[tuple[Affine, Affine]] = []
        self._indicators: list[tuple[int, int, Affine]] = []

    def variable(self, name: str, lower: float = 0.0, upper: float = math.inf) -> int:
        self._names.append(name)
        self.lb.append(lower)
        self.ub.append(upper)
        self.c.append(0.0)
        return len(self.c) - 1

    def row(
        self, name: str, body: Affine, lower: float = -math.inf, upper: float = math.inf
    ) -> None:
        self._rows.append((body, lower - body.constant, upper - body.constant, name))

    def pair(self, G: Affine, H: Affine) -> None:
        self._pairs.append((G, H))

    def indicator(self, variable: int, value: int, zero: Affine) -> None:
        """If the variable has this value, ``zero`` is zero."""
        self._indicators.append((variable, value, zero))

    def range_of(self, affine: Affine) -> tuple[float, float]:
        """The least and the greatest value within the variables' bounds."""
        least = most = affine.constant
        for j, value in affine.terms.items():
            if value:
                ends = value * self.lb[j], value * self.ub[j]
                least, most = least + min(ends), most + max(ends)
        return least, most

    def problem(self, **changes: Any) -> Problem:
        base, width, old = self.base, len(self.c), self.base.complementarity
        bodies, lower, upper, row_names = _columns(self._rows, 4)
        G, H = (stacked(side, width) for side in _columns(self._pairs, 2))
        arguments = {
            "c": self.c,
            "constraints": [
                (widen(base.A, width), base.row_lb, base.row_ub),
                (stacked(bodies, width)[0], lower, upper),
            ],
            "bounds": (self.lb, self.ub),
            "complementarity": [
                Complementarity(widen(old.G, width), old.g, widen(old.H, width), old.h, old.G_ub),
                Complementarity(*G, *H),
            ],
            "integrality": np.pad(base.integrality, (0, len(self._names))),
            "Q": None if base.Q is None else widen(sp.csr_array(widen(base.Q, width).T), width),
            "names": base.names and (*base.names, *self._names),
            "row_names": None if base.row_names is None else (*base.row_names, *row_names),
            "sos1": self.sos1,
            "sos2": self.sos2,
            "indicators": self._all_indicators(width),
        }
        return base.replace(**(arguments | changes))

    def _all_indicators(self, width: int) -> Indicators | None:
        variables, values, bodies = _columns(self._indicators, 3)
        names: list[str | None] = [None] * len(bodies)
        owners = np.arange(len(bodies))
        if not bodies and not self.base.indicators:
            return None
        A, constants = stacked(bodies, width)
        rows = [(A, -constants, -constants)]
        if self.base.indicators:
            old = Indicators.of(self.base.indicators)
            variables, values = [*old.variables, *variables], [*old.values, *values]
            names, owners = [*old.names, *names], np.append(old.owners, owners + len(old))
            rows.insert(0, (widen(old.A, width), old.row_lb, old.row_ub))
        return Indicators(variables, values, names, owners, rows)


def _columns(records: Sequence[tuple], count: int) -> list[list[Any]]:
    return [[record[at] for record in records] for at in range(count)]


def stacked(affines: Sequence[Affine], width: int) -> tuple[Matrix, Vector]:
    """The matrix and the constants."""
    values = np.array([value for one in affines for value in one.terms.values()], float)
    columns = np.array([j for one in affines for j in one.terms], np.int32)
    counts = np.array([len(one.terms) for one in affines], int)
    return csr(values, columns, counts, width), np.array([one.constant for one in affines], float)
