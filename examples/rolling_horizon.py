"""Run a battery on a rolling horizon: change the prices, and solve again from the last point.

Each hour the operator plans the next 24 at the forecast prices, and carries out the first. The
battery may not charge and discharge at once, though at a negative price the losses would pay:

    0 <= charge[t]  ⟂  discharge[t] >= 0
    level[t] = level[t-1] + 0.9 charge[t] - discharge[t] / 0.9.

One problem is built. Each hour ``replace`` gives it new prices and a new first level. The last
plan, moved by an hour, is the start; it lacks the new last hour, which the solver completes.
"""

import numpy as np

from pivotlpcc import Complementarity, Problem, solve

HORIZON, HOURS = 24, 12
POWER, CAPACITY, EFFICIENCY = 1.0, 3.0, 0.9
KINDS = ("charge", "discharge", "level")


def forecast(now):
    """Prices for the hours from now on. The sun makes them negative at noon."""
    hours = now + np.arange(HORIZON)
    error = np.random.RandomState(now).normal(0, 0.5, HORIZON) * np.arange(HORIZON)
    return 30 + 50 * np.cos(2 * np.pi * hours / 24) + error


def battery():
    eye = np.eye(HORIZON)
    balance = np.hstack([-EFFICIENCY * eye, eye / EFFICIENCY, eye - np.eye(HORIZON, k=-1)])
    hours = np.arange(HORIZON)
    return Problem(
        np.zeros(3 * HORIZON),
        sense="max",
        constraints=(balance, 0, 0),
        bounds=(0, np.repeat([POWER, POWER, CAPACITY], HORIZON)),
        complementarity=Complementarity.from_indices(hours, HORIZON + hours, 3 * HORIZON),
        names=[f"{kind}[{t}]" for kind in KINDS for t in hours],
    )


def updated(problem, prices, level):
    stored = np.append(level, np.zeros(HORIZON - 1))
    c = np.concatenate([-prices, prices, np.zeros(HORIZON)])
    return problem.replace(c=c, constraints=(problem.A, stored, stored))


def main():
    problem, level, start, profit = battery(), 0.0, None, 0.0
    for now in range(6, 6 + HOURS):
        prices = forecast(now)
        result = solve(updated(problem, prices, level), x0=start)
        plan = result.values
        sold, level = plan["discharge[0]"] - plan["charge[0]"], plan["level[0]"]
        profit += prices[0] * sold
        start = {f"{k}[{t - 1}]": plan[f"{k}[{t}]"] for k in KINDS for t in range(1, HORIZON)}
        print(
            f"{now:2d}:00  price {prices[0]:6.1f}  sell {sold:5.2f}  level {level:4.2f}"
            f"  plan {result.fun:7.2f}"
        )
    print(f"profit {profit:.2f}")


if __name__ == "__main__":
    main()
