"""General constraints in JSON."""

import math
from typing import Any

import numpy as np

from ..._model.curve import Curve
from ..._model.general import Affine, Function, GeneralConstraints, Row
from ..source import MAX_SIZE, Refusal
from .fields import Fields

_AFFINE = ("variables", "coefficients", "functions", "factors", "constant")


def general_keys(general: GeneralConstraints) -> dict[str, Any]:
    functions = [
        {
            "name": one.name,
            "kind": one.kind,
            "result": one.result,
            "arguments": list(map(_affine_keys, one.arguments)),
            "curve": one.curve and vars(one.curve),
            "cost": general.costs.get(k),
        }
        for k, one in enumerate(general.functions)
    ]
    rows = [
        {"name": row.name, "lb": _finite(row.lower, -1), "ub": _finite(row.upper, 1)}
        | _affine_keys(row.body)
        for row in general.rows
    ]
    return {"functions": functions, "rows": rows or None}


def _finite(side: float, sign: int) -> float | None:
    if side == -sign * math.inf:
        raise Refusal(f"JSON cannot hold a general constraint with the side {side}")
    return None if math.isinf(side) else side


def _affine_keys(affine: Affine) -> dict[str, Any]:
    own = {int(j): value for j, value in affine.terms.items() if j >= 0}
    functions = {~j: value for j, value in affine.terms.items() if j < 0}
    parts = list(own), list(own.values()), list(functions), list(functions.values())
    return {key: part or None for key, part in zip(_AFFINE, (*parts, affine.constant), strict=True)}


def read_general(value: Any, n: int) -> GeneralConstraints:
    top = Fields(value, "general_constraints", ("functions",), ("rows",))
    listed = top.objects("functions", ("kind", "arguments"), ("name", "result", "curve", "cost"))
    costs = {k: one.scalar("cost") for k, one in enumerate(listed) if one.get("cost") is not None}
    rows = (
        Row(
            _affine(one, n),
            _side(one, "lb", -math.inf),
            _side(one, "ub", math.inf),
            one.text("name"),
        )
        for one in top.objects("rows", (), ("name", "lb", "ub", *_AFFINE))
    )
    return GeneralConstraints(tuple(_function(one, n) for one in listed), tuple(rows), costs)


def _side(row: Fields, key: str, absent: float) -> float:
    return absent if row.get(key) is None else row.scalar(key)


def _function(fields: Fields, n: int) -> Function:
    arguments = tuple(_affine(one, n) for one in fields.objects("arguments", (), _AFFINE))
    result, curve = fields.get("result"), fields.get("curve")
    if type(result) is float and result.is_integer():
        result = int(result)
    if result is not None and type(result) is not int:
        raise Refusal(f"{fields.prefix}result must be the index of a variable")
    if curve is not None:
        given = Fields(curve, f"{fields.prefix}curve", ("x", "y", "slopes"), ("filled",))
        x, y, slopes = (tuple(given.vector(key).tolist()) for key in ("x", "y", "slopes"))
        if not isinstance(filled := given.get("filled", False), bool):
            raise Refusal(f"{given.prefix}filled must be true or false")
        curve = Curve(x, y, slopes, filled)
    return Function(fields.text("kind") or "", arguments, curve, result, fields.text("name"))


def _affine(fields: Fields, n: int) -> Affine:
    own = fields.indices("variables", n, distinct=True)
    functions = fields.indices("functions", MAX_SIZE, distinct=True)
    values = [
        *_paired(fields, "coefficients", len(own)),
        *_paired(fields, "factors", len(functions)),
    ]
    terms = dict(zip(np.append(own, ~functions).tolist(), values, strict=True))
    return Affine(terms, fields.scalar("constant"))


def _paired(fields: Fields, key: str, count: int) -> list[float]:
    if count and fields.get(key) is None:
        raise Refusal(f"the key '{fields.prefix}{key}' is missing")
    return fields.vector(key, count).tolist()
