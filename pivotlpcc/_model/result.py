"""What a solve returns."""

import textwrap
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

import numpy as np

from .._core.arrays import Vector
from .._core.status import Status, relative_gap

MESSAGES = {
    Status.OPTIMAL: "The point is globally optimal.",
    Status.STATIONARY: "The point is B-stationary.",
    Status.INFEASIBLE: "No feasible point exists.",
    Status.LOCALLY_INFEASIBLE: "No feasible point was found; the global method can settle it.",
    Status.UNBOUNDED: "The objective improves without end along the ray.",
    Status.TIME_LIMIT: "The time limit was reached.",
    Status.NODE_LIMIT: "The node limit was reached.",
    Status.INTERRUPTED: "The solve was interrupted.",
    Status.NUMERICAL_ERROR: "The answer failed its recheck.",
}

SHOWN = 20  # entries of a vector that a printed result lists


class _Deferred:
    """A field of a result that ``Result._defer`` can leave to be computed when it is first used."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: "Result | None", owner: type | None = None) -> Any:
        return None if result is None else result._completed()[self._name]

    def __set__(self, result: "Result", value: Any) -> None:
        result._completed()[self._name] = value


class FollowerResult(NamedTuple):
    """One follower's part of a :class:`Result`."""

    #: Its objective at ``x``.
    fun: float
    #: A dual value for each of its rows.
    duals: Vector | None


@dataclass(repr=False, eq=False)
class Result:
    """The outcome of :func:`solve`, in the user's variables and sense. Unknown values are None."""

    #: How the solve ended.
    status: Status
    #: The same, in a sentence.
    message: str = ""
    #: The best point found.
    x: Vector | None = None
    #: The objective at ``x``.
    fun: float | None = None
    #: No feasible point is better than this.
    bound: float | None = None
    #: If the status is ``unbounded``, the direction in which ``x`` improves without end.
    ray: Vector | None = None
    #: The :class:`Multipliers` of the bounds, rows and pairs at ``x``.
    multipliers: Any = _Deferred()
    #: ``"strong"``, ``"bouligand"`` or None.
    stationarity: str | None = cast(Any, _Deferred())
    #: A :class:`Farkas` vector, which proves that the linear constraints alone conflict.
    farkas: Any = None
    #: Nodes of the search tree that were solved.
    nodes: int = 0
    #: Simplex pivots made.
    pivots: int = 0
    #: Seconds on the wall clock.
    time: float = 0.0
    #: The names of the variables, if the model has them.
    names: tuple[str, ...] | None = None
    #: ``(time, fun, bound)`` as the search went.
    history: list[tuple[float, float | None, float | None]] = field(default_factory=list)
    #: Bilevel: the follower's objective at ``x``, unless there are several.
    follower_fun: float | None = None
    #: Bilevel: a dual value for each of ``follower_rows``.
    follower_duals: Vector | None = None
    #: Penalty method: how far ``x`` is from complementary.
    complementarity_violation: float | None = None
    #: Penalty method: how far ``x`` is from integral.
    integrality_violation: float | None = None
    #: Bilevel: a :class:`FollowerResult` for each of ``followers``.
    followers: list[FollowerResult] | None = None
    #: The value of each row, ``A @ x``; for an :class:`LCP`, ``M @ x``.
    activities: Vector | None = None

    def __post_init__(self) -> None:
        self.status = Status(self.status)
        self.message = self.message or MESSAGES[self.status]

    def _defer(self, certify: Callable[[], tuple[Any, str | None]]) -> None:
        """Have ``multipliers`` and ``stationarity`` found on demand, as most users need neither."""
        vars(self)["_certify"] = certify

    def _completed(self) -> dict[str, Any]:
        """All fields."""
        fields = vars(self)
        if certify := fields.get("_certify"):
            fields["multipliers"], fields["stationarity"] = certify()
            fields.pop("_certify", None)
        return fields

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in self._completed().items() if key != "_values"}

    @property
    def values(self) -> dict[Any, float] | None:
        """``{name: value}``. A variable without a name of its own is listed by its index."""
        if self.x is None:
            return None
        # The dict is kept, so that a loop over ``result.values[name]`` takes linear time.
        x, names, values = vars(self).get("_values", (None, None, None))
        if x is not self.x or names is not self.names:
            values = _by_name(self.x, self.names)
            vars(self)["_values"] = self.x, self.names, values
        return values

    @property
    def success(self) -> bool:
        """Whether the status is ``optimal`` or ``stationary``."""
        return self.status in (Status.OPTIMAL, Status.STATIONARY)

    @property
    def gap(self) -> float | None:
        """``abs(fun - bound) / max(1, abs(bound))``."""
        return relative_gap(self.fun, self.bound)

    def __repr__(self) -> str:
        values = {
            "status": self.status.value,
            "message": printable(self.message),
            "fun": self.fun,
            "bound": self.bound,
            "gap": None if self.gap is None else f"{self.gap:.2g}",
            "stationarity": self.stationarity,
            "follower_fun": self.follower_fun,
            "followers": _values(self.followers or []),
            "complementarity_violation": self.complementarity_violation,
            "integrality_violation": self.integrality_violation,
            "nodes": self.nodes,
            "pivots": self.pivots,
            "time": f"{self.time:.3f} s",
            "x": _entries(self.x, self.names),
            "ray": _entries(self.ray, self.names),
        }
        return aligned({key: value for key, value in values.items() if value is not None})


def _by_name(x: Vector, names: tuple[str, ...] | None) -> dict[Any, float]:
    values, counts = np.asarray(x, float).tolist(), Counter(names)
    keys = [name if counts[name] == 1 else at for at, name in enumerate(names or ())]
    return dict(zip(keys or range(len(values)), values, strict=True))


def percentage(gap: float) -> str:
    """A gap in eight characters at most, which reads 0.00% only below the default tolerance."""
    if gap >= 100:
        return ">9999%"
    return f"{gap:.4%}" if 1e-6 <= gap < 1e-4 else f"{gap:.2%}"


def printable(text: str) -> str:
    """The text on one line, with whatever could steer a terminal escaped."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def aligned(values: dict[str, Any]) -> str:
    """``key: value`` lines with the colons one above another."""
    width = max(map(len, values))
    lines = []
    for key, value in values.items():
        text = f"{value + 0.0:.10g}" if isinstance(value, float) else str(value)
        lines.append(f"{key:>{width}}: " + text.replace("\n", "\n" + " " * (width + 2)))
    return "\n".join(lines)


def _values(followers: list[FollowerResult]) -> str | None:
    """The objectives of several followers."""
    return _entries(np.array([one.fun for one in followers]), None) if len(followers) > 1 else None


def _entries(vector: Vector | None, names: tuple[str, ...] | None) -> str | None:
    """A short vector in full; of a long one, the first entries that are not zero."""
    if vector is None:
        return None
    vector = np.asarray(vector, float).ravel() + 0.0
    short = len(vector) <= SHOWN
    if names is not None and len(names) != len(vector):
        names = None
    if short and not names:
        items = ", ".join(f"{value:.8g}" for value in vector)
        return textwrap.fill(f"[{items}]", 64, subsequent_indent=" ", break_on_hyphens=False)
    wanted = np.arange(len(vector)) if short else np.flatnonzero(vector)
    labels = {at: printable(names[at]) if names else f"[{at}]" for at in wanted[:SHOWN]}
    width = max(map(len, labels.values()), default=0)
    lines = [f"{label:<{width}} = {vector[at]:.8g}" for at, label in labels.items()]
    if not short:
        lines.insert(0, f"{len(vector)} entries, {len(wanted)} of them not zero")
    return "\n".join(lines + ["..."] * (len(wanted) > SHOWN))
