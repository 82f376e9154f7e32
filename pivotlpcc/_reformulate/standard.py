"""The standard form of a user's problem."""

from .._core.arrays import Vector
from .._core.reformulation import Reformulation
from .._model.problem import Problem
from .lowering import lower_problem
from .sos import lift, lift_point


class StandardForm(Reformulation):
    """A problem as a form, with its SOS1 sets as pairs. ``local`` keeps its local optima too."""

    def __init__(self, problem: Problem, *, local: bool = False) -> None:
        super().__init__(lower_problem(lift(problem, local=local)), len(problem.c))
        self._problem = problem

    def forward(self, x: Vector) -> Vector:
        return lift_point(self._problem, x)
