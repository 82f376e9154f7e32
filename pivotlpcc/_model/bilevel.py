"""The bilevel program, as users state it."""

from typing import Any

from . import validation
from .arrays import Indices, Matrix, Vector
from .errors import InputError
from .problem import Problem


class Bilevel(validation.Immutable):
    """A leader's problem in which some variables must be optimal for a follower.

    :param problem: the variables and rows of both levels, and the leader's objective.
    :param follower_variables: indices of the follower's variables; their bounds are its own.
    :param follower_rows: indices of the follower's rows.
    :param follower_c: the follower's linear objective, over all variables.
    :param follower_Q: the follower's quadratic objective, over all variables.
    :param follower_sense: ``"min"`` or ``"max"``.
    """

    __module__ = "pivotlpcc"

    problem: Problem
    follower_variables: Indices
    follower_rows: Indices
    follower_c: Vector
    follower_Q: Matrix | None
    follower_sense: str

    def __init__(
        self,
        problem: Problem,
        *,
        follower_variables: Any,
        follower_rows: Any,
        follower_c: Any,
        follower_Q: Any = None,
        follower_sense: str = "min",
    ) -> None:
        if not isinstance(problem, Problem):
            raise InputError(f"problem must be a Problem, not {type(problem).__name__}")
        m, n = problem.A.shape
        self._assign(
            problem=problem,
            follower_variables=validation.indices(follower_variables, "follower_variables", n),
            follower_rows=validation.indices(follower_rows, "follower_rows", m),
            follower_c=validation.vector(follower_c, "follower_c", n),
            follower_Q=validation.quadratic(follower_Q, "follower_Q", n),
            follower_sense=validation.choice(follower_sense, "follower_sense", ("min", "max")),
        )
