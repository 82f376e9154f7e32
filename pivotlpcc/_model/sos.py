"""State SOS1 sets as complementarity pairs.

Of nonnegative terms, at most one is positive exactly when that holds in each half of them and the
sums of the two halves are complementary. So k terms need k - 1 pairs. A member of one sign is the
term x or -x. A member of either sign is two terms, its negative part v and its positive part
x + v. The pair of these two leaves v no freedom, so that local optima carry over as well as global
ones. A global search is better off without it: the row x + v >= 0 does, with no branching.
"""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from .arrays import Indices, Matrix, Vector, csr
from .complementarity import Complementarity
from .problem import Problem

Term: TypeAlias = list[tuple[int, float]]  # (variable, coefficient)


def lift(problem: Problem, *, local: bool = True) -> Problem:
    """An equivalent problem without ``sos1``. New variables, rows and pairs follow the user's.

    Without ``local`` it has fewer pairs, and only its global optima are those of ``problem``.
    """
    if not problem.sos1:
        return problem
    n, split = len(problem.c), _split_members(problem)
    width, zeros = n + len(split), np.zeros(len(split))
    negative_part = dict(zip(split.tolist(), range(n, width), strict=True))
    halves = [
        pair
        for members in problem.sos1
        for pair in _halves(_terms(problem, members, negative_part), local)
    ]
    G, H = (_rows([pair[side] for pair in halves], width) for side in (0, 1))
    old, Q, names = problem.complementarity, problem.Q, problem.names
    positive = [] if local else [[(j, 1.0), (v, 1.0)] for j, v in negative_part.items()]
    rows = problem.row_names
    return problem._replace(
        c=np.append(problem.c, zeros),
        constraints=[
            (widen(problem.A, width), problem.row_lb, problem.row_ub),
            (_rows(positive, width), 0.0, np.inf),
        ],
        bounds=(np.append(problem.lb, zeros), np.append(problem.ub, -problem.lb[split])),
        complementarity=[
            Complementarity(widen(old.G, width), old.g, widen(old.H, width), old.h, old.G_ub),
            Complementarity(G, 0.0, H, 0.0),
        ],
        integrality=np.append(problem.integrality, zeros),
        Q=None if Q is None else widen(sp.csr_array(widen(Q, width).T), width),
        names=names and (*names, *(f"{names[j]}.negative" for j in split)),
        row_names=(*rows, *(f"positive part {at}" for at in range(len(positive))))
        if rows
        else None,
        sos1=None,
    )


def lift_point(problem: Problem, x: Vector) -> Vector:
    """The point of ``lift(problem)`` that stands for ``x``."""
    return np.append(x, np.maximum(-x[_split_members(problem)], 0.0)) if problem.sos1 else x


def widen(matrix: Matrix, width: int) -> Matrix:
    """The matrix with empty columns added on the right."""
    parts = (matrix.data, matrix.indices, matrix.indptr)
    return sp.csr_array(parts, shape=(matrix.shape[0], width))


def _split_members(problem: Problem) -> Indices:
    """The variables that may take either sign and share a set with another."""
    shared = np.zeros(len(problem.c), bool)
    for members in problem.sos1:
        shared[members] |= len(members) > 1
    return np.flatnonzero(shared & (problem.lb < 0) & (problem.ub > 0))


def _terms(problem: Problem, members: Indices, negative_part: dict[int, int]) -> list[list[Term]]:
    """The one or two nonnegative terms of each member."""
    return [
        [[(j, 1.0), (negative_part[j], 1.0)], [(negative_part[j], 1.0)]]
        if j in negative_part
        else [[(j, 1.0 if problem.lb[j] >= 0 else -1.0)]]
        for j in members.tolist()
    ]


def _halves(members: list[list[Term]], local: bool) -> Iterator[tuple[Term, Term]]:
    if len(members) > 1:
        halves = members[: len(members) // 2], members[len(members) // 2 :]
        left, right = ([e for terms in half for term in terms for e in term] for half in halves)
        yield left, right
        for half in halves:
            yield from _halves(half, local)
    elif local and members and len(members[0]) == 2:
        yield members[0][0], members[0][1]


def _rows(terms: list[Term], width: int) -> Matrix:
    entries = np.array([entry for term in terms for entry in term], float).reshape(-1, 2)
    return csr(entries[:, 1].copy(), entries[:, 0], np.array([len(t) for t in terms], int), width)
