"""Square complementarity systems: contact and inventory."""

import numpy as np
import scipy.sparse as sp

from .._model.complementarity import Complementarity
from .._model.lcp import LCP
from .._model.problem import Problem
from ._arguments import count, seeded


def obstacle(side: int = 50, *, seed: int = 0) -> LCP:
    """A membrane under a random load between two obstacles, on a square grid.

    There are ``side**2`` variables, the heights above the lower obstacle.
    """
    side, random = count(side, "side"), seeded(seed)
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    M, h = sp.kronsum(line, line, format="csr"), 1 / (side + 1)
    grid = h * np.arange(1, side + 1)
    wave = np.outer(np.sin(9.3 * grid), np.sin(9.2 * grid)).ravel()
    load = h * h * random.uniform(0.5, 1.5, side * side)
    return LCP(M, M @ wave**3 - load, bounds=(0, wave**2 + 0.2 - wave**3))


def stockpiling(periods: int = 520, *, seed: int = 0) -> Problem:
    """Competitive storage of a harvest, with an equation and a pair in each period.

    The variables are the stocks s and then the free prices p. Demand is ``20 - p``, and takes what
    is not stored. Stock is held only while the discounted price rises by the cost of holding it.
    """
    periods, random = count(periods, "periods"), seeded(seed)
    harvest = 10 + 4 * np.sin(np.arange(periods) * 2 * np.pi / 52) + random.uniform(-3, 3, periods)
    now, before = sp.eye_array(periods), sp.eye_array(periods, k=-1)
    balance, stocks = sp.hstack([0.99 * before - now, now]), sp.eye_array(periods, 2 * periods)
    loss = sp.hstack([0 * now, now - 0.98 * before.T])
    return Problem(
        np.zeros(2 * periods),
        constraints=(balance, 20 - harvest, 20 - harvest),
        bounds=(np.repeat([0, -np.inf], periods), np.inf),
        complementarity=Complementarity(stocks, 0.0, loss, 0.05),
    )
