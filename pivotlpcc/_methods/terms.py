"""The penalty branch-and-bound method: search the epigraph form of a PiecewiseProblem."""

from dataclasses import replace

import numpy as np

from .._core.form import Form
from .._core.monitor import Monitor
from .._core.outcome import Outcome
from .._model.options import Options
from .._model.piecewise import PiecewiseProblem
from .._reformulate.epigraph import Epigraph
from .._relax.library import library_program
from .._search.pipeline import minimize
from .attempt import Attempt


def terms_attempt(model: PiecewiseProblem, options: Options) -> Attempt:
    def search(form: Form, options: Options, monitor: Monitor) -> Outcome:
        if monitor.journal is not None:
            monitor.journal.rekey(form, model, options.gap)
        if options.branching == "preprocessed":
            form = _in_probing_order(form, options, monitor)
        return minimize(form, options, monitor)

    return Attempt(Epigraph(model, options.cuts), search)


def _in_probing_order(form: Form, options: Options, monitor: Monitor) -> Form:
    """Sort the pairs by the bound that branching on each alone proves (Winkel, section 2.3.1)."""
    program = library_program(form, sparse=options.explorer == "sparse")
    bounds = np.full(form.members.shape, -np.inf)
    for pair, side in np.ndindex(bounds.shape):
        if monitor.limit():
            break
        program.set_bounds(*form.piece_bounds(np.where(np.arange(len(bounds)) == pair, side, -1)))
        solution = program.solve()
        monitor.pivots += solution.pivots
        bounds[pair, side] = solution.value
    order = np.argsort(-bounds.min(axis=1), kind="stable")
    members, signs, levels = form.members[order], form.signs[order], form.levels[order]
    return replace(form, members=members, signs=signs, levels=levels)
