"""The entry points: validate, reformulate, search, map back, repair and recheck."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any

from .._core.blas import one_blas_thread
from .._core.errors import InputError
from .._core.monitor import Monitor, Progress, Stopped
from .._core.outcome import Outcome
from .._core.status import Status
from .._methods import attempts
from .._model import Model
from .._model.lcp import LCP
from .._model.options import Options, check_options
from .._model.problem import Problem
from .._model.result import Result
from .._search.checkpoint import solve_with_checkpoint
from .._verify.points import Verification
from .._verify.results import verification
from .explain import explain
from .incumbents import Incumbents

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
    **more: Any,
) -> Result:
    """Solve a model. The answer is rechecked on the model's own data before it is returned.

    :param problem: a :class:`Problem`, :class:`Bilevel`, :class:`LCP` or
        :class:`PiecewiseProblem`.
    :param method: ``"global"`` for a proved optimum, ``"local"`` for a B-stationary point, or
        ``"penalty"``. A :class:`Bilevel` also takes ``"kkt"``, ``"single-tree"`` and
        ``"multi-tree"``.
    :param x0: a starting point, feasible or not.
    :param time_limit: in seconds.
    :param node_limit: the most nodes to explore.
    :param gap: the search ends once ``abs(fun - bound) / max(1, abs(bound))`` is at most this.
    :param threads: the most threads to use; by default, the cores that the process may use.
    :param callback: called with a :class:`Progress` on each new incumbent and in between. It
        stops the solve by returning a true value or raising ``StopIteration``.
    :param disp: show the progress.
    :param more: ``presolve``, ``cuts``, ``heuristics``, ``branching``, ``node_selection``,
        ``explorer``, ``client``, ``checkpoint`` and ``checkpoint_every``; see :doc:`interfaces`.
    :raises InputError: if the model or an option is refused.
    """
    options = check_options(
        method=method, x0=x0, time_limit=time_limit, node_limit=node_limit, gap=gap,
        threads=threads, callback=callback, disp=disp, **more,
    )  # fmt: skip
    size, sign, names = _outline(problem)
    if options.x0 is not None and len(options.x0) != size:
        raise InputError(f"x0 has {len(options.x0)} entries, but there are {size} variables")
    monitor = Monitor(options.time_limit, options.node_limit, sign)
    if options.callback is not None:
        monitor.listeners.append(options.callback)
    if options.disp:
        from .._display import showing
    with (
        monitor.catching_signals(sigterm=bool(options.checkpoint)),
        one_blas_thread() if size >= THREADED_BLAS else nullcontext(),
        showing(monitor) if options.disp else nullcontext() as display,
    ):
        if options.checkpoint:
            result = solve_with_checkpoint(_solve, problem, options, monitor)
        else:
            result = _solve(problem, options, monitor)
        result.message = " ".join([result.message, *monitor.remarks])
        result.nodes, result.pivots, result.names = monitor.nodes, monitor.pivots, names
        result.time = monitor.elapsed()
        result.history = [*monitor.history, (result.time, result.fun, result.bound)]
        if display is not None:
            display.finish(result)
    return result


def verify(problem: Model, result: Result) -> Verification:
    """Recheck a result's point, value, ray, multipliers and Farkas vector on the model's own data.

    The answer is true if all of them hold. A global bound has no short proof, and is only
    compared with the point.
    """
    _outline(problem)
    if not isinstance(result, Result):
        raise InputError(f"result must be a Result, not {type(result).__name__}")
    return verification(problem, result)


def _outline(model: Model) -> tuple[int, float, tuple[str, ...] | None]:
    """The number of variables, the sign that makes the objective a minimum, and the names."""
    if not isinstance(model, Model):
        kind = type(model).__name__
        raise InputError(f"problem must be a Problem, Bilevel, LCP or PiecewiseProblem, not {kind}")
    if isinstance(model, LCP):
        return len(model.q), 1.0, None
    problem = model if isinstance(model, Problem) else model.problem
    return len(problem.c), problem._sign, problem.names


def _solve(model: Model, options: Options, monitor: Monitor) -> Result:
    """Run the method's attempts in turn, until one ends without a numerical error."""
    incumbents, form = Incumbents(model, options, monitor), None
    try:
        for attempt in attempts(model, options, monitor):
            if isinstance(attempt, Outcome):
                result = incumbents.result(None, attempt)
            else:
                reformulation, form = attempt.reformulation, attempt.reformulation.form
                outcome = attempt.run(options, monitor, partial(incumbents.view, reformulation))
                result = incumbents.result(reformulation, outcome)
                if attempt.gave_way():
                    continue
            if result.status != Status.NUMERICAL_ERROR:
                break
    except Stopped as stop:  # in a factorisation, while a form was being built
        result = incumbents.result(None, Outcome(stop.status))
    explain(model, result, form, options, monitor)
    return result
