"""State indicators as pairs, or as rows where the bounds are proved.

``z = 1`` implies ``a@x <= b`` exactly when ``z <= 0`` or ``a@x - b <= 0``, which is a pair of the
form. If every feasible point has ``a@x - b <= U``, the row ``a@x - b <= U (1 - z)`` says the same,
and has the tighter relaxation.
"""

import numpy as np

from .._core.builder import Builder, Members
from .._core.entries import Entries, one_each, positions
from .._core.form import Form
from .._model.indicator import Indicators
from .binary_products import WIDEST
from .implied import implied_box


def with_indicators(form: Form, indicators: Indicators, tight: bool) -> Form:
    builder, entries, count = Builder(form), Entries.of(indicators.A), len(indicators.owners)
    z = indicators.variables[indicators.owners]
    value = indicators.values[indicators.owners].astype(float)
    least, most = entries.ranges(*implied_box(form), count)
    largest = np.zeros(count)
    np.maximum.at(largest, entries.rows, abs(entries.values))
    for sign, side, end in ((1.0, indicators.row_ub, most), (-1.0, indicators.row_lb, least)):
        with np.errstate(invalid="ignore"):
            excess = np.where(sign * side == np.inf, 0.0, sign * (end - side))
        is_impossible = sign * side == -np.inf
        is_row = tight & (excess > 0) & (excess <= WIDEST * largest)
        # (1 - z) or z, whichever is zero when the row must hold.
        at = np.flatnonzero(is_row)
        switch = one_each(z[at], np.where(value[at], excess[at], -excess[at]))
        own = entries.moved(rows=positions(at, count)).scaled(sign)
        builder.rows(len(at), own, switch, upper=sign * side[at] + value[at] * excess[at])
        at = np.flatnonzero(~(excess <= 0) & ~is_row & ~is_impossible)
        rows = builder.rows(len(at), entries.moved(rows=positions(at, count)))
        off = Members(z[at], 2.0 * value[at] - 1, 1.0 - value[at])
        builder.pairs(off, Members(rows, sign, side[at]))
        at = np.flatnonzero(is_impossible)
        builder.rows(len(at), one_each(z[at]), lower=1.0 - value[at], upper=1.0 - value[at])
    return builder.form()
