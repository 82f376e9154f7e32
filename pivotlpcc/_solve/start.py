"""Complete a partial start, by short searches with the given values fixed."""

import time
from collections.abc import Iterator

import numpy as np

from .._core.arrays import Mask, Vector, csr, stack_rows
from .._core.errors import InputError
from .._core.monitor import Monitor
from .._core.status import LIMITS, Status
from .._model import Model
from .._model.bilevel import Bilevel
from .._model.lcp import LCP
from .._model.options import Options
from .._model.piecewise import PiecewiseProblem
from .._model.points import outline
from .._model.problem import Problem
from .._model.result import Result
from .._reformulate.penalties import min_penalty, product_penalty
from .._search.node import MILLISECOND
from .._verify.lcp import chosen_penalty, feasible_set
from .run import run_attempts

# The limits of each search.
NODES = 500
WORK, WORK_PER_ENTRY = 200 * MILLISECOND, 1e4
TIME_SHARE = 0.25  # of the time that is left
ROUNDED = 1e-5  # how far a value may move in the second try; one with six digits is within this
LARGEST_LCP = 500  # variables; a larger one is solved sooner by pivoting than its start by a search


def completed(model: Model, x: Vector, options: Options, monitor: Monitor) -> Vector | None:
    """A full start for one with NaN where no value is given. It need not be feasible."""
    given = ~np.isnan(x)
    if given.all() or not given.any():
        return x if given.all() else None
    is_worthwhile = not isinstance(model, LCP) or len(x) <= LARGEST_LCP
    for what, held in _fixings(model, x, options.method) if is_worthwhile else ():
        result = _search(held, options, monitor)
        if result.x is not None:
            if monitor.note:
                monitor.note(f"Start: completed, with {what}")
            return result.x
        if result.status in LIMITS:
            break
    if monitor.note:
        monitor.note("Start: not completed to a feasible point, so it serves only as a guess")
    problem = _problem(feasible_set(model) if isinstance(model, LCP) else model)
    nearest = np.minimum(problem.lb.clip(0), problem.ub)
    return np.where(given, x, np.where(np.isfinite(nearest), nearest, 0.0))


def _problem(model: Problem | Bilevel | PiecewiseProblem) -> Problem:
    return model if isinstance(model, Problem) else model.problem


def _fixings(model: Model, x: Vector, method: str) -> Iterator[tuple[str, Model]]:
    """Models that keep ever less of the start, each with what it keeps."""
    if isinstance(model, LCP) and method == "penalty":
        is_product = chosen_penalty(model) == "product"
        model = product_penalty(model) if is_product else min_penalty(model)
    elif isinstance(model, LCP):
        model = feasible_set(model)
    given, problem = ~np.isnan(x), _problem(model)
    integers = given & problem._integer
    tries = [
        ("the given values fixed", given, 0.0),
        ("the given values nearly fixed", given, ROUNDED),
    ]
    if 0 < integers.sum() < given.sum():
        tries.append(("only the given integers fixed", integers, ROUNDED))
    for what, fixed, share in tries:
        held = _near(problem, fixed, x[fixed], share)
        yield what, held if model is problem else model._with(problem=held)


def _near(problem: Problem, fixed: Mask, values: Vector, share: float) -> Problem:
    """By rows: bounds would change a follower's problem, and leave a semi-continuous zero open."""
    count, room = len(values), share * np.maximum(abs(values), 1.0)
    rows = csr(np.ones(count), np.flatnonzero(fixed), np.ones(count, int), len(fixed))
    return problem._with(
        A=stack_rows([problem.A, rows]),
        row_lb=np.append(problem.row_lb, values - room),
        row_ub=np.append(problem.row_ub, values + room),
        row_names=None,
    )


def _search(model: Model, options: Options, monitor: Monitor) -> Result:
    if status := monitor.stopped():
        return Result(status)
    _, sign, _, A = outline(model)
    inner = Monitor.nested(WORK + WORK_PER_ENTRY * A.nnz)
    inner.sign, inner.node_limit = sign, NODES
    inner.deadline = time.perf_counter() + TIME_SHARE * monitor.time_left()
    try:
        return run_attempts(model, Options(gap=options.gap), inner)[0]
    except InputError:  # the solve itself says what it does not take
        return Result(Status.INTERRUPTED)
    finally:
        monitor.pivots += inner.pivots
