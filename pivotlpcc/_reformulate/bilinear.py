"""Restate an indefinite objective, such as a price times a quantity, as a linear or convex one.

Adding a pair's product, or an equality times a variable, changes no feasible value. Strong duality
is the choice of weights for which all monomials cancel. Products with a binary may remain.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from .._core.arrays import Indices, Mask, Matrix, Vector
from .._core.entries import Entries, joined
from .._core.errors import InputError
from .._core.form import Form
from .._core.monitor import should_stop, stopped
from .._core.reformulation import Reformulation
from .._model.convexity import is_convex, nonconvexity
from .._model.problem import Problem
from .binary_products import BinaryProducts
from .identities import Matching, Products, Quadratics, symmetric_pattern
from .weights import Cancellation, convexifying_steps

SHOWN = 5  # products in a refusal
WIDENINGS = 4
FEW_MONOMIALS = 500  # so few are all followed
MOST_MONOMIALS = 300_000  # that widening may add, beyond a few times those that there are

Multiplied = tuple[Indices, Indices]  # equalities, and the variable to multiply each by


def restated(form: Form, problem: Problem, multiplied: Multiplied | None = None) -> Reformulation:
    """The form with a convex objective. ``problem`` has its first variables, and their names."""
    objective = Objective(form)
    left: list[Indices] = []  # the monomials of each sum that was tried
    for total in objective.sums(multiplied):
        if (found := _convex_form(form, total, objective.is_binary)) is not None:
            return found
        if should_stop():
            raise stopped()
        left.append(total.monomials.columns)
    remaining = _remaining(objective, min(left[1:], key=len), problem)
    raise InputError(f"{nonconvexity('Q', problem.sense)}. {remaining}")


class Objective:
    """The terms of Q as products of two variables, among the products that may be added to them."""

    def __init__(self, form: Form) -> None:
        self._form, self._products = form, Products(form)
        lower, upper = form.lower[: form.n], form.upper[: form.n]
        self.is_binary = form.integer & (lower >= 0) & (upper <= 1)
        j, k, values = Entries.of(sp.csr_array(sp.triu(form.Q)))
        self.keys, self._terms = j * form.n + k, Products(form, np.column_stack([j, k]))
        self.squares = np.bincount(j[j == k], values[j == k], form.n)
        self._coefficients = np.where(j == k, values / 2, values)

    def _functions(self) -> Quadratics:
        """The objective first, and then each product."""
        form, count = self._form, len(self._coefficients)
        own = self._terms.expanded().combined(self._coefficients, np.zeros(count, np.intp), form.n)
        used, more = np.flatnonzero(form.c), self._products.expanded()
        costs = Entries(0 * used, used, form.c[used])
        monomials, linear = (part._replace(rows=part.rows + 1) for part in more[:2])
        constants = np.append(own.constants + form.offset, more.constants)
        return Quadratics(
            joined(own.monomials, monomials), joined(own.linear, costs, linear), constants
        )

    def sums(self, multiplied: Multiplied | None) -> Iterator[Quadratics]:
        """The objective as it is; then plus ever more products, to be linear; then to be convex."""
        functions, n = self._functions(), self._form.n
        yield _total(functions, 1.0 * (np.arange(len(functions.constants)) == 0), n)
        if multiplied is None:
            Matching(self._products).extend(self.keys)
        else:
            self._products.add(*multiplied)
        stages: list[Quadratics] = []
        keys = self.keys
        while len(stages) <= WIDENINGS and (not stages or self._widen(keys)):
            stages.append(functions := self._functions())
            total = _total(functions, Cancellation(self._terms_of(functions)[0]).weights, n)
            yield total
            # One that is left, or stands alone, shows a missing product or a definition to follow.
            keys, counts = np.unique(functions.monomials.columns, return_counts=True)
            if len(keys) > FEW_MONOMIALS:
                keys = np.concatenate([keys[counts == 1], self.keys, total.monomials.columns])
        for functions in stages[:3]:
            yield _total(functions, _convexifying(*self._terms_of(functions)), n)

    def _widen(self, keys: Indices) -> bool:
        """For each of these monomials, multiply the equalities of either factor by the other."""
        form, n, products = self._form, self._form.n, self._products
        rows = np.flatnonzero((form.lower == form.upper)[n:])
        present = symmetric_pattern(*np.divmod(keys, n), n)
        at, variables, _ = Entries.of(sp.csr_array(abs(form.A[rows]) @ present))
        is_new = ~np.isin(
            (n + rows[at]) * n + variables, products.factors[products.pairs :] @ [n, 1]
        )
        rows, variables = rows[at[is_new]], variables[is_new]
        size = np.diff(form.A.indptr)[rows].sum()
        if not 0 < size <= MOST_MONOMIALS + 3 * products.size():
            return False
        products.add(n + rows, variables)
        return True

    def _terms_of(self, functions: Quadratics) -> tuple[Matrix, Indices, Indices]:
        """A row for each monomial without a binary, a column for each function; and the factors."""
        rows, keys, values = functions.monomials
        keys, places = np.unique(keys, return_inverse=True)
        j, k = np.divmod(keys, self._form.n)
        kept = ~(self.is_binary[j] | self.is_binary[k])
        terms = Entries(places, rows, values).matrix(len(keys), len(functions.constants))
        return terms[kept], j[kept], k[kept]


def _total(functions: Quadratics, weights: Vector, n: int) -> Quadratics:
    """This is the check of an identity: a monomial goes only if it cancels beside its own terms."""
    return functions.combined(weights, np.zeros(len(weights), np.intp), n)


def _convexifying(terms: Matrix, j: Indices, k: Indices) -> Vector:
    """A variable that has no square can be in no monomial of a convex sum."""
    is_curved = np.isin(j, j[j == k]) & np.isin(k, j[j == k])
    cancellation = Cancellation(terms[~is_curved])
    directions = sp.vstack(
        [sp.csr_array(cancellation.weights[None]), cancellation.freedom()], "csr"
    )
    monomials = sp.csr_array(directions @ terms[is_curved].T)
    return np.asarray(convexifying_steps(monomials, j[is_curved], k[is_curved]) @ directions)


def _convex_form(form: Form, total: Quadratics, is_binary: Mask) -> Reformulation | None:
    """The form with this objective, unless its monomials without a binary are nonconvex."""
    n, (_, keys, values) = form.n, total.monomials
    j, k = np.divmod(keys, n)
    has_binary = is_binary[j] | is_binary[k]
    half = Entries(j, k, values).where(~has_binary)
    Q = joined(half, half.transposed()).matrix(n, n) if len(half.rows) else None
    if Q is not None and not is_convex(Q, should_stop):
        return None
    c = np.bincount(total.linear.columns, total.linear.values, n).astype(float)
    form = replace(form, c=c, offset=float(total.constants[0]), Q=Q)
    z, v = np.where(is_binary[j], [j, k], [k, j])[:, has_binary]
    return BinaryProducts(form, z, v, values[has_binary])


def _remaining(objective: Objective, left: Indices, problem: Problem) -> str:
    """Names the objective's own products that are left; all of them if only others are."""
    n, names = len(objective.is_binary), problem.names
    keys = np.intersect1d(objective.keys, left)
    j, k = np.divmod(keys if len(keys) else objective.keys, n)
    kept = ~(objective.is_binary[j] | objective.is_binary[k])
    kept &= (j != k) | (objective.squares[j] < 0)
    j, k = (j[kept], k[kept]) if kept.any() else (j, k)
    products = [
        " * ".join(repr(names[at]) if names else f"x[{at}]" for at in factors)
        for factors in zip(j[:SHOWN], k[:SHOWN], strict=True)
    ]
    more = f" and {len(j) - SHOWN} more" if len(j) > SHOWN else ""
    return f"No pair or equality restates these products: {', '.join(products)}{more}"
