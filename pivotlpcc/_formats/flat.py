"""A problem as MPS and LP files can state it: pairs as SOS1 sets, and names that are safe."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from .._core.arrays import Indices, Mask, Matrix, Vector, stack_rows, widen
from .._core.tolerances import INFINITE
from .._model.general import Affine
from .._model.indicator import Indicators
from .._model.problem import Problem
from .._reformulate.extension import Extension
from .._reformulate.general import Expansion
from .assembly import Entries
from .names import Namespace, escape, numbered
from .source import Refusal, quoted


@dataclass(frozen=True)
class Dialect:
    """What a format allows."""

    unsafe: re.Pattern[str]  # the characters of a name that must be escaped
    ranges: bool  # whether a row may have two different sides
    longest: int = 240  # CPLEX and Gurobi allow 255 characters, in LP with the weight of a set


@dataclass(frozen=True)
class Flat:
    """The user's columns and rows come first, in their order."""

    name: str
    sense: str
    c: Vector
    offset: float
    Q: Matrix | None  # over the first columns
    A: Matrix
    row_lb: Vector
    row_ub: Vector
    origins: Indices  # the user's row behind each row, or -1
    lb: Vector
    ub: Vector
    integrality: Mask
    semi: Mask
    switches: dict[int, tuple[int, int]]  # for the row of an indicator, its variable and value
    sets: dict[str, tuple[int, list[int]]]  # the type and the members
    names: list[str]
    row_names: list[str]
    objective_name: str


class _Slacks:
    """The nonnegative columns and the equations that turn pairs into sets of two."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.n = problem, len(problem.c)
        self.names: list[str] = []
        self.row_names: list[str] = []
        self.entries = Entries()
        self.sides: list[float] = []
        self.sets: list[list[int]] = []
        pairs = problem.complementarity
        for i in range(len(pairs)):
            G, H = _terms(pairs.G, i), _terms(pairs.H, i)
            low = self.member(f"G{i}", G, pairs.g[i])
            if pairs.G_ub[i] == np.inf:
                self.sets.append([low, self.member(f"H{i}", H, pairs.h[i], other_than=low)])
                continue
            # In a box, the positive part of H goes with the lower end and the rest with the upper.
            high = self.define(f"U{i}", {j: -a for j, a in G.items()}, pairs.G_ub[i] - pairs.g[i])
            negative = self.column(f"N{i}")
            positive = self.define(f"H{i}", H | {negative: 1.0}, pairs.h[i])
            self.sets += [[low, positive], [high, negative]]

    def column(self, name: str) -> int:
        self.names.append(name)
        return self.n + len(self.names) - 1

    def define(self, name: str, terms: dict[int, float], constant: float) -> int:
        slack = self.column(name)
        for j, value in (terms | {slack: -1.0}).items():
            self.entries.add(len(self.sides), j, value)
        self.sides.append(0.0 - constant)
        self.row_names.append(name)
        return slack

    def member(
        self, name: str, terms: dict[int, float], constant: float, other_than: int = -1
    ) -> int:
        """A column that is zero when the member is: its variable, if bounds give the sign."""
        if len(terms) == 1 and constant == 0:
            [(j, value)] = terms.items()
            signed = self.problem.lb[j] >= 0 if value > 0 else self.problem.ub[j] <= 0
            if signed and j != other_than:
                return j
        return self.define(name, terms, constant)


def _terms(matrix: Matrix, i: int) -> dict[int, float]:
    part = slice(matrix.indptr[i], matrix.indptr[i + 1])
    return dict(zip(matrix.indices[part].tolist(), matrix.data[part].tolist(), strict=True))


def flatten(users: Problem, dialect: Dialect, note: Callable[[str], None]) -> Flat:
    problem = _with_positive_semis(Expansion(users).problem if users.general_constraints else users)
    _refuse_empty_infinities(problem)
    slacks, n = _Slacks(problem), len(problem.c)
    added, count = np.zeros(len(slacks.names)), len(slacks.sides)
    (A, lower, upper), row_names, switches = _all_rows(problem, users)
    ranged = np.isfinite(lower) & np.isfinite(upper) & (lower != upper)
    if dialect.ranges:  # but not on an indicator, for CPLEX
        is_plain = ~np.isin(np.arange(len(lower)), list(switches))
        ranged &= (lower > upper) | (upper >= lower + INFINITE) | ~is_plain
    halved = np.flatnonzero(ranged)  # the upper side of each becomes a row of its own
    switches |= {
        len(lower) + k: switches[i] for k, i in enumerate(halved.tolist()) if i in switches
    }
    rows = widen(sp.csr_array(stack_rows([A, A[halved]])), n + len(added))
    sets = [(1, members) for members in slacks.sets]
    for kind, listed in enumerate((problem.sos1, problem.sos2), 1):
        sets += [(kind, members.tolist()) for members in listed if len(members) > kind]
    more_rows = [
        *(f"upper{i}" for i in halved),
        *slacks.row_names,
        "obj",
        *numbered("set", len(sets)),
    ]
    all_rows = _safe(row_names, more_rows, "r", dialect, note)
    height, origins = len(lower) + len(halved) + count, np.r_[np.arange(len(lower)), halved]
    names = _padded(users.names or numbered("x", len(users.c)), n)
    return Flat(
        name=escape(problem.name or "", dialect.unsafe)[:255],
        sense=problem.sense,
        c=np.r_[problem.c, added],
        offset=problem.offset,
        Q=problem.Q,
        A=stack_rows([rows, slacks.entries.matrix(count, n + len(added))]),
        row_lb=np.r_[lower, np.full(len(halved), -np.inf), slacks.sides],
        row_ub=np.r_[np.where(ranged, np.inf, upper), upper[halved], slacks.sides],
        origins=np.r_[np.where(origins < len(users.row_lb), origins, -1), np.full(count, -1)],
        lb=np.r_[problem.lb, added],
        ub=np.r_[problem.ub, added + np.inf],
        integrality=np.r_[problem._integer, added != 0],
        semi=np.r_[problem._semi, added != 0],
        switches=switches,
        sets=dict(zip(all_rows[height + 1 :], sets, strict=True)),
        names=_safe(names, slacks.names, "x", dialect, note),
        row_names=all_rows[:height],
        objective_name=all_rows[height],
    )


def _padded(names: Sequence[str], count: int) -> list[str | None]:
    return [*names, *[None] * (count - len(names))]


def _all_rows(
    problem: Problem, users: Problem
) -> tuple[tuple[Matrix, Vector, Vector], list[str | None], dict[int, tuple[int, int]]]:
    """The rows and then the indicators' rows, with their names and the indicators' conditions."""
    m = len(problem.row_lb)
    names = _padded(users.row_names or numbered("r", len(users.row_lb)), m)
    if not problem.indicators:
        return (problem.A, problem.row_lb, problem.row_ub), names, {}
    own = Indicators.of(problem.indicators)
    if (own.row_lb == np.inf).any() or (own.row_ub == -np.inf).any():
        raise Refusal("an indicator has a side that no value meets, which the format cannot hold")
    at = np.flatnonzero(np.isfinite(own.row_lb) | np.isfinite(own.row_ub))
    owners = own.owners[at]
    firsts = zip(owners, np.diff(owners, prepend=-1), strict=True)
    names += [own.names[k] if is_first else None for k, is_first in firsts]
    conditions = zip(own.variables[owners].tolist(), own.values[owners].tolist(), strict=True)
    sides = np.append(problem.row_lb, own.row_lb[at]), np.append(problem.row_ub, own.row_ub[at])
    return (stack_rows([problem.A, own.A[at]]), *sides), names, dict(enumerate(conditions, m))


def _with_positive_semis(problem: Problem) -> Problem:
    """Solvers agree only on semi-continuous variables that are not negative.

    A negative one becomes minus a new one. One whose bounds allow zero anyway is ordinary.
    """
    semi, lb, ub = problem._semi, problem.lb, problem.ub
    kept = semi & (lb >= 0) & (lb <= ub) & (ub > 0) & (lb < np.inf)
    if (kept == semi).all():
        return problem
    model = Extension(problem._with_intervals())
    negative = np.flatnonzero(semi & (lb <= ub) & (ub < 0) & (ub > -np.inf)).tolist()
    for j in negative:
        model.row("", Affine({j: 1.0, model.variable("", -ub[j], -lb[j]): 1.0}), 0.0, 0.0)
    for j in np.flatnonzero(kept).tolist():
        model.lb[j] = lb[j]
    return model.problem(integrality=[*(problem._integer + 2 * kept), *[2] * len(negative)])


def _refuse_empty_infinities(problem: Problem) -> None:
    limits = {"variable": (problem.lb, problem.ub), "row": (problem.row_lb, problem.row_ub)}
    limits["pair"] = (problem.complementarity.g, problem.complementarity.G_ub)
    for what, (lower, upper) in limits.items():
        if (empty := (lower == np.inf) | (upper == -np.inf)).any():
            cause = "a lower bound of +inf or an upper bound of -inf"
            raise Refusal(f"{what} {empty.argmax()} has {cause}, which the format cannot hold")


def _safe(
    names: Sequence[str | None], added: list[str], prefix: str, dialect: Dialect, note: Callable
) -> list[str]:
    """Distinct names that fit the format: the user's ``names``, and then the ``added`` ones.

    A name is made up for each None.
    """
    result = [escape(name or "", dialect.unsafe) for name in names]
    space, seen, replaced = Namespace(result), set(), []
    for at, name in enumerate(result):
        if not 0 < len(name) <= dialect.longest or name in seen:
            result[at] = space.fresh(f"{prefix}{at}")
            replaced += [at] * (names[at] is not None)
        seen.add(name)
    if replaced:
        first = f"{quoted(names[replaced[0]])} is now {result[replaced[0]]}"
        cause = f"empty, repeated or over {dialect.longest} characters long"
        note(f"names that are {cause} are replaced ({len(replaced)} in all): {first}")
    for wish in added:
        name = space.fresh(wish)
        fits = len(name) <= dialect.longest
        result.append(name if fits else space.fresh(f"{prefix}{len(result)}"))
    if max(map(len, result), default=0) > dialect.longest:
        raise Refusal(f"there are too many names for {dialect.longest} characters; write free MPS")
    return result
