"""Large neighbourhood search: fix most pairs and integers as in the incumbent, and search the rest.

Each rule ranks the choices, which are the pairs and then the integers. The first few stay open.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import scipy.sparse as sp

from ..._core.arrays import Indices, Vector
from ..._core.entries import Entries, joined
from ..._core.form import Form
from ..._core.tolerances import COMPLEMENTARY
from ..explorer import Explorer
from ..incumbent import as_incumbent
from ..node import Exploration, Node, Task
from ..subsearch import subsearch
from .tasks import relaxed_point

FIRST_SIZE, FIRST_SHARE = 32, 0.15  # open choices: so many, or this share if that is more
GROWTH = 1.6


class Choices:
    """How each choice stands at the incumbent, and at the optimum of a relaxation."""

    def __init__(self, form: Form, x: Vector, relaxed: Vector, seed: int) -> None:
        self.form, self.x, self.random = form, x, np.random.default_rng(seed)
        self.integers = np.flatnonzero(form.integer)
        members, others = (form.member_values(form.values(point)) for point in (x, relaxed))
        is_biactive = members.max(axis=1, initial=-np.inf) <= COMPLEMENTARY
        self.sides = np.where(is_biactive, others.argmin(axis=1), members.argmin(axis=1))
        pairs = np.arange(len(members))
        self.slacks = np.append(members[pairs, 1 - self.sides], np.ones(len(self.integers)))
        self.conflicts = np.append(others[pairs, self.sides], abs(relaxed - x)[self.integers])

    def neighbourhood(self, opened: Indices) -> Form:
        is_fixed = np.ones(len(self.slacks), bool)
        is_fixed[opened] = False
        pairs = len(self.sides)
        lower, upper = self.form.piece_bounds(np.where(is_fixed[:pairs], self.sides, -1))
        fixed = self.integers[is_fixed[pairs:]]
        lower[fixed] = upper[fixed] = self.x[fixed]
        return replace(self.form, lower=lower, upper=upper)

    def noise(self) -> Vector:
        return np.exp(self.random.normal(size=len(self.slacks)))


def by_slack(choices: Choices) -> Vector:
    """The pairs that are nearest to changing sides (Zhang, Han and Pang, 2024)."""
    return (np.maximum(choices.slacks, 0) + COMPLEMENTARY) * choices.noise()


def by_conflict(choices: Choices) -> Vector:
    """RINS (Danna, Rothberg and Le Pape, 2005): the choices on which the relaxation disagrees."""
    conflicts = choices.conflicts * choices.noise()
    return np.where(choices.conflicts > COMPLEMENTARY, -conflicts, by_slack(choices))


def by_distance(choices: Choices) -> Vector:
    """A window in the graph of the matrix and the pairs, around a choice that is in conflict."""
    from scipy.sparse.csgraph import dijkstra

    form = choices.form
    entries, size = Entries.of(form.A), len(form.lower)
    pairs = Entries(form.members[:, 0], form.members[:, 1], np.ones(len(form.members)))
    first, second, _ = joined(entries._replace(rows=form.n + entries.rows), pairs)
    degrees = np.bincount(first, minlength=size) + np.bincount(second, minlength=size)
    # A step through a long row or column says little about nearness.
    lengths = (degrees[first] + degrees[second]) * (1 + choices.random.random(len(first)))
    graph = sp.csr_array((lengths, (first.astype(np.int32), second.astype(np.int32))), (size, size))
    places = np.append(form.members[:, 0], choices.integers)
    centre = places[
        np.argmax((choices.conflicts > COMPLEMENTARY) + choices.random.random(len(places)))
    ]
    return dijkstra(graph, directed=False, indices=centre)[places]


RULES: tuple[Callable[[Choices], Vector], ...] = (by_conflict, by_slack, by_distance)


@dataclass(eq=False)
class NeighbourhoodTask(Task):
    """Search around ``start``, with the relaxation of the task's node as a guide."""

    start: Vector = field(default_factory=lambda: np.zeros(0))
    rule: Callable[[Choices], Vector] = by_slack
    opened: int = FIRST_SIZE
    seed: int = 0
    frees_pairs: bool = False  # all of them, as a follower must answer any change of the integers

    def run(self, explorer: Explorer) -> Exploration:
        found, factory = Exploration(), explorer.factory.uncut or explorer.factory
        choices = Choices(factory.form, self.start, relaxed_point(self, explorer, found), self.seed)
        ranks, pairs = self.rule(choices), len(choices.sides) * self.frees_pairs
        ranks[:pairs] = -np.inf
        form = choices.neighbourhood(np.argsort(ranks, kind="stable")[: pairs + self.opened])
        options = factory.options
        if explorer.factory.cone is None:  # then the gap cut is unlikely to repay its algebra
            options = replace(options, cuts=options.cuts.without("gap"))
        outcome = subsearch(form, options, self.work, found, x0=self.start)
        if outcome.x is not None and outcome.value < self.incumbent - 1e-9 * abs(self.incumbent):
            found.points = as_incumbent(factory.form, outcome.x)
        return found


def _first_size(most: float) -> float:
    return min(max(FIRST_SIZE, FIRST_SHARE * most), most / 2)


class Neighbourhoods:
    """Takes the rules in turn, and stays with one that succeeds. Their sizes follow the work."""

    def __init__(self, pairs: int, integers: int) -> None:
        self._most = {False: 0.8 * (pairs + integers), True: 0.8 * integers}
        kinds = (True, False) if pairs and integers >= FIRST_SIZE else (False,)
        self._kinds = [(rule, frees_pairs) for rule in RULES for frees_pairs in kinds]
        self._sizes = {kind: _first_size(self._most[kind[1]]) for kind in self._kinds}
        self._runs = self._turn = 0

    def task(self, nodes: list[Node], start: Vector, work: float) -> NeighbourhoodTask:
        self._runs += 1
        rule, frees_pairs = kind = self._kinds[self._turn % len(self._kinds)]
        return NeighbourhoodTask(
            nodes, work=work, start=start, rule=rule, opened=int(self._sizes[kind]),
            seed=self._runs, frees_pairs=frees_pairs,
        )  # fmt: skip

    def learn(self, task: NeighbourhoodTask, found: Exploration) -> None:
        self._turn += not found.points
        factor = 1 / GROWTH if found.work > task.work else GROWTH
        if found.work < task.work / 2:
            factor *= GROWTH
        if factor > 1 or not found.points:
            kind = task.rule, task.frees_pairs
            self._sizes[kind] = min(max(factor * self._sizes[kind], 4), self._most[kind[1]])
