"""When each primal heuristic runs: it gets a share of the tree's work, by its success."""

import math

from ..driver import Search
from ..factory import SolverFactory
from ..node import MILLISECOND, Exploration, Node, Task
from .neighbourhood import Neighbourhoods, NeighbourhoodTask
from .tasks import DescentTask, DivingTask, RecoveryTask, RoundingTask

SHARE = 0.04  # of the tree's work, for each heuristic; more after successes, less after failures
SPARSE_SHARE = 0.15  # for neighbourhoods of a sparse model, whose dives seldom reach a leaf
DENSE_SHARE = 0.015  # a tableau's dives reach leaves, so neighbourhoods add little
NEIGHBOURHOODS = 100  # one search of them may take this fraction of the tree's work
LEAST_GAIN = 0.02  # of the gap, for a neighbourhood search to count as a success
FEW_CHOICES = 20  # a smaller tree is no harder than a neighbourhood
URGENT_SHARE = 0.5  # while there is no incumbent
LONGEST = 200 * MILLISECOND  # for one run, on a dense model
LONGEST_DIVE = 20 * MILLISECOND
LOSSES = (1e-5, 1e-1, 1e-2, 1e-3, math.inf)  # the feasibility pump's, by turns


class Budget:
    """The work that one heuristic has spent, and whether it has earned another run."""

    def __init__(self, first_run: float, free_runs: int, share: float = SHARE) -> None:
        self._share = share
        self.runs = self.successes = 0
        self.spent, self.expected, self._free = 0.0, first_run, free_runs
        self.last = -math.inf  # it runs once between two dives at most

    def is_due(self, search: Search) -> bool:
        if search.work <= self.last:
            return False
        luck = (1 + 2 * self.successes) / (1 + self.runs / 4)
        share = (URGENT_SHARE if search.x is None else self._share) * min(2, max(luck, 0.05))
        return self.runs < self._free or self.spent + self.expected <= share * search.work

    def book(self, work: float, success: bool, search: Search) -> None:
        self.spent, self.expected = self.spent + work, (self.expected + work) / 2
        self.runs, self.successes, self.last = self.runs + 1, self.successes + success, search.work


class HeuristicScheduler:
    """Schedules rounding, descents by the local method, dives, and feasibility recovery."""

    def __init__(self, factory: SolverFactory, search: Search) -> None:
        form, self._options = factory.form, factory.options
        self._is_dense = factory.is_dense
        wanted, integers = self._options.heuristics, form.integer.any()
        self._start = self._options.x0 if search.x is None and "local" in wanted else None
        self._polished = math.inf
        self._running: dict[Task, Budget] = {}
        sparse = min(form.n * form.m, 30 * form.A.nnz)
        size = form.n * form.m if factory.is_dense else sparse
        choices = len(form.members) + int(form.integer.sum())
        dive = 5e5 + 20 * size if factory.is_dense else choices * (1e5 + size)
        # The expected work of each first run. Descents fix the integers, so dives suit those.
        heuristics = [
            ("local", self._descent, (10 if integers else 1) * (5e5 + 30 * sparse)),
            ("diving", self._rounding, 1e5 + size),
            ("diving", self._dive, dive if integers else 5 * dive),
            ("recovery", self._recovery, 1e8 + 3000 * size),
            ("local", self._polish, 3e5 + 10 * sparse),
        ]
        self._budgets = {
            make: Budget(work, wanted.forced) for name, make, work in heuristics if name in wanted
        }
        if "neighbourhood" in wanted and choices >= FEW_CHOICES:
            self._neighbourhoods = Neighbourhoods(len(form.members), int(form.integer.sum()))
            self._least_search = 5 * MILLISECOND + 2000 * min(form.A.nnz, 10 * len(form.lower))
            share = DENSE_SHARE if factory.is_dense else SPARSE_SHARE
            budget = Budget(self._least_search, wanted.forced, share)
            self._budgets[self._neighbourhood] = budget
        if integers or not len(form.members) or not form.ordinary().all():
            self._budgets.pop(self._recovery, None)
        if factory.is_dense:  # there a descent costs little more than rounding
            self._budgets.pop(self._rounding, None)
        elif "local" in wanted:  # the pump, once close to the relaxation and once far from it
            self._budgets[self._descent] = Budget(sparse, free_runs=2)

    def next_task(self, search: Search) -> Task | None:
        if self._start is not None:
            start, self._start = self._start, None
            return DescentTask([Node()], search.value, work=10 * LONGEST, start=start)
        for make, budget in self._budgets.items():
            if budget.is_due(search) and (task := make(search, budget)):
                task.incumbent, task.gap = search.value, self._options.gap
                task.statistics, task.delay = search.statistics, 2 * budget.expected
                self._running[task], budget.last = budget, math.inf
                return task
        return None

    def absorb(self, task: Task, found: Exploration, search: Search) -> None:
        if budget := self._running.pop(task, None):
            # A neighbourhood nearly always holds a slightly better point, which prunes nothing.
            gap = task.incumbent - search.bound if isinstance(task, NeighbourhoodTask) else 0
            goal = task.incumbent - (LEAST_GAIN * gap if gap < math.inf else 0)
            budget.book(found.work, any(value <= goal for value, _ in found.points), search)
        if isinstance(task, NeighbourhoodTask):
            self._neighbourhoods.learn(task, found)
        if isinstance(task, DescentTask) and task.start is not None and budget:
            self._polished = min([task.incumbent, *(value for value, _ in found.points)])

    def _allowance(self, search: Search, budget: Budget, longest: float = LONGEST) -> float:
        """On a sparse model a first point can cost many times the root."""
        if not self._is_dense:
            return max(LONGEST, search.work * (4 if search.x is None or budget.runs < 2 else 0.5))
        return longest if self._options.heuristics.forced else min(longest, 4 * budget.expected)

    def _descent(self, search: Search, budget: Budget) -> Task:
        pumping = not self._is_dense and search.bound > -math.inf
        loss = LOSSES[budget.runs % len(LOSSES)] if pumping else None
        return DescentTask(best_node(search), work=self._allowance(search, budget), loss=loss)

    def _rounding(self, search: Search, budget: Budget) -> Task | None:
        return RoundingTask(best_node(search)) if search.bound > -math.inf else None

    def _dive(self, search: Search, budget: Budget) -> Task:
        return DivingTask(best_node(search), work=self._allowance(search, budget, LONGEST_DIVE))

    def _recovery(self, search: Search, budget: Budget) -> Task | None:
        """It costs a hundred descents and seldom beats one, so it is the last resort."""
        if search.x is not None and not self._options.heuristics.forced:
            return None
        nodes = [best_node(search)[0]._replace(bound=search.bound)]
        return RecoveryTask(nodes, work=self._allowance(search, budget))

    def _neighbourhood(self, search: Search, budget: Budget) -> Task | None:
        if search.x is None:
            return None
        work = max(2 * self._least_search, search.work / NEIGHBOURHOODS)
        return self._neighbourhoods.task(best_node(search), search.x, work)

    def _polish(self, search: Search, budget: Budget) -> Task | None:
        if search.value >= self._polished:
            return None
        return DescentTask([Node()], work=self._allowance(search, budget), start=search.x)


def best_node(search: Search) -> list[Node]:
    """The node that the pool would hand out next, or the root."""
    return [search.pool.peek() if search.pool else Node()]
