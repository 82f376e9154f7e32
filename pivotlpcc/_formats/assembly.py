"""The last step of the readers: lists of entries become a model."""

from array import array
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.arrays import Indices, Matrix, Vector, csr
from .._core.errors import InputError
from .._model.complementarity import Complementarity
from .._model.problem import Problem
from .source import Refusal, quoted, validating


class Entries:
    """A sparse matrix under construction. Entries in the same place add up."""

    def __init__(self) -> None:
        self.rows, self.columns, self.values = array("i"), array("i"), array("d")

    def add(self, row: int, column: int, value: float) -> None:
        self.rows.append(row)
        self.columns.append(column)
        self.values.append(value)

    def add_product(self, i: int, j: int, value: float) -> None:
        """Add ``value * x[i] * x[j]`` to ``x@Q@x/2``."""
        self.add(i, j, value)
        self.add(j, i, value)

    def matrix(self, height: int, width: int) -> Matrix:
        places = (np.array(self.rows, np.int32), np.array(self.columns, np.int32))
        return sp.csr_array((np.array(self.values, float), places), shape=(height, width))

    def square(self, size: int) -> Matrix | None:
        return self.matrix(size, size) if self.values else None


def filled(size: int, default: float, given: dict[int, float]) -> Vector:
    vector = np.full(size, default)
    vector[list(given)] = list(given.values())
    return vector


def in_order(weights: Mapping[int, float]) -> list[int]:
    """The members of an SOS2 set, by their weights."""
    for before, after in pairwise(sorted(weights.values())):
        if before == after:
            raise InputError(f"two members of an SOS2 set have the weight {after:g}, so no order")
    return sorted(weights, key=weights.__getitem__)


def assemble(
    c: Vector,
    bounds: tuple[Vector, Vector],
    sets: Sequence[Sequence[int]],
    pairs: Sequence[Complementarity] = (),
    **arguments: Any,
) -> Problem:
    """A problem in which each SOS1 set of two members of one sign has become a pair."""
    if not len(c):
        raise Refusal("the model has no variables")
    lb, ub = bounds
    sign = np.where(lb >= 0, 1.0, np.where(ub <= 0, -1.0, 0.0))
    couples: list[Sequence[int]] = []
    others: list[Sequence[int]] = []
    for members in sets:
        simple = len(members) == 2 and sign[members[0]] and sign[members[1]]
        (couples if simple else others).append(members)
    with validating():
        if couples:
            counts = np.ones(len(couples), int)
            G, H = (csr(sign[side], side, counts, len(c)) for side in np.array(couples).T)
            pairs = [*pairs, Complementarity(G, 0.0, H, 0.0)]
        return Problem(c, bounds=bounds, complementarity=list(pairs), sos1=others, **arguments)


def continuous_follower(problem: Problem, variables: Indices, relax: bool) -> Problem:
    """The problem with no integer among the follower's variables, if the user allows that."""
    integers = variables[problem._integer[variables]]
    if not len(integers):
        return problem
    if not relax:
        label = quoted(problem.names[integers[0]]) if problem.names else integers[0]
        raise Refusal(
            f"the follower's variable {label} is integer ({len(integers)} in all), and only a "
            "continuous follower can be solved; relax_follower=True (--relax-follower) drops the "
            "follower's integrality, which changes the problem"
        )
    integrality = problem.integrality.astype(int)
    integrality[integers] -= 1
    return problem.replace(integrality=integrality)
