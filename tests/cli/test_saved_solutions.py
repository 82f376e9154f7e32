"""Saved solutions, and ``verify``."""

import json
from pathlib import Path

import pytest

from pivotlpcc import Problem, write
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


def test_the_sample_of_version_1_verifies(model):
    assert command("verify", model, SAMPLE) == (0, "verified: point, objective, multipliers\n", "")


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
    assert recheck(model, saved).out == "verified: point, ray\n"
    assert recheck(model, saved | {"ray": [-value for value in saved["ray"]]}).code == 1


def test_a_farkas_vector_is_rechecked(tmp_path, recheck):
    for name, least in [("empty", 3), ("feasible", 2)]:
        write(
            Problem([1, 1], constraints=([[1, 1]], least, 9), bounds=(0, 1)),
            tmp_path / f"{name}.json",
        )
    saved = solution(tmp_path / "empty.json", "--method", "local")
    assert recheck(tmp_path / "empty.json", saved).out == "verified: Farkas vector\n"
    assert recheck(tmp_path / "feasible.json", saved).code == 1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"version": 2}, "version 2"),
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
