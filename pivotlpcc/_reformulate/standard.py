"""The standard form of a user's problem."""

from .._core.arrays import Vector
from .._core.reformulation import Reformulation
from .._model.indicator import Indicators
from .._model.problem import Problem
from .general import Expansion
from .indicators import with_indicators
from .lowering import lower_problem
from .semicontinuous import with_semicontinuous
from .sos import lift, lift_point


class StandardForm(Reformulation):
    """A problem as a form, with all its constructs as pairs.

    If ``exact``, it has the problem's local optima and rays too. Otherwise it is faster to search.
    """

    def __init__(self, problem: Problem, *, exact: bool = False) -> None:
        self._expansion = Expansion(problem, exact) if problem.general_constraints else None
        expanded = problem if self._expansion is None else self._expansion.problem
        self._hull = expanded._with_intervals()
        form = lower_problem(lift(self._hull, exact=exact))
        if self._hull is not expanded:
            form = with_semicontinuous(form, expanded)
        if expanded.indicators:
            form = with_indicators(form, Indicators.of(expanded.indicators), tight=not exact)
        super().__init__(form, len(problem.c))

    def forward(self, x: Vector) -> Vector:
        return lift_point(self._hull, x if self._expansion is None else self._expansion.forward(x))
