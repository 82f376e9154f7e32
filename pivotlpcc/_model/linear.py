"""Rows and bounds, in the forms that ``scipy.optimize.milp`` takes."""

from typing import Any

import numpy as np

from .._core.arrays import Matrix, Vector, stack_rows
from .._core.errors import InputError
from . import validation

WHOLE_BOUNDS = "give a Bounds or one tuple (lb, ub) for all variables, not one for each of them"


def _is_block(value: Any) -> bool:
    """Whether ``value`` is a ``LinearConstraint``, told without importing scipy.optimize."""
    # A comes last: on a sparse matrix of SciPy 1.13 it is a property that makes a dense copy.
    return all(hasattr(value, key) for key in ("lb", "ub", "A"))


def _block(value: Any, name: str, n: int | None) -> tuple[Matrix, Vector, Vector]:
    if _is_block(value):
        value = (value.A, value.lb, value.ub)
    if not isinstance(value, tuple | list) or not 1 <= len(value) <= 3:
        raise InputError(f"{name} must be a LinearConstraint or a tuple (A, lb, ub)")
    parts = list(value) + [-np.inf, np.inf][len(value) - 1 :]
    A = validation.matrix(parts[0], f"{name}.A", columns=n)
    lb = validation.vector(parts[1], f"{name}.lb", A.shape[0], bound=True)
    return A, lb, validation.vector(parts[2], f"{name}.ub", A.shape[0], bound=True)


def _is_list_of_blocks(value: Any) -> bool:
    """A list of constraints, as opposed to the three parts of one."""
    if not isinstance(value, tuple | list):
        return False
    if len(value) != 3 or any(map(_is_block, value)):
        return True
    # In (A, lb, ub) the second part is flat; in a list of three tuples it starts with a matrix.
    second = value[1]
    return isinstance(second, tuple | list) and len(second) > 0 and hasattr(second[0], "__len__")


def rows_of(constraints: Any, n: int | None) -> tuple[Matrix, Vector, Vector]:
    """The matrix and the two sides. Without ``n``, the first matrix gives the width."""
    if constraints is None or (isinstance(constraints, tuple | list) and not constraints):
        nothing = validation.frozen(np.zeros(0))
        return validation.empty_matrix(n or 0), nothing, nothing
    if not _is_list_of_blocks(constraints):
        return _block(constraints, "constraints", n)
    blocks = []
    for at, item in enumerate(constraints):
        blocks.append(_block(item, f"constraints[{at}]", n))
        n = blocks[0][0].shape[1]
    A, lb, ub = zip(*blocks, strict=True)
    frozen = validation.frozen
    return frozen(stack_rows(A)), frozen(np.concatenate(lb)), frozen(np.concatenate(ub))


def bounds_of(bounds: Any, n: int) -> tuple[Vector, Vector]:
    if bounds is None:
        bounds = (0.0, np.inf)
    elif hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = (bounds.lb, bounds.ub)
    if not (isinstance(bounds, tuple | list) or getattr(bounds, "ndim", 0) > 0):
        raise InputError("bounds must be a Bounds or a tuple (lb, ub)")
    if len(bounds) != 2:
        raise InputError(f"bounds must be two items, not {len(bounds)}; {WHOLE_BOUNDS}")
    if n == 2 and isinstance(bounds, list) and all(isinstance(item, tuple) for item in bounds):
        raise InputError(f"bounds is a list of two tuples, which is ambiguous; {WHOLE_BOUNDS}")
    lb = validation.vector(-np.inf if bounds[0] is None else bounds[0], "bounds.lb", n, bound=True)
    ub = validation.vector(np.inf if bounds[1] is None else bounds[1], "bounds.ub", n, bound=True)
    return lb, ub
