"""The linear complementarity problem, as users state it."""

from typing import Any

import numpy as np

from .._core.arrays import Indices, Matrix, Vector
from .._core.errors import InputError
from . import validation
from .linear import bounds_of


class LCP(validation.Immutable):
    """Find z with ``0 <= z  ⟂  q + M@z >= 0``, and with ``z[binary]`` in {0, 1}.

    :param M: any square matrix, dense or sparse.
    :param bounds: a ``Bounds`` or a tuple ``(lb, ub)``, in place of ``z >= 0``. Then ``q + M@z`` is
        at least 0 where z is at its lower bound, at most 0 at its upper bound, and 0 between. They
        are kept in ``lb`` and ``ub``.
    :param binary: the indices of the variables that must be 0 or 1.
    :param alpha: for ``method="penalty"``, the weight of the complementarity violation; the
        integrality violation has the weight ``1 - alpha``.
    :param penalty: for ``method="penalty"``, how complementarity is measured: ``"product"``, the
        default where M is positive semidefinite and allowed only there, or ``"min"``.
    """

    __module__ = "pivotlpcc"

    M: Matrix
    q: Vector
    binary: Indices
    alpha: float
    penalty: str | None

    def __init__(
        self,
        M: Any,
        q: Any,
        *,
        bounds: Any = None,
        binary: Any = None,
        alpha: float = 0.5,
        penalty: str | None = None,
    ) -> None:
        q = validation.vector(q, "q")
        if not len(q):
            raise InputError("q is empty; an LCP needs at least one variable")
        alpha = validation.scalar(alpha, "alpha")
        if not 0 < alpha < 1:
            raise InputError(f"alpha is {alpha:g}, but must lie strictly between 0 and 1")
        if penalty is not None:
            validation.choice(penalty, "penalty", ("product", "min"))
        self._assign(
            M=validation.matrix(M, "M", len(q), len(q)),
            q=q,
            binary=validation.indices([] if binary is None else binary, "binary", len(q)),
            alpha=alpha,
            penalty=penalty,
        )
        if bounds is not None:
            lb, ub = bounds_of(bounds, len(q))
            if lb.any() or (ub < np.inf).any():  # checkpoints hash what is stored
                self._assign(lb=lb, ub=ub)

    @property
    def lb(self) -> Vector:
        """The lower bounds of z."""
        return self._bound("lb", 0.0)

    @property
    def ub(self) -> Vector:
        """The upper bounds of z."""
        return self._bound("ub", np.inf)

    @property
    def _is_mixed(self) -> bool:
        """Whether the bounds are other than ``z >= 0``."""
        return "lb" in vars(self)

    def _bound(self, name: str, default: float) -> Vector:
        stored = self._is_mixed
        return vars(self)[name] if stored else validation.frozen(np.full(len(self.q), default))

    def __repr__(self) -> str:
        return f"<LCP: {len(self.q)} variables, {len(self.binary)} binary>"
