"""The entry points: validate, reformulate, search, map back, repair and recheck."""

from collections.abc import Callable, Sized
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from .._core.blas import one_blas_thread
from .._core.errors import InputError
from .._core.monitor import Monitor, Progress
from .._core.status import LIMITS, Status
from .._model import Model
from .._model.options import Options, check_options
from .._model.points import outline, partial_point, whole_point
from .._model.problem import Problem
from .._model.result import MESSAGES, Result
from .._search.checkpoint import solve_with_checkpoint
from .._verify.points import Verification
from .._verify.results import point_verification, verification
from .explain import explain
from .run import run_attempts
from .start import completed

THREADED_BLAS = 40  # with fewer variables, no BLAS call is large enough to use threads


def solve(
    problem: Model,
    *,
    method: str = "global",
    x0: Any = None,
    time_limit: float | None = None,
    node_limit: int | None = None,
    gap: float = 1e-6,
    threads: int | None = None,
    callback: Callable[[Progress], Any] | None = None,
    disp: bool = False,
    abs_gap: float | None = None,
    log_file: Any = None,
    **more: Any,
) -> Result:
    """Solve a model. The answer is rechecked on the model's own data before it is returned.

    :param problem: a :class:`Problem`, :class:`Bilevel`, :class:`LCP` or
        :class:`PiecewiseProblem`.
    :param method: ``"global"`` for a proved optimum, ``"local"`` for a B-stationary point, or
        ``"penalty"``. A :class:`Bilevel` also takes ``"kkt"``, ``"single-tree"`` and
        ``"multi-tree"``.
    :param x0: a starting point, feasible or not: a vector, or ``{name or index: value}``. A short
        search completes a dict that leaves variables out.
    :param time_limit: in seconds.
    :param node_limit: the most nodes to explore.
    :param gap: the search ends once ``abs(fun - bound) / max(1, abs(bound))`` is at most this.
    :param abs_gap: the search also ends once ``abs(fun - bound)`` is at most this.
    :param threads: the most threads to use; by default, the cores that the process may use.
    :param callback: called with a :class:`Progress` on each new incumbent and in between. It
        stops the solve by returning a true value or raising ``StopIteration``.
    :param disp: show the log on standard output.
    :param log_file: write the log to this file, with or without ``disp``.
    :param more: ``presolve``, ``cuts``, ``heuristics``, ``branching``, ``node_selection``,
        ``explorer``, ``client``, ``checkpoint`` and ``checkpoint_every``; see :doc:`interfaces`.
    :raises InputError: if the model or an option is refused.
    """
    options = check_options(
        method=method, time_limit=time_limit, node_limit=node_limit, gap=gap, abs_gap=abs_gap,
        threads=threads, callback=callback, disp=disp, log_file=log_file, **more,
    )  # fmt: skip
    size, sign, names, A = outline(problem)
    start = None if x0 is None else partial_point(problem, x0, "x0")
    monitor = Monitor(options.time_limit, options.node_limit, sign, options.abs_gap)
    if options.callback is not None:
        monitor.listeners.append(options.callback)
    if is_shown := options.disp or options.log_file is not None:
        from .._display import showing
    with (
        monitor.catching_signals(sigterm=bool(options.checkpoint)),
        one_blas_thread() if size >= THREADED_BLAS else nullcontext(),
        showing(problem, options, monitor) if is_shown else nullcontext() as finish,
    ):
        if start is not None:
            options = replace(options, x0=completed(problem, start, options, monitor))
        if options.method == "penalty" and isinstance(problem, Problem):
            monitor.note = None  # its searches are of other objectives than the user's
        if options.checkpoint:
            result = solve_with_checkpoint(_solve, problem, options, monitor)
        else:
            result = _solve(problem, options, monitor)
        result.message = " ".join([result.message, *monitor.remarks])
        result.nodes, result.pivots, result.names = monitor.nodes, monitor.pivots, names
        result.activities = None if result.x is None else A @ result.x
        result.time = monitor.elapsed()
        result.history = [*monitor.history, (result.time, result.fun, result.bound)]
        if finish is not None:
            finish(result)
    return result


def verify(problem: Model, result: Any) -> Verification:
    """Recheck a result, or a bare point, on the model's own data. The answer is true if it holds.

    :param result: a :class:`Result`, whose point, value, ray, multipliers and Farkas vector are
        checked. A global bound has no short proof, and is only compared with the point.
        Or a point, as a vector or ``{name or index: value}``, which is checked to be feasible.
        In a :class:`Bilevel` that includes the followers' optimality.
    :raises InputError: if a bare point is not one number for each variable.
    """
    outline(problem)
    if isinstance(result, Result):
        return verification(problem, result)
    if isinstance(result, str | bytes) or not isinstance(result, Sized):
        raise InputError(f"result must be a Result or a point, not {type(result).__name__}")
    return point_verification(problem, whole_point(problem, result, "the point"))


def _solve(model: Model, options: Options, monitor: Monitor) -> Result:
    result, form = run_attempts(model, options, monitor)
    if result.status in LIMITS and _is_within(result, options.abs_gap):
        result.status, result.message = Status.OPTIMAL, MESSAGES[Status.OPTIMAL]
        monitor.is_close_enough = True
    explain(model, result, form, options, monitor)
    if monitor.is_close_enough and result.success and (result.gap or 0.0) > Options.gap:
        monitor.remarks.append(f"The bound is within abs_gap, {options.abs_gap:g}, of its value.")
    return result


def _is_within(result: Result, abs_gap: float | None) -> bool:
    if abs_gap is None or result.fun is None or result.bound is None:
        return False
    return abs(result.fun - result.bound) <= abs_gap
