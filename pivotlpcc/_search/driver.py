"""The driver of the search. It owns the incumbent and the pool, and hands out tasks."""

import math
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Protocol

from .._core.arrays import Vector
from .._core.form import Form
from .._core.monitor import Monitor
from .._core.outcome import Outcome
from .._core.status import Status
from .._model.options import Options
from .factory import SolverFactory
from .node import MILLISECOND, Exploration, Node, Task, cutoff, objective_size
from .notes import note_bound, starts_at_root
from .parallel.cluster import ClusterExecutor
from .parallel.executor import ExplorerCache, Report, ThreadExecutor
from .pool import Pool
from .schedule import next_task

Executor = ThreadExecutor | ClusterExecutor

WORK_BEFORE_THREADS = 20 * MILLISECOND
WORK_BEFORE_CLUSTER = 100 * MILLISECOND
ALWAYS_RESTART = 50 * MILLISECOND  # a younger tree restarts after any root cuts
LARGEST_BATCH = 4096
FAILED_NODE = "Rounding errors left a node without a proved bound, so it stays open."
SCHEDULED = ("auto", "best-bound")  # the node selections that the schedule serves


@dataclass(eq=False)
class Search:
    """The state of a search: enough, with its factory, to carry on."""

    pool: Pool = field(default_factory=lambda: Pool([Node()]))
    x: Vector | None = None
    value: float = math.inf
    size: float = 1.0  # of the objective at x; see ``cutoff``
    ray: Vector | None = None
    closed_bound: float = math.inf  # the least bound among closed nodes
    failed_bound: float = math.inf  # the least bound among nodes that no node solver could solve
    root_bound: float = -math.inf
    statistics: Vector | None = None
    work: float = 0.0
    is_halted: bool = False  # for a restart
    # The dives that have left the pool and are not yet reported, with their least bounds.
    flying: dict[Task, float] = field(default_factory=dict)

    @property
    def open_bound(self) -> float:
        """The least bound among open nodes, in the pool or in flight."""
        return min([self.pool.bound, *self.flying.values()])

    @property
    def bound(self) -> float:
        return min(self.open_bound, self.closed_bound, self.failed_bound, self.value)

    def open_nodes(self) -> list[Node]:
        return self.pool.oldest_first() + [node for task in self.flying for node in task.nodes]

    def prune(self, gap: float) -> None:
        if self.pool:
            self.closed_bound = min(self.closed_bound, self.pool.prune(self.cutoff(gap)))

    def cutoff(self, gap: float) -> float:
        return cutoff(self.value, gap, self.size)

    def is_open(self, gap: float) -> bool:
        return self.ray is None and self.open_bound < self.cutoff(gap)

    def offer(self, points: Iterable[tuple[float, Vector]]) -> None:
        for value, x in points:
            if value < self.value and self.ray is None:  # a ray holds only from its own point
                self.value, self.x = value, x

    def absorb(self, found: Exploration) -> None:
        """Take in what a dive has done to the tree."""
        self.pool.extend(found.open)
        self.closed_bound = min(self.closed_bound, found.closed_bound)
        self.failed_bound = min([self.failed_bound, *(node.bound for node in found.failed)])
        self.work += found.work
        if found.statistics is not None:
            known = self.statistics  # never changed in place: tasks in flight share it
            if known is None or len(known) < len(found.statistics):  # there are more rows now
                self.statistics = found.statistics
            elif len(known) == len(found.statistics):
                self.statistics = known + found.statistics
        if self.root_bound == -math.inf:
            self.root_bound = self.bound

    def restart(self, warm: bytes, root_bound: float) -> None:
        """Drop the tree, with the dives in flight, and begin again at the root."""
        bound = self.bound
        self.pool, self.statistics, self.flying = Pool([Node(bound, warm=warm)]), None, {}
        self.root_bound = max(bound, min(root_bound, self.value))


class Scheduler(Protocol):
    """Says when to run tasks other than dives. It is called on the driver's thread."""

    def next_task(self, search: Search) -> Task | None: ...

    def absorb(self, task: Task, found: Exploration, search: Search) -> None: ...


class Driver:
    """One run of the loop. It starts alone, and takes an executor once the search proves long.

    ``serial`` runs each dive in place of the factory's explorers, as lazy constraints need.
    """

    def __init__(
        self,
        factory: SolverFactory,
        search: Search,
        options: Options,
        monitor: Monitor,
        schedulers: Callable[[], list[Scheduler]] = list,
        serial: Callable[[Task], Exploration] | None = None,
        eager: bool = False,
    ) -> None:
        self.cache, self.search, self.options = ExplorerCache(factory), search, options
        self._monitor, self._make_schedulers, self._serial = monitor, schedulers, serial
        # Most searches end in their first dive, so that comes first unless the user asks for more.
        eager = eager or options.cuts.forced or options.heuristics.forced or options.x0 is not None
        self._schedulers = schedulers() if eager else None
        self._executor: Executor | None = None
        self._running: dict[Task, Scheduler | None] = {}  # each task in flight, and whose it is
        self._batch = 4.0  # how many nodes it takes to fill a budget of the executor's

    def solve(self, origin: Form) -> Outcome:
        """Search until the gap closes or a limit is met. An unbounded outcome has no value.

        A checkpoint knows the search by ``origin``, its form before any cut.
        """
        search, gap, journal = self.search, self.options.gap, self._monitor.journal
        with journal.following(self, origin) if journal else nullcontext():
            status, message = self.run(), ""
        if search.ray is not None:
            return Outcome(Status.UNBOUNDED, search.x, ray=search.ray)
        if status is None or not search.is_open(gap):
            status = Status.INFEASIBLE if search.x is None else Status.OPTIMAL
            if search.failed_bound < search.cutoff(gap):
                status, message = Status.NUMERICAL_ERROR, FAILED_NODE
        return Outcome(status, search.x, search.value, search.bound, message=message)

    def run(self) -> Status | None:
        """The limit that ended the run, if any. No node stays in flight."""
        search, monitor, status, first = self.search, self._monitor, None, self.search.work
        search.size = objective_size(self.cache.factory.form, search.x)
        search.pool.order_by(self.options.node_selection)
        try:
            while search.is_open(self.options.gap):
                self._report()
                if status := monitor.limit() or (Status.NODE_LIMIT if search.is_halted else None):
                    break
                if self._schedulers is None and search.work > first:
                    self._schedulers = self._make_schedulers()
                if report := self._advance():
                    self._absorb(*report)
        finally:
            late = self._executor.shut_down() if self._executor else []
        # Which tasks had ended is a matter of timing, so only a stop by the clock may use them.
        for report in late if monitor.stopped() and not monitor.is_close_enough else []:
            self._absorb(*report)
        while search.flying:
            search.pool.extend(search.flying.popitem()[0].nodes)
        if search.x is not None and search.ray is None:
            self._report()
        return status

    def _report(self) -> None:
        search, monitor = self.search, self._monitor
        monitor.open_nodes = len(search.pool) + sum(len(task.nodes) for task in search.flying)
        monitor.report(search.x, search.value, search.bound)

    def _advance(self) -> Report | None:
        """Keep the executor busy and wait for its next report; without one, run one task."""
        monitor = self._monitor
        executor = self._executor = self._executor or self._new_executor()
        if executor is not None:
            self._supply(executor)
            if self._running:
                return executor.collect()
        task = self._scheduled_task()
        if task is None:
            task = self._next_dive()
            task.node_limit = min(task.node_limit, monitor.nodes_left())
            self._launch(task)
        if self._serial is not None:
            return task, self._serial(task)
        return task, self.cache.run(task, monitor.stopped, monitor.deadline)

    def _new_executor(self) -> Executor | None:
        search, options = self.search, self.options
        if search.work < WORK_BEFORE_THREADS or len(search.pool) < 2 or self._serial:
            return None
        if options.client is not None:
            is_long = search.work >= WORK_BEFORE_CLUSTER
            return ClusterExecutor(options.client, self._monitor) if is_long else None
        if options.threads > 1 and self.cache.factory.suits_threads:
            return ThreadExecutor(options.threads, self._monitor)
        return None

    def _scheduled_task(self) -> Task | None:
        for scheduler in self._schedulers or ():
            if task := scheduler.next_task(self.search):
                self._running[task] = scheduler
                return task
        return None

    def _launch(self, dive: Task) -> None:
        self._running[dive] = None
        self.search.flying[dive] = min(node.bound for node in dive.nodes)

    def _supply(self, executor: Executor) -> None:
        """Fill the executor's queue, sharing out the pool and the nodes that the limit allows.

        Nodes that one thread would leave for later may never be needed. They go out only to a
        thread that would otherwise be idle, and never into a queue.
        """
        search, pool = self.search, self.search.pool
        limit, threshold = search.cutoff(self.options.gap), self._threshold()
        slots = executor.slots(search.work)
        while slots and (task := self._scheduled_task()):
            executor.submit(task, self.cache)
        for free in range(slots * executor.queued - len(self._running), 0, -1):
            allowed = self._monitor.nodes_left()
            if allowed < math.inf:
                dives = (task for task, owner in self._running.items() if owner is None)
                allowed = math.ceil((allowed - sum(task.node_limit for task in dives)) / free)
            idle = len(self._running) < slots
            if pool.bound >= limit or allowed <= 0 or (pool.bound > threshold and not idle):
                return
            task = self._next_batch(math.ceil(len(pool) / (slots + 1)), min(threshold, limit))
            task.work = executor.budget(task.work, search.work)
            task.node_limit = min(task.node_limit, allowed)
            self._launch(task)
            executor.submit(task, self.cache)

    def _threshold(self) -> float:
        """The threshold that the schedule would set if no node were in flight."""
        search = self.search
        if self.options.node_selection not in SCHEDULED:
            return math.inf
        best = Pool([Node(search.open_bound)])
        best.bytes = max(best.bytes, search.pool.bytes)
        return self._schedule(best).threshold

    def _next_batch(self, most: int, threshold: float) -> Task:
        """The next task, with enough nodes to fill its budget but no more than ``most``."""
        pool, task = self.search.pool, self._next_dive()
        if self.options.node_selection not in SCHEDULED:
            return task
        size = min(most, int(self._batch))
        if task.nodes[0].bound <= threshold:
            task.threshold = min(task.threshold, threshold)
        while len(task.nodes) > size or task.nodes[-1].bound > max(
            task.threshold, task.nodes[0].bound
        ):
            pool.extend([task.nodes.pop()])
        while len(task.nodes) < size and pool.bound < threshold:
            task.nodes.append(pool.pop())
        return task

    def _schedule(self, pool: Pool) -> Task:
        search, gap = self.search, self.options.gap
        task = next_task(pool, search.value, gap, search.work, search.root_bound, search.size)
        if abs_gap := self._monitor.abs_gap:
            # Nodes above this stay open, as the solve ends once all others are closed.
            enough = search.value - abs_gap * self._monitor.scale
            if task.nodes[0].bound < enough and not pool.is_deepest_first:
                task.threshold = min(task.threshold, enough)
        return task

    def _next_dive(self) -> Task:
        search, selection = self.search, self.options.node_selection
        by_schedule = selection in SCHEDULED
        task = self._schedule(search.pool if by_schedule else Pool([search.pool.pop()]))
        task.statistics = search.statistics
        # A large model's strong branching is dear, and a first incumbent may make it needless.
        task.branch = search.statistics is not None or self.cache.factory.is_dense
        if not by_schedule:
            task.threshold = search.pool.bound if selection == "lower-bound-push" else math.inf
            if selection == "breadth-first" or (selection != "depth-first" and not search.pool):
                task.node_limit = 1
        return task

    def _absorb(self, task: Task, found: Exploration) -> None:
        search, before = self.search, self.search.value
        self._monitor.nodes += found.nodes
        self._monitor.pivots += found.pivots
        self._monitor.work += found.work
        search.offer(found.points)
        if found.unbounded is not None:
            search.x, search.ray = found.unbounded
        if scheduler := self._running.pop(task):
            scheduler.absorb(task, found, search)
        elif search.flying.pop(task, None) is not None:  # else the search has restarted since
            is_root = search.root_bound == -math.inf and not task.branch
            search.absorb(found)
            if is_root and search.root_bound > -math.inf and starts_at_root(self.cache.factory):
                note_bound(self._monitor, "Root bound", search.root_bound)
            if self._executor is not None:
                self._adapt_batch(task, found)
        if found.factory is not None:
            self.cache = ExplorerCache(found.factory)
            if found.root_bound > -math.inf:
                note_bound(self._monitor, "Root bound with cuts", found.root_bound)
            if found.root_bound > search.bound or search.work < ALWAYS_RESTART:
                search.restart(found.factory.base, found.root_bound)
                search.pool.order_by(self.options.node_selection)
        if found.kind is not None and self.cache.factory.cone is None:
            self.cache = ExplorerCache(replace(self.cache.factory, kind=found.kind))
        if search.value < before:
            self._monitor.source = task.label
            search.size = objective_size(self.cache.factory.form, search.x)
            search.prune(self.options.gap)

    def _adapt_batch(self, task: Task, found: Exploration) -> None:
        if found.work >= 0.9 * task.work:
            self._batch = max(0.95 * self._batch, 1.0)
        elif len(task.nodes) + 1 > self._batch:
            self._batch = min(1.25 * self._batch, LARGEST_BATCH)
