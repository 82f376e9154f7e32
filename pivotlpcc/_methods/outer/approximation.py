"""What the multi-tree and the single-tree outer approximation share."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..._core.arrays import Vector
from ..._core.builder import Builder
from ..._core.errors import InputError
from ..._core.form import Form
from ..._core.monitor import Monitor
from ..._core.outcome import Outcome
from ..._core.status import LIMITS, Status
from ..._core.tolerances import INTEGRALITY, LEAST_GAP
from ..._model.options import Options
from ..._reformulate.implied import implied_box
from ..._reformulate.levels import Levels
from ..._reformulate.multipliers import add_multipliers, sides_of
from ..._reformulate.strong_duality import Master
from ..._relax.node_solver import Ending
from ..._search.node import cutoff
from ..._verify.relaxations import proved_minimum
from .subproblems import Subproblems

MOST_VALUES = 2**24  # of a linking variable; more bits would outrun the integrality tolerance
NOTE = "outer-approximation"  # under this name a checkpoint keeps the cuts


class Approximation:
    """The master with its cuts, and the best bilevel-feasible point that it has led to.

    Every cut keeps all feasible points but those whose subproblem has been solved, and
    ``settled`` is the least bound among those.
    """

    def __init__(self, levels: Levels, master: Master, options: Options, monitor: Monitor) -> None:
        self.levels, self.master = levels, master
        self.gap = max(options.gap, LEAST_GAP)
        # The masters and subproblems get half the gap each, for their errors add up.
        self.inner_options = replace(options, gap=options.gap / 2)
        self.x: Vector | None = None  # in the master's variables
        self.value = self.settled = math.inf
        self.ending: Outcome | None = None  # of a subproblem that ends the whole solve
        self._visited: set[bytes] = set()
        self._subproblems, self._monitor = Subproblems(levels, self.inner_options, monitor), monitor
        self._notes = monitor.journal.notes if monitor.journal else {}
        saved = self._notes.get(NOTE, {}).get("tangents", np.zeros(0))
        if saved.shape[1:] == (levels.follower.n,):
            for y in saved:
                self.master.add_tangent(y)

    @property
    def cutoff(self) -> float:
        return cutoff(self.value, self.gap)

    def examine(self, points: Iterable[Vector]) -> None:
        """Solve the subproblem of each of the master's points, and cut the points off.

        In theory the cuts keep the master from offering the same integers twice. That needs a
        constraint qualification, so integers that do return are excluded outright.
        """
        decisions = {}
        for z in points:
            x = self._decision(z)
            decisions[x[self._subproblems.linking].tobytes()] = x
            self.master.add_tangent(x[self.levels.follower.variables])  # Kelley's cut
        for key, x in decisions.items():
            if key in self._visited:
                self.master.exclude(x)
            elif self.ending is None:
                self._visit(key, x)
        self._notes[NOTE] = {"tangents": np.array(self.master.tangents)}

    def try_start(self, x: Vector) -> None:
        """Solve the subproblem at x, or at the nearest point that the master's bits can express."""
        expansion, leader = self.master.expansion, self.levels.leader
        linking, x = expansion.linking, self._decision(x)
        x[linking] = np.clip(x[linking], leader.lower[linking], leader.upper[linking])
        x = self._decision(x)
        weights = expansion.bits(x) * 2.0**expansion.powers
        values = expansion.least + np.bincount(expansion.owners, weights, len(linking))
        inside = (leader.lower[linking] <= values) & (values <= leader.upper[linking])
        if inside.all():
            x[linking] = values
            self._visit(x[linking].tobytes(), x)

    def _decision(self, z: Vector) -> Vector:
        leader = self.levels.leader
        x = z[: leader.n]
        return np.where(leader.integer, x.round(), x) + 0.0

    def _visit(self, key: bytes, x: Vector) -> None:
        response = self._subproblems.response(x)
        outcome = self._subproblems.optimistic(x, response)
        if outcome.x is not None and response.duals is not None:
            outcome.x = self.master.point(outcome.x, response.duals)
            if outcome.value < self.value:
                self.x, self.value = outcome.x, outcome.value
        if outcome.status not in (Status.OPTIMAL, Status.INFEASIBLE):
            self.ending = outcome
            return
        self._visited.add(key)
        self.settled = min(self.settled, outcome.bound)
        if response.ending != Ending.OPTIMAL:
            self.master.exclude(x)
        elif self.levels.follower.quadratic:
            self.master.add_tangent(response.x)
            if outcome.status == Status.INFEASIBLE:
                self._cut_infeasible(x)

    def _cut_infeasible(self, x: Vector) -> None:
        """No optimal response suits the leader: add the tangent where the duality gap is least."""
        nearest = self._subproblems.minimize(self._feasibility_problem(x))
        if nearest.status == Status.OPTIMAL and nearest.x is not None:
            self.master.add_tangent(nearest.x[self.levels.follower.variables])

    def _feasibility_problem(self, x: Vector) -> Form:
        follower, fixed = self.levels.follower, self._subproblems.fixing(x)
        variables, sides = follower.variables, sides_of(follower)
        c = np.bincount(variables, follower.cost(x), fixed.n).astype(float)
        Q = follower.G.moved(variables, variables).scaled(2.0).matrix(fixed.n, fixed.n)
        builder = Builder(replace(fixed, c=c, Q=Q, offset=0.0))
        shifts = follower.link.times(x, follower.size)[sides.constraints]
        add_multipliers(builder, follower, sides, cost=sides.signs * (shifts - sides.levels))
        return builder.form()

    def bound(self, master_bound: float) -> float:
        return min(master_bound, self.settled, self.value)

    def conclusion(self, status: Status, master_bound: float, message: str = "") -> Outcome:
        """The outcome, given how the search of the master ended."""
        if self.ending is not None:
            if self.ending.status == Status.UNBOUNDED:
                return self.ending
            status = self.ending.status
            message = "" if status in LIMITS else "A subproblem could not be solved accurately."
        elif status in (Status.OPTIMAL, Status.INFEASIBLE):
            status = Status.INFEASIBLE if self.x is None else Status.OPTIMAL
        self._monitor.report(self.x, self.value, self.bound(master_bound))
        return Outcome(status, self.x, self.value, self.bound(master_bound), message=message)


def linking_box(
    levels: Levels, names: tuple[str, ...] | None, method: str, monitor: Monitor
) -> tuple[Vector, Vector] | Outcome:
    """A box that holds every feasible point and is finite in the linking variables.

    If the search for one ends the solve, its outcome is returned instead.
    """
    leader, linking = levels.leader, levels.follower.linking()

    def refusal(j: int, fault: str) -> InputError:
        return InputError(
            f"method {method!r} needs bounded integer linking variables, but variable "
            f"{repr(names[j]) if names else j} {fault}; use method='kkt'"
        )

    for j in linking[~leader.integer[linking] & (leader.lower < leader.upper)[linking]]:
        raise refusal(j, "is continuous")
    lower, upper = implied_box(levels.leader)
    for sign, ends in ((1.0, lower), (-1.0, upper)):
        for j in linking[upper[linking] - lower[linking] > MOST_VALUES]:
            c = sign * (np.arange(leader.n) == j)
            extreme = proved_minimum(replace(leader, c=c, Q=None, offset=0.0))
            if extreme.ending == Ending.INFEASIBLE:
                return Outcome(Status.INFEASIBLE, bound=math.inf)
            if status := monitor.stopped():
                return Outcome(status)
            if extreme.ending == Ending.OPTIMAL:
                ends[j] = sign * math.ceil(extreme.value - INTEGRALITY * (1 + abs(extreme.value)))
    if (lower > upper)[leader.integer].any():
        return Outcome(Status.INFEASIBLE, bound=math.inf)
    for j in linking[upper[linking] - lower[linking] > MOST_VALUES]:
        unbounded = upper[j] - lower[j] == math.inf
        raise refusal(j, "is unbounded" if unbounded else f"has over {MOST_VALUES} values")
    return lower, upper
