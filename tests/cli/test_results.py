"""Results saved from Python, and points as ``name value`` lines."""

import json
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pivotlpcc import Indicator, InputError, Problem, Result, read_result, solve, verify, write
from pivotlpcc._formats.values import parse_values, render_values
from support.classes import PAIRED, TINY
from support.front import assert_refused, command

every_class = pytest.mark.parametrize("tiny", TINY.values(), ids=TINY)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(PAIRED, "m.json")


@every_class
@pytest.mark.parametrize("name", ["r.json", "r.json.gz", "r.bz2"])
def test_every_field_comes_back(tiny, name):
    write(result := solve(tiny.model), name)
    back = read_result(name)
    for key in {field.name for field in fields(Result)} - {"multipliers"} | {"values"}:
        np.testing.assert_equal(getattr(back, key), getattr(result, key), key)
    assert verify(tiny.model, back) == verify(tiny.model, result)
    assert Path(name).read_bytes().startswith(b"{") == (name == "r.json")


def test_names_and_a_farkas_vector_come_back_without_a_point():
    write(solve(problem := PAIRED.replace(bounds=(5, 6))), "r.json")
    back = read_result("r.json")
    assert (back.names, back.values, back.activities) == (("x", "y"), None, None)
    assert str(verify(problem, back)) == "verified"
    with pytest.raises(InputError, match=r"r\.sol: there is no point"):
        write(back, "r.sol")
    assert not Path("r.sol").exists()


def test_the_command_writes_version_1_under_any_name_and_the_model_gives_the_activities():
    assert command("solve", "m.json", "-o", "r.sol").code == 0
    assert json.loads(Path("r.sol").read_text())["version"] == 1
    assert read_result("r.sol").activities is None
    assert read_result("r.sol", PAIRED).activities.tolist() == [3, 3]


def test_a_result_does_not_take_the_place_of_a_model():
    with pytest.raises(InputError, match=r"written as \.json or \.sol, not as \.lp"):
        write(solve(PAIRED), "m.lp.gz")


@pytest.mark.parametrize(
    "damage",
    [{"history": 3}, {"history": [[1, 2]]}, {"history": [[None, 1, 1]]}, {"activities": ["1"]}],
)
def test_damage_is_refused(damage):
    write(solve(PAIRED), "r.json")
    Path("r.json").write_text(json.dumps(json.loads(Path("r.json").read_text()) | damage))
    with pytest.raises(InputError, match=r"r\.json: .*(history|activity)"):
        read_result("r.json")


def test_the_lines_are_gurobis():
    write(solve(PAIRED), "r.sol")
    assert Path("r.sol").read_text() == "# Objective value = 9\nx 3\ny 0\n"
    back = read_result("r.sol")
    assert (back.values, back.fun, back.success) == ({"x": 3, "y": 0}, 9, False)


NAMES = st.text(
    st.sampled_from("a #%20\n\r\t\0\x1a\x85\xa0\u2028\ufeffé{["), min_size=1, max_size=4
)


@given(st.dictionaries(NAMES, st.floats(-1e19, 1e19), min_size=1))
def test_any_name_and_every_digit_come_back(values):
    text = render_values(Result("optimal", x=np.array([*values.values()]), names=(*values,)))
    assert {name: value for name, value, _ in parse_values(text)[0]} == values
    assert sum(not line.startswith("#") for line in text.splitlines()) == len(values)


@every_class
def test_each_command_takes_each_class(tiny):
    write(tiny.model, "m.json")
    assert json.loads(command("info", "m.json", "--json").out)["kind"] == type(tiny.model).__name__
    assert command("convert", "m.json", "copy.json", "--json").code == 0
    assert command("solve", "copy.json", "--sol", "r.sol.gz", "-o", "r.json").code == 0
    assert read_result("r.sol.gz", tiny.model).values == pytest.approx(tiny.values)
    assert command("verify", "m.json", "r.sol.gz").code == 0
    assert command("verify", "m.json", "r.json").code == 0
    assert command("solve", "m.json", "--x0", "r.sol.gz", "--sol", "r.sol.gz").code == 0


def test_the_summary_counts_the_logical_constructs():
    rule = Indicator(0, 1, ([[0, 1, 1]], 0, 1))
    write(
        Problem([1] * 3, bounds=(0, 1), integrality=[1, 2, 3], sos2=[[0, 1, 2]], indicators=rule),
        "m.json",
    )
    counts = "2 integer variables, 2 semi-continuous variables, 1 SOS2 set, 1 indicator\n"
    assert counts in command("solve", "m.json").out


@pytest.mark.parametrize(
    ("text", "code", "out"),
    [
        ("# MIP start\r\n\r\n y\t0\r\nx 3.0e0 # best\r\n", 0, "verified: point\n"),
        (
            "# Solution for model m\n# Objective value = 8\n%one 1\nMPS_Rgr0 2\n%78 0\ny 4",
            0,
            "point, objective",
        ),
        ("# Objective value = 10\nx 3\ny 0", 1, "the objective at x is 9"),
        ("x 3\ny 1", 1, "pair 0 is violated"),
    ],
)
def test_lines_are_verified(text, code, out):
    Path("r.sol").write_bytes(text.encode())
    ran = command("verify", "m.json", "r.sol")
    assert (ran.code, ran.err) == (code, "") and out in ran.out


def test_some_lines_are_a_start_but_no_solution():
    Path("r.mst").write_text("# MIP start\ny 2\n")
    found = json.loads(command("solve", "m.json", "--x0", "r.mst", "--node-limit=0", "--json").out)
    assert found["x"] == [0, 2]
    assert_refused(
        command("verify", "m.json", "r.mst"), "r.mst: the file has no value for variable 'x'"
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("z 1", "the model has no variable 'z'"),
        ("x 2", "'x' has a value in line 1 already"),
        ("y 1,5", "'1,5' has a decimal comma"),
        ("y 1 000", "'y 1 000' is not a name and a value"),
        ("y", "'y' is not a name and a value"),
        ("y nan", "'nan' is not a number"),
    ],
)
def test_a_bad_line_is_refused(line, cause):
    Path("r.sol").write_text(f"x 1\n{line}\n")
    assert_refused(command("solve", "m.json", "--x0", "r.sol"), f"r.sol, line 2: {cause}")
    assert_refused(command("verify", "m.json", "r.sol"), f"r.sol, line 2: {cause}")


def test_outputs_are_checked_before_the_solve():
    assert_refused(command("solve", "m.json", "--sol", "m.json"), "--sol and the model")
    assert_refused(command("solve", "m.json", "--log-file", "m.json"), "--log-file and the model")
    write(PAIRED.replace(names=["x", "x"]), "m.json")
    assert_refused(command("solve", "m.json", "--sol", "r.sol"), "2 variables are called 'x'")


def test_without_a_point_no_lines_are_written():
    write(PAIRED.replace(bounds=(1, 2)), "m.json")
    code, _, err = command("solve", "m.json", "--sol", "r.sol")
    assert (code, "r.sol is not written" in err, Path("r.sol").exists()) == (3, True, False)


def test_a_quiet_command_keeps_a_log_and_takes_an_absolute_gap():
    Path("start").write_text("y 4")
    ran = command("solve", "m.json", "-q", "--log-file", "log", "--abs-gap", "0.5", "--x0", "start")
    assert (ran.code, "Root bound" in ran.out) == (0, False)
    assert "Start: completed, with the given values fixed" in Path("log").read_text()
