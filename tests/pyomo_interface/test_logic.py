"""SOS2, Piecewise, abs and products, from Pyomo."""

from itertools import product

import numpy as np
import pytest

pyo = pytest.importorskip("pyomo.environ")

from pyomo.mpec import Complementarity, complements  # noqa: E402

import pivotlpcc  # noqa: E402
from pivotlpcc import InputError  # noqa: E402
from pivotlpcc.pyomo import Solver, solve_bilevel  # noqa: E402


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 3)), pyo.Var(bounds=(0, 4))
    m.u, m.v = pyo.Var(bounds=(-2, 3)), pyo.Var(bounds=(-4, 1))
    m.on = pyo.Var(within=pyo.Binary)
    m.goal = pyo.Objective(expr=m.x + m.y + m.u + m.v + m.on, sense=pyo.maximize)
    return m


def solved(m):
    solver = Solver()
    solver.solve(m)
    assert solver.result.status == "optimal"
    assert solver.result.fun == pytest.approx(m.goal(), abs=1e-6)
    assert all(m.find_component(name) is not None for name in solver.result.names)
    return solver.result.fun


@pytest.mark.parametrize(
    "rule",
    [
        lambda m: m.x * m.y == 0,
        lambda m: m.x * m.y <= 0,
        lambda m: -2 * (m.x * m.y) / 3 >= 0,
        lambda m: m.x * m.y >= 0,
        lambda m: (3 - m.x) * (m.v - 1) == 0,
        lambda m: m.x * m.y + 2 * (m.u + 2) * (1 - m.v) <= 0,
        lambda m: m.u * m.v == 0,
        lambda m: m.u * m.v <= 0,
        lambda m: m.u * (m.v + 1) >= 0,
        lambda m: m.x * m.v <= 0,
        lambda m: m.x == m.on * m.y,
        lambda m: (1 - m.on) * (m.u - 1) + m.on * m.v >= 1,
        lambda m: abs(m.u) + abs(m.v - 1) <= 2,
        lambda m: abs(m.u - m.x) >= 4,
        lambda m: abs(abs(m.u) - 1) == m.y,
        lambda m: m.on * abs(m.v) >= 2,
    ],
)
def test_a_constraint_agrees_with_a_search_of_the_grid(m, rule):
    m.part, variables, feasible = pyo.Constraint(rule=rule), [m.x, m.y, m.u, m.v, m.on], []
    for point in product(*(range(one.lb, one.ub + 1) for one in variables)):
        for variable, value in zip(variables, point, strict=True):
            variable.value = value
        feasible += [point] * (min(m.part.lslack(), m.part.uslack()) >= 0)
    for c in (
        np.random.default_rng(0).integers(1, 4, (4, 5)) * [[1], [-1], [1], [-1]] * [1, -1, 1, 1, -1]
    ):
        m.goal.set_value(sum(int(a) * variable for a, variable in zip(c, variables, strict=True)))
        assert solved(m) == pytest.approx((feasible @ c).max())


def test_a_binary_times_a_variable_without_bounds(m):
    m.far = pyo.Var()
    m.gate = pyo.Constraint(expr=m.y == m.on * (m.far - 1e7))
    assert solved(m) == pytest.approx(12)
    assert m.far() == pytest.approx(1e7 + 4)


@pytest.mark.parametrize(("sense", "expected"), [(pyo.minimize, -7), (pyo.maximize, 7)])
def test_abs_in_the_objective(m, sense, expected):
    m.goal.set_value(abs(m.u - 1) - 2 * abs(m.v + 0.5) + m.x + m.on * m.y / 4)
    m.goal.sense = sense
    assert solved(m) == pytest.approx(expected)


@pytest.mark.parametrize("representation", ["SOS2", "BIGM_SOS1", "CC", "INC"])
def test_piecewise(m, representation):
    m.curve = pyo.Piecewise(
        m.y, m.x, pw_pts=[0, 1, 2, 3], f_rule=[1, 4, 0, 1], pw_constr_type="EQ",
        pw_repn=representation,
    )  # fmt: skip
    m.least = pyo.Constraint(expr=m.x >= 1.5)
    assert solved(m) == pytest.approx(9)


@pytest.mark.parametrize("by_suffix", [False, True])
def test_an_sos2_set_is_in_the_order_of_its_weights(m, by_suffix, tmp_path):
    members, weights = [m.x, m.y, m.u], [1, 3, 2]
    if by_suffix:
        m.sosno, m.ref = (pyo.Suffix(direction=pyo.Suffix.EXPORT) for _ in range(2))
        m.sosno.update((member, -1) for member in members)
        m.ref.update(zip(members, weights, strict=True))
    else:
        m.set = pyo.SOSConstraint(rule=lambda m: (members, weights), sos=2)
    m.goal.set_value(2 * m.x + m.y + m.u)
    assert solved(m) == pytest.approx(9)
    m.write(str(tmp_path / "a.nl"))
    assert pivotlpcc.solve(pivotlpcc.read(tmp_path / "a.nl")).fun == pytest.approx(9)


@pytest.mark.parametrize(
    "condition",
    [
        lambda m: complements(m.y >= 0, m.y - m.u >= 0),
        lambda m: complements(m.u + m.v <= 2, m.x >= 1),
        lambda m: complements(pyo.inequality(0, m.x, 2), m.x - m.u),
    ],
)
def test_simple_nonlinear_keeps_the_optimum(m, condition):
    m.pair = Complementarity(expr=condition(m))
    expected = solved(m)
    pyo.TransformationFactory("mpec.simple_nonlinear").apply_to(m)
    assert solved(m) == pytest.approx(expected)


def test_duals_are_those_with_the_choices_held(m):
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.set = pyo.SOSConstraint(rule=lambda m: [m.x, m.u, m.y], sos=2)
    m.near = pyo.Constraint(expr=abs(m.v + 2 * m.u) <= 4)
    m.cap = pyo.Constraint(expr=2 * m.y <= 7)
    assert solved(m) == pytest.approx(7)
    assert m.dual[m.cap] == pytest.approx(0.5)


def test_an_infeasible_model_names_its_own_constraints(m):
    m.idle, m.far = pyo.Constraint(expr=m.x <= 2), pyo.Constraint(expr=abs(m.u) >= 2.5)
    m.small = pyo.Constraint(expr=m.u <= 2)
    message = Solver().solve(m).solver.message
    assert message.endswith("conflict: row 'small', general constraint 'far'.")


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (lambda m: m.x * m.y <= 1e-6, "it is quadratic, .* a product that is compared with zero"),
        (lambda m: m.x * m.y == m.u, "it is quadratic"),
        (lambda m: m.x * m.y + m.u * m.v == 0, "it is a sum of products whose factors may have"),
        (lambda m: abs(m.x * m.y) <= 1, "it is quadratic"),
        (lambda m: abs(m.u) * m.x <= 1, "it is quadratic"),
        (lambda m: m.x * m.y * m.u == 0, "it is nonlinear"),
    ],
)
def test_other_products_are_refused_by_name(m, rule, cause):
    m.part = pyo.Constraint(rule=rule)
    with pytest.raises(InputError, match=f"constraint 'part': {cause}"):
        Solver().solve(m)


def test_only_the_leader_may_have_them(m):
    m.below, m.near = pyo.Constraint(expr=m.y <= m.x), pyo.Constraint(expr=abs(m.y - 1) <= 1)
    follower = {"follower_variables": m.y, "follower_objective": -m.y}
    result = solve_bilevel(m, follower_constraints=m.below, **follower)
    assert (result.fun, len(result.x)) == (pytest.approx(9), 5)
    with pytest.raises(InputError, match="holds 'near', which is not linear"):
        solve_bilevel(m, follower_constraints=[m.below, m.near], **follower)
