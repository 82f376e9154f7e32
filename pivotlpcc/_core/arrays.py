"""Array types, and sparse operations that skip SciPy's per-call cost on small models."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .sums import term_sums as term_sums
from .tolerances import FEASIBLE_ABSOLUTE, FEASIBLE_RELATIVE, RAY

Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Matrix: TypeAlias = Any  # a scipy.sparse.csr_array of float64, sorted, with no stored zero


def csr(data: Vector, columns: NDArray, counts: NDArray, width: int) -> Matrix:
    """The matrix with ``counts[i]`` of the given entries in row i."""
    starts = np.zeros(len(counts) + 1, np.int32)
    np.cumsum(counts, out=starts[1:])
    indices = columns.astype(np.int32, copy=False)
    return sp.csr_array((data, indices, starts), shape=(len(counts), int(width)))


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


def widen(matrix: Matrix, width: int) -> Matrix:
    """The matrix with empty columns added on the right."""
    parts = (matrix.data, matrix.indices, matrix.indptr)
    return sp.csr_array(parts, shape=(matrix.shape[0], width))


def evaluate(matrix: Matrix, x: Vector) -> tuple[Vector, Vector]:
    """The activity of each row, and its feasibility tolerance."""
    values, magnitudes = term_sums(matrix, x)
    return values, FEASIBLE_ABSOLUTE + FEASIBLE_RELATIVE * magnitudes


def clean_slopes(matrix: Matrix, ray: Vector) -> Vector:
    """The slope of each row along the ray, with rounding errors set to zero."""
    slopes, magnitudes = term_sums(matrix, ray)
    return np.where(abs(slopes) <= RAY * magnitudes, 0.0, slopes)


def hits_bound(slopes: Vector, lower: Vector, upper: Vector) -> Mask:
    """The constraints that run into a finite bound along a ray with these slopes."""
    return ((slopes < 0) & (lower > -np.inf)) | ((slopes > 0) & (upper < np.inf))
