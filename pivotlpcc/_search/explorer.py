"""One thread's node solver and dive, and the fallback for the nodes on which they fail."""

import numpy as np

from .._core.arrays import Vector
from .._core.form import Form
from .dive import GIVEN_UP, Dive
from .factory import SolverFactory
from .node import Exploration, Node, Task


class Explorer:
    """Explores below given nodes. One thread uses it at a time."""

    def __init__(self, factory: SolverFactory) -> None:
        form, options = factory.form, factory.options
        self.factory = factory
        self._solver = factory.solver(in_tree=True)
        self._fallback: Explorer | None = None
        x = options.debug_solution
        self._dive = Dive(
            form,
            self._solver,
            rule=options.branching,
            fixing="nodes" in options.presolve,
            lazy="lazy" in options.presolve,
            step=objective_step(form),
            debug_solution=None
            if x is None
            else (form.values(self._solver.from_form(x)), form.objective(x)),
        )

    def explore(self, task: Task, quick: bool = False) -> Exploration:
        """A quick dive does no strong branching, and ends at its first improving point."""
        found = Exploration()
        for bound, depth, decisions, warm, rebuilds in self._dive.run(task, found, quick):
            node = Node(bound, depth, decisions, warm)
            (found.open if rebuilds < GIVEN_UP else found.failed).append(node)
        if found.unbounded is not None and not self.factory.form.admits(*found.unbounded):
            found = Exploration(failed=task.nodes, pivots=found.pivots, work=found.work)
        if found.failed and not quick and found.unbounded is None:
            self._fall_back(task, found)
        return found

    def record_paths(self) -> list[list[int]]:
        return self._dive.record_paths()

    def point(self) -> Vector:
        """The solution of the relaxation that was solved last."""
        return self._solver.to_form(self._solver.values[: self.factory.form.n])

    def _fall_back(self, task: Task, found: Exploration) -> None:
        """Have a library take each failed node one step on. Its children come back here."""
        if (factory := self.factory.fallback()) is None:
            return
        if self._fallback is None or not factory.forgets:
            self._fallback = Explorer(factory)
        failed, found.failed = found.failed, []
        for node in failed:
            incumbent = min([task.incumbent, *(value for value, _ in found.points)])
            step = Task([node], incumbent, task.gap, node_limit=1, size=task.size)
            more = self._fallback.explore(step, True)
            found.points += more.points
            found.open += more.open
            found.failed += more.failed
            found.unbounded = found.unbounded or more.unbounded
            found.closed_bound = min(found.closed_bound, more.closed_bound)
            found.pivots += more.pivots
            found.work += more.work


def objective_step(form: Form) -> float:
    """A number of which the objective, less its offset, is a multiple wherever feasible; or 0."""
    used = form.c.nonzero()[0]
    if form.Q is not None or not len(used) or not form.integer[used].all():
        return 0.0
    for denominator in (1, 2, 4, 10, 100, 1000):
        costs = form.c[used] * denominator
        if abs(costs).max() < 1e9 and np.allclose(costs, costs.round(), rtol=1e-15, atol=0):
            return float(np.gcd.reduce(costs.round().astype(np.int64))) / denominator
    return 0.0
