"""The mixed linear complementarity problem that every method here works on."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Indices, Mask, Matrix, Vector, csr, entry_rows, row_counts
from ..._core.builder import convex_form
from ..._core.tolerances import FEASIBLE_ABSOLUTE, NEGLIGIBLE
from ..._linalg.scaled_matrix import ScaledMatrix
from ..._verify.bounds import DualBound
from ..._verify.lcp import magnitudes, row_bounds


class Answer(NamedTuple):
    """A solution z, or else a Farkas vector: multipliers of the rows that prove there is none."""

    z: Vector | None = None
    farkas: Vector | None = None


class Basis(NamedTuple):
    """A point, and its basic variables, whose w is to be 0. The others are on a bound."""

    z: Vector
    basic: Mask


@dataclass(frozen=True, eq=False)
class System:
    """``lb <= z <= ub  ⟂  w = q + M@z``. Row i is ``row_scales[i]`` times the user's."""

    M: Matrix
    q: Vector
    lb: Vector
    ub: Vector
    row_scales: Vector

    @property
    def n(self) -> int:
        return len(self.q)

    @cached_property
    def is_standard(self) -> bool:
        """Whether the bounds are ``z >= 0``."""
        return not self.lb.any() and bool((self.ub == np.inf).all())

    def clipped(self, z: Vector) -> Vector:
        return np.minimum(np.maximum(z, self.lb), self.ub)

    def basis_at(self, z: Vector) -> Basis:
        """A variable is basic if it is inside its bounds."""
        return Basis(z, (self.lb < z) & (z < self.ub))

    def basis_near(self, z: Vector) -> Basis:
        """A variable is basic if it is inside its bounds, and a projected step leaves it there."""
        z = self.clipped(z)
        trial = z - self.q - self.M @ z
        lowest, highest = np.minimum(z, trial), np.maximum(z, trial)
        basic = (lowest > self.lb) & (highest < self.ub)
        on_bound = (z == self.lb) | (z == self.ub)
        return Basis(np.where(basic | on_bound, z, self.clipped(trial)), basic)

    def slacks(self, z: Vector) -> tuple[Vector, Vector]:
        """w, and the rounding error that each entry may have, far within the user's tolerance.

        An entry of z that should be 0 may hold the noise of the largest terms. But the error is
        small beside the data too, or a huge z would solve a singular system that has no solution.
        """
        terms = magnitudes(self.M, z)
        noise = np.minimum(NEGLIGIBLE * terms.max(), FEASIBLE_ABSOLUTE / 10 * self.row_scales)
        error = noise + NEGLIGIBLE * terms
        if error.max() > FEASIBLE_ABSOLUTE * (data := abs(self.q).max()):
            resting = np.where((z == self.lb) | (z == self.ub), z, 0.0)
            data = max(data, magnitudes(self.M, resting).max())
            error = np.minimum(error, FEASIBLE_ABSOLUTE * data or np.inf)
        return self.q + self.M @ z, error

    def violated(self, z: Vector) -> Mask:
        """The pairs that do not hold at a point within the bounds."""
        w, error = self.slacks(z)
        return ~(((w <= error) | (z == self.lb)) & ((w >= -error) | (z == self.ub)))

    def solution(self, z: Vector) -> Answer | None:
        """The point within its bounds, if that solves the system."""
        z = self.clipped(z)
        return Answer(z) if np.isfinite(z).all() and not self.violated(z).any() else None

    def refutation(self, y: Vector) -> Answer | None:
        """The multipliers, if they prove that no z gives w the signs that the bounds allow."""
        row_lb, row_ub = row_bounds(self.q, self.lb, self.ub)
        lower, upper = np.append(self.lb, row_lb), np.append(self.ub, row_ub)
        form = convex_form(np.zeros(self.n), self.M, lower, upper)
        return None if DualBound(form).farkas(y, lower, upper) is None else Answer(farkas=y)

    def restricted(self, kept: Indices, z: Vector) -> "System":
        """The system of some variables, with the others fixed as in z."""
        if len(kept) == self.n:
            return self
        rows, others = self.M[kept], z.copy()
        others[kept] = 0.0
        q = self.q[kept] + rows @ others
        return System(rows[:, kept], q, self.lb[kept], self.ub[kept], self.row_scales[kept])

    def scaled(self) -> tuple["System", Vector]:
        """The system with entries near 1, and what z is multiplied by; all by powers of two."""
        M, balanced = self.M, ScaledMatrix(self.M)
        columns, rows = np.split(balanced.scales(), 2)
        # An empty row has only q to tell its unit.
        empty = (row_counts(M) == 0) & (self.q != 0)
        rows[empty] = np.ldexp(1.0, -np.frexp(self.q[empty])[1].clip(-200))
        data = M.data * rows[entry_rows(M)] / columns[M.indices]
        bounds = self.lb * columns, self.ub * columns
        M = csr(data, M.indices, row_counts(M), self.n)
        return System(M, self.q * rows, *bounds, self.row_scales * rows), columns

    def blocks(self, among: Mask, least: int = 1) -> list[Indices]:
        """The independent blocks with a variable ``among`` these, joined up to about ``least``."""
        from scipy.sparse.csgraph import connected_components

        labels = connected_components(self.M, directed=False)[1]
        return _grouped(np.flatnonzero(np.isin(labels, labels[among])), labels, least)

    def stages(self, least: int) -> list[Indices]:
        """The blocks of the block triangular form, joined up to about ``least`` variables.

        Each depends only on those before it, as the periods of a simulation do. Nothing is returned
        if no block depends on another.
        """
        from scipy.sparse.csgraph import connected_components

        count, labels = connected_components(self.M, connection="strong")
        lags = labels[entry_rows(self.M)] - labels[self.M.indices] if count > 1 else np.zeros(0)
        # SciPy numbers the components in this order, but does not promise to.
        is_ordered = lags.any() and lags.min() >= 0
        return _grouped(np.arange(self.n), labels, least) if is_ordered else []


def _grouped(members: Indices, labels: Indices, least: int) -> list[Indices]:
    """The members by their labels, in order, with small neighbours joined."""
    members = members[np.argsort(labels[members], kind="stable")]
    starts = np.flatnonzero(np.diff(labels[members], prepend=-1))
    is_large = np.diff(starts, append=len(members)) >= least
    is_first = is_large | (np.diff(starts // least, prepend=-1) > 0)
    return [np.sort(block) for block in np.split(members, starts[is_first][1:])]
