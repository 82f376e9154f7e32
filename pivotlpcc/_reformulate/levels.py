"""The two levels of a bilevel program, ready for a reformulation."""

from dataclasses import dataclass, replace

import numpy as np

from .._core.arrays import Indices, Mask, Vector
from .._core.entries import Entries
from .._core.form import Form
from .._core.tolerances import INTEGRALITY
from .._model.bilevel import Bilevel
from .._relax.follower import FollowerProblem, followers_of

ROUNDS = 3  # of bound propagation
ROUNDING = 1e-9  # relative error allowed for in a propagated bound


@dataclass(frozen=True, eq=False)
class Levels:
    """``leader`` is the high-point relaxation: every constraint, but no optimality of y."""

    leader: Form
    follower: FollowerProblem

    def constraints(self) -> Indices:
        """Where each of the follower's constraints stands in ``leader``."""
        return np.concatenate([self.follower.variables, self.leader.n + self.follower.rows])

    def are_binary(self, variables: Indices) -> Mask:
        leader = self.leader
        within = (leader.lower[variables] >= 0) & (leader.upper[variables] <= 1)
        return leader.integer[variables] & within

    def implied_box(self) -> tuple[Vector, Vector]:
        """Bounds that every feasible point obeys, by activity-based bound propagation."""
        form, n = self.leader, self.leader.n
        lower, upper, rows = form.lower[:n].copy(), form.upper[:n].copy(), Entries.of(form.A)
        for _ in range(ROUNDS):
            for sign, limits in ((1.0, form.upper[n:]), (-1.0, -form.lower[n:])):
                below = rows.scaled(sign)
                ends = _term_limits(below, below.least_terms(lower, upper), limits) / below.values
                ends += np.sign(below.values) * ROUNDING * (1 + abs(ends))
                rising = below.values > 0
                np.minimum.at(upper, below.columns[rising], ends[rising])
                np.maximum.at(lower, below.columns[~rising], ends[~rising])
            lower = np.where(form.integer, np.ceil(lower - INTEGRALITY), lower)
            upper = np.where(form.integer, np.floor(upper + INTEGRALITY), upper)
        return lower, upper


def _term_limits(rows: Entries, least: Vector, limits: Vector) -> Vector:
    """For each entry, its row's limit less the minimum activity of the other entries.

    ``least`` holds the least value of each term.
    """
    infinite = np.isinf(least)
    finite = np.where(infinite, 0.0, least)
    others_infinite = rows.sums(infinite, len(limits))[rows.rows] > infinite
    most = (limits - rows.sums(finite, len(limits)))[rows.rows] + finite
    return np.where(others_infinite, np.inf, most)


def levels_of(bilevel: Bilevel, leader: Form) -> list[Levels]:
    """One for each follower. ``leader`` is the standard form of ``bilevel.problem``.

    A redundant limit widens the choice of duals, so it stays if the leader uses any.
    """
    followers = followers_of(bilevel)
    if not bilevel.dual_variables:
        followers = [_without_implied_limits(follower, leader) for follower in followers]
    return [Levels(leader, follower) for follower in followers]


def _without_implied_limits(follower: FollowerProblem, leader: Form) -> FollowerProblem:
    """The follower without the limits that its other ones imply, whatever the leader decides.

    Such a limit needs no multiplier and no pair. Each step relies only on limits that remain.
    """
    n, size = follower.n, follower.size
    lower, upper = follower.lower.copy(), follower.upper.copy()
    link_least, link_most = follower.link.ranges(leader.lower, leader.upper, size)
    least, most = follower.own.ranges(lower, upper, size)
    loose = lower < upper
    lower[n:][(loose & (least + link_least >= lower))[n:]] = -np.inf
    upper[n:][(loose & (most + link_most <= upper))[n:]] = np.inf
    rows = follower.row_entries()
    halves = [(rows, upper - link_least), (rows.scaled(-1.0), link_most - lower)]
    halves = [(part, limits) for part, limits in halves if limits[n:].min(initial=np.inf) < np.inf]
    upper[:n][loose[:n] & _implied_upper(halves, lower[:n], upper[:n])] = np.inf
    mirrored = [(part.scaled(-1.0), limits) for part, limits in halves]
    lower[:n][loose[:n] & _implied_upper(mirrored, -upper[:n], -lower[:n])] = -np.inf
    return replace(follower, lower=lower, upper=upper)


def _implied_upper(halves: list[tuple[Entries, Vector]], lower: Vector, upper: Vector) -> Mask:
    """The upper bounds that follow from one of the rows ``part@y <= limits`` and lower bounds."""
    implied = np.zeros(len(upper), bool)
    for part, limits in halves:
        rising = part.values > 0
        if not rising.any():
            continue
        least = np.where(rising, part.values * lower[part.columns], -np.inf)
        ends = _term_limits(part, least, limits) / part.values
        implied[part.columns[rising & (ends <= upper[part.columns])]] = True
    return implied
