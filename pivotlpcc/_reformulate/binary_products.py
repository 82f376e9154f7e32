"""The product w of a binary z and a variable v, exactly and with no big-M.

If z is 0 then w is 0, and otherwise w is v. That makes four implications, each an inequality. One
for which v has a bound is a McCormick row, and any other is a pair.
"""

from dataclasses import replace

import numpy as np

from .._core.arrays import Indices, Vector
from .._core.builder import Builder, Members
from .._core.entries import one_each
from .._core.form import Form
from .._core.reformulation import Reformulation

WIDEST = 1e5  # a larger bound would be a big-M


class BinaryProducts(Reformulation):
    """The source's form, with ``costs`` on a new variable for each product."""

    def __init__(self, source: Form, z: Indices, v: Indices, costs: Vector) -> None:
        squares = z == v
        source = replace(source, c=source.c + np.bincount(z[squares], costs[squares], source.n))
        z, v, builder = z[~squares], v[~squares], Builder(source)
        self._factors = z, v
        w = builder.variables(len(z), -np.inf, np.inf, cost=costs[~squares])
        for sign, ends in ((1.0, source.upper[v]), (-1.0, source.lower[v])):
            has = abs(ends) <= WIDEST
            own, bound = one_each(w[has], sign), one_each(z[has], -sign * ends[has])
            count, other = int(has.sum()), one_each(v[has], -sign)
            builder.rows(count, own, bound, upper=0)
            builder.rows(count, own, other, bound, lower=-sign * ends[has])
            differences = builder.rows(len(z) - count, one_each(w[~has]), one_each(v[~has], -1.0))
            builder.pairs(Members(w[~has], sign), Members(z[~has], -1.0, 1.0))
            builder.pairs(Members(differences, -sign), Members(z[~has]))
        super().__init__(builder.form(), source.n)

    def forward(self, x: Vector) -> Vector:
        z, v = self._factors
        return np.append(x, x[z] * x[v])
