"""The bounds on the variables that the rows of a form imply."""

import numpy as np

from .._core.arrays import Vector
from .._core.entries import Entries
from .._core.form import Form
from .._core.tolerances import INTEGRALITY

ROUNDS = 3  # of bound propagation
ROUNDING = 1e-9  # relative error allowed for in a propagated bound


def implied_box(form: Form, rounding: float = ROUNDING) -> tuple[Vector, Vector]:
    """Bounds that every feasible point obeys, by activity-based bound propagation."""
    n = form.n
    lower, upper, rows = form.lower[:n].copy(), form.upper[:n].copy(), Entries.of(form.A)
    for _ in range(ROUNDS):
        for sign, limits in ((1.0, form.upper[n:]), (-1.0, -form.lower[n:])):
            below = rows.scaled(sign)
            ends = term_limits(below, below.least_terms(lower, upper), limits) / below.values
            if rounding:
                ends += np.sign(below.values) * rounding * (1 + abs(ends))
            rising = below.values > 0
            np.minimum.at(upper, below.columns[rising], ends[rising])
            np.maximum.at(lower, below.columns[~rising], ends[~rising])
        lower = np.where(form.integer, np.ceil(lower - INTEGRALITY), lower)
        upper = np.where(form.integer, np.floor(upper + INTEGRALITY), upper)
    return lower, upper


def term_limits(rows: Entries, least: Vector, limits: Vector) -> Vector:
    """For each entry, its row's limit less the minimum activity of the other entries.

    ``least`` holds the least value of each term.
    """
    infinite = np.isinf(least)
    finite = np.where(infinite, 0.0, least)
    others_infinite = rows.sums(infinite, len(limits))[rows.rows] > infinite
    most = (limits - rows.sums(finite, len(limits)))[rows.rows] + finite
    return np.where(others_infinite, np.inf, most)
