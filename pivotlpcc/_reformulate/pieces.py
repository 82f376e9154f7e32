"""Disjunctions for terms with many pieces, with polyhedra or with a Q; lower bounds of all terms.

Piece j has a selector s_j and a slack r_j, which form a pair, and the selectors of a term sum to 1.
The piece's rows are relaxed by r_j. They say that s_j is 1, that x is in its polyhedron, and that
t is at least the piece's value. So a branching either takes the piece or rules it out.

A quadratic piece is ``tangent(x) + |F @ (x - centre)|**2 / 2``. Its rows are ``t >= tangent(x)``
and ``y = F @ (x - centre)``, for new variables y of cost ``y**2 / 2``. The centre is the piece's
minimiser, so the tangent never falls below the lower bound of t.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.arrays import Indices, Vector, widen
from .._core.builder import Builder, Members
from .._core.entries import Entries
from .._core.form import Form
from .._core.interrupt import interruptibly
from .._core.monitor import should_stop
from .._core.tolerances import BOUND_AGREEMENT
from .._model.piecewise import Piece, PiecewiseProblem
from .._relax.node_solver import Ending
from .._relax.relaxation import Solution
from .._verify.bounds import DualBound
from .._verify.relaxations import proved_minimum


def term_bounds(model: PiecewiseProblem, base: Form) -> tuple[Vector, dict[int, Vector]]:
    """The least value of each term over the relaxation, and the minimisers of shaped pieces."""
    if model._nonnegative:
        return np.zeros(len(model._weights)), {}
    from .._relax.highs import LinearProgram

    base = replace(base, offset=0.0, Q=None)
    linear, check = LinearProgram(base), DualBound(base)
    least, centres = np.full(len(model._offsets), -np.inf), {}
    for k in range(len(least)):
        if should_stop():
            break
        if piece := model._shaped.get(k):
            domain = base.with_rows(piece.A, piece.row_lb, piece.row_ub)
            found = proved_minimum(replace(domain, c=piece.c, Q=piece.Q))
            if found.ending == Ending.OPTIMAL:
                centres[k] = found.x
        else:
            found = _least_linear(linear, check, model._slopes[[k]].toarray()[0])
        least[k] = found.value + model._offsets[k]
    least = model._least(least)
    return np.where(least < np.inf, least, 0.0), centres


def _least_linear(linear: Any, check: DualBound, costs: Vector) -> Solution:
    """The proved minimum of a linear piece, from the last basis if its duals prove it."""
    linear.set_costs(costs)
    check.set_costs(costs)
    found = linear.solve()
    if found.ending == Ending.OPTIMAL:
        goal = found.value - BOUND_AGREEMENT * abs(found.value)
        if check.bound(found.duals[linear.n :], found.x, linear.lower, linear.upper, goal) >= goal:
            return found
    return found if found.value == -np.inf else proved_minimum(replace(linear.form, c=costs))


def _factor(piece: Piece) -> Vector:
    """F with ``Q = F.T @ F`` and as few rows as can be."""
    if piece.Q is None:
        return np.zeros((0, len(piece.c)))
    used = np.unique(piece.Q.indices)
    block = piece.Q[used][:, used].toarray()
    roots = np.sqrt(block.diagonal())  # so that no variable's units make its curvature negligible
    block = block / roots / roots[:, None]
    values, vectors = interruptibly(lambda: np.linalg.eigh(block), 5 * len(block) ** 3)
    kept = values > len(used) * np.finfo(float).eps * values[-1]
    factor = np.zeros((kept.sum(), len(piece.c)))
    factor[:, used] = (vectors[:, kept] * np.sqrt(values[kept])).T * roots
    return factor


class Disjunctions:
    """The variables s, r and y of some terms, in this order, and their rows."""

    def __init__(
        self, model: PiecewiseProblem, terms: Indices, centres: dict[int, Vector], simple_cuts: bool
    ) -> None:
        self._n = n = len(model.problem.c)
        self._groups = [np.arange(*model._starts[i : i + 2]) for i in terms]
        self._terms, self._pieces = terms, np.concatenate(self._groups)
        pieces = {k: model._piece(k) for k in self._pieces.tolist()}
        self._factors = {k: _factor(piece) for k, piece in pieces.items()}
        self._centres = {k: centres.get(k, np.zeros(n)) for k in pieces}
        self._s = n + len(model._weights)
        self._r, self._y = self._s + len(pieces), self._s + 2 * len(pieces)
        ranks = np.cumsum([self._y, *(len(factor) for factor in self._factors.values())])
        self._spans = {k: np.arange(*ranks[j : j + 2]) for j, k in enumerate(pieces)}
        self._width = int(ranks[-1])
        blocks = [
            self._piece_rows(pieces, k, term, group, simple_cuts)
            for term, group in zip(terms, self._groups, strict=True)
            for k in group.tolist()
        ]
        # Each row reads rows @ point <= limits; owners names its piece by position.
        self._rows = sp.vstack([rows for rows, _ in blocks], format="csr")
        self._limits = np.concatenate([limits for _, limits in blocks])
        self._owners = np.arange(len(blocks)).repeat([len(limits) for _, limits in blocks])

    def _units(self, columns: Indices | list[int]) -> sp.csr_array:
        count = len(columns)
        return sp.csr_array((np.ones(count), (np.arange(count), columns)), (count, self._width))

    def _wide(self, rows: Vector) -> sp.csr_array:
        return widen(sp.csr_array(rows), self._width)

    def _piece_rows(
        self, pieces: dict[int, Piece], k: int, term: int, group: Indices, simple_cuts: bool
    ) -> tuple[sp.csr_array, Vector]:
        piece, factor, centre = pieces[k], self._factors[k], self._centres[k]
        image, A = factor @ centre, self._wide(piece.A)
        tangent = self._wide((piece.c + image @ factor)[None]) - self._units([self._n + term])
        copies = self._wide(factor) - self._units(self._spans[k])
        blocks = [
            (-self._units([self._s + int(self._pieces.searchsorted(k))]), [-1.0]),
            (tangent, [image @ image / 2 - piece.offset]),
            (copies, image), (-copies, -image), (A, piece.row_ub), (-A, -piece.row_lb),
        ]  # fmt: skip
        if simple_cuts and piece.Q is None:
            rivals = (pieces[j] for j in group.tolist() if j != k)
            blocks += [
                (self._wide((piece.c - rival.c)[None]), [rival.offset - piece.offset])
                for rival in rivals
                if rival.Q is None and not len(rival.row_lb)
            ]
        limits = np.concatenate([limits for _, limits in blocks])
        binding = np.flatnonzero(limits < np.inf)
        return sp.vstack([rows for rows, _ in blocks], format="csr")[binding], limits[binding]

    def attach(self, form: Form) -> Form:
        """Add the variables, rows, pairs and quadratic terms to a form over x and t."""
        builder, count, ones = Builder(form), len(self._pieces), np.ones(len(self._groups))
        selectors, slacks = builder.variables(count), builder.variables(count)
        y = self._units(builder.variables(self._width - self._y, -np.inf))
        rows = Entries.of(self._rows - self._units(slacks[self._owners]))
        builder.rows(len(self._limits), rows, upper=self._limits)
        terms = np.arange(len(ones)).repeat([len(group) for group in self._groups])
        builder.rows(len(ones), Entries(terms, selectors, np.ones(count)), lower=ones, upper=ones)
        builder.pairs(Members(selectors), Members(slacks))
        form = builder.form()
        if not y.nnz:
            return form
        return replace(form, Q=sp.csr_array(y.T @ y if form.Q is None else form.Q + y.T @ y))

    def lift(self, start: Vector, values: Vector) -> Vector:
        """Complete ``(x, t)``, given the value of every piece, by taking each term's least."""
        point = np.zeros(self._width)
        point[: self._s] = start
        chosen = [int(group[values[group].argmin()]) for group in self._groups]
        for term, k in zip(self._terms, chosen, strict=True):
            y = point[self._spans[k]] = self._factors[k] @ (start[: self._n] - self._centres[k])
            point[self._n + term] -= y @ y / 2
        taken = self._pieces.searchsorted(chosen)
        point[self._s + taken] = 1.0
        np.maximum.at(point, self._r + self._owners, self._rows @ point - self._limits)
        point[self._r + taken] = 0.0
        return point
