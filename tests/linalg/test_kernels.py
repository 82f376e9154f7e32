"""Every variant that this CPU has, against the portable one and against NumPy."""

import numpy as np
import pytest

from pivotlpcc import InputError, solve
from pivotlpcc._linalg.kernels import variants
from pivotlpcc.generators import random_lpcc
from support.kernels import Variant

PORTABLE = Variant("portable")
pytestmark = pytest.mark.parametrize("name", variants())
lengths = pytest.mark.parametrize("n", [8, 16, 24, 56, 64, 120, 200])


@lengths
@pytest.mark.parametrize("count", [1, 2, 24])
@pytest.mark.parametrize("based", [True, False])
def test_combine(name, n, count, based):
    rng = np.random.default_rng(n)
    base, factors, vectors = rng.normal(size=n), rng.normal(size=count), rng.normal(size=(count, n))
    mask = rng.integers(0, 2, n).astype(float)
    expected = based * mask * base + factors @ vectors
    for variant in (Variant(name), PORTABLE):
        out = base.copy()
        square = variant.combine(out, out if based else None, mask, factors, vectors)
        np.testing.assert_allclose(out, expected, atol=1e-13)
        assert square == pytest.approx(expected @ expected)
        assert variant.dot(base, expected) == pytest.approx(base @ expected)


@lengths
@pytest.mark.parametrize("count", [1, 24])
def test_combine_block(name, n, count):
    rng = np.random.default_rng(n)
    rows, factors = rng.normal(size=(4, n)), rng.normal(size=(count, 4))
    mask, vectors = rng.integers(0, 2, n).astype(float), rng.normal(size=(count, n))
    expected = mask * rows + factors.T @ vectors
    squares = Variant(name).combine_block(rows, rows, mask, factors, vectors)
    np.testing.assert_allclose(rows, expected, atol=1e-13)
    np.testing.assert_allclose(squares, (expected**2).sum(axis=1))


@lengths
@pytest.mark.parametrize("far", [9.0, np.inf])
def test_charge_bounds(name, n, far):
    rng = np.random.default_rng(n)
    cost, x = rng.normal(size=(2, n))
    r = rng.choice([0, -1e-6, 1e-6, 1e-3, 2], n)
    lower, upper, sizes = np.full(n, -1.0), np.full(n, far), np.zeros(1)
    reduced, terms, shares = 2 * cost - r, 10 - 2 * abs(cost), np.array([1e-9, 1e-5])
    found = Variant(name).charge_bounds(
        reduced, terms, cost, 2.0, np.zeros(n), shares, x, lower, upper, sizes
    )
    inside = np.clip(x, lower, upper)
    limits = np.where(r > 0, lower, np.where((r == 0) | (far == np.inf), inside, upper))
    assert (found, sizes[0]) == pytest.approx((r @ limits, 10 * abs(limits).sum()))
    np.testing.assert_allclose(reduced, r, atol=1e-14)


@lengths
def test_dual_ratio(name, n):
    rng = np.random.default_rng(n)
    for _ in range(100):
        row = rng.choice([-2.0, -1.0, -1e-12, 0.0, 1e-12, 0.5, 3.0], n)
        up, down = rng.choice([-1e-9, 0, 1, 2, np.inf], (2, n), p=[0.01, 0.01, 0.1, 0.1, 0.78])
        sign = rng.choice([-1.0, 1.0])
        found = Variant(name).dual_ratio(row, sign, up, down, 1e-9, 1e-10)
        assert found == PORTABLE.dual_ratio(row, sign, up, down, 1e-9, 1e-10)
        costs = np.maximum(np.where(sign * row > 0, up, down), 0)
        ratios = np.where(abs(row) > 1e-9, costs / np.maximum(abs(row), 1e-9), np.inf)
        tied = abs(row) * (ratios == ratios.min())
        assert found == (-1 if ratios.min() == np.inf else tied.argmax())
        inverse = Variant(name).inverse_ratio(row, sign, up, down, 1e-9, 1e-30)
        assert inverse == 0 if found < 0 else 1 / inverse == pytest.approx(ratios.min())


@lengths
def test_price(name, n):
    rng = np.random.default_rng(n)
    for _ in range(100):
        beta, weight = rng.integers(-2, 3, n).astype(float), rng.choice([1.0, 4.0], n)
        lower = rng.choice([-np.inf, 0.0], n, p=[0.9, 0.1])
        upper = rng.choice([np.inf, 1.0], n, p=[0.9, 0.1])
        scores = np.maximum(np.maximum(lower - beta, beta - upper), 0) ** 2 / weight
        expected = scores.argmax() if scores.any() else -1
        for variant in (Variant(name), PORTABLE):
            assert variant.price(beta, lower, upper, weight, 1e-9) == expected


@lengths
def test_updates(name, n):
    a, b, row = np.random.default_rng(n).normal(size=(3, n))
    for variant in (Variant(name), PORTABLE):
        up, down = a.copy(), np.where(b > 0, b, np.inf)
        duals, sizes = b.copy(), np.empty(n)
        variant.dual_update(up, down, duals, row, 0.5, 0.0)
        np.testing.assert_allclose(duals, b - row / 2)
        variant.combine_terms(duals, sizes, np.array([2.0, -3.0]), [a, b])
        np.testing.assert_allclose([duals, sizes], [2 * a - 3 * b, 2 * abs(a) + 3 * abs(b)])
        np.testing.assert_allclose(up, np.maximum(a - row / 2, 0))
        np.testing.assert_allclose(down, np.where(b > 0, np.maximum(b + row / 2, 0), np.inf))
        beta, weight, column = a.copy(), abs(b), row.copy()
        variant.primal_update(beta, weight, column, -2.0, 3.0, 0.25)
        np.testing.assert_allclose([column, beta], [-2 * row, a - 6 * row])
        np.testing.assert_allclose(weight, np.maximum(abs(b), row**2))


def test_a_search_has_the_same_optimum(name, monkeypatch):
    problem, values = random_lpcc(40, rank=15, seed=3), []
    for variant in (name, "portable"):
        monkeypatch.setenv("PIVOTLPCC_KERNELS", variant)
        values.append(solve(problem).fun)
    assert values[0] == pytest.approx(values[1], rel=1e-6)
    monkeypatch.setenv("PIVOTLPCC_KERNELS", name + "?")
    with pytest.raises(InputError, match="PIVOTLPCC_KERNELS"):
        solve(problem)
