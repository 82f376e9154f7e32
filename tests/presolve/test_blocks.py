import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from pivotlpcc import Complementarity, Problem, read, solve, verify
from pivotlpcc._presolve.blocks import split
from pivotlpcc._reformulate.lowering import lower_problem
from support.enumeration import Answer, global_fault, optimum
from support.exact import solve_exactly
from support.problems import reordered, small_problems


def side_by_side(problems):
    """The problem that minimises the sum of the given ones."""

    def joined(get):
        parts = [get(problem) for problem in problems]
        return sp.block_diag(parts) if sp.issparse(parts[0]) else np.concatenate(parts)

    keys = ("G", "g", "H", "h", "G_ub")
    pairs = [joined(lambda p, key=key: getattr(p.complementarity, key)) for key in keys]
    rows = [joined(lambda p, key=key: getattr(p, key)) for key in ("A", "row_lb", "row_ub")]
    return Problem(
        joined(lambda p: p._sign * p.c),
        constraints=tuple(rows),
        bounds=(joined(lambda p: p.lb), joined(lambda p: p.ub)),
        complementarity=Complementarity(*pairs),
        integrality=joined(lambda p: p.integrality),
        offset=sum(p._sign * p.offset for p in problems),
    )


def knapsack(seed):
    """One of each of 14 pairs of items may be taken, in part or in full."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(20, 60, (3, 28))
    return Problem(
        -weights.sum(axis=0) - rng.integers(0, 9, 28),
        constraints=(weights, -np.inf, 0.45 * weights.sum(axis=1)),
        bounds=(0, 1),
        complementarity=Complementarity(np.eye(14, 28), 0, np.eye(14, 28, 14), 0),
    )


@pytest.fixture(scope="module")
def knapsacks():
    parts = [knapsack(seed) for seed in range(3)]
    return side_by_side(parts), sum(solve(part).fun for part in parts)


@given(
    st.lists(small_problems(variables=4, rows=3, pairs=3, integers=1), min_size=2, max_size=3),
    st.sampled_from(["blocks", "all", "auto"]),
)
def test_the_answer_is_the_sum_of_the_blocks_answers(parts, presolve):
    parts.append(parts[0])
    answers = [optimum(part, solve_exactly) for part in parts]
    statuses = [answer.status for answer in answers]
    status = next(word for word in ("infeasible", "unbounded", "optimal") if word in statuses)
    total = sum(part._sign * (answer.fun or 0) for part, answer in zip(parts, answers, strict=True))
    whole = reordered(side_by_side(parts), 0)
    assert global_fault(whole, solve(whole, presolve=presolve), Answer(status, total)) is None


def test_copies_of_a_block_do_not_multiply_the_tree(cases):
    result = solve(read(cases / "many-biactive.json"))
    assert result.status == "optimal" and result.fun == pytest.approx(0, abs=1e-9)
    assert result.nodes < 200


def test_small_components_are_grouped_and_large_ones_are_not(cases, knapsacks):
    form = lower_problem(read(cases / "many-biactive.json"))
    assert len(split(form, grouped=False)) == 40
    assert [len(block.form.members) for block in split(form)] == [6] * 6 + [4]
    assert len(split(lower_problem(knapsacks[0]))) == 3
    assert split(lower_problem(knapsack(0))) == []


def test_an_entry_of_Q_joins_two_blocks():
    Q = [[2, 1, 0], [1, 2, 0], [0, 0, 2]]
    blocks = split(lower_problem(Problem([-3, -3, -2], Q=Q)), grouped=False)
    assert [block.form.Q.toarray().tolist() for block in blocks] == [[[2]], [[2, 1], [1, 2]]]


@pytest.mark.parametrize("limit", [0, 1, 5, 20, 60])
def test_a_limit_leaves_the_optimum_between_bound_and_incumbent(knapsacks, limit):
    whole, best = knapsacks
    result = solve(whole, node_limit=limit, x0=np.zeros(len(whole.c)))
    assert result.status in ("node_limit", "optimal") and verify(whole, result)
    assert result.fun >= best - 1e-3
    assert result.bound is None or result.bound <= best + 1e-3


def test_every_block_has_a_point_before_any_is_closed(knapsacks):
    whole, best = knapsacks
    result = solve(whole, callback=lambda progress: progress.x is not None)
    assert result.x is not None and verify(whole, result)
    assert result.bound <= best + 1e-3 <= result.fun + 2e-3


def test_callbacks_see_the_whole_problem(knapsacks):
    (whole, best), seen = knapsacks, []
    solve(whole, callback=seen.append)
    with_points = [progress for progress in seen if progress.x is not None]
    assert with_points
    for progress in with_points:
        assert lower_problem(whole).violation(progress.x) <= 1
        assert progress.fun == pytest.approx(whole.objective(progress.x))
    assert all(progress.bound is None or progress.bound <= best + 1e-3 for progress in seen)


def test_the_gap_holds_when_the_values_of_the_blocks_cancel(knapsacks):
    whole, best = knapsacks
    result = solve(whole.replace(offset=-best), gap=0.2)
    assert result.status == "optimal" and result.gap <= 0.2
    assert result.bound <= 1e-3 and result.fun <= 0.2 + 1e-3
