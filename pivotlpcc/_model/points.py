"""What all classes of model have: variables, and points over them, by position or by name."""

from collections import Counter
from collections.abc import Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Matrix, Vector
from .._core.errors import InputError
from . import Model, validation
from .lcp import LCP
from .problem import Problem


class Outline(NamedTuple):
    size: int  # the number of variables
    sign: float  # makes the objective a minimum
    names: tuple[str, ...] | None
    A: Matrix


def outline(model: Model) -> Outline:
    if not isinstance(model, Model):
        kind = type(model).__name__
        raise InputError(f"problem must be a Problem, Bilevel, LCP or PiecewiseProblem, not {kind}")
    if isinstance(model, LCP):
        return Outline(len(model.q), 1.0, None, model.M)
    problem = model if isinstance(model, Problem) else model.problem
    return Outline(len(problem.c), problem._sign, problem.names, problem.A)


def partial_point(model: Model, given: Any, name: str) -> Vector:
    """A vector, or ``{name or index: value}`` with NaN for the variables that it leaves out."""
    size, _, names, _ = outline(model)
    if not isinstance(given, Mapping):
        if len(x := validation.vector(given, name)) != size:
            raise InputError(f"{name} has {len(x)} entries, but there are {size} variables")
        return x
    x, counts = np.full(size, np.nan), Counter(names)
    columns = {label: at for at, label in enumerate(names or ())}
    for key, value in given.items():
        if isinstance(key, str) and counts[key] == 1:
            at = columns[key]
        elif isinstance(key, Integral) and not isinstance(key, bool) and 0 <= int(key) < size:
            at = int(key)
        else:
            raise InputError(f"{name} has the key {key!r}, {_unfit(key, counts, size)}")
        if not np.isnan(x[at]):
            raise InputError(f"{name} gives {validation.label(names, at)} by name and by index")
        x[at] = validation.scalar(value, f"{name}[{key!r}]")
    return x


def _unfit(key: Any, counts: Counter[str], size: int) -> str:
    if not isinstance(key, str):
        return f"which is neither a name nor an index from 0 to {size - 1}"
    if not counts:
        return "but the variables have no names; use their indices"
    return "which several variables share; use indices" if counts[key] else "which is no variable"


def whole_point(model: Model, given: Any, name: str) -> Vector:
    x = partial_point(model, given, name)
    if len(missing := np.flatnonzero(np.isnan(x))):
        first = validation.label(outline(model).names, missing[0])
        more = f", nor for {len(missing) - 1} more" if len(missing) > 1 else ""
        raise InputError(f"{name} has no value for variable {first}{more}")
    return x
