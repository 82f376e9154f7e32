"""The three phases on a form, under a budget of work."""

import math
from dataclasses import replace

import numpy as np

from .._core.arrays import Mask, Vector
from .._core.form import Form
from .._core.monitor import Monitor, Stopped
from .._core.outcome import Outcome
from .._core.status import Status
from .._verify.bounds import DualBound
from .active_set.pivoting import End
from .engine import (
    EngineKind,
    Trouble,
    Unproved,
    engines,
    make_engine,
    poller,
    require_proof,
    sound,
)
from .feasibility import Feasibility
from .guide import ConeSearch
from .pieces import gaps
from .stationarity import Proof, Prover

IDLE_ROUNDS = 50  # descents in a row that may fail to lower the objective
SHARPER, SHARPEST = 1e3, 1e9  # factors on the dual tolerance, after multipliers that prove nothing


class Descent:
    """One run of the local method on a form, whose Q it ignores.

    After the run, ``work`` is what it took, ``proof`` is there if the status is ``stationary``, and
    ``farkas`` may be there if it is ``infeasible``.
    """

    def __init__(
        self,
        form: Form,
        kind: EngineKind | None = None,
        warm: bytes = b"",
        search: ConeSearch | None = None,
    ) -> None:
        self.form, self._search = form, search
        self.engine = make_engine(form, kind or engines(form)[0], warm)
        self.work = 0.0
        self.proof: Proof | None = None
        self.farkas: Vector | None = None

    def run(
        self,
        x: Vector | None,
        monitor: Monitor | None,
        work: float = math.inf,
        *,
        prove: bool = True,
        loss: float | None = None,
    ) -> Outcome:
        """The best feasible point reached from ``x``, with integers held at their rounded values.

        The status is ``node_limit`` if the work ran out. It is that as well if ``prove`` is off and
        the point is optimal on its piece without being strongly stationary.

        With ``loss``, Phase II begins with the objective feasibility pump of ``frank_wolfe``, from
        a relaxed optimum ``x`` or, if that is None, the root's. Small values keep close to the
        relaxed objective; infinity ignores it.
        """
        form, engine, spent = self.form, self.engine, self.engine.work
        engine.poll = poller(monitor, spent + work)
        start = np.zeros(form.n) if x is None else x
        start = np.minimum(np.maximum(start, form.lower[: form.n]), form.upper[: form.n])
        if form.integer.any():
            form = self._with_integers_held(start)
        engine.start(start, form.lower, form.upper)
        try:
            return self._phases(form, x is not None, prove, loss)
        except Stopped as stop:
            return self._outcome(stop.status, checked=True)
        except Trouble:
            return self._outcome(Status.NUMERICAL_ERROR, checked=True)
        finally:
            self.work = engine.work - spent
            if monitor is not None:
                monitor.pivots += engine.pivots

    def _with_integers_held(self, x: Vector) -> Form:
        form, held = self.form, np.flatnonzero(self.form.integer)
        lower, upper = form.lower.copy(), form.upper.copy()
        x[held] = np.clip(
            x[held].round(), np.ceil(lower[held] - 1e-9), np.floor(upper[held] + 1e-9)
        )
        lower[held] = upper[held] = x[held]
        return replace(form, lower=lower, upper=upper)

    def _phases(self, form: Form, warm: bool, prove: bool, loss: float | None) -> Outcome:
        engine = self.engine
        if crossed(form).any():
            return Outcome(Status.INFEASIBLE)
        value, idle, first, same_piece = math.inf, 0, 0, False
        feasibility, end = Feasibility(form, engine), End.STUCK
        while idle < IDLE_ROUNDS:
            # Rounding can cost feasibility later on, and then this runs again.
            if end == End.STUCK and (status := feasibility.reach(warm, loss)):
                return self._infeasible(status, ever_feasible=same_piece)
            end = sound(engine.improve(same_piece))
            if end == End.EDGE:
                return self._outcome(Status.UNBOUNDED)
            if end == End.PIECE and not prove:
                return self._outcome(Status.NODE_LIMIT)
            if end in (End.STRONG, End.PIECE):
                first = self._prove(form, end, first, checked=prove)
            if self.proof is not None:
                return self._outcome(Status.STATIONARY)
            reached = float(form.c @ engine.values()[: form.n])
            idle = 0 if reached < value else idle + 1
            value, same_piece = min(value, reached), True
        raise Trouble

    def _prove(self, form: Form, end: End, first: int, checked: bool) -> int:
        """Set ``proof``, or leave the engine able to descend. Returns the pair to try first."""
        engine = self.engine
        try:
            if end == End.PIECE:
                prover = Prover(form, engine, check=DualBound(form), search=self._search)
                self.proof = prover.prove(first)
                return prover.latest
            if checked:
                members = gaps(form, engine)
                sides = np.where(members.any(axis=1), members.argmin(axis=1), -1)
                require_proof(form, engine, DualBound(form), sides)
            self.proof = Proof(engine.duals(), engine.sides(), [])
        except Unproved:  # a penalty may have hidden a small reduced cost under the tolerance
            if engine.sharpness >= SHARPEST:
                raise Trouble from None
            engine.sharpness *= SHARPER
            engine.aim(form.c)
        return first

    def _infeasible(self, status: Status, ever_feasible: bool) -> Outcome:
        if ever_feasible:
            raise Trouble
        if status == Status.INFEASIBLE and not self.form.integer.any():
            form, y = self.form, self.engine.duals()[self.form.n :]
            self.farkas = DualBound(form).farkas(y, form.lower, form.upper)
            if self.farkas is None:
                raise Trouble
            return Outcome(status)
        return Outcome(Status.LOCALLY_INFEASIBLE)

    def _outcome(self, status: Status, checked: bool = False) -> Outcome:
        """The outcome at the engine's point, which ``checked`` allows to be infeasible."""
        x = self.engine.values()[: self.form.n].copy()
        if not self.form.violation(x) <= 1:
            self.proof = None
            return Outcome(status if checked else Status.NUMERICAL_ERROR)
        if self.form.violation(exact := self.form.on_bounds(x)) <= 1:
            x = self.form.without_rounding_slacks(exact)
        ray = None
        if status == Status.UNBOUNDED:
            edge = self.engine.edge()[: self.form.n]
            ray = edge / abs(edge).max()
        return Outcome(status, x, self.form.objective(x), ray=ray)


def crossed(form: Form) -> Mask:
    """The constraints whose bounds cross by more than rounding can explain."""
    lower, upper = form.lower, form.upper
    beyond = (lower == np.inf) | (upper == -np.inf)
    return beyond | (np.where(lower > 0, 1 - 1e-14, 1 + 1e-14) * lower > upper)
