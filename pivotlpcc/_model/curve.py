"""A piecewise-linear function of one variable."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

from .._core.errors import InputError
from .._core.tolerances import INFINITE


@dataclass(frozen=True)
class Curve:
    """The line through the breakpoints ``(x[i], y[i])``, with ``slopes`` before and after them.

    Breakpoints with the same x make a jump. There the value is any of theirs, or if the jump is
    ``filled``, also any between.
    """

    x: tuple[float, ...]
    y: tuple[float, ...]
    slopes: tuple[float, float]
    filled: bool = False

    def __post_init__(self) -> None:
        if not self.x or len(self.x) != len(self.y) or len(self.slopes) != 2:
            raise InputError("a piecewise-linear function needs breakpoints (x, y), and two slopes")
        for before, after in pairwise(self.x):
            if after < before:
                raise InputError(f"breakpoints must not decrease, but {after:g} follows {before:g}")
        if not all(abs(slope) < INFINITE for slope in self.all_slopes() if slope is not None):
            raise InputError(f"a piecewise-linear function has a slope beyond {INFINITE:g}")

    @classmethod
    def through(cls, x: tuple[float, ...], y: tuple[float, ...], filled: bool = False) -> Self:
        """The curve whose first and last segments go on for ever."""
        if len(x) < 2 or x[0] == x[1] or x[-2] == x[-1]:
            raise InputError(
                "a piecewise-linear function needs two breakpoints with different x at each end, "
                "which give its slope beyond them"
            )
        ends = (y[1] - y[0]) / (x[1] - x[0]), (y[-1] - y[-2]) / (x[-1] - x[-2])
        return cls(x, y, ends, filled)

    def slope(self, segment: int) -> float:
        """That of the segment which ends at this breakpoint. It must be no jump."""
        x, y = self.x, self.y
        if not 0 < segment < len(x):
            return self.slopes[segment > 0]
        return (y[segment] - y[segment - 1]) / (x[segment] - x[segment - 1])

    def all_slopes(self) -> list[float | None]:
        """From left to right, with None for a jump."""
        jumps = {at + 1 for at in self.jumps()}
        return [None if at in jumps else self.slope(at) for at in range(len(self.x) + 1)]

    def jumps(self) -> list[int]:
        """The breakpoints that have the same x as the next."""
        return [at for at, (before, after) in enumerate(pairwise(self.x)) if before == after]

    def is_convex(self, sign: float = 1.0) -> bool:
        """Whether ``sign`` times the function is."""
        slopes = [math.nan if slope is None else sign * slope for slope in self.all_slopes()]
        return all(before <= after for before, after in pairwise(slopes))

    def at(self, t: float) -> tuple[float, float]:
        """The value and the slope just to the right of t."""
        segment = bisect_right(self.x, t)
        slope, start = self.slope(segment), max(segment - 1, 0)
        return self.y[start] + slope * (t - self.x[start]), slope

    def nearest(self, t: float, wish: float, tolerance: float) -> float:
        """The value at t. Within the tolerance of a jump, it is the one nearest to ``wish``."""
        near = range(bisect_left(self.x, t - tolerance), bisect_right(self.x, t + tolerance))
        values = [self.y[at] for at in near if self.x[at] in self.x[at + 1 : at + 2]]
        values += [self.y[at] for at in near if at and self.x[at] == self.x[at - 1]]
        values.append(self.at(t)[0])
        wish = min(max(wish, min(values)), max(values))
        return wish if self.filled else min(values, key=lambda value: abs(value - wish))
