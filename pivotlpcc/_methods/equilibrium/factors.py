"""Sparse factors of a principal block, which may be singular."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._core.arrays import Matrix, Vector, entry_rows
from ..._core.interrupt import interruptibly

SHIFT = 1e-9  # of the diagonal of a singular block, on scaled data
STRONG_DIAGONAL = 0.2  # as a share of each other entry of its row


def solver_for(block: Matrix, shifted: bool = False) -> Callable[[Vector], Vector] | None:
    """What solves with the block. If it is singular or ``shifted``, with a proximal term added."""
    if not shifted and _has_transversal(block) and (solve := _factored(block)):
        return solve
    block = block + SHIFT * sp.eye_array(block.shape[0], format="csr")
    return _factored(block) if _has_transversal(block) else None


def _has_transversal(block: Matrix) -> bool:
    """SuperLU is not safe on a matrix that is singular by its pattern."""
    from scipy.sparse.csgraph import structural_rank

    return bool(block.diagonal().all() or structural_rank(block) == block.shape[0])


def _factored(block: Matrix) -> Callable[[Vector], Vector] | None:
    from scipy.sparse.linalg import splu

    n, diagonal = block.shape[0], abs(block.diagonal())
    settings: dict[str, Any] = {"panel_size": 4, "relax": 4} if block.nnz < 10 * n else {}
    # Pivots on the diagonal allow a symmetric ordering, with half the fill. It is slow to find
    # where a row or a column is dense.
    longest = max(np.diff(block.indptr).max(), np.bincount(block.indices).max())
    is_strong = (diagonal[entry_rows(block)] >= STRONG_DIAGONAL * abs(block.data)).all()
    if is_strong and longest**2 <= 100 * n:
        settings |= {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.01}
        settings |= {"options": {"SymmetricMode": True}}
    try:
        factors = interruptibly(lambda: splu(block.tocsc(), **settings), float(n) ** 3)
    except RuntimeError:  # exactly singular
        return None
    return factors.solve  # type: ignore[no-any-return]
