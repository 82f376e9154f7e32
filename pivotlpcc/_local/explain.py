"""Why a problem is infeasible."""

import math

import numpy as np

from .._core.arrays import Vector
from .._core.builder import convex_form
from .._core.form import Form
from .._core.monitor import Monitor
from .._core.status import Status
from .._model.multipliers import Farkas
from .._model.problem import Problem
from .._model.result import MESSAGES
from .._reformulate.lowering import lower_problem
from .attribution import Attribution
from .descent import Descent, crossed
from .engine import engines

NAMED = 8  # constraints that a message lists
CONFLICT = "No feasible point exists: the linear constraints alone conflict"


def explain_infeasible(
    problem: Problem, monitor: Monitor, work: float = math.inf
) -> tuple[str, Farkas | None]:
    """The message for a problem known to be infeasible, and a Farkas vector if it has one."""
    cause, problem = _other_cause(problem), problem._without_logic()
    form = lower_problem(problem)
    if crossed(form).any():
        return crossed_bounds(problem, form)
    relaxed = convex_form(np.zeros(form.n), form.A, form.lower, form.upper)
    for kind in engines(form):
        descent = Descent(relaxed, kind)
        if descent.run(None, monitor, work).x is not None:
            return cause, None
        if descent.farkas is not None and (found := conflict(problem, descent.farkas)):
            return found
        if monitor.stopped() or descent.work >= work:
            break
    return MESSAGES[Status.INFEASIBLE], None


def _other_cause(problem: Problem) -> str:
    causes = {
        "the complementarity pairs": len(problem.complementarity),
        "the SOS1 sets": len(problem.sos1),
        "the SOS2 sets": len(problem.sos2),
        "the indicators": len(problem.indicators),
        "the general constraints": problem.general_constraints,
        "the semi-continuous variables": problem._semi.any(),
        "integrality": problem._integer.any(),
    }
    cause = " and ".join(name for name, present in causes.items() if present)
    if not cause:
        return MESSAGES[Status.INFEASIBLE]
    return f"No feasible point exists: the linear constraints can be met, but not with {cause}."


def conflict(problem: Problem, weights: Vector) -> tuple[str, Farkas] | None:
    """The message and the user's Farkas vector for that of the form, if it holds."""
    attribution = Attribution(problem)
    farkas = attribution.farkas(weights)
    return None if farkas is None else (_naming(attribution, farkas), farkas)


def _naming(attribution: Attribution, farkas: Farkas) -> str:
    constraints = attribution.constraints
    used = np.flatnonzero(np.concatenate([farkas.bounds, farkas.rows, farkas.G, farkas.H])).tolist()
    used.sort(key=lambda at: at < constraints.n)  # rows say more than bounds
    return f"{CONFLICT} ({listing(list(map(constraints.describe, used)))})."


def listing(names: list[str]) -> str:
    more = f" and {len(names) - NAMED} more" if len(names) > NAMED else ""
    return ", ".join(names[:NAMED]) + more


def crossed_bounds(problem: Problem, form: Form) -> tuple[str, Farkas | None]:
    """Explain bounds of the form that cross. Those of one constraint need no Farkas vector."""
    attribution = Attribution(problem)
    constraints, (lower, upper) = attribution.constraints, attribution.constraints.ranges
    if (empty := constraints.empty()).any():
        at = int(empty.argmax())
        limits = f"at least {lower[at]:g} and at most {upper[at]:g}"
        return f"{CONFLICT}: {constraints.describe(at)} asks for {limits}.", None
    variable = int(crossed(form).argmax())
    on = attribution.variables == variable
    where = np.append(attribution.shared[on], variable)
    factors = np.append(attribution.factors[on], 1)
    ends = np.sort([lower[where] / factors, upper[where] / factors], axis=0)
    y, floor, ceiling = np.zeros(constraints.size), ends[0].argmax(), ends[1].argmin()
    y[where[floor]], y[where[ceiling]] = 1 / factors[floor], -1 / factors[ceiling]
    farkas = attribution.checked(y)
    return (f"{CONFLICT}." if farkas is None else _naming(attribution, farkas)), farkas
