"""A generator chooses the price at which it bids into a power market. Needs Pyomo.

The bid holds for a whole day. In each period the market takes the cheapest offers until demand is
met, and pays all of them the price of the last. A high bid raises that price but sells less.

The market is the follower, and the price is the dual of its balance. The generator's revenue is
stated as it is, price times output.
"""

import pyomo.environ as pyo

from pivotlpcc.pyomo import solve_bilevel

HOURS = 6  # in each period
DEMAND = {"night": 330, "morning": 480, "afternoon": 620, "evening": 760}  # MW
CAPACITY = {"ours": 300, "lignite": 200, "coal": 150, "gas": 150, "oil": 300}  # MW
COST = {"ours": 18, "lignite": 20, "coal": 30, "gas": 45, "oil": 65}  # a MWh; rivals bid this


def build():
    m = pyo.ConcreteModel("bidding")
    m.periods = pyo.Set(initialize=list(DEMAND))
    m.plants = pyo.Set(initialize=list(COST))
    m.bid = pyo.Var(within=pyo.NonNegativeReals)
    m.price = pyo.Var(m.periods)

    m.market = market = pyo.Block()
    market.output = pyo.Var(m.periods, m.plants, bounds=lambda _, t, p: (0, CAPACITY[p]))
    market.balance = pyo.Constraint(
        m.periods, rule=lambda _, t: sum(market.output[t, p] for p in m.plants) == DEMAND[t]
    )
    offers = COST | {"ours": m.bid}
    market.cost = pyo.Objective(expr=sum(offers[p] * market.output[t, p] for t, p in market.output))

    earned = sum((m.price[t] - COST["ours"]) * market.output[t, "ours"] for t in m.periods)
    m.profit = pyo.Objective(expr=HOURS * earned, sense=pyo.maximize)
    return m


def best_profit(m):
    result = solve_bilevel(m, followers=[m.market], duals={m.market.balance: m.price})
    assert result.success, result.message
    return result.fun


def main():
    model = build()
    model.bid.fix(COST["ours"])
    print(f"bidding at cost, {model.bid.value:g}: profit {best_profit(model):.0f}")

    model.bid.unfix()
    profit = best_profit(model)
    print(f"the best bid, {model.bid.value:g}: profit {profit:.0f}")
    for t in model.periods:
        sold = round(model.market.output[t, "ours"].value)
        print(f"  {t:10} price {model.price[t].value:3.0f}, we sell {sold:3d} MW")


if __name__ == "__main__":
    main()
