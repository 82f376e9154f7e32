"""State the terms of a PiecewiseProblem as pairs, so that any explorer can branch on them.

Each term gets an epigraph variable t for its value. Until the term is branched on, t has only a
lower bound, which is the shift of Lemma 3.1.2 in Winkel's thesis. Choosing a piece adds that piece
to the objective, as in Algorithms 3 and 4.

A *kink* is a term ``min(a, b)`` of two affine pieces. Its pair is ``a - t <= 0 or b - t <= 0``. The
simple cuts bound both members by 0 from below, so that choosing a also says ``t = a <= b``.
"""

import numpy as np

from .._core.arrays import Indices, Vector
from .._core.builder import Builder, Members
from .._core.entries import Entries, one_each, positions
from .._core.reformulation import Reformulation
from .._model.options import Techniques
from .._model.piecewise import PiecewiseProblem
from .lowering import lower_problem
from .pieces import Disjunctions, term_bounds
from .products import with_products

FEWEST_PRODUCTS = 12  # with fewer kinks, the tree costs less than making it smaller


class Epigraph(Reformulation):
    """The variables are the model's, then a t for each term, then those of the disjunctions."""

    def __init__(self, model: PiecewiseProblem, cuts: Techniques) -> None:
        self.model, simple_cuts = model, "simple" in cuts
        base = lower_problem(model.problem)
        is_kink = np.diff(model._starts) == 2
        is_kink[model._starts.searchsorted(list(model._shaped), "right") - 1] = False
        least, centres = term_bounds(model, base)
        builder, kinks = Builder(base), np.flatnonzero(is_kink)
        t = builder.variables(len(least), least, cost=model._weights)
        _add_kinks(builder, model, kinks, t[kinks], simple_cuts)
        form = builder.form()
        if simple_cuts and "gap" in cuts and len(kinks) >= (1 if cuts.forced else FEWEST_PRODUCTS):
            pairs = len(base.members) + np.arange(len(kinks))
            form = with_products(form, pairs, model._weights[kinks], base.n)
        self.disjunctions = None
        if not is_kink.all():
            others = np.flatnonzero(~is_kink)
            self.disjunctions = Disjunctions(model, others, centres, simple_cuts)
            form = self.disjunctions.attach(form)
        super().__init__(form, base.n)

    def forward(self, x: Vector) -> Vector | None:
        """The point of the form with the same value; None if a term has no piece at x."""
        values = self.model._piece_values(x)
        terms = self.model._least(values)
        if not np.isfinite(terms).all():
            return None
        point = np.concatenate([x, terms])
        return point if self.disjunctions is None else self.disjunctions.lift(point, values)


def _add_kinks(
    builder: Builder, model: PiecewiseProblem, kinks: Indices, t: Indices, simple_cuts: bool
) -> None:
    pieces = (model._starts[kinks, None] + np.arange(2)).ravel()
    slopes = Entries.of(model._slopes).moved(rows=positions(pieces, len(model._offsets)))
    levels = 0.0 - model._offsets[pieces]
    lower = levels if simple_cuts else -np.inf
    rows = builder.rows(len(pieces), slopes, one_each(t.repeat(2), -1.0), lower=lower)
    builder.pairs(*(Members(rows[side::2], 1.0, levels[side::2]) for side in (0, 1)))
