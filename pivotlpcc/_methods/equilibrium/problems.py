"""Pivoting before the search of a ``Problem``: for its solution, or for a first incumbent."""

import math
from dataclasses import replace

import numpy as np

from ..._core.arrays import Vector
from ..._core.builder import convex_form
from ..._core.form import Form
from ..._core.monitor import Monitor, Stopped
from ..._core.outcome import Outcome
from ..._core.reformulation import Reformulation
from ..._core.status import Status
from ..._model.options import Options
from ..._model.problem import Problem
from ..._search import pipeline
from ..._verify.points import point_failures
from ..._verify.relaxations import proved_minimum
from ..attempt import Attempt
from .recognition import Recognition
from .route import solve_system

FIRST_INCUMBENT_FROM = 200  # pairs; with fewer, the search soon has a point of its own


def problem_attempt(problem: Problem, standard: Reformulation, options: Options) -> Attempt:
    """The global method, after pivoting where the problem is of a kind that gains by it."""
    pairs = len(problem.complementarity)
    if pairs <= pipeline.TINY_PAIRS and options.x0 is None and len(problem.c) <= pipeline.TINY_FORM:
        return Attempt(standard)
    if not pairs or problem.sos1 or problem._has_logic:
        return Attempt(standard)
    is_square = problem.Q is None and not problem.c.any() and not problem.integrality.any()
    if not is_square and (pairs < FIRST_INCUMBENT_FROM or "local" not in options.heuristics):
        return Attempt(standard)

    def minimize(form: Form, given: Options, monitor: Monitor) -> Outcome:
        try:
            x = _equilibrium(problem, options.x0, monitor, restarts=is_square)
        except Stopped as stop:
            return Outcome(stop.status)
        if x is None:
            return pipeline.minimize(form, given, monitor)
        value = form.objective(x := standard.forward(x))
        monitor.report(x, value, value if is_square else -math.inf)
        if is_square:
            return Outcome(Status.OPTIMAL, x, value, value)
        return pipeline.minimize(form, replace(given, x0=x), monitor)

    return Attempt(standard, minimize)


def _equilibrium(
    problem: Problem, x0: Vector | None, monitor: Monitor, restarts: bool
) -> Vector | None:
    """A feasible point, with the leader's variables as in x0 or as near 0 as they can be."""
    if x0 is not None and not restarts and not point_failures(problem, x0):
        return x0
    x = np.zeros(len(problem.c)) if x0 is None else x0
    x = np.where(problem.integrality, x.round(), x).clip(problem.lb, problem.ub)
    if not np.isfinite(x).all():
        return None
    found = Recognition(problem)
    if len(found.leaders):
        x = _within_own_rows(problem, found, x, monitor)
    system, start = found.system(x)
    answer = solve_system(system, None if x0 is None else start, monitor, restarts)
    if answer is None or answer.z is None:  # the search proves infeasibility on the problem itself
        return None
    x = found.point(answer.z, x)
    return None if point_failures(problem, x) else x


def _within_own_rows(problem: Problem, found: Recognition, x: Vector, monitor: Monitor) -> Vector:
    """x, with the leader's variables moved if they break a row that has no others."""
    leaders, others = found.leaders, np.ones(len(x))
    others[leaders] = 0.0
    own = np.flatnonzero(abs(problem.A) @ others == 0)
    A, row_lb, row_ub = problem.A[own][:, leaders], problem.row_lb[own], problem.row_ub[own]
    lower, upper = np.append(problem.lb[leaders], row_lb), np.append(problem.ub[leaders], row_ub)
    form = convex_form(np.zeros(len(leaders)), A, lower, upper)
    if form.violation(x[leaders]) > 1:
        solution = proved_minimum(form)
        monitor.pivots += solution.pivots
        if len(solution.x):
            x[leaders] = solution.x
    return x
