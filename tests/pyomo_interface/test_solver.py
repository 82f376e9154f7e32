"""SolverFactory("pivotlpcc"), with real Pyomo."""

import io
import os
from math import inf

import numpy as np
import pytest

pyo = pytest.importorskip("pyomo.environ")

from pyomo.core.base.matrix_constraint import MatrixConstraint  # noqa: E402
from pyomo.core.expr import inequality  # noqa: E402
from pyomo.gdp import Disjunct  # noqa: E402
from pyomo.mpec import Complementarity, ComplementarityList, complements  # noqa: E402

import pivotlpcc.pyomo  # noqa: E402
from pivotlpcc import InputError, Result, Status  # noqa: E402


def solve(model, **options):
    return pyo.SolverFactory("pivotlpcc").solve(model, **options)


def ending(model, **options):
    return str(solve(model, **options).solver.termination_condition)


@pytest.fixture
def m():
    """Maximise 3x + 2y: 11 at (3, 1) as it stands, and 9 at (3, 0) if x or y must be zero."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 3))
    m.y = pyo.Var(within=pyo.NonNegativeReals)
    m.total = pyo.Constraint(expr=m.x + m.y <= 4)
    m.profit = pyo.Objective(expr=3 * m.x + 2 * m.y, sense=pyo.maximize)
    return m


@pytest.fixture
def paired(m):
    m.either = Complementarity(expr=complements(m.x >= 0, m.y >= 0))
    return m


def box(v, lower, upper, w):
    return lower <= v <= upper and (w <= 0 or v == lower) and (w >= 0 or v == upper)


# Each form of a condition on a and b, with the test of whether a point meets it.
FORMS = {
    "both below": (lambda a, b: (a >= 1, b >= -1), lambda a, b: min(a - 1, b + 1) == 0),
    "both above": (lambda a, b: (a <= 1, 2 * b <= 0), lambda a, b: min(1 - a, -b) == 0),
    "mixed": (lambda a, b: (a + 1 <= 1, a + b >= 1), lambda a, b: min(-a, a + b - 1) == 0),
    "no constant": (lambda a, b: (a >= b, b <= 1 - a), lambda a, b: min(a - b, 1 - a - b) == 0),
    "range first": (lambda a, b: (inequality(-1, a, 1), b - a), lambda a, b: box(a, -1, 1, b - a)),
    "range second": (lambda a, b: (b, inequality(0, a + 1, 2)), lambda a, b: box(a + 1, 0, 2, b)),
    "range of one point": (lambda a, b: (inequality(1, a, 1), b), lambda a, b: a == 1),
    "range with a number": (lambda a, b: (inequality(-1, a, 1), -2), lambda a, b: a == 1),
    "no upper end": (lambda a, b: (inequality(0, a, inf), b), lambda a, b: box(a, 0, inf, b)),
    "no lower end": (lambda a, b: (inequality(-inf, a, 1), b), lambda a, b: box(a, -inf, 1, b)),
    "no end": (lambda a, b: (inequality(-inf, a, inf), b - 1), lambda a, b: b == 1),
    "equality first": (lambda a, b: (a + b == 1, b), lambda a, b: a + b == 1),
    "equality second": (lambda a, b: (a, a == b), lambda a, b: a == b),
}  # fmt: skip


@pytest.mark.parametrize("form", FORMS)
def test_each_form_admits_exactly_its_points(form):
    state, holds = FORMS[form]
    m = pyo.ConcreteModel()
    m.a, m.b = pyo.Var(), pyo.Var()
    m.condition = Complementarity(expr=complements(*state(m.a, m.b)))
    for a in (-1, 0, 1, 2):
        for b in (-1, 0, 1):
            m.a.bounds = a, a
            m.b.bounds = b, b
            m.b.value, m.b.fixed = b, (a + b) % 2 == 0
            assert ending(m) == ("optimal" if holds(a, b) else "infeasible"), (a, b)


def test_values_load_and_nothing_else_changes(paired):
    def listing():
        paired.pprint(ostream=(text := io.StringIO()))
        return text.getvalue()

    before = listing()
    results = solve(paired)
    pyo.assert_optimal_termination(results)
    assert (paired.x.value, paired.y.value) == pytest.approx((3, 0))
    assert (results.problem.lower_bound, results.problem.upper_bound) == pytest.approx((9, 9))
    assert not paired.x.stale
    paired.x.value = paired.y.value = None
    assert listing() == before


def test_a_bound_above_zero_keeps_its_member_from_zero(paired):
    paired.y.setlb(1)
    assert ending(paired) == "optimal"
    assert (paired.x.value, paired.y.value) == pytest.approx((0, 4))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("method", ["global", "local"])
def test_duals_are_the_slopes_of_the_objective(m, sign, method):
    m.profit.set_value(sign * m.profit.expr)
    m.profit.sense = pyo.maximize if sign > 0 else pyo.minimize
    m.z = pyo.Var()
    m.idle = Complementarity(expr=complements(m.z >= 0, m.y >= 0))
    m.dual, m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solve(m, method=method)
    assert (m.dual[m.total], m.rc[m.x], m.rc[m.y]) == pytest.approx((2 * sign, sign, 0))


@pytest.mark.parametrize("choice", ["integer", "set"])
def test_duals_hold_discrete_choices_fixed(m, choice):
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    if choice == "integer":
        m.x.domain = pyo.Integers
    else:
        m.x.setub(2)
        m.one = pyo.SOSConstraint(rule=lambda m: [m.x, m.y], sos=1)
    solve(m)
    assert m.dual[m.total] == pytest.approx(2)


def test_blocks_indices_parameters_and_inactive_parts():
    m = pyo.ConcreteModel()
    m.room = pyo.Param([1, 2, 3], initialize=lambda m, i: 4 * i, mutable=True)

    @m.Block([1, 2, 3])
    def site(b, i):
        b.v = pyo.Var(["x", "y"], bounds=(0, None))
        b.used = pyo.Expression(expr=2 * b.v["x"] + b.v["y"])
        b.limit = pyo.Constraint(expr=(0, b.used + 1, m.room[i] + 1))
        b.either = ComplementarityList()
        b.either.add(complements(b.v["x"] >= 1, b.v["y"] >= 0))
        b.either.add(complements(b.v["x"] >= 99, b.v["y"] >= 99)).deactivate()

    m.site[3].deactivate()
    m.gain = pyo.Objective(expr=sum(m.site[i].v["x"] + m.site[i].v["y"] for i in (1, 2)), sense=-1)
    solve(m)
    assert m.gain() == pytest.approx(3 + 7)
    assert m.site[3].v["x"].value is None
    m.room[1] = 10
    solve(m)
    assert m.gain() == pytest.approx(9 + 7)
    assert ending(m.site[2]) == "optimal"


def test_references_matrix_rows_and_rows_within_a_condition(paired):
    m = paired
    m.either.cap = pyo.Constraint(expr=m.x <= 1)
    m.matrix = MatrixConstraint([2.0], [0], [0, 1], [None], [2.0], [m.y])
    m.same_row, m.same_objective = pyo.Reference(m.total), pyo.Reference(m.profit)
    assert solve(m).problem.number_of_constraints == 3
    assert m.profit() == pytest.approx(3)


def test_integers_load_as_whole_numbers(paired):
    paired.x.domain = pyo.Integers
    paired.x.setub(2.9)
    paired.y.setub(2.5)
    solve(paired)
    assert (paired.x.value, paired.profit()) == (2, pytest.approx(6))


def test_quadratic_objective(paired):
    m = paired
    m.profit.set_value(5 - (m.x - 1) ** 2 - (m.y - 2) ** 2 - m.x * m.y)
    assert solve(m).problem.lower_bound == pytest.approx(4)
    assert (m.x.value, m.y.value) == pytest.approx((0, 2), abs=1e-6)


def test_fixed_variables_are_constants(paired):
    paired.k = pyo.Var(initialize=2)
    paired.k.fix()
    paired.product = pyo.Constraint(expr=paired.k**2 * paired.x <= 4)
    solve(paired)
    assert paired.profit() == pytest.approx(8)
    paired.x.fix(1)
    paired.y.fix(0)
    assert solve(paired).problem.lower_bound == 3
    paired.y.fix(1)
    assert ending(paired) == "infeasible"


@pytest.mark.parametrize("by_suffix", [False, True])
def test_sos1_with_a_negative_and_a_fixed_member(m, by_suffix):
    m.z = pyo.Var(bounds=(-10, 1))
    m.profit.set_value(m.profit.expr - m.z)
    if by_suffix:
        m.sosno = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        m.sosno.update([(m.x, 1), (m.y, 1), (m.z, 1)])
    else:
        m.one = pyo.SOSConstraint(rule=lambda m: [m.x, m.y, m.z], sos=1)
    solve(m)
    assert m.profit() == pytest.approx(10)
    m.y.fix(1)
    solve(m)
    assert m.profit() == pytest.approx(2)


@pytest.mark.parametrize("name", ["mpec.nl", "mpec.standard_form"])
def test_a_condition_prepared_for_another_solver_still_holds(paired, name):
    pyo.TransformationFactory(name).apply_to(paired)
    solve(paired)
    assert paired.profit() == pytest.approx(9)


def test_a_model_made_a_milp_by_transformations(paired):
    paired.y.setub(4)
    pyo.TransformationFactory("mpec.simple_disjunction").apply_to(paired)
    pyo.TransformationFactory("gdp.bigm").apply_to(paired)
    solve(paired)
    assert paired.profit() == pytest.approx(9)


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        (lambda m: pyo.Constraint(expr=m.x * m.y <= 1), "constraint 'part': it is quadratic"),
        (lambda m: pyo.Constraint(expr=pyo.exp(m.x) <= 2), "constraint 'part': it is nonlinear"),
        (lambda m: pyo.Constraint(expr=float("nan") * m.x <= 2), "'part': it holds the number nan"),
        (lambda m: pyo.Constraint(expr=inequality(m.y, m.x, 2)), "constraint 'part'.* variable"),
        (lambda m: pyo.Objective(expr=m.x), "objective 'part': 'profit' is active too"),
        (lambda m: pyo.SOSConstraint(rule=lambda m: [m.x, m.y], sos=3), "'part': it is SOS3"),
        (lambda m: Complementarity(expr=(m.x >= 0, m.y)), "'part': it has 1 finite bounds"),
        (lambda m: Complementarity(expr=(m.x == 1, m.y >= 2)), "'part': it has 3 finite bounds"),
        (lambda m: Complementarity(expr=(m.x > 0, m.y >= 0)), "'part': it has a strict"),
        (lambda m: Complementarity(expr=(True, m.y >= 0)), "'part': one side is just True"),
        (lambda m: Complementarity(expr=(m.x**2 >= 1, m.y >= 0)), "'part': it is quadratic"),
        (lambda m: Complementarity(expr=(inequality(0, m.x, m.y), m.y)), "'part': the ends"),
        (lambda m: Complementarity(expr=((0, m.x, 1), m.y)), "'part': it holds a tuple"),
        (lambda m: Disjunct(), "Disjunct 'part' is not supported"),
    ],
)
def test_unsupported_parts_are_refused_by_name(m, part, cause):
    m.part = part(m)
    with pytest.raises(InputError, match=cause):
        solve(m)
    m.part.deactivate()
    assert ending(m) == "optimal"


def test_other_refusals(m):
    with pytest.raises(InputError, match="unknown option 'tme_limit'"):
        solve(m, options={"tme_limit": 1})
    with pytest.raises(InputError, match="is abstract"):
        solve(pyo.AbstractModel())
    with pytest.raises(InputError, match="must be a ConcreteModel"):
        solve("model.lp")
    m.x.domain = pyo.RangeSet(0, 6, 2)
    with pytest.raises(InputError, match="variable 'x': its domain"):
        solve(m)
    m.x.fixed = True
    with pytest.raises(InputError, match="constraint 'total'"):
        solve(m)


def test_unbounded_infeasible_and_local_endings(paired):
    assert ending(paired, method="local") == "locallyOptimal"
    paired.total.deactivate()
    assert ending(paired) == "unbounded"
    paired.both = pyo.Constraint([0, 1], rule=lambda m, i: (m.x, m.y)[i] >= 1)
    paired.x.value = 2.5
    assert ending(paired) == "infeasible"
    assert paired.x.value == 2.5


def test_the_local_method_starts_from_the_values(paired):
    for start, reached in [((0, 1), 8), ((1, None), 9)]:
        paired.x.value, paired.y.value = start
        solve(paired, method="local")
        assert paired.profit() == pytest.approx(reached)


def test_every_status_maps_to_its_own_ending(m, monkeypatch):
    found = {}
    for status in Status:
        monkeypatch.setattr("pivotlpcc._pyomo.solver.solve", lambda *_, s=status, **__: Result(s))
        solver = solve(m).solver
        found[str(status)] = f"{solver.termination_condition} {solver.status}"
    assert found == {
        "optimal": "optimal ok",
        "stationary": "locallyOptimal ok",
        "infeasible": "infeasible warning",
        "locally_infeasible": "noSolution warning",
        "unbounded": "unbounded warning",
        "time_limit": "maxTimeLimit aborted",
        "node_limit": "maxEvaluations aborted",
        "interrupted": "userInterrupt aborted",
        "numerical_error": "solverFailure error",
    }


@pytest.mark.parametrize("wait", [False, True], ids=["loaded", "loaded later"])
@pytest.mark.parametrize("status", ["time_limit", "node_limit", "interrupted", "numerical_error"])
def test_the_point_of_a_stopped_solve_loads(m, monkeypatch, status, wait):
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solve(m)
    stopped = Result(status, x=np.array([0.0, 4.0]), fun=8.0, bound=11.0)
    monkeypatch.setattr("pivotlpcc._pyomo.solver.solve", lambda *_, **__: stopped)
    results = solve(m, load_solutions=not wait)
    if wait:
        m.solutions.load_from(results)
    assert (m.x.value, m.y.value, m.y.stale, len(m.dual)) == (0, 4, False, 0)
    bounds = results.problem.lower_bound, results.problem.upper_bound
    assert (results.solver.status, bounds) == ("aborted", (8, 11))


@pytest.mark.parametrize(
    ("need", "options", "reached"),
    [
        (5, {}, "infeasible"),
        (1, {"timelimit": 0}, "maxTimeLimit"),
        (5, {"method": "local"}, "infeasible"),
    ],
)
@pytest.mark.parametrize("in_block", [False, True])
def test_a_solve_without_a_point_leaves_nothing_fresh(paired, in_block, need, options, reached):
    m = paired
    if in_block:
        outer = pyo.ConcreteModel()
        m = outer.part = pyo.Block()
        m.transfer_attributes_from(paired)
        del m.solutions  # it came along, but a block has none
    m.dual, m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.priority = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.priority[m.x] = 1
    solve(m)
    assert (len(m.dual), len(m.rc), m.x.stale) == (1, 2, False)
    m.need = pyo.Constraint(expr=m.x + m.y >= need)
    assert ending(m, **options) == reached
    assert (len(m.dual), len(m.rc), len(m.priority), m.x.stale, m.x.value) == (0, 0, 1, True, 3)
    assert in_block or len(m.solutions) == 0


def test_a_solve_that_loads_nothing_marks_the_values_stale(m):
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solve(m)
    m.x.setub(1)
    solve(m, load_solutions=False)
    assert (m.x.value, m.x.stale, len(m.dual)) == (3, True, 1)


@pytest.mark.parametrize(
    "keywords",
    [
        {"solnfile": "m.sol", "keepfiles": True, "use_signal_handling": False, "solver_io": None},
        {"select": 0, "available": True, "report_timing": False, "logfile": None},
        {"save_results": False, "skip_trivial_constraints": True, "suffixes": None},
        {"output_fixed_variable_bounds": True, "file_determinism": 30, "warmstart": False},
    ],
)
def test_the_keywords_of_pyomos_solvers_are_taken(paired, keywords):
    assert (ending(paired, **keywords), paired.profit()) == ("optimal", pytest.approx(9))


def test_select(m):
    solve(m, select=None)
    assert m.x.value is None
    m.solutions.select(0)
    assert m.x.value == 3
    with pytest.raises(InputError, match="select is 1"):
        solve(m, select=1)


@pytest.mark.parametrize("tee", [False, True])
def test_logfile(paired, tmp_path, capsys, tee):
    seen = []
    solve(paired, logfile=tmp_path / "log", tee=tee, callback=seen.append)
    lines = [line.split() for line in (tmp_path / "log").read_text().splitlines()]
    assert (lines[0][0], lines[-1][0], lines[-1][-1]) == ("pivotlpcc", "9", "optimal")
    assert ("incumbent" in capsys.readouterr().out, bool(seen)) == (tee, True)
    with pytest.raises(InputError, match=r"log_file .*: cannot write"):
        solve(paired, logfile=tmp_path / "absent" / "log")
    with pytest.raises(InputError, match="callback"):
        solve(paired, logfile=tmp_path / "log", callback=3)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a full device")
def test_a_full_disk_under_the_logfile_does_not_cost_the_answer(paired):
    assert ending(paired, logfile="/dev/full") == "optimal"


@pytest.mark.parametrize("limit", [inf, np.inf, np.float32("inf"), float("inf")])
def test_an_infinite_node_limit_is_no_limit(paired, limit):
    assert pivotlpcc.solve(pivotlpcc.Problem([1]), node_limit=limit).status == "optimal"
    assert ending(paired, options={"node_limit": limit}) == "optimal"


def test_an_infinite_node_limit_in_an_options_string(paired):
    assert ending(paired, options_string="node_limit=inf time_limit=inf") == "optimal"


def test_every_way_to_set_the_time_limit(paired):
    assert ending(paired, timelimit=0) == "maxTimeLimit"
    assert ending(paired, options={"time_limit": 0}) == "maxTimeLimit"
    assert ending(paired, options_string="time_limit=0") == "maxTimeLimit"
    solver = pyo.SolverFactory("pivotlpcc")
    solver.options["time_limit"] = 0
    assert solver.solve(paired).solver.termination_condition == "maxTimeLimit"
    assert solver.solve(paired, timelimit=60).solver.termination_condition == "optimal"
    assert solver.result.fun == pytest.approx(9)


def test_tee(paired, capsys):
    solve(paired, keepfiles=False)
    assert capsys.readouterr().out == ""
    solve(paired, tee=True)
    assert "incumbent" in capsys.readouterr().out


def test_the_solution_can_wait_in_the_results(paired):
    results = solve(paired, load_solutions=False)
    assert paired.x.value is None
    results.write(ostream=io.StringIO())
    paired.solutions.load_from(results)
    assert paired.x.value == pytest.approx(3)


def test_the_solver_describes_itself():
    solver = pyo.SolverFactory("pivotlpcc")
    assert solver.available()
    assert pivotlpcc.__version__.startswith("{}.{}".format(*solver.version()))
    assert (solver.has_capability("sos1"), solver.has_capability("sos2")) == (True, True)
