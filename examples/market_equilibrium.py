"""A power market in which each plant is either on or off.

Every plant takes the price as given and maximises its profit. Demand falls as the price rises.
The optimality conditions of the plants and the clearing of the market form an LCP. With start-up
costs it has no solution in which every plant is on or off, so we ask for the closest point.
"""

import numpy as np

import pivotlpcc

PLANTS = ["lignite", "coal", "gas", "peaker"]
CAPACITY = np.array([400.0, 300.0, 250.0, 100.0])  # MW
MARGINAL_COST = np.array([20.0, 32.0, 45.0, 80.0])  # per MWh
START_COST = np.array([4000.0, 3000.0, 2500.0, 500.0])
DEMAND, SLOPE = 1100.0, 5.0  # at price p, consumers take DEMAND - SLOPE * p


def market(alpha: float) -> pivotlpcc.LCP:
    """The variables: outputs, on/off states, rents of capacity, profits, and the price."""
    k = len(PLANTS)
    eye, zero, size = np.eye(k), np.zeros((k, k)), np.diag(CAPACITY)
    ones, none = np.ones((k, 1)), np.zeros((k, 1))
    M = np.block(
        [
            [zero, zero, eye, zero, -ones],  # a plant produces if price = marginal cost + rent
            [zero, zero, -size, eye, none],  # it is on if its rent = start-up cost + profit
            [-eye, size, zero, zero, none],  # it earns a rent only at full output
            [zero, -eye, zero, zero, none],  # and a profit only when it is on
            [ones.T, none.T, none.T, none.T, np.array([[SLOPE]])],  # supply meets demand
        ]
    )
    q = np.concatenate([MARGINAL_COST, START_COST, np.zeros(k), np.ones(k), [-DEMAND]])
    return pivotlpcc.LCP(M, q, binary=range(k, 2 * k), alpha=alpha)


def main() -> None:
    print("An exact equilibrium:", pivotlpcc.solve(market(0.5)).status)
    # The complementarity violation is a sum of money, so a small alpha puts on/off first.
    for alpha in (0.5, 1e-4):
        result = pivotlpcc.solve(market(alpha), method="penalty")
        output, on = result.x[:4], result.x[4:8]
        print(f"\nalpha = {alpha:g}: price {result.x[-1]:.2f}")
        for name, state, power in zip(PLANTS, on, output, strict=True):
            print(f"  {name:8} on {abs(state):.2f}  output {abs(power):5.1f} MW")
        print(f"  profit forgone {result.complementarity_violation:.2f}")
        print(f"  distance from on/off {result.integrality_violation:.2f}")


if __name__ == "__main__":
    main()
