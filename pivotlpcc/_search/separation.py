"""When root separation runs, and whether its cuts are kept.

Each stage starts once the tree has done about as much work as the stage is expected to take, so
an easy problem never pays for it. If the cuts lift the bound enough, the search restarts.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from .._core.form import Form
from .._model.options import Options
from .cuts.cone import Cone, relative_violation
from .driver import Search
from .explorer import Explorer
from .factory import SolverFactory
from .heuristics.scheduler import LONGEST, LONGEST_DIVE, best_node
from .heuristics.tasks import DescentTask, DivingTask
from .node import MILLISECOND, Exploration, Task
from .root import Root
from .root_relaxation import RootRelaxation

WORTH_KEEPING = 0.1  # cuts must close this share of the root's gap; less if they add few entries
TREE_SHARE = 0.25  # on a tableau each row slows every pivot, so also this share of the tree's gain
MOSTLY_BOXED = 0.5  # with a smaller share of the variables boxed, probing seldom finds bounds
ROOT_SHARE = 4  # a stage may take this multiple of the work at which it starts

Stage = Callable[[Root], None]
REPEATED = (Root.cut_integers, Root.cut_hull, Root.cut_bounds)  # for as long as they pay


class SeparationScheduler:
    """Hands out the stages in order, one at a time."""

    def __init__(self, factory: SolverFactory, is_unbounded: bool = False) -> None:
        """If the root is unbounded, the pairs are probed for bounds at once."""
        self._options = factory.options
        self._stages = _stages(factory.form, factory.options)
        self._first = Root.cut_hull if is_unbounded else None
        self._stages.sort(key=lambda entry: (entry[1] is not self._first, entry[0]))
        self._is_running = self._has_hull = False

    def next_task(self, search: Search) -> Task | None:
        due = (entry for entry in self._stages if self._is_due(*entry, search))
        if self._is_running or (entry := next(due, None)) is None:
            return None
        work, stage = entry
        self._stages.remove(entry)
        self._is_running = True
        return SeparationTask(
            best_node(search), search.value, self._options.gap, work=ROOT_SHARE * work,
            statistics=search.statistics, delay=work, stage=stage, bound=search.bound,
        )  # fmt: skip

    def _is_due(self, work: float, stage: Stage, search: Search) -> bool:
        if stage is self._first or self._options.cuts.forced:
            return True
        # Nearly any model gains a little from hull rows, and only an incumbent shows how little.
        return search.work >= work * (20 if stage is Root.cut_hull and search.x is None else 1)

    def absorb(self, task: Task, found: Exploration, search: Search) -> None:
        self._is_running = False
        if not isinstance(task, SeparationTask) or found.factory is None:
            return
        if task.stage in REPEATED and not self._options.cuts.forced:  # else it had no limit
            self._stages.append((ROOT_SHARE * max(task.delay, search.work), task.stage))
        if task.stage is Root.cut_hull and not self._has_hull:
            self._has_hull = True
            # Where the bounds from propagation pay, the tighter ones from LPs are due sooner.
            stages = [(work / (8 if s is Root.cut_bounds else 1), s) for work, s in self._stages]
            self._stages = sorted(stages, key=lambda entry: entry[0])


@dataclass(eq=False)
class SeparationTask(Task):
    """One stage of cuts at the root. If they pay, the result has the factory with them."""

    stage: Stage = Root.cut_gap
    bound: float = -math.inf  # the search's

    def run(self, explorer: Explorer) -> Exploration:
        factory, found = explorer.factory, Exploration()
        if factory.cone is not None and self.stage is Root.cut_gap_again:
            return found
        warm = factory.base if factory.is_compiled else self.nodes[0].warm  # a library has none
        relaxation = RootRelaxation(replace(factory, base=warm))
        before, cuts = relaxation.bound, factory.options.cuts
        root = Root(relaxation, cuts, lambda: self._incumbent(explorer, found), self.work)
        self.stage(root)
        relaxation.drop_slack_cuts()
        found.pivots, found.work = found.pivots + relaxation.pivots, relaxation.work
        found.points += root.points
        self.incumbent = min([self.incumbent, *(value for value, _ in root.points)])
        if relaxation.form is factory.form:
            return found
        # Without an incumbent, the gain is measured against the tree's own.
        incumbent = self._incumbent(explorer, found)
        gap = (incumbent if math.isfinite(incumbent) else self.bound) - before
        is_first = before == -math.inf < relaxation.bound
        growth = relaxation.form.A.nnz / max(factory.form.A.nnz, 1) - 1
        least = WORTH_KEEPING * (1 if root.cone else min(max(2 * growth, 0.1), 1)) * gap
        if factory.is_dense and not root.cone:
            least = max(least, TREE_SHARE * (self.bound - before))
        if cuts.forced or is_first or relaxation.bound - before > least + 1e-9:
            options = checked(factory.options, relaxation.form, root.cone, incumbent)
            found.root_bound = relaxation.bound
            found.factory = SolverFactory(
                relaxation.form, options, factory.kind, relaxation.warm,
                root.cone or factory.cone, factory.uncut or factory,
            )  # fmt: skip
        return found

    def _incumbent(self, explorer: Explorer, found: Exploration) -> float:
        """The incumbent's value, after one try to find a first one."""
        for name, task, work in (
            ("local", DescentTask, min(LONGEST, self.work)),
            ("diving", DivingTask, min(LONGEST_DIVE, self.work)),
        ):
            if self.incumbent == math.inf and name in explorer.factory.options.heuristics:
                more = task(self.nodes, gap=self.gap, work=work, statistics=self.statistics)
                result = more.run(explorer)
                found.points, found.pivots = result.points, found.pivots + result.pivots
                self.incumbent = min([math.inf, *(value for value, _ in found.points)])
        return self.incumbent


def _stages(form: Form, options: Options) -> list[tuple[float, Stage]]:
    """Each stage, with the work in the tree at which it starts."""
    size, cuts = min(form.n * form.m, 100 * form.A.nnz), options.cuts
    stages: list[tuple[float, Stage]] = []
    if len(form.members) and "gap" in cuts:
        algebra = form.n**2 * len(form.members) / 20
        stages.append((2 * MILLISECOND + 20 * size + algebra, Root.cut_gap))
        stages.append((100 * MILLISECOND + 2000 * size + algebra, Root.cut_gap_again))
    if "integer" in cuts:
        wait = 1 if form.integer.any() else 5
        stages.append((wait * (5 * MILLISECOND + 2000 * form.A.nnz + 50 * size), Root.cut_integers))
    if len(form.members) and "hull" in cuts:
        wait = 1 if form.boxed_share() >= MOSTLY_BOXED else 50
        stages.append((wait * (MILLISECOND + 200 * form.A.nnz), Root.cut_hull))
    if len(form.members) and "bound" in cuts:
        stages.append((1000 * MILLISECOND + 1e4 * size, Root.cut_bounds))
    if len(form.members) and "lagrangian" in cuts and (form.is_sparse() or cuts.forced):
        first = 2 * MILLISECOND + 1000 * form.A.nnz
        stages += [(first, Root.cut_regions), (100 * first, Root.cut_regions)]
    if len(form.members) and cuts.names & {"simple", "disjunctive"}:
        stages.append((1000 * MILLISECOND + 1e4 * size, Root.cut_pairs))
    return stages


def checked(options: Options, form: Form, cone: Cone | None, incumbent: float) -> Options:
    """Cuts may remove the debug solution only if the incumbent is as good."""
    x = options.debug_solution
    if x is None:
        return options
    if incumbent <= form.objective(x) + 1e-7 * max(1.0, abs(form.objective(x))):
        return replace(options, debug_solution=None)
    if form.violation(x) > 1 or (cone and relative_violation(cone, x) > 1e-7):
        raise AssertionError("a cut removed the debug solution")
    return options
