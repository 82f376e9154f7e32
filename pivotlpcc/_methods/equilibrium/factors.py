"""Sparse factors of a principal block, which may be singular.

SciPy never frees SuperLU's factors on another thread than the one that made them. So a caller runs
all its work on the factors within one ``interruptibly``.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._core.arrays import Matrix, Vector, row_counts
from ..._linalg.matching import matched_rows

SHIFT = 1e-9  # of the diagonal of a singular block, on scaled data
RESIDUAL = 1e-4

Solve = Callable[[Vector], Vector]


def solver_for(block: Matrix, shifted: bool = False) -> Solve | None:
    """What solves with the block. If it is singular or ``shifted``, with a proximal term added."""
    if not shifted and _has_transversal(block) and (solve := _factored(block)):
        return solve
    block = block + SHIFT * sp.eye_array(block.shape[0], format="csr")
    return _factored(block) if _has_transversal(block) else None


def _has_transversal(block: Matrix) -> bool:
    """SuperLU is not safe on a matrix that is singular by its pattern."""
    return bool(block.diagonal().all() or matched_rows(block).min() >= 0)


def _factored(block: Matrix) -> Solve | None:
    """Pivots on the diagonal keep the factors sparsest, and are stable for most monotone blocks."""
    n, columns = block.shape[0], block.tocsc()
    if 2 * np.count_nonzero(block.diagonal()) >= n:
        # Minimum degree halves the fill, but is slow where a row or a column is dense.
        longest = int(max(row_counts(block).max(), row_counts(columns).max()))
        ordering = "MMD_AT_PLUS_A" if longest**2 <= 100 * n else "COLAMD"
        symmetric = {"SymmetricMode": True}
        solve = _superlu(columns, permc_spec=ordering, diag_pivot_thresh=0.0, options=symmetric)
        if solve is None or _is_stable(block, solve):
            return solve
    return _superlu(columns)


def _superlu(block: Matrix, **settings: Any) -> Solve | None:
    from scipy.sparse.linalg import splu

    if block.nnz < 10 * block.shape[0]:  # wide panels cost more than they save
        settings |= {"panel_size": 4, "relax": 4}
    try:
        solve: Solve = splu(block, **settings).solve
    except RuntimeError:  # exactly singular
        return None
    return solve


def _is_stable(block: Matrix, solve: Solve) -> bool:
    """Whether a trial solve leaves a residual that refinement can remove."""
    x = solve(trial := block @ np.cos(np.arange(block.shape[0])))
    with np.errstate(all="ignore"):
        return bool((abs(block @ x - trial) / (1 + abs(trial))).max() <= RESIDUAL)
