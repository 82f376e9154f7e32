"""A road operator sets tolls for the most revenue, and drivers take their cheapest routes.

For each group of drivers, ``flow`` is one unit from origin to destination and ``label[v]`` is the
cost of reaching v. A route is cheapest exactly when, on every road from u to v,

    0 <= flow  ⟂  cost + toll + label[u] - label[v] >= 0.

The revenue is stated as it is, toll times flow. No bound on tolls or labels is needed.
"""

import numpy as np
import scipy.sparse as sp

from pivotlpcc import Complementarity, Problem, solve

TOWNS = "ABCDEF"
# The cost of driving each one-way road.
ROADS = {
    "AB": 2, "BC": 2, "CD": 2, "AC": 9, "BD": 10, "AD": 14,
    "EB": 1, "CF": 1, "EF": 5, "ED": 13, "FD": 6,
}  # fmt: skip
TOLLED = ["AB", "BC", "CD"]
DRIVERS = {"AD": 30, "EF": 15, "AC": 20, "BD": 25}


def build():
    """The variables are the tolls, then the flows of each group, then the labels of each group."""
    groups, drivers = len(DRIVERS), np.array(list(DRIVERS.values()))
    cost = np.array(list(ROADS.values()))

    def arrives(trip):
        return [(town == trip[1]) - (town == trip[0]) for town in TOWNS]

    incidence = sp.csr_array([arrives(road) for road in ROADS])
    trips = np.array([arrives(trip) for trip in DRIVERS])
    charged = sp.csr_array([[float(road == tolled) for tolled in TOLLED] for road in ROADS])

    # Each of these picks one kind of variable out of x.
    sizes = [len(TOLLED), groups * len(ROADS), groups * len(TOWNS)]
    starts = np.cumsum([0, *sizes])
    toll, flow, label = (sp.eye_array(sizes[i], starts[-1], k=starts[i]) for i in range(3))

    network = sp.block_diag([incidence] * groups)
    paid = sp.vstack([charged] * groups) @ toll
    detour = paid - network @ label
    revenue = paid.T @ sp.diags_array(1.0 * drivers.repeat(len(ROADS))) @ flow
    return Problem(
        np.zeros(starts[-1]),
        Q=2 * revenue,  # the objective has x@Q@x/2
        sense="max",
        constraints=(network.T @ flow, trips.ravel(), trips.ravel()),
        complementarity=Complementarity(flow, 0, detour, np.tile(cost, groups)),
    )


def main():
    result = solve(build())
    print(f"{result.status}: revenue {result.fun:.0f}")
    for road, toll in zip(TOLLED, result.x, strict=False):
        print(f"  toll on {road}: {round(toll, 6) + 0:g}")
    flows = result.x[len(TOLLED) :][: len(DRIVERS) * len(ROADS)].reshape(len(DRIVERS), -1)
    for trip, flow in zip(DRIVERS, flows, strict=True):
        used = [road for road, share in zip(ROADS, flow, strict=True) if share > 1e-6]
        print(f"  from {trip[0]} to {trip[1]} by {', '.join(used)}")


if __name__ == "__main__":
    main()
