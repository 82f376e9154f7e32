"""Which roads should inspectors close, to leave a smuggler the least flow?

The smuggler sends as much as the roads carry from the coast to the city. The inspectors move
first, and can close roads within a budget. Both levels are stated as they are; the solver derives
the follower's optimality conditions.
"""

import numpy as np

import pivotlpcc

# From, to, capacity, and the cost of closing the road.
ROADS = [
    ("coast", "north", 9, 4),
    ("coast", "ford", 7, 5),
    ("coast", "south", 6, 2),
    ("north", "ford", 3, 1),
    ("north", "pass", 7, 3),
    ("ford", "pass", 4, 1),
    ("ford", "mill", 6, 2),
    ("south", "mill", 5, 2),
    ("pass", "city", 10, 6),
    ("mill", "city", 9, 6),
]
TOWNS = ["north", "ford", "south", "pass", "mill"]


def model(budget: float) -> pivotlpcc.Bilevel:
    """The variables are a 0 or 1 for closing each road, then the flow on each road."""
    k = len(ROADS)
    capacity, cost = np.array([road[2:] for road in ROADS], float).T
    balance = np.array([[(to == t) - (start == t) for start, to, *_ in ROADS] for t in TOWNS])
    delivered = np.append(np.zeros(k), [to == "city" for _, to, *_ in ROADS])
    problem = pivotlpcc.Problem(
        delivered,
        constraints=[
            (np.hstack([np.zeros_like(balance), balance]), 0, 0),
            (np.hstack([np.diag(capacity), np.eye(k)]), -np.inf, capacity),
            (np.append(cost, np.zeros(k)), -np.inf, budget),
        ],
        bounds=(0, np.append(np.ones(k), np.full(k, np.inf))),
        integrality=np.arange(2 * k) < k,
    )
    return pivotlpcc.Bilevel(
        problem,
        follower_variables=range(k, 2 * k),
        follower_rows=range(len(TOWNS) + k),  # all but the budget
        follower_c=delivered,
        follower_sense="max",
    )


def main() -> None:
    for budget in (0, 3, 6, 9):
        result = pivotlpcc.solve(model(budget))
        shut = zip(ROADS, result.x[: len(ROADS)], strict=True)
        closed = ", ".join(f"{start}-{to}" for (start, to, *_), x in shut if x > 0.5)
        print(f"budget {budget}: flow {round(result.fun, 6) + 0:g}, closing {closed or 'nothing'}")


if __name__ == "__main__":
    main()
