"""Array types, and sparse operations that skip SciPy's per-call cost on small models."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .tolerances import RAY

Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Matrix: TypeAlias = Any  # a scipy.sparse.csr_array of float64, sorted, with no stored zero


def csr(data: Vector, columns: NDArray, counts: NDArray, width: int) -> Matrix:
    """The matrix with ``counts[i]`` of the given entries in row i."""
    starts = np.zeros(len(counts) + 1, np.int32)
    np.cumsum(counts, out=starts[1:])
    parts = (data, columns.astype(np.int32, copy=False), starts)
    return sp.csr_array(parts, shape=(len(counts), width))


def from_dense(dense: Vector) -> Matrix:
    stored = dense != 0
    return csr(dense[stored], stored.nonzero()[1], stored.sum(axis=1), dense.shape[1])


def row_counts(matrix: Matrix) -> NDArray:
    return matrix.indptr[1:] - matrix.indptr[:-1]


def entry_rows(matrix: Matrix) -> Indices:
    """The row of each stored entry."""
    return np.arange(matrix.shape[0]).repeat(row_counts(matrix))


def stack_rows(matrices: Sequence[Matrix]) -> Matrix:
    return csr(
        np.concatenate([matrix.data for matrix in matrices]),
        np.concatenate([matrix.indices for matrix in matrices]),
        np.concatenate([row_counts(matrix) for matrix in matrices]),
        matrices[0].shape[1],
    )


def term_sums(matrix: Matrix, x: Vector) -> tuple[Vector, Vector]:
    """For each row, the sum of its terms ``a_j x_j`` and the sum of their magnitudes."""
    terms, rows, size = matrix.data * x[matrix.indices], entry_rows(matrix), matrix.shape[0]
    sums, magnitudes = np.bincount(rows, terms, size), np.bincount(rows, abs(terms), size)
    return sums.astype(float, copy=False), magnitudes.astype(float, copy=False)


def clean_slopes(matrix: Matrix, ray: Vector) -> Vector:
    """The slope of each row along the ray, with rounding errors set to zero."""
    slopes, magnitudes = term_sums(matrix, ray)
    return np.where(abs(slopes) <= RAY * magnitudes, 0.0, slopes)
