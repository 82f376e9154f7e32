"""Implied integrality: find the variables of a flow of one unit through a network.

Hold the sides of all pairs, and every variable outside a network block. What is left of the block
is an LP with a totally unimodular matrix, so it has an optimum in which each arc carries the whole
flow or nothing. Some optimum of the form is then of that kind, in all such blocks at once.
"""

import numpy as np

from .._core.arrays import Indices, Mask, Vector, row_counts
from .._core.entries import Entries
from .._core.form import Form
from .._core.ratios import follow_ratios

AGREEMENT = 1e-14  # relative, of numbers that must be equal


def unit_flows(form: Form) -> Vector:
    """For each variable the value that it takes unless it is 0, in some optimum; or NaN."""
    n, m = form.n, form.m
    by_column = Entries.of(form.A.T.tocsr())
    columns, rows, values = by_column
    follows = np.flatnonzero(columns[1:] == columns[:-1])
    ends = rows[follows], rows[follows + 1]
    with np.errstate(all="ignore"):
        # Scale the rows so that the two entries of each arc cancel.
        scales, blocks = follow_ratios(m, *ends, -values[follows] / values[follows + 1])
        scaled, supplies = values * scales[rows], form.lower[n:] * scales
        units = np.zeros(m)
        np.maximum.at(units, blocks, abs(supplies))
        tops = units[blocks[rows]] / abs(scaled)
        is_arc = _is_plain(form, np.bincount(columns, minlength=n))[columns] & (tops > 0)
        is_arc[follows] &= _agree(scaled[follows], -scaled[follows + 1])
        is_capped = _agree(form.upper[columns], tops)
        is_uncapped = (form.upper[columns] == np.inf) & (form.c[columns] >= 0)
        is_node = (form.lower == form.upper)[n:] & (
            (supplies == 0) | _agree(abs(supplies), units[blocks])
        )

    def holds(owners: Indices, mask: Mask) -> Mask:
        return np.bincount(owners, ~mask, m) == 0

    is_network = holds(blocks, is_node) & holds(blocks[rows], is_arc & np.isfinite(tops))
    # Without capacities, one source and one sink keep every arc of a vertex within one unit.
    is_path = (
        np.maximum(*(np.bincount(blocks, side, m) for side in (supplies > 0, supplies < 0))) <= 1
    )
    is_network &= holds(blocks[rows], is_capped) | (holds(blocks[rows], is_uncapped) & is_path)
    is_network[blocks[form.members[form.members >= n] - n]] = False
    found, kept = np.full(n, np.nan), is_network[blocks[rows]]
    found[columns[kept]] = tops[kept]
    return found


def _is_plain(form: Form, sizes: Indices) -> Mask:
    """The variables from 0 up, in two rows at most and not in Q, paired only at their bounds."""
    n, members = form.n, form.members
    is_plain = np.append((form.lower[:n] == 0) & (sizes <= 2), np.zeros(form.m, bool))
    if form.Q is not None:
        is_plain[:n] &= row_counts(form.Q) == 0
    is_plain[
        members[(form.levels != form.lower[members]) & (form.levels != form.upper[members])]
    ] = False
    return is_plain[:n] & ~form.integer


def _agree(one: Vector, other: Vector) -> Mask:
    return abs(one - other) <= AGREEMENT * np.minimum(abs(one), abs(other))
