"""The root's relaxation with its cuts, on any node solver."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from .._core.arrays import Matrix, Vector, from_dense
from .._core.form import Form
from .._relax.node_solver import Ending
from .._relax.statuses import without_rows
from .._verify.prover import Prover
from .cuts.cone import Cone
from .factory import SolverFactory

LONGEST_SOLVE = 2e9  # work
MARGIN = 1e-7  # added to a bound found by an LP, relative to its size

Member = tuple[int, float, float]  # its constraint, sign and level


class RootRelaxation:
    """``form`` has the cuts as its last rows. ``values`` is None unless it is at an optimum."""

    def __init__(self, factory: SolverFactory) -> None:
        self.factory = factory
        self.first_cut = len(factory.form.lower)
        self.values: Vector | None = None
        self.bound, self.work, self.pivots = -math.inf, 0.0, 0
        self.start(factory.form, factory.base)

    def start(self, form: Form, warm: bytes, cone: Cone | None = None) -> None:
        """Solve a form that begins like the present one."""
        self.form = form
        self.solver = replace(self.factory, form=form, cone=cone).solver()
        self.prover = Prover(self.solver)
        self.solver.restart(warm, lazy=cone is not None)
        self.work += 1e5 + 10 * form.A.nnz
        self.note(self.solver.optimize(LONGEST_SOLVE))
        if self.values is not None and self.prover.falls_short():
            self.solver.restart(self.solver.warm_start(rebuilds=1), lazy=cone is not None)
            self.note(self.solver.optimize(LONGEST_SOLVE))

    def note(self, ending: Ending) -> None:
        """Take in the end of a solve of ``solver``."""
        self.ending, self.bound = ending, max(self.bound, self.prover.proved(ending))
        self.account()
        self.values = self.solver.values if ending == Ending.OPTIMAL else None
        self.warm = self.solver.warm_start()

    def account(self) -> None:
        effort = self.solver.effort
        self.work, self.pivots = self.work + effort.work + 2e4, self.pivots + effort.pivots
        effort.restart_count()

    def add(self, rows: Matrix, lower: Vector) -> None:
        """Add ``rows@x >= lower`` and solve again."""
        self.start(self.form.with_rows(rows, lower, np.full(len(lower), np.inf)), self.warm)

    def keep_cuts(self) -> None:
        """The cuts so far stay, even where they do not bind."""
        self.first_cut = len(self.form.lower)

    def tighten(self, lower: Vector, upper: Vector) -> None:
        """Take tighter bounds on the first constraints, unless they cross, and solve again."""
        form, size = self.form, len(lower)
        lower = np.append(np.maximum(lower, form.lower[:size]), form.lower[size:])
        upper = np.append(np.minimum(upper, form.upper[:size]), form.upper[size:])
        if ((lower > form.lower) | (upper < form.upper)).any() and (lower <= upper).all():
            self.start(replace(form, lower=lower, upper=upper), self.warm)

    def drop_slack_cuts(self) -> None:
        """Until the next ``add``, ``solver`` still has them."""
        if self.values is None:
            return
        form = self.form
        slack = np.minimum(self.values - form.lower, form.upper - self.values) > 1e-6
        slack[: self.first_cut] = False
        if slack.any():
            kept = ~slack
            A = form.A[kept[form.n :]]
            self.form = replace(form, A=A, lower=form.lower[kept], upper=form.upper[kept])
            self.values, self.warm = self.values[kept], without_rows(self.warm, slack)

    def linear_copy(self, incumbent: float = math.inf) -> Self:
        """The LP with the objective's tangent at the optimum, which may not pass an incumbent."""
        assert self.values is not None
        form = self.form.linearised(self.values[: self.form.n])
        if math.isfinite(incumbent) and (size := abs(form.c).max(initial=0)):
            ceiling = (incumbent + MARGIN * max(1.0, abs(incumbent)) - form.offset) / size
            form = form.with_rows(
                from_dense(form.c[None] / size), *np.array([[-np.inf], [ceiling]])
            )
        return type(self)(replace(self.factory.related(form), base=self.warm))

    def charge(self, other: Self) -> None:
        """Take over the work that a copy has done."""
        self.work, self.pivots = self.work + other.work, self.pivots + other.pivots
        other.work, other.pivots = 0.0, 0


class Ranges:
    """Optimisation-based bound tightening, over the root's points no worse than an incumbent."""

    def __init__(self, root: RootRelaxation, incumbent: float) -> None:
        self._root, self._lp = root, root.linear_copy(incumbent)

    def highest(self, constraints: Any, weights: Any, given: Sequence[Member] = ()) -> float:
        """An upper bound on the weighted sum of these constraints, if members are at most 0."""
        # A power of two, so that weights which cancel still do.
        lp, size = self._lp, 2.0 ** (math.frexp(np.abs(weights).max())[1] - 1)
        costs = np.bincount(constraints, -np.asarray(weights) / size, len(lp.form.lower))
        lp.prover.set_costs(costs.astype(float))
        if given:
            value = -lp.prover.proved_within(given, LONGEST_SOLVE)
        else:
            value = -lp.prover.proved(lp.solver.optimize(LONGEST_SOLVE))
        lp.account()
        self._root.charge(lp)
        return value if math.isinf(value) else size * (value + MARGIN * max(1.0, abs(value)))
