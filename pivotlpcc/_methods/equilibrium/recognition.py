"""Find the square system in a problem: pairs and equations that determine its variables.

Each pair takes a variable of its own: one that is a member by itself, or else a new one that an
equation sets to G. The other variables count as free and take the equations. Their bounds and the
inequality rows are left out, so the caller must check a solution on the problem.
"""

import numpy as np

from ..._core.arrays import Indices, Mask, Matrix, Vector, csr, row_counts, stack_rows, widen
from ..._model.problem import Problem
from .equations import rows_of_variables
from .slacks import WithoutSlacks
from .system import System


class Recognition:
    """The roles of a problem's variables, which cost little to find, and then its system."""

    def __init__(self, problem: Problem) -> None:
        self._substitution = WithoutSlacks(problem)
        problem = self._substitution.problem
        pairs, n = problem.complementarity, len(problem.c)
        self._problem, self._equations = problem, np.flatnonzero(problem.row_lb == problem.row_ub)
        taken = np.zeros(n, bool)
        self._by_G, self._of_G = _claim(pairs.G, np.ones(len(pairs), bool), taken)
        is_open = np.ones(len(pairs), bool)
        is_open[self._by_G] = False
        self._by_H, self._of_H = _claim(pairs.H, is_open & (pairs.G_ub == np.inf), taken)
        is_open[self._by_H] = False
        self._by_new = np.flatnonzero(is_open)
        used = np.zeros(n, bool)
        for matrix in (pairs.G, pairs.H, problem.A[self._equations]):
            used[matrix.indices] = True
        unpaired = np.flatnonzero(used & ~taken & (problem.lb < problem.ub))
        count = len(self._equations) + len(self._by_new)
        if len(unpaired) > count:
            unpaired = unpaired[np.argsort(_leadership(problem)[unpaired], kind="stable")[::-1]]
        self._free = np.sort(unpaired[:count])
        #: The variables that the system leaves undetermined, and takes as given.
        self.leaders = unpaired[count:]
        self._variables = np.concatenate([self._of_G, self._of_H, self._free])

    def system(self, x: Vector) -> tuple[System, Vector]:
        """The system with the leaders as in x, and x in its variables.

        Those are the problem's own, then the new ones, then one idle for each surplus equation.
        """
        problem, pairs, new = self._problem, self._problem.complementarity, self._by_new
        own, given = self._variables, x.copy()
        given[own] = 0.0
        members = _members(pairs.G, pairs.g, pairs.G_ub, self._by_G)
        members += _members(pairs.H, pairs.h, pairs.G_ub, self._by_H)
        signs, lb, ub = (np.append(members[k], members[k + 3]) for k in range(3))
        paired = own[: len(signs)]
        is_fixed = problem.lb[paired] == problem.ub[paired]
        lb[is_fixed] = ub[is_fixed] = problem.lb[paired][is_fixed]

        parts = [(pairs.H, pairs.h, self._by_G), (pairs.G, pairs.g, self._by_H)]
        parts += [(pairs.H, pairs.h, new), (pairs.G, pairs.g, new)]
        parts += [(problem.A, -problem.row_lb, self._equations)]
        rows = stack_rows([matrix[at] for matrix, _, at in parts])
        q = np.concatenate([constants[at] for _, constants, at in parts]) + rows @ given
        size, p = len(q), len(pairs)
        factors = np.append(signs, np.ones(size - len(signs)))
        rows.data = rows.data * factors.repeat(row_counts(rows))

        # The new variables' rows follow the other pairs', and their columns the problem's own.
        added = len(own) + np.arange(len(new))
        defining = np.isin(np.arange(size), p + np.arange(len(new)))
        M = widen(rows[:, own], size) - csr(np.ones(len(new)), added, defining, size)
        lower, upper, z = np.full(size, -np.inf), np.full(size, np.inf), np.zeros(size)
        lower[: len(lb)], upper[: len(ub)], z[: len(own)] = lb, ub, x[own]
        lower[added], upper[added], z[added] = 0.0, pairs.G_ub[new], pairs.G[new] @ x + pairs.g[new]
        order, flips = rows_of_variables(M, np.append(np.arange(len(lb)), added))
        M = M[order]
        M.sort_indices()
        M.data = M.data * flips.repeat(row_counts(M))
        return System(M, flips * (factors * q)[order], lower, upper, np.ones(size)), z

    def point(self, z: Vector, x: Vector) -> Vector:
        """x with the system's variables as in z."""
        x = x.copy()
        x[self._variables] = z[: len(self._variables)]
        return self._substitution.back(x)


def _claim(members: Matrix, among: Mask, taken: Mask) -> tuple[Indices, Indices]:
    """The pairs whose member is one variable that no other has taken, and those variables."""
    pairs = np.flatnonzero(among & (row_counts(members) == 1))
    pairs = pairs[~taken[members.indices[members.indptr[pairs]]]]
    variables, first = np.unique(members.indices[members.indptr[pairs]], return_index=True)
    taken[variables] = True
    return pairs[first], variables


def _members(members: Matrix, constants: Vector, tops: Vector, at: Indices) -> list[Vector]:
    """For members on one variable: the sign of its coefficient, and the bounds that it gets."""
    slopes = members.data[members.indptr[at]]
    zero, top = -constants[at] / slopes, (tops[at] - constants[at]) / slopes
    return [np.sign(slopes), np.where(slopes > 0, zero, top), np.where(slopes > 0, top, zero)]


def _leadership(problem: Problem) -> Vector:
    """The lower, the likelier that a variable is a decision rather than the result of one."""
    pairs = problem.complementarity
    rank = np.isinf(problem.lb) + 1.0 * np.isinf(problem.ub)
    rank[pairs.H.indices[pairs.H.indptr[:-1][row_counts(pairs.H) == 1]]] = 3
    rank[problem.integrality] = -1
    return np.asarray(rank)
