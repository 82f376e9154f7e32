"""Write LP files in the part of the format that CPLEX, Gurobi and SCIP agree on."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import scipy.sparse as sp

from ..._core.tolerances import INFINITE
from ..flat import Dialect, Flat
from ..names import CONSTANT, ESCAPED
from ..numbers import spelled
from ..source import Refusal

_KEYWORDS = (
    r"(?:min|max)(?:imi[sz]e|imum)?|subject|such|s\.?t\.?|bounds?|gen(?:eral)?s?|int(?:eger)?s?"
    r"|bins?|binary|binaries|semis?|s\.[ci]\.|sos[12]?|s[12]|end|free|lazy|user|pwl(?:obj)?"
    r"|gencons|[gp]\.[ci]\.|cones|scenario|subjectto|suchthat|inf.*|nan.*|e(?:[0-9e].*)?"
)
_UNCLOSED = r"\((?![^)]*+\))"  # the reader would warn of it
DIALECT = Dialect(
    re.compile(rf"[^A-Za-z0-9!#$&(),.?@_{{}}~]|^[0-9.#$(),@]|^(?=(?i:{_KEYWORDS})$).|{_UNCLOSED}"),
    ranges=False,
)
_WIDTH = 100


def render(flat: Flat) -> str:
    text = "\n".join(_lines(flat)) + "\n"
    return f"\\ {ESCAPED}\n{text}" if "%" in text else text


def _lines(flat: Flat) -> Iterator[str]:
    names = flat.names
    yield from [f"\\ Problem name: {flat.name}"] if flat.name else []
    yield "Minimize" if flat.sense == "min" else "Maximize"
    yield from _wrapped([f"{flat.objective_name}:", *_objective(flat)])
    yield from ["Subject To", *_rows(flat), "Bounds"]
    yield from filter(None, map(_bound, names, flat.lb, flat.ub))
    yield from [f" {CONSTANT} = 1"] if flat.offset else []
    if flat.integrality.any():
        yield from ["Generals", *_wrapped(names[j] for j in np.flatnonzero(flat.integrality))]
    if flat.semi.any():
        yield from ["Semi-continuous", *_wrapped(names[j] for j in np.flatnonzero(flat.semi))]
    yield from ["SOS"] if flat.sets else []
    for name, (kind, members) in flat.sets.items():
        weighted = (f"{names[j]}:{weight}" for weight, j in enumerate(members, 1))
        yield from _wrapped([f"{name}: S{kind}::", *weighted])
    yield "End"


def _wrapped(words: Iterable[str]) -> Iterator[str]:
    line = ""
    for word in words:
        if line and len(line) + len(word) >= _WIDTH:
            yield line
            line = "  "
        line += " " + word
    yield line


def _term(value: float, name: str) -> str:
    factor = "" if abs(value) == 1 else f"{spelled(abs(value))} "
    return f"{'-' if value < 0 else '+'} {factor}{name}"


def _objective(flat: Flat) -> Iterator[str]:
    """Every column is listed, which fixes their order. Gurobi takes a bare constant for a name."""
    yield from map(_term, flat.c, flat.names)
    if flat.offset:
        yield _term(flat.offset, CONSTANT)
    if flat.Q is not None:
        Q, names = sp.triu(flat.Q, format="csr").tocoo(), flat.names
        if (abs(2 * Q.data[Q.row != Q.col]) >= INFINITE).any():
            raise Refusal(f"a product's coefficient reaches {INFINITE:g} in this format; write MPS")
        yield "+ ["
        for i, j, q in zip(Q.row, Q.col, Q.data, strict=True):
            yield _term(q, f"{names[i]} ^2") if i == j else _term(2 * q, f"{names[i]} * {names[j]}")
        yield "] / 2"


def _rows(flat: Flat) -> Iterator[str]:
    starts, values = flat.A.indptr.tolist(), flat.A.data.tolist()
    columns = [flat.names[j] for j in flat.A.indices.tolist()]
    for i, name in enumerate(flat.row_names):
        part, lower, upper = slice(starts[i], starts[i + 1]), flat.row_lb[i], flat.row_ub[i]
        terms = list(map(_term, values[part], columns[part])) or [f"0 {flat.names[0]}"]
        if upper == np.inf:
            side = f">= {spelled(max(lower, -1e30))}"  # CPLEX takes no 'inf' here
        else:
            side = f"{'=' if lower == upper else '<='} {spelled(upper)}"
        if i in flat.switches:
            j, value = flat.switches[i]
            terms.insert(0, f"{flat.names[j]} = {value} ->")
        yield from _wrapped([f"{name}:", *terms, side])


def _bound(name: str, lower: float, upper: float) -> str:
    if lower == upper:
        return f" {name} = {spelled(lower)}"
    if upper < np.inf:
        return f" {spelled(lower)} <= {name} <= {spelled(upper)}"
    if lower == -np.inf:
        return f" {name} free"
    return f" {name} >= {spelled(lower)}" if lower else ""
