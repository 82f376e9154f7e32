"""A tiny model of each class, with its only optimum, the activities there, and a bad point."""

from typing import Any, NamedTuple

import numpy as np

from pivotlpcc import LCP, Bilevel, Complementarity, Piece, PiecewiseProblem, Problem


class Tiny(NamedTuple):
    model: Any
    values: dict
    activities: list
    infeasible: list


PAIRED = Problem(
    [3, 2], sense="max", constraints=([[1, 1], [1, 0]], -np.inf, [4, 3]), names=["x", "y"],
    complementarity=Complementarity.from_indices([0], [1], 2),
)  # fmt: skip
_LEADER = Problem(
    [-2, -1], constraints=([[-1, 1]], 1, np.inf), bounds=(0, [2, 9]), names=["x", "y"]
)
_BILEVEL = Bilevel(_LEADER, follower_variables=[1], follower_rows=[0], follower_c=[0, 1])
_TERM = [
    Piece([1, 0], constraints=([[1, 0]], 1, 2)),
    Piece([2, 0], 1, constraints=([[1, 0]], 0, 0)),
]
_PIECEWISE = PiecewiseProblem(Problem([0, 2], constraints=([[1, 1]], 3, 9)), [_TERM])
TINY = {
    "Problem": Tiny(PAIRED, {"x": 3, "y": 0}, [3, 3], [3, 1]),
    "Bilevel": Tiny(_BILEVEL, {"x": 2, "y": 3}, [1], [2, 9]),
    "LCP": Tiny(LCP([[2, 1], [1, 2]], [-4, 1]), {0: 2, 1: 0}, [4, 2], [3, 0]),
    "PiecewiseProblem": Tiny(_PIECEWISE, {0: 2, 1: 1}, [3], [0.5, 3]),
}
