"""Change between the tableau and the sparse solver, by the work that each is measured to take."""

from dataclasses import dataclass, replace

from .driver import Search
from .explorer import Explorer
from .factory import Kind, SolverFactory, rival
from .heuristics.scheduler import best_node
from .node import MILLISECOND, Exploration, Task

# The tableau's penalties and trials are so cheap that it spends more pivots on the same tree.
TABLEAU_PIVOTS = 1.5
MARGIN = 1.3  # a smaller difference says little about the rest of the tree
PROBE_SHARE = 0.1  # of the tree's work so far, for each of the two dives


class SolverChoice:
    """Schedules one comparison, once the tree has done ten times its work."""

    def __init__(self, factory: SolverFactory) -> None:
        form, self._gap = factory.form, factory.options.gap
        self._rival = rival(factory)
        size = form.m * form.n
        load = 0.02 * size * min(form.m, form.n) if self._rival == Kind.TABLEAU else 0
        self._start = (2 * MILLISECOND + 300 * form.A.nnz + load) / PROBE_SHARE

    def next_task(self, search: Search) -> Task | None:
        if self._rival is None or search.work < self._start:
            return None
        kind, self._rival, work = self._rival, None, PROBE_SHARE * search.work
        return ComparisonTask(
            best_node(search), search.value, self._gap, work=work, statistics=search.statistics,
            delay=2 * work, size=search.size, rival=kind,
        )  # fmt: skip

    def absorb(self, task: Task, found: Exploration, search: Search) -> None:
        pass


@dataclass(eq=False)
class ComparisonTask(Task):
    """The same dive on both solvers. The result names the rival if that is the faster."""

    rival: Kind = Kind.SPARSE

    def run(self, explorer: Explorer) -> Exploration:
        found, factory, costs = Exploration(), explorer.factory, []
        if factory.cone is not None:  # only the tableau has tangents in the tree
            return found
        for contender in (explorer, Explorer(replace(factory, kind=self.rival))):
            dive = contender.explore(self)
            found.points += dive.points
            found.pivots += dive.pivots
            weight = TABLEAU_PIVOTS if contender.factory.kind == Kind.TABLEAU else 1
            costs.append(weight * dive.work / max(dive.pivots, 1))
        found.kind = self.rival if MARGIN * costs[1] < costs[0] else None
        return found
