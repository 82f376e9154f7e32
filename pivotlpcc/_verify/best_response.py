"""The follower's best response to a decision of the leader."""

import numpy as np

from .._core.arrays import Vector
from .._relax.follower import Follower
from .._relax.relaxation import Solution
from .relaxations import proved_minimum


def best_response(follower: Follower, x: Vector) -> Solution:
    """An optimal y and the duals of all constraints, given the leader's part of ``x``."""
    shift, binding = follower.link.times(x, follower.size), follower.binding()
    lower = np.where(binding, follower.lower - shift, -np.inf)
    upper = np.where(binding, follower.upper - shift, np.inf)
    return proved_minimum(follower.form(follower.cost(x), lower, upper))
