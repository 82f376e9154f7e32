"""Keep the best point that passes its recheck and the best bound, however a solve ends."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

from .._core.arrays import Vector
from .._core.monitor import Monitor
from .._core.outcome import Outcome
from .._core.reformulation import Reformulation
from .._core.status import LIMITS, WIDER_GAP, Status, relative_gap
from .._core.tolerances import FEASIBLE_ABSOLUTE, OBJECTIVE
from .._model import Model
from .._model.bilevel import Bilevel
from .._model.lcp import LCP
from .._model.options import Options
from .._model.result import Result
from .._verify.results import answer_failures
from .repair import mapped_back, pivoted, repairs

KEPT = 20  # incumbents that wait for a recheck, in case the later ones fail theirs
CONTRADICTION = 1e-4  # a bound this far past a feasible point's value, relatively, is wrong


class Incumbents:
    """Values and bounds are those of the minimisation. Points are rechecked only when needed."""

    def __init__(self, model: Model, options: Options, monitor: Monitor) -> None:
        self._model, self._options, self._monitor = model, options, monitor
        self._best: Result | None = None
        self._value = self._reported = math.inf  # of the best point, and of the latest incumbent
        self._bound = self._least = 0.0 if isinstance(model, LCP) else -math.inf
        self._start = options.x0
        self._waiting: deque[tuple[float, Reformulation | None, Vector]] = deque(maxlen=KEPT)
        self._failures: list[str] = []

    def view(
        self, reformulation: Reformulation, z: Vector | None, value: float, bound: float
    ) -> tuple[Vector | None, float, float]:
        """Note a report on the reformulation's form, and restate it for the user's model."""
        monitor, x = self._monitor, None
        if z is not None and value != self._reported:
            self._reported = value
            self._waiting.append((value, reformulation, z))
        if bound < math.inf:
            self._bound = max(self._bound, bound)
        # A recheck may solve the follower, which there may be no time for after the deadline.
        is_late = monitor.time_left() < monitor.elapsed() / 3
        if monitor.listeners or is_late or self._meets_abs_gap(min(value, self._value)):
            with monitor.overtime():
                self._recheck_waiting()
            x, value = None if self._best is None else self._best.x, self._value
            if self._meets_abs_gap(value):  # an interruption is the stop that every method obeys
                monitor.is_close_enough = monitor.interrupted = True
        value = max(min(value, self._value), self._least)
        return x, value, min(self._bound, value)

    def _meets_abs_gap(self, value: float) -> bool:
        if (allowed := self._options.abs_gap) is None:
            return False
        return math.isfinite(gap := value - self._valid(self._bound)) and gap <= allowed

    def result(self, reformulation: Reformulation | None, outcome: Outcome) -> Result:
        """The outcome's claim if that passes its recheck, and else the best that is known."""
        self._failures = []
        with self._monitor.overtime():
            for result, repaired in self._passing(reformulation, outcome):
                if result.status == Status.UNBOUNDED:
                    return replace(result, fun=None)
                if not repaired and self._stands(result, outcome):
                    closed = outcome.bound >= outcome.value  # then they differ by rounding alone
                    return self._with_bound(result, math.inf if closed else outcome.bound, outcome)
                if outcome.status != Status.OPTIMAL or self._is_optimal(outcome):
                    break
            failures = self._failures
            if outcome.x is not None and outcome.ray is not None:  # the point may hold without it
                self._waiting.append((-math.inf, reformulation, outcome.x))
            if not self._is_optimal(outcome):
                self._recheck_waiting()
        status, message = self._verdict(outcome, failures)
        result = replace(self._best or Result(status), status=status, message=message)
        bounds = [outcome.bound] if status == Status.OPTIMAL else [outcome.bound, self._bound]
        return self._with_bound(result, max(map(self._valid, bounds)), outcome)

    def _stands(self, result: Result, outcome: Outcome) -> bool:
        """Whether a point that needed no repair has the status that the method gave it."""
        if outcome.status != Status.OPTIMAL:
            return outcome.status == Status.STATIONARY
        # A penalty is measured anew on the LCP, and an earlier point may have repaired to better.
        value = self._monitor.sign * (result.fun or 0.0)
        beaten = outcome.bound <= self._value < value - OBJECTIVE * max(1.0, abs(value))
        # A restated objective differs from the user's by what the tolerance leaves of the products.
        dearer = value - outcome.value > max(OBJECTIVE, self._options.gap / 20) * max(
            1.0, abs(value)
        )
        return not (beaten or dearer) and result.complementarity_violation is None

    def _is_optimal(self, outcome: Outcome) -> bool:
        """Whether the bound of a finished search is within the gap of the best point."""
        if outcome.status != Status.OPTIMAL or self._best is None:
            return False
        gap = relative_gap(self._value, min(self._valid(outcome.bound), self._value))
        least = FEASIBLE_ABSOLUTE if isinstance(self._model, LCP) else OBJECTIVE
        return gap is not None and gap <= max(self._options.gap, least)

    def _verdict(self, outcome: Outcome, failures: list[str]) -> tuple[Status, str]:
        """The status and message of the best point; ``failures`` are those of the outcome's own."""
        status, message = outcome.status, outcome.message
        if status in LIMITS or self._is_optimal(outcome):
            return status, ""
        if failures:
            message = f"The answer failed its recheck: {'; '.join(failures)}."
        elif status == Status.OPTIMAL:
            message = WIDER_GAP
        elif status in (Status.INFEASIBLE, Status.LOCALLY_INFEASIBLE):
            if self._best is None:
                return status, message
            message = "The method found no feasible point, but this one passes its recheck."
        limit = self._monitor.stopped()  # a solver that is cut short looks as if it had failed
        return (limit, "") if limit else (Status.NUMERICAL_ERROR, message)

    def _valid(self, bound: float) -> float:
        """The bound, unless the best point shows that it is wrong."""
        wrong = bound > self._value + CONTRADICTION * max(1.0, abs(self._value))
        return self._least if wrong else bound

    def _with_bound(self, result: Result, bound: float, outcome: Outcome) -> Result:
        sign = self._monitor.sign
        bound = max(bound, self._least)
        if result.fun is not None:
            bound = min(bound, sign * result.fun)
        result.bound = sign * bound + 0.0 if math.isfinite(bound) else None
        if result.status == outcome.status:
            vars(result).update(outcome.certificate)
        return result

    def _recheck_waiting(self) -> None:
        """Recheck the incumbents that could be the best, and the user's start."""
        for value, reformulation, z in sorted(self._waiting, key=lambda entry: entry[0]):
            if value < self._value:
                next(self._passing(reformulation, Outcome(Status.INTERRUPTED, z)), None)
        before = self._value
        next(self._passing(None, Outcome(Status.INTERRUPTED, self._start)), None)
        if self._value < before - OBJECTIVE * max(1.0, abs(self._value)):
            self._monitor.source = "start"
        self._waiting.clear()
        self._start = None

    def _passing(
        self, reformulation: Reformulation | None, outcome: Outcome
    ) -> Iterator[tuple[Result, bool]]:
        """The outcome's point and its repairs, where they pass; with each, whether it is a repair.

        A bilevel point without duals needs the follower's best response to complete it.
        """
        if outcome.x is None:
            return
        model, method, passed = self._model, self._options.method, False
        result = mapped_back(model, method, reformulation, outcome)
        complete = not isinstance(model, Bilevel) or result.follower_duals is not None
        if complete and (passed := self._passes(result)):
            yield result, False
        for repair in filter(self._passes, repairs(model, method, result)):
            passed = True
            yield repair, True
        if complete and not passed and reformulation and not self._monitor.stopped():
            nearby = pivoted(reformulation.form, outcome, self._monitor)
            if nearby.x is not None:
                result = mapped_back(model, method, reformulation, nearby)
                if self._passes(result):
                    yield result, True

    def _passes(self, result: Result) -> bool:
        if failures := answer_failures(self._model, result):
            self._failures = self._failures or failures
            return False
        value = self._monitor.sign * (result.fun or 0.0)
        if value < self._value and result.ray is None:
            self._best, self._value = result, value
        return True
