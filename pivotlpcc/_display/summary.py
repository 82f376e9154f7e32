"""What a person is told about a model and a result."""

from typing import Any

import numpy as np

from .._core.arrays import Vector
from .._model import Model
from .._model.bilevel import Bilevel, Follower
from .._model.indicator import Indicators
from .._model.lcp import LCP
from .._model.piecewise import PiecewiseProblem
from .._model.problem import Problem
from .._model.result import Result, percentage

_ROWS, _COLUMNS = 22, 80  # of a small terminal, less the prompt
_HEADLINE = (
    "variables", "integer_variables", "binary_variables", "semi_continuous_variables", "followers",
    "follower_variables", "rows", "pairs", "sos1_sets", "sos2_sets", "indicators",
    "general_constraints", "terms", "pieces", "nonzeros",
)  # fmt: skip


def _degree(Q: Any) -> str:
    return "linear" if Q is None else "quadratic"


def facts(model: Model) -> dict[str, Any]:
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
    if isinstance(model, PiecewiseProblem):
        sizes = {"terms": len(model._weights), "pieces": len(model._offsets)}
        return facts(model.problem) | {"kind": "PiecewiseProblem"} | sizes
    pairs = model.complementarity
    logic = {
        "semi_continuous_variables": int(model._semi.sum()),
        "sos2_sets": len(model.sos2),
        "indicators": len(model.indicators),
        "general_constraints": len(model.general_constraints or ()),
    }
    return {
        "kind": "Problem",
        "name": model.name,
        "sense": model.sense,
        "objective": _degree(model.Q),
        "variables": len(model.c),
        "integer_variables": int(model._integer.sum()),
        "rows": len(model.row_lb),
        "equalities": int((model.row_lb == model.row_ub).sum()),
        "pairs": len(pairs),
        "box_pairs": int(np.isfinite(pairs.G_ub).sum()),
        "sos1_sets": len(model.sos1),
        **{key: count for key, count in logic.items() if count},
        "nonzeros": model.A.nnz + pairs.G.nnz + pairs.H.nnz,
    }


def headline(model: Model) -> str:
    """The same in one line, for the top of a log."""
    found = facts(model)
    counts = ((found[key], key.replace("_", " ")) for key in _HEADLINE if found.get(key))
    sizes = (f"{count} {noun[:-1] if count == 1 else noun}" for count, noun in counts)
    listed = ", ".join(sizes).replace("sos", "SOS").replace("semi ", "semi-")
    return f"{found['kind']} with {listed}"


def coefficient_ranges(model: Model) -> list[str]:
    """A line for each kind of number, with the least and greatest magnitude but 0 and infinity."""
    lines = []
    for kind, parts in _numbers(model).items():
        sizes = abs(np.concatenate([np.zeros(0), *parts]))
        if len(sizes := sizes[(sizes > 0) & (sizes < np.inf)]):
            lines.append(f"  {kind:<16} [{sizes.min():.0e}, {sizes.max():.0e}]")
    return ["Coefficient ranges:", *lines] if lines else []


def _numbers(model: Model) -> dict[str, list[Vector]]:
    if isinstance(model, LCP):
        return {"matrix": [model.M.data], "right-hand sides": [model.q]}
    problem = model if isinstance(model, Problem) else model.problem
    pairs = problem.complementarity
    rows: list[Any] = [
        problem,
        *([Indicators.of(problem.indicators)] if problem.indicators else []),
    ]
    found = {
        "matrix": [part.A.data for part in rows],
        "pairs": [pairs.G.data, pairs.H.data],
        "objective": _costs(problem),
        "bounds": [problem.lb, problem.ub, pairs.G_ub],
        "right-hand sides": [pairs.g, pairs.h, *(b for p in rows for b in (p.row_lb, p.row_ub))],
    }
    if isinstance(model, Bilevel):
        found["follower's costs"] = [part for one in model.followers for part in _costs(one)]
    elif isinstance(model, PiecewiseProblem):
        found["objective"].append(model._slopes.data)
    return found


def _costs(owner: Problem | Follower) -> list[Vector]:
    return [owner.c] if owner.Q is None else [owner.c, owner.Q.data]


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
