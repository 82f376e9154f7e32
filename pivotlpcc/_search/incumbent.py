"""What a point must pass before it counts as an incumbent."""

from .._core.arrays import Vector
from .._core.form import Form
from .._core.sums import round_point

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


def as_incumbent(form: Form, x: Vector) -> list[tuple[float, Vector]]:
    """The rounded point with its value, if the rest of it needs no new solve; else nothing."""
    x = rounded(form, x)
    return [(form.objective(x), x)] if form.violation(x) <= ACCURATE else []
