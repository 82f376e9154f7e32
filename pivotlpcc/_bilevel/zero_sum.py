"""Solve a zero-sum interdiction problem by its dualised model."""

import math
from dataclasses import replace

import numpy as np

from .._model.arrays import Vector
from .._model.monitor import Monitor
from .._model.options import Options
from .._model.outcome import Outcome
from .._model.result import LIMITS, Status
from .._search.node import cutoff
from .._search.pipeline import minimize
from .interdiction import Interdiction, dualised
from .levels import Levels
from .replies import best_reply


class Incumbent:
    """The best bilevel-feasible point, among the decisions that the dualised model has offered."""

    def __init__(self, levels: Levels) -> None:
        self._levels = levels
        self._latest: Vector | None = None
        self.x: Vector | None = None
        self.duals: Vector | None = None
        self.value = math.inf

    def offer(self, z: Vector | None) -> None:
        """Complete the leader's part of ``z`` by a reply; in a zero-sum game any optimal one does."""
        leader, follower = self._levels.leader, self._levels.follower
        if z is None or (self._latest is not None and np.array_equal(z, self._latest)):
            return
        self._latest = z
        x = np.where(leader.integer, z[: leader.n].round() + 0.0, z[: leader.n])
        reply = best_reply(follower, x)
        if reply.duals is not None:
            x[follower.variables] = reply.x
            if (value := leader.objective(x)) < self.value and leader.violation(x) <= 1:
                self.x, self.duals, self.value = x, reply.duals, value

    def view(
        self, z: Vector | None, value: float, bound: float
    ) -> tuple[Vector | None, float, float]:
        self.offer(z)
        value = min(value, self.value) if z is None else self.value
        return self.x, value, min(bound, value)


def solve_interdiction(
    problem: Interdiction, options: Options, monitor: Monitor
) -> tuple[Outcome, Vector | None] | None:
    """The outcome and the follower's duals; None if it takes the KKT form to settle the problem."""
    incumbent = Incumbent(problem.levels)
    incumbent.offer(options.x0)
    with monitor.viewing(incumbent.view):
        outcome = minimize(
            dualised(problem), replace(options, x0=None, known_optimum=None), monitor
        )
    incumbent.offer(outcome.x)
    bound = min(outcome.bound, incumbent.value)
    status = outcome.status
    if status in (Status.OPTIMAL, Status.INFEASIBLE):
        if (incumbent.x is None) != (outcome.x is None) or bound < cutoff(
            incumbent.value, options.gap / 0.9 + 1e-12
        ):
            return None
    elif status not in LIMITS:
        return None
    return Outcome(status, incumbent.x, incumbent.value, bound), incumbent.duals
