"""Phase I and Phase II: a point within the bounds, then one that is complementary as well.

Choosing a side for a pair puts a bound on that member, so every step here is a ``repair`` of
violated bounds. It never gives up a bound that holds, and hence no pair that is settled.
"""

import random

import numpy as np

from .._engine.pivoting import End
from .._model.arrays import Indices, Mask, Vector
from .._model.form import Form
from .._model.result import Status
from .walker import Walker, gaps, sound

KICKS = 200  # changes of side by which Phase II tries to escape from a local minimum


class Feasibility:
    def __init__(self, form: Form, walker: Walker) -> None:
        self.form, self.walker = form, walker
        floors = np.where(form.signs > 0, form.lower[form.members], form.upper[form.members])
        # Infinite for the members that their own bounds keep positive.
        self.handicap = np.where(form.signs * (floors - form.levels) > 1e-9, np.inf, 0.0)

    def reach(self, warm: bool) -> Status | None:
        """Move to a feasible point; the status says why not. After ``infeasible``, see ``duals``."""
        walker = self.walker
        if warm:
            walker.impose(self._gaps().argmin(axis=1))
        walker.crash()
        if warm and self._repair():
            return None
        walker.impose(np.full(len(self.handicap), -1))
        if not self._repair() and walker.repair(True) != End.FEASIBLE:
            return Status.INFEASIBLE
        if self._all_at_once() or self._one_at_a_time() or self._kick():
            return None
        return Status.LOCALLY_INFEASIBLE

    def _repair(self) -> bool:
        return sound(self.walker.repair()) == End.FEASIBLE

    def _gaps(self) -> Vector:
        return gaps(self.form, self.walker) + self.handicap

    def _all_at_once(self) -> bool:
        """Press on the smaller member of every violated pair, for as long as that settles some."""
        left = np.inf
        while True:
            members = self._gaps()
            before, left = left, np.count_nonzero(members.min(axis=1) > 0)
            if left >= before:
                return False
            self.walker.impose(members.argmin(axis=1))
            if self._repair():
                return True

    def _settled(self) -> tuple[Indices, Vector]:
        """The sides with the violated pairs left open, and the members."""
        members = self._gaps()
        return np.where(members.min(axis=1) > 0, -1, members.argmin(axis=1)), members

    def _one_at_a_time(self) -> bool:
        """Algorithm 5, which goes on past a pair that is stuck and comes back to it."""
        sides, members = self._settled()
        stuck = np.zeros(len(sides), bool)
        while (waiting := (sides < 0) & ~stuck).any():
            pair = waiting.argmax()
            for side in members[pair].argsort()[::-1]:
                if self.handicap[pair, side] == 0:
                    sides[pair] = side
                    self.walker.impose(sides)
                    if self._repair():
                        stuck[:] = False
                        break
                    sides, members = self._settled()
            else:
                stuck[pair] = True
            sides, members = self._settled()
        self.walker.impose(sides)
        return bool((sides >= 0).all())

    def _kick(self) -> bool:
        """Give up a side that the Farkas vector of the piece blames, and repair again."""
        form, walker, choose = self.form, self.walker, random.Random(0).choice
        sides, pairs = self._gaps().argmin(axis=1), np.arange(len(self.handicap))
        turns = np.zeros(len(sides), int)
        for _ in range(min(KICKS, 2 + 8 * len(sides))):
            walker.impose(sides)
            if self._repair():
                return True
            sides = walker.sides()
            blamed: Mask = form.signs[pairs, sides] * walker.duals()[form.members[pairs, sides]] < 0
            blamed &= self.handicap[pairs, 1 - sides] == 0
            if not blamed.any():
                break
            pair = choose(np.flatnonzero(blamed & (turns == turns[blamed].min())))
            sides[pair], turns[pair] = 1 - sides[pair], turns[pair] + 1
        return False
