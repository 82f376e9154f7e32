"""Dense QPs on one reusable workspace of DAQP, a dual active-set method."""

from functools import partial
from typing import Any

import daqp
import numpy as np

from ..._core.arrays import Mask, Vector
from ..._core.interrupt import BRIEF, interruptibly
from ..._core.monitor import Stopped, should_stop
from ..._core.tolerances import PRIMAL

TAG = b"Q"  # the first byte of our warm starts
AT_UPPER, AT_LOWER, EQUALITY = 1, 3, 5  # DAQP's states of a constraint
INFEASIBLE, ITERATION_LIMIT = -1, -4  # its exit flags
# DAQP rebuilds its working set when a range closes to an equality, which costs ten times the
# iterations of a branching. A range this wide stays an inequality.
SLIVER = PRIMAL / 10
FAR = 1e6  # how far a released bound is moved, to push its constraint out of the working set
BURST = 50  # iterations; at least so many pass between two polls of the clock
SETTINGS = {"primal_tol": PRIMAL, "eta_prox": 1e-10, "eq_reduction": -1}


class Workspace:
    """Minimise ``c@x + x@Q@x/2`` under changing bounds on x and ``A@x``.

    ``equal`` marks the constraints that are always equalities. ``pivots`` counts iterations.
    A solve that raises ``Stopped`` leaves the workspace usable.
    """

    def __init__(self, Q: Vector, c: Vector, A: Vector, equal: Mask, scaled: bool = False) -> None:
        self._size = len(equal)
        self._scale, self._weight = np.ones(self._size), 1.0
        self._data = (Q, c.copy(), A)
        if scaled:
            scales = partial(_column_scales, Q, A)
            columns = self._scale[: len(c)] = interruptibly(scales, 100 * A.size)
            Q, c = Q * columns * columns[:, None], c * columns
            self._weight = Q.max() or abs(c).max() or 1.0
            self._data = (Q / self._weight, c / self._weight, A * columns)
        self._equal, self._width = equal, np.where(equal, 0.0, SLIVER)
        self._patience = 1000 + 10 * self._size
        self._entries = self._size * len(c)  # about the cost of an iteration
        burst = min(self._patience, BURST + int(BRIEF) // self._entries)
        self._settings = SETTINGS | {"iter_limit": burst}
        self._model: Any = None
        self._duals = np.zeros(self._size)  # their signs are the working set
        self._loaded = False  # whether the model has factors that are worth going on from
        self._known = False  # whether they are those of the duals: not so after a failed solve
        self.pivots = 0

    def solve(self, lower: Vector, upper: Vector) -> tuple[Vector, Vector] | None:
        """x and the duals, if DAQP finds an optimum."""
        lower, upper = lower / self._scale, np.maximum(upper, lower + self._width) / self._scale
        x = self._attempt(lower, upper) if self._loaded else None
        if x is None and not self._loaded:
            self._duals[self._released(lower, upper)] = 0.0
            states = AT_LOWER * (self._duals > 0) + AT_UPPER * (self._duals < 0)
            x = self._run(lower, upper, np.where(self._equal, EQUALITY, states).astype(np.intc))
        if x is None:
            return None
        return x * self._scale[: len(x)], self._duals * (self._weight / self._scale)

    def _released(self, lower: Vector, upper: Vector) -> Mask:
        """The constraints of the working set whose bound is gone, which DAQP cannot handle."""
        return np.isinf(np.where(self._duals > 0, lower, upper)) & (self._duals != 0)

    def _attempt(self, lower: Vector, upper: Vector) -> Vector | None:
        """Solve with the factors at hand; if they cannot serve, they are marked as not loaded."""
        if self._known and not self._released(lower, upper).any():
            return self._run(lower, upper)
        low, high = self._bounds
        x = self._run(
            np.where(lower == -np.inf, low - FAR, lower),
            np.where(upper == np.inf, high + FAR, upper),
        )
        if x is not None and self._released(lower, upper).any():
            x, self._loaded = None, False
        return x

    def _run(self, lower: Vector, upper: Vector, states: Any = None) -> Vector | None:
        self._bounds, self._known = (lower, upper), False  # DAQP keeps pointers to the bounds
        if self._model is None:
            self._model = daqp.Model()
            self._model.settings = self._settings
            flag = self._call(len(self._data[1]), "setup", *self._data, upper, lower, states)[0]
        else:
            active = 0 if states is None else int(np.count_nonzero(states))
            flag = self._call(active, "update", bupper=upper, blower=lower, sense=states)
        limit = self.pivots + self._patience
        while flag >= 0 or (flag == ITERATION_LIMIT and self.pivots < limit and not should_stop()):
            x, _, flag, info = self._call(BURST, "solve")
            self.pivots += info["iterations"]
            if flag >= 0:
                self._duals, self._loaded, self._known = -info["lam"], True, True
                return np.asarray(x)
        if flag != INFEASIBLE or self.pivots == limit - self._patience:
            self.discard()
        return None

    def _call(self, iterations: int, method: str, *args: Any, **keywords: Any) -> Any:
        """Call a method of the model that costs about so many iterations."""
        call = partial(getattr(self._model, method), *args, **keywords)
        try:
            return interruptibly(call, iterations * self._entries)
        except Stopped:
            self.discard()
            raise

    def discard(self) -> None:
        """Start afresh: after a failure the proximal centre may be anywhere."""
        self._model, self._loaded = None, False
        self._duals = np.zeros(self._size)

    def warm_start(self) -> bytes:
        return TAG + np.packbits(np.append(self._duals > 0, self._duals < 0)).tobytes()

    def restart(self, warm: bytes) -> None:
        """Go back to a working set, unless the present one is closer than new factors are worth."""
        signs = np.zeros(self._size)
        if warm[:1] == TAG and len(warm) == 1 + (self._size + 3) // 4:
            bits = np.unpackbits(np.frombuffer(warm, np.uint8, offset=1), count=2 * self._size)
            signs += bits[: self._size]
            signs -= bits[self._size :]
        changes = np.count_nonzero(signs != np.sign(self._duals))
        if not self._loaded or 10 * changes >= np.count_nonzero(signs):
            self._duals, self._loaded = signs, False


def _column_scales(Q: Vector, A: Vector) -> Vector:
    """Units in which Q has an even diagonal; a column without curvature follows its rows."""
    quadratic, stored = Q.diagonal() > 1e-12 * Q.max(), A != 0
    logs = np.zeros(len(Q))
    logs[quadratic] = -np.log2(Q.diagonal()[quadratic]) / 2
    sizes = np.log2(abs(A), where=stored, out=np.zeros(A.shape))
    in_row, in_column = np.maximum(stored.sum(axis=1), 1), np.maximum(stored.sum(axis=0), 1)
    for _ in range(8):
        rows = -(sizes.sum(axis=1) + stored @ logs) / in_row
        logs = np.where(quadratic, logs, -(sizes.sum(axis=0) + rows @ stored) / in_column)
    return np.exp2((logs - logs.mean()).round())
