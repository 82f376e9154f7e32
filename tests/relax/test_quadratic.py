import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import hilbert

from pivotlpcc import Complementarity, InputError, Problem, solve
from pivotlpcc._model.convexity import is_convex, require_convex
from pivotlpcc._reformulate.lowering import lower_problem
from pivotlpcc._relax.qp import program
from pivotlpcc._relax.qp.complementary import pivoted
from pivotlpcc._relax.qp.program import QuadraticProgram
from pivotlpcc._relax.qp.sparse import InteriorPoint
from pivotlpcc._verify.relaxations import proved_minimum
from support.quadratic import least_on_faces, semidefinite

EXPLORERS = pytest.mark.parametrize("explorer", ["auto", "sparse"])


def laplacian(n):
    path = sp.eye_array(n - 1, n) - sp.eye_array(n - 1, n, k=1)
    return sp.csr_array(path.T @ path)


@pytest.mark.parametrize("n", [5, 3000])
def test_convexity_forgives_rounding_and_no_more(n):
    square, identity = laplacian(n) @ laplacian(n), sp.eye_array(n)
    assert is_convex(sp.csr_array(square - 1e-12 * identity))
    assert not is_convex(sp.csr_array(square - 1e-6 * identity))


def test_a_nonconvex_objective_is_refused_by_name():
    with pytest.raises(InputError, match="nonconvex: Q has a negative"):
        require_convex(sp.csr_array([[0.0, 1.0], [1.0, 0.0]]))
    with pytest.raises(InputError, match="must be concave"):
        require_convex(laplacian(3), sense="max")
    require_convex(-laplacian(3), sense="max")


@EXPLORERS
@settings(max_examples=30)
@given(seed=st.integers(0, 10**6))
def test_pairs_and_integers_agree_with_enumeration(explorer, seed):
    rng = np.random.default_rng(seed)
    Q, c = semidefinite(rng, 4), rng.integers(-6, 7, 4)
    A, b = rng.integers(-2, 3, (3, 4)), rng.integers(-3, 2, 3)
    eye = np.eye(4)
    problem = Problem(
        c, Q=Q, constraints=(A, b, np.inf), bounds=(0, 2), integrality=[0, 0, 0, 1],
        complementarity=Complementarity(eye[:1], 0, A[:1], -b[:1]),
    )  # fmt: skip
    best = min(
        least_on_faces(
            Q, c, np.vstack([A, eye, -eye, -row]), np.r_[b, 0, 0, 0, k, -2, -2, -2, -k, -level]
        )
        for k, (row, level) in itertools.product(range(3), [(eye[0], 0), (A[0], b[0])])
    )
    result = solve(problem, explorer=explorer)
    assert result.status == ("optimal" if best < np.inf else "infeasible")
    assert best == np.inf or result.fun == pytest.approx(best, abs=1e-6, rel=1e-6)


@EXPLORERS
def test_a_flat_direction_is_a_ray_only_if_the_pairs_allow_it(explorer):
    data = {"c": [-1, -1, -2], "Q": [[1, -1, 0], [-1, 1, 0], [0, 0, 2]]}
    free = solve(Problem(**data), explorer=explorer)
    assert free.status == "unbounded"
    assert free.ray / free.ray.max() == pytest.approx([1, 1, 0])
    pair = Complementarity.from_indices([0], [1], 3)
    paired = solve(Problem(**data, complementarity=pair), explorer=explorer)
    assert (paired.status, paired.fun) == ("optimal", pytest.approx(-1.5))


def test_a_slight_slope_along_a_flat_direction_is_followed():
    result = solve(Problem([-1, -1e-7], Q=[[1, 0], [0, 0]], bounds=(0, 1e6)))
    assert (result.status, result.fun) == ("optimal", pytest.approx(-0.6))


def test_a_form_too_large_to_be_dense():
    n = 1800
    c = np.where(np.arange(n) % 100, 1.0, -3.0)
    outcome = proved_minimum(lower_problem(Problem(c, Q=laplacian(n))))
    gradient = c + laplacian(n) @ outcome.x
    assert outcome.ending.name == "OPTIMAL"
    assert abs(np.minimum(gradient, outcome.x)).max() < 1e-6
    assert outcome.duals == pytest.approx(gradient, abs=1e-6)


@pytest.mark.parametrize("n", [8, 12])
def test_eigenvalues_far_below_the_proximal_weight(n):
    Q, target = hilbert(n), np.random.default_rng(n).uniform(1, 99, n)
    fit = Problem(-Q @ target, Q=Q, bounds=(0, 100), offset=target @ Q @ target / 2)
    result = solve(fit)
    assert (result.status, result.fun) == ("optimal", pytest.approx(0, abs=1e-6))


@given(seed=st.integers(0, 10**6))
def test_pivoting_on_the_kkt_conditions_agrees_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    Q, c, A = semidefinite(rng, 3), rng.integers(-6, 7, 3), rng.integers(-2, 3, (2, 3))
    rows, lower = np.vstack([np.eye(3), A]), np.array([-2, -2, -2, 0, -1])
    form = lower_problem(
        Problem(c, Q=Q, constraints=(rows, lower, [2, 2, 2, 0, 3]), bounds=([-np.inf, -1, 0], 2))
    )
    x, duals, _ = pivoted(form, form.lower, form.upper)
    G = np.vstack([rows, -rows])
    least = least_on_faces(Q, c, G, np.array([-2, -1, 0, 0, -1, -2, -2, -2, 0, -3]))
    assert form.objective(x) == pytest.approx(least, abs=1e-8)
    assert c + Q @ x == pytest.approx(duals[:3] + duals[3:] @ rows, abs=1e-8)


@given(seed=st.integers(0, 10**6))
def test_the_interior_point_method_agrees_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    Q, c, A = semidefinite(rng, 3), rng.integers(-6, 7, 3), rng.integers(-2, 3, (2, 3))
    Q[0, 0] += 1
    form = lower_problem(Problem(c, Q=Q, constraints=(A, [0, -1], [0, 3]), bounds=(-2, 2)))
    x, duals = next(InteriorPoint(form, form.lower, form.upper, 4.0).candidates(False))
    rows = np.vstack([np.eye(3), A])
    sides = np.array([-2, -2, -2, 0, -1, -2, -2, -2, 0, -3])
    least = least_on_faces(Q, c, np.vstack([rows, -rows]), sides)
    assert form.objective(x) == pytest.approx(least, abs=1e-8)
    assert c + Q @ x == pytest.approx(duals @ rows, abs=1e-8)


def test_polishing_puts_variables_exactly_on_their_bounds():
    form = lower_problem(Problem([1.0, -1, -9], Q=np.eye(3), bounds=(0, 2)))
    found = QuadraticProgram(form, sparse=True).solve()
    assert (found.x[0], found.x[2], found.duals[1]) == (0, 2, 0)


def test_a_sparse_qp_without_any_constraint():
    form = lower_problem(Problem([1.0, -2], Q=np.eye(2), bounds=(-np.inf, np.inf)))
    assert QuadraticProgram(form, sparse=True).solve().x == pytest.approx([-1, 2])


def test_a_large_qp_with_a_dense_pattern_goes_to_daqp(monkeypatch):
    monkeypatch.setattr(program, "DENSE_ENTRIES", 0)
    solvers = {}
    for name, Q in (("dense", np.eye(60) + 1), ("sparse", np.eye(60))):
        qp = QuadraticProgram(lower_problem(Problem(-np.ones(60), Q=Q)))
        assert qp.solve().x == pytest.approx(np.linalg.solve(Q, np.ones(60)))
        solvers[name] = qp.warm_start()[:1]
    assert solvers == {"dense": b"Q", "sparse": b""}
