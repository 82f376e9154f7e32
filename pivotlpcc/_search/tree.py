"""Choose the explorer for a presolved form, and search it."""

from .._model.form import Form
from .._model.monitor import Monitor
from .._model.options import Options
from .._model.outcome import Outcome
from .driver import Search, run_search


def search_form(form: Form, options: Options, monitor: Monitor) -> Outcome:
    if form.Q is not None:
        from .quadratic import QuadraticPlan as Plan
    else:
        from .sparse import SparsePlan as Plan
    return run_search(Plan(form, options), Search(), options, monitor)
