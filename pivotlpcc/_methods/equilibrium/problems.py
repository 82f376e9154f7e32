"""Pivoting on a ``Problem``: for its solution, or for a first incumbent."""

import math
from contextlib import suppress
from functools import partial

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
from ..._search.node import MILLISECOND
from ..._verify.points import point_failures
from ..._verify.relaxations import proved_minimum
from ..attempt import Attempt
from .recognition import Recognition
from .route import solve_system

PATIENCE = 200 * MILLISECOND  # of the search's work without a point; most have one sooner
AT_ONCE_FROM = 2500  # pairs; the root alone may then take seconds


def problem_attempt(problem: Problem, standard: Reformulation, options: Options) -> Attempt:
    """The global method, with pivoting where the problem is of a kind that gains by it."""
    pairs = len(problem.complementarity)
    is_tiny = pairs <= pipeline.TINY_PAIRS and len(problem.c) <= pipeline.TINY_FORM
    if (is_tiny and options.x0 is None) or problem.sos1 or problem._has_logic:
        return Attempt(standard)
    if 2 * (problem.complementarity.G.nnz + problem.complementarity.H.nnz) <= pairs:
        return Attempt(standard)  # most pairs, if any, are constants, which presolve drops at once
    if problem.Q is None and not problem.c.any() and not problem.integrality.any():
        return Attempt(standard, partial(_find_solution, problem))
    if is_tiny or "local" not in options.heuristics:
        return Attempt(standard)
    return Attempt(standard, _FirstIncumbent(problem, standard, options.x0).minimize)


def _find_solution(problem: Problem, form: Form, options: Options, monitor: Monitor) -> Outcome:
    """With no objective any point is optimal. The form has the problem's variables."""
    try:
        x = _equilibrium(problem, options.x0, monitor, restarts=True)
    except Stopped as stop:
        return Outcome(stop.status)
    if x is None:
        return pipeline.minimize(form, options, monitor)
    monitor.report(x, form.offset, form.offset)
    return Outcome(Status.OPTIMAL, x, form.offset, form.offset)


class _FirstIncumbent:
    """Watches a search, and reports an equilibrium in its place while it has no better point.

    The search is not told. So poor a point prunes little, and would turn off its own heuristics
    for a first one, whose points are mostly better.
    """

    def __init__(self, problem: Problem, standard: Reformulation, x0: Vector | None) -> None:
        self._problem, self._standard, self._x0 = problem, standard, x0
        self._x: Vector | None = None
        self._value = math.inf

    def minimize(self, form: Form, options: Options, monitor: Monitor) -> Outcome:
        if self._x0 is not None and not point_failures(self._problem, self._x0):
            return pipeline.minimize(form, options, monitor)
        monitor.reviews[self] = monitor.work + PATIENCE
        try:
            with monitor.viewing(partial(self._review, monitor)):
                if len(self._problem.complementarity) >= AT_ONCE_FROM:
                    self._hasten(monitor, -math.inf)
                outcome = pipeline.minimize(form, options, monitor)
                if outcome.status == Status.NODE_LIMIT and outcome.x is None:
                    self._hasten(monitor, outcome.bound)
        finally:
            del monitor.reviews[self]
        return outcome

    def _hasten(self, monitor: Monitor, bound: float) -> None:
        if monitor.reviews[self] < math.inf:
            monitor.reviews[self] = monitor.work
            monitor.report(None, math.inf, bound)

    def _review(
        self, monitor: Monitor, x: Vector | None, value: float, bound: float
    ) -> tuple[Vector | None, float, float]:
        if value < math.inf:
            monitor.reviews[self] = math.inf
        elif monitor.work >= monitor.reviews[self]:
            monitor.reviews[self] = math.inf
            with suppress(Stopped):  # the search will stop by itself
                self._pivot(monitor)
        return (x, value, bound) if value <= self._value else (self._x, self._value, bound)

    def _pivot(self, monitor: Monitor) -> None:
        if (x := _equilibrium(self._problem, self._x0, monitor, restarts=False)) is not None:
            self._x = self._standard.forward(x)
            self._value = self._problem._sign * self._problem.objective(x)


def _equilibrium(
    problem: Problem, x0: Vector | None, monitor: Monitor, restarts: bool
) -> Vector | None:
    """A feasible point, with the leader's variables as in x0 or else near 0."""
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
