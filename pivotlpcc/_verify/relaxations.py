"""Solves of an LP or a convex QP outside the search, with their endings checked on the data."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.arrays import Mask, Vector, entry_rows
from .._core.builder import convex_form
from .._core.form import Form
from .._core.tolerances import ACTIVE_DUAL, CANCELLATION, COMPLEMENTARY, OBJECTIVE, VANISHED
from .._presolve.units import Scaled, in_natural_units
from .._relax.library import LibrarySolver, library_program
from .._relax.node_solver import Ending, NodeSolver
from .._relax.relaxation import Solution
from .._relax.tableau.solver import TableauSolver
from .bounds import DualBound
from .prover import Prover

SMALL_TABLEAU = 40_000  # entries; up to here one solve on the tableau beats one by HiGHS
REBUILDS = 2


def proved_minimum(form: Form) -> Solution:
    """The minimum of a form without its pairs and integrality. An LP's is at a vertex.

    An optimal value and an infeasibility are proved. If no solver's are, the ending is FAILED.
    """
    convex = replace(
        convex_form(form.c, form.A, form.lower, form.upper, form.Q), offset=form.offset
    )
    scaled = in_natural_units(convex) or Scaled(convex, np.ones(len(form.lower)), 1.0)
    lower, upper = scaled.form.lower, scaled.form.upper
    with np.errstate(invalid="ignore"):
        slack = COMPLEMENTARY / 2 + CANCELLATION * np.minimum(abs(lower), abs(upper)).clip(max=1e20)
        if not (lower - upper <= slack).all():
            return Solution(Ending.INFEASIBLE, math.inf)
    pivots = 0
    for solver in _solvers(replace(scaled.form, upper=np.maximum(lower, upper))):
        found = _climb(solver)
        pivots += solver.effort.pivots
        if found.ending != Ending.FAILED:
            break
    return _unscaled(replace(found, pivots=pivots), scaled)


def _solvers(form: Form) -> Iterator[NodeSolver]:
    if form.Q is None and form.m * form.n <= SMALL_TABLEAU:
        yield TableauSolver(form)
    yield LibrarySolver(form, library_program(form))
    if form.Q is not None:
        yield LibrarySolver(form, library_program(form, sparse=True))


def _climb(solver: NodeSolver) -> Solution:
    """Solve, refine and rebuild, until the ending is proved."""
    form, prover = solver.form, Prover(solver)
    for rebuilds in range(1 + REBUILDS):
        solver.restart(solver.warm_start(rebuilds) if rebuilds else b"")
        ending = solver.optimize()
        bound, values = prover.proved(ending), solver.values
        x = form.on_bounds(values[: form.n])
        if ending == Ending.STOPPED or bound == math.inf:
            return Solution(ending, bound)
        if ending == Ending.UNBOUNDED and form.is_relaxed_ray(ray := solver.direction):
            return Solution(ending, x=x, values=values, ray=ray)
        if ending == Ending.OPTIMAL and form.violation(x) <= 1:
            value = form.objective(x)
            if value - bound <= OBJECTIVE * max(1.0, abs(value)):
                duals = prover.multipliers()
                return Solution(ending, bound, x, values, duals, binding=_binding(form, x, duals))
    return Solution(Ending.FAILED)


def _binding(form: Form, x: Vector, duals: Vector) -> Mask:
    """The duals that are more than rounding errors. A penalty is no measure for the others."""
    terms = abs(form.c) + (0 if form.Q is None else abs(form.Q) @ np.maximum(abs(x), 1))
    least = ACTIVE_DUAL * terms.min(initial=np.inf, where=terms > 0)
    norms = np.ones(len(duals))
    np.maximum.at(norms, form.n + entry_rows(form.A), abs(form.A.data))
    return abs(duals) > least / norms + VANISHED * abs(duals[form.n :]).max(initial=0.0)


def _unscaled(found: Solution, scaled: Scaled) -> Solution:
    found.value /= scaled.weight
    if len(found.x):
        found.x, found.values = found.x * scaled.columns, found.values * scaled.units
    if found.duals is not None:
        found.duals = found.duals / scaled.units / scaled.weight
    if found.ray is not None:
        found.ray = found.ray * scaled.columns / abs(found.ray * scaled.columns).max()
    return found


def infeasibility_proof(program: Any) -> Vector | None:
    """After an infeasible solve of an LP, a multiplier y for each constraint.

    ``y[:n] + A.T@y[n:] = 0``, while the sum of ``y*lower`` over y > 0 and ``y*upper`` over y < 0
    is positive. None if there is no such proof, as when one constraint's bounds cross.
    """
    if (program.lower > program.upper).any():
        return None
    check = DualBound(program.form)
    proofs = (check.farkas(y, program.lower, program.upper) for y in program.dual_rays())
    return next((proof for proof in proofs if proof is not None), None)
