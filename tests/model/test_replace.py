"""``Problem.replace``."""

import inspect

import numpy as np
import pytest

from pivotlpcc import Complementarity, Indicator, InputError, Problem, solve
from pivotlpcc._search.checkpoint.fingerprint import fingerprint
from support.classes import PAIRED

ARGUMENTS = {
    "c": [1, 2, 3],
    "constraints": ([[1, 1, 1]], 1, 4),
    "bounds": ([0, 1, -1], [1, 5, 6]),
    "complementarity": Complementarity.from_indices([0], [1], 3),
    "integrality": [1, 2, 0],
    "Q": np.eye(3),
    "offset": 7,
    "sense": "max",
    "names": ["a", "b", "c"],
    "row_names": ["r"],
    "name": "model",
    "sos1": [[0, 2]],
    "sos2": [[2, 0, 1]],
    "indicators": Indicator(0, 1, ([[0, 1, 1]], 0, 2)),
}
CHANGES = dict.fromkeys(ARGUMENTS) | {
    "c": [0, 0, 1], "constraints": ([[1, 0, 2]], 0, 1), "bounds": (0, 1), "integrality": [1, 0, 0],
    "offset": 1, "sense": "min",
}  # fmt: skip


def test_every_argument_of_the_constructor_is_tried():
    assert set(inspect.signature(Problem).parameters) == {*ARGUMENTS, "general_constraints"}


@pytest.mark.parametrize("key", ARGUMENTS)
def test_it_equals_a_problem_built_anew_and_leaves_the_first_alone(key):
    problem, change = Problem(**ARGUMENTS), {key: CHANGES[key]}
    before = fingerprint(problem)
    assert fingerprint(problem.replace(**change)) == fingerprint(Problem(**ARGUMENTS | change))
    assert fingerprint(problem.replace(**change)) != before
    assert fingerprint(problem) == fingerprint(problem.replace()) == before


def test_new_data_is_copied_and_solved():
    changed = PAIRED.replace(c=(c := np.array([1.0, 2.0])))
    c[:] = 0
    assert (solve(changed).fun, solve(PAIRED).fun) == (8, 9)


def test_row_names_go_with_another_number_of_rows():
    assert Problem(**ARGUMENTS).replace(constraints=(np.eye(3), 0, 1)).row_names is None
    assert Problem(**ARGUMENTS).replace(constraints=None).row_names is None


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"lb": 0}, "unknown argument 'lb'; replace takes"),
        ({"c": [1, np.nan, 0]}, r"c\[1\] is NaN"),
        ({"c": [1, 2]}, "3 columns"),
        ({"bounds": (0, 5)}, "not binary"),
    ],
)
def test_changes_are_checked(change, cause):
    with pytest.raises(InputError, match=cause):
        Problem(**ARGUMENTS).replace(**change)
