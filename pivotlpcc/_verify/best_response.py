"""The follower's best response to a decision of the leader."""

import numpy as np

from .._core.arrays import Vector
from .._core.tolerances import CANCELLATION
from .._relax.follower import FollowerProblem
from .._relax.relaxation import Solution
from .relaxations import proved_minimum


def best_response(follower: FollowerProblem, x: Vector) -> Solution:
    """An optimal y and the duals of all constraints, given the leader's part of ``x``."""
    shift, binding = follower.link.times(x, follower.size), follower.binding()
    lower = np.where(binding, follower.lower - shift, -np.inf)
    upper = np.where(binding, follower.upper - shift, np.inf)
    cost, R = follower.cost(x), follower.R
    terms = abs(follower.d) + R.sums(abs(R.values * x[R.columns]), follower.n)
    cost = np.where(abs(cost) > CANCELLATION * terms, cost, 0.0)  # rounding must not break a tie
    return proved_minimum(follower.form(cost, lower, upper))
