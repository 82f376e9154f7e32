"""What the log says of a search's stages. Without a log, these do nothing."""

import math

from .._core.form import Form
from .._core.monitor import Monitor
from .factory import SolverFactory
from .root_relaxation import RootRelaxation


def note_presolve(monitor: Monitor, before: Form, after: Form) -> None:
    if monitor.note:
        sizes = zip(_sizes(before), _sizes(after), ("variables", "rows", "pairs"), strict=True)
        parts = (f"{old - new} of {old} {noun}" for old, new, noun in sizes if old)
        monitor.note(f"Presolve removed {', '.join(parts)}")


def _sizes(form: Form) -> tuple[int, int, int]:
    return form.n, form.m, len(form.members)


def starts_at_root(factory: SolverFactory) -> bool:
    """Whether the first dive gives the root's bound, at a cost that is not to be paid twice."""
    return not (factory.is_compiled or factory.options.cuts.forced)


def note_root(monitor: Monitor, factory: SolverFactory) -> None:
    """Solve the root apart from the search, unless its first task does just that."""
    if monitor.note and not starts_at_root(factory) and not monitor.limit():
        note_bound(monitor, "Root bound", RootRelaxation(factory).bound)


def note_bound(monitor: Monitor, what: str, bound: float) -> None:
    if monitor.note:
        value = monitor.sign * bound / monitor.scale + 0.0
        other = "infeasible" if bound > 0 else "none"
        monitor.note(f"{what}: {f'{value:.8g}' if math.isfinite(value) else other}")
