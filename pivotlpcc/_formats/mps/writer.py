"""Write MPS files. Fields stand in the fixed columns whenever they fit."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ..flat import Dialect, Flat
from ..names import ESCAPED
from ..numbers import spelled

_KEYWORDS = "S[123]|MARKER|NAME|ROWS|COLUMNS|RHS|RANGES|BOUNDS|SOS|ENDATA"
FREE = Dialect(re.compile(rf"""[^!-~]|[%'"]|^[$*#@]|^(?=(?i:{_KEYWORDS})$)."""), ranges=True)
FIXED = replace(FREE, longest=8)
_NO_SIDE = -1e30  # of a free row, which readers would drop if its type were N


def render(flat: Flat, fixed: bool, note: Callable[[str], None]) -> str:
    writer = _Writer(flat, fixed)
    text = "\n".join(writer.lines()) + "\n"
    if writer.rounded:
        note(f"numbers are rounded to the 12 characters of fixed MPS ({writer.rounded} in all)")
    return f"* {ESCAPED}\n{text}" if "%" in text else text


class _Writer:
    def __init__(self, flat: Flat, fixed: bool) -> None:
        self.flat, self.fixed, self.rounded = flat, fixed, 0

    def number(self, value: float) -> str:
        text = spelled(value)
        if self.fixed and len(text) > 12:
            shorter = (f"{value:.{digits}g}" for digits in range(12, 0, -1))
            text = next(text for text in shorter if len(text) <= 12)
            self.rounded += float(text) != value
        return text

    def line(self, first: str, second: str, value: float | None = None, kind: str = "") -> str:
        number = "" if value is None else self.number(value)
        return f" {kind:2} {first:8}  {second:8}  {number:>12}".rstrip()

    def lines(self) -> Iterator[str]:
        flat = self.flat
        rows = [_row(*sides) for sides in zip(flat.row_lb, flat.row_ub, strict=True)]
        named = list(zip(flat.row_names, rows, strict=True))
        yield f"NAME          {flat.name}".rstrip()
        yield from ["OBJSENSE", "    MAX"] if flat.sense == "max" else []
        yield from ["ROWS", f" N  {flat.objective_name}"]
        yield from (f" {kind}  {name}" for name, (kind, _, _) in named)
        yield from ["COLUMNS", *self.columns(), "RHS"]
        yield from [self.line("RHS", flat.objective_name, -flat.offset)] if flat.offset else []
        yield from (self.line("RHS", name, side) for name, (_, side, _) in named if side)
        sections = {
            "RANGES": [self.line("RNG", name, width) for name, (_, _, width) in named if width],
            "BOUNDS": list(self.bounds()),
            "SOS": list(self.sets()),
            "QUADOBJ": list(self.products()),
            "INDICATORS": [
                self.line(flat.row_names[i], flat.names[j], value, "IF")
                for i, (j, value) in flat.switches.items()
            ],
        }
        for section, content in sections.items():
            yield from [section, *content] if content else []
        yield "ENDATA"

    def columns(self) -> Iterator[str]:
        flat, A, inside = self.flat, sp.csc_array(self.flat.A), False
        starts, rows, values = A.indptr.tolist(), A.indices.tolist(), A.data.tolist()
        for j, name in enumerate(flat.names):
            if flat.integrality[j] != inside:
                inside = not inside
                yield _marker(inside)
            if flat.c[j] or starts[j] == starts[j + 1]:
                yield self.line(name, flat.objective_name, flat.c[j])
            for at in range(starts[j], starts[j + 1]):
                yield self.line(name, flat.row_names[rows[at]], values[at])
        if inside:
            yield _marker(False)

    def bounds(self) -> Iterator[str]:
        flat = self.flat
        for name, lower, upper, integer, semi in zip(
            flat.names, flat.lb, flat.ub, flat.integrality, flat.semi, strict=True
        ):
            found = [("LO", lower), ("SC", min(upper, -_NO_SIDE))]
            for kind, value in found if semi else _bounds(lower, upper, integer):
                yield self.line("BND", name, value, kind)

    def sets(self) -> Iterator[str]:
        for name, (kind, members) in self.flat.sets.items():
            yield f" S{kind} {name}"
            for weight, j in enumerate(members, 1):
                yield self.line(self.flat.names[j], str(weight))

    def products(self) -> Iterator[str]:
        if self.flat.Q is not None:
            Q, names = sp.triu(self.flat.Q, format="csr").tocoo(), self.flat.names
            for i, j, value in zip(Q.row, Q.col, Q.data, strict=True):
                yield self.line(names[i], names[j], value)


def _marker(starts: bool) -> str:
    return f"    MARKER    'MARKER'                 '{'INTORG' if starts else 'INTEND'}'"


def _row(lower: float, upper: float) -> tuple[str, float, float]:
    """The type, the right-hand side and the range. The side nearer zero is the exact one."""
    if lower == upper:
        return "E", lower, 0.0
    if upper == np.inf:
        return "G", max(lower, _NO_SIDE), 0.0
    if lower == -np.inf:
        return "L", upper, 0.0
    return ("G", lower, upper - lower) if abs(lower) <= abs(upper) else ("L", upper, upper - lower)


def _bounds(lower: float, upper: float, integer: bool) -> list[tuple[str, float | None]]:
    """Readers differ on a bare integer and on a bare negative UP, so neither is left bare."""
    if lower == upper:
        return [("FX", lower)]
    if lower == -np.inf:
        return [("FR", None)] if upper == np.inf else [("MI", None), ("UP", upper)]
    found: list[tuple[str, float | None]] = [("LO", lower)] if lower or upper < 0 else []
    if upper < np.inf:
        return [*found, ("UP", upper)]
    return [*found, ("PL", None)] if integer else found
