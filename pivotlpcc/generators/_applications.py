"""Sparse models of the kinds that users bring: storage, tolls, ReLU networks and box QPs."""

import numpy as np
import scipy.sparse as sp

from .._core.arrays import Indices, Mask
from .._model.complementarity import Complementarity
from .._model.problem import Problem
from ._arguments import count, seeded, share


def storage(hours: int = 168, units: int = 1, *, seed: int = 0) -> Problem:
    """The most that batteries can earn, if none may charge and discharge in the same hour.

    Prices follow the day and are sometimes negative, which makes it pay to waste energy. The units
    share a connection that carries four fifths of their power. The variables are the charges, the
    discharges and the states of charge, each by hour and then by unit.
    """
    hours, units, rng = count(hours, "hours"), count(units, "units"), seeded(seed)
    sun = np.maximum(-np.cos(2 * np.pi * np.arange(hours) / 24), 0)
    sun *= rng.uniform(0, 90, hours // 24 + 1).repeat(24)[:hours]
    prices = (45 - sun + rng.normal(0, 12, hours)).round(2).repeat(units)
    power, efficiency = rng.choice([1, 2, 2.5], units), rng.choice([0.88, 0.92, 0.95], units)
    capacity, size = power * rng.choice([1, 2, 4], units), hours * units
    eye, gains = sp.eye_array(size), np.tile(efficiency, hours)
    change = eye - sp.kron(sp.eye_array(hours + 1, k=-1).tocsr()[:-1, :-1], sp.eye_array(units))
    balance = sp.hstack([sp.diags_array(-gains), sp.diags_array(1 / gains), change])
    constraints = [(balance, 0.0, 0.0)]
    if units > 1:
        total, limit = sp.kron(sp.eye_array(hours), np.ones((1, units))), 0.8 * power.sum()
        constraints.append((sp.hstack([total, -total, 0 * total]), -limit, limit))
    return Problem(
        np.concatenate([-prices, prices, np.zeros(size)]),
        sense="max",
        constraints=constraints,
        bounds=(0, np.concatenate([np.tile(most, hours) for most in (power, power, capacity)])),
        complementarity=Complementarity.from_indices(range(size), range(size, 2 * size), 3 * size),
    )


def _roads(side: int, rng: np.random.RandomState) -> tuple[Indices, Mask]:
    """The ends of the roads of a grid, and which are tolled. The others connect all nodes."""
    nodes = np.arange(side * side).reshape(side, side)
    ends = np.hstack([[grid[:, :-1].ravel(), grid[:, 1:].ravel()] for grid in (nodes, nodes.T)])
    labels, is_tolled = nodes.ravel(), np.zeros(ends.shape[1], bool)
    for road in rng.permutation(len(is_tolled)):
        one, other = labels[ends[:, road]]
        is_tolled[road] = one == other and (rng.rand() < 0.6 or not is_tolled.any())
        labels = np.where(labels == one, other, labels)
    return ends, is_tolled


def toll_network(trips: int = 10, side: int = 6, *, seed: int = 0) -> Problem:
    """The tolls that earn the most, if every trip takes a cheapest path through a square grid.

    Each trip enters by its KKT conditions, which also make the revenue linear. The variables are
    the tolls, and then for each trip its flow on every arc and its distance to every node.
    """
    trips, side, rng = count(trips, "trips"), count(side, "side", 2), seeded(seed)
    ends, is_tolled = _roads(side, rng)
    costs = np.tile(rng.randint(5, 36, len(is_tolled)) / (1 + is_tolled), 2)
    (tails, heads), tolled = np.hstack([ends, ends[::-1]]), np.flatnonzero(np.tile(is_tolled, 2))
    arcs, nodes, each = len(costs), side * side, sp.eye_array(trips)
    places = sp.eye_array(nodes, format="csr")
    incidence = places[heads] - places[tails]
    demands, arrivals = rng.randint(1, 100, trips), np.zeros((trips, nodes))
    for trip in range(trips):
        arrivals[trip, rng.choice(nodes, 2, replace=False)] = -1, 1
    flows = sp.kron(each, sp.eye_array(arcs, arcs + nodes))
    distances = sp.kron(each, sp.eye_array(nodes, arcs + nodes, k=arcs))
    tolls = sp.vstack([sp.eye_array(arcs, format="csc")[:, tolled]] * trips)
    G = sp.hstack([0 * tolls, flows])
    H = sp.hstack([tolls, -sp.kron(each, incidence) @ distances])
    revenue = demands[:, None] * np.hstack([np.tile(-costs, (trips, 1)), arrivals])
    reach = np.where(arrivals < 0, 0, np.inf)  # the origin's distance is 0
    lower, upper = (
        np.hstack([np.zeros((trips, arcs)), -reach]),
        np.hstack([np.full((trips, arcs), np.inf), reach]),
    )
    return Problem(
        np.append(np.zeros(len(tolled)), revenue),
        sense="max",
        constraints=(sp.kron(each, incidence.T) @ G, arrivals.ravel(), arrivals.ravel()),
        bounds=(
            np.append(np.zeros(len(tolled)), lower),
            np.append(np.full(len(tolled), np.inf), upper),
        ),
        complementarity=Complementarity(G, 0.0, H, np.tile(costs, trips)),
    )


def relu_network(width: int = 20, layers: int = 2, inputs: int = 10, *, seed: int = 0) -> Problem:
    """The largest output of a random ReLU network over the inputs from -1 to 1.

    A neuron ``y = max(0, e)`` is the pair of y and ``y - e``, and no bound on y is given. The
    variables are the inputs, and then the neurons by layer.
    """
    width, layers = count(width, "width"), count(layers, "layers")
    inputs, rng, neurons = count(inputs, "inputs"), seeded(seed), width * layers
    sizes = [inputs] + [width] * (layers - 1)
    weights = sp.block_diag(
        [rng.normal(0, (2 / size) ** 0.5, (width, size)).round(3) for size in sizes]
    )
    G = sp.eye_array(neurons, inputs + neurons, k=inputs)
    H = G - sp.hstack([weights, sp.csr_array((neurons, width))])
    return Problem(
        np.append(np.zeros(inputs + neurons - width), rng.normal(0, 0.5, width).round(3)),
        sense="max",
        bounds=(np.repeat([-1, 0], [inputs, neurons]), np.repeat([1, np.inf], [inputs, neurons])),
        complementarity=Complementarity(G, 0.0, H, rng.normal(0, 0.1, neurons).round(3)),
    )


def box_qp(n: int = 30, *, density: float = 0.5, seed: int = 0) -> Problem:
    """The minimum of an indefinite ``c@x + x@Q@x/2`` over the unit box, by its KKT conditions.

    The entries are whole numbers from -50 to 50. The variables are x, and then the multipliers of
    its upper bounds, for which no bound is given.
    """
    n, density, rng = count(n, "n"), share(density, "density"), seeded(seed)
    Q = np.triu(rng.randint(-50, 51, (n, n)) * (rng.rand(n, n) < density))
    Q, c, eye = Q + np.triu(Q, 1).T, rng.randint(-50, 51, n), np.eye(n)
    return Problem(
        np.append(c, -np.ones(n)) / 2,
        bounds=(0, np.repeat([1, np.inf], n)),
        complementarity=Complementarity(
            np.eye(2 * n), 0.0, np.block([[Q, eye], [-eye, 0 * eye]]), np.append(c, np.ones(n))
        ),
    )
