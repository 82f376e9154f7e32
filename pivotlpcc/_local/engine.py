"""The active-set engines: the choice of one for a form, and how a run is stopped."""

import math
from collections.abc import Callable
from enum import Enum
from typing import TypeAlias

import numpy as np

from .._core.arrays import Indices
from .._core.form import Form
from .._core.monitor import Monitor, Stopped
from .._core.status import Status
from .._verify.bounds import DualBound
from .active_set.pivoting import End, Pivoting
from .pieces import Pieces

Engine: TypeAlias = Pivoting | Pieces

# Dense factors serve a matrix with few entries, zeros included, or a large share of nonzeros.
SMALL_ENTRIES = 2_500
DENSE_SHARE = 0.05
DENSE_ENTRIES = 4_000_000  # the most for which they are a fallback
PIVOTING_SIZE = 10_000  # variables and rows; each pivot passes over all of them


class EngineKind(Enum):
    DENSE = "pivoting on dense factors"
    SPARSE = "pivoting on sparse factors"
    PIECES = "a sparse LP for each piece"


class Trouble(Exception):
    """Rounding errors have defeated an engine."""


def engines(form: Form, wanted: str = "auto") -> list[EngineKind]:
    """The engine to use, then those to fall back on after numerical trouble."""
    entries = form.n * form.m
    if wanted in ("sparse", "library") or (wanted == "auto" and form.n + form.m > PIVOTING_SIZE):
        return [EngineKind.PIECES, EngineKind.SPARSE]
    if entries <= SMALL_ENTRIES or DENSE_SHARE * entries <= form.A.nnz:
        return [EngineKind.DENSE, EngineKind.PIECES]
    return [EngineKind.SPARSE, *[EngineKind.DENSE] * (entries <= DENSE_ENTRIES), EngineKind.PIECES]


def make_engine(form: Form, kind: EngineKind, warm: bytes = b"") -> Engine:
    """``warm`` is a node's warm start, which only the engine on LPs can use."""
    if kind != EngineKind.PIECES:
        return Pivoting(form, poller(None), kind == EngineKind.SPARSE)
    return Pieces(form, poller(None), warm)


def poller(monitor: Monitor | None, limit: float = math.inf) -> Callable[[float], float]:
    """An engine's ``poll``, which stops it when the monitor says so or its work reaches a limit."""

    def poll(work: float) -> float:
        if monitor is not None and (status := monitor.stopped()):
            raise Stopped(status)
        if work >= limit:
            raise Stopped(Status.NODE_LIMIT)
        return limit

    return poll


class Unproved(Exception):
    """The engine has called a point optimal, but its multipliers do not prove that on the data."""


def require_proof(form: Form, engine: Engine, check: DualBound, sides: Indices) -> None:
    """The multipliers must show that no direction descends while these sides hold."""
    (lower, upper), values, near = form.piece_bounds(sides), engine.values(), engine.tolerances()
    lower = np.where(values - lower <= near, 0.0, -np.inf)
    upper = np.where(upper - values <= near, 0.0, np.inf)
    if check.bound(engine.duals()[form.n :], np.zeros(form.n), lower, upper, -1e300) == -np.inf:
        raise Unproved


def sound(end: End) -> End:
    if end == End.FAILED:
        raise Trouble
    return end
