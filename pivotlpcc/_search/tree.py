"""Set up the branch-and-cut search of a form: its node solver, its root and its schedulers."""

import math
from dataclasses import replace

from .._core.form import Form
from .._core.monitor import Monitor
from .._core.outcome import Outcome
from .._model.options import Options
from .choice import SolverChoice
from .driver import Driver, Scheduler, Search
from .factory import SolverFactory
from .heuristics.scheduler import HeuristicScheduler
from .incumbent import as_incumbent
from .node import Node
from .pool import Pool
from .separation import SeparationScheduler

TINY_TABLEAU = 1500  # entries; nodes of a smaller one are rebuilt straight from the data


def search_form(form: Form, options: Options, monitor: Monitor) -> Outcome:
    """The global minimum of a form, as it stands."""
    factory, search = SolverFactory.of(form, options), Search()
    if saved := monitor.journal and monitor.journal.recall(form, options.gap):
        factory, search = saved.factory(factory), saved.search
    elif factory.has_base and form.m * form.n > TINY_TABLEAU and not monitor.limit():
        factory = _with_root_basis(factory, search, monitor)
    if options.x0 is not None:
        search.offer(as_incumbent(form, options.x0))

    def schedulers() -> list[Scheduler]:
        # A resumed search that has cuts has been through root separation.
        separation = [SeparationScheduler(factory)] if factory.form.m == form.m else []
        return [HeuristicScheduler(factory, search), *separation, SolverChoice(factory)]

    return Driver(factory, search, options, monitor, schedulers).solve(form)


def _with_root_basis(factory: SolverFactory, search: Search, monitor: Monitor) -> SolverFactory:
    solver = factory.solver(in_tree=True)
    solver.restart()
    solver.optimize(work=1e10)
    monitor.pivots += solver.effort.pivots
    base, search.work = solver.warm_start(), solver.effort.work
    search.pool = Pool([Node(-math.inf, warm=base)])
    return replace(factory, base=base)
