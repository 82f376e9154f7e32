"""The package's own JSON format, which holds every kind of model."""

import json
import re
from collections import Counter
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.arrays import Matrix, Vector, entry_rows
from .._model import validation
from .._model.bilevel import PARTS, Bilevel, Follower
from .._model.complementarity import Complementarity
from .._model.lcp import LCP
from .._model.problem import Problem
from .assembly import continuous_follower
from .source import MAX_DEPTH, MAX_SIZE, Refusal, Source, quoted, validating

VERSION = 2  # the latest; a model that the first holds is written as that
_ENVELOPE = ("format", "version", "name")
_PROBLEM = (
    "names", "sense", "offset", "lb", "ub", "A", "row_lb", "row_ub",
    "G", "g", "H", "h", "G_ub", "integrality", "Q",
)  # fmt: skip
_NO_DUALS: dict[str, list[int]] = {"rows": [], "variables": []}
_STRING = re.compile(rb'"(?:[^"\\]++|\\.?)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


class Fields:
    """A JSON object with known keys, whose values are checked as they are taken."""

    def __init__(self, value: Any, name: str, needed: tuple, optional: tuple = ()) -> None:
        if not isinstance(value, dict):
            raise Refusal(f"{name} must be an object with the keys {', '.join(needed)}")
        self.value, self.prefix = value, f"{name}." if name else ""
        for key in value:
            if key not in needed and key not in optional:
                known = ", ".join(needed + optional)
                raise Refusal(f"unknown key {quoted(self.prefix + key)}; the keys are {known}")
        for key in needed:
            if value.get(key) is None:
                raise Refusal(f"the key '{self.prefix}{key}' is missing")

    def get(self, key: str, absent: Any = None) -> Any:
        found = self.value.get(key)
        return absent if found is None else found

    def number(self, key: str, absent: float) -> float:
        if type(found := self.get(key, absent)) not in (int, float):
            raise Refusal(f"{self.prefix}{key} is {quoted(found)}, not a number")
        return found

    def vector(
        self, key: str, size: int | None = None, absent: float = 0.0, null: float | None = None
    ) -> Vector:
        """A list of numbers; in a list of bounds, JSON's null stands for ``null``."""
        name, items = self.prefix + key, self.value.get(key)
        if items is None and (key != "lb" or key not in self.value):  # a null lb is ambiguous
            return np.full(size or 0, absent)
        if not isinstance(items, list):
            raise Refusal(f"{name} must be a list of numbers")
        if null is not None:
            items = [null if item is None else item for item in items]
        allowed = {int, float, bool} if key == "integrality" else {int, float}
        if not set(map(type, items)) <= allowed:
            at = next(at for at, item in enumerate(items) if type(item) not in allowed)
            found = "null" if items[at] is None else quoted(items[at])
            raise Refusal(f"{name}[{at}] is {found}, not a number")
        if size is not None and len(items) != size:
            hint = "; a decimal comma splits a number in two" if len(items) > size else ""
            raise Refusal(f"{name} has {len(items)} entries, but {size} are needed{hint}")
        return validation.vector(items, name, bound=null is not None)

    def matrix(self, key: str, rows: int | None, columns: int) -> Matrix | None:
        name = self.prefix + key
        if self.get(key) is None:
            return None
        parts = Fields(self.value[key], name, ("shape", "row", "col", "data"))
        shape = parts.vector("shape", 2)
        if shape.max() > MAX_SIZE:
            raise Refusal(f"{name}.shape has {shape.max():g}, beyond the limit of {MAX_SIZE:,}")
        found = tuple(validation.indices(shape, f"{name}.shape", MAX_SIZE + 1, distinct=False))
        needed = (found[0] if rows is None else rows, columns)
        if found != needed:
            raise Refusal(f"{name} is {found[0]} by {found[1]}, not {needed[0]} by {needed[1]}")
        row = validation.indices(parts.vector("row"), f"{name}.row", found[0], distinct=False)
        col = validation.indices(
            parts.vector("col", len(row)), f"{name}.col", columns, distinct=False
        )
        return sp.csr_array((parts.vector("data", len(row)), (row, col)), shape=needed)


def parse(source: Source, relax_follower: bool = False) -> Problem | Bilevel | LCP:
    document = load_document(source.text)
    with validating():
        if "lcp" in document:
            return _lcp(Fields(document, "", ("lcp",), _ENVELOPE).get("lcp"))
        levels = ("follower",) if document["version"] == 1 else ("followers", "dual_variables")
        top = Fields(document, "", ("c",), (*_ENVELOPE, *_PROBLEM, *levels))
        problem = _problem(top)
        return _bilevel(problem, top, relax_follower) if document.keys() & levels else problem


def load_document(
    text: str, kind: str = "pivotlpcc", version: int = VERSION, what: str = "a model"
) -> dict:
    """The object in a JSON file that declares itself of this ``kind``, up to ``version``."""
    brackets = _STRING.sub(b"", text.encode()).translate(None, _NOT_BRACKETS)
    steps = 1 - (np.frombuffer(brackets, np.int8) >> 1 & 2)  # '[' and '{' give 1, the others -1
    if steps.cumsum(dtype=np.int32).max(initial=0) > MAX_DEPTH:
        raise Refusal(f"values are nested deeper than the limit of {MAX_DEPTH}")
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        comma = re.search(r"\d,\d", text[max(0, error.pos - 2) : error.pos + 2])
        cause = "a number has a decimal comma; write a point" if comma else error.msg
        raise Refusal(f"not valid JSON at column {error.colno}: {cause}", error.lineno) from None
    except ValueError:
        raise Refusal("a number has too many digits") from None
    if not isinstance(document, dict) or document.get("format") != kind:
        raise Refusal(f'{what} is a JSON object with "format": "{kind}"; this is not one')
    if "version" not in document:
        raise Refusal("the key 'version' is missing")
    if (found := document["version"]) not in range(1, version + 1) or found is True:
        known = f"this release reads up to version {version}"
        raise Refusal(f"the file has version {quoted(found)}; {known}")
    return document


def _without_repeats(items: list[tuple[str, Any]]) -> dict:
    if len(result := dict(items)) < len(items):
        key = Counter(key for key, _ in items).most_common(1)[0][0]
        raise Refusal(f"the key {quoted(key)} appears more than once")
    return result


def _problem(top: Fields) -> Problem:
    c = top.vector("c")
    n, inf = len(c), np.inf
    A, G = top.matrix("A", None, n), top.matrix("G", None, n)
    m, p = (0 if part is None else part.shape[0] for part in (A, G))
    if (G is None) != (top.get("H") is None):
        raise Refusal(f"the key '{'G' if G is None else 'H'}' is missing: a pair needs G and H")
    sides = top.vector("row_lb", m, -inf, -inf), top.vector("row_ub", m, inf, inf)
    g, h, G_ub = top.vector("g", p), top.vector("h", p), top.vector("G_ub", p, inf, inf)
    return Problem(
        c,
        constraints=None if A is None else (A, *sides),
        bounds=(top.vector("lb", n, 0.0, -inf), top.vector("ub", n, inf, inf)),
        complementarity=Complementarity(G, g, top.matrix("H", p, n), h, G_ub)
        if G is not None
        else None,
        integrality=top.vector("integrality", n),
        Q=top.matrix("Q", n, n),
        offset=top.number("offset", 0.0),
        sense=top.get("sense", "min"),
        names=top.get("names"),
        name=top.get("name"),
    )


def _bilevel(problem: Problem, top: Fields, relax: bool) -> Bilevel:
    listed, n = top.get("followers"), len(problem.c)
    if "follower" in top.value:
        one = _follower(top.value["follower"], "follower", n)
        return Bilevel(continuous_follower(problem, one.variables, relax), **one._keywords())
    if not isinstance(listed, list):
        raise Refusal("followers must be a list of objects")
    followers = [_follower(value, f"followers[{at}]", n) for at, value in enumerate(listed)]
    for follower in followers:
        problem = continuous_follower(problem, follower.variables, relax)
    named = Fields(top.get("dual_variables", _NO_DUALS), "dual_variables", tuple(_NO_DUALS))
    rows = validation.indices(named.vector("rows"), "dual_variables.rows", len(problem.row_lb))
    duals = dict(zip(rows.tolist(), named.vector("variables", len(rows)).tolist(), strict=True))
    return Bilevel(problem, followers=followers, dual_variables=duals)


def _follower(value: Any, name: str, n: int) -> Follower:
    fields = Fields(value, name, PARTS[:3], PARTS[3:])
    variables = validation.indices(fields.vector("variables"), f"{name}.variables", n)
    objective = fields.vector("c", n), fields.matrix("Q", n, n), fields.get("sense", "min")
    return Follower(variables, fields.vector("rows"), *objective)


def _lcp(value: Any) -> LCP:
    lcp = Fields(value, "lcp", ("M", "q"), ("binary", "alpha", "penalty"))
    q = lcp.vector("q")
    return LCP(
        lcp.matrix("M", len(q), len(q)),
        q,
        binary=lcp.vector("binary"),
        alpha=lcp.number("alpha", 0.5),
        penalty=lcp.get("penalty"),
    )


def render(model: Problem | Bilevel | LCP) -> str:
    """The text of a model without ``sos1``, one key a line."""
    document: dict[str, Any] = {"format": "pivotlpcc", "version": 1}
    if isinstance(model, LCP):
        keys = ("M", "q", "binary", "alpha", "penalty")
        document["lcp"] = {key: getattr(model, key) for key in keys}
    elif isinstance(model, Bilevel):
        document |= _problem_keys(model.problem) | _follower_keys(model)
    else:
        document |= _problem_keys(model)
    lines = (
        f'"{key}": {json.dumps(value, separators=(",", ":"), allow_nan=False)}'
        for key, value in _plain(document).items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _follower_keys(model: Bilevel) -> dict[str, Any]:
    followers = [_plain({part: getattr(one, part) for part in PARTS}) for one in model.followers]
    if model._is_plain():
        return {"follower": followers[0]}
    named = model.dual_variables
    duals = {"rows": list(named), "variables": list(named.values())} if named else None
    return {"version": 2, "followers": followers, "dual_variables": duals}


def _problem_keys(problem: Problem) -> dict[str, Any]:
    own = ("name", "names", "sense", "c", "offset", "Q", "lb", "ub", "A", "row_lb", "row_ub")
    keys = {key: getattr(problem, key) for key in own}
    if len(pairs := problem.complementarity):
        keys |= {key: getattr(pairs, key) for key in ("G", "g", "H", "h", "G_ub")}
    if problem.integrality.any():
        keys["integrality"] = problem.integrality.astype(int)
    return keys


def _plain(value: Any, key: str = "") -> Any:
    """The value in JSON's types, without the keys that hold None."""
    if isinstance(value, dict):
        return {key: _plain(item, key) for key, item in value.items() if item is not None}
    if sp.issparse(value):
        row, col, data = (part.tolist() for part in (entry_rows(value), value.indices, value.data))
        return {"shape": list(map(int, value.shape)), "row": row, "col": col, "data": data}
    if not isinstance(value, np.ndarray):
        return value
    none = -np.inf if key.endswith("lb") else np.inf
    if (value == -none).any():
        raise Refusal(f"JSON cannot hold {key}[{(value == -none).argmax()}], which is {-none}")
    return [None if item == none else item for item in value.tolist()]
