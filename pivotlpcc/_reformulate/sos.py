"""State special ordered sets as complementarity pairs, by halves.

Of nonnegative terms, at most one is positive exactly when that holds in each half of them and the
sums of the two halves are complementary. So k terms need k - 1 pairs. In an SOS2 set the middle
member belongs to both halves, and to neither sum (Beale and Tomlin, 1970).

A member of one sign is the term x or -x. A member of either sign is two terms, its negative part v
and its positive part x + v. The pair of these two leaves v no freedom, so that local optima carry
over too. A global search does better with rows: x + v >= 0 in place of that pair, which saves a
branching, and for each set the convex hull of its bounded terms, sum(term / its upper bound) <= 1.
Every second member of an SOS2 set makes an SOS1 set, so that has two such rows.
"""

from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np

from .._core.arrays import Indices, Vector
from .._model.general import Affine
from .._model.problem import Problem
from .extension import Extension

Term: TypeAlias = list[tuple[int, float]]  # (variable, coefficient)
Member: TypeAlias = list[Term]  # one or two
_SMALL, _LARGE = 1e-3, 1e6  # a bound outside these would spoil the scaling of a hull's row


def lift(problem: Problem, *, exact: bool = True) -> Problem:
    """An equivalent problem without sets. New variables, rows and pairs follow the user's.

    Unless ``exact`` it is faster to search, but only its global optima are those of ``problem``.
    """
    if not problem.sos1 and not problem.sos2:
        return problem
    model, negative_part = Extension(problem), {}
    for j in _split_members(problem).tolist():
        name = problem.names[j] if problem.names else j
        negative_part[j] = v = model.variable(f"{name}.negative", 0.0, -problem.lb[j])
        if not exact:
            model.row(f"{name}.positive", _sum([[(j, 1.0), (v, 1.0)]]), lower=0.0)
    for overlap, sets in enumerate((problem.sos1, problem.sos2)):
        for members in (_terms(problem, indices, negative_part) for indices in sets):
            for left, right in _halves(members, overlap, exact):
                model.pair(_sum(left), _sum(right))
            for first in range(0 if exact else 1 + overlap):
                if hull := _hull(problem, members[first :: 1 + overlap]):
                    model.row("hull of a set", _sum([hull]), upper=1.0)
    return model.problem(sos1=None, sos2=None)


def lift_point(problem: Problem, x: Vector) -> Vector:
    """The point of ``lift(problem)`` that stands for ``x``."""
    if not problem.sos1 and not problem.sos2:
        return x
    return np.append(x, np.maximum(-x[_split_members(problem)], 0.0))


def _split_members(problem: Problem) -> Indices:
    """The variables that may take either sign, and that another member of some set excludes."""
    shared = np.zeros(len(problem.c), bool)
    for overlap, sets in enumerate((problem.sos1, problem.sos2)):
        for members in sets:
            shared[members] |= len(members) > 1 + overlap
    return np.flatnonzero(shared & (problem.lb < 0) & (problem.ub > 0))


def _terms(problem: Problem, members: Indices, negative_part: dict[int, int]) -> list[Member]:
    return [
        [[(j, 1.0), (negative_part[j], 1.0)], [(negative_part[j], 1.0)]]
        if j in negative_part
        else [[(j, 1.0 if problem.lb[j] >= 0 else -1.0)]]
        for j in members.tolist()
    ]


def _halves(
    members: list[Member], overlap: int, exact: bool
) -> Iterator[tuple[list[Term], list[Term]]]:
    """The terms on the two sides of each pair."""
    if len(members) > 1 + overlap:
        middle = len(members) // 2
        sides = members[:middle], members[middle + overlap :]
        left, right = ([term for member in side for term in member] for side in sides)
        yield left, right
        for half in (members[: middle + overlap], members[middle:]):
            yield from _halves(half, overlap, exact)
    elif exact:
        yield from ((member[:1], member[1:]) for member in members if len(member) == 2)


def _hull(problem: Problem, members: list[Member]) -> Term:
    """The sum of a set's terms over their upper bounds; nothing unless two members have one."""
    row: Term = []
    bounded = 0
    for terms in members:
        j, sign = terms[0][0]
        uppers = (problem.ub[j], -problem.lb[j]) if sign > 0 else (-problem.lb[j],)
        kept = [(t, u) for t, u in zip(terms, uppers, strict=False) if _SMALL <= u <= _LARGE]
        row += [(k, value / upper) for term, upper in kept for k, value in term]
        bounded += bool(kept)
    return row if bounded > 1 else []


def _sum(terms: Iterable[Term]) -> Affine:
    total: dict[int, float] = {}
    for term in terms:
        for j, value in term:
            total[j] = total.get(j, 0.0) + value
    return Affine(total)
