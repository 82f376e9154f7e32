"""Restart: once the root has fixed much, presolve what is left and search that instead."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._core.arrays import Vector
from .._core.form import Form
from .._core.monitor import Monitor
from .._core.outcome import Outcome
from .._core.status import LIMITS, Status
from .._model.options import Options
from .driver import Search
from .node import MILLISECOND, Exploration, Task, bounds_at

FIXED_SHARE = 0.3  # of the pairs and integers
FEWEST_CHOICES = 30
CHECKS = 3  # each after twice the work of the last; later, a restart would lose too much
LOST_POINT = "A restart found no point, though it began with one."

Minimize = Callable[[Form, Options, Monitor], Outcome]


class Restart:
    """Halts the search if all open nodes share many fixings, and then has ``minimize`` go on."""

    def __init__(self, form: Form, minimize: Minimize | None) -> None:
        self._origin, self._minimize = form, minimize
        self._checks = CHECKS if minimize else 0
        self._due = 10 * MILLISECOND + 5000 * form.A.nnz  # about ten presolves
        self._rest: Form | None = None

    def next_task(self, search: Search) -> Task | None:
        if self._checks and search.work >= self._due and search.failed_bound == math.inf:
            self._checks, self._due = self._checks - 1, 2 * self._due
            self._rest = self._rest or self._fixed(search)
            search.is_halted = self._rest is not None
        return None

    def absorb(self, task: Task, found: Exploration, search: Search) -> None:
        pass

    def finish(self, first: Outcome, closed: float, options: Options, monitor: Monitor) -> Outcome:
        """Search what a halted search has left. Outside that, nothing is below ``closed``."""
        form, debug = self._rest, options.debug_solution
        if not (form and self._minimize) or first.status not in LIMITS or monitor.limit():
            return first

        def view(
            x: Vector | None, value: float, bound: float
        ) -> tuple[Vector | None, float, float]:
            if value >= first.value:
                x, value = first.x, first.value
            return x, value, min(max(first.bound, min(bound, closed)), value)

        debug = None if debug is None or form.violation(debug) > 1e-3 else debug
        if monitor.note:
            monitor.note("Restart, with the fixings that all open nodes share")
        with monitor.viewing(view):
            second = self._minimize(
                form, replace(options, x0=first.x, debug_solution=debug), monitor
            )
        if second.ray is not None:
            return second
        x, value, bound = view(second.x, second.value, second.bound)
        if second.status == Status.INFEASIBLE and x is not None:
            return replace(first, status=Status.NUMERICAL_ERROR, message=LOST_POINT)
        return replace(second, x=x, value=value, bound=bound)

    def _fixed(self, search: Search) -> Form | None:
        """The form within the hull of the open nodes' bounds, which is widened to the incumbent."""
        form = self._origin
        choices = _open_choices(form, form.lower, form.upper)
        if choices < FEWEST_CHOICES:
            return None
        lower, upper, most = form.upper, form.lower, (1 - FIXED_SHARE) * choices
        for node in search.open_nodes():
            low, high = bounds_at(form, node)
            lower, upper = np.minimum(lower, low), np.maximum(upper, high)
            if _open_choices(form, lower, upper) > most:
                return None
        if search.x is not None:
            values = form.values(search.x)
            lower = np.where(values < lower - 1e-9, form.lower, lower)
            upper = np.where(values > upper + 1e-9, form.upper, upper)
        rest = replace(form, lower=lower, upper=upper)
        return rest if _open_choices(form, lower, upper) <= most else None


def _open_choices(form: Form, lower: Vector, upper: Vector) -> int:
    pairs = (form.member_tops(lower, upper) > 0).all(axis=1)
    return int(pairs.sum() + (form.integer & (lower < upper)[: form.n]).sum())
