"""What the command tells a person about a model and a result."""

from typing import Any

import numpy as np

from .._model.bilevel import Bilevel
from .._model.lcp import LCP
from .._model.problem import Problem
from .._model.result import Result, percentage

_ROWS, _COLUMNS = 22, 80  # of a small terminal, less the prompt
_HEADLINE = (
    "variables", "integer_variables", "binary_variables", "followers", "follower_variables",
    "rows", "pairs", "sos1_sets",
)  # fmt: skip


def _degree(Q: Any) -> str:
    return "linear" if Q is None else "quadratic"


def facts(model: Problem | Bilevel | LCP) -> dict[str, Any]:
    """What ``info`` prints."""
    if isinstance(model, LCP):
        return {
            "kind": "LCP",
            "variables": len(model.q),
            "binary_variables": len(model.binary),
            "nonzeros": model.M.nnz,
            "alpha": model.alpha,
            "penalty": model.penalty,
        }
    if isinstance(model, Bilevel):
        followers = model.followers
        several = {"followers": len(followers)} if len(followers) > 1 else {}
        duals = {"dual_variables": len(model.dual_variables)} if model.dual_variables else {}
        return (
            facts(model.problem)
            | several
            | duals
            | {
                "kind": "Bilevel",
                "follower_sense": ", ".join(dict.fromkeys(one.sense for one in followers)),
                "follower_objective": ", ".join(dict.fromkeys(_degree(one.Q) for one in followers)),
                "follower_variables": len(model.follower_variables),
                "follower_rows": len(model.follower_rows),
            }
        )
    pairs = model.complementarity
    return {
        "kind": "Problem",
        "name": model.name,
        "sense": model.sense,
        "objective": _degree(model.Q),
        "variables": len(model.c),
        "integer_variables": int(model.integrality.sum()),
        "rows": len(model.row_lb),
        "equalities": int((model.row_lb == model.row_ub).sum()),
        "pairs": len(pairs),
        "box_pairs": int(np.isfinite(pairs.G_ub).sum()),
        "sos1_sets": len(model.sos1),
        "nonzeros": model.A.nnz + pairs.G.nnz + pairs.H.nnz,
    }


def headline(model: Problem | Bilevel | LCP) -> str:
    """The same in one line, for the top of a log."""
    found = facts(model)
    counts = ((found[key], key.replace("_", " ")) for key in _HEADLINE if found.get(key))
    sizes = (f"{count} {noun[:-1] if count == 1 else noun}" for count, noun in counts)
    return f"{found['kind']} with {', '.join(sizes)}".replace("sos1", "SOS1")


def outcome(result: Result) -> str:
    """The status and the objective in one line."""
    return result.status + ("" if result.fun is None else f", objective {result.fun + 0.0:.12g}")


def report(result: Result) -> str:
    """The result, and its outcome once more at the end if the top may scroll out of sight."""
    text = str(result)
    if sum(len(line) // _COLUMNS + 1 for line in text.splitlines()) <= _ROWS:
        return text
    gap = "" if result.gap is None else f", gap {percentage(result.gap)}"
    return f"{text}\n\n{outcome(result)}{gap}"
