"""An LP solver for small integer data that never rounds: fraction-free pivots, Bland's rule.

It has the signature of `enumeration.solve_lp`, and is many times as fast on tiny problems.
"""

import math
from fractions import Fraction

import numpy as np


class Dictionary:
    """``scale * basic[i] = rows[i] @ (*nonbasic, 1)``. Row 0 is the objective.

    Labels below 0 are the free variables; the others are slacks, which must not be negative.
    """

    def __init__(self, rows):
        self.rows, self.scale = rows, 1
        self.basic = [-math.inf, *range(1, len(rows))]
        self.nonbasic = [-1 - j for j in range(len(rows[0]) - 1)]

    def slacks(self):
        return [i for i, label in enumerate(self.basic) if label >= 0]

    def pivot(self, r, k):
        row, scale = self.rows[r], self.scale
        sign = 1 if row[k] > 0 else -1
        size = abs(row[k])
        for i, other in enumerate(self.rows):
            if i != r:
                factor = sign * other[k]
                new = [(size * a - factor * b) // scale for a, b in zip(other, row, strict=True)]
                new[k] = factor
                self.rows[i] = new
        self.rows[r] = [-sign * b for b in row]
        self.rows[r][k], self.scale = sign * scale, size
        self.basic[r], self.nonbasic[k] = self.nonbasic[k], self.basic[r]

    def first_column(self, wanted):
        return min(wanted, key=self.nonbasic.__getitem__, default=None)

    def make_free_variables_basic(self):
        for k in range(len(self.nonbasic)):
            if (r := next((i for i in self.slacks() if self.rows[i][k]), None)) is not None:
                self.pivot(r, k)

    def reach_feasibility(self):
        """The dual simplex method for a zero objective."""
        while violated := [i for i in self.slacks() if self.rows[i][-1] < 0]:
            r = min(violated, key=self.basic.__getitem__)
            k = self.first_column(k for k, a in enumerate(self.rows[r][:-1]) if a > 0)
            if k is None:
                return False
            self.pivot(r, k)
        return True

    def reach_optimality(self):
        if any(label < 0 and self.rows[0][k] for k, label in enumerate(self.nonbasic)):
            return False
        while True:
            k = self.first_column(k for k, a in enumerate(self.rows[0][:-1]) if a < 0)
            if k is None:
                return True
            blocking = [(self.rows[i], i) for i in self.slacks() if self.rows[i][k] < 0]
            if not blocking:
                return False
            ratios = [(Fraction(row[-1], -row[k]), self.basic[i], i) for row, i in blocking]
            self.pivot(min(ratios)[2], k)

    def point(self):
        x = np.zeros(len(self.nonbasic))
        for label, row in zip(self.basic[1:], self.rows[1:], strict=True):
            if label < 0:
                x[-1 - label] = row[-1] / self.scale
        return x


def solve_exactly(c, rows, lower, upper):
    """The least ``c@x`` with ``lower <= rows@x <= upper``, and x; inf or -inf if there is none."""
    table = np.column_stack([np.vstack([c, rows, -rows]), np.concatenate([[0], -lower, upper])])
    table = table[table[:, -1] < math.inf]
    whole = table.astype(np.int64)
    assert (whole == table).all(), "the data must be integers"
    lp = Dictionary(whole.tolist())
    lp.make_free_variables_basic()
    if not lp.reach_feasibility():
        return math.inf, None
    if not lp.reach_optimality():
        return -math.inf, None
    return Fraction(lp.rows[0][-1], lp.scale), lp.point()
