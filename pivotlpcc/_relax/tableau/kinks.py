"""Merge each two opposite columns into one variable whose cost has a kink at zero.

An absolute value reaches the search as ``p - n`` with both parts at least 0. As one variable it
takes half the columns, and the dual simplex passes its kink without a pivot.
"""

from dataclasses import replace

import numpy as np

from ..._core.arrays import Indices, Vector, entry_rows
from ..._core.form import Form

FEWEST_COLUMNS = 24  # below this, looking costs more than merging saves
NONE = np.zeros(0, np.intp)


class Kinks:
    """``form`` has the first column of each two widened, and the second fixed at 0."""

    def __init__(self, form: Form, merging: bool = True) -> None:
        merging = merging and form.n >= FEWEST_COLUMNS
        self.first, self.second = _opposite_columns(form) if merging else (NONE, NONE)
        self.form, self.sizes = form, None
        if len(self.first):
            lower, upper = form.lower.copy(), form.upper.copy()
            lower[self.first], upper[self.second] = -form.upper[self.second], 0.0
            self.form, self.sizes = replace(form, lower=lower, upper=upper), np.zeros(form.n)
            self.sizes[self.first] = form.c[self.first] + form.c[self.second]

    def split(self, merged: Vector) -> Vector:
        """A point, ray or list of constraint values of the merged form, for the given one."""
        if len(self.first):
            merged[self.second] = np.maximum(-merged[self.first], 0.0)
            merged[self.first] = np.maximum(merged[self.first], 0.0)
        return merged

    def merge(self, x: Vector) -> Vector:
        merged = x.copy()
        merged[self.first], merged[self.second] = x[self.first] - x[self.second], 0.0
        return merged


def _opposite_columns(form: Form) -> tuple[Indices, Indices]:
    n, A = form.n, form.A
    plain = (form.lower == 0) & (form.upper > 0)
    plain[form.members] = False
    columns = np.flatnonzero(plain[:n] & ~form.integer)
    if len(columns) < 2:
        return NONE, NONE
    # Opposite columns have exactly opposite weighted sums.
    weights = 2 + np.sin(np.arange(form.m))
    sums = np.bincount(A.indices, A.data * weights[entry_rows(A)], n)
    columns = columns[np.argsort(abs(sums[columns]), kind="stable")]
    first, second = columns[:-1], columns[1:]
    match = (sums[first] == -sums[second]) & (sums[first] != 0)
    match &= form.c[first] + form.c[second] > 0
    match[1:] &= ~match[:-1]
    first, second = first[match], second[match]
    if not len(first):
        return NONE, NONE
    dense = A.toarray()
    exact = (dense[:, first] == -dense[:, second]).all(axis=0)
    return first[exact], second[exact]
