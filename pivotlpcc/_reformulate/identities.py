"""Quadratic identities: sums of products that are zero at every feasible point.

The members of a pair have a product of zero, and so has an equality row with any variable. In the
KKT system of a follower, weights can be chosen so that nearly all monomials cancel. What remains is
strong duality. No weights make an identity false, so a poor choice costs strength alone.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._core.arrays import Indices, Mask, Matrix, Vector, row_counts
from .._core.entries import Entries, joined, positions
from .._core.form import Form
from .._core.ratios import follow_ratios
from .weights import CANCELLED, least_squares

MOST_MONOMIALS = 20  # for each entry of the matrix
LARGEST = 1_000_000  # constraints; a function and two variables must fit one 64-bit key
MOST_FACTORS = 100  # that are tested against the equalities
ROUNDS = 40  # of matching; each may find the multipliers of the equalities next to the last


class Quadratics(NamedTuple):
    """Several functions. Column ``j * n + k`` of ``monomials``, with j <= k, is ``x[j] * x[k]``."""

    monomials: Entries
    linear: Entries
    constants: Vector

    def combined(self, weights: Vector, groups: Indices, n: int) -> "Quadratics":
        """The weighted sum of the functions in each group. What cancels is left out."""
        count = int(groups.max(initial=-1)) + 1
        monomials, linear = [
            _summed(Entries(groups[rows], columns, values * weights[rows]), width)
            for (rows, columns, values), width in ((self.monomials, n * n), (self.linear, n))
        ]
        terms = weights * self.constants
        sums, sizes = (np.bincount(groups, part, count) for part in (terms, abs(terms)))
        return Quadratics(monomials, linear, np.where(abs(sums) > CANCELLED * sizes, sums, 0.0))


def _summed(entries: Entries, width: int) -> Entries:
    keys, places = np.unique(entries.rows * width + entries.columns, return_inverse=True)
    sums, sizes = (np.bincount(places, part) for part in (entries.values, abs(entries.values)))
    rows, columns = np.divmod(keys, width)
    return Entries(rows, columns, sums.astype(float)).where(abs(sums) > CANCELLED * sizes)


class Products:
    """The products ``(v[left] - left_level) * (v[right] - right_level)`` of a form's constraints.

    The ordinary pairs come first, with the signs that make their products at least 0.
    """

    def __init__(self, form: Form, variables: Indices | None = None) -> None:
        """The products of the pairs, or else those of these couples of variables."""
        self.form, self._normals = form, sp.vstack([sp.eye_array(form.n), form.A], format="csr")
        pairs = form.ordinary() & (variables is None)
        self.pairs = int(pairs.sum())
        self.factors, self.levels = form.members[pairs], form.levels[pairs]
        self._signs = form.signs[pairs].prod(axis=1)
        if variables is not None:
            self.factors, self.levels = variables, np.zeros(variables.shape)
            self._signs = np.ones(len(variables))

    def size(self) -> float:
        """The number of their monomials, before any are merged."""
        return float(row_counts(self._normals)[self.factors].prod(axis=1, dtype=float).sum())

    def add(self, rows: Indices, variables: Indices) -> None:
        """Multiply each equality, given as a constraint, by a variable."""
        levels = np.column_stack([self.form.lower[rows], np.zeros(len(rows))])
        self.factors = np.concatenate([self.factors, np.column_stack([rows, variables])])
        self.levels = np.concatenate([self.levels, levels])
        self._signs = np.append(self._signs, np.ones(len(rows)))

    def expanded(self) -> Quadratics:
        """Multiplied out, with the fixed variables as constants."""
        form, n = self.form, self.form.n
        is_fixed = form.lower[:n] == form.upper[:n]
        left, right = (Entries.of(self._normals[self.factors[:, s]]) for s in (0, 1))
        fixed, count = np.where(is_fixed, form.lower[:n], 0.0), len(self.factors)
        a, b = (
            part.times(fixed, count) - self.levels[:, s] for s, part in enumerate((left, right))
        )
        left, right = (part.where(~is_fixed[part.columns]) for part in (left, right))
        left, a = left.scaled(self._signs[left.rows]), a * self._signs
        linear = joined(left.scaled(b[left.rows]), right.scaled(a[right.rows]))
        return Quadratics(_summed(_outer(left, right, count, n), n * n), linear, a * b)


def _outer(left: Entries, right: Entries, count: int, n: int) -> Entries:
    """Each entry of ``left`` times each in the same row of ``right``."""
    lengths = np.bincount(right.rows, minlength=count)
    repeats = lengths[left.rows]
    one = np.arange(len(repeats)).repeat(repeats)
    starts = (lengths.cumsum() - lengths)[left.rows] - (repeats.cumsum() - repeats)
    other = np.arange(len(one)) + starts[one]
    j, k = left.columns[one], right.columns[other]
    keys = np.minimum(j, k) * n + np.maximum(j, k)
    return Entries(left.rows[one], keys, left.values[one] * right.values[other])


class Matching:
    """Gives each equality its multiplier: the variable that it is to be multiplied by.

    That is the one whose monomials so far have the most in common with the row; among equals, a
    free one in many rows. A variable that fits several rows waits for more monomials. A member of a
    pair can only be the multiplier of a row that holds its partner, and then the partner is none.
    """

    def __init__(self, products: Products) -> None:
        form = products.form
        self._products, self._n = products, form.n
        self._rows = form.n + np.flatnonzero((form.lower == form.upper)[form.n :])
        self._pattern = _pattern(form.A[self._rows - form.n])
        self._is_member = np.isin(np.arange(form.n), products.factors)
        j, k = products.factors[(products.factors < form.n).all(axis=1)].T
        self._partners = symmetric_pattern(j, k, form.n)
        is_free = (form.lower == -np.inf) & (form.upper == np.inf)
        self._likeliness = is_free[: form.n] * len(self._rows) + self._pattern.sum(axis=0)
        self._is_taken = np.zeros(len(form.lower), bool)

    def extend(self, known: Indices) -> None:
        """Add products round by round. The ``known`` monomials count as present."""
        for _ in range(ROUNDS):
            present = np.append(self._products.expanded().monomials.columns, known)
            rows, variables = self._matches(
                symmetric_pattern(*np.divmod(present, self._n), self._n)
            )
            if not len(rows):
                return
            self._products.add(rows, variables)

    def _matches(self, present: Matrix) -> tuple[Indices, Indices]:
        shared = self._pattern @ present
        # A slack stands in one row, so a partner that stands in many counts for less.
        rarity = sp.diags_array(1 / self._pattern.sum(axis=0).clip(1))
        has_partner = (self._pattern @ rarity @ self._partners).minimum(1)
        shared = shared.multiply(~self._is_member) + shared.multiply(has_partner)
        at, variables, common = Entries.of(sp.csr_array(shared))
        rows, is_taken, partners = self._rows[at], self._is_taken, self._partners
        either = row_counts(self._pattern)[at] + row_counts(present)[variables] - common
        order = np.lexsort((-self._likeliness[variables], -common / either))
        order = order[((common > 0) & ~is_taken[rows] & ~is_taken[variables])[order]]
        most = np.zeros(self._n)
        np.maximum.at(most, variables[order], common[order])
        order = order[(common == most[variables])[order]]
        is_sure = np.bincount(variables[order], minlength=self._n)[variables[order]] == 1
        order = order[is_sure] if is_sure.any() else order
        matches = []
        for row, j in zip(rows[order].tolist(), variables[order].tolist(), strict=True):
            if not (is_taken[row] or is_taken[j]):
                is_taken[row] = is_taken[j] = True
                is_taken[partners.indices[partners.indptr[j] : partners.indptr[j + 1]]] = True
                matches.append((row, j))
        rows, variables = np.array(matches, np.intp).reshape(-1, 2).T
        return rows, variables


def _pattern(matrix: Matrix) -> Matrix:
    return sp.csr_array(matrix != 0, dtype=float)


def symmetric_pattern(j: Indices, k: Indices, n: int) -> Matrix:
    return _pattern(Entries(np.append(j, k), np.append(k, j), np.ones(2 * len(j))).matrix(n, n))


class DualityGaps(NamedTuple):
    """One identity for each independent follower."""

    functions: Quadratics
    blocks: Entries  # the variables in the products that went into each
    owners: Indices  # for each pair, an identity that sums it with others of one sign; or -1

    def variables(self, gap: int) -> Indices:
        return self.blocks.columns[self.blocks.rows == gap]


def duality_gaps(form: Form) -> DualityGaps | None:
    """Those in which a monomial remains for every two pairs at most; None if there are none."""
    products, n = Products(form), form.n
    if not 0 < products.size() <= MOST_MONOMIALS * form.A.nnz or len(form.lower) > LARGEST:
        return None
    Matching(products).extend(np.zeros(0, np.intp))
    expanded = products.expanded()
    weights, groups = _cancelling_weights(expanded.monomials, products)
    weights[products.pairs :] *= _are_useful(expanded, weights, groups, n)[products.pairs :]
    gaps = without_constant_factors(expanded.combined(weights, groups, n), form)
    rows, keys, _ = expanded.monomials
    variables, count = np.concatenate(np.divmod(keys, n)), len(gaps.constants)
    blocks = _summed(Entries(np.tile(groups[rows], 2), variables, np.ones(len(variables))), n)
    paired, is_mixed = groups[: products.pairs], weights[: products.pairs] <= 0
    pairs, left = (np.bincount(part, minlength=count) for part in (paired, gaps.monomials.rows))
    if not len(kept := np.flatnonzero((2 * left <= pairs) & (pairs > 1))):
        return None
    place, owners = positions(kept, count), np.full(len(form.members), -1)
    owners[form.ordinary()] = np.where(np.isin(paired, paired[is_mixed]), -1, place[paired])
    gaps = Quadratics(gaps.monomials.moved(place), gaps.linear.moved(place), gaps.constants[kept])
    return DualityGaps(gaps, blocks.moved(place), owners)


def _are_useful(expanded: Quadratics, weights: Vector, groups: Indices, n: int) -> Mask:
    """The products of which at least half of the monomials cancel."""
    (rows, keys, _), left = expanded.monomials, expanded.combined(weights, groups, n).monomials
    remains = np.isin(groups[rows] * n * n + keys, left.rows * n * n + left.columns)
    return np.bincount(rows, np.where(remains, -1.0, 1.0), len(groups)) >= 0


def without_constant_factors(functions: Quadratics, form: Form) -> Quadratics:
    """Where the equalities fix the sum that a variable is multiplied by, that term is linear.

    This covers the multiplier of an equality that the model leaves out, as the others imply it.
    """
    n, (owners, keys, values) = form.n, functions.monomials
    j, k = np.divmod(keys, n)
    terms, places = np.unique(np.append(owners * n + j, owners * n + k), return_inverse=True)
    counts = np.bincount(places, np.tile(j != k, 2))
    chosen = np.argsort(-counts, kind="stable")[: min(MOST_FACTORS, np.count_nonzero(counts > 1))]
    places = positions(chosen, len(terms))[places]
    sums = Entries(places, np.append(k, j), np.tile(values, 2)).where(places >= 0)
    constants = _fixed_values(sums.dense(len(chosen), n), form)
    is_left, linear = np.ones(len(keys), bool), [functions.linear]
    for at in np.flatnonzero(np.isfinite(constants)):
        used = np.flatnonzero(places == at) % len(keys)
        if is_left[used].all() and (j != k)[used].all():
            is_left[used] = False
            linear.append(Entries(*np.divmod(terms[chosen[[at]]], n), constants[[at]]))
    monomials = functions.monomials.where(is_left)
    return Quadratics(monomials, _summed(joined(*linear), n), functions.constants)


def _fixed_values(rows: Vector, form: Form) -> Vector:
    """The value of each dense row that is a combination of the equalities; NaN for the others."""
    equalities = np.flatnonzero((form.lower == form.upper)[form.n :] & (row_counts(form.A) > 0))
    if not len(rows) or not len(equalities):
        return np.full(len(rows), np.nan)
    is_fixed, E = (form.lower == form.upper)[: form.n], form.A[equalities]
    sides = form.lower[form.n + equalities] - E @ np.where(is_fixed, form.lower[: form.n], 0)
    E = E @ sp.diags_array(1.0 * ~is_fixed)
    y = least_squares(E.T, rows.T)
    is_exact = abs(rows.T - E.T @ y) <= CANCELLED * (abs(rows.T) + abs(E.T) @ abs(y))
    return np.where(is_exact.all(axis=0), sides @ y, np.nan)


def _cancelling_weights(monomials: Entries, products: Products) -> tuple[Vector, Indices]:
    """A monomial that two products share fixes the ratio of their weights, and groups them.

    It is left if it belongs to a convex part, in which both of its factors have squares, or if the
    weight of a pair would have to be negative.
    """
    n, order = products.form.n, np.argsort(monomials.columns, kind="stable")
    rows, keys, values = (part[order] for part in monomials)
    _, starts, counts = np.unique(keys, return_index=True, return_counts=True)
    at = starts[counts == 2]
    first, second, ratios = rows[at], rows[at + 1], -values[at] / values[at + 1]
    has_square = np.isin(np.arange(n) * (n + 1), keys)
    j, k = np.divmod(keys[at], n)
    is_left = (has_square[j] & has_square[k]) | ((second < products.pairs) & (ratios < 0))
    return follow_ratios(len(products.factors), first[~is_left], second[~is_left], ratios[~is_left])
