"""A pair with proved bounds as a binary z: ``G <= U z`` and ``H <= W (1 - z)`` lose nothing.

The binaries exist only for the separators. A cut gets back to the form's variables by whichever of
``z >= G / U`` and ``z <= 1 - H / W`` keeps it valid.
"""

import numpy as np
import scipy.sparse as sp

from ...._core.arrays import Matrix, Vector
from ...._core.builder import Builder
from ...._core.entries import Entries, one_each
from ...._core.form import Form

WIDEST = 1e6  # a larger bound, or one below its inverse, makes no indicator


class Indicators:
    """``form`` has the source's variables, then each member that is a row, then the binaries."""

    def __init__(self, source: Form, tops: Vector) -> None:
        pairs = np.flatnonzero(((tops > 1 / WIDEST) & (tops < WIDEST)).all(axis=1))
        self._source, self._tops, n = source, tops[pairs], source.n
        self._signs, self._levels = source.signs[pairs], source.levels[pairs]
        members, builder = source.members[pairs], Builder(source)
        self._rows = np.unique(members[members >= n])
        own = builder.variables(len(self._rows), source.lower[self._rows], source.upper[self._rows])
        self._normals = source.A[self._rows - n]
        builder.rows(len(own), Entries.of(self._normals), one_each(own, -1.0), lower=0, upper=0)
        self._members = np.where(members < n, members, n + self._rows.searchsorted(members))
        z = builder.variables(len(pairs), 0, 1, integer=True)
        for s, (slope, side) in enumerate([(-1, 0), (1, 1)]):
            top, signs = self._tops[:, s], self._signs[:, s]
            terms = one_each(self._members[:, s], signs), one_each(z, slope * top)
            builder.rows(len(z), *terms, upper=side * top + signs * self._levels[:, s])
        self.form = builder.form() if len(pairs) else source

    def __bool__(self) -> bool:
        return len(self._tops) > 0

    def point(self, x: Vector) -> Vector:
        """Each binary is in the middle of its range, or at an end if the pair holds."""
        x = np.append(x, self._normals @ x)
        first, second = (
            np.maximum(self._signs * (x[self._members] - self._levels), 0) / self._tops
        ).T
        z = np.where(np.minimum(first, second) > 1e-9, (first + 1 - second) / 2, first > second)
        return np.append(x, z)

    def projected(self, rows: Matrix, lower: Vector) -> tuple[Matrix, Vector]:
        """Cuts ``rows @ x >= lower`` in the source's variables, for those in ``form``'s."""
        n, width = self._source.n, self._source.n + len(self._rows)
        cuts, pairs, weights = Entries.of(rows[:, width:])
        place = pairs, (weights > 0).astype(np.intp)
        factors = -abs(weights) * self._signs[place] / self._tops[place]
        constants = np.maximum(weights, 0) - factors * self._levels[place]
        rows = rows[:, :width] + Entries(cuts, self._members[place], factors).matrix(
            len(lower), width
        )
        rows = sp.csr_array(rows[:, :n] + rows[:, n:] @ self._normals)
        return rows, lower - np.bincount(cuts, constants, len(lower))
