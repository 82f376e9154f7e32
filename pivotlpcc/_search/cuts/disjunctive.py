"""General disjunctive cuts, each from a cut-generating LP."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ..._core.arrays import Matrix, Vector
from ..._core.builder import convex_form
from ..._core.form import Form
from ..._relax.node_solver import Ending
from ..._verify.bounds import DualBound
from .tableau import Cuts, combined, violated_pairs

PAIRS = 3  # for each round, as in the paper


def disjunctive_cuts(form: Form, values: Vector) -> tuple[Cuts, float]:
    """For the most violated pairs, the deepest inequality that both sides imply; and the work."""
    from ..._relax.highs import LinearProgram

    everything = sp.vstack([sp.eye_array(form.n), form.A], format="csr")
    below, above = np.isfinite(form.lower), np.isfinite(form.upper)
    rows = sp.vstack([everything[below], -everything[above]])
    floors = np.append(form.lower[below], -form.upper[above])
    cuts, lower, work = [], [], 0.0
    for pair in violated_pairs(form, values, PAIRS):
        signs = form.signs[pair]
        sides = [
            (
                sp.vstack([rows, -sign * everything[[k]]], format="csr"),
                np.append(floors, -sign * at),
            )
            for k, sign, at in zip(form.members[pair], signs, form.levels[pair], strict=True)
        ]
        solution = LinearProgram(_generating_lp(sides, values[: form.n])).solve()
        work += solution.work
        if solution.ending == Ending.OPTIMAL:
            weights = np.zeros((2, len(values)))
            for side, u in enumerate(np.maximum(solution.x[:-1], 0).reshape(2, -1)):
                weights[side, below] += u[: below.sum()]
                weights[side, above] -= u[below.sum() : -1]
                weights[side, form.members[pair, side]] -= signs[side] * u[-1]
            cut, floor = _proved_cut(form, pair, weights, values[: form.n])
            if np.isfinite(floor):
                cuts.append(cut)
                lower.append(floor)
    return (np.reshape(cuts, (-1, form.n)), np.array(lower)), work


def _generating_lp(sides: list[tuple[Matrix, Vector]], x: Vector) -> Form:
    """Over weights u, v >= 0 that sum to 1, and the cut's right-hand side."""
    (first, floor), (second, other) = sides
    count, n, one = len(floor), len(x), np.ones((1, 1))
    blocks = [
        [first.T, -second.T, None],
        [floor[None], None, -one],
        [None, other[None], -one],
        [np.ones((1, count)), np.ones((1, count)), None],
    ]
    return convex_form(
        c=np.concatenate([first @ x, np.zeros(count), [-1.0]]),
        A=sp.block_array(blocks, format="csr"),
        lower=np.concatenate([np.zeros(2 * count), [-np.inf], np.zeros(n + 2), [1.0]]),
        upper=np.concatenate([np.full(2 * count + 1, np.inf), np.zeros(n), [np.inf, np.inf, 1.0]]),
    )


def _proved_cut(form: Form, pair: int, weights: Vector, x: Vector) -> tuple[Vector, float]:
    """A row near both sides' sums of the constraints, and the bound that each proves on it."""
    sums = combined(form, weights)
    cut = np.where(form.lower[: form.n] > -np.inf, sums.max(axis=0), sums.min(axis=0))
    check, others = (
        DualBound(replace(form, c=cut, offset=0.0, Q=None)),
        np.arange(len(form.members)),
    )
    pieces = (form.piece_bounds(np.where(others == pair, side, -1)) for side in (0, 1))
    return cut, min(
        check.bound(y[form.n :], x, *piece) for y, piece in zip(weights, pieces, strict=True)
    )
