"""SOS2 sets, indicators, semi-continuous variables and general constraints."""

import pickle
from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pivotlpcc import (
    Bilevel,
    Complementarity,
    Indicator,
    InputError,
    PiecewiseProblem,
    Problem,
    Result,
    read,
    solve,
    verify,
)
from pivotlpcc._core.builder import convex_form
from pivotlpcc._reformulate.standard import StandardForm
from pivotlpcc._verify.relaxations import proved_minimum
from support.files import SAMPLES, content
from support.logic import PLAIN, answer, as_lp_text, as_problem, in_other_units, random_model

randoms = st.randoms(use_true_random=True)
SWITCH = {"bounds": (0, [inf, 1]), "integrality": [0, 1]}


@pytest.fixture(scope="module")
def parsed(tmp_path_factory):
    path = tmp_path_factory.mktemp("logic") / "model.lp"

    def from_text(text):
        path.write_text(text)
        return read(path)

    return from_text


def assert_solves(problem, expected, **options):
    result = solve(problem, **options)
    assert result.status == expected[0], result.message
    assert expected[1] is None or result.fun == pytest.approx(expected[1], abs=1e-5)
    assert verify(problem, result)
    assert result.x is None or len(result.x) == len(problem.c)
    return result


def failures(problem, x):
    x = np.array(x, float)
    return str(verify(problem, Result("time_limit", x=x, fun=problem.objective(x))))


@given(randoms, st.sampled_from([{}, {"presolve": False}, {"cuts": "all"}, {"explorer": "sparse"}]))
def test_constructs_from_the_constructor_agree_with_enumeration(rng, options):
    model = random_model(rng, PLAIN, size=5)
    assert_solves(as_problem(model), answer(model), **options)


@given(randoms)
def test_every_construct_agrees_with_enumeration_in_any_units(parsed, rng):
    model = random_model(rng, count=4)
    expected = answer(model)
    for stated in (model, in_other_units(model, rng)):
        assert_solves(parsed(as_lp_text(stated)), expected)


@given(randoms, st.booleans())
def test_a_point_maps_to_one_of_the_form_with_the_same_value(parsed, rng, exact):
    problem = parsed(as_lp_text(random_model(rng, bounded=True)))
    if (result := solve(problem)).x is not None:
        standard = StandardForm(problem, exact=exact)
        point = standard.forward(result.x)
        assert standard.form.violation(point) <= 1
        assert problem._sign * standard.form.objective(point) == pytest.approx(result.fun, abs=1e-6)


@given(randoms)
def test_no_nearby_point_is_better_than_a_stationary_one(parsed, rng):
    model = random_model(rng, ("sos2", "semi", "max", "abs", "pwl"), bounded=True)
    model.integer = [0] * len(model.c)
    problem = parsed(as_lp_text(model))
    result = solve(problem, method="local")
    assert result.status in ("stationary", "infeasible", "locally_infeasible"), result.message
    if result.success:
        for j, value in enumerate(result.x):
            model.rows.append((np.eye(len(model.c))[j], value - 1e-3, value + 1e-3))
        assert answer(model) == ("optimal", pytest.approx(result.fun, abs=1e-5))


def test_a_long_set_is_searched_by_halves():
    t = np.linspace(0, 1, 1025)
    rows = [np.ones(len(t)), t], [1, 0.3], [1, 0.3]
    problem = Problem(t**2, constraints=rows, sense="max", sos2=[range(len(t))])
    result = assert_solves(problem, ("optimal", 0.09), cuts=False, heuristics=False)
    assert result.nodes <= 4 * np.log2(len(t))


def test_an_indicator_needs_no_bound():
    gate = Indicator(1, 0, ([[1, 0]], -inf, 0))
    rows = [[1e-9, 0]], -inf, 5
    problem = Problem([1e-9, -2], constraints=rows, indicators=gate, sense="max", **SWITCH)
    assert assert_solves(problem, ("optimal", 3)).x == pytest.approx([5e9, 1])
    assert_solves(problem.replace(constraints=None), ("unbounded", None))


def test_proved_bounds_give_an_indicator_a_row_and_no_pair():
    gate = Indicator(1, 0, ([[1, 0]], -inf, 0))
    problem = Problem([-1, 2], constraints=([[2, 0]], -inf, 10), indicators=gate, **SWITCH)
    form = StandardForm(problem).form
    assert not len(form.members)
    assert form.A.toarray()[1] == pytest.approx([1, -5])


@pytest.mark.parametrize(("side", "on"), [((inf, inf), 0), ((-inf, inf), 1), ((2, 1), 0)])
def test_an_indicator_that_cannot_hold_is_off(side, on):
    problem = Problem([1, -1], indicators=Indicator(1, 1, ([[1, 0]], *side)), **SWITCH)
    assert solve(problem).x[1] == on


@pytest.mark.parametrize(
    ("bounds", "kind", "expected"),
    [
        ((2, inf), 2, 2),
        ((2.5, inf), 3, 3),
        ((-7, -2), 2, None),
        ((5, 3), 2, None),
        ((0.5, 9), 2, 1),
    ],
)
def test_a_semi_continuous_variable_is_zero_or_within_its_bounds(bounds, kind, expected):
    problem = Problem([1], bounds=bounds, integrality=kind)
    assert solve(problem.replace(constraints=([1], -1, 1e-3))).x == [0]
    assert solve(problem.replace(constraints=([1], 1, inf))).fun == expected


def test_the_recheck_names_what_is_violated():
    problem = read(SAMPLES / "logic.lp")
    best = dict(zip(problem.names, solve(problem).x, strict=True))
    assert failures(problem, list(best.values())) == "verified"
    for change, cause in [
        ({"flow": 1}, "the bound of variable 'flow'"),
        ({"a": 0.5, "b": 0}, "variables 'a' and 'c' are not zero, but are no neighbours"),
        ({"on": 0, "both": 0}, "indicator 'gate' is violated by 2"),
        ({"top": 4}, "general constraint 'peak' is violated by 0.5"),
        ({"both": 0}, "general constraint 'join'"),
        ({"x": 3, "top": 3}, "general constraint 'step' is violated by 1"),  # within the jump
    ]:
        assert cause in failures(problem, list((best | change).values()))


@pytest.mark.parametrize(
    ("section", "x", "ray", "cause"),
    [
        ("Bounds\n x >= 2\nSemis\n x", [0, 0, 0], [1, 0, 0], "through its gap"),
        ("SOS\n s: S2:: x:1 z:2 y:3", [0, 1, 0], [1, 0, 0], "no neighbours"),
        (" i: z = 0 -> x - y <= 3", [0, 0, 0], [1, 0, 0], "breaks indicator 'i'"),
        ("Gencons\n g: y = MAX ( x , 2 )", [0, 2, 0], [1, 0, 0], "'g' bends"),
        ("Gencons\n g: y = MAX ( x , 2 )", [2, 2, 0], [1, 0, 0], "breaks general constraint 'g'"),
        ("Gencons\n g: y = PWL ( x ) : (0, 0) (1, 1) (2, 0)", [0, 0, 0], [1, 1, 0], "'g' bends"),
        ("PWLObj\n y: (0, 0) (1, -2)", [0, 1, 0], [1, 1, 0], "does not improve"),
    ],
)
def test_the_recheck_refuses_a_false_ray(parsed, section, x, ray, cause):
    problem = parsed(f"max\n x + 0 y + 0 z\nst\n{section}\nBinaries\n z\nEnd")
    claim = Result("unbounded", x=np.array(x, float), ray=np.array(ray, float))
    assert cause in str(verify(problem, claim))


def test_a_convex_cost_that_bends_before_it_falls_for_ever(parsed):
    text = "min\n 0 x\nst\nBounds\n x free\nPWLObj\n x: (0, 9) (1, 4) (2, 2) (3, 1)\nEnd"
    assert assert_solves(parsed(text), ("unbounded", None)).ray == [1]


def test_an_infeasible_model_names_the_constraints_that_conflict(parsed):
    spare = "".join(f" spare{k}: u{k} + x <= 90\n if{k}: on = 1 -> u{k} >= 1\n" for k in range(20))
    problem = parsed(
        f"min\n x\nst\n{spare} need: x + y >= 3\n off: on = 0 -> x <= 1\n"
        " up: on = 1 -> x + y <= 2\n small: y <= 4\nBounds\n y >= 5\nSemis\n y\nBinaries\n on\nEnd"
    )
    assert solve(problem).message.endswith(
        "conflict: row 'need', row 'small', indicator 'off', indicator 'up', "
        "the semi-continuous variable 'y'."
    )


@pytest.mark.parametrize(
    ("construct", "words"),
    [
        ({"sos1": [[0, 1, 2]]}, "SOS1 set 0"),
        ({"complementarity": Complementarity.from_indices([2, 0], [1, 1], 3)}, "pair 1"),
    ],
)
def test_pairs_and_sos1_sets_that_conflict_are_named_by_their_variables(construct, words):
    problem = Problem(
        [1, 1, 1], constraints=(np.eye(3), [1, 1, 0], inf), names=["buy", "sell", "hold"],
        row_names=["need", "offer", "spare"], **construct,
    )  # fmt: skip
    conflict = f"these conflict: row 'need', row 'offer', {words} (with 'buy' and 'sell')."
    assert solve(problem).message.endswith(conflict)


def test_the_rows_bound_the_argument_of_a_curve(parsed):
    """The root's bound is the chord of the concave cost, not the line of its last segment."""
    rows = "x + slack = 4\n x >= 2\nGeneral Constraints\n y = PWL ( x ) : (0, 0) (1, 5) (4, 8)"
    form = StandardForm(parsed(f"min\n y\nst\n {rows}\nEnd")).form
    assert proved_minimum(convex_form(form.c, form.A, form.lower, form.upper)).value >= 4


@pytest.mark.parametrize("row", ["3 x <= 0.9", "7 x <= 2.1", "0.1 x <= 0.03", "- 11 x >= -3.3"])
def test_an_implied_bound_that_is_rounded_keeps_the_jump_on_it(parsed, row):
    curve = "y = PWL ( x ) : (0, 0) (0.3, 1) (0.3, 5) (1, 6)"
    problem = parsed(f"max\n y\nst\n {row}\nGeneral Constraints\n {curve}\nEnd")
    assert solve(problem).fun == pytest.approx(5)


def test_a_linear_conflict_has_its_farkas_vector():
    problem = Problem([1], constraints=([1], 7, 8), bounds=(2, 5), integrality=2, row_names=["far"])
    result = solve(problem)
    assert "row 'far'" in result.message and not verify(problem, result).unchecked
    assert not verify(problem.replace(constraints=([1], -1, 1), bounds=(2, 0.5)), result)


def test_the_leader_of_a_bilevel_program_may_have_them():
    """The follower takes y = x. The leader gains y, but pays 3 to let it pass 1."""
    problem = Problem(
        [0, 1, -3], sense="max", constraints=([-1, 1, 0], -inf, 0),
        bounds=([2, 0, 0], [6, inf, 1]), integrality=[2, 0, 1],
        indicators=Indicator(2, 0, ([0, 1, 0], -inf, 1)),
    )  # fmt: skip
    follower = {"follower_variables": [1], "follower_rows": [0], "follower_c": [0, -1, 0]}
    assert solve(Bilevel(problem, **follower)).x == pytest.approx([6, 6, 1])
    assert solve(Bilevel(problem.replace(c=[0, 1, -7]), **follower)).x == pytest.approx([0, 0, 0])
    with pytest.raises(InputError, match="variable 1 is semi-continuous"):
        Bilevel(problem.replace(integrality=[0, 2, 1]), **follower)


def test_a_checkpoint_knows_them(tmp_path):
    problem, path = read(SAMPLES / "logic.lp"), tmp_path / "saved"
    solve(problem, checkpoint=path, node_limit=1)
    for change in ("sos2", "indicators", "general_constraints"):
        with pytest.raises(InputError, match="another problem"):
            solve(problem.replace(**{change: None}), checkpoint=path)
    assert solve(problem, checkpoint=path).fun == pytest.approx(13.25)


def test_a_problem_gives_back_what_it_was_given():
    listed = [Indicator(1, 1, (np.eye(2), 0, [3, 4]), name="two"), Indicator(1, 0, ([1, 0], 2, 2))]
    problem = Problem([1, 1], indicators=listed, **SWITCH)
    assert content(tuple(problem.indicators)) == content(tuple(listed))
    assert content(pickle.loads(pickle.dumps(problem))) == content(problem)
    assert problem.integrality.dtype == bool
    assert Problem([1] * 4, integrality=range(4)).integrality.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Indicator(-1, 1, ([1], 0, 1)), "variable is -1"),
        (lambda: Indicator(0, 2, ([1], 0, 1)), "value is 2"),
        (lambda: Indicator(0, 1, []), "needs at least one row"),
        (lambda: Indicator(0, 1, [([1], 0, 1), ([1, 2], 0, 1)]), r"constraints\[1\].A has 2 col"),
        (lambda: Problem([1], indicators=[3]), "must be an Indicator"),
        (lambda: Problem([1], indicators=Indicator(0, 1, ([1, 1], 0, 1))), "rows of 2 columns"),
        (lambda: Problem([1], indicators=Indicator(4, 1, ([1], 0, 1))), "has variable 4"),
        (
            lambda: Problem([1], integrality=1, indicators=Indicator(0, 1, ([1], 0, 1))),
            "not binary",
        ),
        (lambda: Problem([1, 1], sos2=[[0, 1, 0]]), r"sos2\[0\] lists index 0 more than once"),
        (lambda: Problem([1, 1], sos2=[{0, 1}]), "in order"),
        (lambda: Problem([1, 1], sos2=[0, 1]), "in order"),
        (lambda: Problem([1], general_constraints=[1]), "general_constraints must be"),
        (lambda: PiecewiseProblem(Problem([1], integrality=2), []), "must have no SOS2"),
        (lambda: solve(Problem([1], integrality=2), method="penalty"), "takes no SOS2"),
    ],
)
def test_bad_input_is_refused_by_name(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
