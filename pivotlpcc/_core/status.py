"""How a solve ends, and its gap."""

from enum import StrEnum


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
WIDER_GAP = "Rounding errors leave a wider gap than was asked for."


def relative_gap(fun: float | None, bound: float | None) -> float | None:
    return None if fun is None or bound is None else abs(fun - bound) / max(1.0, abs(bound))
