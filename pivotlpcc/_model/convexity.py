"""Tell a convex quadratic from one that is not, forgiving rounding errors."""

import numpy as np
import scipy.sparse as sp

from .._core.arrays import Matrix, entry_rows
from .._core.errors import InputError
from .._core.interrupt import interruptibly
from .._core.monitor import Stop, should_stop
from .._core.tolerances import CONVEXITY

DENSE_ORDER = 400  # up to here a dense Cholesky factorisation is the quicker test


def is_convex(Q: Matrix, stop: Stop = bool) -> bool:
    """Whether the symmetric Q is positive semidefinite; ``Stopped`` if the test is cut short."""
    return interruptibly(lambda: _is_semidefinite(Q), Q.shape[0] ** 3 / 3, stop)


def _is_semidefinite(Q: Matrix) -> bool:
    """Gershgorin's test, then a Cholesky factorisation of Q plus a small shift.

    Both see Q with its diagonal scaled to 1, so the variables' units decide nothing.
    """
    rows, size, diagonal = entry_rows(Q), Q.shape[0], Q.diagonal()
    if (diagonal[rows[Q.data != 0]] <= 0).any():
        return False
    roots = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    with np.errstate(over="ignore"):
        Q = sp.csr_array((Q.data / roots[rows] / roots[Q.indices], Q.indices, Q.indptr), Q.shape)
    largest = np.bincount(rows, abs(Q.data), size).max(initial=0.0)  # no eigenvalue exceeds this
    shift = CONVEXITY * largest
    if largest <= 2 + shift or largest > 2 * size:
        return bool(largest <= 2 * size)
    if size <= DENSE_ORDER or Q.nnz > size * size // 10:
        try:
            np.linalg.cholesky(Q.toarray() + shift * np.eye(size))
        except np.linalg.LinAlgError:
            return False
        return True
    return _has_positive_pivots(Q + shift * sp.eye_array(size))


def _has_positive_pivots(matrix: Matrix) -> bool:
    """Elimination along the diagonal meets only positive pivots exactly if a matrix is definite."""
    from scipy.sparse.linalg import splu

    try:  # SuperLU orders with the GIL held, and minimum degree can take seconds
        factors = splu(matrix.tocsc(), "COLAMD", 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return False
    return bool((factors.perm_r == factors.perm_c).all() and (factors.U.diagonal() > 0).all())


def require_convex(Q: Matrix | None, name: str = "Q", sense: str = "min") -> None:
    """Refuse a quadratic objective that is not convex to minimise, or not concave to maximise."""
    if not is_convex_objective(Q, sense):
        raise InputError(nonconvexity(name, sense))


def is_convex_objective(Q: Matrix | None, sense: str) -> bool:
    return Q is None or is_convex(Q if sense == "min" else -Q, should_stop)


def nonconvexity(name: str, sense: str) -> str:
    shape, sign = ("convex", "negative") if sense == "min" else ("concave", "positive")
    return (
        f"the objective is nonconvex: {name} has a {sign} eigenvalue, "
        f"but must be {shape} for sense {sense!r}"
    )
