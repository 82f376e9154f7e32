"""Buy 100 tonnes from three suppliers, each with terms that usually call for a big-M.

The mill gives a volume discount, which is a piecewise-linear cost. The broker sells nothing, or at
least 40 tonnes. The port charges a fee if it is used at all, and has no limit.
"""

from math import inf

from pivotlpcc import Indicator, Problem, solve

TONNES, COSTS = [0, 20, 50, 70], [0, 240, 510, 630]  # the mill's breakpoints
NAMES = ["mill", "broker", "port", "port_used", *(f"weight_{tonnes}" for tonnes in TONNES)]


def row(**terms: float) -> list[float]:
    return [terms.get(name, 0) for name in NAMES]


def weighted(values: list[float]) -> dict[str, float]:
    return dict(zip(NAMES[4:], values, strict=True))


problem = Problem(
    row(broker=9.5, port=8.5, port_used=150, **weighted(COSTS)),
    constraints=[
        (row(mill=1, broker=1, port=1), 100, inf),
        (row(mill=-1, **weighted(TONNES)), 0, 0),
        (row(**weighted([1, 1, 1, 1])), 1, 1),
    ],
    bounds=(row(broker=40), [1 if name == "port_used" else inf for name in NAMES]),
    integrality=row(broker=2, port_used=1),
    sos2=[range(4, 8)],
    indicators=Indicator(NAMES.index("port_used"), 0, (row(port=1), -inf, 0)),
    names=NAMES,
)

if __name__ == "__main__":
    result = solve(problem)
    print(f"{result.status}: the cost is {result.fun:g}")
    for name, tonnes in zip(NAMES[:3], result.x[:3], strict=True):
        print(f"{name:>7}: {tonnes:g} tonnes")
