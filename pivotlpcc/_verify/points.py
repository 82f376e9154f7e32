"""Recheck points and rays on the user's own data."""

from dataclasses import dataclass

import numpy as np

from .._core.arrays import Vector, clean_slopes
from .._core.status import Status
from .._core.sums import problem_violations, ray_violations
from .._core.tolerances import FEASIBLE_ABSOLUTE, OBJECTIVE, RAY
from .._model.convexity import is_convex
from .._model.general import Value
from .._model.problem import Problem
from .._model.result import Result
from .._model.validation import label
from .logic import intervals_at, logic_along, logic_failures, nonzero, set_failures

KINDS = ("the bound of variable", "row", "the integrality of variable", "pair")


@dataclass(frozen=True)
class Verification:
    """What :func:`verify` found. It is true when nothing failed."""

    #: One sentence for each check that failed.
    failures: tuple[str, ...] = ()
    #: The claims of the result that could not be checked, such as ``"the bound"``.
    unchecked: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether no check failed."""
        return not self.failures

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        if self.failures or not self.unchecked:
            return "; ".join(self.failures) or "verified"
        *others, last = self.unchecked
        claims = f"{', '.join(others)} and {last} were" if others else f"{last} was"
        return f"verified, except that {claims} not checked"


def point_failures(problem: Problem, x: Vector) -> list[str]:
    """The worst violation of each kind at ``x``; nothing if it is feasible."""
    if x.shape != problem.c.shape:
        return [f"x has shape {x.shape}, but must have {len(problem.c)} entries"]
    violations, names = problem_violations(intervals_at(problem, x), x), problem.names
    if any(violations) and not np.isfinite(x).all():
        return ["x is not finite"]
    found = []
    labels = names, problem.row_names, names, None
    for kind, named, worst in zip(KINDS, labels, violations, strict=True):
        if worst is not None:
            at, amount = worst
            found.append(f"{kind} {label(named, at)} is violated by {amount:.3g}")
    if problem.sos1 or problem._has_logic:
        found += set_failures(problem, nonzero(x)) + logic_failures(problem, x)
    return found


def ray_failures(problem: Problem, x: Vector, ray: Vector) -> list[str]:
    """Why ``x + t*ray`` is not feasible and improving for all t >= 0, given a feasible ``x``."""
    if ray.shape != x.shape or not 0 < (size := abs(ray).max()) < np.inf:
        return ["the ray is not a finite nonzero vector of the size of x"]
    ray, kinds = ray / size, (*KINDS[:2], KINDS[3])
    intervals = intervals_at(problem, x, ray)
    broken = zip(kinds, ray_violations(intervals, x, ray), strict=True)
    found = [f"the ray breaks {kind} {at}" for kind, at in broken if at is not None]
    if intervals is not problem and problem_violations(intervals, x)[0]:
        found.append("the ray takes a semi-continuous variable from zero, through its gap")
    found += set_failures(problem, (abs(x) > FEASIBLE_ABSOLUTE) | (ray != 0))
    more, cost = logic_along(problem, x, ray)
    return found + (more or _improvement_failures(problem, x, ray, cost))


def _improvement_failures(problem: Problem, x: Vector, ray: Vector, cost: Value) -> list[str]:
    """``cost`` is the slope of the general constraints' part of the objective."""
    slope, size = problem.c @ ray + cost.value, abs(problem.c) @ abs(ray) + cost.size
    found, Q = [], problem.Q
    if Q is not None and (turn := clean_slopes(Q, ray)).any():
        # An indefinite objective can be linear along a ray on which its gradient turns.
        is_straight = abs(turn @ ray) <= RAY * abs(ray) @ (abs(Q) @ abs(ray))
        if not is_straight or is_convex(problem._sign * Q):
            found.append("the objective curves along the ray")
        slope, size = slope + turn @ x, size + abs(turn) @ abs(x)
    if not problem._sign * slope < -RAY * size:
        found.append("the objective does not improve along the ray")
    return found


def value_failures(result: Result, value: float, sign: float = 1.0, size: float = 0.0) -> list[str]:
    """Compare ``fun`` and ``bound`` with the objective's ``value``, whose terms sum to ``size``."""
    slack = OBJECTIVE * max(1.0, abs(value)) + 1e-14 * size
    if result.fun is None or not abs(result.fun - value) <= slack:
        return [f"fun is {result.fun}, but the objective at x is {value}"]
    if result.bound is not None and not sign * (result.bound - value) <= slack:
        return [f"the bound {result.bound} cuts off x, whose objective is {value}"]
    return []


def missing_point(result: Result) -> list[str]:
    """The failure of a result that has no point, if its status promises one."""
    needed = result.success or result.status == Status.UNBOUNDED
    return [f"the status is {result.status}, but there is no point"] if needed else []


def primal_failures(problem: Problem, result: Result) -> list[str]:
    """Everything that is wrong with a result's point, objective value and ray."""
    if result.x is None:
        return missing_point(result)
    x = np.asarray(result.x, float)
    if found := point_failures(problem, x):
        return found
    if result.status == Status.INFEASIBLE:
        return ["the status is infeasible, but x is feasible"]
    if result.status != Status.UNBOUNDED:
        return value_failures(
            result, problem.objective(x), problem._sign, float(abs(problem.c) @ abs(x))
        )
    if result.ray is None:
        return ["the status is unbounded, but there is no ray"]
    return ray_failures(problem, x, np.asarray(result.ray, float))
