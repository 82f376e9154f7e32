"""Bilevel programs stated in Pyomo."""

import pytest

pyo = pytest.importorskip("pyomo.environ")

from pyomo.mpec import Complementarity  # noqa: E402

import pivotlpcc  # noqa: E402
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


def test_the_plain_solver_points_to_solve_bilevel(m):
    with pytest.raises(InputError, match=r"is active too.*pivotlpcc\.pyomo\.solve_bilevel"):
        pyo.SolverFactory("pivotlpcc").solve(m)


def test_the_keywords_of_the_solver(m, capsys, tmp_path):
    assert solved(m, tee=True, logfile=tmp_path / "log", keepfiles=False).fun == pytest.approx(26)
    assert "optimal" in capsys.readouterr().out
    assert "optimal" in (tmp_path / "log").read_text()
    for limit in (
        {"timelimit": 0},
        {"options": {"time_limit": 0}},
        {"options_string": "time_limit=0"},
    ):
        assert solved(m, **limit).status == "time_limit"
    m.x.value = 1
    assert (solved(m, load_solutions=False).fun, m.x.value) == (pytest.approx(26), 1)


def test_a_warm_start_goes_by_variable(m, monkeypatch):
    starts = []

    def solve(model, x0=None, **options):
        starts.append(x0 and {model.problem.names[at]: value for at, value in x0.items()})
        return pivotlpcc.solve(model, x0=x0, **options)

    monkeypatch.setattr("pivotlpcc._pyomo.solver.solve", solve)
    m.x.value, m.lower.y.value = 4, 6
    assert solved(m, warmstart=True).fun == pytest.approx(26)
    solved(m)
    assert starts == [{"x": 4, "lower.y": 6}, None]


def test_a_solve_without_a_point_leaves_nothing_fresh(m):
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solved(m)
    m.low = pyo.Constraint(expr=m.lower.y <= 1)
    assert (solved(m).status, len(m.dual), m.x.stale) == ("infeasible", 0, True)


@pytest.fixture
def two():
    """Two followers who take y = x + 1 and y = x + 2. The leader wants little: 3, at x = 0."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1))
    m.f = pyo.Block([1, 2])
    for i, f in m.f.items():
        f.y = pyo.Var(bounds=(0, 5))
        f.cap = pyo.Constraint(expr=f.y <= m.x + i)
        f.goal = pyo.Objective(expr=(9 - m.x - f.y / 2) * f.y + (-1) ** i * m.x, sense=pyo.maximize)
        f.goal.deactivate()
    m.goal = pyo.Objective(expr=m.f[1].y + m.f[2].y)
    return m


def jointly(m, objective, **more):
    parts = {"follower_variables": m.f, "follower_constraints": m.f}
    return solve_bilevel(m, follower_objective=objective, **parts, **more).fun


@pytest.mark.parametrize(
    "total",
    [
        lambda a, b: a + b,
        lambda a, b: 0.3 * a + 0.7 * b,
        lambda a, b: a.expr + b.expr,
        lambda a, b: pyo.quicksum([a, b]) / 2 + 1,
    ],
)
def test_maximising_followers_are_not_minimised_unasked(two, total):
    objective = total(two.f[1].goal, two.f[2].goal)
    with pytest.raises(InputError, match=r"'f\[1\]\.goal', which is maximised"):
        jointly(two, objective)
    assert jointly(two, objective, follower_sense="max") == pytest.approx(3)
    assert jointly(two, -objective) == pytest.approx(3)


def test_followers_of_both_senses_are_not_summed_unasked(two):
    two.f[1].goal.set_value(-two.f[1].goal.expr)
    two.f[1].goal.sense = pyo.minimize
    with pytest.raises(InputError, match=r"'f\[2\]\.goal', which is maximised"):
        jointly(two, two.f[1].goal + two.f[2].goal)
    assert jointly(two, two.f[1].goal - two.f[2].goal) == pytest.approx(3)


def test_a_follower_may_minimise_what_the_leader_maximises(two):
    two.goal.sense = pyo.maximize
    two.unused = pyo.Objective(expr=pyo.exp(two.f[1].y), sense=pyo.maximize)
    two.unused.deactivate()
    assert jointly(two, two.goal.expr) == pytest.approx(0)


def test_several_objectives_are_refused(two):
    goals = two.f[:].goal
    for several in (list(goals), goals, pyo.Reference(goals)):
        with pytest.raises(InputError, match="follower_objective is indexed or a list"):
            jointly(two, several)


def two_trips():
    """Each of two groups of drivers pays 2 and the toll, or takes a free road."""
    m = pyo.ConcreteModel()
    m.toll, m.price = pyo.Var(bounds=(0, 20)), pyo.Var([0, 1])
    m.trip = pyo.Block([0, 1])
    for trip, drivers, detour in zip(m.trip.values(), (10, 3), (9, 15), strict=True):
        trip.y = pyo.Var([0, 1], bounds=(0, None))
        trip.demand = pyo.Constraint(expr=trip.y[0] + trip.y[1] == drivers)
        trip.cost = pyo.Objective(expr=(2 + m.toll) * trip.y[0] + detour * trip.y[1] + 1)
    m.goal = pyo.Objective(expr=m.toll * (m.trip[0].y[0] + m.trip[1].y[0]), sense=pyo.maximize)
    return m


def test_blocks_as_followers_with_their_duals():
    m = two_trips()
    result = solve_bilevel(
        m, followers=m.trip, duals={m.trip[at].demand: m.price[at] for at in m.trip}
    )
    assert result.fun == pytest.approx(91) == m.goal()
    assert [one.fun for one in result.followers] == pytest.approx(
        [m.trip[0].cost(), m.trip[1].cost()]
    )
    assert [m.price[at].value for at in m.trip] == pytest.approx([9, 9])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (lambda m: {"followers": [m.toll]}, "'toll', which is not a Block"),
        (lambda m: {"followers": [m]}, "has 3 objectives"),
        (lambda m: {"followers": m.trip, "follower_sense": "max"}, "beside follower_sense"),
        (lambda m: {}, "follower_variables is missing"),
        (lambda m: {"followers": m.trip, "duals": {m.trip[0].demand: m.price}}, "other indices"),
        (
            lambda m: {"followers": m.trip, "duals": {m.trip[0].demand: 1}},
            "constraints to variables",
        ),
        (lambda m: {"followers": m.trip[0]}, "is active too"),
    ],
)
def test_bad_followers_or_duals_are_named(given, message):
    m = two_trips()
    with pytest.raises(InputError, match=message):
        solve_bilevel(m, **given(m))


def test_a_model_from_core_kkt_may_multiply_a_multiplier_by_a_quantity():
    m = pyo.ConcreteModel()
    m.offer, m.g = pyo.Var(bounds=(0, 10)), pyo.Var([0, 1, 2], bounds=(0, 6))
    m.offered, m.demand = (
        pyo.Constraint(expr=m.g[0] <= m.offer),
        pyo.Constraint(expr=sum(m.g.values()) == 9),
    )
    m.cost = pyo.Objective(expr=5 * m.g[1] + 20 * m.g[2])
    kkt = pyo.TransformationFactory("core.kkt")
    if kkt is None:
        pytest.skip("this Pyomo has no core.kkt")
    kkt.apply_to(m, parameterize_wrt=[m.offer])
    price = kkt.get_multiplier_from_object(m, m.demand)
    m.goal = pyo.Objective(expr=price * m.g[0], sense=pyo.maximize)
    pyo.SolverFactory("pivotlpcc").solve(m)
    assert m.goal() == pytest.approx(60)
