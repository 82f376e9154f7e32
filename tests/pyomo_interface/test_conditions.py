"""Equilibrium conditions as GAMS and JuMP users write them, and as Pyomo restates them."""

import pytest

pyo = pytest.importorskip("pyomo.environ")

from pyomo.mpec import Complementarity, complements  # noqa: E402

import pivotlpcc.pyomo  # noqa: E402
from pivotlpcc import InputError, generators  # noqa: E402


def solve(model):
    solver = pyo.SolverFactory("pivotlpcc")
    return solver.solve(model).solver, solver.result


def market(condition, bounds=(0, 5)):
    m = pyo.ConcreteModel()
    m.output, m.price, m.loss = pyo.Var(bounds=bounds), pyo.Var(), pyo.Var()
    m.demand = pyo.Constraint(expr=m.price == 20 - m.output)
    m.margin = pyo.Constraint(expr=m.loss == 10 - m.price)
    m.supply = Complementarity(expr=complements(*condition(m)))
    return m


@pytest.mark.parametrize(
    "condition",
    [
        lambda m: (10 - m.price, m.output),
        lambda m: (m.output, 10 - m.price),
        lambda m: (m.loss, m.output),
    ],
)
@pytest.mark.parametrize(
    ("bounds", "output"), [((0, 5), 5), ((12, None), 12), ((None, 3), 3), ((0, 30), 10)]
)
def test_an_expression_is_paired_with_the_bounds_of_a_variable(condition, bounds, output):
    solve(m := market(condition, bounds))
    assert m.output.value == pytest.approx(output)


def test_a_free_variable_makes_an_equation_and_a_fixed_one_drops_it():
    solve(m := market(lambda m: (10 - m.price, m.output), (None, None)))
    assert m.price.value == pytest.approx(10)
    m.output.fix(2)
    solve(m)
    assert m.price.value == pytest.approx(18)


def test_of_two_variables_the_bounded_one_gives_the_range():
    solve(m := market(lambda m: (m.output, m.loss)))
    assert m.output.value == pytest.approx(5)


def test_two_bare_expressions_are_refused():
    with pytest.raises(InputError, match=r"'supply'.*0 finite bounds"):
        solve(market(lambda m: (10 - m.price, 2 * m.output)))


def test_the_message_names_a_fixed_variable_of_a_pair():
    m = market(lambda m: (10 - m.price >= 0, m.output >= 0), (0, None))
    m.output.fix(10)
    assert "fixed" not in solve(m)[0].message
    m.output.fix(2)
    report, result = solve(m)
    assert result.status == "infeasible"
    assert "'output' is fixed, but its complementarity 'supply'" in report.message


@pytest.mark.parametrize("transformation", [None, "mpec.standard_form", "mpec.nl", "file"])
def test_a_square_system_needs_no_search(transformation, tmp_path):
    lcp, m = generators.obstacle(16), pyo.ConcreteModel()
    m.z = pyo.Var(range(len(lcp.q)))

    def condition(m, i):
        row = lcp.M[[i]].tocoo()
        w = lcp.q[i] + sum(entry * m.z[j] for j, entry in zip(row.col, row.data, strict=True))
        return (w >= 0, m.z[i] >= 0) if i % 2 else (w <= 0, m.z[i] <= lcp.ub[i])

    m.contact = Complementarity(range(len(lcp.q)), rule=condition)
    if transformation:
        pyo.TransformationFactory(transformation.replace("file", "mpec.nl")).apply_to(m)
    if transformation == "file":
        m.write(str(tmp_path / "contact.nl"))
        result = pivotlpcc.solve(pivotlpcc.read(tmp_path / "contact.nl"))
    else:
        result = solve(m)[1]
    assert (result.status, result.nodes) == ("optimal", 0) and result.pivots
