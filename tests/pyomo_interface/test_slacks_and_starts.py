"""The suffix ``slack`` and partial warm starts, from Pyomo."""

import pytest

pyo = pytest.importorskip("pyomo.environ")

from pyomo.mpec import Complementarity, complements  # noqa: E402

import pivotlpcc.pyomo  # noqa: E402


@pytest.fixture
def m():
    """The optimum is at (3, 0)."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 3)), pyo.Var(bounds=(0, 9))
    m.total = pyo.Constraint(expr=m.x + m.y + 1 <= 5)
    m.either = Complementarity(expr=complements(m.x >= 0, m.y >= 0))
    m.profit = pyo.Objective(expr=3 * m.x + 2 * m.y, sense=pyo.maximize)
    return m


def test_a_slack_is_the_right_hand_side_less_the_activity(m):
    m.curved = pyo.Constraint(expr=abs(m.x - 1) <= 5)
    m.least = pyo.Constraint(expr=m.x + m.y >= 1)
    m.high = pyo.Constraint(expr=(0, m.x, 10))
    m.low = pyo.Constraint(expr=(-2, m.x, 4))
    m.slack = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pivotlpcc.pyomo.Solver().solve(m)
    slacks = {row.name: slack for row, slack in m.slack.items()}
    assert slacks == pytest.approx({"total": 1, "least": -2, "high": 7, "low": -5})


def test_a_warm_start_with_unset_variables_is_completed(m):
    m.least = pyo.Constraint(expr=m.x + m.y >= 1)
    m.x.value = 0
    pivotlpcc.pyomo.Solver().solve(m, warmstart=True, node_limit=0)
    assert (m.x.value, m.y.value) == (0, 4)
