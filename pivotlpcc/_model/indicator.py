"""Indicator constraints, as users state them and as a problem stores them."""

from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any, Self

import numpy as np

from .._core.arrays import Indices, Mask, Matrix, Vector, stack_rows
from .._core.errors import InputError
from . import validation
from .linear import rows_of


class Indicator(validation.Immutable):
    """Rows that must hold if ``x[variable] == value``. They need no bounds.

    :param variable: the index of a binary variable: an integer with bounds within 0 and 1.
    :param value: 0 or 1.
    :param constraints: the rows, as for :class:`Problem`.
    :param name: what messages and files call it.

    The attributes ``A``, ``row_lb`` and ``row_ub`` hold the rows.
    """

    __module__ = "pivotlpcc"

    variable: int
    value: int
    A: Matrix
    row_lb: Vector
    row_ub: Vector
    name: str | None

    def __init__(
        self, variable: int, value: int, constraints: Any, *, name: str | None = None
    ) -> None:
        if not isinstance(variable, int | np.integer) or isinstance(variable, bool) or variable < 0:
            raise InputError(f"variable is {variable!r}, but must be the index of a variable")
        if not isinstance(value, Real | np.bool_) or value not in (0, 1):
            raise InputError(f"value is {value!r}, but must be 0 or 1")
        if name is not None and not isinstance(name, str):
            raise InputError(f"name is {name!r}, not a string")
        A, row_lb, row_ub = rows_of(constraints, None)
        if not len(row_lb):
            raise InputError("constraints is empty; an indicator needs at least one row")
        self._assign(
            variable=int(variable), value=int(bool(value)), A=A, row_lb=row_lb, row_ub=row_ub,
            name=name,
        )  # fmt: skip

    def __repr__(self) -> str:
        return f"<Indicator: {len(self.row_lb)} rows if x[{self.variable}] == {self.value}>"


class Indicators(validation.Immutable, Sequence[Indicator]):
    """Indicators with their rows in one matrix. Row i belongs to indicator ``owners[i]``."""

    variables: Indices
    values: Indices
    names: tuple[str | None, ...]
    owners: Indices
    A: Matrix
    row_lb: Vector
    row_ub: Vector

    def __init__(self, variables: Any, values: Any, names: Any, owners: Any, rows: Any) -> None:
        A, row_lb, row_ub = rows_of(rows, None)
        variables, values, owners = (
            validation.frozen(np.array(part, np.intp)) for part in (variables, values, owners)
        )
        self._assign(
            variables=variables, values=values, names=tuple(names), owners=owners, A=A,
            row_lb=row_lb, row_ub=row_ub,
        )  # fmt: skip

    @classmethod
    def of(cls, listed: Sequence[Indicator]) -> Self:
        if isinstance(listed, cls):
            return listed
        variables, values, names, A, lower, upper = (
            [getattr(one, key) for one in listed]
            for key in ("variable", "value", "name", "A", "row_lb", "row_ub")
        )
        owners = np.arange(len(listed)).repeat(list(map(len, lower)))
        rows = stack_rows(A), np.concatenate(lower), np.concatenate(upper)
        return cls(variables, values, names, owners, rows)

    def only(self, kept: list[int]) -> "Indicators":
        """Those with these indices, which are in order."""
        at = np.flatnonzero(np.isin(self.owners, kept))
        rows, names = (self.A[at], self.row_lb[at], self.row_ub[at]), [self.names[k] for k in kept]
        owners = np.searchsorted(kept, self.owners[at])
        return Indicators(self.variables[kept], self.values[kept], names, owners, rows)

    def in_force(self, x: Vector) -> Mask:
        """The rows that must hold at ``x``."""
        return np.asarray(x[self.variables].round() == self.values)[self.owners]

    def __len__(self) -> int:
        return len(self.variables)

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at := range(len(self))[at], range):
            return tuple(self[k] for k in at)
        part = slice(*self.owners.searchsorted([at, at + 1]))
        rows = self.A[part], self.row_lb[part], self.row_ub[part]
        return Indicator(self.variables[at], self.values[at], rows, name=self.names[at])

    def __repr__(self) -> str:
        return f"<{len(self)} indicators>"


def stacked_indicators(
    value: Any, binary: Mask, names: tuple[str, ...] | None
) -> Sequence[Indicator]:
    """The argument ``indicators``, checked against the variables of a problem."""
    if not isinstance(value, Indicators):
        value = list(value) if isinstance(value, Iterable) else [value]
        if not all(isinstance(one, Indicator) for one in value):
            raise InputError("indicators must be an Indicator or a list of them")
    if not value:
        return ()
    n = len(binary)
    for at, one in enumerate([value] if isinstance(value, Indicators) else value):
        if (width := one.A.shape[1]) != n:
            raise InputError(f"indicators[{at}] has rows of {width} columns, but c has {n}")
        if isinstance(one, Indicator) and one.variable >= n:
            raise InputError(f"indicators[{at}] has variable {one.variable}, but there are {n}")
    stacked = Indicators.of(value)
    for at in np.flatnonzero(~binary[stacked.variables]).tolist():
        variable = validation.label(names, stacked.variables[at])
        raise InputError(
            f"indicators[{at}]: variable {variable} is not binary; "
            "give it integrality 1 and the bounds 0 and 1"
        )
    return stacked
