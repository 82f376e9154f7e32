"""Checkpoints. Each search is saved and restored through ``monitor.journal``."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..._core.monitor import Monitor
from ..._core.status import LIMITS
from ..._model.options import Options
from ..._model.result import Result

LOST_TREE = (
    "The checkpoint's tree could not be resumed with these options, so the search began again at"
    " the root, with the saved incumbent."
)


def solve_with_checkpoint(
    run: Callable[[Any, Options, Monitor], Result], problem: Any, options: Options, monitor: Monitor
) -> Result:
    """``run(problem, options, monitor)``, resumed from ``options.checkpoint`` and saved to it."""
    from .journal import Journal

    journal = monitor.journal = Journal(problem, options, monitor.sign)
    monitor.listeners.append(journal.listen)
    if journal.x is not None:
        options = replace(options, x0=journal.x)
    result = run(problem, options, monitor)
    journal.note(result.x, result.fun, result.bound)
    is_open = result.status in LIMITS or monitor.is_close_enough  # a closer gap can resume it
    if options.method != "local" and journal.conclude(not is_open):
        monitor.remarks.append(LOST_TREE)
    if result.status in LIMITS:
        # A run that is stopped before it is back in its tree still has the earlier runs' bound.
        bound = min(journal.bound, math.inf if result.fun is None else monitor.sign * result.fun)
        result.bound = monitor.sign * bound if math.isfinite(bound) else result.bound
    journal.save()
    if journal.failure:
        monitor.remarks.append(journal.failure)
    return result
