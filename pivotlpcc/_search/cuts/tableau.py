"""Cuts read off the optimal tableau: the simple cuts of pairs, and Gomory's for integers."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._core.arrays import Indices, Vector
from ..._core.form import Form
from ..._core.tolerances import CANCELLATION, PRIMAL, TABLEAU_NOISE, VANISHED
from ..._relax.node_solver import NodeSolver

Cuts = tuple[Vector, Vector]  # dense rows and their lower bounds: rows@x >= lower

LEAST_VIOLATION = 1e-3  # a smaller one would magnify the tableau's errors
MOST_ROWS, MOST_ENTRIES = 100, 2_000_000  # of the dense tableau rows that are read


def violated_pairs(form: Form, values: Vector, most: int) -> Indices:
    """The pairs with the largest products of their members."""
    members = form.member_values(values)
    pairs = np.flatnonzero(members.min(axis=1, initial=np.inf) > LEAST_VIOLATION)
    return pairs[np.argsort(-members[pairs].prod(axis=1), kind="stable")[:most]]


class TableauRows(NamedTuple):
    """Each constraint is its present value, plus ``moves@t``, plus at most its error.

    Here t >= 0 is how far the nonbasic constraints move from their ``ends``, each in its sense.
    """

    moves: Vector
    errors: Vector
    columns: Indices
    senses: Vector
    ends: Vector


def simple_cuts(lp: NodeSolver) -> Cuts:
    """Intersection cuts: the nonbasic constraints must move until one member or other is zero."""
    form, values = lp.form, lp.values
    pairs = violated_pairs(form, values, _most_rows(form))
    rows = _tableau_rows(lp, form.members[pairs].ravel())
    distances = form.member_values(values)[pairs] - rows.errors.reshape(-1, 2)
    usable = (distances > LEAST_VIOLATION / 2).all(axis=1)
    moves = rows.moves.reshape(len(pairs), 2, len(rows.columns))[usable]
    progress = -(form.signs[pairs][usable] / distances[usable])[..., None] * moves
    return _in_variables(form, rows, progress.max(axis=1), np.ones(len(progress)))


def gomory_cuts(lp: NodeSolver) -> Cuts:
    """Gomory's mixed-integer cuts."""
    form, values = lp.form, lp.values
    distance = abs(values[: form.n] - values[: form.n].round()) * form.integer
    basic = np.argsort(-distance, kind="stable")[: min(_most_rows(form), (distance > 0.01).sum())]
    rows = _tableau_rows(lp, basic)
    reach = 1 - rows.errors / distance[basic]
    usable = (reach > 0.5) & (abs(rows.moves).max(axis=1, initial=0) < 1e5)
    down, fraction = -rows.moves[usable], values[basic[usable], None] % 1
    whole = np.append(form.integer, np.zeros(form.m, bool))[rows.columns]
    whole &= rows.ends == rows.ends.round()
    down = np.where(whole, down % 1 - (down % 1 > fraction), down)
    progress = np.maximum(down / fraction, -down / (1 - fraction))
    return _in_variables(form, rows, progress, reach[usable])


def _tableau_rows(lp: NodeSolver, constraints: Indices) -> TableauRows:
    """The rows, checked on the matrix. What they miss of it is charged to the bounds."""
    (rows, columns), form, values = lp.tableau_rows(constraints), lp.form, lp.values
    rows[abs(rows) <= TABLEAU_NOISE * abs(rows).max(axis=1, initial=0, keepdims=True)] = 0
    lower, upper, present = form.lower[columns], form.upper[columns], values[columns]
    up, down = present + PRIMAL < upper, present - PRIMAL > lower
    ends = np.where(up & down, present, np.where(down, upper, lower))
    normals = sp.vstack([sp.eye_array(form.n), form.A], format="csr")
    own, x = normals[constraints].toarray(), values[: form.n]
    missed = own - rows @ normals[columns]
    errors = abs(values[constraints] - rows @ ends - missed @ x)
    missed[abs(missed) <= CANCELLATION * (abs(own) + abs(rows) @ abs(normals[columns]))] = 0
    errors += _charged(missed, np.maximum(form.upper[: form.n] - x, x - form.lower[: form.n]))
    # A column that can move both ways, or hardly at all, has no place in a cut.
    errors += _charged(rows[:, up == down], (upper - lower)[up == down])
    senses = 1.0 * up - down
    return TableauRows(rows * senses, errors, columns, senses, ends)


def _charged(rows: Vector, ranges: Vector) -> Vector:
    """The most that each row can come to, if its variables move within these ranges."""
    return np.multiply(abs(rows), ranges, out=np.zeros(rows.shape), where=rows != 0).sum(axis=1)


def _most_rows(form: Form) -> int:
    return min(MOST_ROWS, 1 + MOST_ENTRIES // len(form.lower))


def _in_variables(form: Form, rows: TableauRows, progress: Vector, least: Vector) -> Cuts:
    """The cuts ``progress@t >= least``."""
    weights = np.zeros((len(progress), len(form.lower)))
    weights[:, rows.columns] = progress * rows.senses
    return combined(form, weights), least + weights[:, rows.columns] @ rows.ends


def combined(form: Form, weights: Vector) -> Vector:
    """Weighted sums of the constraints, as rows. An entry that has cancelled is exactly zero."""
    own, others = weights[:, : form.n], weights[:, form.n :]
    rows = own + others @ form.A
    rows[abs(rows) <= VANISHED * (abs(own) + abs(others) @ abs(form.A))] = 0
    return rows
