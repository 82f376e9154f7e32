"""The bilevel program, as users state it."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._core.arrays import Indices, Matrix, Vector
from .._core.errors import InputError
from . import validation
from .convexity import is_convex
from .problem import Problem

DISCRETE = {1: "an integer", 2: "semi-continuous", 3: "semi-integer"}
PARTS = ("variables", "rows", "c", "Q", "sense")


class Follower(validation.Immutable):
    """One follower of a :class:`Bilevel`, which checks it against the problem.

    :param variables: indices of its variables; their bounds are its own.
    :param rows: indices of its rows.
    :param c: its linear objective, over all variables.
    :param Q: its quadratic objective, over all variables.
    :param sense: ``"min"`` or ``"max"``.

    Its variables must be continuous, and its objective must be convex in them to minimise, or
    concave to maximise. It takes all other variables as given.
    """

    __module__ = "pivotlpcc"

    variables: Indices
    rows: Indices
    c: Vector
    Q: Matrix | None
    sense: str

    def __init__(
        self, variables: Any, rows: Any, c: Any, Q: Any = None, sense: str = "min"
    ) -> None:
        self._assign(variables=variables, rows=rows, c=c, Q=Q, sense=sense)

    def _checked(self, problem: Problem, prefix: str) -> "Follower":
        """A read-only copy. Only a convex follower is described by its KKT conditions."""
        (m, n), names = problem.A.shape, problem.names
        variables = validation.indices(self.variables, f"{prefix}variables", n)
        rows = validation.indices(self.rows, f"{prefix}rows", m)
        c, Q = (
            validation.vector(self.c, f"{prefix}c", n),
            validation.quadratic(self.Q, f"{prefix}Q", n),
        )
        sense = validation.choice(self.sense, f"{prefix}sense", ("min", "max"))
        if not len(variables):
            raise InputError(f"{prefix}variables is empty; without a follower, solve the Problem")
        for j in variables[problem.integrality[variables] > 0]:
            kind = DISCRETE[int(problem.integrality[j])]
            raise InputError(
                f"the follower's variable {validation.label(names, j)} is {kind}, but the "
                "follower must be continuous; clear its integrality, or use relax_follower=True "
                "when reading a file"
            )
        if Q is not None and not is_convex(
            Q[variables][:, variables] * (1 if sense == "min" else -1)
        ):
            shape, sign = ("convex", "negative") if sense == "min" else ("concave", "positive")
            raise InputError(
                f"the follower is nonconvex: on the follower's variables {prefix}Q has a "
                f"{sign} eigenvalue, but must be {shape} for {prefix}sense {sense!r}"
            )
        return Follower(variables, rows, c, Q, sense)

    def _keywords(self) -> dict[str, Any]:
        """The arguments that make it the single follower of a ``Bilevel``."""
        return {f"follower_{part}": getattr(self, part) for part in PARTS}

    def objective(self, x: Any) -> float:
        """The value of its objective at ``x``, which holds all variables."""
        x, Q = np.asarray(x, float), self.Q
        return float(self.c @ x + (0 if Q is None else x @ (Q @ x) / 2))

    def __repr__(self) -> str:
        sizes = f"{np.size(self.variables)} variables, {np.size(self.rows)} rows"
        return f"<Follower: {self.sense}, {sizes}>"


class Bilevel(validation.Immutable):
    """A leader's problem in which some variables must be optimal for a follower, or for several.

    :param problem: the variables and rows of both levels, and the leader's objective.
    :param follower_variables: with ``follower_rows``, ``follower_c``, ``follower_Q`` and
        ``follower_sense``, the arguments of a single :class:`Follower`.
    :param followers: in place of those, a list of followers. They move at the same time: each is
        optimal given the leader and the others. They may share rows, but no variables.
    :param dual_variables: ``{row: variable}``. Each variable is the leader's, and equals the dual
        of that row of a follower, with the sign of ``Result.follower_duals``.

    Pairs, SOS sets, indicators and general constraints belong to the leader. Where there are
    several optimal responses, or several duals, the leader gets those that it likes best.
    """

    __module__ = "pivotlpcc"

    problem: Problem

    def __init__(
        self,
        problem: Problem,
        *,
        follower_variables: Any = None,
        follower_rows: Any = None,
        follower_c: Any = None,
        follower_Q: Any = None,
        follower_sense: str = "min",
        followers: Any = None,
        dual_variables: Any = None,
    ) -> None:
        if not isinstance(problem, Problem):
            raise InputError(f"problem must be a Problem, not {type(problem).__name__}")
        single = Follower(follower_variables, follower_rows, follower_c, follower_Q, follower_sense)
        checked = _checked_followers(problem, single, followers)
        # The attributes are the arguments that this model needs, which is what a checkpoint hashes.
        given = checked[0]._keywords() if len(checked) == 1 else {"followers": checked}
        self._assign(problem=problem, **given)
        validation.indices(self.follower_variables, "followers' variables", len(problem.c))
        if dual_variables is not None and (duals := self._checked_duals(dual_variables)):
            self._assign(dual_variables=duals)

    def _checked_duals(self, given: Any) -> dict[int, int]:
        if not isinstance(given, Mapping):
            raise InputError(f"dual_variables must be a dict, not {type(given).__name__}")
        A = self.problem.A
        rows = validation.indices(list(given), "the rows of dual_variables", A.shape[0])
        variables = validation.indices(
            list(given.values()), "the variables of dual_variables", A.shape[1]
        )
        for j in np.intersect1d(variables, self.follower_variables):
            raise InputError(f"dual_variables names variable {j}, which is a follower's")
        counts = np.bincount(self.follower_rows, minlength=A.shape[0])
        for row in rows[counts[rows] != 1]:
            whose = "which several followers share" if counts[row] else "which is no follower's"
            raise InputError(f"dual_variables names row {row}, {whose}")
        for follower in self.followers if len(rows) else ():
            own = np.intersect1d(rows, follower.rows)
            for row in own[np.diff(A[own][:, follower.variables].indptr) == 0]:
                raise InputError(
                    f"dual_variables names row {row}, which holds none of its follower's variables"
                )
        return dict(sorted(zip(rows.tolist(), variables.tolist(), strict=True)))

    @property
    def followers(self) -> tuple[Follower, ...]:
        given = vars(self)
        return given.get("followers") or (Follower(*(given[f"follower_{p}"] for p in PARTS)),)

    @property
    def dual_variables(self) -> dict[int, int]:
        return dict(vars(self).get("dual_variables", {}))

    @property
    def follower_variables(self) -> Indices:
        """Those of all followers, one after another."""
        return validation.frozen(np.concatenate([one.variables for one in self.followers]))

    @property
    def follower_rows(self) -> Indices:
        """Those of all followers, one after another."""
        return validation.frozen(np.concatenate([one.rows for one in self.followers]))

    def _only(self, name: str) -> Follower:
        if len(self.followers) > 1:
            raise AttributeError(f"this Bilevel has several followers, so no {name}; use followers")
        return self.followers[0]

    @property
    def follower_c(self) -> Vector:
        return self._only("follower_c").c

    @property
    def follower_Q(self) -> Matrix | None:
        return self._only("follower_Q").Q

    @property
    def follower_sense(self) -> str:
        return self._only("follower_sense").sense

    def follower_objective(self, x: Any) -> float:
        """The value of a single follower's objective at ``x``, which holds all variables."""
        return self._only("follower_objective").objective(x)

    def _is_plain(self) -> bool:
        """Whether there is one follower, whose duals the leader does not use."""
        return len(self.followers) == 1 and not self.dual_variables

    def _split(self, duals: Any) -> list[Vector]:
        """A vector over ``follower_rows``, by follower."""
        return np.split(duals, np.cumsum([len(one.rows) for one in self.followers])[:-1])

    def __repr__(self) -> str:
        own = f"{len(self.follower_variables)} of {len(self.problem.c)} variables"
        rows = f"{len(np.unique(self.follower_rows))} of {len(self.problem.row_lb)} rows"
        who = (
            "the follower has"
            if len(self.followers) == 1
            else f"{len(self.followers)} followers have"
        )
        return f"<Bilevel: {who} {own} and {rows}>"


def _checked_followers(problem: Problem, single: Follower, several: Any) -> tuple[Follower, ...]:
    given = [part for part in PARTS[:4] if getattr(single, part) is not None]
    if several is None:
        for part in (part for part in PARTS[:3] if part not in given):
            raise InputError(f"follower_{part} is missing; give it, or a list of followers")
        return (single._checked(problem, "follower_"),)
    if given or single.sense != "min":
        raise InputError(f"followers cannot be given beside follower_{(given or ['sense'])[0]}")
    listed = list(several) if isinstance(several, Iterable) else []
    if not listed or not all(isinstance(one, Follower) for one in listed):
        raise InputError("followers must be a list of one or more Follower objects")
    return tuple(one._checked(problem, f"followers[{at}].") for at, one in enumerate(listed))
