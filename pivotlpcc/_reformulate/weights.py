"""Weights for which a sum of quadratics loses some of its monomials, or is convex."""

import numpy as np
import scipy.sparse as sp

from .._core.arrays import Indices, Matrix, Vector, row_counts
from .._core.entries import Entries
from .._core.monitor import should_stop, stopped

CANCELLED = 1e-13  # a sum below this share of its terms is zero
LARGEST_DENSE = 500  # weights, or variables, that are tied together in the search for convexity
MARGINS = (0.05, 1e-3, 0.0)  # least eigenvalues to aim for, in turn


def least_squares(matrix: Matrix, targets: Vector) -> Vector:
    """A small solution for each column of targets, with its rounding noise set to zero."""
    from scipy.sparse.linalg import splu

    scales = 1 / np.sqrt(np.maximum(matrix.multiply(matrix).sum(axis=0), 1e-300))
    matrix = matrix @ sp.diags_array(scales)
    solve = splu(sp.csc_array(matrix.T @ matrix + 1e-12 * sp.eye_array(len(scales)))).solve
    solutions = np.zeros((len(scales), targets.shape[1]))
    for _ in range(4):
        solutions += solve(matrix.T @ (targets - matrix @ solutions))
    solutions[abs(solutions) <= 1e-11 * abs(solutions).max(axis=0)] = 0
    return np.asarray(scales[:, None] * solutions)


class Cancellation:
    """Solves ``terms @ weights = 0``, an equation for each monomial, where the first weight is 1.

    An equation with one unknown gives it at once, in any units, and in a KKT system nearly all
    come to that. Least squares takes the rest. The result is not checked.
    """

    def __init__(self, terms: Matrix) -> None:
        self.weights = _substituted(terms)
        self._open = np.flatnonzero(np.isnan(self.weights))
        self.weights[self._open] = 0
        sums, sizes = terms @ self.weights, abs(terms) @ abs(self.weights)
        rest = sp.csr_array(terms[:, self._open])
        rows = row_counts(rest) > 0
        self._rest, row_scales, self._scales = _equilibrated(rest[rows])
        targets = -row_scales * np.where(abs(sums) > CANCELLED * sizes, sums, 0)[rows]
        if targets.any():
            self.weights[self._open] = (
                self._scales * least_squares(self._rest, targets[:, None])[:, 0]
            )

    def freedom(self) -> Matrix:
        """Rows that can be added to the weights; those of a very large group are left out."""
        from scipy.linalg import null_space

        rest, parts = sp.csc_array(self._rest), [sp.csr_array((0, len(self.weights)))]
        places = sp.eye_array(len(self.weights), format="csr")[self._open]
        for group in _components(abs(rest).T @ abs(rest)):
            block = sp.csr_array(rest[:, group])
            if len(group) <= LARGEST_DENSE:
                block = block[row_counts(block) > 0].toarray()
                basis = null_space(block).T if len(block) else np.eye(len(group))
                basis[abs(basis) <= CANCELLED] = 0
                parts.append(sp.csr_array(basis * self._scales[group]) @ places[group])
        return sp.vstack(parts, format="csr")


def _substituted(terms: Matrix) -> Vector:
    """The weights that follow one by one, and NaN for the others.

    The first function's own monomials come last, so that a misfit shows in one of those.
    """
    weights = np.append(1.0, np.full(terms.shape[1] - 1, np.nan))
    is_open, known = np.isnan(weights), np.nan_to_num(weights)
    sums, sizes = (terms @ known).tolist(), (abs(terms) @ abs(known)).tolist()
    rows, columns, _ = Entries.of(terms)
    counts = np.bincount(rows, is_open[columns], len(sums)).astype(int).tolist()
    indices = np.bincount(rows, is_open[columns] * columns, len(sums)).astype(int).tolist()
    by_column, found = sp.csc_array(terms), weights.tolist()
    starts, places, values = (
        part.tolist() for part in (by_column.indptr, by_column.indices, by_column.data)
    )
    is_given = [size > 0 for size in sizes]
    ready: tuple[list[int], list[int]] = [], []
    for i in np.flatnonzero(np.array(counts) == 1).tolist():
        ready[is_given[i]].append(i)
    while stack := ready[0] or ready[1]:
        if counts[i := stack.pop()] != 1:
            continue
        j = indices[i]  # the sum of the open columns, of which one is left
        entries = range(starts[j], starts[j + 1])
        pivot = values[places.index(i, entries.start, entries.stop)]
        found[j] = weight = -sums[i] / pivot if abs(sums[i]) > CANCELLED * sizes[i] else 0.0
        for at in entries:
            k, term = places[at], weight * values[at]
            sums[k], sizes[k] = sums[k] + term, sizes[k] + abs(term)
            counts[k], indices[k] = counts[k] - 1, indices[k] - j
            if counts[k] == 1:
                ready[is_given[k]].append(k)
    return np.array(found)


def _equilibrated(matrix: Matrix) -> tuple[Matrix, Vector, Vector]:
    """The matrix with a geometric mean of 1 in each row and column, and the two scales."""
    (rows, columns, values), (m, n) = Entries.of(matrix), matrix.shape
    logs, across = np.log(abs(values)), np.zeros(n)
    lengths, heights = (
        np.bincount(at, minlength=size).clip(1) for at, size in ((rows, m), (columns, n))
    )
    for _ in range(30):
        down = -np.bincount(rows, logs + across[columns], m) / lengths
        across = -np.bincount(columns, logs + down[rows], n) / heights
    down, across = np.exp(down), np.exp(across)
    return Entries(rows, columns, values * down[rows] * across[columns]).matrix(m, n), down, across


def _components(graph: Matrix) -> list[Indices]:
    from scipy.sparse.csgraph import connected_components

    if not graph.shape[0]:
        return []
    labels = connected_components(graph, directed=False)[1]
    return np.split(np.argsort(labels, kind="stable"), np.bincount(labels).cumsum()[:-1])


def convexifying_steps(monomials: Matrix, first: Indices, second: Indices) -> Vector:
    """Multiples of the rows of ``monomials`` whose sum may be convex; 1 for the first.

    Column k is the product of the variables ``first[k]`` and ``second[k]``. Rows that share no
    variable are weighed apart.
    """
    steps, entries = 1.0 * (np.arange(monomials.shape[0]) == 0), Entries.of(monomials)
    count, n = len(steps), int(max(first.max(initial=0), second.max(initial=0))) + 1
    free = entries.where(entries.rows > 0)
    tails = np.concatenate([first[entries.columns], n + free.rows])
    heads = np.concatenate([second[entries.columns], first[free.columns]])
    for group in _components(
        Entries(tails, heads, np.ones(len(tails))).matrix(n + count, n + count)
    ):
        variables, rows = group[group < n], np.append(0, group[group >= n] - n)
        if should_stop():
            raise stopped()
        if len(rows) > 1 and 0 < len(rows) * len(variables) ** 2 <= 20 * LARGEST_DENSE**2:
            at, columns, values = Entries.of(monomials[rows])
            kept = np.isin(first[columns], variables)
            j, k = (variables.searchsorted(ends[columns[kept]]) for ends in (first, second))
            parts = np.zeros((len(rows), len(variables), len(variables)))
            parts[at[kept], j, k] = values[kept]
            steps[rows[1:]] = _convex_combination(parts + parts.transpose(0, 2, 1))
    return steps


def _convex_combination(parts: Vector) -> Vector:
    """Steps t for which ``parts[0] + sum(t * parts[1:])`` is semidefinite, or near to it.

    The sum of the squares by which its eigenvalues fall short of a margin is convex in t.
    """
    from scipy.optimize import minimize

    units = np.ones(len(parts))
    for _ in range(20):  # scale the variables and the parts, so that no units decide
        roots = np.sqrt(abs(parts.diagonal(axis1=1, axis2=2)).sum(axis=0))
        roots[roots == 0] = 1
        parts = parts / roots / roots[:, None]
        sizes = abs(parts).max(axis=(1, 2))
        sizes[sizes == 0] = 1
        parts, units = parts / sizes[:, None, None], units / sizes

    def shortfall(t: Vector, margin: float) -> tuple[float, Vector]:
        values, vectors = np.linalg.eigh(parts[0] + np.tensordot(t, parts[1:], 1))
        short = np.minimum(values - margin, 0)
        return short @ short / 2, np.tensordot(parts[1:], (vectors * short) @ vectors.T, 2)

    t, exact = np.zeros(len(parts) - 1), {"ftol": 0, "gtol": 0, "maxiter": 200}
    for margin in MARGINS:
        if shortfall(t, 0.0)[0] > 1e-28:
            t = minimize(shortfall, t, (margin,), "L-BFGS-B", jac=True, options=exact).x
    return t * units[1:] / units[0]
