"""State semi-continuous variables as pairs.

Within the hull of 0 and ``[l, u]``, with l > 0, the variable is ``x <= 0`` or ``l - x <= 0``. That
hull is already the tightest relaxation, so no binary and no upper bound is needed.
"""

import numpy as np

from .._core.builder import Builder, Members
from .._core.form import Form
from .._model.problem import Problem


def with_semicontinuous(form: Form, problem: Problem) -> Form:
    """``form`` has the problem's variables first, with the bounds of the hull."""
    lb, ub, builder = problem.lb, problem.ub, Builder(form)
    nearest = np.where(lb > 0, lb, ub.clip(max=0))
    at = np.flatnonzero(problem._semi & (lb <= ub) & (nearest != 0) & np.isfinite(nearest))
    signs = np.sign(nearest[at])
    builder.pairs(Members(at, signs), Members(at, -signs, nearest[at]))
    return builder.form()
