"""The two levels of a bilevel program, ready for a reformulation."""

from dataclasses import dataclass, replace

import numpy as np

from .._core.arrays import Indices, Mask, Vector
from .._core.entries import Entries
from .._core.form import Form
from .._model.bilevel import Bilevel
from .._relax.follower import FollowerProblem, followers_of
from .implied import term_limits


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
        ends = term_limits(part, least, limits) / part.values
        implied[part.columns[rising & (ends <= upper[part.columns])]] = True
    return implied
