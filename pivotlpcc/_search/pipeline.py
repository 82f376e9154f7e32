"""The global method on a form: presolve, search and postsolve."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._core.arrays import Vector
from .._core.form import Form
from .._core.monitor import Monitor
from .._core.outcome import Outcome
from .._core.status import WIDER_GAP, Status, relative_gap
from .._core.tolerances import BOUND_AGREEMENT, OBJECTIVE
from .._model.options import Options, Techniques
from .._presolve import Presolved, presolve
from .._presolve.blocks import split
from .._presolve.units import Scaled, in_natural_units
from .blocks import BlockSearch
from .lifting import minimize_or_lift
from .notes import note_presolve
from .tree import search_form

SHORT_SEARCH = 20_000  # pivots
TINY_FORM, TINY_PAIRS = 80, 12  # constraints and pairs
UNSETTLED = (Status.INFEASIBLE, Status.NUMERICAL_ERROR)
IN_TREE = frozenset({"lazy", "nodes"})  # the techniques that are no reductions


def minimize(form: Form, options: Options, monitor: Monitor) -> Outcome:
    """The global minimum of a form. ``options.x0`` is in the form's variables."""
    if monitor.journal and monitor.journal.has_tree(form, options.gap):
        return search_form(form, options, monitor)
    start, first, natural = monitor.pivots, None, in_natural_units(form)
    if natural is None and _is_tiny(form, options):
        if monitor.note:
            monitor.note("Presolve skipped, as the model is tiny")
        # Presolve is more lenient with bounds that cross, so it has the last word on infeasibility.
        outcome = _within_gap(search_form(form, options, monitor), options.gap)
        if outcome.status not in UNSETTLED and _holds(form, outcome):
            return _polished(form, outcome)
    for scaled, techniques in _tries(natural, options.presolve):
        outcome = _try(form, scaled, replace(options, presolve=techniques), monitor)
        holds = outcome.status != Status.NUMERICAL_ERROR and _holds(form, outcome)
        if holds and not (first and first.x is not None and outcome.status == Status.INFEASIBLE):
            return _polished(form, outcome)
        first = first or outcome
        # After a long search, the caller's repair of a point that misses its rows is cheaper.
        is_long = outcome.status != Status.NUMERICAL_ERROR and monitor.pivots - start > SHORT_SEARCH
        if is_long or options.checkpoint or monitor.limit():
            break
    assert first is not None
    return first


def _tries(natural: Scaled | None, asked: Techniques) -> Iterator[tuple[Scaled | None, Techniques]]:
    """The units and techniques of each try. Reductions and scaling can both magnify errors."""
    for scaled in (natural, None) if natural else (None,):
        yield scaled, asked
        if not asked.names <= IN_TREE:
            yield scaled, Techniques(asked.names & IN_TREE)


def _is_tiny(form: Form, options: Options) -> bool:
    """Whether the whole search would take less time than presolve."""
    small = len(form.lower) <= TINY_FORM and len(form.members) <= TINY_PAIRS
    is_free = not options.presolve.forced and not options.checkpoint
    return small and is_free and form.Q is None and not np.count_nonzero(form.integer)


def _try(form: Form, scaled: Scaled | None, options: Options, monitor: Monitor) -> Outcome:
    if scaled is None:
        return _within_gap(_presolve_and_search(form, options, monitor), options.gap)
    columns, weight = scaled.columns, scaled.weight
    x0, debug = (None if x is None else x / columns for x in (options.x0, options.debug_solution))

    def view(x: Vector | None, value: float, bound: float) -> tuple[Vector | None, float, float]:
        return None if x is None else x * columns, value / weight, bound / weight

    with monitor.viewing(view, weight):
        options = replace(options, x0=x0, debug_solution=debug)
        found = _presolve_and_search(scaled.form, options, monitor)
    x, value, bound = view(found.x, found.value, found.bound)
    ray = None if found.ray is None else found.ray * columns
    return _within_gap(replace(found, x=x, value=value, bound=bound, ray=ray), options.gap)


def _within_gap(outcome: Outcome, gap: float) -> Outcome:
    """The status by the gap as it is after postsolve.

    A search aims closer than the gap for a small objective, but failing at that is no error.
    """
    reached = None if outcome.x is None else relative_gap(outcome.value, outcome.bound)
    if reached is None:
        return outcome
    if outcome.status == Status.OPTIMAL and reached > max(gap, OBJECTIVE) + OBJECTIVE:
        return replace(outcome, status=Status.NUMERICAL_ERROR, message=WIDER_GAP)
    if outcome.status == Status.NUMERICAL_ERROR and reached <= max(0.9 * gap, OBJECTIVE):
        return replace(outcome, status=Status.OPTIMAL, message="")
    return outcome


def _polished(form: Form, outcome: Outcome) -> Outcome:
    if outcome.x is None or outcome.ray is not None:
        return outcome
    if (x := form.without_rounding_slacks(outcome.x)) is outcome.x:
        return outcome
    value = form.objective(x)
    return replace(outcome, x=x, value=value, bound=min(outcome.bound, value))


def _holds(form: Form, outcome: Outcome) -> bool:
    """Whether the point is feasible, and stays so along the ray."""
    return outcome.x is None or form.admits(outcome.x, outcome.ray)


def _presolve_and_search(form: Form, options: Options, monitor: Monitor) -> Outcome:
    if options.presolve.names <= IN_TREE:
        return minimize_or_lift(form, options, monitor, search_form, search_form)
    reduced = presolve(form, options.presolve)
    if options.debug_solution is not None:
        _check_debug_solution(reduced, options.debug_solution)
    if reduced is None:
        return Outcome(Status.INFEASIBLE, bound=math.inf)
    note_presolve(monitor, form, reduced.form)
    x0, debug = options.x0, options.debug_solution
    if x0 is not None or debug is not None:
        x0, debug = (None if x is None else reduced.forward(x) for x in (x0, debug))
        options = replace(options, x0=x0, debug_solution=debug)

    def view(x: Vector | None, value: float, bound: float) -> tuple[Vector | None, float, float]:
        return None if x is None else reduced.point(x), value, bound

    with monitor.viewing(view):
        outcome = minimize_or_lift(reduced.form, options, monitor, _search, _presolve_and_search)
    return _postsolve(reduced, outcome)


def _search(form: Form, options: Options, monitor: Monitor) -> Outcome:
    if not len(form.lower):
        x, monitor.source = np.zeros(0), "presolve"
        monitor.report(x, form.offset, form.offset)
        return Outcome(Status.OPTIMAL, x, form.offset, form.offset)
    if "blocks" in options.presolve and (blocks := split(form, not options.presolve.forced)):
        return BlockSearch(form, blocks, options, monitor).run()
    return search_form(form, options, monitor, _presolve_and_search)


def _postsolve(reduced: Presolved, outcome: Outcome) -> Outcome:
    """The outcome for the original form."""
    if outcome.x is None:
        return outcome
    x = reduced.point(outcome.x)
    ray = None if outcome.ray is None else reduced.ray(outcome.ray)
    value = reduced.original.objective(x)
    # The two values differ by rounding, which must neither open a gap nor put the bound above.
    closed = outcome.bound >= max(outcome.value, value - BOUND_AGREEMENT * abs(value))
    bound = value if closed else min(outcome.bound, value)
    return Outcome(outcome.status, x, value, bound, ray, message=outcome.message)


def _check_debug_solution(reduced: Presolved | None, optimum: Vector) -> None:
    if reduced is None:
        raise AssertionError("presolve found a form infeasible that has a debug solution")
    x, value = reduced.forward(optimum), reduced.original.objective(optimum)
    if (violation := reduced.form.violation(x)) > 1:
        raise AssertionError(f"presolve cut off the debug solution by {violation:.3g} tolerances")
    if (loss := reduced.form.objective(x) - value) > 1e-6 * max(1.0, abs(value)):
        raise AssertionError(f"presolve made the debug solution worse by {loss:.3g}")
