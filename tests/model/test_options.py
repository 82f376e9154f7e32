import numpy as np
import pytest

from pivotlpcc import InputError, Problem, solve
from pivotlpcc._model.options import CUTS, check_options

PROBLEM = Problem([1, 1])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("timelimit", 1),
        ("method", "simplex"),
        ("method", ["local"]),
        ("time_limit", -1),
        ("time_limit", np.nan),
        ("time_limit", "60"),
        ("node_limit", -1),
        ("node_limit", 2.5),
        ("gap", -1e-3),
        ("gap", True),
        ("threads", 0),
        ("callback", "print"),
        ("disp", "yes"),
        ("disp", np.ones(2)),
        ("x0", [0, np.nan]),
        ("x0", [0, 1j]),
        ("x0", [0, 0, 0]),
        ("cuts", "gomory"),
        ("cuts", "gap,-simple"),
        ("presolve", 3),
        ("branching", "random"),
        ("explorer", "dense"),
        ("client", "a scheduler"),
        ("checkpoint", 3),
    ],
)
@pytest.mark.parametrize("method", ["global", "local"])
def test_a_bad_option_is_refused_by_name(method, name, value):
    with pytest.raises(InputError, match=name):
        solve(PROBLEM, **{"method": method, name: value})


@pytest.mark.parametrize("method", ["kkt", "single-tree", "multi-tree"])
def test_a_method_for_another_kind_of_model_is_refused(method):
    with pytest.raises(InputError, match=method):
        solve(PROBLEM, method=method)


@pytest.mark.parametrize("model", [None, "model.mps", {"c": [1]}])
def test_what_is_no_model_is_refused(model):
    with pytest.raises(InputError, match="problem must be"):
        solve(model)


@pytest.mark.parametrize(
    ("value", "names", "forced"),
    [
        (True, CUTS, False),
        (False, [], False),
        ("all", CUTS, True),
        ("gap, simple", ["gap", "simple"], True),
        (["bound"], ["bound"], True),
        ("-gap", set(CUTS) - {"gap"}, False),
    ],
)
def test_choosing_techniques(value, names, forced):
    cuts = check_options(cuts=value).cuts
    assert (cuts.names, cuts.forced) == (set(names), forced)


@pytest.mark.parametrize(
    "given",
    [
        {"time_limit": np.inf},
        {"time_limit": np.float32(60)},
        {"node_limit": 1e6},
        {"node_limit": 10**30},
        {"node_limit": np.int64(5), "threads": np.int32(1)},
        {"gap": 0},
        {"gap": np.inf},
    ],
)
def test_numbers_of_any_type_and_size_are_accepted(given):
    assert solve(PROBLEM, **given).status == "optimal"
