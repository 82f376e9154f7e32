"""A search within a task of another: of a neighbourhood, or of a region."""

from dataclasses import replace

from .._core.arrays import Vector
from .._core.form import Form
from .._core.monitor import Monitor
from .._core.outcome import Outcome
from .._model.options import Options, Techniques
from .node import Exploration

RECURSIVE = frozenset({"lagrangian", "lifted", "neighbourhood"})  # a subsearch starts no other


def subsearch(
    form: Form,
    options: Options,
    work: float,
    found: Exploration,
    *,
    x0: Vector | None = None,
    presolve: bool = True,
) -> Outcome:
    """Minimise on one thread until so much work is spent, and charge it to ``found``."""
    from .pipeline import minimize  # which schedules the callers of this
    from .tree import search_form

    options = replace(
        options, x0=x0, threads=1, client=None, checkpoint=None, debug_solution=None,
        cuts=Techniques(options.cuts.names - RECURSIVE),
        heuristics=Techniques(options.heuristics.names - RECURSIVE),
    )  # fmt: skip
    monitor = Monitor.nested(work)
    outcome = (minimize if presolve else search_form)(form, options, monitor)
    found.pivots += monitor.pivots
    found.work += monitor.work + (2e6 + 500 * form.A.nnz if presolve else 3e5 + 50 * form.A.nnz)
    return outcome
