"""Complete a partial start, by a short search with the given values fixed."""

import time
from contextlib import suppress

import numpy as np

from .._core.arrays import Mask, Vector, csr, stack_rows
from .._core.errors import InputError
from .._core.monitor import Monitor
from .._model import Model
from .._model.lcp import LCP
from .._model.options import Options
from .._model.points import outline
from .._model.problem import Problem
from .._search.node import MILLISECOND
from .._verify.lcp import feasible_set
from .run import run_attempts

NODES = 500
WORK, WORK_PER_ENTRY = 200 * MILLISECOND, 1e4
TIME_SHARE = 0.25  # of the time that is left, for each search
LARGEST_LCP = 500  # variables; a larger one is solved sooner by pivoting than its start by a search


def completed(model: Model, x: Vector, options: Options, monitor: Monitor) -> Vector | None:
    """A full start for one with NaN where no value is given. It need not be feasible."""
    given = ~np.isnan(x)
    if given.all() or not given.any():
        return x if given.all() else None
    searched = feasible_set(model) if isinstance(model, LCP) else model
    problem = searched if isinstance(searched, Problem) else searched.problem
    tries = {} if isinstance(model, LCP) and len(x) > LARGEST_LCP else {"values": given}
    if tries and 0 < (integers := given & problem._integer).sum() < given.sum():
        tries["integers"] = integers
    for what, fixed in tries.items():
        held = _with_values(problem, fixed, x)
        point = _search(
            held if searched is problem else searched._with(problem=held), options, monitor
        )
        if point is not None:
            if monitor.note:
                monitor.note(f"Start: completed, with {fixed.sum()} given {what} fixed")
            return point
    if monitor.note:
        monitor.note("Start: not completed to a feasible point, so it serves only as a guess")
    return np.where(given, x, np.minimum(problem.lb.clip(0), problem.ub).clip(-1e9, 1e9))


def _with_values(problem: Problem, fixed: Mask, x: Vector) -> Problem:
    """By rows: bounds would change a follower's problem, and leave a semi-continuous zero open."""
    columns, values = np.flatnonzero(fixed), x[fixed]
    rows = csr(np.ones(len(columns)), columns, np.ones(len(columns), int), len(x))
    return problem._with(
        A=stack_rows([problem.A, rows]), row_names=None,
        row_lb=np.append(problem.row_lb, values), row_ub=np.append(problem.row_ub, values),
    )  # fmt: skip


def _search(model: Model, options: Options, monitor: Monitor) -> Vector | None:
    if monitor.stopped():
        return None
    inner = Monitor.nested(WORK + WORK_PER_ENTRY * (shape := outline(model)).A.nnz)
    inner.sign, inner.node_limit = shape.sign, NODES
    inner.deadline = time.perf_counter() + TIME_SHARE * monitor.time_left()
    x = None
    with suppress(InputError):  # the solve itself says what its method does not take
        x = run_attempts(model, Options(gap=options.gap), inner)[0].x
    monitor.pivots += inner.pivots
    return x
