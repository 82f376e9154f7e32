"""Write a model as JSON, in the first version that holds it."""

import json
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._core.arrays import entry_rows
from ..._model import Model
from ..._model.bilevel import PARTS, Bilevel
from ..._model.indicator import Indicators
from ..._model.lcp import LCP
from ..._model.piecewise import Piece, PiecewiseProblem
from ..._model.problem import Problem
from ..source import Refusal
from .general import general_keys
from .reader import ROWS, SINCE_2


def render(model: Model) -> str:
    """The text, one key a line."""
    keys, is_first = _lcp_keys(model) if isinstance(model, LCP) else _model_keys(model)
    document = {"format": "pivotlpcc", "version": 1 if is_first else 2} | _plain(keys)
    lines = (
        f'"{key}": {json.dumps(value, separators=(",", ":"), allow_nan=False)}'
        for key, value in document.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _lcp_keys(lcp: LCP) -> tuple[dict[str, Any], bool]:
    """Also whether version 1 holds them."""
    keys = {key: vars(lcp).get(key) for key in ("M", "q", "binary", "alpha", "penalty", "lb", "ub")}
    return {"lcp": keys}, keys["lb"] is None and keys["ub"] is None


def _model_keys(model: Problem | Bilevel | PiecewiseProblem) -> tuple[dict[str, Any], bool]:
    """Also whether version 1 holds them."""
    problem = model if isinstance(model, Problem) else model.problem
    keys = _problem_keys(problem)
    if isinstance(model, PiecewiseProblem):
        keys["terms"] = [list(map(_piece_keys, term)) for term in model.terms]
    is_first = not problem._has_logic and all(keys.get(key) is None for key in SINCE_2)
    if not isinstance(model, Bilevel):
        return keys, is_first
    followers = [{part: getattr(one, part) for part in PARTS} for one in model.followers]
    if is_first and model._is_plain():
        return keys | {"follower": followers[0]}, True
    named = model.dual_variables
    duals = {"rows": list(named), "variables": list(named.values())} if named else None
    return keys | {"followers": followers, "dual_variables": duals}, False


def _problem_keys(problem: Problem) -> dict[str, Any]:
    own = ("name", "names", "sense", "c", "offset", "Q", "lb", "ub", *ROWS)
    keys = {key: getattr(problem, key) for key in own}
    keys |= {key: getattr(problem, key) or None for key in ("row_names", "sos1", "sos2")}
    if len(pairs := problem.complementarity):
        keys |= {key: getattr(pairs, key) for key in ("G", "g", "H", "h", "G_ub")}
    if problem.integrality.any():
        keys["integrality"] = problem.integrality.astype(int)
    if problem.indicators:
        keys["indicators"] = vars(Indicators.of(problem.indicators))
    if problem.general_constraints:
        keys["general_constraints"] = general_keys(problem.general_constraints)
    return keys


def _piece_keys(piece: Piece) -> dict[str, Any]:
    rows = ROWS if len(piece.row_lb) else ()
    return {key: getattr(piece, key) for key in ("c", "offset", "Q", *rows)}


def _plain(value: Any, key: str = "") -> Any:
    """The value in JSON's types, without the keys that hold None."""
    if isinstance(value, dict):
        return {key: _plain(item, key) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if sp.issparse(value):
        row, col, data = (part.tolist() for part in (entry_rows(value), value.indices, value.data))
        return {"shape": list(map(int, value.shape)), "row": row, "col": col, "data": data}
    if not isinstance(value, np.ndarray):
        return value
    none = -np.inf if key.endswith("lb") else np.inf
    if (value == -none).any():
        raise Refusal(f"JSON cannot hold {key}[{(value == -none).argmax()}], which is {-none}")
    return [None if item == none else item for item in value.tolist()]
