"""Set up the branch-and-cut search of a form: its node solver, its root and its schedulers."""

import math
from dataclasses import replace

from .._core.form import Form
from .._core.monitor import Monitor
from .._core.outcome import Outcome
from .._model.options import Options
from .._relax.node_solver import Ending
from .choice import SolverChoice
from .driver import Driver, Scheduler, Search
from .factory import SolverFactory
from .heuristics.scheduler import HeuristicScheduler
from .incumbent import as_incumbent
from .node import Node
from .notes import note_root
from .parts import PartsScheduler
from .pool import Pool
from .restart import Minimize, Restart
from .separation import SeparationScheduler
from .tree_cuts import TreeCutScheduler

TINY_TABLEAU = 1500  # entries; nodes of a smaller one are rebuilt straight from the data


def search_form(
    form: Form, options: Options, monitor: Monitor, presolve_again: Minimize | None = None
) -> Outcome:
    """The global minimum of a form, as it stands. ``presolve_again`` serves for a restart."""
    factory, search, is_unbounded = SolverFactory.of(form, options), Search(), False
    if saved := monitor.journal and monitor.journal.recall(form, options.gap):
        factory, search = saved.factory(factory), saved.search
    elif factory.has_base and form.m * form.n > TINY_TABLEAU and not monitor.limit():
        factory, is_unbounded = _with_root_basis(factory, search, monitor)
    if not saved:
        note_root(monitor, factory)
    if options.x0 is not None:
        search.offer(as_incumbent(form, options.x0))
    if search.x is not None:
        monitor.source = "start"

    # A checkpoint could not find the tree of a restart again.
    restart = Restart(form, None if monitor.journal else presolve_again)

    def schedulers() -> list[Scheduler]:
        # A resumed search that has cuts has been through root separation.
        root = [SeparationScheduler(factory, is_unbounded)] if factory.form.m == form.m else []
        tree = SolverChoice(factory), TreeCutScheduler(factory), PartsScheduler(factory)
        return [HeuristicScheduler(factory, search), *root, restart, *tree]

    first = Driver(factory, search, options, monitor, schedulers, eager=is_unbounded).solve(form)
    return restart.finish(first, search.closed_bound, options, monitor)


def _with_root_basis(
    factory: SolverFactory, search: Search, monitor: Monitor
) -> tuple[SolverFactory, bool]:
    """Also whether the root is unbounded."""
    solver = factory.solver(in_tree=True)
    solver.restart()
    ending = solver.optimize(work=1e10)
    monitor.pivots += solver.effort.pivots
    monitor.work += solver.effort.work
    monitor.work_limit += solver.effort.work  # a search that ends before its root has no bound
    base, search.work = solver.warm_start(), solver.effort.work
    search.pool = Pool([Node(-math.inf, warm=base)])
    return replace(factory, base=base), ending == Ending.UNBOUNDED
