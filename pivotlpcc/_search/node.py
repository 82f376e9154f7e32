"""Nodes, tasks and their results: all that passes between the driver and the threads."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._core.arrays import Vector
from .._core.form import Form

if TYPE_CHECKING:
    from .explorer import Explorer
    from .factory import Kind, SolverFactory

# A branching decision, or a deduction: new bounds for one constraint of the form.
DECISION = np.dtype([("constraint", "<i8"), ("lower", "<f8"), ("upper", "<f8")])

# Work is counted, never timed, so that a search repeats. A unit is about a nanosecond.
MILLISECOND = 1e6
LEAST_SIZE = 1e-3  # of an objective whose costs are near 1; below it, the gap stays absolute


class Node(NamedTuple):
    """An open part of the search."""

    bound: float = -math.inf
    depth: int = 0
    decisions: bytes = b""  # DECISION records, from the root down
    warm: bytes = b""  # its first byte names the node solver that can use it; others ignore it


@dataclass(eq=False)
class Task:
    """A dive: a batch of nodes, best first, and how far to take them.

    Heuristics and root separation are subclasses. Their nodes are copies, and stay in the pool.
    """

    nodes: list[Node]
    incumbent: float = math.inf  # the best objective value known
    gap: float = 0.0  # prune from cutoff(incumbent, gap) up
    threshold: float = math.inf  # leave a node open once its bound is above this
    work: float = math.inf  # leave all open once this much is spent; always make some progress
    node_limit: float = math.inf
    branch: bool = True  # if not, a node is solved and left open
    # What all dives have learnt, such as sums and counts of pseudocosts; None at first.
    statistics: Vector | None = None
    delay: float = 0.0  # the work that other threads may do before they need its result
    size: float = 1.0  # of the incumbent's objective; see ``cutoff``

    @property
    def label(self) -> str:
        """What the log calls it: a ``RoundingTask`` is "rounding"."""
        return type(self).__name__.removesuffix("Task").lower() or "tree"

    def run(self, explorer: "Explorer") -> "Exploration":
        return explorer.explore(self)


@dataclass(eq=False)
class Exploration:
    """What became of a task. Every node of a dive is closed, or is covered by ``open``."""

    points: list[tuple[float, Vector]] = field(default_factory=list)  # feasible: (value, x)
    open: list[Node] = field(default_factory=list)
    failed: list[Node] = field(default_factory=list)  # given up for numerical reasons
    closed_bound: float = math.inf  # the least bound among the nodes closed
    unbounded: tuple[Vector, Vector] | None = None  # a feasible point and an improving ray
    statistics: Vector | None = None  # to be added to the task's
    nodes: int = 0
    pivots: int = 0
    work: float = 0.0
    factory: "SolverFactory | None" = None  # with new root cuts, for all later tasks
    root_bound: float = -math.inf  # with those cuts
    kind: "Kind | None" = None  # a faster node solver, for all later tasks


def bounds_at(form: Form, node: Node) -> tuple[Vector, Vector]:
    """The form's bounds under a node's decisions."""
    decisions, lower, upper = (
        np.frombuffer(node.decisions, DECISION),
        form.lower.copy(),
        form.upper.copy(),
    )
    np.maximum.at(lower, decisions["constraint"], decisions["lower"])
    np.minimum.at(upper, decisions["constraint"], decisions["upper"])
    return lower, upper


def cutoff(incumbent: float, gap: float, size: float = 1.0) -> float:
    """The least bound b at which a node is pruned: then incumbent - b <= gap * max(1, abs(b)).

    A tenth of the gap is kept back, for the rounding errors of postsolve. The ``size`` of a small
    objective takes the place of the 1.
    """
    if math.isinf(incumbent):
        return incumbent
    gap = 0.9 * min(gap, 1e9)
    floor = min(max(size, gap), 1.0)
    return incumbent - gap * max(floor, abs(incumbent) / (1.0 + gap))


def objective_size(form: Form, x: Vector | None) -> float:
    """The sum of the objective's terms at a point, without their signs, if that is below 1.

    A value that is small only because terms cancel has no more digits to give.
    """
    if x is None:
        return 1.0
    x = abs(x)
    size = abs(form.offset) + abs(form.c) @ x
    if size < 1 and form.Q is not None:
        size += x @ (abs(form.Q) @ x) / 2
    return min(max(float(size), LEAST_SIZE), 1.0) if size else 1.0
