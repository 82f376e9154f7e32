import pytest

import pivotlpcc
from pivotlpcc import LCP, Bilevel, Complementarity, InputError, Problem
from support.files import SAMPLES, content, edited

INF = float("inf")
EXPECTED = {
    "problem.json": Problem(
        [1.5, 2, -1],
        constraints=([[1, 1, 0]], -INF, 3.5),
        bounds=([-INF, 0, -2], [4, INF, 2]),
        complementarity=Complementarity([[0, 1, 0]], 0, [[0, 0, 1]], 1, 2),
        integrality=[0, 0, 1],
        Q=[[-1, 0, 0], [0, 0, 0], [0, 0, 0]],
        offset=0.5,
        sense="max",
        names=["x", "y", "débit"],
        name="sample",
    ),
    "bilevel.json": Bilevel(
        Problem([-1, 2.5], constraints=([[1, 1]], -INF, 5), bounds=(0, [4, 6])),
        follower_variables=[1],
        follower_rows=[0],
        follower_c=[0, 1.5],
        follower_Q=[[0, 0], [0, -1]],
        follower_sense="max",
    ),
    "lcp.json": LCP([[2, 1], [0, 1]], [-1, -0.5], binary=[1], alpha=0.25, penalty="product"),
    "compact.txt": Problem.from_blocks(
        [1.5], [2, -1], [[1]], [[0, 0]], [1], [-1, 3], [[0.5], [-1]], [[1, 0.25], [0, 2]]
    ),
}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_sample_is_read_and_written_exactly(tmp_path, name):
    assert content(pivotlpcc.read(SAMPLES / name)) == content(EXPECTED[name])
    pivotlpcc.write(EXPECTED[name], tmp_path / name)
    assert content(pivotlpcc.read(tmp_path / name)) == content(EXPECTED[name])


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("problem.json", '"version": 1', '"version": 3', "has version 3"),
        ("problem.json", '"pivotlpcc"', '"other"', "this is not one"),
        ("problem.json", '"offset"', '"ofset"', "unknown key 'ofset'"),
        ("problem.json", '"offset"', '"sense"', "'sense' appears more than once"),
        ("problem.json", "1.5", '"1.5"', r"c\[0\] is '1.5', not a number"),
        ("problem.json", "1.5", "NaN", r"c\[0\] is NaN"),
        ("problem.json", "1.5", "9" * 5000, "too many digits"),
        ("problem.json", "1.5", "[" * 10**5, "nested deeper than the limit of 100"),
        ("problem.json", "[null, 0, -2]", "null", "lb must be a list"),
        ("problem.json", "[1, 3]", "[1000000000000, 3]", "beyond the limit of 10,000,000"),
        ("problem.json", "[1, 3]", "[9000000, 3]", "declares 9,000,000 rows, but the file holds"),
        ("problem.json", '"col": [0, 1]', '"col": [0, 3]', r"A.col\[1\] is 3"),
        ("problem.json", '"col": [0, 1]', '"col": [0, 0.5]', r"A.col\[1\] is 0.5"),
        ("problem.json", '"h": [1]', '"h": []', "h has 0 entries, but 1"),
        ("bilevel.json", '"rows"', '"row"', "unknown key 'follower.row'"),
        ("bilevel.json", '"ub"', '"integrality": [0, 1], "ub"', "relax_follower=True"),
        ("lcp.json", '"lcp"', '"c": [1], "lcp"', "unknown key 'c'"),
        ("compact.txt", "[1,2,1]", "[1,2e12,1]", "limit of 10,000,000"),
        ("compact.txt", "[1.5]", "[[1.5]]", "line 2: c must be a flat list"),
        ("compact.txt", "[0,1,1]", "[0,1,2]", "M has 2 columns, but uses column 2"),
        ("compact.txt", "[0,2],[2,1]", "[0,1],[2,1]", "overlap, or leave out"),
        ("compact.txt", "2.0]]", "2.0]] [1]", "more text after"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named(read, name, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(edited(name, old, new))


def test_brackets_in_names_are_not_nesting(read):
    assert read(edited("problem.json", '"x"', '"\\"' + "[" * 200 + '"')).names[0] == '"' + "[" * 200


def test_relaxing_keeps_the_leaders_integers(read):
    text = edited("bilevel.json", '"ub"', '"integrality": [1, 1], "ub"')
    assert read(text, relax_follower=True).problem.integrality.tolist() == [True, False]
