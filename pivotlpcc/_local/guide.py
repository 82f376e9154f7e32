"""The branchings of a global search, for a proof of stationarity to follow."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .._core.arrays import Indices, Vector
from .._core.form import Form

WINDOW = 256  # paths that are compared at once


class Guide:
    """Paths from the root to closed nodes. It only gives advice, so no proof rests on it."""

    def __init__(self, cone: Form, paths: list[list[int]]) -> None:
        """Each path lists the members that were set to zero, by their constraints."""
        choices = {k: divmod(at, 2) for at, k in enumerate(cone.members.ravel().tolist())}
        self._paths = [[choices[k] for k in path] for path in paths]
        self._sides = np.full((len(paths), len(cone.members)), -1, np.int8)
        for sides, path in zip(self._sides, self._paths, strict=True):
            for pair, side in path:
                sides[pair] = side

    def branching(self, sides: Indices) -> tuple[int, int] | None:
        """The next pair and side on the first path that agrees with the sides; -1 is open."""
        for start in range(0, len(self._paths), WINDOW):
            agree = ~(self._sides[start : start + WINDOW] + sides == 1).any(axis=1)
            if agree.any():
                path = self._paths[start + int(agree.argmax())]
                return next((step for step in path if sides[step[0]] < 0), None)
        return None


# Given the cone of feasible directions: one that descends, or a guide to the proof that none does.
ConeSearch: TypeAlias = Callable[[Form], Vector | Guide]
