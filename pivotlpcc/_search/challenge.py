"""Choose between two formulations of a problem by the progress that each is measured to make."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .._core.arrays import Vector
from .._core.form import Form
from .._core.monitor import Monitor
from .._core.outcome import Outcome
from .._core.reformulation import Reformulation
from .._core.status import Status
from .._model.options import Options
from .node import Exploration
from .subsearch import subsearch

TRIALS, SPACING = 3, 8  # each comes after so many times the work of the one before
TRIAL_SHARE = 0.5  # of the running search's work
LEAD = 0.2  # the share of the running search's gap that the rival must close, with that less work
SETTLED = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)


class Challenge:
    """While a search runs, a rival form gets short searches. If it does better, the search stops.

    ``rival`` builds that reformulation, or returns None. It is first
    called once the search has done ``work``.
    """

    def __init__(
        self,
        rival: Callable[[], Reformulation | None],
        work: float,
        options: Options,
        monitor: Monitor,
    ) -> None:
        self._rival, self._options, self._monitor = rival, options, monitor
        self._start, self._due = monitor.work, [work * SPACING**trial for trial in range(TRIALS)]
        self.is_won = False
        self.outcome: Outcome | None = None  # the rival's, if a trial has settled it

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Within the block, a search that has lost ends as if at its node limit."""
        monitor, limit = self._monitor, self._monitor.work_limit
        monitor.reviews[self] = self._start + self._due.pop(0)
        try:
            with monitor.viewing(self._review):
                yield
        finally:
            del monitor.reviews[self]
            monitor.work_limit = limit if self.is_won else monitor.work_limit
            if self.outcome is not None:
                monitor.source = "subsearch"

    def _review(
        self, x: Vector | None, value: float, bound: float
    ) -> tuple[Vector | None, float, float]:
        monitor = self._monitor
        if monitor.work >= monitor.reviews[self]:
            monitor.reviews[self] = math.inf
            is_open = value - bound > self._options.gap * max(1.0, abs(value)) or value == math.inf
            rival = self._rival() if is_open and not monitor.limit() else None
            if rival and not monitor.stopped():  # a large one takes seconds to build
                self._try(rival.form, value, bound)
        return x, value, bound

    def _try(self, form: Form, value: float, bound: float) -> None:
        monitor, spent = self._monitor, Exploration()
        trial = subsearch(form, self._options, TRIAL_SHARE * (monitor.work - self._start), spent)
        monitor.pivots += spent.pivots
        gap = min(value, trial.value) - bound
        if trial.status in SETTLED:
            self.outcome = trial
        is_ahead = trial.bound > (bound + LEAD * gap if gap < math.inf else bound)
        if self.outcome is not None or (is_ahead and trial.status != Status.NUMERICAL_ERROR):
            self.is_won, monitor.work_limit = True, 0
        elif self._due:
            monitor.reviews[self] = self._start + self._due.pop(0)
