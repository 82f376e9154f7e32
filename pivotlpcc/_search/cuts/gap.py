"""Find the complementarity gap of a form as a quadratic in which as much as possible cancels.

At a feasible point every pair's product is zero, and so is any sum of them with weights, plus any
equality row times any linear function. The weights and multiples chosen here cancel the terms of a
multiplier times a primal variable. Whatever they come to, the function is zero where it must be,
so a poor choice costs strength and never validity.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from ..._core.arrays import Indices, Mask, Vector
from ..._core.form import Form
from ..._core.interrupt import interruptibly
from ..._core.monitor import Stopped
from ..._core.tolerances import CANCELLATION, VANISHED

LARGEST = 1000  # variables or pairs, since the algebra is dense


class Gap(NamedTuple):
    """``x@S@x + linear@x + constant``, with S symmetric."""

    S: Vector
    linear: Vector
    constant: float


def find_gap(form: Form) -> Gap | None:
    """The gap; None if the form has no pairs or is too large, or if the solve is stopped."""
    ordinary = form.ordinary()
    size = max(form.n, ordinary.sum(), form.m / 4)
    if not ordinary.any() or size > LARGEST:
        return None
    try:
        return interruptibly(lambda: _gap(form, ordinary), 10 * size**3)
    except Stopped:
        return None


def _gap(form: Form, ordinary: Mask) -> Gap:
    dense = np.vstack([np.eye(form.n), form.A.toarray()])
    members, signs, levels = _own_variable_first(form, dense, ordinary)
    own, partner = (signs[:, s, None] * dense[members[:, s]] for s in (0, 1))
    E, e = _equalities(dense[form.n :], form.lower[form.n :], form.upper[form.n :])

    single = np.flatnonzero(members[:, 0] < form.n)
    variables, weights = members[single, 0], np.ones(len(members))
    multiplier = (partner[single, variables] == 0) & E[:, variables].any(axis=0)
    balanced = _balancing_weights(partner[single][:, variables])
    if balanced is not None:
        weights[single] = balanced
    elif multiplier.any():
        pairs, columns = single[multiplier], variables[multiplier]
        weights[pairs] = _cancelling_weights(E[:, columns], signs[pairs, :1] * partner[pairs])

    own *= weights[:, None]
    own_constant, partner_constant = -weights * (signs * levels)[:, 0], -(signs * levels)[:, 1]
    product = own.T @ partner
    size = abs(product) + abs(product).T
    linear = own_constant @ partner + partner_constant @ own
    terms = abs(own_constant) @ abs(partner) + abs(partner_constant) @ abs(own)
    if multiplier.any():
        free = (form.lower == -np.inf) & (form.upper == np.inf)
        multiples = _multiples(product + product.T, E, variables[multiplier], free[: form.n])
        added = abs(E).T @ abs(multiples)
        product, size = product + E.T @ multiples, size + added + added.T
        linear, terms = linear - e @ multiples, terms + abs(e) @ abs(multiples)
    S = (product + product.T) / 2
    S[abs(S) <= CANCELLATION * size] = 0
    linear[abs(linear) <= VANISHED * terms] = 0
    return Gap(S, linear, float(own_constant @ partner_constant))


def _equalities(rows: Vector, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """The equality rows and their values, those written as two opposite rows included."""
    equal, level = lower == upper, np.where(np.isfinite(lower), lower, upper)
    sided = np.flatnonzero((np.isfinite(lower) != np.isfinite(upper)) & rows.any(axis=1))
    scale = np.where(np.isfinite(lower[sided]), 1, -1) / abs(rows[sided]).max(axis=1, initial=0)
    probe = np.sin(np.arange(1, rows.shape[1] + 1))
    keys = scale * (rows[sided] @ probe + level[sided] / 3)
    order = np.argsort(abs(keys))
    first, second = order[:-1], order[1:]
    near = abs(keys[first] + keys[second]) <= CANCELLATION * abs(keys[first])
    (i, k), (a, b) = sided[[first[near], second[near]]], scale[[first[near], second[near]]]
    left = a[:, None] * np.column_stack([rows[i], level[i]])
    right = b[:, None] * np.column_stack([rows[k], level[k]])
    equal[i[(abs(left + right) <= 1e-14 * abs(left)).all(axis=1)]] = True
    return rows[equal], level[equal]


def _own_variable_first(form: Form, dense: Vector, pairs: Mask) -> tuple[Indices, Vector, Vector]:
    """The pairs, each led by the member most like a multiplier: a variable, in the fewest rows."""
    usage = np.full(len(dense), np.inf)
    usage[: form.n] = np.count_nonzero(dense, axis=0)
    members = form.members[pairs]
    swap = (usage[members[:, 1]] < usage[members[:, 0]])[:, None]
    signs, levels = form.signs[pairs], form.levels[pairs]
    return (
        np.where(swap, members[:, ::-1], members),
        np.where(swap, signs[:, ::-1], signs),
        np.where(swap, levels[:, ::-1], levels),
    )


def _balancing_weights(M: Vector) -> Vector | None:
    """Weights w with ``w[i] |M[i, k]| = w[k] |M[k, i]|``, or None if no entries face each other.

    That undoes any scaling of a matrix made of symmetric and skew blocks, as a KKT system's is.
    """
    facing = (M != 0) & (M.T != 0)
    np.fill_diagonal(facing, False)
    if not facing.any():
        return None
    logs = np.log2(abs(M), where=facing, out=np.zeros(M.shape))
    excess = logs.T - logs
    exponents, exact = _potentials(facing, excess)
    hollow = M.diagonal() == 0  # such a row has to cancel, whatever becomes of the others
    if not exact and (needed := facing & (hollow[:, None] | hollow)).any():
        exponents, exact = _potentials(needed, excess)
    # Otherwise the best guess is that only presolve has scaled, which it does by powers of two.
    return 2 ** (exponents if exact else (exponents - _common_fraction(exponents)).round())


def _potentials(edges: Mask, excess: Vector) -> tuple[Vector, bool]:
    """The least-squares p with ``p[i] - p[k] = excess[i, k]`` on edges; whether it is exact."""
    laplacian = np.diag(edges.sum(axis=1) + 1e-9) - edges
    factors = scipy.linalg.cho_factor(laplacian, check_finite=False)
    potentials = np.zeros(len(edges))
    misfit = excess * edges
    for _ in range(2):
        potentials += scipy.linalg.cho_solve(factors, misfit.sum(axis=1), check_finite=False)
        misfit = (excess - potentials[:, None] + potentials) * edges
    return potentials, bool(abs(misfit).max() <= CANCELLATION)


def _common_fraction(values: Vector) -> float:
    return float(np.angle(np.exp(2j * np.pi * values).sum()) / (2 * np.pi))


def _cancelling_weights(columns: Vector, partners: Vector) -> Vector:
    """Weights for which the weighted partners are combinations of the multipliers' columns."""
    norms = np.linalg.norm(partners, axis=1) + 1e-300
    units = partners / norms[:, None]
    span = _truncated_svd(columns.T, np.finfo(float).eps * max(columns.shape))[0]
    values, vectors = np.linalg.eigh((np.eye(len(norms)) - span @ span.T) * (units @ units.T))
    null = vectors[:, values <= CANCELLATION]
    weights = null @ (null.T @ norms) / norms
    return weights if (abs(weights) > 1e-9 * abs(weights).max()).all() else np.ones(len(norms))


def _multiples(twice: Vector, E: Vector, multipliers: Indices, free: Mask) -> Vector:
    """L such that adding ``(E@x)@(L@x)`` clears what it can of the multipliers' rows of S."""
    targets = -twice[multipliers]
    targets[:, multipliers] = 0
    multiples = _exact_solutions(E[:, multipliers].T, targets)
    # A free multiplier, that of an equality, now multiplies that equality, which cancels too.
    twice = twice + E.T @ multiples + multiples.T @ E
    hollow = np.flatnonzero(free & (abs(twice.diagonal()) <= CANCELLATION * abs(twice).max()))
    multiples[:, hollow] += _exact_solutions(E.T, -twice[:, hollow])
    return multiples


def _exact_solutions(matrix: Vector, targets: Vector) -> Vector:
    """Solve for each target column; where no solution exists, that column is zero."""
    solutions = np.zeros((matrix.shape[1], targets.shape[1]))
    if len(used := np.flatnonzero(targets.any(axis=0))):
        wanted = targets[:, used]
        U, s, Vt = _truncated_svd(matrix, 1e-11)
        found = Vt.T @ (U.T @ wanted / s[:, None])
        found[abs(found) <= CANCELLATION * abs(found).max(axis=0)] = 0
        exact = abs(matrix @ found - wanted).max(axis=0) <= CANCELLATION * abs(wanted).max(axis=0)
        solutions[:, used] = found * exact
    return solutions


def _truncated_svd(matrix: Vector, cutoff: float) -> tuple[Vector, Vector, Vector]:
    """NumPy's SVD releases the GIL, which SciPy's ``orth`` and ``lstsq`` do not."""
    U, s, Vt = np.linalg.svd(matrix, full_matrices=False)
    kept = s > cutoff * s.max(initial=0.0)
    return U[:, kept], s[kept], Vt[kept]
