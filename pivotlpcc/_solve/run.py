"""Run a method's attempts in turn, until one ends without a numerical error."""

from functools import partial

from .._core.form import Form
from .._core.monitor import Monitor, Stopped
from .._core.outcome import Outcome
from .._core.status import Status
from .._methods import attempts
from .._model import Model
from .._model.lcp import LCP
from .._model.options import Options
from .._model.result import Result
from .incumbents import Incumbents

# What finds a method's incumbents outside the tree.
SOURCES = {"local": "descent", "single-tree": "subproblem", "multi-tree": "subproblem"}


def run_attempts(model: Model, options: Options, monitor: Monitor) -> tuple[Result, Form | None]:
    """The rechecked result, and the form that was solved last."""
    monitor.source = SOURCES.get(options.method, "pivoting" if isinstance(model, LCP) else "search")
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
    return result, form
