"""Multipliers for a point that was found by other means."""

import math
from dataclasses import replace

import numpy as np

from .._core.arrays import Vector
from .._core.form import Form
from .._core.monitor import Monitor, Stopped
from .._core.tolerances import CANCELLING
from .._model.indicator import Indicators
from .._model.multipliers import Correction, Group, Multipliers
from .._model.problem import Problem
from .._model.result import Result
from .._reformulate.general import Expansion
from .._reformulate.lowering import lower_problem
from .._reformulate.sos import lift, lift_point
from .._verify.activity import Constraints
from .._verify.certificates import gradient, multiplier_failures
from .._verify.logic import intervals_at
from .attribution import Attribution
from .engine import EngineKind, Trouble, engines, make_engine, poller
from .stationarity import Prover

LOOSENESS = 100  # another solver's point is active within this many of our tolerances

Certificate = tuple[Multipliers, str]


def certify(
    problem: Problem, x: Vector, monitor: Monitor, work: float = math.inf, form: Form | None = None
) -> Certificate | tuple[None, None]:
    """The multipliers and the kind of stationarity of ``x``; None twice if they are not found.

    ``form`` is ``lower_problem(problem)``, if the caller has it. It is ignored with SOS1 sets.
    """
    if problem.integrality.any() or problem._has_logic:
        return None, None
    if not problem.sos1:
        return _prove(problem, form or lower_problem(problem), x, monitor, work) or (None, None)
    lifting = _Lifting(problem, x)
    lifted = lifting.problem
    found = _prove(lifted, lower_problem(lifted), lifting.x, monitor, work, lifting.ties())
    return (found and lifting.folded(*found)) or (None, None)


def duals_at(problem: Problem, result: Result, time_limit: float | None) -> Multipliers | None:
    """The multipliers of a solved problem, with its discrete choices held as they are.

    Modelling languages expect them, but a result has none if there are such choices, or if they
    were too dear to find unasked. Finding them may take what the solve left of ``time_limit``.
    """
    if result.multipliers is not None or not result.success or result.x is None:
        return result.multipliers
    x, stated = result.x, problem
    if problem.general_constraints:
        expansion = Expansion(problem)
        x, stated = expansion.forward(x), expansion.problem
    left = math.inf if time_limit is None else time_limit - result.time
    found = certify(_held_at(stated, x), x, Monitor(left))[0]
    if found is None or not problem._has_logic:
        return found
    (m, n), p = problem.A.shape, len(problem.complementarity)
    return Multipliers(found.bounds[:n], found.rows[:m], found.G[:p], found.H[:p])


def _held_at(problem: Problem, x: Vector) -> Problem:
    """The continuous problem that is left once the choices are those of x, pairs apart."""
    problem = intervals_at(problem, x)
    held, rows = problem.integrality.copy(), [(problem.A, problem.row_lb, problem.row_ub)]
    for free, sets in enumerate((problem.sos1, problem.sos2), 1):
        for members in (members for members in sets if len(members) > free):
            first = np.convolve(abs(x[members]), np.ones(free), "valid").argmax()
            held[np.delete(members, range(first, first + free))] = True
    if problem.indicators:
        own = Indicators.of(problem.indicators)
        at = np.flatnonzero(own.in_force(x))
        rows.append((own.A[at], own.row_lb[at], own.row_ub[at]))
    return problem.replace(
        constraints=rows, bounds=(np.where(held, x, problem.lb), np.where(held, x, problem.ub)),
        integrality=None, sos1=None, sos2=None, indicators=None,
    )  # fmt: skip


def _prove(
    problem: Problem,
    form: Form,
    x: Vector,
    monitor: Monitor,
    work: float,
    ties: dict[int, list[int]] | None = None,
) -> Certificate | None:
    if problem.Q is not None:
        slope, size = gradient(problem, x)
        form = replace(form, c=np.where(abs(slope) <= 1e-9 * size, 0, slope), Q=None)
    kind = engines(form)[0]
    # The first factorisation cannot be cut short.
    if work < (
        min(form.n, form.m) * form.A.nnz / 10 if kind == EngineKind.DENSE else 300 * form.A.nnz
    ):
        return None
    engine = make_engine(form, kind)
    engine.poll = poller(monitor, engine.work + work)
    engine.start(np.ascontiguousarray(x, float), form.lower, form.upper, LOOSENESS)
    try:
        prover = Prover(form, engine, ties)
        engine.impose(prover.relaxed)
        engine.crash(False)
        proof = prover.prove()
    except (Stopped, Trouble):
        proof = None
    monitor.pivots += engine.pivots
    return proof and Attribution(problem).certificate(x, proof)


class _Lifting:
    """A ``problem`` with pairs for the user's SOS1 sets near the point, and that point ``x`` in it.

    A set has no multiplier of its own. What its pairs charge a member goes to that member's bounds.
    """

    def __init__(self, problem: Problem, x: Vector) -> None:
        self._users, self._point = Constraints(problem), x
        held, self._undecided = self._users.set_members_at(x)
        lb, ub, undecided = problem.lb.copy(), problem.ub.copy(), np.zeros(len(x), bool)
        lb[held], ub[held], undecided[self._undecided] = 0.0, 0.0, True
        near = problem.replace(bounds=(lb, ub), sos1=[s[undecided[s]] for s in problem.sos1])
        self.problem, self.x = lift(near), lift_point(near, x)
        self._lifted = Constraints(self.problem)
        parts = self._lifted.split(np.arange(self._lifted.size))
        sizes = len(x), len(problem.row_lb), self._users.p, self._users.p
        self._kept = np.concatenate([part[:size] for part, size in zip(parts, sizes, strict=True)])
        self._gradient_size = gradient(problem, x)[1]

    def ties(self) -> dict[int, list[int]]:
        """The variables in each new pair. One group must make all corrections to a member."""
        pairs = self.problem.complementarity
        both = abs(pairs.G) + abs(pairs.H)
        variables = np.split(both.indices, both.indptr[1:-1])
        return {pair: variables[pair].tolist() for pair in range(self._users.p, len(pairs))}

    def folded(self, lifted: Multipliers, kind: str) -> Certificate | None:
        """The user's multipliers, if they pass the check of ``verify``."""
        users, x, groups = self._users, self._point, []
        y = np.concatenate([lifted.bounds, lifted.rows, lifted.G, lifted.H])
        base = self._fold(y)
        for pairs, corrections in lifted.groups:
            changes = (self._fold(y + np.bincount(*each, len(y))) - base for each in corrections)
            sparse = (Correction(np.flatnonzero(change), change[change != 0]) for change in changes)
            groups.append(Group(pairs[pairs < users.p], tuple(sparse)))
        multipliers = Multipliers(*users.split(base), tuple(groups))
        failures = multiplier_failures(users, x, users.signs_at(x), multipliers, kind)
        return None if failures else (multipliers, kind)

    def _fold(self, y: Vector) -> Vector:
        folded, added, members = y[self._kept], y.copy(), self._undecided
        added[self._kept] = 0
        charges, sizes = self._lifted.combine(added)
        total = folded[members] + charges[members]
        # What cancels must do so exactly, as its sign is checked.
        noise = CANCELLING * (sizes[members] + self._gradient_size[members])
        folded[members] = np.where(abs(total) <= noise, 0.0, total)
        return folded
