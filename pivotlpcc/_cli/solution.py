"""The saved solution: a Result as versioned JSON."""

import json
import math
import sys
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.arrays import Indices, Vector
from .._core.status import Status
from .._formats.json import Fields, load_document
from .._formats.source import Refusal, Source, quoted, validating
from .._model import validation
from .._model.multipliers import Correction, Farkas, Group, Multipliers
from .._model.result import FollowerResult, Result

FORMAT = "pivotlpcc-solution"
VERSION = 2  # the latest, which adds the key "followers" and is written only if there are several
_NUMBERS = ("fun", "bound", "follower_fun", "complementarity_violation", "integrality_violation")
_COUNTERS = ("nodes", "pivots", "time")
_VECTORS = ("x", "ray", "follower_duals")
_CERTIFICATES: dict[str, type[Multipliers | Farkas]] = {
    "multipliers": Multipliers,
    "farkas": Farkas,
}
# After "status". Of these, "success", "gap" and "history" are written only for other readers.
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
    lines = (f'"{key}": {json.dumps(value)}' for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read_solution(path: Any, model: Any) -> Result:
    """A saved solution, in the order of the model's variables."""
    source = Source.open(path, "solution")
    with source.located(), validating():
        return _matched(_result(source.text), model, source)


def _result(text: str) -> Result:
    document = load_document(text, FORMAT, VERSION, "a saved solution")
    saved = Fields(
        document,
        "",
        ("format", "version", "status"),
        _KEYS + ("followers",) * (document["version"] > 1),
    )
    status = validation.choice(saved.get("status"), "status", [str(name) for name in Status])
    result = Result(Status(status), str(saved.get("message", "")))
    if (kind := saved.get("stationarity")) is not None:
        result.stationarity = validation.choice(kind, "stationarity", ("strong", "bouligand"))
    for key in (key for key in _KEYS if saved.get(key) is not None):
        if key in _NUMBERS:
            if not abs(number := saved.number(key, 0.0)) <= sys.float_info.max:
                raise Refusal(f"{key} is {quoted(number)}, not a finite number")
            setattr(result, key, float(number))
        elif key in _COUNTERS:
            setattr(result, key, saved.number(key, 0))
        elif key in _VECTORS:
            setattr(result, key, saved.vector(key))
        elif key in _CERTIFICATES:
            setattr(result, key, _CERTIFICATES[key].from_dict(saved.get(key)))
    if (listed := saved.get("followers")) is not None:
        result.followers = _followers(listed)
    named = result.farkas.bounds if result.x is None and result.farkas else result.x
    if named is not None:
        result.names = validation.labels(saved.get("names"), "names", len(named))
    return result


def _followers(listed: Any) -> list[FollowerResult]:
    if not isinstance(listed, list):
        raise Refusal("followers must be a list of objects")
    found = []
    for at, value in enumerate(listed):
        saved = Fields(value, f"followers[{at}]", ("fun",), ("duals",))
        duals = None if saved.get("duals") is None else saved.vector("duals")
        found.append(
            FollowerResult(validation.scalar(saved.number("fun", 0), f"followers[{at}].fun"), duals)
        )
    return found


def _matched(result: Result, model: Any, source: Source) -> Result:
    """The result that was read from ``source``, with its variables in the model's order."""
    names = getattr(getattr(model, "problem", model), "names", None)
    if result.names == names or (result.x is None and result.farkas is None):
        return result
    if result.names is None or names is None or (columns := _columns(result.names, names)) is None:
        source.note("its names are not the model's, so the values are taken in their order")
        return result
    x, ray = _moved(result.x, columns), _moved(result.ray, columns)
    multipliers, farkas = (_certificate(c, columns) for c in (result.multipliers, result.farkas))
    return replace(result, names=names, x=x, ray=ray, multipliers=multipliers, farkas=farkas)


def _columns(saved: tuple[str, ...], names: tuple[str, ...]) -> Indices | None:
    """The model's column for each saved name; None if some were renamed, but none has moved."""
    columns = {name: at for at, name in enumerate(names)}
    in_file, in_model = Counter(saved), Counter(names)
    unfit = next((key for key in names + saved if (in_file[key], in_model[key]) != (1, 1)), None)
    if unfit is None:
        return np.array([columns[name] for name in saved])
    if len(saved) == len(names) and all(columns.get(key, at) == at for at, key in enumerate(saved)):
        return None
    counts = f"{in_file[unfit]} here and {in_model[unfit]} in the model"
    raise Refusal(f"the names do not fit: of variables called {quoted(unfit)} there are {counts}")


def _moved(vector: Vector | None, columns: Indices) -> Vector | None:
    """A vector of another length is left for the recheck to fail."""
    return vector if vector is None or len(vector) != len(columns) else vector[columns.argsort()]


def _certificate(saved: Any, columns: Indices) -> Any:
    if isinstance(saved, Multipliers):
        # Corrections index the bounds and then the rows and pairs, which stay where they are.
        size = sum(map(len, (saved.bounds, saved.rows, saved.G, saved.H)))
        entries = np.append(columns, np.arange(len(columns), size))
        groups = (
            Group(pairs, tuple(Correction(entries[indices], values) for indices, values in changes))
            for pairs, changes in saved.groups
        )
        saved = replace(saved, groups=tuple(groups))
    return None if saved is None else replace(saved, bounds=_moved(saved.bounds, columns))


def read_point(path: Any, model: Any) -> Vector:
    """The point of a saved solution, or numbers set apart by blanks, or a JSON list of them."""
    source = Source.open(path, "x0")
    with source.located(), validating():
        text = source.text.strip()
        if text.startswith("{"):
            if (x := _matched(_result(text), model, source).x) is None:
                raise Refusal("this solution holds no point")
            return x
        # Commas separate only in a bracketed list: elsewhere one may be a decimal comma.
        if text.startswith("[") and text.endswith("]"):
            text = text[1:-1].replace(",", " ")
        return validation.vector([_entry(word, at) for at, word in enumerate(text.split())], "x0")


def _entry(word: str, at: int) -> float:
    try:
        return float(word)
    except ValueError:
        hint = "; write a decimal point, and blanks between the numbers" if "," in word else ""
        raise Refusal(f"x0[{at}] is {quoted(word)}, not a number{hint}") from None
