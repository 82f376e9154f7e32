"""Solve apart the parts of a subtree that a few fixings have made independent."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np

from .._core.arrays import row_counts
from .._core.form import Form
from .._presolve import presolve
from .._presolve.blocks import decisions as choices_of
from .._presolve.blocks import split
from .driver import Search
from .explorer import Explorer
from .factory import SolverFactory
from .heuristics.scheduler import Budget, best_node
from .incumbent import as_incumbent
from .node import DECISION, MILLISECOND, Exploration, Node, Task, bounds_at
from .subsearch import subsearch

MOST_FIXINGS = 16  # a subtree below more is too small a share of the tree
LARGEST_PART = 0.7  # of the pairs and integers that are left
FEWEST_CHOICES = 20


class PartsScheduler:
    """Raises the open nodes in such a subtree to the bound that its parts prove together."""

    def __init__(self, factory: SolverFactory) -> None:
        form, self._gap = factory.form, factory.options.gap
        is_wanted = "blocks" in factory.options.presolve and choices_of(form) >= FEWEST_CHOICES
        first_run = MILLISECOND + 500 * form.A.nnz if is_wanted and form.is_sparse() else math.inf
        self._form, self._budget = form, Budget(first_run, free_runs=0, share=0.02)

    def next_task(self, search: Search) -> Task | None:
        if not self._budget.is_due(search) or not (nodes := best_node(search))[0].decisions:
            return None
        self._budget.last = math.inf
        return PartsTask(
            nodes, search.value, self._gap, work=search.work, delay=self._budget.expected
        )

    def absorb(self, task: Task, found: Exploration, search: Search) -> None:
        is_closed = any(subtree.bound >= search.cutoff(self._gap) for subtree in found.open)
        self._budget.book(0 if is_closed else found.work, is_closed, search)
        for subtree in found.open:
            search.pool.refill(_raised(self._form, search.pool.oldest_first(), subtree))
            search.prune(self._gap)


def _raised(form: Form, nodes: list[Node], subtree: Node) -> list[Node]:
    """The nodes, of which those within the subtree have at least its bound."""
    lower, upper = bounds_at(form, subtree)

    def raised(node: Node) -> Node:
        low, high = bounds_at(form, node)
        is_inside = (low >= lower).all() and (high <= upper).all()
        return node._replace(bound=max(node.bound, subtree.bound)) if is_inside else node

    return [raised(node) for node in nodes]


@dataclass(eq=False)
class PartsTask(Task):
    """Look for the fewest of a node's decisions that split the form, the most linking ones first.

    The result's one open node is the subtree of those decisions, with the bound that was proved.
    """

    def run(self, explorer: Explorer) -> Exploration:
        found, factory = Exploration(), explorer.factory.uncut or explorer.factory
        form, options = factory.form, factory.options
        decisions = np.frombuffer(self.nodes[0].decisions, DECISION)
        degrees = np.append(np.bincount(form.A.indices, minlength=form.n), row_counts(form.A))
        order = np.argsort(-degrees[decisions["constraint"]], kind="stable")[:MOST_FIXINGS]

        def subtree(count: int) -> tuple[Node, Form]:
            node = Node(decisions=decisions[order[:count]].tobytes())
            lower, upper = bounds_at(form, node)
            return node, replace(form, lower=lower, upper=upper)

        def comes_apart(count: int) -> bool:
            found.work += MILLISECOND + 500 * form.A.nnz
            reduced = presolve(subtree(count)[1], options.presolve)
            sizes = [choices_of(block.form) for block in split(reduced.form)] if reduced else []
            return sum(sizes) >= FEWEST_CHOICES and max(sizes) <= LARGEST_PART * sum(sizes)

        if comes_apart(len(order)):
            node, fixed = subtree(bisect_left(range(len(order)), True, 1, key=comes_apart))
            outcome = subsearch(fixed, replace(options, gap=self.gap / 2), self.work, found)
            found.open = [node._replace(bound=outcome.bound)]
            if outcome.x is not None and outcome.ray is None:
                found.points = as_incumbent(form, outcome.x)
        return found
