"""Solve an LCP by pivoting, and else by a search for a solution or for the least penalty."""

import math
from dataclasses import replace

import numpy as np

from .._core.arrays import Vector, evaluate
from .._core.errors import InputError
from .._core.form import Form
from .._core.monitor import Monitor, should_stop
from .._core.outcome import Outcome
from .._core.reformulation import Reformulation
from .._core.status import Status
from .._core.tolerances import FEASIBLE_ABSOLUTE
from .._model.lcp import LCP
from .._model.options import Options
from .._reformulate.lowering import lower_problem
from .._reformulate.penalties import min_penalty, product_penalty
from .._verify.lcp import chosen_penalty, feasible_set, hessian
from .attempt import Attempt
from .equilibrium.route import solve_system
from .equilibrium.system import System
from .terms import terms_attempt


def lcp_attempt(lcp: LCP, options: Options, monitor: Monitor) -> Attempt | Outcome:
    penalised = None
    if options.method == "penalty":  # first, as it may refuse the model
        if lcp._is_mixed:
            raise InputError("method 'penalty' takes an LCP only without bounds; use 'global'")
        product = chosen_penalty(lcp, should_stop) == "product"
        penalised = product_penalty(lcp) if product else min_penalty(lcp)
    found = _pivot(lcp, options.x0, monitor)
    if found and (found.x is None or _is_binary(lcp, found.x)):
        if found.x is not None:
            monitor.report(found.x, 0.0, 0.0)
        return found
    fractional = found.x if found else None
    if penalised is None:
        return Attempt(Reformulation(_search_form(lcp, fractional), len(lcp.q)))
    epigraph, minimize, _ = attempt = terms_attempt(penalised, options)
    if fractional is None or options.x0 is not None:
        return attempt
    x0 = epigraph.forward(fractional)
    return Attempt(epigraph, lambda form, given, _: minimize(form, replace(given, x0=x0), monitor))


def _pivot(lcp: LCP, x0: Vector | None, monitor: Monitor) -> Outcome | None:
    """A solution but for the binary conditions, or a proof that there is none, or None."""
    system = System(lcp.M, lcp.q, lcp.lb, lcp.ub, np.ones(len(lcp.q)))
    # Another path's solution would be no likelier to be binary.
    found = solve_system(system, x0, monitor, restarts=not len(lcp.binary))
    if found is None:
        return None
    if found.farkas is not None:  # of a scaled block, so it is checked again
        return (
            Outcome(Status.INFEASIBLE, bound=math.inf) if system.refutation(found.farkas) else None
        )
    return Outcome(Status.OPTIMAL, found.z, 0.0, 0.0)


def _is_binary(lcp: LCP, z: Vector) -> bool:
    return bool((np.minimum(abs(z), abs(1 - z))[lcp.binary] <= FEASIBLE_ABSOLUTE / 1000).all())


def _search_form(lcp: LCP, solution: Vector | None) -> Form:
    """The LCP with no objective, given perhaps a ``solution`` that is not binary."""
    problem = feasible_set(lcp)
    free = np.flatnonzero(problem.row_lb == problem.row_ub)  # the pairs imply the other rows
    equations = (lcp.M[free], -lcp.q[free], -lcp.q[free]) if len(free) else None
    form = lower_problem(problem.replace(constraints=equations))
    if solution is None or lcp._is_mixed or hessian(lcp, should_stop) is None:
        return form
    # Where M is monotone, the z of any solution is complementary to the w of any other.
    w, slack = evaluate(lcp.M, solution)
    sides = np.select([lcp.q + w > 100 * slack, solution > 100 * FEASIBLE_ABSOLUTE], [0, 1], -1)
    lower, upper = form.piece_bounds(sides)
    return replace(form, lower=lower, upper=upper)
