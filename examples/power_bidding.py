"""A generator chooses the price at which it bids into a power market. Needs Pyomo.

The bid holds for a whole day. In each period the market takes the cheapest offers until demand is
met, and pays all of them the price of the last. A high bid raises that price but sells less.

The market's optimality conditions are the complementarity constraints. The generator's revenue,
price times output, is not linear, but under those conditions it equals what consumers pay less
what the rivals earn, and a rival earns its cost plus a rent on each MW of its capacity.
"""

import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements

import pivotlpcc.pyomo  # noqa: F401  (registers the solver)

HOURS = 6  # in each period
DEMAND = {"night": 330, "morning": 480, "afternoon": 620, "evening": 760}  # MW
CAPACITY = {"ours": 300, "lignite": 200, "coal": 150, "gas": 150, "oil": 300}  # MW
COST = {"ours": 18, "lignite": 20, "coal": 30, "gas": 45, "oil": 65}  # a MWh; rivals bid this
RIVALS = [plant for plant in COST if plant != "ours"]


def build():
    m = pyo.ConcreteModel("bidding")
    m.periods = pyo.Set(initialize=list(DEMAND))
    m.plants = pyo.Set(initialize=list(COST))
    m.bid = pyo.Var(within=pyo.NonNegativeReals)
    m.price = pyo.Var(m.periods)
    m.output = pyo.Var(m.periods, m.plants)
    m.rent = pyo.Var(m.periods, m.plants)

    def meets_demand(m, t):
        return sum(m.output[t, p] for p in m.plants) == DEMAND[t]

    def runs_only_if_paid_its_offer(m, t, p):
        offer = m.bid if p == "ours" else COST[p]
        return complements(m.output[t, p] >= 0, offer + m.rent[t, p] >= m.price[t])

    def earns_rent_only_at_capacity(m, t, p):
        return complements(m.rent[t, p] >= 0, m.output[t, p] <= CAPACITY[p])

    def hourly_profit(t):
        rivals = sum(COST[p] * m.output[t, p] + CAPACITY[p] * m.rent[t, p] for p in RIVALS)
        return m.price[t] * DEMAND[t] - rivals - COST["ours"] * m.output[t, "ours"]

    m.balance = pyo.Constraint(m.periods, rule=meets_demand)
    m.dispatch = Complementarity(m.periods, m.plants, rule=runs_only_if_paid_its_offer)
    m.scarcity = Complementarity(m.periods, m.plants, rule=earns_rent_only_at_capacity)
    m.profit = pyo.Objective(expr=HOURS * sum(map(hourly_profit, m.periods)), sense=pyo.maximize)
    return m


def main():
    solver = pyo.SolverFactory("pivotlpcc")
    model = build()
    model.bid.fix(COST["ours"])
    pyo.assert_optimal_termination(solver.solve(model))
    print(f"bidding at cost, {model.bid.value:g}: profit {model.profit():.0f}")

    model.bid.unfix()
    pyo.assert_optimal_termination(solver.solve(model))
    print(f"the best bid, {model.bid.value:g}: profit {model.profit():.0f}")
    for t in model.periods:
        sold = round(model.output[t, "ours"].value)
        print(f"  {t:10} price {model.price[t].value:3.0f}, we sell {sold:3d} MW")


if __name__ == "__main__":
    main()
