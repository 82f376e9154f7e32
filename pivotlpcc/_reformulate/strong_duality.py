"""The master problem of the outer approximation: strong duality in place of complementarity.

With primal and dual feasibility, the follower is optimal exactly when its duality gap

    y@G@y + d@y - levels@multipliers + sum(x[j] * t[j] for linking j)

is at most 0, where each t[j] is linear in y and the multipliers. Each x[j] is written in binary,
which makes its product linear, and an epigraph variable above tangents stands for ``y@G@y``. These
are equations (11) to (16) of Kleinert, Grimm and Schmidt.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._core.arrays import Indices, Vector
from .._core.builder import Builder, Members
from .._core.entries import Entries, joined, one_each, positions
from .._core.tolerances import COMPLEMENTARY, VANISHED
from .._relax.follower import FollowerProblem
from .kkt import PrimalDual, add_pairs
from .levels import Levels
from .multipliers import Sides, add_multipliers, multiplier_bounds, sides_of

WIDEST_RANGE = 1e6  # of a factor; a wider one is left to branching, which loses no accuracy


@dataclass(frozen=True, eq=False)
class Expansion:
    """Binary expansion: ``x[linking[j]] = least[j] + sum(2**powers * bits)`` where owners is j."""

    linking: Indices
    least: Vector
    owners: Indices
    powers: Indices
    columns: Indices

    def bits(self, x: Vector) -> Vector:
        counts = (x[self.linking] - self.least).clip(0, 2**53).round().astype(np.int64)
        return ((counts[self.owners] >> self.powers) & 1).astype(float)


@dataclass(frozen=True, eq=False)
class Part:
    """The positive or the negative part of the factors in ``t = base + plus - minus``.

    Each bit b has a variable v, with ``0 <= v <= part``, that linearises its product. For the
    positive part ``b * plus = plus - v``, and v is 0 if b is 1. For the negative part
    ``b * minus = v``, and v is 0 if b is 0. The duality gap pushes v up to its bound.
    """

    sign: float
    factors: Indices
    columns: Indices
    bits: Indices
    products: Indices


class Master(PrimalDual):
    """The variables of ``form`` start with those of the leader's form."""

    def __init__(self, levels: Levels, lower: Vector, upper: Vector) -> None:
        """The box holds every feasible point, and is finite in the linking variables."""
        self._levels = levels
        self._follower = follower = levels.follower
        self._sides = sides = sides_of(follower)
        builder = Builder(levels.leader)
        bounds = multiplier_bounds(follower, sides, lower, upper)
        self._multipliers = add_multipliers(builder, follower, sides, upper=bounds)
        lower = np.concatenate([lower, np.where(sides.free, -np.inf, 0.0)])
        upper = np.concatenate([upper, bounds])
        self.expansion = expansion = _expand(builder, follower.linking(), lower, upper)
        self._factors = _factors(follower, sides, self._multipliers, expansion.linking, builder.n)
        least, most = self._factors.ranges(lower, upper, len(expansion.linking))
        least[least < -WIDEST_RANGE], most[most > WIDEST_RANGE] = -np.inf, np.inf
        from_least = (least > -np.inf) & (-least <= abs(most))
        from_most = (most < np.inf) & ~from_least
        from_least |= (least > -np.inf) & ~from_most
        self._base = np.where(from_least, least, np.where(from_most, most, 0.0))
        self._parts = [
            _add_part(builder, expansion, 1.0, np.flatnonzero(~from_most), most - least),
            _add_part(builder, expansion, -1.0, np.flatnonzero(~from_least), most - least),
        ]
        splits = [
            Entries(p.factors, p.columns, np.full(len(p.factors), -p.sign)) for p in self._parts
        ]
        builder.rows(len(least), self._factors, *splits, lower=self._base, upper=self._base)
        self._epigraph = builder.variables(int(follower.quadratic))
        builder.rows(1, self._gap(), upper=0.0)
        # Tangents alone learn slowly which of the follower's variables rest on a bound.
        paired = ~sides.free & (sides.constraints < follower.n) & follower.quadratic
        add_pairs(builder, levels, sides, self._multipliers, paired)
        self._completion = builder, levels, sides, self._multipliers, ~sides.free & ~paired
        self.is_complete = False
        form = builder.form()
        # Only a branching on a bit tightens a product, and the bits make their variable whole.
        form.integer[expansion.linking] = False
        form.integer[expansion.columns] = True
        super().__init__(form, levels.leader.n)
        self.uncut = form
        self.tangents: list[Vector] = []  # the points at which they touch

    def _gap(self) -> Entries:
        """The duality gap, as one row."""
        follower, expansion = self._follower, self.expansion
        weights, factors = 2.0**expansion.powers, self._factors
        terms = [
            (self._epigraph, np.ones(len(self._epigraph))),
            (follower.variables, follower.d),
            (self._multipliers, -self._sides.signs * self._sides.levels),
            (factors.columns, factors.values * expansion.least[factors.rows]),
            (expansion.columns, weights * self._base[expansion.owners]),
        ]
        terms += [(part.products, -weights[part.bits]) for part in self._parts]
        plus = self._parts[0]
        totals = np.bincount(expansion.owners, weights, len(expansion.linking))
        terms.append((plus.columns, totals[plus.factors]))
        columns, values = map(np.concatenate, zip(*terms, strict=True))
        sums, sizes = np.bincount(columns, values), np.bincount(columns, abs(values))
        kept = np.flatnonzero(abs(sums) > VANISHED * sizes)  # rounding must not break a tie
        return _row(kept, sums[kept].astype(float))

    def point(self, x: Vector, duals: Vector) -> Vector:
        z, bits = np.zeros(self.form.n), self.expansion.bits(x)
        z[: len(x)], z[self._multipliers] = x, self._sides.multipliers(duals)
        z[self.expansion.columns] = bits
        excess = self._factors.times(z, len(self._base)) - self._base
        for part in self._parts:
            amounts = np.maximum(part.sign * excess, 0.0)
            z[part.columns] = amounts[part.factors]
            unused = bits != (part.sign > 0)
            z[part.products] = (unused * amounts[self.expansion.owners])[part.bits]
        y = x[self._follower.variables]
        z[self._epigraph] = y @ self._follower.G.times(y, len(y))
        return z

    def add_tangent(self, y: Vector) -> None:
        """Add an outer-approximation cut: the tangent of ``y@G@y`` at this y."""
        y = np.where(abs(y) > COMPLEMENTARY, y, 0.0)  # the tangent at any point is valid
        slope = self._follower.G.times(y, len(y))
        G = self._follower.G
        slope[abs(slope) <= VANISHED * G.sums(abs(G.values * y[G.columns]), len(y))] = 0.0
        if slope.any():
            self.tangents.append(y)
            columns = np.concatenate([self._epigraph, self._follower.variables])
            values = np.concatenate([[1.0], -2 * slope])
            self._add(_row(columns, values), -float(y @ slope))

    def complete(self) -> None:
        """Add the follower's remaining pairs, which every bilevel-feasible point obeys."""
        if self.is_complete:
            return
        add_pairs(*self._completion)
        full, self.is_complete = self._completion[0].form(), True
        self.form = replace(self.form, members=full.members, signs=full.signs, levels=full.levels)

    def exclude(self, x: Vector) -> None:
        """Add a no-good cut for the values that the linking variables have in ``x``."""
        bits = self.expansion.bits(x)
        self._add(_row(self.expansion.columns, 1 - 2 * bits), 1 - bits.sum())

    def _add(self, row: Entries, least: float) -> None:
        rows = row.matrix(1, self.form.n)
        self.form = self.form.with_rows(rows, np.array([least]), np.array([np.inf]))


def _row(columns: Indices, values: Vector) -> Entries:
    return Entries(np.zeros(len(columns), np.intp), columns, values)


def _factors(
    follower: FollowerProblem, sides: Sides, multipliers: Indices, linking: Indices, width: int
) -> Entries:
    """Row j is what multiplies linking variable j in the duality gap."""
    through_rows = sides.spread(follower.link).moved(rows=multipliers)
    through_costs = follower.R.moved(rows=follower.variables)
    return joined(through_rows, through_costs).transposed().moved(rows=positions(linking, width))


def _expand(builder: Builder, linking: Indices, lower: Vector, upper: Vector) -> Expansion:
    """Add bits for the linking variables; a binary one is its own bit."""
    least, most = lower[linking], upper[linking]
    counts = np.frexp(np.maximum(most - least, 0.0))[1]
    owners = np.arange(len(linking)).repeat(counts)
    powers = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
    general = (least != 0) | (most != 1)
    columns, new = linking[owners], general[owners]
    columns[new] = builder.variables(int(new.sum()), 0.0, 1.0, integer=True)
    numbers = np.cumsum(general) - 1
    bits = Entries(numbers[owners[new]], columns[new], -(2.0 ** powers[new]))
    offsets = least[general]
    builder.rows(len(offsets), one_each(linking[general]), bits, lower=offsets, upper=offsets)
    return Expansion(linking, least, owners, powers, columns)


def _add_part(
    builder: Builder, expansion: Expansion, sign: float, factors: Indices, ranges: Vector
) -> Part:
    """Add a part of the given factors, and a variable v for each of their bits."""
    columns = builder.variables(len(factors))
    numbers = positions(factors, len(ranges))[expansion.owners]
    bits = np.flatnonzero(numbers >= 0)
    products, flags = builder.variables(len(bits)), expansion.columns[bits]
    builder.rows(len(bits), one_each(products), one_each(columns[numbers[bits]], -1.0), upper=0.0)
    # v must be 0 where the bit equals ``zero_at``: by a big-M row, if the part has a bound.
    bounds, zero_at = ranges[expansion.owners[bits]], float(sign > 0)
    known = bounds < np.inf
    big_m = bounds[known]
    closing = one_each(flags[known], sign * big_m)
    builder.rows(len(big_m), one_each(products[known]), closing, upper=zero_at * big_m)
    # Without one it takes a pair, of which each side fixes the bit as well.
    product, flag = one_each(products[~known]), one_each(flags[~known], -sign)
    rows = builder.rows(len(product.rows), product, flag, lower=-zero_at)
    builder.pairs(Members(flags[~known], sign, 1 - zero_at), Members(rows, 1.0, -zero_at))
    return Part(sign, factors, columns, bits, products)
