"""One way to solve a model: a reformulation, and the algorithm that minimises its form."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from .._core.form import Form
from .._core.monitor import Monitor, View
from .._core.outcome import Outcome
from .._core.reformulation import Reformulation
from .._model.options import Options
from .._search import pipeline


class Attempt(NamedTuple):
    reformulation: Reformulation
    minimize: Callable[[Form, Options, Monitor], Outcome] = pipeline.minimize
    gave_way: Callable[[], bool] = bool  # whether its search was stopped in favour of the next

    def run(self, options: Options, monitor: Monitor, view: View) -> Outcome:
        """The options are in the source's variables. Reports and the outcome are in the form's."""
        given = options.x0, options.debug_solution
        if any(x is not None for x in given):
            x0, debug = (None if x is None else self.reformulation.forward(x) for x in given)
            options = replace(options, x0=x0, debug_solution=debug)
        with monitor.viewing(view):
            return self.minimize(self.reformulation.form, options, monitor)


# Each attempt is the fallback for a numerical error in the one before, or takes over from it. An
# outcome is that of a model which was settled in its own variables, with no form.
Attempts = Iterator[Attempt | Outcome]
