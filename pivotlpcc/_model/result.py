"""What a solve returns."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from .arrays import Vector


class Status(StrEnum):
    """How a solve ended. Each member equals its name in lower case."""

    OPTIMAL = "optimal"
    STATIONARY = "stationary"
    INFEASIBLE = "infeasible"
    LOCALLY_INFEASIBLE = "locally_infeasible"
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    INTERRUPTED = "interrupted"
    NUMERICAL_ERROR = "numerical_error"


LIMITS = frozenset({Status.TIME_LIMIT, Status.NODE_LIMIT, Status.INTERRUPTED})

MESSAGES = {
    Status.OPTIMAL: "The point is globally optimal.",
    Status.STATIONARY: "The point is B-stationary.",
    Status.INFEASIBLE: "No feasible point exists.",
    Status.LOCALLY_INFEASIBLE: "No feasible point was found; the global method can settle it.",
    Status.UNBOUNDED: "The objective improves without end along the ray.",
    Status.TIME_LIMIT: "The time limit was reached.",
    Status.NODE_LIMIT: "The node limit was reached.",
    Status.INTERRUPTED: "The solve was interrupted.",
    Status.NUMERICAL_ERROR: "The answer failed its recheck.",
}


def relative_gap(fun: float | None, bound: float | None) -> float | None:
    return None if fun is None or bound is None else abs(fun - bound) / max(1.0, abs(bound))


@dataclass(repr=False, eq=False)
class Result:
    """The outcome of :func:`solve`, in the user's variables and sense. Unknown values are None."""

    status: Status
    message: str = ""
    x: Vector | None = None
    fun: float | None = None
    #: No feasible point is better than this.
    bound: float | None = None
    ray: Vector | None = None
    multipliers: Any = None
    #: ``"strong"``, ``"bouligand"`` or None.
    stationarity: str | None = None
    #: Proves that the linear constraints alone conflict.
    farkas: Any = None
    nodes: int = 0
    pivots: int = 0
    time: float = 0.0
    #: The names of the variables, if the model has them.
    names: tuple[str, ...] | None = None
    #: ``(time, fun, bound)`` as the search went.
    history: list[tuple[float, float | None, float | None]] = field(default_factory=list)
    #: Bilevel: the follower's objective at ``x``.
    follower_fun: float | None = None
    #: Bilevel: a dual value for each of ``follower_rows``.
    follower_duals: Vector | None = None
    #: Penalty method: how far ``x`` is from complementary.
    complementarity_violation: float | None = None
    #: Penalty method: how far ``x`` is from integral.
    integrality_violation: float | None = None

    def __post_init__(self) -> None:
        self.status = Status(self.status)
        self.message = self.message or MESSAGES[self.status]

    @property
    def success(self) -> bool:
        """Whether the status is ``optimal`` or ``stationary``."""
        return self.status in (Status.OPTIMAL, Status.STATIONARY)

    @property
    def gap(self) -> float | None:
        """``abs(fun - bound) / max(1, abs(bound))``."""
        return relative_gap(self.fun, self.bound)
