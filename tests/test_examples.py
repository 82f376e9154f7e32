"""The examples run, and print answers that a brute-force search confirms."""

import itertools
import runpy
from pathlib import Path

import numpy as np
import pytest

from pivotlpcc import read, solve

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(capsys):
    def run(name):
        names = runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return names, capsys.readouterr().out.splitlines()

    return run


def test_quickstart_and_its_file_agree(run):
    _, lines = run("quickstart.py")
    assert lines == ["optimal 9.0 [3. 0.]"]
    result = solve(read(EXAMPLES / "quickstart.lp"))
    assert dict(zip(result.names, result.x, strict=True)) == pytest.approx({"x": 3, "y": 0})


def test_purchasing(run):
    example, lines = run("purchasing.py")

    def cost(mill, broker):
        port = max(100 - mill - broker, 0)
        discounted = np.interp(mill, example["TONNES"], example["COSTS"])
        return discounted + 9.5 * broker + 8.5 * port + 150 * (port > 0)

    best = min(itertools.starmap(cost, itertools.product(range(71), [0, *range(40, 101)])))
    assert lines[:3] == [
        f"optimal: the cost is {best:g}",
        "   mill: 60 tonnes",
        " broker: 40 tonnes",
    ]


def test_power_bidding(run):
    pytest.importorskip("pyomo")
    example, lines = run("power_bidding.py")

    def profit(bid):
        offers, total = example["COST"] | {"ours": bid}, 0
        for demand in example["DEMAND"].values():
            sold = {}
            for plant in sorted(offers, key=lambda plant: (offers[plant], plant != "ours")):
                if (left := demand - sum(sold.values())) > 0:
                    sold[plant], price = min(left, example["CAPACITY"][plant]), offers[plant]
            total += example["HOURS"] * sold.get("ours", 0) * (price - example["COST"]["ours"])
        return total

    best = max(range(100), key=profit)
    assert lines[:2] == [
        f"bidding at cost, 18: profit {profit(18)}",
        f"the best bid, {best}: profit {profit(best)}",
    ]
    assert (best, profit(best)) == (45, 113400)


def test_toll_setting(run):
    example, lines = run("toll_setting.py")

    def routes(start, end):
        if start == end:
            return [()]
        exits = [road for road in example["ROADS"] if road[0] == start]
        return [(road, *rest) for road in exits for rest in routes(road[1], end)]

    def revenue(amounts):
        tolls, total = dict(zip(example["TOLLED"], amounts, strict=True)), 0
        for trip, drivers in example["DRIVERS"].items():
            paid = {way: sum(tolls.get(road, 0) for road in way) for way in routes(*trip)}
            cost = {way: paid[way] + sum(map(example["ROADS"].get, way)) for way in paid}
            total += drivers * max(paid[way] for way in paid if cost[way] == min(cost.values()))
        return total

    printed = [float(line.split(": ")[1]) for line in lines[1:4]]
    assert max(map(revenue, itertools.product(range(10), repeat=3))) == revenue(printed) == 490
    assert lines[0] == "optimal: revenue 490"
    assert "  from E to F by EF" in lines


def test_big_m_is_wrong_until_it_is_big_enough(run):
    example, lines = run("big_m.py")
    assert [line.split(": ")[1] for line in lines] == [
        "profit 20 at x = 4",
        "profit 20 at x = 4",
        "profit 38 at x = 10",
    ]
    assert all("optimal" in line for line in lines)
    assert -example["solve_with_big_m"](example["PROBLEM"], 1e5).fun == pytest.approx(38)
