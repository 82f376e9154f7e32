"""The gap cut in a lifted space: each follower's strong duality, with a variable for each product.

McCormick's planes tie that variable to its factors. If one factor is a member of a pair, the
other's bounds need only hold where that member is positive. If one is binary, the planes are exact,
and the follower's pairs are no longer needed.
"""

from dataclasses import replace

import numpy as np

from ..._core.arrays import Indices, Vector
from ..._core.builder import Builder
from ..._core.entries import one_each
from ..._core.form import Form
from ..._core.monitor import should_stop
from ..._core.reformulation import Reformulation
from ..._model.options import Options
from ..._presolve.flows import unit_flows
from ..._reformulate.identities import DualityGaps, duality_gaps
from ..._relax.node_solver import Ending
from ..factory import SolverFactory
from ..root_relaxation import RootRelaxation
from .factors import BlockLP, ConditionalBounds, DominatedBounds
from .hull import Hull

HUGE = 1e7  # a larger bound on a factor makes no plane
TANGENT_ROUNDS = 60
SPREAD = (0.5, 0.8, 1.25, 2.0)  # tangents for the tree, at these multiples of the root's optimum
PROBING_WORK, LP_WORK = 1e3, 3e4  # at most, for each entry of the matrix


def lifted(form: Form, options: Options) -> "Lifted | None":
    """The lifted form; None if no follower is found."""
    gaps = duality_gaps(form)
    return None if gaps is None else Lifted(form, gaps, options)


class Lifted(Reformulation):
    """The source's variables, then the products, then a binary for each factor that is a flow.

    It keeps some optimum of the source, but not every feasible point.
    """

    def __init__(self, source: Form, gaps: DualityGaps, options: Options) -> None:
        super().__init__(source, source.n)
        self._source, self._options = source, options
        keys, self._products = np.unique(gaps.functions.monomials.columns, return_inverse=True)
        self._factors = np.column_stack(np.divmod(keys, source.n))
        self._tops = unit_flows(source)
        self._flows = np.intersect1d(self._factors, np.flatnonzero(self._tops > 0))
        self._lower, self._upper = self._box()
        self._add_identities(gaps)
        self._add_envelopes(self._lower[self._factors], self._upper[self._factors])
        self._bound_factors(gaps)
        if not should_stop():
            self._drop_implied_pairs(gaps)
            self._add_tangents()

    def forward(self, x: Vector) -> Vector:
        x, flows = np.clip(x, self._lower, self._upper), self._flows
        return np.concatenate([x, x[self._factors].prod(axis=1), x[flows] / self._tops[flows]])

    def _box(self) -> tuple[Vector, Vector]:
        source, n = self._source, self.n
        upper = np.append(np.fmin(source.upper[:n], self._tops), source.upper[n:])
        hull = Hull(replace(source, upper=upper))
        is_feasible = hull.probe(1e6 + PROBING_WORK * source.A.nnz)
        lower, upper = hull.domain.bounds if is_feasible else (source.lower.copy(), upper)
        return lower[:n], upper[:n]

    def _add_identities(self, gaps: DualityGaps) -> None:
        builder, flows = Builder(self._source), self._flows
        monomials, linear, constants = gaps.functions
        products = builder.variables(len(self._factors), -np.inf, np.inf)
        terms = monomials._replace(columns=products[self._products])
        builder.rows(len(constants), terms, linear, lower=-constants, upper=-constants)
        binaries = one_each(builder.variables(len(flows), 0, 1, integer=True), -self._tops[flows])
        builder.rows(len(flows), one_each(flows), binaries, lower=0, upper=0)
        self.form = builder.form()

    def _add_envelopes(self, lower: Vector, upper: Vector, old: Vector | None = None) -> None:
        """A plane at each corner of the factors' box, unless that has ``old`` bounds alone."""
        ends, products = np.array([lower, upper]), np.arange(len(lower))
        is_new = np.ones(ends.shape, bool) if old is None else ends != old
        for s, t in ((0, 0), (0, 1), (1, 0), (1, 1)):
            at = products[is_new[s, :, 0] | is_new[t, :, 1]]
            self._add_planes(at, ends[s, at, 0], ends[t, at, 1], np.full(len(at), 1 - 2 * (s != t)))

    def _add_planes(self, products: Indices, a: Vector, b: Vector, signs: Vector) -> None:
        """The rows ``signs * (u - a) * (v - b) >= 0``, where u and v are the factors."""
        usable = np.maximum(abs(a), abs(b)) < HUGE
        products, a, b, signs = products[usable], a[usable], b[usable], signs[usable]
        (u, v), builder = self._factors[products].T, Builder(self.form)
        terms = one_each(self.n + products, signs), one_each(u, -signs * b), one_each(v, -signs * a)
        builder.rows(len(products), *terms, lower=-signs * a * b)
        self.form = builder.form()

    def _bound_factors(self, gaps: DualityGaps) -> None:
        """Add the planes of the conditional and of the dominated bounds."""
        source, owners = self._source, gaps.functions.monomials.rows
        variables, shift = np.unique(self._factors), self.form.n - source.n
        dominated = [DominatedBounds(source, variables, way, shift) for way in (-1.0, 1.0)]
        conditional = ConditionalBounds(self.form, self.n, self._factors, self._tops)
        work = 2e7 + LP_WORK * source.A.nnz
        for owner in np.unique(owners):
            if work <= 0 or should_stop():
                break
            products = self._products[owners == owner]
            inside = np.append(gaps.variables(owner), self.n + products)
            block = BlockLP(self.form, inside, self._options)
            for bounds in dominated:
                bounds.examine(block)
            conditional.examine(block, products, work)
            work -= block.work
        if should_stop():
            return
        old = np.array([self._lower[self._factors], self._upper[self._factors]])
        for bounds, ends in zip(dominated, (self._lower, self._upper), strict=True):
            bounds.apply(ends)
        lower, upper = self.form.piece_bounds(conditional.sides)
        self.form = replace(self.form, lower=lower, upper=upper)
        self._add_envelopes(self._lower[self._factors], self._upper[self._factors], old)
        self._add_planes(*conditional.planes(self._lower, self._upper))

    def _drop_implied_pairs(self, gaps: DualityGaps) -> None:
        """Where the planes are exact, a gap of zero leaves no product of a pair positive."""
        source, factors = self._source, self._factors
        is_binary = (self._tops > 0) | (source.integer & (self._upper - self._lower <= 1))
        is_boxed = np.maximum(abs(self._lower), abs(self._upper)) < HUGE
        is_exact = is_binary[factors].any(axis=1) & is_boxed[factors].all(axis=1)
        inexact = gaps.functions.monomials.rows[~is_exact[self._products]]
        kept = (gaps.owners < 0) | np.isin(gaps.owners, inexact)
        form = self.form
        self.form = replace(
            form, members=form.members[kept], signs=form.signs[kept], levels=form.levels[kept]
        )

    def _add_tangents(self) -> None:
        """Kelley's rounds on the squares. Along a ray the tangents are taken ever further out."""
        squares = np.flatnonzero(self._factors[:, 0] == self._factors[:, 1])
        if not len(squares):
            return
        lp, reach = RootRelaxation(SolverFactory.of(self.form, self._options)), 1.0
        variables = self._factors[squares, 0]
        for _ in range(TANGENT_ROUNDS):
            x = lp.solver.values[: lp.form.n]
            if lp.ending == Ending.UNBOUNDED:
                ray, reach = lp.solver.direction, 2 * reach
                x = x + reach * ray / (abs(ray[variables]).max() or 1.0)
            is_violated = x[self.n + squares] < 0.99 * x[variables] ** 2 - 1e-6
            if lp.ending not in (Ending.OPTIMAL, Ending.UNBOUNDED) or not is_violated.any():
                break
            self.form, at = lp.form, x[variables[is_violated]]
            self._add_planes(squares[is_violated], at, at, np.ones(len(at)))
            lp.start(self.form, lp.warm)
        lp.drop_slack_cuts()  # the far ones would cost accuracy, so the tree gets nearer ones
        self.form = lp.form
        for share in SPREAD if lp.values is not None else ():
            at = share * x[variables]
            self._add_planes(squares, at, at, np.ones(len(at)))
