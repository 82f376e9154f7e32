"""The primal heuristics, each as a task that any thread or worker can run."""

from dataclasses import dataclass, replace

import numpy as np

from ..._core.arrays import Vector
from ..._core.monitor import Monitor
from ..._core.tolerances import LARGEST_VALUE
from ..._local import Descent
from ..._local.engine import EngineKind
from ..explorer import Explorer
from ..incumbent import as_incumbent
from ..node import DECISION, Exploration, Node, Task
from .recovery import Recovery


@dataclass(eq=False)
class DivingTask(Task):
    """Pseudocost diving: down from a node without strong branching, to the first better point."""

    def run(self, explorer: Explorer) -> Exploration:
        form = explorer.factory.form
        self.node_limit = len(form.members) + int(form.integer.sum()) + 10
        found = explorer.explore(self, quick=True)
        return Exploration(found.points, pivots=found.pivots, work=found.work + 5e4)


@dataclass(eq=False)
class RoundingTask(Task):
    """Fix the integers and each pair's smaller member at a node's optimum, and solve the rest."""

    def run(self, explorer: Explorer) -> Exploration:
        found = Exploration()
        _minimize_piece(self, relaxed_point(self, explorer, found), explorer, found)
        return found


@dataclass(eq=False)
class DescentTask(Task):
    """The local method, from ``start`` or else from the relaxed optimum of the task's node.

    A quadratic objective is linearised at the start, and then minimised over the piece reached.
    """

    start: Vector | None = None
    loss: float | None = None  # for the feasibility pump; see ``Descent.run``

    def run(self, explorer: Explorer) -> Exploration:
        found, monitor = Exploration(), Monitor.nested()
        form = (explorer.factory.uncut or explorer.factory).form
        start = relaxed_point(self, explorer, found) if self.start is None else self.start
        kind = None if self.loss is None else EngineKind.PIECES
        descent = Descent(form.linearised(start), kind, self.nodes[0].warm)
        outcome = descent.run(start, monitor, self.work, prove=False, loss=self.loss)
        found.pivots += monitor.pivots
        found.work = 2 * descent.work + 4e5
        x = outcome.x
        if x is None or abs(x).max() > LARGEST_VALUE or form.violation(x) > 1:
            return found
        points = as_incumbent(form, x)
        found.points += [p for p in points if p[0] < self.incumbent - 1e-9 * max(1.0, abs(p[0]))]
        if form.Q is not None or not points:
            _minimize_piece(self, x, explorer, found)
        elif outcome.ray is not None and form.is_ray(points[0][1], outcome.ray):
            found.unbounded = points[0][1], outcome.ray
        return found


@dataclass(eq=False)
class RecoveryTask(Task):
    """Feasibility recovery, between the bound of the task's node and the incumbent."""

    def run(self, explorer: Explorer) -> Exploration:
        found, factory = Exploration(), explorer.factory.uncut or explorer.factory
        linear = factory.form
        if linear.Q is not None:
            linear = linear.linearised(relaxed_point(self, explorer, found))
        recovery = Recovery(factory, linear, self.work)
        found.points = list(recovery.refine(self.nodes[0].bound, self.incumbent))
        found.pivots, found.work = found.pivots + recovery.pivots, recovery.work
        return found


def relaxed_point(task: Task, explorer: Explorer, found: Exploration) -> Vector:
    solved = explorer.explore(replace(task, node_limit=1), quick=True)
    found.pivots, found.work = found.pivots + solved.pivots, found.work + solved.work
    return explorer.point()


def _minimize_piece(task: Task, x: Vector, explorer: Explorer, found: Exploration) -> None:
    """Solve the node in which the integers and each pair's smaller member are as at x."""
    form = explorer.factory.form
    lower, upper = form.piece_bounds(form.member_values(form.values(x)).argmin(axis=1))
    integers = np.flatnonzero(form.integer)
    lower[integers] = upper[integers] = x[integers].round()
    changed = np.flatnonzero((lower != form.lower) | (upper != form.upper))
    decisions = np.rec.fromarrays([changed, lower[changed], upper[changed]], dtype=DECISION)
    node = Node(decisions=decisions.tobytes(), warm=task.nodes[0].warm)
    more = explorer.explore(replace(task, nodes=[node], node_limit=1), quick=True)
    found.points += more.points
    found.pivots, found.work = found.pivots + more.pivots, found.work + more.work
