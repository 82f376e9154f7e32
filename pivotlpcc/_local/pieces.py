"""The active-set engine for large models, which solves each piece as a sparse LP."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import Indices, Mask, Vector, term_sums
from .._core.form import Form
from .._core.monitor import stopped
from .._core.tolerances import DUAL, PRIMAL
from .._linalg.scaled_matrix import ScaledMatrix
from .._relax.relaxation import Ending, Solution
from .._relax.sparse.program import SparseProgram
from .._verify.relaxations import infeasibility_proof
from .active_set.pivoting import End, Pivoting

ACTIVE = 10 * PRIMAL  # how near a bound a constraint is active, beside the rounding of its terms
ROUNDING = 1e-12
SOLVED = (Ending.OPTIMAL, Ending.UNBOUNDED)
IDLE_ROUNDS = 4  # changes of piece in a row that may fail to lower the cost


class Pieces:
    """Has the methods of ``Pivoting``, which documents them."""

    def __init__(self, form: Form, poll: Callable[[float], float], warm: bytes) -> None:
        self.poll, self.pivots, self.work, self.sharpness = poll, 0, 0.0, 1.0
        self.scales = ScaledMatrix(form.A).scales()
        self._form, self._pairs = form, np.arange(len(form.members))
        self.aim(form.c)
        self._lp = SparseProgram(form, warm)
        self._sides = np.full(len(form.members), -1)
        self._duals: Vector | None = None
        self._values = self._tolerances = self._edge = np.zeros(0)

    def aim(self, c: Vector) -> None:
        self._form = replace(self._form, c=c)
        self._size = (abs(c).max(initial=0) or 1.0) / self.sharpness

    def start(self, x: Vector, lower: Vector, upper: Vector, looseness: float = 1) -> None:
        self._form = replace(self._form, lower=lower, upper=upper)
        self._near = min(ACTIVE * looseness, 5e-7)
        self._sides = np.full(len(self._pairs), -1)
        self._move(x)

    def _move(self, x: Vector) -> None:
        rows, sizes = term_sums(self._form.A, x)
        self._values = np.concatenate([x, rows])
        self._tolerances = self._near + ROUNDING * np.concatenate([abs(x), sizes])

    def crash(self, moving: bool = True) -> None:
        """The LP solver keeps its own basis."""

    def impose(self, sides: Indices) -> None:
        self._sides = sides.copy()

    def values(self) -> Vector:
        return self._values

    def tolerances(self) -> Vector:
        return self._tolerances

    def edge(self) -> Vector:
        return self._edge

    def sides(self) -> Indices:
        return self._sides.copy()

    def duals(self) -> Vector:
        if self._duals is None:
            farkas = infeasibility_proof(self._lp)
            self.poll(self.work)
            self._duals = np.zeros(len(self._values)) if farkas is None else farkas
        return self._duals.copy()

    def _solve(self, c: Vector, lower: Vector, upper: Vector) -> Solution:
        while True:
            solution = self._lp.solve(c, lower, upper, self.poll(self.work) - self.work)
            self.pivots += solution.pivots
            self.work += solution.work
            if solution.ending == Ending.STOPPED:
                raise stopped()
            if solution.ending != Ending.PIVOT_LIMIT:
                return solution

    def _clean_duals(self, solution: Solution) -> Vector:
        """The duals without those that only the LP solver's tolerance explains."""
        assert solution.duals is not None
        values, form, y = self._values, self._form, solution.duals.copy()
        y[form.n :] = self._lp.refined(y[form.n :])
        free = np.where(y > 0, values - form.lower, form.upper - values) > self._tolerances
        return np.where((free & (abs(y) <= 100 * DUAL)) | (abs(y) < 1e-14), 0.0, y)

    def _chosen(self, table: NDArray) -> NDArray:
        return table[self._pairs, self._sides]

    def _switchable(self, members: Vector) -> Mask:
        """The biactive pairs whose chosen member has a dual of the wrong sign."""
        form, duals = self._form, self.duals()
        biactive = (self._sides >= 0) & (members.max(axis=1) <= 0)
        lower, upper = form.piece_bounds(np.where(biactive, -1, self._sides))
        where, signs = self._chosen(form.members), self._chosen(form.signs)
        slack = signs * (np.where(signs > 0, upper[where], lower[where]) - self._values[where])
        return biactive & (signs * duals[where] < 0) & (slack > self._tolerances[where])

    def repair(self, thorough: bool = False) -> End:
        form, values = self._form, self._values
        if (np.maximum(form.lower - values, values - form.upper) > self._tolerances).any():
            return End.STUCK if thorough else self._enter_piece()
        least, idle = np.inf, 0
        while True:
            members = gaps(form, self)
            positive = (self._sides >= 0) & (self._chosen(members) > 0)
            adopted = positive & (members.min(axis=1) <= 0)
            self._sides[adopted] ^= 1
            positive &= ~adopted
            if not positive.any():
                return End.FEASIBLE
            if least < np.inf:
                switchable = self._switchable(members)
                if idle >= IDLE_ROUNDS or not (switchable.any() or idle == 0):
                    return End.STUCK
                self._sides[switchable] ^= 1
            if not self._minimize_members(positive):
                return End.FAILED
            left = self._chosen(gaps(form, self))[positive].sum()
            idle = 0 if left < least * (1 - 1e-9) else idle + 1
            least = min(least, left)

    def _enter_piece(self) -> End:
        """From outside the bounds: solve the piece, with the objective as a guide."""
        solution = self._solve(self._form.c / self._size, *self._form.piece_bounds(self._sides))
        self._duals = None
        if solution.ending not in SOLVED:
            return End.STUCK if solution.ending == Ending.INFEASIBLE else End.FAILED
        self._accept(solution)
        return End.FEASIBLE

    def _accept(self, solution: Solution) -> None:
        """Move to the LP solver's point, and count as active what it has left out of bounds."""
        self._move(solution.x)
        excess = np.maximum(self._lp.lower - self._values, self._values - self._lp.upper)
        self._tolerances = np.maximum(self._tolerances, 1.001 * excess)

    def _minimize_members(self, positive: Mask) -> bool:
        """Minimise the sum of the chosen members that are ``positive``, keeping all others."""
        form = self._form
        lower, upper = form.piece_bounds(np.where(positive, -1, self._sides))
        where, signs, levels = (
            self._chosen(table)[positive] for table in (form.members, form.signs, form.levels)
        )
        np.maximum.at(lower, where[signs > 0], levels[signs > 0])
        np.minimum.at(upper, where[signs < 0], levels[signs < 0])
        weights = np.bincount(where, signs * self.scales[where], len(lower))
        c = weights[: form.n] + weights[form.n :] @ form.A
        size = abs(c).max() or 1.0
        solution = self._solve(c / size, lower, upper)
        if solution.ending != Ending.OPTIMAL:
            return False
        self._accept(solution)
        self._duals = size * self._clean_duals(solution) - weights
        return True

    def improve(self, same_piece: bool = False) -> End:
        form, least, idle = self._form, np.inf, 0
        while True:
            solution = self._solve(form.c / self._size, *form.piece_bounds(self._sides))
            if solution.ending not in SOLVED:
                return End.FAILED
            self._accept(solution)
            if solution.ray is not None:
                self._edge = form.values(solution.ray)
                return End.EDGE
            self._duals = self._size * self._clean_duals(solution)
            switchable = self._switchable(gaps(form, self))
            if not switchable.any():
                return End.STRONG
            idle = 0 if solution.value < least - 1e-10 * (1 + abs(solution.value)) else idle + 1
            if idle >= IDLE_ROUNDS:
                return End.PIECE
            least = min(least, solution.value)
            self._sides[switchable] ^= 1

    def probe(self) -> End:
        """Solve the LP over the cone of the piece, cut off where an open pair's member is 1."""
        form, values = self._form, self._values
        lower, upper = form.piece_bounds(self._sides)
        reach, members = np.full(len(values), np.inf), form.members[self._sides < 0]
        reach[members] = 1 / self.scales[members]
        lower = np.where(values - lower <= self._tolerances, 0.0, -reach)
        upper = np.where(upper - values <= self._tolerances, 0.0, reach)
        solution = self._solve(form.c / self._size, lower, upper)
        if solution.ending not in SOLVED:
            return End.FAILED
        if solution.ray is None and solution.value >= -100 * DUAL:
            self._duals = self._size * self._clean_duals(solution)
            self._duals[np.where(self._duals > 0, lower, upper) != 0] = 0
            return End.PIECE
        edge = form.values(solution.x if solution.ray is None else solution.ray)
        self._edge = np.where(abs(edge) <= ACTIVE, 0.0, edge)
        return End.EDGE


def gaps(form: Form, engine: Pivoting | Pieces) -> Vector:
    """The members of each pair in the engine's scale, exactly 0 where they are active."""
    members = form.member_values(engine.values())
    members[abs(members) <= engine.tolerances()[form.members]] = 0
    return members * engine.scales[form.members]
