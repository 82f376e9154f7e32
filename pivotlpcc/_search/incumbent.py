"""What a point must pass before it counts as an incumbent."""

import numpy as np

from .._core.arrays import Vector, entry_rows
from .._core.form import Form
from .._core.sums import round_point
from .._core.tolerances import VANISHED

ACCURATE = 0.05  # the share of the users' tolerance by which an incumbent may miss its rows
NEARLY_ZERO = 1e-6  # a pair member up to this is set to zero


def rounded(form: Form, x: Vector) -> Vector:
    """The point within its bounds, with whole integers and each pair's smaller member at zero.

    A binary at 1e-9 can open a big-M row, and a slack at -1e-10 can earn a penalty back. Once they
    are rounded, the row or the objective shows it.
    """
    x = form.on_bounds(x)
    round_point(form, x, NEARLY_ZERO)
    return x


def without_rounding_slacks(form: Form, x: Vector) -> Vector:
    """The point with each variable at its cheaper bound, if no row can tell the difference.

    Such a slack only makes up for the rounding of the data, and must not be charged its penalty.
    """
    n, A = form.n, form.A
    ends = np.where(form.c > 0, form.lower[:n], form.upper[:n])
    near = (x != ends) & (abs(x - ends) < NEARLY_ZERO)
    if not np.count_nonzero(near):
        return x
    near &= form.c != 0
    rows, sizes = entry_rows(A), abs(A.data)
    terms = np.bincount(rows, sizes * abs(x[A.indices]), form.m)
    felt = sizes * np.where(near, abs(x - ends), 0.0)[A.indices] > VANISHED * terms[rows]
    near[A.indices[felt]] = False
    moved = np.where(near, ends, x)
    return moved if form.objective(moved) < form.objective(x) and form.violation(moved) <= 1 else x


def as_incumbent(form: Form, x: Vector) -> list[tuple[float, Vector]]:
    """The rounded point with its value, if the rest of it needs no new solve; else nothing."""
    x = rounded(form, x)
    return [(form.objective(x), x)] if form.violation(x) <= ACCURATE else []
