"""Root separation: rounds of each family of cuts, until the bound stalls."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import takewhile

import numpy as np

from .._core.arrays import Matrix, Vector, from_dense
from .._core.form import Form
from .._core.monitor import should_stop
from .._core.outcome import Outcome
from .._model.options import Techniques
from .._relax.node_solver import NodeSolver
from .._relax.statuses import with_binding_rows
from .cuts.cone import Cone, SplitGap, relative_violation, tangent
from .cuts.disjunctive import disjunctive_cuts
from .cuts.gap import find_gap
from .cuts.hull import Hull
from .cuts.integer import IntegerCuts
from .cuts.lagrangian import Regions
from .cuts.pool import CutPool
from .cuts.tableau import Cuts, gomory_cuts, simple_cuts, violated_pairs
from .incumbent import as_incumbent
from .node import Exploration
from .root_relaxation import Ranges, RootRelaxation
from .subsearch import subsearch

TANGENTS = 150  # at the root
SPARE_TANGENTS = 50  # of those that do not bind, so many stay in the pool
FEW_FACTORS = 4  # variables in bilinear terms whose ranges are worth an LP each
LEAST_VIOLATION = 0.01  # of the gap's cone, relative to its terms
LONGEST_SPARSE_CUT = 200  # entries; longer rows of a tableau would slow a sparse solver
CUT_LIMITS = (1e-7, 1e-5, 0.98)  # see CutPool
LONGEST_PROBING, LONGEST_REGION = 2e9, 2e9  # work
REGIONS = 5  # together they may take so many times the work that one may
REGION_GAP = 0.01  # a share of the search's, as the regions' gaps add up
MOST_ROUNDS = 100
TIGHTENED_PAIRS = 5  # in one round, as in the paper
STALL = 0.02  # rounds end once two together gain less than this share of all before


class Root:
    """Adds cuts to ``lp``. Those that use the incumbent hold for every better point."""

    def __init__(
        self, lp: RootRelaxation, cuts: Techniques, incumbent: Callable[[], float], work: float
    ) -> None:
        """``incumbent`` gives the best value known, and may spend work on finding one."""
        self.lp = lp
        self.cone: Cone | None = None
        self.points: list[tuple[float, Vector]] = []  # feasible ones, found on the way
        self._cuts, self._incumbent = cuts, incumbent
        self._work = math.inf if cuts.forced else work

    def _can_go_on(self) -> bool:
        return self.lp.values is not None and self.lp.work < self._work and not should_stop()

    def _rounds(self, most: int, separate: Callable[[Vector], tuple[Matrix, Vector]]) -> None:
        lp, bounds = self.lp, [self.lp.bound]
        while len(bounds) <= most and self._can_go_on() and lp.values is not None:
            rows, lower = separate(lp.values)
            if not len(lower):
                return
            if lp.factory.is_compiled and len(bounds) % 3 == 0:  # a QP library would start cold
                lp.drop_slack_cuts()
            lp.add(rows, lower)
            bounds.append(lp.bound)
            if len(bounds) > 3 and bounds[-1] - bounds[-3] <= STALL * (bounds[-1] - bounds[0]):
                return

    def _best(self, cuts: Cuts, values: Vector, most: int) -> tuple[Matrix, Vector]:
        self.lp.work += 2e5 + 20 * cuts[0].size
        return select(self.lp.form, cuts, values[: self.lp.form.n], most)

    def _tableau_rounds(self, most: int, family: Callable[[NodeSolver], Cuts]) -> None:
        """A QP's optimum need be no vertex, so its cuts come from the LP with its gradient."""
        root = self.lp

        def separate(values: Vector) -> tuple[Matrix, Vector]:
            lp = root if root.form.Q is None else root.linear_copy()
            rows, lower = np.zeros((0, root.form.n)), np.zeros(0)
            if lp.values is not None:
                rows, lower = family(lp.solver)
            if lp is not root:
                root.charge(lp)
            short = root.factory.is_dense | (np.count_nonzero(rows, axis=1) <= LONGEST_SPARSE_CUT)
            return self._best((rows[short], lower[short]), values, 10)

        self._rounds(most, separate)

    def cut_integers(self) -> None:
        lp, hull = self.lp, Hull(self.lp.form)
        tops = hull.tops if len(hull.tops) and self._probe(hull) else None
        cuts, cost = IntegerCuts(lp.form, tops), 3e5 + 300 * lp.form.A.nnz

        def separate(values: Vector) -> tuple[Matrix, Vector]:
            lp.work += cost
            return cuts.separate(values[: lp.form.n])

        if cuts:
            self._rounds(MOST_ROUNDS, separate)
        if lp.form.integer.any():
            self._tableau_rounds(5, gomory_cuts)

    def cut_pairs(self) -> None:
        """Two of the paper's families, in its order and with its numbers of rounds."""
        lp, pairs = self.lp, len(self.lp.form.members)

        def disjunctive(values: Vector) -> tuple[Matrix, Vector]:
            cuts, work = disjunctive_cuts(lp.form, values)
            lp.work += work
            return self._best(cuts, values, len(cuts[1]))

        if "disjunctive" in self._cuts and self._cuts.forced:  # each costs an LP of twice the size
            self._rounds(max(1, pairs // 100), disjunctive)
        if "simple" in self._cuts:
            self._tableau_rounds(max(1, pairs // 10), simple_cuts)

    def cut_hull(self) -> None:
        """Probe the pairs, and add the hull rows and strengthened rows of the bounds found."""
        if self._probe(hull := Hull(self.lp.form)):
            self._add_hull(hull)

    def cut_bounds(self) -> None:
        """The same with bounds from LPs, for the most violated pairs first."""
        lp, hull = self.lp, Hull(self.lp.form)
        first = lp.bound
        if lp.values is None or not self._probe(hull):
            return
        is_done = np.zeros(len(hull.tops), bool)
        while lp.values is not None and self._can_go_on():
            pairs = violated_pairs(lp.form, lp.values, len(is_done))
            if not len(pairs := pairs[~is_done[pairs]][:TIGHTENED_PAIRS]):
                return
            ranges, before = Ranges(lp, self._incumbent()), lp.bound
            for pair in takewhile(lambda _: self._can_go_on(), pairs):
                hull.tighten(pair, ranges)
            is_done[pairs] = True
            self._add_hull(hull)
            gap = self._incumbent() - first
            if lp.bound - before <= STALL * (gap if gap < math.inf else before - first):
                return

    def _probe(self, hull: Hull) -> bool:
        feasible = hull.probe(min(self._work, LONGEST_PROBING))
        self.lp.work += 2e5 + hull.domain.work
        return feasible

    def _add_hull(self, hull: Hull) -> None:
        """An unbounded root has no point to separate, so it gets every hull row."""
        lp = self.lp
        lp.tighten(*hull.bounds())
        if lp.values is None and len((rows := hull.all_rows())[1]):
            lp.add(*rows)
            lp.keep_cuts()

        def separate(values: Vector) -> tuple[Matrix, Vector]:
            hull.domain.work = 0
            cuts = hull.separate(values, len(values))
            lp.work += 1e5 + hull.domain.work
            return cuts

        self._rounds(MOST_ROUNDS, separate)

    def cut_regions(self) -> None:
        """Lagrangian cuts, and the point that the regions' minima make together."""
        lp, spent = self.lp, Exploration()
        if lp.values is None or lp.bound == -math.inf:
            return
        options = replace(lp.factory.options, gap=lp.factory.options.gap * REGION_GAP)

        def minimize(form: Form) -> Outcome | None:
            if spent.work > REGIONS * self._work or should_stop():
                return None
            return subsearch(form, options, min(self._work, LONGEST_REGION), spent, presolve=False)

        regions = Regions(lp.form, lp.values, lp.prover.multipliers(), minimize)
        regions.solve()
        lp.work += spent.work + (1 + regions.rounds) * (5e5 + 100 * lp.form.A.nnz)
        lp.pivots += spent.pivots
        self.points += as_incumbent(lp.form, regions.x)
        if len((cuts := regions.cuts())[1]):
            lp.add(*cuts)

    def cut_gap(self, factors: int = 0) -> None:
        """The complementarity-gap cut, with the ranges of so many factors tightened at most."""
        lp = self.lp
        if lp.values is None or not (gap := find_gap(lp.form)):
            return
        split, n = SplitGap(gap), lp.form.n
        lower, upper = self._bounds_for(split, factors)
        if not (cone := split.cone(lower, upper, lp.values[:n])):
            return
        if len(split.R) and lp.factory.is_dense:
            if relative_violation(cone, lp.values[:n]) <= LEAST_VIOLATION and not self._cuts.forced:
                return
            lp.start(lp.form, lp.warm, cone)
        if lp.solver.tangent_capacity:
            self._add_tangents(cone)
        else:
            self._rounds(TANGENTS, lambda values: self._tangent(split, lower, upper, values))

    def cut_gap_again(self) -> None:
        """Later on there is a better incumbent, and time for LPs that tighten the planes."""
        self.cut_gap(FEW_FACTORS)

    def _tangent(
        self, split: SplitGap, lower: Vector, upper: Vector, values: Vector
    ) -> tuple[Matrix, Vector]:
        x = values[: len(lower)]
        cone = split.cone(lower, upper, x)
        assert cone is not None
        row, floor = tangent(cone, x)
        return self._best((row[None], np.array([floor])), values, 1)

    def _add_tangents(self, cone: Cone) -> None:
        """Separate in the compiled loop, then make rows of the tangents that it keeps."""
        lp = self.lp
        for _ in range(TANGENTS // 25):
            if self._can_go_on():
                lp.note(lp.solver.add_tangents(25, LEAST_VIOLATION, SPARE_TANGENTS))
        rows, upper, binding = lp.solver.tangent_rows()
        form = lp.form.with_rows(from_dense(rows), np.full(len(upper), -np.inf), upper)
        lp.start(form, with_binding_rows(lp.warm, binding))
        lp.keep_cuts()  # as lazy rows
        self.cone = cone

    def _bounds_for(self, split: SplitGap, factors: int) -> tuple[Vector, Vector]:
        """The variables' bounds, tightened by LPs where the McCormick planes need that most."""
        form = self.lp.form
        lower, upper = form.lower[: form.n].copy(), form.upper[: form.n].copy()
        few, concave = split.few_factors(factors), split.concave()
        concave = concave[np.isinf(upper - lower)[concave]]
        if not len(few) and not len(concave):
            return lower, upper
        ranges = Ranges(self.lp, self._incumbent())
        floored = concave[np.isfinite(lower[concave])]
        if len(floored):  # a secant of so slight a term needs no tight bound, so one LP serves all
            width = ranges.highest(floored, np.ones(len(floored))) - lower[floored].sum()
            upper[floored] = lower[floored] + width
        for j in np.union1d(few, np.setdiff1d(concave, floored)):
            if self._can_go_on():
                upper[j] = min(upper[j], ranges.highest([j], [1.0]))
                lower[j] = max(lower[j], -ranges.highest([j], [-1.0]))
        return lower, upper


def select(form: Form, cuts: Cuts, x: Vector, most: int) -> tuple[Matrix, Vector]:
    """The most efficacious cuts at x, no two of them nearly parallel."""
    pool = CutPool(form.lower[: form.n], form.upper[: form.n], x, CUT_LIMITS)
    pool.add_rows(from_dense(cuts[0]), cuts[1])
    return pool.select(most)
