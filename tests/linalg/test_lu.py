"""Dense and sparse LU factors and their updates, by the residuals after each pivot."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pivotlpcc import Problem
from pivotlpcc._local.active_set.pivoting import End, Pivoting
from pivotlpcc._reformulate.lowering import lower_problem

pytestmark = pytest.mark.parametrize("sparse", [False, True])


class Checked:
    """An LP on which the forward and transposed solves are checked before every iteration."""

    def __init__(self, A, c, sparse):
        self.A, self.c, self.n = A, c, A.shape[1]
        form = lower_problem(Problem(c, constraints=(A, -1, 1), bounds=(-1, 1)))
        self.engine = Pivoting(form, self.check, sparse)
        self.engine.start(np.zeros(self.n), form.lower, form.upper)
        self.iterations, self.exchanges, self.held = 0, set(), None

    def check(self, work):
        A, n, held = self.A, self.n, set(self.engine.held())
        values, y = self.engine.values(), self.engine.duals()
        assert len(held) == np.linalg.matrix_rank(np.vstack([np.eye(n), A])[list(held)]) == n
        assert set(np.flatnonzero(y)) <= held
        np.testing.assert_allclose(A @ values[:n], values[n:], atol=1e-9)
        np.testing.assert_allclose(y[:n] + y[n:] @ A, self.c, atol=1e-9 * (1 + abs(y).max()))
        if self.held and held != self.held:
            self.exchanges.add((min(self.held - held) < n, min(held - self.held) < n))
        self.iterations, self.held = self.iterations + 1, held
        return 0

    def solve(self):
        self.iterations, pivots = 0, self.engine.pivots
        assert self.engine.improve() == End.STRONG
        # A wrong update must not hide behind the refactorisation that it would cause.
        assert self.iterations <= self.engine.pivots - pivots + 2


def random_lp(seed, height, width, density, sparse):
    rng = np.random.default_rng(seed)
    A = rng.integers(-3, 4, (height, width)) * (rng.random((height, width)) < density) * 1.0
    return Checked(A, rng.normal(size=width), sparse)


@given(st.integers(0, 2**32), st.integers(1, 24), st.integers(1, 24), st.floats(0.15, 1))
def test_updated_factors_solve_exactly(sparse, seed, height, width, density):
    lp = random_lp(seed, height, width, density, sparse)
    lp.solve()
    lp.c = -lp.c
    lp.engine.aim(lp.c)
    lp.solve()


def test_rows_and_columns_come_and_go_in_all_four_ways(sparse):
    lp = random_lp(1, 60, 70, 0.3, sparse)
    lp.solve()
    assert len(lp.exchanges) == 4 and lp.engine.pivots > 100


def test_dependent_rows_and_columns_are_left_out(sparse):
    lp = Checked(np.array([[1.0, 2, 0], [2, 4, 0], [0, 0, 3], [1, 2, 3]]), np.ones(3), sparse)
    lp.engine.crash(moving=False, held=range(3, 7))
    assert sum(k >= 3 for k in lp.engine.held()) == 2
    lp.solve()
