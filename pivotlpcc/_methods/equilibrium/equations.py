"""Give each free variable of a square system an equation.

Any will do in exact arithmetic. But the right one, with the right sign, makes a KKT system
monotone and its pattern symmetric, which keeps blocks apart and factors sparse.
"""

import numpy as np
import scipy.sparse as sp

from ..._core.arrays import Indices, Matrix, Vector
from ..._core.entries import Entries, positions
from ..._linalg.matching import matched_rows

MATCHED_FROM = 100  # equations; fewer are left in their order


def rows_of_variables(M: Matrix, bounded: Indices) -> tuple[Indices, Vector]:
    """The row of each variable, and its sign.

    The first rows are those of the ``bounded`` variables, and the others are the equations.
    """
    size, p = M.shape[0], len(bounded)
    order, signs = np.full(size, -1), np.ones(size)
    order[bounded] = np.arange(p)
    if size - p < MATCHED_FROM:
        order[order < 0] = np.arange(p, size)
        return order, signs
    multipliers, rows, own_signs = _multipliers(M, bounded)
    order[multipliers], signs[multipliers] = rows, own_signs
    free, rows = _left_over(order)
    matched = matched_rows(M[rows][:, free])
    order[free[matched >= 0]] = rows[matched[matched >= 0]]
    free, rows = _left_over(order)
    if len(free):
        of_rows, of_columns = _blocks(M, bounded)
        by_block = free[np.argsort(of_columns[free], kind="stable")]
        order[by_block] = rows[np.argsort(of_rows[rows], kind="stable")]
    return order, signs


def _left_over(order: Indices) -> tuple[Indices, Indices]:
    """The variables that have no row yet, and the rows that have no variable."""
    return np.flatnonzero(order < 0), np.setdiff1d(np.arange(len(order)), order)


def _multipliers(M: Matrix, bounded: Indices) -> tuple[Indices, Indices, Vector]:
    """The free variables whose column mirrors an equation, those equations, and their signs.

    An equation's multiplier stands in the rows of just the bounded variables that the equation
    holds. Such patterns are compared by a sum of random whole numbers. The signs make them skew.
    """
    size, p, entries = M.shape[0], len(bounded), Entries.of(M)
    places = positions(bounded, size)
    keys = np.random.default_rng(0).integers(1, 2**32, p).astype(np.float64)
    across = entries.where(entries.rows >= p).moved(columns=places)
    down = entries.where((entries.rows < p) & (places[entries.columns] < 0)).transposed()
    of_rows, of_columns = (part.sums(keys[part.columns], size) for part in (across, down))
    shared, rows, columns = np.intersect1d(of_rows, of_columns, return_indices=True)
    row_signs, column_signs = (
        part.sums(keys[part.columns] * np.sign(part.values), size) for part in (across, down)
    )
    rows, columns = rows[shared > 0], columns[shared > 0]
    return columns, rows, np.where(row_signs[rows] * column_signs[columns] > 0, -1.0, 1.0)


def _blocks(M: Matrix, bounded: Indices) -> list[Indices]:
    """The independent block of each row, and of each column."""
    from scipy.sparse.csgraph import connected_components

    p = len(bounded)
    links = abs(M) + sp.csr_array((np.ones(p), (np.arange(p), bounded)), shape=M.shape)
    return np.split(connected_components(sp.block_array([[None, links], [links.T, None]]))[1], 2)
