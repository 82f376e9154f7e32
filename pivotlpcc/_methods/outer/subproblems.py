"""The best bilevel-feasible point with given values of the linking variables.

These are Remarks 1 and 2 of Kleinert, Grimm and Schmidt. The follower is solved first. Its optimal
set is the face on which every constraint with a nonzero dual is active and ``G@y`` is unchanged.
That is a polyhedron, so the leader's choice within it needs no quadratic constraint.

A penalty among the follower's costs blurs that face. Then its KKT conditions are searched instead.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._core.arrays import Indices, Vector
from ..._core.form import Form
from ..._core.monitor import Monitor, Progress
from ..._core.outcome import Outcome
from ..._core.status import Status
from ..._core.tolerances import ACTIVE_DUAL, COST_SPREAD
from ..._model.options import Options
from ..._reformulate.kkt import KKT
from ..._reformulate.levels import Levels
from ..._relax.follower import FollowerProblem
from ..._relax.relaxation import Ending, Solution
from ..._search.pipeline import minimize
from ..._verify.best_response import best_response
from ..._verify.relaxations import proved_minimum

DEFINITE = 1e-7  # least pivot of a definite matrix, once its diagonal is scaled to 1
USUAL_ERROR, WORST_ERROR = 1e-8, 1e-5  # of a response, as shares of its gradient's terms
DENSE_ORDER = 2000  # a larger matrix is not tested for being definite


def solve_apart(
    form: Form,
    options: Options,
    monitor: Monitor,
    *,
    x0: Vector | None = None,
    enough: Callable[[Progress], bool] | None = None,
    nodes: float = math.inf,
) -> Outcome:
    """Minimise a form whose points the user must not see, within what is left of the limits.

    ``enough`` is told the progress, and may end the search as interrupted.
    """
    inner = Monitor(monitor.time_left(), min(nodes, monitor.nodes_left()))
    inner.outer = lambda: monitor.interrupted
    nodes_before, pivots_before = monitor.nodes, monitor.pivots

    def listen(progress: Progress) -> bool:
        monitor.nodes, monitor.pivots = nodes_before + inner.nodes, pivots_before + inner.pivots
        return enough is not None and enough(progress)

    inner.listeners.append(listen)
    outcome = minimize(form, replace(options, x0=x0, checkpoint=None, debug_solution=None), inner)
    monitor.nodes, monitor.pivots = nodes_before + inner.nodes, pivots_before + inner.pivots
    return outcome


class Subproblems:
    """Solves the problems in which the linking variables are fixed."""

    def __init__(self, levels: Levels, options: Options, monitor: Monitor) -> None:
        self.levels, self.linking = levels, levels.follower.linking()
        self._options, self._monitor = options, monitor
        self._unique = _is_definite(levels.follower)
        self._kkt = KKT(levels).form if _has_penalty(levels.follower) else None

    def fixing(self, x: Vector, form: Form | None = None) -> Form:
        """The leader's form, or one that extends it, with the linking variables as in ``x``."""
        form = form or self.levels.leader
        lower, upper = form.lower.copy(), form.upper.copy()
        lower[self.linking] = upper[self.linking] = x[self.linking]
        return replace(form, lower=lower, upper=upper)

    def response(self, x: Vector) -> Solution:
        """One optimal response of the follower, with its duals."""
        response = best_response(self.levels.follower, x)
        self._monitor.pivots += response.pivots
        return response

    def optimistic(self, x: Vector, response: Solution) -> Outcome:
        """The leader's best point among the follower's optimal responses, of which this is one."""
        if response.ending in (Ending.INFEASIBLE, Ending.UNBOUNDED):  # the follower has no optimum
            return Outcome(Status.INFEASIBLE, bound=math.inf)
        if response.duals is None or response.binding is None:
            return Outcome(self._monitor.stopped() or Status.NUMERICAL_ERROR)
        if self._kkt is not None:
            found, n = self.minimize(self.fixing(x, self._kkt)), self.levels.leader.n
            point, ray = (None if z is None else z[:n] for z in (found.x, found.ray))
            return replace(found, x=point, ray=ray)
        outcome = self.minimize(self._face(x, response, 0.0))
        if outcome.status != Status.INFEASIBLE or not self.levels.follower.quadratic:
            return outcome
        # The face is only as accurate as the response, so a near miss proves nothing.
        if self.minimize(self._face(x, response, WORST_ERROR)).status == Status.INFEASIBLE:
            return outcome
        outcome = self.minimize(self._face(x, response, USUAL_ERROR))
        return Outcome(Status.NUMERICAL_ERROR) if outcome.status == Status.INFEASIBLE else outcome

    def _face(self, x: Vector, response: Solution, error: float) -> Form:
        """The optimal responses, with ``G@y`` held to a share ``error`` of the gradient's terms."""
        assert response.duals is not None and response.binding is not None
        follower, form, y = self.levels.follower, self.fixing(x), response.x
        G, n = follower.G, follower.n
        widths = error * (G.sums(abs(G.values * y[G.columns]), n) + abs(follower.cost(x)))
        if self._unique:
            widths /= G.sums(G.values * (G.rows == G.columns), n)
            _narrow(form, follower.variables, y, widths)
            return form
        limits = np.where(response.duals > 0, follower.lower, follower.upper) * follower.norms
        active = response.binding & np.isfinite(limits)
        _narrow(form, self.levels.constraints()[active], limits[active])
        if not follower.quadratic:
            return form
        rows, products = G.moved(columns=follower.variables).matrix(n, form.n), G.times(y, n)
        return form.with_rows(rows, products - widths, products + widths)

    def minimize(self, form: Form) -> Outcome:
        """The minimum of a form, by the cheapest means that its free variables allow."""
        lower, upper = form.lower[: form.n], form.upper[: form.n]
        free = lower < upper
        if not free.any():
            if form.violation(lower) > 1:
                return Outcome(Status.INFEASIBLE, bound=math.inf)
            value = form.objective(lower)
            return Outcome(Status.OPTIMAL, lower.copy(), value, value)
        if len(form.members) or (form.integer & free).any():
            return solve_apart(form, self._options, self._monitor)
        solution = proved_minimum(form)
        self._monitor.pivots += solution.pivots
        if solution.ending == Ending.OPTIMAL:
            return Outcome(Status.OPTIMAL, solution.x, solution.value, solution.value)
        if solution.ending == Ending.UNBOUNDED:
            return Outcome(Status.UNBOUNDED, solution.x, ray=solution.ray)
        if solution.ending == Ending.INFEASIBLE:
            return Outcome(Status.INFEASIBLE, bound=math.inf)
        return Outcome(self._monitor.stopped() or Status.NUMERICAL_ERROR)


def _narrow(form: Form, constraints: Indices, values: Vector, widths: Vector | float = 0) -> None:
    """Fix constraints at values, or as near as the leader's own, tighter bounds allow."""
    nearest = np.clip(values, form.lower[constraints], form.upper[constraints])
    close = abs(nearest - values) <= ACTIVE_DUAL * (1 + abs(values))
    values = np.where(close, nearest, values)
    form.lower[constraints] = np.maximum(form.lower[constraints], values - widths)
    form.upper[constraints] = np.minimum(form.upper[constraints], values + widths)


def _has_penalty(follower: FollowerProblem) -> bool:
    sizes = abs(np.concatenate([follower.d, follower.R.values, follower.G.values]))
    return bool(sizes.max(initial=0) > COST_SPREAD * sizes.min(initial=np.inf, where=sizes > 0))


def _is_definite(follower: FollowerProblem) -> bool:
    if not follower.quadratic or follower.n > DENSE_ORDER:
        return False
    dense = follower.G.dense(follower.n, follower.n)
    try:
        np.linalg.cholesky(dense - DEFINITE * np.diag(dense.diagonal()))
    except np.linalg.LinAlgError:
        return False
    return True
