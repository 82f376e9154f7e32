"""The local solve of a user's problem."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from .._core.arrays import Vector
from .._core.errors import InputError
from .._core.form import Form
from .._core.monitor import Monitor
from .._core.outcome import Outcome
from .._core.status import Status
from .._model.options import Options
from .._model.problem import Problem
from .attribution import Attribution
from .descent import Descent, crossed
from .engine import EngineKind, engines
from .explain import conflict, crossed_bounds
from .guide import Guide

Search = Callable[[Form, Monitor], Vector | Guide]  # a ``ConeSearch`` that counts its pivots

TROUBLE = "Rounding errors kept the local method from an answer that passes its recheck."


def local_solvers(
    form: Form, options: Options, search: Search, problem: Problem | None = None
) -> list[Callable[[Form, Options, Monitor], Outcome]]:
    """The local method on each active-set engine that suits a form, in the order to try them.

    If the form is ``lower_problem(problem)``, outcomes carry that problem's certificate.
    """
    if form.integer.any():
        raise InputError(
            'integrality: the local method takes no integer variables; use method="global"'
        )
    if form.Q is not None:
        raise InputError('Q: the local method takes no quadratic objective; use method="global"')
    return [partial(_descend, kind, search, problem) for kind in engines(form, options.explorer)]


def _descend(
    kind: EngineKind,
    search: Search,
    problem: Problem | None,
    form: Form,
    options: Options,
    monitor: Monitor,
) -> Outcome:
    descent = Descent(form, kind, search=lambda cone: search(cone, monitor))
    outcome = descent.run(options.x0, monitor)
    certificate = _certificate(problem, descent, outcome)
    if certificate is None or outcome.status == Status.NUMERICAL_ERROR:
        return replace(outcome, status=Status.NUMERICAL_ERROR, message=TROUBLE)
    monitor.report(outcome.x, outcome.value, -math.inf)
    outcome.certificate = certificate
    return outcome


def _certificate(
    problem: Problem | None, descent: Descent, outcome: Outcome
) -> dict[str, Any] | None:
    """The fields of the result that prove its status; None if the proof does not hold."""
    proof, farkas = descent.proof, descent.farkas
    if problem is None:
        return {} if proof is None else {"stationarity": "bouligand" if proof.trees else "strong"}
    if outcome.status == Status.INFEASIBLE:
        if crossed(descent.form).any():
            message, vector = crossed_bounds(problem, descent.form)
            return {"message": message, "farkas": vector}
        cause = None if farkas is None else conflict(problem, farkas)
        return None if cause is None else {"message": cause[0], "farkas": cause[1]}
    if proof is None or outcome.x is None:
        return {}
    if not (found := Attribution(problem).certificate(outcome.x, proof)):
        return None
    return {"multipliers": found[0], "stationarity": found[1]}
