"""Several followers, and duals among the leader's variables: stating, storing and rechecking."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pivotlpcc import Bilevel, Follower, InputError, Problem, read, solve, verify, write
from pivotlpcc._cli import main

INF, ZERO = np.inf, [0] * 7
SAMPLE = Path(__file__).parents[2] / "formats" / "samples" / "followers.json"
SOLUTION = Path(__file__).parents[2] / "cli" / "solution-v2.json"


def two_markets(**changes):
    """A producer sells up to 5 in each of two markets, at one bid. A rival offers 4 at 3, or at 7.

    The variables are the bid, two prices, and the two outputs in each market. The first market
    minimises its cost and the second maximises the negative, so the second dual is minus a price.
    """
    Q, eye = np.zeros((7, 7)), np.eye(7)
    Q[1, 3], Q[2, 5] = 2, -2
    problem = Problem(
        np.zeros(7), Q=Q, sense="max", constraints=([eye[3] + eye[4], eye[5] + eye[6]], 4, 4),
        bounds=([0, -9, -9, 0, 0, 0, 0], [9, 9, 9, 5, 4, 5, 4]),
        names=["bid", "p", "q", "ours1", "rival1", "ours2", "rival2"],
    )  # fmt: skip
    followers = [
        Follower([3, 4], [0], 3 * eye[4], 2 * np.outer(eye[0], eye[3])),
        Follower([5, 6], [1], -7 * eye[6], -2 * np.outer(eye[0], eye[5]), "max"),
    ]
    return Bilevel(problem, **{"followers": followers, "dual_variables": {0: 1, 1: 2}} | changes)


def test_the_result_has_each_followers_value_and_duals():
    result = solve(model := two_markets())
    assert result.fun == pytest.approx(28) and result.x[[0, 2]] == pytest.approx([7, -7])
    assert [one.fun for one in result.followers] == pytest.approx([12, -28])
    assert np.ravel([one.duals for one in result.followers]) == pytest.approx(result.x[1:3])
    assert result.follower_duals == pytest.approx(result.x[1:3]) and result.follower_fun is None
    assert "followers: [12, -28]" in str(result) and verify(model, result)


def test_each_follower_and_each_dual_variable_is_rechecked():
    result = solve(model := two_markets())

    def failure(x=result.x, **changes):
        claim = replace(
            result, x=np.array(x), fun=model.problem.objective(x), bound=None, followers=None
        )
        return str(verify(model, replace(claim, **changes)))

    assert "followers[0]: the follower can improve" in failure([7, 7, -7, 4, 0, 4, 0])
    assert "variable 2 is not the dual" in failure([7, result.x[1], -8, 0, 4, 4, 0])
    assert "are not duals" in failure([7, 5, -8, 0, 4, 4, 0], follower_duals=None)
    assert failure([7, 5, -7, 0, 4, 4, 0], follower_duals=None).startswith("verified")
    assert "followers[1].fun" in failure(followers=[result.followers[0]] * 2)
    assert "do not fit 2 followers" in failure(follower_fun=12.0)
    with pytest.raises(InputError, match=r"result\.followers"):
        failure(followers=[12, -28])


def test_a_redundant_limit_widens_the_leaders_choice_of_duals():
    """With y <= 1 stated twice, the row's dual is anything from -1 to 0."""
    problem = Problem([1, 0], constraints=([0, 1], -INF, 1), bounds=([-INF, 0], [INF, 1]))
    given = {"follower_variables": [1], "follower_rows": [0], "follower_c": [0, -1]}
    models = (
        Bilevel(problem.replace(sense=s), **given, dual_variables={0: 0}) for s in ("min", "max")
    )
    assert [solve(model).fun for model in models] == pytest.approx([-1, 0])


def test_a_ray_of_duals_is_rechecked():
    problem = Problem([1, 0], sense="max", constraints=([0, 1], 1, 1), bounds=([-INF, 0], [INF, 1]))
    model = Bilevel(problem, followers=[Follower([1], [0], [0, 2])], dual_variables={0: 0})
    result = solve(model)
    assert result.status == "unbounded" and verify(model, result)
    lower = Bilevel(problem.replace(sense="min"), followers=model.followers, dual_variables={0: 0})
    assert solve(lower).fun == pytest.approx(2)
    assert "along the ray" in str(verify(lower, replace(result, ray=-result.ray)))


def test_followers_without_an_equilibrium_that_suits_the_leader():
    problem = Problem([0, 0], constraints=([1, 1], 1, 2), bounds=(0, 1))
    result = solve(
        Bilevel(problem, followers=[Follower([0], [], [1, 0]), Follower([1], [], [0, 1])])
    )
    assert result.status == "infeasible" and "no equilibrium of the followers" in result.message


@pytest.mark.parametrize(
    "options", [{"method": "local"}, {"x0": [5, 0, 0, 0, 0, 0, 0], "node_limit": 0}]
)
def test_the_local_method_and_a_start_give_a_point(options):
    result = solve(model := two_markets(), **options)
    assert result.x is not None and verify(model, result)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"followers": []}, "one or more Follower"),
        ({"followers": [([3], [0], ZERO)]}, "one or more Follower"),
        ({"followers": None}, "follower_variables is missing"),
        ({"follower_c": ZERO}, "beside follower_c"),
        ({"followers": [Follower([3], [0], ZERO), Follower([5], [1], [0])]}, r"rs\[1\].c has 1"),
        ({"followers": [Follower([3], [0], ZERO), Follower([3], [1], ZERO)]}, "index 3 more"),
        ({"followers": [Follower([3], [0], ZERO, -np.eye(7))]}, r"followers\[0\].Q has a"),
        ({"followers": [Follower([3], [0], ZERO)]}, "row 1, which is no follower's"),
        ({"followers": [Follower([3], [0, 1], ZERO)]}, "row 1, which holds none"),
        ({"followers": [Follower([3], [0], ZERO), Follower([4], [0, 1], ZERO)]}, "followers share"),
        ({"dual_variables": {0: 3}}, "variable 3, which is a follower's"),
        ({"dual_variables": {0: 1, 1: 1}}, "index 1 more than once"),
        ({"dual_variables": {2: 1}}, "not an index from 0 to 1"),
        ({"dual_variables": [1]}, "must be a dict"),
    ],
)  # fmt: skip
def test_a_bad_follower_or_dual_variable_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        two_markets(**changes)


def test_a_pickle_and_a_file_keep_the_model(tmp_path):
    write(two_markets(), path := tmp_path / "model.json")
    assert json.loads(path.read_text()) == json.loads(SAMPLE.read_text())
    for model in (read(SAMPLE), pickle.loads(pickle.dumps(two_markets()))):
        assert model.dual_variables == {0: 1, 1: 2} and solve(model).fun == pytest.approx(28)
        assert not model.followers[1].c.flags.writeable


def test_only_a_model_that_needs_version_2_gets_it(tmp_path):
    model, path = two_markets(), tmp_path / "model.json"
    write(Bilevel(model.problem, followers=model.followers[:1]), path)
    assert json.loads(path.read_text())["version"] == 1
    path.write_text(SAMPLE.read_text().replace('"version": 2', '"version": 1'))
    with pytest.raises(InputError, match="unknown key 'followers'"):
        read(path)
    with pytest.raises(InputError, match="AUX file cannot hold several followers"):
        write(model, tmp_path / "model.mps")


def test_a_checkpoint_tells_other_dual_variables_apart(tmp_path):
    solve(two_markets(), checkpoint=tmp_path / "saved", node_limit=0)
    assert solve(two_markets(), checkpoint=tmp_path / "saved").fun == pytest.approx(28)
    with pytest.raises(InputError, match="another problem"):
        solve(two_markets(dual_variables={0: 2, 1: 1}), checkpoint=tmp_path / "saved")


def test_the_command_solves_saves_and_verifies(tmp_path, capsys):
    saved = tmp_path / "solution.json"
    assert main(["solve", str(SAMPLE), "-o", str(saved)]) == 0
    document = json.loads(saved.read_text())
    assert document["version"] == 2
    assert [one["fun"] for one in document["followers"]] == pytest.approx([12, -28])
    assert [main(["verify", str(SAMPLE), str(path)]) for path in (saved, SOLUTION)] == [0, 0]
    assert main(["info", str(SAMPLE)]) == 0 and "followers: 2" in capsys.readouterr().out
