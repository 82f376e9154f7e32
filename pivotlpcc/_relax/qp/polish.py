"""Solution polishing: the KKT equations of a QP's active constraints, solved to full accuracy."""

import numpy as np
import scipy.sparse as sp

from ..._core.arrays import Matrix, Vector

REGULARISATION = 1e-7  # of the system, which is singular at a degenerate point
REFINEMENTS = 10

Point = tuple[Vector, Vector]  # x, and a dual for each constraint


class Polisher:
    """For minimising ``c@x + x@Q@x/2`` within bounds on x and ``A@x``. Q should be near 1."""

    def __init__(self, Q: Matrix, c: Vector, A: Matrix) -> None:
        self.Q, self.c, self.work = Q, c, 0.0
        self.normals = sp.vstack([sp.eye_array(len(c), format="csr"), A], format="csr")

    def polish(self, x: Vector, duals: Vector, lower: Vector, upper: Vector) -> Point:
        """A constraint is active if its dual outweighs its slack."""
        n, shifted = len(x), self.normals @ x - duals
        active = np.flatnonzero((shifted <= lower) | (shifted >= upper))
        levels, N = np.clip(shifted, lower, upper)[active], self.normals[active]
        kkt = sp.block_array([[self.Q, N.T], [N, None]], format="csc")
        point = _refined(kkt, n, np.append(-self.c, levels), np.append(x, -duals[active]))
        self.work += 1e6 + 500 * kkt.nnz
        x, duals = point[:n], np.zeros(len(duals))
        x[active[active < n]], duals[active] = levels[active < n], -point[n:]
        return x, duals


def _refined(kkt: Matrix, n: int, target: Vector, point: Vector) -> Vector:
    """Iterative refinement with regularised factors, which leaves alone what is undetermined."""
    from scipy.sparse.linalg import splu

    shifts = np.where(np.arange(len(point)) < n, REGULARISATION, -REGULARISATION)
    quasidefinite = kkt + sp.diags_array(shifts, format="csc")
    try:  # row exchanges would fill the factors in
        factors = splu(quasidefinite, diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return point
    residual = target - kkt @ point
    for _ in range(REFINEMENTS):
        trial = point + factors.solve(residual)
        if not abs(left := target - kkt @ trial).max() < abs(residual).max():
            break
        point, residual = trial, left
    return point
