"""Search independent blocks apart, so that their trees add up instead of multiplying."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from .._core.arrays import Vector
from .._core.form import Form
from .._core.monitor import Monitor
from .._core.outcome import Outcome
from .._core.status import Status
from .._model.options import Options
from .._presolve.blocks import EASY_DECISIONS, Block, decisions
from .tree import search_form

EASY_GAP = 1e-6  # an easy block is solved outright, which leaves a looser gap to the hard ones
ANY_POINT = 1e9  # the gap that ends a search at its first incumbent


class Part:
    """One block, or several copies of it, and the best that is known of it."""

    def __init__(self, block: Block, x0: Vector | None) -> None:
        self.block, self.copies = block, [block]
        self.easy = decisions(block.form) <= EASY_DECISIONS
        self.start = None if x0 is None else x0[block.variables]
        self.outcome = Outcome(Status.INTERRUPTED)
        if self.start is not None and block.form.violation(self.start) <= 1:
            self.outcome.x, self.outcome.value = self.start, block.form.objective(self.start)

    def absorb(self, found: Outcome) -> None:
        """Take the status of a new search, and the better of the points and of the bounds."""
        known = self.outcome
        if found.status == Status.UNBOUNDED and found.x is not None:
            self.outcome = replace(found, value=self.block.form.objective(found.x))
        elif found.status == Status.INFEASIBLE and known.x is not None:
            known.status = Status.NUMERICAL_ERROR
            known.message = "A block with a feasible point was found infeasible."
        else:
            best = found if found.value <= known.value else known
            bound = min(max(found.bound, known.bound), best.value)
            self.outcome = replace(best, status=found.status, bound=bound, message=found.message)

    def place(self, piece: Vector | None, whole: Vector) -> None:
        """Write a vector over the block's variables into each copy."""
        if piece is not None:
            for block in self.copies:
                whole[block.variables] = piece

    def is_within(self, gap: float) -> bool:
        value, bound = self.outcome.value, self.outcome.bound
        return math.isfinite(value - bound) and value - bound <= gap * max(1.0, abs(bound))


class BlockSearch:
    """First finds a point of every block, so that a stop has an incumbent, then closes the gap."""

    def __init__(self, form: Form, blocks: list[Block], options: Options, monitor: Monitor) -> None:
        self._form, self._options, self._monitor = form, options, monitor
        parts: dict[tuple[bytes, ...], Part] = {}
        for block in blocks:
            if (contents := block.contents()) in parts:
                parts[contents].copies.append(block)
            else:
                parts[contents] = Part(block, options.x0)
        self._parts = list(parts.values())
        self._count = len(blocks)
        self._hard_count = sum(len(part.copies) for part in self._parts if not part.easy)
        self._weights = np.array([len(part.copies) for part in self._parts], float)
        self._values = np.array([part.outcome.value for part in self._parts])
        self._bounds = np.full(len(parts), -np.inf)
        self._x = np.zeros(form.n)  # right for the blocks that have a point
        for part in self._parts:
            part.place(part.outcome.x, self._x)
        self._unbounded = False
        self._failure: Outcome | None = None

    def run(self) -> Outcome:
        if self._monitor.note:
            self._monitor.note(f"{self._count} independent blocks, searched apart")
        status = self._find_points() or self._approach() or self._close(self._share)
        if status is None and not (self._unbounded or self._failure or self._is_closed()):
            status = self._close(self._absolute_share())
        return self._conclusion(status)

    def _share(self, part: Part) -> float:
        """The gap of one block. Together they are enough unless the blocks' values cancel."""
        if part.easy:
            return min(self._options.gap, EASY_GAP) / (2 * self._count)
        return self._options.gap / (2 * self._hard_count)

    def _approach(self) -> Status | None:
        """Give each hard block a share of ``abs_gap``, lest the first be closed outright."""
        abs_gap = self._monitor.abs_gap
        if not abs_gap or self._hard_count < 2 or self._failure:
            return None
        allowed = abs_gap * self._monitor.scale / self._hard_count

        def share(part: Part) -> float:
            size = max(1.0, abs(part.outcome.bound), abs(part.outcome.value))
            return max(self._share(part), allowed / size if size < math.inf else 0.0)

        return self._close(share)

    def _absolute_share(self) -> Callable[[Part], float]:
        """Gaps that are enough whatever cancels, now that the sizes of the values are known."""
        value, bound = self._totals()
        nearest = max(1.0, bound, -value)  # the least that the gap's denominator can come to
        allowed = self._options.gap * nearest / self._count
        return lambda part: allowed / max(1.0, abs(part.outcome.bound), abs(part.outcome.value))

    def _totals(self) -> tuple[float, float]:
        return self._total(self._values), self._total(self._bounds)

    def _total(self, amounts: Vector) -> float:
        return float(self._form.offset + self._weights @ amounts)

    def _is_closed(self) -> bool:
        value, bound = self._totals()
        return value - bound <= 0.95 * self._options.gap * max(1.0, abs(bound))

    def _find_points(self) -> Status | None:
        """The last block is spared a search of its own for a point, if it is the only hard one."""
        alone = sum(not part.easy for part in self._parts) == 1
        for at, part in enumerate(self._parts):
            outright = (part.easy or alone) and not self._unbounded
            if status := self._solve(at, self._share(part) if outright else ANY_POINT):
                return status
        return None

    def _close(self, share: Callable[[Part], float]) -> Status | None:
        for at, part in enumerate(self._parts):
            if self._unbounded:
                break
            wanted = part.outcome.status == Status.OPTIMAL and not part.is_within(share(part))
            if wanted and (status := self._solve(at, share(part))):
                return status
        return None

    def _solve(self, at: int, gap: float) -> Status | None:
        """Search one block. Returns the status that ends the whole search, if any."""
        part = self._parts[at]
        debug = None if gap == ANY_POINT else self._options.debug_solution
        if status := self._monitor.limit():
            return status
        options = replace(
            self._options,
            gap=gap,
            x0=part.start if part.outcome.x is None else part.outcome.x,
            debug_solution=None if debug is None else debug[part.block.variables],
        )
        view = partial(self._view, at)
        with self._monitor.viewing(view), self._noting(at, not part.easy and gap != ANY_POINT):
            part.absorb(search_form(part.block.form, options, self._monitor))
        outcome = part.outcome
        if outcome.status == Status.INFEASIBLE:
            return outcome.status
        self._values[at], self._bounds[at] = outcome.value, outcome.bound
        part.place(outcome.x, self._x)
        self._unbounded |= outcome.status == Status.UNBOUNDED
        if outcome.status == Status.NUMERICAL_ERROR:
            self._failure = outcome
        elif outcome.status not in (Status.OPTIMAL, Status.UNBOUNDED):
            return outcome.status
        return None

    @contextmanager
    def _noting(self, at: int, is_told: bool) -> Iterator[None]:
        """The log marks a block's bounds as such, and leaves out those of its short searches."""
        note = self._monitor.note
        if note:
            self._monitor.note = (lambda line: note(f"Block {at + 1}: {line}")) if is_told else None
        try:
            yield
        finally:
            self._monitor.note = note

    def _view(
        self, at: int, x: Vector | None, value: float, bound: float
    ) -> tuple[Vector | None, float, float]:
        """The progress of the whole form, given that of the block under search."""
        values, bounds = self._values.copy(), self._bounds.copy()
        if value <= values[at]:
            values[at] = value
        else:
            x = self._parts[at].outcome.x
        if bound < math.inf:
            bounds[at] = min(max(bounds[at], bound), values[at])
        value, bound = self._total(values), self._total(bounds)
        if x is None or value == math.inf:
            return None, value, bound
        whole = self._x.copy()
        self._parts[at].place(x, whole)
        return whole, value, bound

    def _conclusion(self, status: Status | None) -> Outcome:
        if status == Status.INFEASIBLE:
            return Outcome(status, bound=math.inf)
        value, bound = self._totals()
        x = self._x if value < math.inf else None
        if self._unbounded and x is not None:
            ray = np.zeros(self._form.n)
            for part in self._parts:
                part.place(part.outcome.ray, ray)
            return Outcome(Status.UNBOUNDED, x, value, ray=ray)
        if status is None and self._failure is not None:
            return Outcome(Status.NUMERICAL_ERROR, x, value, bound, message=self._failure.message)
        return Outcome(status or Status.OPTIMAL, x, value, bound)
