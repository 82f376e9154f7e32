"""The exact penalty method for binary MILPs: chapter 5 of Winkel's thesis."""

import math
from dataclasses import replace

import numpy as np

from .._core.arrays import Vector
from .._core.errors import InputError
from .._core.form import Form
from .._core.monitor import Monitor
from .._core.outcome import Outcome
from .._core.reformulation import Reformulation
from .._core.status import LIMITS, Status
from .._core.tolerances import INTEGRALITY
from .._model.options import Options
from .._model.problem import LOGIC, Problem
from .._reformulate.lowering import lower_problem
from .._reformulate.penalties import penalised_binaries
from .._relax.node_solver import Ending
from .._search.node import cutoff
from .._search.pipeline import minimize
from .._verify.relaxations import proved_minimum
from .attempt import Attempt
from .terms import terms_attempt

FRACTION = 1e-3  # the guess at how close to binary a fractional vertex comes, in Lemma 5.1.3
ROUNDS = 4  # tenfold increases of the weight; past them, fractions below the tolerance decide


def milp_attempt(problem: Problem) -> Attempt:
    if problem.Q is not None or len(problem.complementarity) or problem.sos1:
        raise InputError("method 'penalty' takes a Problem only without Q, pairs and SOS1 sets")
    if problem._has_logic:
        raise InputError(f"method 'penalty' takes no {LOGIC}")
    wide = problem.integrality & ((problem.lb <= INTEGRALITY - 1) | (problem.ub >= 2 - INTEGRALITY))
    if wide.any():
        at = int(wide.argmax())
        name = repr(problem.names[at]) if problem.names else at
        raise InputError(f"method 'penalty' needs binary integers, but variable {name} is not")
    integer, sign = problem.integrality, problem._sign
    bounds = (
        np.where(integer, np.ceil(problem.lb - INTEGRALITY), problem.lb),
        np.where(integer, np.floor(problem.ub + INTEGRALITY), problem.ub),
    )
    relaxed = problem.replace(
        c=sign * problem.c, offset=sign * problem.offset, sense="min", bounds=bounds,
        integrality=None,
    )  # fmt: skip
    form = replace(lower_problem(relaxed), integer=integer.copy())
    return Attempt(Reformulation(form, form.n), lambda *given: _Rounds(relaxed, *given).run())


class _Rounds:
    """Algorithm 7, with the best binary point and the best bound so far."""

    def __init__(self, relaxed: Problem, form: Form, options: Options, monitor: Monitor) -> None:
        from .._relax.highs import LinearProgram

        self.options, self.monitor = replace(options, debug_solution=None), monitor
        self.relaxed, self.form, self.binary = relaxed, form, np.flatnonzero(form.integer)
        self.program = LinearProgram(self.form)
        self.best = Outcome(Status.OPTIMAL)

    def run(self) -> Outcome:
        root, best = proved_minimum(self.form), self.best
        self.monitor.pivots += root.pivots
        if root.ending == Ending.INFEASIBLE:
            return Outcome(Status.INFEASIBLE, bound=math.inf)
        best.bound = root.value
        self._offer(self.options.x0)
        if best.x is None and (ended := self._find_point()):
            return ended
        if best.x is not None and root.ray is not None:  # binary variables stay put along a ray
            return Outcome(Status.UNBOUNDED, best.x, best.value, ray=root.ray)
        weight = (best.value - best.bound) / FRACTION
        for _ in range(ROUNDS if math.isfinite(weight) else 0):
            if self._is_closed():
                break
            found = self._minimize(self.relaxed, weight, self.options.gap / 2, bounding=True)
            if found.status in LIMITS:
                return replace(best, status=found.status)
            weight *= 10
        return best if self._is_closed() else self._branch()

    def _is_closed(self) -> bool:
        return self.best.bound >= cutoff(self.best.value, self.options.gap)

    def _find_point(self) -> Outcome | None:
        """Minimise the penalty alone (section 5.1.1); the outcome, if that ends the solve."""
        bare = self.relaxed.replace(c=np.zeros(self.form.n), offset=0.0)
        found = self._minimize(bare, 1 / INTEGRALITY, 0.5, bounding=False)
        if self.best.x is None and found.bound > len(self.binary):
            return Outcome(Status.INFEASIBLE, bound=math.inf)
        return replace(self.best, status=found.status) if found.status in LIMITS else None

    def _minimize(self, problem: Problem, weight: float, gap: float, bounding: bool) -> Outcome:
        """One run of Algorithm 6. With the true objective its bound is valid: Lemma 5.1.2."""
        options = replace(self.options, x0=self.best.x, gap=gap)
        model, best = penalised_binaries(problem, self.binary, weight), self.best
        attempt = terms_attempt(model, options)
        back = attempt.reformulation.back

        def view(z: Vector | None, _: float, bound: float) -> tuple[Vector | None, float, float]:
            self._offer(None if z is None else back(z))
            if bounding:
                best.bound = min(max(best.bound, bound), best.value)
            return best.x, best.value, best.bound

        found = attempt.run(options, self.monitor, view)
        self._offer(None if found.x is None else self._rounded(back(found.x)))
        self.monitor.report(*view(found.x, found.value, found.bound))
        return found

    def _rounded(self, x: Vector) -> Vector | None:
        """The best point whose binary part is that of x, rounded."""
        fixed = x[self.binary].round()
        self.program.change_bounds(self.binary, fixed, fixed)
        solution = self.program.solve()
        self.monitor.pivots += solution.pivots
        return solution.x if len(solution.x) else None

    def _offer(self, x: Vector | None) -> None:
        if x is None:
            return
        x = np.where(self.form.integer, x.round(), x) + 0.0
        if (value := self.form.objective(x)) < self.best.value and self.form.violation(x) <= 0.5:
            self.best.x, self.best.value = x, value
            self.best.bound = min(self.best.bound, value)

    def _branch(self) -> Outcome:
        """Ordinary branching is the limit of an ever larger weight."""
        found = minimize(self.form, replace(self.options, x0=self.best.x), self.monitor)
        return replace(found, bound=max(found.bound, self.best.bound))
