"""The clock, counters and stop flag of one solve, shared by all of its stages."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from .arrays import Vector
from .status import Status, relative_gap


@dataclass(frozen=True, eq=False)
class Progress:
    """What a callback is told, in the user's variables and sense. What is not known is None."""

    #: The incumbent: the best feasible point so far.
    x: Vector | None
    #: The objective at ``x``.
    fun: float | None
    #: No feasible point is better than this.
    bound: float | None
    #: Nodes of the search tree that were solved.
    nodes: int
    #: Simplex pivots made.
    pivots: int
    #: Seconds on the wall clock.
    time: float
    #: The nodes that wait in the tree under search.
    open_nodes: int = 0
    #: What found ``x``, such as ``"start"``, ``"tree"`` or a heuristic.
    source: str | None = None

    @property
    def gap(self) -> float | None:
        """``abs(fun - bound) / max(1, abs(bound))``."""
        return relative_gap(self.fun, self.bound)


# Maps (x, value, bound) of an inner problem to those of the problem around it.
View = Callable[[Vector | None, float, float], tuple[Vector | None, float, float]]

OVERTIME, OVERTIME_SHARE = 0.1, 0.05  # seconds, and the share of the time limit, for rechecks

Stop = Callable[[], object]  # true once all work is to be dropped
_watch: ContextVar[tuple[Stop, float]] = ContextVar("watch", default=(bool, math.inf))


class Stopped(Exception):
    """The time or the work is used up, or the user has interrupted."""

    def __init__(self, status: Status) -> None:
        self.status = status


def should_stop() -> bool:
    """Whether the work that this thread does is to be dropped; for code with no monitor."""
    return seconds_left() <= 0 or bool(_watch.get()[0]())


def seconds_left() -> float:
    """The time until ``should_stop`` turns true by the clock."""
    return _watch.get()[1] - time.perf_counter()


def stopped() -> Stopped:
    """The exception to raise once ``should_stop`` is true."""
    return Stopped(Status.TIME_LIMIT if seconds_left() <= 0 else Status.INTERRUPTED)


@contextmanager
def stopping_on(stop: Stop, deadline: float) -> Iterator[None]:
    """Within the block, ``should_stop`` asks ``stop`` and holds ``perf_counter`` to a deadline."""
    token = _watch.set((stop, deadline))
    try:
        yield
    finally:
        _watch.reset(token)


class Monitor:
    """Stages add to ``nodes`` and ``pivots``, poll ``limit`` and call ``report``."""

    def __init__(
        self,
        time_limit: float = math.inf,
        node_limit: float = math.inf,
        sign: float = 1.0,
        abs_gap: float | None = None,
    ) -> None:
        self.start = time.perf_counter()
        self.deadline = self.start + time_limit
        self.node_limit = node_limit
        self.nodes = 0
        self.pivots = 0
        self.work, self.work_limit = 0.0, math.inf  # of the searches; reached, it is a node limit
        self.reviews: dict[object, float] = {}  # from this work on, a view needs every report
        self.interrupted = False
        self.outer: Stop = bool  # the test of a solve that this one is part of
        self.remarks: list[str] = []  # sentences for the result's message
        self.journal: Any = None  # what a checkpoint saves, if there is one
        self.history: list[tuple[float, float | None, float | None]] = []
        self.listeners: list[Callable[[Progress], Any]] = []
        self.note: Callable[[str], None] | None = None  # writes a line to the log, if there is one
        self.open_nodes, self.source = 0, "search"  # see Progress
        self.sign = sign
        self.scale = 1.0  # the objective of the form at hand, over the user's
        self.abs_gap = abs_gap  # in the user's units
        self.is_close_enough = False  # whether abs_gap has ended the solve
        self._views: list[View] = []
        self._last = (-math.inf, math.inf)  # time and value of the latest report passed on

    @classmethod
    def nested(cls, work_limit: float = math.inf) -> "Monitor":
        """For a solve within the work that this thread does, which is dropped along with that."""
        monitor = cls()
        (monitor.outer, monitor.deadline), monitor.work_limit = _watch.get(), work_limit
        return monitor

    def elapsed(self) -> float:
        return time.perf_counter() - self.start

    def time_left(self) -> float:
        return self.deadline - time.perf_counter()

    def nodes_left(self) -> float:
        return self.node_limit - self.nodes

    def stopped(self) -> Status | None:
        """The reason to drop all work at once, if there is one."""
        if self.time_left() <= 0 and not self.interrupted:
            return Status.TIME_LIMIT
        return Status.INTERRUPTED if self.interrupted or self.outer() else None

    def limit(self) -> Status | None:
        """The reason to open no further node, if there is one."""
        is_spent = self.nodes_left() <= 0 or self.work >= self.work_limit
        return self.stopped() or (Status.NODE_LIMIT if is_spent else None)

    @contextmanager
    def overtime(self) -> Iterator[None]:
        """Within the block, work goes on after an interruption, and briefly past the deadline."""
        deadline, interrupted = self.deadline, self.interrupted
        extended = deadline + OVERTIME_SHARE * (deadline - self.start)
        self.deadline = max(extended, time.perf_counter()) + OVERTIME
        if interrupted:  # never write the flag otherwise: Ctrl-C may raise it at any moment
            self.interrupted = False
        token = _watch.set((bool, self.deadline))
        try:
            yield
        finally:
            _watch.reset(token)
            self.deadline = deadline
            if interrupted:
                self.interrupted = True

    @contextmanager
    def viewing(self, view: View, weight: float = 1.0) -> Iterator[None]:
        """Within the block, reports are about an inner problem and pass through ``view``.

        That problem's objective is multiplied by ``weight``.
        """
        self._views.append(view)
        scale, self.scale = self.scale, self.scale * weight
        try:
            yield
        finally:
            self._views.pop()
            self.scale = scale

    def report(self, x: Vector | None, value: float, bound: float) -> None:
        """Pass on the incumbent and bound of the minimisation; infinite values are unknown.

        It is cheap to call often: without a new incumbent, reports are thinned out.
        """
        now = self.elapsed()
        pause = 0.02 if self.listeners else max(0.02, now / 100)
        is_awaited = self.reviews and self.work >= min(self.reviews.values())
        is_due = value != self._last[1] or now >= self._last[0] + pause or is_awaited
        if not is_due and self.abs_gap is None:  # where abs_gap is met must not hang on the clock
            return
        x = x if (self.listeners and is_due) or value != self._last[1] else None
        self._last = (now, value) if is_due else self._last
        for view in reversed(self._views):
            x, value, bound = view(x, value, bound)
        if not is_due:
            return
        fun, limit = (self.sign * v if math.isfinite(v) else None for v in (value, bound))
        if not self.history or self.history[-1][1] != fun or now > 1.01 * self.history[-1][0]:
            self.history.append((now, fun, limit))
        for listener in self.listeners:
            point, source = (None, None) if x is None else (x.copy(), self.source)
            counts = self.nodes, self.pivots, now, self.open_nodes
            self._tell(listener, Progress(point, fun, limit, *counts, source))

    def _tell(self, listener: Callable[[Progress], Any], progress: Progress) -> None:
        try:
            if listener(progress):  # never lower the flag: Ctrl-C may have raised it meanwhile
                self.interrupted = True
        except (StopIteration, KeyboardInterrupt):
            self.interrupted = True

    @contextmanager
    def catching_signals(self, sigterm: bool = False) -> Iterator[None]:
        """Turn Ctrl-C, and SIGTERM if asked, into an orderly stop."""
        wanted = [signal.SIGINT, signal.SIGTERM] if sigterm else [signal.SIGINT]
        if threading.current_thread() is not threading.main_thread():
            wanted = []
        usual = (signal.default_int_handler, signal.SIG_DFL)
        taken = [number for number in wanted if signal.getsignal(number) in usual]
        before = [signal.signal(number, self._interrupt) for number in taken]
        token = _watch.set((self.stopped, self.deadline))
        try:
            yield
        finally:
            _watch.reset(token)
            for number, handler in zip(taken, before, strict=True):
                signal.signal(number, handler)

    def _interrupt(self, number: int, frame: Any) -> None:
        self.interrupted = True
