"""Saved solutions, and ``verify``."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from pivotlpcc import Complementarity, Problem, Verification, write
from support.front import assert_refused, command

SAMPLE = Path(__file__).parent / "solution-v1.json"


@pytest.fixture
def recheck(tmp_path):
    def recheck(model, document, *flags):
        (tmp_path / "edited").write_text(json.dumps(document))
        return command("verify", model, tmp_path / "edited", *flags)

    return recheck


@pytest.fixture
def model(cases):
    """What the sample solves."""
    return cases / "pivoting-14.json"


def solution(model, *options):
    return json.loads(command("solve", model, "--json", *options).out)


def checked(out):
    """The parts that ``verify`` lists as checked."""
    assert out.startswith("verified: ")
    return out.removeprefix("verified: ").split(", except")[0].strip()


def test_the_sample_of_version_1_verifies(model):
    code, out, err = command("verify", model, SAMPLE)
    assert (code, checked(out), err) == (0, "point, objective, multipliers", "")


def test_what_was_not_checked_is_passed_on(model, monkeypatch):
    @dataclass(frozen=True)
    class Partial(Verification):
        unchecked: tuple = ("the bound",)

        def __str__(self):
            return "verified, except that the bound was not checked"

    monkeypatch.setattr("pivotlpcc._cli.commands.verify", lambda *_: Partial())
    code, out, _ = command("verify", model, SAMPLE)
    assert (code, out.endswith("multipliers, except that the bound was not checked\n")) == (0, True)
    assert json.loads(command("verify", model, SAMPLE, "--json").out)["unchecked"] == ["the bound"]


@pytest.mark.parametrize("method", ["global", "local"])
def test_every_saved_case_verifies(cases, recheck, method):
    for path in sorted(cases.glob("*.json")):
        saved = solution(path, "--method", method)
        empty = saved["x"] is None and saved["farkas"] is None
        assert recheck(path, saved).code == (5 if empty else 0), path.name
        assert empty == (path.stem == "relaxation-unbounded-infeasible")


@pytest.mark.parametrize(
    ("key", "edit", "cause"),
    [
        ("x", lambda x: [value - 9 for value in x], "violated"),
        ("x", lambda x: None, "no point"),
        ("fun", lambda fun: fun - 1, "the objective at x"),
        ("status", lambda _: "infeasible", "x is feasible"),
        ("multipliers", lambda m: m | {"rows": [value + 1 for value in m["rows"]]}, "multipliers"),
    ],
)
def test_an_edited_answer_fails(model, recheck, key, edit, cause):
    saved = json.loads(SAMPLE.read_text())
    code, out, _ = recheck(model, saved | {key: edit(saved[key])}, "--json")
    verdict = json.loads(out)
    assert (code, verdict["verified"]) == (1, False)
    assert cause in " ".join(verdict["failures"])


def test_the_solution_of_another_model_fails(cases):
    code, out, _ = command("verify", cases / "box-pair.json", SAMPLE)
    assert (code, out[:7]) == (1, "failed:")


def test_a_ray_is_rechecked(cases, recheck):
    saved = solution(model := cases / "line-sloped.json")
    assert checked(recheck(model, saved).out) == "point, ray"
    assert recheck(model, saved | {"ray": [-value for value in saved["ray"]]}).code == 1


def test_a_farkas_vector_is_rechecked(tmp_path, recheck):
    for name, least in [("empty", 3), ("feasible", 2)]:
        write(
            Problem([1, 1], constraints=([[1, 1]], least, 9), bounds=(0, 1)),
            tmp_path / f"{name}.json",
        )
    saved = solution(tmp_path / "empty.json", "--method", "local")
    assert checked(recheck(tmp_path / "empty.json", saved).out) == "Farkas vector"
    assert recheck(tmp_path / "feasible.json", saved).code == 1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"version": 3}, "version 3"),
        ({"format": "pivotlpcc"}, "a saved solution is"),
        ({"extra": 1}, "unknown key 'extra'"),
        ({"status": "fine"}, "status is 'fine'"),
        ({"x": ["1"]}, "x[0] is '1', not a number"),
        ({"fun": float("nan")}, "fun is nan"),
        ({"bound": 10**400}, "not a finite number"),
        ({"multipliers": [1]}, "multipliers"),
        ({"stationarity": "weak"}, "stationarity is 'weak'"),
    ],
)
def test_a_damaged_file_is_refused(model, recheck, changes, cause):
    assert_refused(recheck(model, json.loads(SAMPLE.read_text()) | changes), cause)


def reordered(problem, order):
    pairs = problem.complementarity
    return Problem(
        problem.c[order],
        constraints=(problem.A[:, order], problem.row_lb, problem.row_ub),
        bounds=(problem.lb[order], problem.ub[order]),
        complementarity=Complementarity(pairs.G[:, order], pairs.g, pairs.H[:, order], pairs.h),
        names=np.array(problem.names)[order].tolist(),
    )


def named(c, rows, bounds=(0, np.inf)):
    """A problem in which a and b are complementary."""
    pair = Complementarity([[1, 0, 0, 0]], 0, [[0, 1, 0, 0]], 0)
    return Problem(c, constraints=rows, bounds=bounds, complementarity=pair, names=list("abcd"))


# Each problem, under the part of its solution that must follow the names.
NAMED = {
    "multipliers": named([-3, -2, 1, 5], ([[1, 1, 0, 0]], 0, 4), ([0, 0, 1, 2], 9)),
    "ray": named([1, 1, -1, 0], ([[0, 0, 1, -2]], 1, 1)),
    "farkas": named([1, 1, 1, 1], ([[1, 2, 3, 4]], 11, 12), (0, 1)),
    # The origin is not strongly stationary: its proof corrects the multiplier of d's bound.
    "corrections": named([1, 1, -1, 0], ([[-4, 0, 1, 1], [0, -4, 1, 0]], -np.inf, 0)),
}


@pytest.mark.parametrize("part", NAMED)
def test_variables_are_matched_by_name(part, tmp_path, recheck):
    write(NAMED[part], tmp_path / "first.json")
    write(reordered(NAMED[part], [3, 0, 1, 2]), tmp_path / "second.json")
    saved = solution(tmp_path / "first.json", "--method", "local")
    assert saved["multipliers"]["groups"] if part == "corrections" else saved[part]
    code, _, err = recheck(tmp_path / "second.json", saved)
    assert (code, err) == (0, "")
    code, _, err = recheck(tmp_path / "second.json", saved | {"names": None})
    assert code == 1
    assert "its names are not the model's, so the values are taken in their order" in err


@pytest.fixture
def lp(tmp_path):
    """Writes a model whose optimum is 9 at x = 3, with a local one of 8 at y = 4."""

    def lp(name, objective="3 x + 2 y", rows=("c: x + y <= 4", "d: x <= 3")):
        lines = ["Maximize", objective, "Subject To", *rows, "SOS", "s: S1:: x:1 y:2", "End"]
        (tmp_path / name).write_text("\n".join(lines))
        return tmp_path / name

    return lp


def test_a_start_is_matched_by_name(lp, tmp_path):
    solution(lp("a.lp"), "-o", tmp_path / "best")
    found = solution(lp("b.lp", "2 y + 3 x"), "--method", "local", "--x0", tmp_path / "best")
    assert (found["names"], found["x"]) == (["y", "x"], [0, 3])


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["z", "x"], "called 'y' there are 0 here and 1 in the model"),
        (["x", "y", "z"], "called 'z' there are 1 here and 0 in the model"),
        (["x", "y", "x"], "called 'x' there are 2 here and 1 in the model"),
    ],
)
def test_names_that_do_not_fit_are_refused(lp, recheck, tmp_path, names, cause):
    saved = solution(model := lp("a.lp")) | {"names": names, "x": [3, 0, 0][: len(names)]}
    assert_refused(recheck(model, saved), cause)
    assert_refused(command("solve", model, "--x0", tmp_path / "edited"), cause)


@pytest.mark.parametrize("names", [["x", "y[1]"], ["u", "v"]])
def test_renamed_variables_go_by_position_with_a_warning(lp, recheck, names):
    code, _, err = recheck(lp("a.lp"), solution(lp("a.lp")) | {"names": names})
    assert (code, "its names are not the model's" in err) == (0, True)


def test_rows_in_another_order_are_named_as_a_cause(lp, recheck):
    saved = solution(lp("a.lp"))
    swapped = lp("b.lp", rows=("d: x <= 3", "c: x + y <= 4"))
    code, _, err = recheck(swapped, saved)
    assert (code, "rows and pairs are saved without names" in err) == (1, True)
    assert recheck(swapped, saved | {"x": [9, 0]}).err == ""


def test_a_saved_solution_has_just_the_keys_of_version_1(lp):
    saved = solution(lp("a.lp"))
    assert (saved["version"], list(saved)) == (1, list(json.loads(SAMPLE.read_text())))
