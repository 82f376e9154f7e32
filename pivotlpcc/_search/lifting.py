"""Move a search that proves long to the lifted form, if that makes better progress."""

from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

from .._core.arrays import Vector
from .._core.form import Form
from .._core.monitor import Monitor
from .._core.outcome import Outcome
from .._core.status import LIMITS, Status
from .._model.options import Options
from .challenge import Challenge
from .node import MILLISECOND
from .restart import Minimize

if TYPE_CHECKING:
    from .cuts.lifted import Lifted

DISAGREEMENT = 1e-6  # by which a bound may pass the value of a point, relatively


def minimize_or_lift(
    form: Form, options: Options, monitor: Monitor, minimize: Minimize, anew: Minimize
) -> Outcome:
    """``minimize`` searches the form, and ``anew`` the lifted one, which is not presolved yet."""
    if "lifted" not in options.cuts or len(form.members) < 2:
        return minimize(form, options, monitor)

    @cache
    def rival() -> "Lifted | None":
        from .cuts.lifted import lifted

        return lifted(form, options)

    first, settled = Outcome(Status.NODE_LIMIT), None
    if not (options.cuts.forced and rival()):
        work = 50 * MILLISECOND + 5e4 * form.A.nnz  # about twice what it takes to build
        challenge = Challenge(rival, work, options, monitor)
        with challenge.watching():
            first = minimize(form, options, monitor)
        if not challenge.is_won or first.status not in LIMITS:
            return first
        options, settled = _from(first, options), challenge.outcome
    lifted = rival()
    assert lifted is not None
    if monitor.note:
        monitor.note("Restart on the lifted form")
    options = replace(options, cuts=options.cuts.without("lifted"))
    second = settled or _search(anew, lifted, form, first, options, monitor)
    second = _merged(form, first, second)
    if second.status != Status.NUMERICAL_ERROR:
        if second.x is not None and second.ray is None:
            monitor.report(second.x, second.value, second.bound)
        return second
    return minimize(form, _from(second, options), monitor)


def _from(outcome: Outcome, options: Options) -> Options:
    return options if outcome.x is None else replace(options, x0=outcome.x)


def _search(
    minimize: Minimize,
    lifted: "Lifted",
    form: Form,
    first: Outcome,
    options: Options,
    monitor: Monitor,
) -> Outcome:
    def view(x: Vector | None, value: float, bound: float) -> tuple[Vector | None, float, float]:
        if value >= first.value or (x is not None and form.violation(x := x[: form.n]) > 1):
            x, value = first.x, first.value
        return x, value, min(max(bound, first.bound), value)

    x0 = None if options.x0 is None else lifted.forward(options.x0)
    with monitor.viewing(view):
        return minimize(lifted.form, replace(options, x0=x0, debug_solution=None), monitor)


def _merged(form: Form, first: Outcome, second: Outcome) -> Outcome:
    """The better point and bound. It is a numerical error if the two searches disagree."""
    x, ray = (None if part is None else part[: form.n] for part in (second.x, second.ray))
    if second.bound - first.value > DISAGREEMENT * max(1.0, abs(first.value)):
        return replace(first, status=Status.NUMERICAL_ERROR)
    if x is not None and not form.admits(x, ray):
        status = second.status if second.status in LIMITS else Status.NUMERICAL_ERROR
        return replace(first, status=status)
    if ray is None and first.value < second.value:
        x, second = first.x, replace(second, value=first.value)
    return replace(second, x=x, ray=ray, bound=min(max(first.bound, second.bound), second.value))
