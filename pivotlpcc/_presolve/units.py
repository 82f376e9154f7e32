"""Restate a form that is given in extreme units, so that no tolerance depends on them.

Reductions and node solvers have absolute tolerances, which suit numbers near 1. The scaling here is
that of Curtis and Reid (1972), made robust to outliers, and all by powers of two. The matrix leaves
one factor open in each connected part, and the bounds decide that one.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from .._core.arrays import Indices, Mask, Matrix, Vector, entry_rows
from .._core.form import Form
from .._core.tolerances import FEASIBLE_ABSOLUTE, VANISHED
from .scaling import has_extreme_units

# All of these are exponents of two.
MODERATE = 7  # a form whose units would all be this near 1 keeps its own
LARGEST_SIDE = 16  # the typical bound of a row is not scaled above this
OUTLIER = 3  # an entry that is further from the fit pulls on it no harder
NOISE = 36  # a tiny bound this far below the largest of its part may be a rounding error
SMALL_COSTS = -4  # an objective that is typically below this is weighted up

SMALL_SIDES = 0.1  # the share of the rows' bounds that may be scaled below 1
FIT_SWEEPS, ROBUST_SWEEPS = 12, 24


@dataclass(frozen=True, eq=False)
class Scaled:
    """A form in other units. Its objective is ``weight`` times the original."""

    form: Form
    units: Vector  # for each constraint: original value = unit * value here
    weight: float

    @property
    def columns(self) -> Vector:
        return self.units[: self.form.n]


def in_natural_units(form: Form) -> Scaled | None:
    """None if the form's own units will do."""
    if not has_extreme_units(form):
        return None
    powers = _fit(form)
    powers = (powers + _part_powers(form, powers))[: len(form.lower)]
    powers = np.where(abs(powers).max() > MODERATE, powers.round(), 0).clip(-200, 200)
    units = np.exp2(powers)
    weight = _weight(form, units[: form.n])
    return _scaled(form, units, weight) if powers.any() or weight != 1 else None


def _logs(values: Vector) -> Vector:
    """Exponents; NaN for 0 and infinity, which say nothing of a unit."""
    sizes = abs(values)
    return np.log2(sizes, out=np.full(sizes.shape, np.nan), where=(sizes > 0) & (sizes < np.inf))


def _continuous_entries(form: Form) -> tuple[Indices, Indices, Vector]:
    """The constraint of the row, the column and the exponent of each such entry.

    The roots of Q's diagonal make one more row, which follows the form's constraints.
    """
    A, roots = form.A, np.zeros(0) if form.Q is None else np.sqrt(abs(form.Q.diagonal()))
    rows = np.append(form.n + entry_rows(A), np.full(len(roots), len(form.lower)))
    columns, values = np.append(A.indices, np.arange(len(roots))), np.append(A.data, roots)
    kept = ~form.integer[columns] & (values != 0)
    return rows[kept], columns[kept], _logs(values[kept])


def _fit(form: Form) -> Vector:
    """Exponents of units for all constraints that bring the continuous entries near 1."""
    rows, columns, logs = _continuous_entries(form)
    size = len(form.lower) + 1
    powers, counts = np.zeros(size), np.bincount(np.append(rows, columns), minlength=size).clip(1)
    for sweep in range(FIT_SWEEPS + ROBUST_SWEEPS):
        reach = np.inf if sweep < FIT_SWEEPS else OUTLIER
        for owners, sign in ((rows, 1), (columns, -1)):
            errors = (logs + powers[columns] - powers[rows]).clip(-reach, reach)
            powers += sign * np.bincount(owners, errors, size) / counts
    return powers


def _part_powers(form: Form, powers: Vector) -> Vector:
    """For each constraint, the exponent that brings the values of its connected part near 1.

    A big M or a bound that stands for infinity is no guide, so the least estimate counts.
    """
    from scipy.sparse.csgraph import connected_components

    n, size, A = form.n, len(powers), form.A
    rows, columns, _ = _continuous_entries(form)
    graph = sp.coo_array((np.ones(len(rows)), (rows, columns)), (size, size))
    count, parts = connected_components(graph, directed=False)

    def typical(owners: Indices, values: Vector, share: float = 0.5) -> Vector:
        return _quantiles(parts[owners], _logs(values) - powers[owners], count, share)

    whole = form.integer[A.indices]
    mixed = n + entry_rows(A)[whole]
    owners = np.concatenate([np.tile(np.arange(len(form.lower)), 2), form.members.ravel()])
    limits = np.concatenate([form.lower, form.upper, form.levels.ravel()])
    limits[_is_noise(limits, parts[owners], powers[owners])] = 0
    plain = (owners >= n) & ~np.isin(owners, mixed)
    sides = typical(owners[plain], limits[plain])
    estimates = [typical(owners[plain], limits[plain], SMALL_SIDES)]
    estimates.append(typical(owners[owners < n], limits[owners < n]))
    estimates.append(typical(mixed, A.data[whole]))
    if form.Q is not None:
        curved = np.flatnonzero(diagonal := form.Q.diagonal())
        estimates.append(typical(curved, form.c[curved] / diagonal[curved]))
    least = np.fmax(np.fmin.reduce(estimates), sides - LARGEST_SIDE)
    shifts = np.where(np.isnan(least), _by_costs(form, powers, parts, least), least)[parts]
    shifts[:n][form.integer] = 0
    return shifts


def _is_noise(limits: Vector, parts: Indices, powers: Vector) -> Mask:
    """The bounds that look like zeros with a rounding error, which scaling must not magnify."""
    logs, largest = _logs(limits) - powers, np.full(parts.max() + 1, -np.inf)
    np.fmax.at(largest, parts, logs)
    beside_others = (abs(limits) < FEASIBLE_ABSOLUTE / 10) & (logs < largest[parts] - NOISE)
    return beside_others | (abs(limits) < VANISHED)


def _by_costs(form: Form, powers: Vector, parts: Indices, known: Vector) -> Vector:
    """Exponents for the parts that have no bound but 0, at which they cost as the others do."""
    n = form.n
    costs = _logs(form.c) + powers[:n]
    if form.Q is not None:
        costs = np.where(np.isnan(costs), _logs(form.Q.diagonal()) / 2 + powers[:n], costs)
    others = costs + np.where(form.integer, 0, known[parts[:n]])
    level = 0 if np.isnan(others).all() else np.nanmin(others)
    return np.nan_to_num(level - _quantiles(parts[:n], costs, len(known), 0.5))


def _quantiles(groups: Indices, values: Vector, count: int, share: float) -> Vector:
    """A quantile of each group's values, leaving out NaN; NaN if it has no other."""
    groups, values = groups[~np.isnan(values)], values[~np.isnan(values)]
    sizes = np.bincount(groups, minlength=count)
    ordered = np.append(values[np.lexsort((values, groups))], np.nan)
    return ordered[
        np.where(sizes, np.cumsum(sizes) - sizes + (share * (sizes - 1)).astype(int), -1)
    ]


def _weight(form: Form, columns: Vector) -> float:
    """A factor of at least 1 that brings the objective near 1. Penalties are no guide to it."""
    terms = form.c * columns
    if form.Q is not None:
        terms = np.append(terms, form.Q.diagonal() * columns**2)
    logs = _logs(terms[terms != 0])
    typical = np.quantile(logs, 0.25, method="lower") if len(logs) else 0
    return float(np.exp2(min(-round(typical), 200))) if typical < SMALL_COSTS else 1.0


def _times(matrix: Matrix, rows: Vector, columns: Vector) -> Matrix:
    data = matrix.data * rows[entry_rows(matrix)] * columns[matrix.indices]
    return sp.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)


def _scaled(form: Form, units: Vector, weight: float) -> Scaled:
    columns = units[: form.n]
    restated = replace(
        form,
        c=weight * form.c * columns,
        offset=weight * form.offset,
        A=_times(form.A, 1 / units[form.n :], columns),
        lower=form.lower / units,
        upper=form.upper / units,
        levels=form.levels / units[form.members],
        Q=None if form.Q is None else _times(form.Q, weight * columns, columns),
    )
    return Scaled(restated, units, weight)
