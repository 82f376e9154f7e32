"""The one global driver. It owns the incumbent and the pool, and hands nodes to explorers."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from .._model.arrays import Vector
from .._model.monitor import Monitor, stopping_on
from .._model.options import Options
from .._model.outcome import Outcome
from .._model.result import Status
from .node import Exploration, Explorer, Node, Plan, cutoff
from .pool import Pool
from .schedule import next_task


@dataclass(eq=False)
class Search:
    """The state of a search: enough, with its plan, to carry on."""

    pool: Pool = field(default_factory=lambda: Pool([Node()]))
    x: Vector | None = None
    value: float = math.inf
    ray: Vector | None = None
    closed_bound: float = math.inf  # the least bound among closed nodes
    failed_bound: float = math.inf  # the least bound among nodes that no explorer could solve
    root_bound: float = -math.inf
    statistics: Vector | None = None
    work: float = 0.0

    @property
    def bound(self) -> float:
        return min(self.pool.bound, self.closed_bound, self.failed_bound, self.value)

    def offer(self, points: Iterable[tuple[float, Vector]]) -> None:
        for value, x in points:
            if value < self.value:
                self.value, self.x = value, x

    def absorb(self, found: Exploration) -> None:
        self.offer(found.points)
        self.pool.extend(found.open)
        self.closed_bound = min(self.closed_bound, found.closed_bound)
        self.failed_bound = min([self.failed_bound, *(node.bound for node in found.failed)])
        self.work += found.work
        if found.unbounded is not None:
            self.x, self.ray = found.unbounded
        if found.statistics is not None:
            self.statistics = found.statistics + (0 if self.statistics is None else self.statistics)
        if self.root_bound == -math.inf:
            self.root_bound = self.bound


# Called between tasks, on the driver's thread, to run heuristics and the like. It may change the
# search. If it returns a plan, that plan, under which the open nodes keep their meaning, takes over.
Steward = Callable[[Search], Plan | None]


def run_search(
    plan: Plan,
    search: Search,
    options: Options,
    monitor: Monitor,
    *,
    steward: Steward | None = None,
    explorer: Explorer | None = None,
) -> Outcome:
    """Search until the gap closes or a limit is met. ``explorer`` is one already made by ``plan``.

    The value of an unbounded outcome is left for the caller to fill in.
    """
    explorer = explorer or plan.explorer()
    while search.ray is None and search.pool.bound < cutoff(search.value, options.gap):
        monitor.report(search.x, search.value, search.bound)
        if status := monitor.limit():
            return Outcome(status, search.x, search.value, search.bound)
        task = next_task(search.pool, search.value, options.gap, search.work, search.root_bound)
        task.node_limit, task.statistics = monitor.nodes_left(), search.statistics
        with stopping_on(monitor.stopped):
            found = explorer.explore(task)
        monitor.nodes += found.nodes
        monitor.pivots += found.pivots
        search.absorb(found)
        if steward and (revised := steward(search)):
            plan, explorer = revised, revised.explorer()
    return _conclusion(search, options.gap)


def _conclusion(search: Search, gap: float) -> Outcome:
    if search.ray is not None:
        return Outcome(Status.UNBOUNDED, search.x, ray=search.ray)
    if search.failed_bound < cutoff(search.value, gap):
        message = "The relaxation of a node could not be solved accurately."
        return Outcome(Status.NUMERICAL_ERROR, search.x, search.value, search.bound, message=message)
    if search.x is None:
        return Outcome(Status.INFEASIBLE, bound=math.inf)
    return Outcome(Status.OPTIMAL, search.x, search.value, search.bound)
