import copy
import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, milp

from pivotlpcc import LCP, Bilevel, Complementarity, InputError, Problem, solve

INF, NAN = np.inf, np.nan
C, A = [-1.0, -2.0], [[1.0, 1.0], [1.0, 3.0]]
PAIR = Complementarity.from_indices([0], [1], 2)


def refusal(build, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        build(*arguments, **keywords)
    return str(caught.value)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"c": [1, NAN]}, "c[1] is NaN"),
        ({"c": [None, 1]}, "c[0] is NaN"),
        ({"c": [1, INF]}, "c[1] is infinite"),
        ({"c": [1, 1e25]}, "c[1] is 1e+25"),
        ({"c": [1, 2j]}, "c is complex"),
        ({"c": ["1", "2"]}, "c must hold numbers"),
        ({"c": [1, 10**400]}, "c must hold real numbers"),
        ({"c": []}, "c is empty"),
        ({"c": A}, "c must be one-dimensional"),
        ({"c": [1, [2, 3]]}, "c is not a rectangular array"),
        ({"c": np.ma.array(C, mask=[0, 1])}, "c has masked entries"),
        ({"constraints": ([[1, NAN]], 0, 1)}, "constraints.A[0, 1] is NaN"),
        ({"constraints": (sp.csr_array([[0, 0], [INF, 0]]), 0, 1)}, "A[1, 0] is infinite"),
        ({"constraints": (sp.csr_array([[1j, 0]]), 0, 1)}, "constraints.A is complex"),
        ({"constraints": ([[1, 2, 3]], 0, 1)}, "has 3 columns, but 2 are needed"),
        ({"constraints": (np.ones((1, 1, 2)), 0, 1)}, "must be two-dimensional"),
        ({"constraints": (A, [0, 0, 0], 1)}, "constraints.lb has 3 entries, but 2"),
        ({"constraints": (A, 0, [1, NAN])}, "constraints.ub[1] is NaN"),
        ({"constraints": [(A, 0, 1), (A, NAN, 1)]}, "constraints[1].lb[0] is NaN"),
        ({"constraints": {"A": A}}, "constraints must be a LinearConstraint"),
        ({"bounds": ([0, NAN], 1)}, "bounds.lb[1] is NaN"),
        ({"bounds": (0, [1, 2, 3])}, "bounds.ub has 3 entries"),
        ({"bounds": (0, 1, 2)}, "bounds must be"),
        ({"bounds": "free"}, "bounds must be"),
        ({"integrality": [0, 4]}, "integrality[1] is 4, but must be 0, 1, 2 or 3"),
        ({"integrality": [0.5, 0]}, "integrality[0] is 0.5"),
        ({"integrality": [0, 1, 0]}, "integrality has 3 entries"),
        ({"Q": [[1, 0]]}, "Q has 1 rows, but 2"),
        ({"Q": [[1, 0], [0, NAN]]}, "Q[1, 1] is NaN"),
        ({"offset": NAN}, "offset is NaN"),
        ({"offset": [1, 2]}, "offset must be a single number"),
        ({"sense": "maximize"}, "sense is 'maximize'"),
        ({"names": ["x"]}, "names has 1 entries"),
        ({"names": "xy"}, "names must be a list"),
        ({"names": ["x", 2]}, "names[1] is 2"),
        ({"row_names": ["r"]}, "row_names has 1 entries, but 0"),
        ({"sos1": [[0, 2]]}, "sos1[0][1] is 2"),
        ({"complementarity": ([0], [1])}, "complementarity must be a Complementarity"),
        ({"complementarity": Complementarity.from_indices([0], [1], 3)}, "3 columns, but c has 2"),
    ],
)
def test_bad_data_is_refused_by_name(given, message):
    assert message in refusal(Problem, **{"c": C, **given})


@pytest.mark.parametrize(
    ("build", "arguments", "message"),
    [
        (Complementarity, (A, 0, A[:1], 0), "H has 1 rows, but 2"),
        (Complementarity, (A, [0], A, 0), "g has 1 entries, but 2"),
        (Complementarity, (A, 0, A, [0, INF]), "h[1] is infinite"),
        (Complementarity, (A, 0, A, 0, [1, NAN]), "G_ub[1] is NaN"),
        (Complementarity.from_indices, ([0], [2], 2), "second[0] is 2"),
        (Complementarity.from_indices, ([-1], [1], 2), "first[0] is -1"),
        (Complementarity.from_indices, ([0.5], [1], 2), "first[0] is 0.5"),
        (Complementarity.from_indices, ([True], [False], 2), "not booleans"),
        (Complementarity.from_indices, ([0, 1], [1], 2), "first has 2 indices"),
        (Problem.from_blocks, ([1], [1], [[1]], [[1]], [0], [0], [[1, 1]], [[1]]), "N has 2 col"),
        (LCP, ([[1, 2]], [1]), "M has 2 columns"),
        (LCP, (A, [1, NAN]), "q[1] is NaN"),
    ],
)
def test_bad_pairs_are_refused_by_name(build, arguments, message):
    assert message in refusal(build, *arguments)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"follower_variables": [2]}, "follower_variables[0] is 2"),
        ({"follower_variables": [1, 1]}, "index 1 more than once"),
        ({"follower_rows": [2]}, "follower_rows[0] is 2"),
        ({"follower_c": [1]}, "follower_c has 1 entries"),
        ({"follower_sense": "best"}, "follower_sense is 'best'"),
    ],
)
def test_a_bad_follower_is_refused_by_name(given, message):
    follower = {"follower_variables": [1], "follower_rows": [0], "follower_c": C}
    assert message in refusal(Bilevel, Problem(C, constraints=(A, 0, 1)), **follower | given)


SPARSE = [sp.csr_array, sp.csc_matrix, sp.coo_array, sp.lil_array, sp.dok_array, sp.dia_array]
ONE_ROW = ([1, 1], -INF, 4.5)


@pytest.mark.parametrize(
    "given",
    [
        *({"constraints": LinearConstraint(kind(np.array(A)), ub=[4.5, 7])} for kind in SPARSE),
        {"constraints": LinearConstraint(A, ub=[4.5, 7])},
        {"constraints": (A, -INF, [4.5, 7])},
        {"constraints": [A, [-INF, 1], [4.5, 7]]},
        {"constraints": (np.array(A, np.int8), np.float32(0), [4.5])},
        {"constraints": (np.array(A).T, 0, 5)},
        {"constraints": ONE_ROW},
        {"constraints": [ONE_ROW]},
        {"constraints": [ONE_ROW, LinearConstraint([1, 3], ub=7)]},
        {"constraints": [ONE_ROW, ([1, 3], 0, 7), ([[0, 1]], 0, 1)]},
        {"constraints": (ONE_ROW, ([1, 3], 0, 7), (sp.csr_array([[0, 1]]), 0, 1))},
        {"constraints": [([[-1, -1]], -4), (A,)]},
        {"constraints": [], "bounds": Bounds(ub=[1, 2])},
        {"constraints": LinearConstraint(np.zeros((0, 2)), [], []), "bounds": (0, 1)},
        {"bounds": Bounds(-1, 2.5)},
        {"bounds": ([0, 1], [2, 3])},
        {"bounds": np.array([[0, 1], [2, 3]])},
        {"bounds": (0, 2.5), "integrality": 1},
        {"bounds": (0, 2.5), "integrality": [1]},
        {"bounds": (0, 2.5), "integrality": np.array([True, False])},
        {"bounds": (0, 2.5), "c": -3},
    ],
)
def test_what_milp_accepts_means_the_same(given):
    given = {"c": C, **given}
    assert solve(Problem(**given)).fun == pytest.approx(milp(**given).fun)


def test_repeated_sparse_entries_add_up_and_the_input_is_left_alone():
    matrix = sp.csr_array(([1.0, 0.0, 2.0], [1, 0, 1], [0, 3]), shape=(1, 2))
    assert Problem(C, constraints=(matrix, 0, 1)).A.toarray().tolist() == [[0, 3]]
    assert matrix.data.tolist() == [1, 0, 2] and matrix.data.flags.writeable


def test_inputs_are_copied():
    c, dense, sparse = np.array(C), np.array(A), sp.csr_array(A)
    pairs = Complementarity(dense, c, sparse, c)
    problem = Problem(c, constraints=(sparse, c, INF), bounds=(c, INF), complementarity=pairs)
    c[:] = dense[:] = sparse.data[:] = 9
    assert all(part.tolist() == C for part in (problem.c, problem.lb, problem.row_lb, pairs.g))
    assert all(part.toarray().tolist() == A for part in (problem.A, pairs.G, pairs.H))


def arrays(model):
    for name, value in vars(model).items():
        if isinstance(value, Problem | Complementarity):
            yield from arrays(value)
        elif name == "sos1":
            yield from value
        elif sp.issparse(value):
            yield from (value.data, value.indices, value.indptr)
        elif isinstance(value, np.ndarray):
            yield value


FULL = Problem(C, constraints=[(A, 0, 1)], complementarity=[PAIR, PAIR], Q=np.eye(2), sos1=[[0, 1]])
BILEVEL = Bilevel(FULL, follower_variables=[1], follower_rows=[0], follower_c=C)


@pytest.mark.parametrize("model", [FULL, Problem(C), PAIR, BILEVEL, LCP(A, C, binary=[0])])
@pytest.mark.parametrize(
    "trip", [lambda m: m, copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))]
)
def test_models_are_immutable_and_survive_a_pickle(model, trip):
    twin, name = trip(model), next(iter(vars(model)))
    for mine, theirs in zip(arrays(twin), arrays(model), strict=True):
        assert np.array_equal(mine, theirs) and not mine.flags.writeable
    with pytest.raises(AttributeError, match="immutable"):
        setattr(twin, name, None)
    with pytest.raises(AttributeError, match="immutable"):
        delattr(twin, name)


def test_pickles_name_only_the_public_package():
    assert b"pivotlpcc._" not in pickle.dumps((BILEVEL, LCP(A, C), InputError("text")))


def test_from_blocks():
    problem = Problem.from_blocks([1], [2, 3], [[4]], [[5, 6]], [7], [8, 9], [[1], [2]], A)
    pairs = problem.complementarity
    assert problem.c.tolist() == [1, 2, 3] and problem.A.toarray().tolist() == [[4, 5, 6]]
    assert (problem.row_lb, problem.row_ub) == (7, INF) and pairs.h.tolist() == [8, 9]
    assert pairs.G.toarray().tolist() == [[0, 1, 0], [0, 0, 1]]
    assert pairs.H.toarray().tolist() == [[1, 1, 1], [2, 1, 3]]


def test_the_objective_uses_the_symmetric_part_and_the_offset():
    assert Problem(C, Q=[[2, 4], [0, 2]], offset=10).objective([1, 2]) == -5 + 9 + 10


def test_a_sparse_matrix_is_never_asked_for_its_dense_copy():
    class OldMatrix(sp.csr_array):
        @property
        def A(self):
            raise MemoryError

    assert Problem([1, 1], constraints=(OldMatrix(np.eye(2)), 1, 2)).A.nnz == 2
