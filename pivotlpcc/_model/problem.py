"""The linear program with complementarity constraints, as users state it."""

from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .._core.arrays import Indices, Mask, Matrix, Vector, stack_rows
from .._core.errors import InputError
from . import validation
from .complementarity import Complementarity
from .general import GeneralConstraints
from .indicator import Indicator, stacked_indicators
from .linear import bounds_of, rows_of

LOGIC = "SOS2 sets, indicators, semi-continuous variables or general constraints"
COPIED = (
    "c", "complementarity", "integrality", "Q", "offset", "sense", "names", "row_names", "name",
    "sos1", "sos2", "indicators", "general_constraints",
)  # fmt: skip


class Problem(validation.Immutable):
    """Optimise ``c@x + x@Q@x/2 + offset`` subject to rows, bounds and complementarity pairs.

    :param c: the linear objective.
    :param constraints: as for :func:`scipy.optimize.milp`: a ``LinearConstraint``, a tuple
        ``(A, lb, ub)``, or a list of these.
    :param bounds: a ``Bounds`` or a tuple ``(lb, ub)``. The default is ``x >= 0``.
    :param complementarity: a :class:`Complementarity`, or a list of them.
    :param integrality: for each variable, 0 if it is continuous, 1 if it is an integer, 2 if it is
        semi-continuous (zero, or within its bounds), and 3 if it is semi-integer.
    :param Q: the quadratic objective: convex to minimise, concave to maximise.
    :param sense: ``"min"`` or ``"max"``.
    :param names: a name for each variable.
    :param row_names: a name for each row.
    :param name: the name of the problem.
    :param sos1: lists of variable indices; at most one variable of each list is not zero.
    :param sos2: ordered lists of variable indices; in each, at most two neighbours are not zero.
    :param indicators: an :class:`Indicator`, or a list of them.
    :param general_constraints: that attribute of a problem that was read from a file. It holds
        the file's maxima, minima, absolute values and piecewise-linear functions.

    The inputs are copied into read-only attributes of the same names, with matrices sparse. The
    rows are in ``A``, ``row_lb`` and ``row_ub``, and the bounds in ``lb`` and ``ub``.
    ``integrality`` is a boolean mask unless it has a 2 or a 3.
    """

    __module__ = "pivotlpcc"

    c: Vector
    A: Matrix
    row_lb: Vector
    row_ub: Vector
    lb: Vector
    ub: Vector
    complementarity: Complementarity
    integrality: NDArray[Any]
    Q: Matrix | None
    offset: float
    sense: str
    names: tuple[str, ...] | None
    row_names: tuple[str, ...] | None
    name: str | None
    sos1: tuple[Indices, ...]
    # The defaults serve problems that were pickled without these.
    sos2: tuple[Indices, ...] = ()
    indicators: Sequence[Indicator] = ()
    general_constraints: GeneralConstraints | None = None

    def __init__(
        self,
        c: Any,
        *,
        constraints: Any = None,
        bounds: Any = None,
        complementarity: Any = None,
        integrality: Any = None,
        Q: Any = None,
        offset: float = 0.0,
        sense: str = "min",
        names: Iterable[str] | None = None,
        row_names: Iterable[str] | None = None,
        name: str | None = None,
        sos1: Iterable[Any] | None = None,
        sos2: Iterable[Any] | None = None,
        indicators: Any = None,
        general_constraints: Any = None,
    ) -> None:
        c = validation.vector(c, "c")
        n = len(c)
        if n == 0:
            raise InputError("c is empty; a problem needs at least one variable")
        if name is not None and not isinstance(name, str):
            raise InputError(f"name is {name!r}, not a string")
        A, row_lb, row_ub = rows_of(constraints, n)
        lb, ub = bounds_of(bounds, n)
        self._assign(
            c=c, A=A, row_lb=row_lb, row_ub=row_ub, lb=lb, ub=ub, name=name,
            complementarity=_pairs(complementarity, n),
            integrality=_integrality(integrality, n),
            Q=validation.quadratic(Q, "Q", n),
            offset=validation.scalar(offset, "offset"),
            sense=validation.choice(sense, "sense", ("min", "max")),
            names=validation.labels(names, "names", n),
            row_names=validation.labels(row_names, "row_names", len(row_lb)),
            sos1=_sets(sos1, "sos1", n),
            sos2=_sets(sos2, "sos2", n),
            indicators=(),
            general_constraints=general_constraints,
        )  # fmt: skip
        if indicators is not None:
            self._assign(indicators=stacked_indicators(indicators, self._binary, self.names))
        if isinstance(general_constraints, GeneralConstraints):
            general_constraints.check(self._binary)
        elif general_constraints is not None:
            raise InputError("general_constraints must be that attribute of another problem")

    @classmethod
    def from_blocks(cls, c: Any, d: Any, A: Any, B: Any, b: Any, q: Any, N: Any, M: Any) -> Self:
        """The form of Yu, Mitchell and Pang, over the variables x and then y.

        Minimise ``c@x + d@y`` with ``A@x + B@y >= b``, ``x >= 0`` and
        ``0 <= y  ⟂  q + N@x + M@y >= 0``.
        """
        c, d = validation.vector(c, "c"), validation.vector(d, "d")
        b, q = validation.vector(b, "b"), validation.vector(q, "q", len(d))
        n, m, k = len(c), len(d), len(b)
        rows = sp.hstack([validation.matrix(A, "A", k, n), validation.matrix(B, "B", k, m)])
        w = sp.hstack([validation.matrix(N, "N", m, n), validation.matrix(M, "M", m, m)])
        return cls(
            np.concatenate([c, d]),
            constraints=(rows, b, np.inf),
            complementarity=Complementarity(sp.eye_array(m, n + m, k=n), 0.0, w, q),
        )

    def replace(self, **changes: Any) -> "Problem":
        """A new problem like this one, with some arguments of the constructor changed.

        ``row_names`` is kept unless new ``constraints`` have another number of rows.
        """
        arguments = {key: getattr(self, key) for key in COPIED}
        arguments.update(constraints=(self.A, self.row_lb, self.row_ub), bounds=(self.lb, self.ub))
        for key in sorted(changes.keys() - arguments.keys()):
            raise InputError(f"unknown argument {key!r}; replace takes {', '.join(arguments)}")
        if self.row_names is not None and "constraints" in changes and "row_names" not in changes:
            count = len(rows_of(changes["constraints"], None)[1])
            changes["row_names"] = self.row_names if count == len(self.row_lb) else None
        return Problem(**(arguments | changes))

    @property
    def _integer(self) -> Mask:
        """The integer and the semi-integer variables."""
        return self.integrality if self.integrality.dtype == bool else self.integrality % 2 == 1

    @property
    def _semi(self) -> Mask:
        """The semi-continuous and the semi-integer variables."""
        return self.integrality > 1

    @property
    def _binary(self) -> Mask:
        return self._integer & (self.lb > -1) & (self.ub < 2)

    @property
    def _has_logic(self) -> bool:
        """Whether there are constructs beyond pairs, integers and SOS1 sets."""
        has_semis = self.integrality.dtype != bool
        return bool(has_semis or self.sos2 or self.indicators or self.general_constraints)

    def _with_intervals(self, off: Mask | None = None) -> "Problem":
        """The problem with an interval for each semi-continuous variable.

        That is zero if it is ``off``, and else its bounds. By default it is the hull of the two.
        """
        if self.integrality.dtype == bool:
            return self
        semi, lb, ub = self._semi, self.lb.copy(), self.ub.copy()
        if off is None:
            off = (lb > ub) | (lb == np.inf) | (ub == -np.inf)
            lb[semi], ub[semi] = lb[semi].clip(max=0), ub[semi].clip(min=0)
        lb[semi & off] = ub[semi & off] = 0.0
        return self._with(lb=lb, ub=ub, integrality=self._integer)

    def _without_logic(self) -> "Problem":
        """A relaxation, with the same rows and pairs."""
        if not self._has_logic:
            return self
        return self._with_intervals()._with(sos2=(), indicators=(), general_constraints=None)

    @property
    def _sign(self) -> float:
        """What the objective is multiplied by, to be minimised."""
        return 1.0 if self.sense == "min" else -1.0

    def objective(self, x: Any) -> float:
        """The value of the objective at ``x``."""
        x = np.asarray(x, float)
        value = float(self.c @ x + self.offset + (0 if self.Q is None else x @ (self.Q @ x) / 2))
        general = self.general_constraints
        return value if general is None else value + general.cost(x, self._sign)

    def __repr__(self) -> str:
        sizes = f"{len(self.c)} variables, {len(self.row_lb)} rows"
        return f"<Problem: {self.sense}, {sizes}, {len(self.complementarity)} pairs>"


def _pairs(value: Any, n: int) -> Complementarity:
    parts = [] if value is None else value if isinstance(value, tuple | list) else [value]
    for part in parts:
        if not isinstance(part, Complementarity):
            raise InputError("complementarity must be a Complementarity or a list of them")
        if len(part) and part.G.shape[1] != n:
            width = part.G.shape[1]
            raise InputError(f"complementarity: G and H have {width} columns, but c has {n}")
    parts = [part for part in parts if len(part)]
    if len(parts) <= 1:
        return parts[0] if parts else Complementarity._none(n)
    G, H = (stack_rows([getattr(part, key) for part in parts]) for key in "GH")
    g, h, G_ub = (np.concatenate([getattr(p, key) for p in parts]) for key in ("g", "h", "G_ub"))
    return Complementarity(G, g, H, h, G_ub)


def _integrality(value: Any, n: int) -> NDArray[Any]:
    if value is None:
        return validation.frozen(np.zeros(n, bool))
    kinds = validation.vector(value, "integrality", n, bound=True)
    if not ((kinds != 0) & (kinds != 1)).any():
        return validation.frozen(kinds == 1)
    for at in np.flatnonzero(~np.isin(kinds, range(4))):
        raise InputError(f"integrality[{at}] is {kinds[at]:g}, but must be 0, 1, 2 or 3")
    return validation.frozen(kinds.astype(int))


def _sets(value: Any, name: str, n: int) -> tuple[Indices, ...]:
    if value is None:
        return ()
    if not isinstance(value, Iterable):
        raise InputError(f"{name} must be a list of lists of variable indices")
    listed = list(value)
    for at, item in enumerate(listed if name == "sos2" else ()):
        if isinstance(item, set | frozenset) or np.isscalar(item):
            raise InputError(f"sos2[{at}] must be a list of indices in order, not {item!r}")
    return tuple(validation.indices(item, f"{name}[{at}]", n) for at, item in enumerate(listed))
