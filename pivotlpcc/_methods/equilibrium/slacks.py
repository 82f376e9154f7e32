"""Substitute out the slacks of pairs: ``w = q + M@z`` with ``z ⟂ w`` becomes ``z ⟂ q + M@z``.

Modelling tools write pairs in the first way. The second has half the size, and M's own diagonal.
"""

import numpy as np
import scipy.sparse as sp

from ..._core.arrays import Indices, Mask, Matrix, Vector, row_counts
from ..._core.entries import Entries
from ..._model.problem import Problem


class WithoutSlacks:
    """``problem`` has the same variables and pairs, but no pair or equation holds a slack.

    A slack is a whole member of one pair, is in one equation, and has a single variable as its
    partner. Its bounds are lost.
    """

    def __init__(self, source: Problem) -> None:
        pairs, n = source.complementarity, len(source.c)
        equations = np.flatnonzero(source.row_lb == source.row_ub)
        entries = Entries.of(source.A[equations])
        uses = np.bincount(np.append(pairs.G.indices, pairs.H.indices), minlength=n)
        is_slack = (uses == 1) & (np.bincount(entries.columns, minlength=n) == 1)
        slacks = _slack_members(source, is_slack & (source.lb < source.ub))
        entries = entries.where(np.isin(entries.columns, slacks))
        rows, first = np.unique(entries.rows, return_index=True)  # an equation defines only one
        rows, self._slacks, pivots = equations[rows], entries.columns[first], entries.values[first]
        self.problem = source
        # The slacks' equations, scaled so that each has the entry 1: ``_excess @ x == _levels``.
        self._excess = sp.diags_array(1 / pivots) @ source.A[rows] if len(rows) else source.A[rows]
        self._levels = source.row_lb[rows] / pivots
        if len(rows):
            (G, g), (H, h) = self._member(pairs.G, pairs.g), self._member(pairs.H, pairs.h)
            kept = np.setdiff1d(equations, rows, assume_unique=True)
            self.problem = source._with(
                A=source.A[kept], row_lb=source.row_lb[kept], row_ub=source.row_ub[kept],
                row_names=None, complementarity=pairs._with(G=G, g=g, H=H, h=h),
            )  # fmt: skip

    def _member(self, matrix: Matrix, constants: Vector) -> tuple[Matrix, Vector]:
        weights, others = matrix[:, self._slacks], np.ones(matrix.shape[1])
        others[self._slacks] = 0.0
        substituted = sp.csr_array((matrix - weights @ self._excess) @ sp.diags_array(others))
        substituted.eliminate_zeros()
        substituted.sort_indices()
        return substituted, constants + weights @ self._levels

    def back(self, x: Vector) -> Vector:
        """x with each slack as its equation sets it."""
        x = x.copy()
        x[self._slacks] = 0.0
        x[self._slacks] = self._levels - self._excess @ x
        return x


def _slack_members(problem: Problem, is_slack: Mask) -> Indices:
    """Of each pair of two variables, H if it is a slack, or else G unless it is in a box."""
    pairs = problem.complementarity
    at = np.flatnonzero((row_counts(pairs.G) == 1) & (row_counts(pairs.H) == 1))
    G, H = (matrix.indices[matrix.indptr[at]] for matrix in (pairs.G, pairs.H))
    return np.append(H[is_slack[H]], G[is_slack[G] & ~is_slack[H] & (pairs.G_ub[at] == np.inf)])
