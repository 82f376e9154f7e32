"""Separation in the tree: globally valid cuts at a sample of open nodes, in a pool that ages."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._core.arrays import Mask, stack_rows
from .._core.form import Form
from .._core.monitor import should_stop
from .cuts.hull import Hull
from .cuts.integer import IntegerCuts
from .driver import Search
from .explorer import Explorer
from .factory import SolverFactory
from .node import MILLISECOND, Exploration, Node, Task, bounds_at
from .root_relaxation import RootRelaxation
from .separation import checked

SAMPLE = 8  # nodes that cuts are separated at, and as many that they are tested on
ROUNDS, CUTS = 3, 20  # at one node, and of each family in one round
WORTH_KEEPING = 0.05  # the share of their gaps that the cuts must close at the other nodes
OLDEST = 2  # a cut that binds at no node of so many samples in a row gives up its place
SPACING, PATIENCE = 2, 2  # the growth of the tree's work between tries; the failures in a row


class TreeCutScheduler:
    """Goes on for as long as the cuts close the gap."""

    def __init__(self, factory: SolverFactory) -> None:
        form, options = factory.form, factory.options
        size = min(form.n * form.m, 100 * form.A.nnz)
        is_wanted = factory.is_compiled and options.cuts.names & {"hull", "integer"}
        self._due = 200 * MILLISECOND + 1e4 * size if is_wanted else math.inf
        self._due = 0.0 if is_wanted and options.cuts.forced else self._due
        self._gap, self._failures = options.gap, 0

    def next_task(self, search: Search) -> Task | None:
        if search.work < self._due or len(search.pool) < 2 * SAMPLE or search.x is None:
            return None
        self._due, nodes = math.inf, sorted(search.pool, key=lambda node: node.bound)
        sample = nodes[:: max(1, len(nodes) // (4 * SAMPLE))][: 2 * SAMPLE]
        return TreeCutTask(
            sample, search.value, self._gap, work=search.work / 20, delay=search.work / 20
        )

    def absorb(self, task: Task, found: Exploration, search: Search) -> None:
        self._failures = 0 if found.factory else self._failures + 1
        self._due = (
            SPACING ** (1 + self._failures) * search.work if self._failures < PATIENCE else math.inf
        )


@dataclass(eq=False)
class TreeCutTask(Task):
    """If the cuts pay, the result has the factory with them. The tree stays as it is."""

    def run(self, explorer: Explorer) -> Exploration:
        found, factory = Exploration(), explorer.factory
        if factory.uncut is None and not factory.options.cuts.forced:  # none paid at the root
            return found
        form, used = factory.form, np.zeros(factory.form.m, bool)
        cut = self._separated(factory, found)
        gains = []
        for node in self.nodes[1::2] if cut.m > form.m else []:
            before, after = (_relaxation(factory, rows, node) for rows in (form, cut))
            _charge(found, before, after)
            if after.values is not None:
                used |= after.prover.multipliers()[form.n : len(form.lower)] != 0
            if -math.inf < before.bound < self.incumbent:
                gains.append(min((after.bound - before.bound) / (self.incumbent - before.bound), 1))
        if gains and np.mean(gains) >= WORTH_KEEPING:
            pooled, ages = _pooled(form, cut, factory.ages, used)
            options = checked(factory.options, pooled, None, self.incumbent)
            found.factory = replace(
                factory, form=pooled, options=options, uncut=factory.uncut or factory, ages=ages
            )
        return found

    def _separated(self, factory: SolverFactory, found: Exploration) -> Form:
        """The form with the cuts that bind at every other node of the sample."""
        form, cuts, hull = factory.form, factory.options.cuts, Hull(factory.form)
        if not hull.probe(self.work):
            return form
        integer = IntegerCuts(form, hull.tops) if "integer" in cuts else None
        for node in self.nodes[::2] if integer or np.isfinite(hull.tops).any() else []:
            if should_stop() or (found.work > self.work and not cuts.forced):
                break
            lp = _relaxation(factory, form, node)
            for _ in range(ROUNDS):
                if (values := lp.values) is not None:
                    families = [hull.separate(values, CUTS if "hull" in cuts else 0)]
                    families += [integer.separate(values[: form.n], CUTS)] if integer else []
                    rows, lower = zip(*families, strict=True)
                    if not sum(map(len, lower)):
                        break
                    lp.add(stack_rows(rows), np.concatenate(lower))
                    lp.work += 3e5 + 300 * form.A.nnz
            lp.drop_slack_cuts()
            _charge(found, lp)
            size = len(form.lower)
            form = form.with_rows(lp.form.A[form.m :], lp.form.lower[size:], lp.form.upper[size:])
        return form


def _relaxation(factory: SolverFactory, form: Form, node: Node) -> RootRelaxation:
    lower, upper = bounds_at(form, node)
    local = replace(form, lower=np.minimum(lower, upper), upper=upper)
    return RootRelaxation(replace(factory, form=local, base=node.warm))


def _charge(found: Exploration, *relaxations: RootRelaxation) -> None:
    found.work += sum(lp.work for lp in relaxations)
    found.pivots += sum(lp.pivots for lp in relaxations)


def _pooled(
    form: Form, cut: Form, old: tuple[int, ...], used: Mask
) -> tuple[Form, tuple[int, ...]]:
    """The new cuts in the places of aged ones, and then at the end; with the ages of the pool.

    No other row moves, so the bases of the open nodes still fit.
    """
    first = form.m - len(old)
    ages = np.where(used[first:], 0, np.array(old, int) + 1)
    aged, new = np.flatnonzero(ages >= OLDEST)[: cut.m - form.m], np.arange(form.m, cut.m)
    rows = np.append(np.arange(form.m), new[len(aged) :])
    rows[first + aged], ages[aged] = new[: len(aged)], 0
    kept = np.append(np.arange(form.n), form.n + rows)
    pooled = replace(cut, A=cut.A[rows], lower=cut.lower[kept], upper=cut.upper[kept])
    return pooled, (*ages.tolist(), *[0] * (len(new) - len(aged)))
