"""Read a model from JSON."""

from typing import Any

import numpy as np

from ..._core.arrays import Indices, Matrix, Vector
from ..._model import Model
from ..._model.bilevel import PARTS, Bilevel, Follower
from ..._model.complementarity import Complementarity
from ..._model.indicator import Indicators
from ..._model.lcp import LCP
from ..._model.piecewise import Piece, PiecewiseProblem
from ..._model.problem import Problem
from ..assembly import continuous_follower
from ..source import Refusal, Source, validating
from .fields import Fields, load_document
from .general import read_general

VERSION = 2  # the latest; a model that the first holds is written as that
ROWS = ("A", "row_lb", "row_ub")
_ENVELOPE = ("format", "version", "name")
_PROBLEM = (
    "names", "sense", "offset", "lb", "ub", *ROWS, "G", "g", "H", "h", "G_ub", "integrality", "Q",
)  # fmt: skip
SINCE_2 = (
    "row_names", "sos1", "sos2", "indicators", "general_constraints", "terms", "followers",
    "dual_variables",
)  # fmt: skip
_NO_DUALS: dict[str, list[int]] = {"rows": [], "variables": []}


def parse(source: Source, relax_follower: bool = False) -> Model:
    document = load_document(source.text, "pivotlpcc", VERSION, "a model")
    is_first = document["version"] == 1
    with validating():
        if "lcp" in document:
            return _lcp(Fields(document, "", ("lcp",), _ENVELOPE).get("lcp"), is_first)
        own = ("follower",) if is_first else SINCE_2
        top = Fields(document, "", ("c",), (*_ENVELOPE, *_PROBLEM, *own))
        problem, has_terms = _problem(top), top.get("terms") is not None
        if not document.keys() & {"follower", "followers", "dual_variables"}:
            return _piecewise(problem, top) if has_terms else problem
        if has_terms:
            raise Refusal("a model has terms or followers, but not both")
        return _bilevel(problem, top, relax_follower)


def _rows(fields: Fields, n: int) -> tuple[Matrix, Vector, Vector] | None:
    A, inf = fields.matrix("A", None, n), np.inf
    m = 0 if A is None else A.shape[0]
    sides = fields.vector("row_lb", m, -inf, -inf), fields.vector("row_ub", m, inf, inf)
    return None if A is None else (A, *sides)


def _pairs(top: Fields, n: int) -> Complementarity | None:
    G = top.matrix("G", None, n)
    if (G is None) != (top.get("H") is None):
        raise Refusal(f"the key '{'G' if G is None else 'H'}' is missing: a pair needs G and H")
    p = 0 if G is None else G.shape[0]
    g, h, G_ub = top.vector("g", p), top.vector("h", p), top.vector("G_ub", p, np.inf, np.inf)
    return None if G is None else Complementarity(G, g, top.matrix("H", p, n), h, G_ub)


def _bounds(fields: Fields, n: int) -> tuple[Vector, Vector]:
    return fields.vector("lb", n, 0.0, -np.inf), fields.vector("ub", n, np.inf, np.inf)


def _sets(top: Fields, key: str, n: int) -> list[Indices]:
    return [_alone(value, name).indices(name, n, distinct=True) for value, name in top.items(key)]


def _alone(value: Any, name: str) -> Fields:
    """An entry of a list, as the one field of an object."""
    return Fields({name: value}, "", (name,))


def _problem(top: Fields) -> Problem:
    c = top.vector("c")
    n, general = len(c), top.get("general_constraints")
    return Problem(
        c,
        constraints=_rows(top, n),
        bounds=_bounds(top, n),
        complementarity=_pairs(top, n),
        integrality=top.vector("integrality", n),
        Q=top.matrix("Q", n, n),
        offset=top.number("offset", 0.0),
        sense=top.get("sense", "min"),
        names=top.get("names"),
        row_names=top.get("row_names"),
        name=top.get("name"),
        sos1=_sets(top, "sos1", n),
        sos2=_sets(top, "sos2", n),
        indicators=None if top.get("indicators") is None else _indicators(top.get("indicators"), n),
        general_constraints=None if general is None else read_general(general, n),
    )


def _indicators(value: Any, n: int) -> Indicators:
    fields = Fields(
        value, "indicators", ("variables", "values", "owners", "A"), ("names", *ROWS[1:])
    )
    variables, rows = fields.indices("variables", n), _rows(fields, n)
    assert rows is not None
    count, names = len(variables), [name for name, _ in fields.items("names")]
    owners = fields.indices("owners", count, len(rows[1]))
    if (np.diff(owners) < 0).any() or len(np.unique(owners)) != count:
        raise Refusal("indicators.owners must be sorted, and give each indicator at least one row")
    if len(names) not in (0, count) or not all(isinstance(name, str | None) for name in names):
        raise Refusal(f"indicators.names must hold {count} strings or nulls")
    values = fields.indices("values", 2, count)
    return Indicators(variables, values, names or [None] * count, owners, rows)


def _piecewise(problem: Problem, top: Fields) -> PiecewiseProblem:
    n, terms = len(problem.c), []
    for value, name in top.items("terms"):
        listed = _alone(value, name).objects(name, ("c",), ("offset", "Q", *ROWS))
        terms.append([_piece(fields, n) for fields in listed])
    return PiecewiseProblem(problem, terms)


def _piece(fields: Fields, n: int) -> Piece:
    c, offset = fields.vector("c", n), fields.number("offset", 0.0)
    return Piece(c, offset, Q=fields.matrix("Q", n, n), constraints=_rows(fields, n))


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
    rows = named.indices("rows", len(problem.row_lb), distinct=True)
    duals = dict(zip(rows.tolist(), named.vector("variables", len(rows)).tolist(), strict=True))
    return Bilevel(problem, followers=followers, dual_variables=duals)


def _follower(value: Any, name: str, n: int) -> Follower:
    fields = Fields(value, name, PARTS[:3], PARTS[3:])
    variables = fields.indices("variables", n, distinct=True)
    objective = fields.vector("c", n), fields.matrix("Q", n, n), fields.get("sense", "min")
    return Follower(variables, fields.vector("rows"), *objective)


def _lcp(value: Any, is_first: bool) -> LCP:
    optional = ("binary", "alpha", "penalty", *(() if is_first else ("lb", "ub")))
    lcp = Fields(value, "lcp", ("M", "q"), optional)
    q = lcp.vector("q")
    return LCP(
        lcp.matrix("M", len(q), len(q)),
        q,
        binary=lcp.vector("binary"),
        alpha=lcp.number("alpha", 0.5),
        penalty=lcp.get("penalty"),
        **({"bounds": _bounds(lcp, len(q))} if lcp.value.keys() & {"lb", "ub"} else {}),
    )
