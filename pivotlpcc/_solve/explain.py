"""Give a rechecked result its certificate, and a message that claims no more than was proved."""

from .._core.form import Form
from .._core.monitor import Monitor
from .._core.status import Status
from .._core.tolerances import FEASIBLE_ABSOLUTE
from .._local import certify, explain_infeasible
from .._local.explain import CONFLICT
from .._methods.bilevel import explain_infeasible_bilevel
from .._model import Model
from .._model.bilevel import Bilevel
from .._model.lcp import LCP
from .._model.options import Options
from .._model.problem import Problem
from .._model.result import Result, percentage
from .._search.node import MILLISECOND
from .conflict import conflict_sentence
from .repair import REPAIR_WORK

# An optimum does not depend on its multipliers, so they get a budget: so much, and more for each
# pivot of the search and each entry of the matrix.
CERTIFICATE_WORK, CERTIFICATE_PIVOT, CERTIFICATE_ENTRY = 2 * MILLISECOND, 20, 400


def explain(
    model: Model, result: Result, form: Form | None, options: Options, monitor: Monitor
) -> None:
    """``form`` is the one that was solved, if any."""
    if isinstance(model, Problem) and form is not None:
        _certify(model, result, form, options.method, monitor)
        if result.status == Status.INFEASIBLE and not result.message.startswith(CONFLICT):
            sentence = conflict_sentence(model, options, monitor)
            result.message = f"{result.message} {sentence}".strip()
    elif isinstance(model, Bilevel) and result.status == Status.INFEASIBLE:
        result.message, result.farkas = explain_infeasible_bilevel(
            model, options, monitor, REPAIR_WORK
        )
    elif isinstance(model, LCP) and result.fun is not None:
        if options.method != "penalty":  # a solution ends the task, even if a limit was met
            result.status, result.message = Status.OPTIMAL, "The point solves the LCP."
        elif result.success and result.fun > FEASIBLE_ABSOLUTE:
            result.message = "The point minimises the penalty, but does not solve the LCP."
    if result.status == Status.STATIONARY and result.stationarity == "strong":
        result.message = "The point is strongly stationary."
    if result.status == Status.OPTIMAL and (gap := result.gap or 0.0) > Options.gap:
        claim = "minimises the penalty" if isinstance(model, LCP) else "is optimal"
        result.message = f"The point {claim} only within a gap of {percentage(gap)}."


def _certify(problem: Problem, result: Result, form: Form, method: str, monitor: Monitor) -> None:
    if method == "local" and not (problem.sos1 or problem._has_logic) and problem.Q is None:
        return  # the descent has brought its own proof
    if result.status == Status.INFEASIBLE:
        result.message, result.farkas = explain_infeasible(problem, monitor, REPAIR_WORK)
    elif result.success and result.x is not None:
        work = CERTIFICATE_WORK + CERTIFICATE_PIVOT * monitor.pivots
        if method == "local":
            result.multipliers, kind = certify(problem, result.x, monitor)
            result.stationarity = kind or result.stationarity
        else:
            x, standard = (
                result.x.copy(),
                form if method == "global" and problem.Q is None else None,
            )
            work += CERTIFICATE_ENTRY * form.A.nnz
            result._defer(lambda: certify(problem, x, Monitor(), work, standard))
