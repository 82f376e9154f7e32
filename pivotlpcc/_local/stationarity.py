"""The outer loop of Algorithm 4: a proof of B-stationarity, or a piece that descends.

The power set of the biactive pairs is never stored. A search tree fixes the side of a pair only
when the multipliers or a descending edge call for it, so each leaf settles a whole cube of pieces.
Pairs whose multipliers do not disturb each other's signs get separate trees. A tree that grows
large is left to the global search, whose strong branching finds a descent or guides the proof.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._core.arrays import Indices, Vector, from_dense
from .._core.form import Form
from .._verify.bounds import DualBound
from .active_set.pivoting import End
from .engine import Engine, require_proof, sound
from .guide import ConeSearch, Guide
from .pieces import gaps

LARGE_TREE = 40  # leaves
NOISE = 1e-11  # a change of a multiplier below this share of the largest, scaled, is none


class Leaf(NamedTuple):
    """A change of the duals, and the side on which the result relies for some pairs."""

    constraints: Indices
    change: Vector
    needs: dict[int, int]


@dataclass(eq=False)
class Tree:
    """The leaves that cover all choices of side for ``pairs``."""

    pairs: set[int]
    leaves: list[Leaf] = field(default_factory=list)

    @cached_property
    def extremes(self) -> Vector:
        """Of a finished tree: the constraints whose duals change, the least and greatest change."""
        changed = np.concatenate([leaf.constraints for leaf in self.leaves])
        changes = np.concatenate([leaf.change for leaf in self.leaves])
        where, places = np.unique(changed, return_inverse=True)
        low, high = np.zeros((2, len(where)))
        np.minimum.at(low, places, changes)
        np.maximum.at(high, places, changes)
        return np.array([where, low, high])


class Proof(NamedTuple):
    """The duals of the piece ``sides``. With no trees, the point is strongly stationary."""

    duals: Vector
    sides: Indices
    trees: list[Tree]


class _Descends(Exception):
    pass


class Prover:
    """Works at the engine's point, which it never moves.

    Only the tree of a pair may change the duals of its members, and of the constraints in ``ties``.
    """

    def __init__(
        self,
        form: Form,
        engine: Engine,
        ties: Mapping[int, list[int]] | None = None,
        check: DualBound | None = None,
        search: ConeSearch | None = None,
    ) -> None:
        """With ``check``, it raises ``Unproved`` for any multipliers that fail on the data."""
        self.form, self.engine, self.check, self.search = form, engine, check, search
        members = gaps(form, engine)
        biactive = ~members.any(axis=1)
        self.sides = np.where(biactive, np.maximum(engine.sides(), 0), members.argmin(axis=1))
        self.biactive = np.flatnonzero(biactive)
        self.relaxed = np.where(biactive, -1, self.sides)
        lower, upper = form.piece_bounds(self.relaxed)
        values, tolerances = engine.values(), engine.tolerances()
        self.below_upper, self.above_lower = (
            upper - values > tolerances,
            values - lower > tolerances,
        )
        self.pairs_on: dict[int, list[int]] = defaultdict(list)
        self.owned: dict[int, list[int]] = {}
        for pair in self.biactive.tolist():
            self.owned[pair] = form.members[pair].tolist() + (ties or {}).get(pair, [])
            for constraint in self.owned[pair]:
                self.pairs_on[constraint].append(pair)
        self.trees: list[Tree] = []
        self.duals = np.zeros(0)
        self.latest = 0  # the pair whose tree was begun last

    def prove(self, first: int = 0) -> Proof | None:
        """The proof, or None once the engine has been given sides on which it can descend.

        Trees are grown from pair ``first`` on, and then round.
        """
        self.latest = first
        try:
            if self._optimal(self.relaxed):
                return Proof(self.engine.duals(), self.sides, [])
            self._violated(self.relaxed)
            if not self._optimal(self.sides):
                raise _Descends
            self.duals = self.engine.duals()
            while waiting := self._needs(self.duals, self.sides).keys() - self._covered():
                self.latest = min(waiting, key=lambda pair: (pair < first, pair))
                self._settle(self._linked({self.latest}))
        except _Descends:
            return None
        return Proof(self.duals, self.sides, self.trees)

    def _optimal(self, sides: Indices) -> bool:
        self.engine.impose(sides)
        if sound(self.engine.probe()) == End.EDGE:
            return False
        if self.check is not None:
            require_proof(self.form, self.engine, self.check, sides)
        return True

    def _violated(self, sides: Indices) -> tuple[int, int]:
        """The open pair whose product grows most along the edge, and its nearer side."""
        form, pairs = self.form, np.flatnonzero(sides < 0)
        slopes = form.signs[pairs] * (self.engine.edge() * self.engine.scales)[form.members[pairs]]
        nearer = slopes.argmin(axis=1)
        apart = (np.maximum(slopes, 0) / self.engine.scales[form.members[pairs]]).prod(axis=1)
        if apart.max(initial=0) <= 0:
            sides = sides.copy()
            sides[pairs] = nearer
            self.engine.impose(sides)
            raise _Descends
        return int(pairs[apart.argmax()]), int(nearer[apart.argmax()])

    def _needs(self, duals: Vector, sides: Indices) -> dict[int, int]:
        """The sides without which the duals would have a wrong sign: equation (20)."""
        pairs = self.biactive[sides[self.biactive] >= 0]
        chosen = pairs, sides[pairs]
        where, signs = self.form.members[chosen], self.form.signs[chosen]
        free = np.where(signs > 0, self.below_upper[where], self.above_lower[where])
        needed = pairs[free & (signs * duals[where] < 0)]
        return dict(zip(needed.tolist(), sides[needed].tolist(), strict=True))

    def _covered(self) -> set[int]:
        return set().union(*(tree.pairs for tree in self.trees))

    def _linked(self, pairs: Iterable[int]) -> set[int]:
        """The pairs, and all that share a constraint with them, directly or not."""
        found = set(pairs)
        stack = list(found)
        while stack:
            for constraint in self.owned[stack.pop()]:
                new = set(self.pairs_on[constraint]) - found
                found |= new
                stack += new
        return found

    def _settle(self, pairs: set[int]) -> None:
        """Add a tree for the pairs, merged with whatever proves not to be independent of them."""
        while True:
            tree = Tree(pairs)
            if not (others := self._grow(tree)):
                self.trees.append(tree)
                if not (others := self._clashes(tree)):
                    return
            pairs = tree.pairs.union(others, *(t.pairs for t in self.trees if t.pairs & others))
            self.trees = [kept for kept in self.trees if not kept.pairs & pairs]

    def _grow(self, tree: Tree) -> set[int]:
        """Search depth first, with backjumping. Stops at, and returns, pairs that must join."""
        taken = self._covered() | self._needs(self.duals, self.sides).keys()
        sides = self.sides.copy()
        sides[list(tree.pairs)] = -1
        # The pairs fixed so far; on a second side, with those on which the first side relied.
        path: dict[int, set[int] | None] = {}
        guide, guided = None, np.zeros(0, np.intp)
        while True:
            if self.search and len(tree.leaves) >= LARGE_TREE and len(guided) < len(tree.pairs):
                guided, path, tree.leaves = np.array(sorted(tree.pairs)), {}, []
                sides[guided] = -1
                guide = self._consult(self.search, sides, guided)
            if not self._optimal(sides):
                pair, side = self._violated(sides)
                if guide and (advice := guide.branching(sides[guided])):
                    pair, side = int(guided[advice[0]]), advice[1]
                sides[pair], path[pair] = side, None
                continue
            leaf = self._leaf(sides)
            touched = {p for k in leaf.constraints.tolist() for p in self.pairs_on.get(k, ())}
            joining = self._linked(touched - tree.pairs)
            tree.pairs |= joining
            relied = leaf.needs.keys() & tree.pairs
            tree.leaves.append(leaf._replace(needs={pair: leaf.needs[pair] for pair in relied}))
            piece = np.where(sides < 0, self.sides, sides)
            path.update(dict.fromkeys(sorted(relied - path.keys())))
            sides[list(joining - relied)] = -1
            if joining & taken or not _backjump(path, relied, sides):
                self._rebase(tree, piece)
                return joining & taken

    def _consult(self, search: ConeSearch, sides: Indices, pairs: Indices) -> Guide | None:
        """Have the open pairs searched. A direction counts only if the engine can descend too."""
        found = search(cone := self._cone(sides, pairs))
        if isinstance(found, Guide):
            return found
        piece = sides.copy()
        piece[pairs] = cone.member_values(cone.values(found)).argmin(axis=1)
        if not self._optimal(piece):
            raise _Descends
        return None

    def _cone(self, sides: Indices, pairs: Indices) -> Form:
        """The feasible directions, cut off where the members of the open pairs sum to 1."""
        form, values, near = self.form, self.engine.values(), self.engine.tolerances()
        lower, upper = form.piece_bounds(sides)
        members, signs = form.members[pairs], form.signs[pairs]
        cone = replace(
            form,
            offset=0.0,
            lower=np.where(values - lower <= near, 0.0, -np.inf),
            upper=np.where(upper - values <= near, 0.0, np.inf),
            members=members,
            signs=signs,
            levels=np.zeros(members.shape),
            integer=np.zeros(form.n, bool),
        )
        sizes = (signs * self.engine.scales[members]).ravel()
        weights = np.bincount(members.ravel(), sizes, len(lower))
        total = weights[: form.n] + weights[form.n :] @ form.A
        return cone.with_rows(from_dense(total[None]), np.full(1, -np.inf), np.ones(1))

    def _leaf(self, sides: Indices) -> Leaf:
        duals = self.engine.duals()
        change, scales = duals - self.duals, self.engine.scales
        changed = np.flatnonzero(abs(change) > NOISE * abs(duals / scales).max() * scales)
        kept = self.duals.copy()
        kept[changed] = duals[changed]
        return Leaf(changed, change[changed], self._needs(kept, sides))

    def _rebase(self, tree: Tree, piece: Indices) -> None:
        """Make the last leaf the base, since the next tree starts from its working set."""
        last = tree.leaves[-1]
        self.sides = piece
        self.duals[last.constraints] += last.change
        for at, leaf in enumerate(tree.leaves):
            change = np.zeros(len(self.duals))
            change[leaf.constraints] = leaf.change
            change[last.constraints] -= last.change
            changed = np.flatnonzero(change)
            tree.leaves[at] = Leaf(changed, change[changed], leaf.needs)

    def _clashes(self, tree: Tree) -> set[int]:
        """The pairs of the trees that together could give an inequality's dual a wrong sign."""
        if len(self.trees) == 1:
            return set()
        where, low, high = np.concatenate([other.extremes for other in self.trees], axis=1)
        where, size = where.astype(np.intp), len(self.duals)
        lowest, highest = (self.duals + np.bincount(where, end, size) for end in (low, high))
        margin = NOISE * abs(self.duals)
        wrong = (self.below_upper & (lowest < -margin)) | (self.above_lower & (highest > margin))
        wrong[list(self.pairs_on)] = False
        if not wrong.any():
            return set()
        guilty = [t for t in self.trees if any(wrong[leaf.constraints].any() for leaf in t.leaves)]
        if not set(guilty) - {tree}:
            return set()
        return tree.pairs.union(*(other.pairs for other in guilty))


def _backjump(path: dict[int, set[int] | None], relied: set[int], sides: Indices) -> bool:
    """Go to the next side that the leaves so far do not cover. False if there is none."""
    while path:
        pair, earlier = path.popitem()
        if pair in relied and earlier is None:
            sides[pair], path[pair] = 1 - sides[pair], relied - {pair}
            return True
        if pair in relied and earlier is not None:
            relied = (relied | earlier) - {pair}
        sides[pair] = -1
    return False
