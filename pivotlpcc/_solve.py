"""The entry points: check the options, pick the method, and recheck the answer."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from ._model.bilevel import Bilevel
from ._model.errors import InputError
from ._model.form import lower_problem
from ._model.lcp import LCP
from ._model.monitor import Monitor, Progress
from ._model.options import Options, check_options
from ._model.problem import Problem
from ._model.result import Result, Status
from ._model.verification import Verification, primal_failures


def solve(
    problem: Any,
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
    """Solve a model."""
    options = check_options(
        method=method, x0=x0, time_limit=time_limit, node_limit=node_limit, gap=gap,
        threads=threads, callback=callback, disp=disp, **more,
    )  # fmt: skip
    leader = problem.problem if isinstance(problem, Bilevel) else problem
    monitor = Monitor(options, getattr(leader, "_sign", 1.0))
    with ExitStack() as stack:
        stack.enter_context(monitor.catching_signals())
        if options.disp:
            from ._display import showing

            stack.enter_context(showing(monitor))
        result = _dispatch(problem, options, monitor)
    if not (check := verify(problem, result)):
        result = Result(Status.NUMERICAL_ERROR, f"The answer failed its recheck: {check}.")
    result.nodes, result.pivots, result.time = monitor.nodes, monitor.pivots, monitor.elapsed()
    result.names = getattr(leader, "names", None)
    result.history = [*monitor.history, (result.time, result.fun, result.bound)]
    return result


def _dispatch(problem: Any, options: Options, monitor: Monitor) -> Result:
    if isinstance(problem, Bilevel):
        from ._bilevel import solve_bilevel

        return solve_bilevel(problem, options, monitor)
    if isinstance(problem, LCP) or options.method == "penalty":
        from ._penalty import solve_penalty

        return solve_penalty(problem, options, monitor)
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a Problem, Bilevel or LCP, not {type(problem).__name__}")
    if options.method == "local":
        from ._local import solve_local

        return solve_local(problem, options, monitor)
    from ._search.pipeline import minimize

    outcome = minimize(lower_problem(problem), options, monitor)
    result = outcome.result(problem._sign)
    result.fun = None if result.x is None else problem.objective(result.x)
    return result


def verify(problem: Any, result: Result) -> Verification:
    """Recheck a result on the model's own data."""
    if isinstance(problem, Bilevel):
        from ._bilevel import bilevel_failures

        return Verification(tuple(bilevel_failures(problem, result)))
    if not isinstance(problem, Problem):
        from ._penalty import penalty_failures

        return Verification(tuple(penalty_failures(problem, result)))
    return Verification(tuple(primal_failures(problem, result)))
