"""The saved solution: a Result as versioned JSON."""

import json
import math
import sys
from typing import Any

import numpy as np

from .._core.status import Status
from .._model import validation
from .._model.multipliers import Farkas, Multipliers
from .._model.result import FollowerResult, Result
from .json import Fields, load_document
from .source import Refusal, quoted

FORMAT = "pivotlpcc-solution"
VERSION = 2  # the latest, which is written only if one of its keys is needed
_SINCE_2 = ("followers", "activities")
_NUMBERS = ("fun", "bound", "follower_fun", "complementarity_violation", "integrality_violation")
_COUNTERS = ("nodes", "pivots", "time")
_VECTORS = ("x", "ray", "follower_duals")
_CERTIFICATES: dict[str, type[Multipliers | Farkas]] = {
    "multipliers": Multipliers,
    "farkas": Farkas,
}
# After "status". Of these, "success" and "gap" are written only for other readers.
_KEYS = (
    "success", "message", *_NUMBERS[:2], "gap", "stationarity", *_NUMBERS[2:], *_COUNTERS,
    "names", *_VECTORS, *_CERTIFICATES, "history",
)  # fmt: skip


def _plain(value: Any) -> Any:
    """The value in JSON's types, in which an infinite number is null."""
    if isinstance(value, Multipliers | Farkas):
        return value.to_dict()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None
    return value


def render_solution(result: Result) -> str:
    """The text of a saved solution, one key a line. Numbers keep every digit."""
    document: dict[str, Any] = {"format": FORMAT, "version": 1, "status": result.status.value}
    document |= {key: _plain(getattr(result, key)) for key in _KEYS}
    if result.followers and len(result.followers) > 1:
        followers = [
            {"fun": _plain(fun), "duals": _plain(duals)} for fun, duals in result.followers
        ]
        document |= {"version": 2, "followers": followers}
    if result.activities is not None:
        document |= {"version": 2, "activities": _plain(result.activities)}
    lines = (f'"{key}": {json.dumps(value)}' for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def parse_solution(text: str) -> Result:
    document = load_document(text, FORMAT, VERSION, "a saved solution")
    saved = Fields(
        document,
        "",
        ("format", "version", "status"),
        _KEYS + _SINCE_2 * (document["version"] > 1),
    )
    status = validation.choice(saved.get("status"), "status", [str(name) for name in Status])
    result = Result(Status(status), str(saved.get("message", "")))
    if (kind := saved.get("stationarity")) is not None:
        result.stationarity = validation.choice(kind, "stationarity", ("strong", "bouligand"))
    for key in (key for key in _KEYS if saved.get(key) is not None):
        if key in _NUMBERS:
            setattr(result, key, _finite(saved.get(key), key))
        elif key in _COUNTERS:
            setattr(result, key, saved.number(key, 0))
        elif key in _VECTORS:
            setattr(result, key, saved.vector(key).copy())
        elif key in _CERTIFICATES:
            setattr(result, key, _CERTIFICATES[key].from_dict(saved.get(key)))
    if (listed := saved.get("followers")) is not None:
        result.followers = _followers(listed)
    elif result.follower_fun is not None:
        result.followers = [FollowerResult(result.follower_fun, result.follower_duals)]
    if (listed := saved.get("activities")) is not None:  # sums, which may pass the limit on data
        result.activities = np.array(
            [_finite(v, "an activity") for v in _list(listed, "activities")]
        )
    result.history = [_moment(item) for item in _list(saved.get("history", []), "history")]
    named = result.farkas.bounds if result.x is None and result.farkas else result.x
    if (names := saved.get("names")) is not None:
        size = len(_list(names, "names") if named is None else named)
        result.names = validation.labels(names, "names", size)
    return result


def _list(value: Any, name: str) -> list[Any]:
    if not isinstance(value, list):
        raise Refusal(f"{name} must be a list")
    return value


def _finite(number: Any, name: str) -> float:
    if type(number) not in (int, float):
        raise Refusal(f"{name} is {quoted(number)}, not a number")
    if not abs(number) <= sys.float_info.max:
        raise Refusal(f"{name} is {quoted(number)}, not a finite number")
    return float(number)


def _moment(item: Any) -> tuple[float, float | None, float | None]:
    if not isinstance(item, list) or len(item) != 3:
        raise Refusal(f"history holds {quoted(item)}, not [time, fun, bound]")
    fun, bound = (None if v is None else _finite(v, "a value in history") for v in item[1:])
    return _finite(item[0], "a time in history"), fun, bound


def _followers(listed: Any) -> list[FollowerResult]:
    found = []
    for at, value in enumerate(_list(listed, "followers")):
        saved = Fields(value, f"followers[{at}]", ("fun",), ("duals",))
        duals = None if saved.get("duals") is None else saved.vector("duals")
        found.append(
            FollowerResult(validation.scalar(saved.number("fun", 0), f"followers[{at}].fun"), duals)
        )
    return found
