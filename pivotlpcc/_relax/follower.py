"""The follower's problem, as a function of the leader's decision."""

import math
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from .._core.arrays import Indices, Mask, Matrix, Vector
from .._core.builder import convex_form
from .._core.entries import Entries, joined, one_each, positions
from .._core.form import Form
from .._model.bilevel import Bilevel, Follower
from .._model.problem import Problem

SPREAD = 1e-8  # objective coefficients below this share of the largest do not set the scale ...
PENALTY_SPREAD = 1e-13  # ... unless they are linear costs, which a penalty must not swamp
SMALLEST_COST = 2.0**-10


@dataclass(frozen=True, eq=False)
class FollowerProblem:
    """Minimise ``(d + R@x)@y + y@G@y/2`` subject to ``lower <= own@y + link@x <= upper``.

    Here y is ``x[variables]``, and the columns of ``R`` and ``link`` are those of x. As in a form,
    the constraints are the bounds of y and then the rows. The user's objective is ``unit`` times
    this one, up to terms in the leader's variables alone. Each constraint is the user's divided by
    ``norms``. Multipliers are therefore near 1, whatever units the user chose.
    """

    variables: Indices
    rows: Indices
    d: Vector
    G: Entries
    R: Entries
    own: Entries
    link: Entries
    lower: Vector
    upper: Vector
    unit: float
    norms: Vector

    @property
    def n(self) -> int:
        return len(self.variables)

    @property
    def size(self) -> int:
        """The number of constraints."""
        return len(self.lower)

    @property
    def quadratic(self) -> bool:
        return len(self.G.values) > 0

    def row_entries(self) -> Entries:
        """The entries of ``own`` that are not those of the bounds."""
        own, n = self.own, self.n
        return Entries(own.rows[n:], own.columns[n:], own.values[n:])

    @cached_property
    def _matrices(self) -> tuple[Matrix, Matrix | None]:
        (rows, columns, values), n = self.row_entries(), self.n
        A = Entries(rows - n, columns, values).matrix(self.size - n, n)
        return A, self.G.matrix(n, n) if self.quadratic else None

    def form(self, cost: Vector, lower: Vector, upper: Vector) -> Form:
        """Minimise ``cost@y + y@G@y/2`` subject to ``lower <= own@y <= upper``."""
        A, Q = self._matrices
        return convex_form(cost, A, lower, upper, Q)

    def widths(self) -> Indices:
        """How many of the follower's variables each constraint holds."""
        return np.bincount(self.own.rows, minlength=self.size)

    def binding(self) -> Mask:
        """The constraints that can restrict y; the others restrict only the leader."""
        return (self.widths() > 0) & ((self.lower > -np.inf) | (self.upper < np.inf))

    def linking(self) -> Indices:
        """The leader's variables on which the follower's best responses depend."""
        return np.union1d(self.link.columns[self.binding()[self.link.rows]], self.R.columns)

    def cost(self, x: Vector) -> Vector:
        return self.d + self.R.times(x, self.n)

    def gradient(self, x: Vector) -> Vector:
        return self.cost(x) + self.G.times(x[self.variables], self.n)

    def users_duals(self, duals: Vector) -> Vector:
        """The duals of the user's rows and objective, from those of all constraints here."""
        return self.unit * duals[self.n :] / self.norms[self.n :] + 0.0


_followers: WeakKeyDictionary[Bilevel, list[FollowerProblem]] = WeakKeyDictionary()


def followers_of(bilevel: Bilevel) -> list[FollowerProblem]:
    """Those of a model, which a solve and its recheck share, as models never change."""
    if (found := _followers.get(bilevel)) is None:
        found = _followers[bilevel] = [_extract(bilevel.problem, one) for one in bilevel.followers]
    return found


def _extract(problem: Problem, follower: Follower) -> FollowerProblem:
    variables, rows = follower.variables, follower.rows
    (m, n), count = problem.A.shape, len(variables)
    place = positions(variables, n)
    numbers = positions(rows, m)
    numbers[rows] += count
    entries = Entries.of(problem.A).moved(rows=numbers)
    own = joined(one_each(np.arange(count)), entries.moved(columns=place))
    link = entries.where(place[entries.columns] < 0)
    largest = np.zeros(count + len(rows))
    np.maximum.at(largest, own.rows, abs(own.values))
    norms = np.ldexp(1.0, np.frexp(largest)[1] - (largest > 0))  # powers of two divide exactly
    quadratic = Entries.of(follower.Q).moved(rows=place)
    d = follower.c[variables]
    unit = _unit(d, quadratic.values)
    unit *= 1.0 if follower.sense == "min" else -1.0
    quadratic = quadratic.scaled(1 / unit)
    return FollowerProblem(
        variables=variables,
        rows=rows,
        d=d / unit,
        G=quadratic.moved(columns=place),
        R=quadratic.where(place[quadratic.columns] < 0),
        own=own.scaled(1 / norms[own.rows]),
        link=link.scaled(1 / norms[link.rows]),
        lower=np.concatenate([problem.lb[variables], problem.row_lb[rows]]) / norms,
        upper=np.concatenate([problem.ub[variables], problem.row_ub[rows]]) / norms,
        unit=unit,
        norms=norms,
    )


def _unit(costs: Vector, curvatures: Vector) -> float:
    """A power of two midway between the largest and the smallest that matters."""
    sizes = abs(np.append(costs, curvatures))
    largest = sizes.max(initial=0.0)
    if not largest:
        return 1.0
    smallest = sizes[sizes >= SPREAD * largest].min()
    cheapest = abs(costs).min(initial=largest, where=abs(costs) >= PENALTY_SPREAD * largest)
    middle = (math.log2(smallest) + math.log2(largest)) / 2
    return 2.0 ** round(min(middle, math.log2(cheapest / SMALLEST_COST)))


def gradient_rows(follower: FollowerProblem) -> Entries:
    """The follower's gradient less its constant d, over the variables of both levels."""
    return joined(follower.G.moved(columns=follower.variables), follower.R)
