"""Bilevel programs stated in Pyomo."""

import pytest

pyo = pytest.importorskip("pyomo.environ")

from pyomo.mpec import Complementarity  # noqa: E402

from pivotlpcc import InputError  # noqa: E402
from pivotlpcc.pyomo import solve_bilevel  # noqa: E402


@pytest.fixture
def m():
    """The follower answers x with y = 8 - x/2, up to 7. Alone, the leader would take y = 0."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 6))
    m.lower = pyo.Block()
    m.lower.y = pyo.Var(bounds=(0, 7))
    m.lower.room = pyo.Constraint(expr=m.x + 2 * m.lower.y <= 16)
    m.lower.gain = pyo.Objective(expr=3 * m.lower.y + 1, sense=pyo.maximize)
    m.cost = pyo.Objective(expr=m.x + 4 * m.lower.y)
    return m


def solved(m, **changes):
    parts = {"variables": m.lower, "constraints": m.lower, "objective": m.lower.gain}
    return solve_bilevel(m, **{f"follower_{key}": part for key, part in parts.items()} | changes)


def test_a_block_as_the_follower(m):
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    result = solved(m)
    assert (result.status, result.fun, result.follower_fun) == pytest.approx(("optimal", 26, 16))
    assert (m.x.value, m.lower.y.value, m.dual[m.lower.room]) == pytest.approx((6, 5, 1.5))
    assert m.lower.gain.active


def test_lists_and_an_expression_with_a_price(m):
    m.lower.gain.deactivate()
    m.cost.set_value(m.x + 0.5 * m.lower.y)
    result = solved(
        m,
        follower_variables=[m.lower.y, [m.lower.y]],
        follower_constraints=[],
        follower_objective=m.lower.y**2 / 2 + (4 * m.x - 6) * m.lower.y,
    )
    assert (result.fun, m.x.value, m.lower.y.value) == pytest.approx((1.5, 1.5, 0), abs=1e-6)


def test_the_sense_can_be_overridden(m):
    assert solved(m, follower_sense="min").fun == pytest.approx(0)


def test_an_integer_follower_must_be_relaxed_on_purpose(m):
    m.x.setub(5)
    m.lower.y.domain = pyo.Integers
    with pytest.raises(InputError, match=r"'lower\.y' is integer; pass relax_follower=True"):
        solved(m)
    solved(m, relax_follower=True)
    assert m.lower.y.value == pytest.approx(5.5)
    assert m.lower.y.is_integer()


def test_refusals(m):
    other = m.clone()
    for changes, cause in [
        ({"follower_variables": ["y"]}, "holds 'y', which is not a Pyomo component"),
        ({"follower_variables": m.lower.room}, "Constraint 'lower.room', which is not a Var"),
        ({"follower_variables": other.lower.y}, "'lower.y' of another model"),
        ({"follower_constraints": other.lower}, "'lower.room', which is in another model"),
        ({"follower_objective": m.lower.y}, "'lower.gain' is active too"),
    ]:
        with pytest.raises(InputError, match=cause):
            solved(m, **changes)
    m.lower.gain.set_value(m.lower.y**3)
    with pytest.raises(InputError, match=r"follower_objective 'lower\.gain': it is nonlinear"):
        solved(m)
    m.lower.either = Complementarity(expr=(m.x >= 0, m.lower.y >= 0))
    with pytest.raises(InputError, match=r"'lower\.either', but a follower must be convex"):
        solved(m)
