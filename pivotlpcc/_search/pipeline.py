"""The trip of a form through the global method."""

from .._model.form import Form
from .._model.monitor import Monitor
from .._model.options import Options
from .._model.outcome import Outcome
from .tree import search_form


def minimize(form: Form, options: Options, monitor: Monitor) -> Outcome:
    """The global minimum of a form. ``options.x0`` is in the form's variables."""
    return search_form(form, options, monitor)
