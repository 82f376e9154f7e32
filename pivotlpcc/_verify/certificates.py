"""Recheck multipliers and Farkas vectors on the user's own data."""

from functools import partial
from typing import Any

import numpy as np

from .._core.arrays import Indices, Mask, Vector
from .._core.tolerances import CANCELLING, NEGLIGIBLE, STATIONARY
from .._model.multipliers import Farkas, Group, Multipliers
from .._model.problem import Problem
from .activity import Constraints, Signs
from .covering import Cube, covers


def gradient(problem: Problem, x: Vector) -> tuple[Vector, Vector]:
    """The gradient of the minimisation, and for each entry the size against which it is judged.

    That is the size of its own terms, or else the least that another has.
    """
    slope, size = problem.c, abs(problem.c)
    if problem.Q is not None:
        slope, size = slope + problem.Q @ x, size + abs(problem.Q) @ abs(x)
    return problem._sign * slope, np.maximum(size, size.min(where=size > 0, initial=size.max()))


def farkas_failures(constraints: Constraints, farkas: Any) -> list[str]:
    y = constraints.join(farkas) if isinstance(farkas, Farkas) else None
    if y is None:
        return ["the Farkas vector does not fit the problem"]
    if (left := _uncancelled(constraints, y)).any():
        # Any weights may be dropped, so those that look like rounding errors get one more try.
        y = np.where(abs(y) > NEGLIGIBLE * abs(y).max(), y, 0.0)
        if _uncancelled(constraints, y).any():
            return [f"the Farkas vector does not cancel variable {left.argmax()}"]
    lower, upper = constraints.ranges
    used = y != 0
    terms = y[used] * np.where(y > 0, lower, upper)[used]
    if not (terms > -np.inf).all() or not terms.sum() >= NEGLIGIBLE * abs(terms).sum() > 0:
        return ["the Farkas vector gives no contradiction"]
    return []


def _uncancelled(constraints: Constraints, y: Vector) -> Mask:
    sums, sizes = constraints.combine(y)
    return abs(sums) > CANCELLING * sizes


def multiplier_failures(
    constraints: Constraints, x: Vector, signs: Signs, multipliers: Any, claim: str | None
) -> list[str]:
    """Why the multipliers do not show ``claim``; None claims that they suit one piece."""
    y = constraints.join(multipliers) if isinstance(multipliers, Multipliers) else None
    if y is None:
        return ["the multipliers do not fit the problem"]
    y *= constraints.problem._sign
    slope, size = gradient(constraints.problem, x)
    sums, sizes = constraints.combine(y)
    if (left := abs(slope - sums) > STATIONARY * size + CANCELLING * sizes).any():
        return [f"the multipliers do not give the gradient in variable {left.argmax()}"]
    if claim == "bouligand":
        return _proof_failures(constraints, signs, y, multipliers.groups, size)
    wrong = signs.refuse(y) if claim else signs.refuse(y) & ~signs.excuse(y)
    return _sign_failures(constraints, wrong)


def _sign_failures(constraints: Constraints, wrong: Any) -> list[str]:
    if not wrong.any():
        return []
    return [f"the multiplier of {constraints.describe(int(wrong.argmax()))} has a wrong sign"]


def _proof_failures(
    constraints: Constraints, signs: Signs, y: Vector, groups: tuple[Group, ...], size: Vector
) -> list[str]:
    """Each group must cover its own choices, and no mix of corrections may spoil another sign.

    A group's own are its pairs, and the members of all-zero SOS1 sets that it corrects.
    """
    lowest, highest = y.copy(), y.copy()
    grouped, foreign = np.zeros((2, constraints.size), bool)
    for at, group in enumerate(groups):
        if not _fits(group, constraints) or grouped[constraints.members(group.pairs)].any():
            return [f"group {at} of the multipliers does not fit the problem"]
        own = np.zeros(constraints.size, bool)
        for indices, _ in group.corrections:
            own[indices] = signs.at_bottom[indices] & (indices < constraints.n)
        if (own & grouped).any():
            return ["two groups correct the multiplier of one member of an SOS1 set"]
        own[constraints.members(group.pairs)] = True
        low, high, cubes = np.zeros(constraints.size), np.zeros(constraints.size), []
        for indices, values in group.corrections:
            change = np.zeros(constraints.size)
            np.add.at(change, indices, constraints.problem._sign * values)
            sums, sizes = constraints.combine(change)
            if (abs(sums) > STATIONARY * size + CANCELLING * sizes).any():
                return [f"a correction of group {at} changes the gradient"]
            low, high = np.minimum(low, change), np.maximum(high, change)
            cubes.append(_cube(constraints, signs, own * _rounded(y + change, y)))
        if not covers([cube for cube in cubes if cube is not None], partial(_implied, constraints)):
            return [f"group {at} of the multipliers leaves a piece uncovered"]
        lowest, highest = lowest + low, highest + high
        grouped |= own
        foreign |= (low < high) & ~own
    if (grouped & foreign).any():
        return ["a correction changes the multiplier of a pair in another group"]
    wrong = signs.refuse(_rounded(lowest, y)) | signs.refuse(_rounded(highest, y))
    return _sign_failures(constraints, wrong & ~grouped)


def _fits(group: Group, constraints: Constraints) -> bool:
    def within(indices: Indices, count: int) -> bool:
        return bool(((indices >= 0) & (indices < count)).all())

    return within(group.pairs, constraints.p) and all(
        within(indices, constraints.size)
        and indices.shape == values.shape
        and np.isfinite(values).all()
        for indices, values in group.corrections
    )


def _rounded(corrected: Vector, y: Vector) -> Vector:
    return np.where(abs(corrected) <= CANCELLING * abs(y), 0.0, corrected)


def _cube(constraints: Constraints, signs: Signs, y: Vector) -> Cube | None:
    """The pieces that suit these multipliers of members; None if there are none.

    Each variable has two choices, whether it may increase and whether it may decrease; the even
    literal says no. Then each pair has two, one for each end of a box; the even literal holds G.
    """
    wrong = signs.refuse(y)
    if (wrong & ~signs.excuse(y)).any():
        return None
    at, n = np.flatnonzero(wrong), constraints.n
    side, pair = np.divmod(at - constraints.first, constraints.p or 1)
    literals = np.where(at < n, 4 * at, 4 * (n + pair) + side) + 2 * (y[at] > 0)
    return frozenset(literals.tolist())


def _implied(constraints: Constraints, literal: int) -> set[int]:
    """A member of an SOS1 set that leaves zero goes one way, and holds all the others there."""
    sets = constraints.sets_of.get(literal // 4, []) if literal % 2 else []
    held = {4 * j + way for members in sets for j in members.tolist() for way in (0, 2)}
    return held - {literal ^ 1}
