"""Turn what users pass into checked, read-only copies, or say what is wrong with it."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from .._core.arrays import Indices, Matrix, Vector, csr, entry_rows, from_dense
from .._core.errors import InputError
from .._core.tolerances import INFINITE


def frozen(array: Any) -> Any:
    """The same array or sparse matrix, made read-only."""
    for part in (array.data, array.indices, array.indptr) if sp.issparse(array) else (array,):
        part.flags.writeable = False
    return array


def real_array(value: Any, name: str) -> Vector:
    """A float copy of ``value``, of any shape."""
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries")
    try:
        array = np.asarray(value.toarray() if sp.issparse(value) else value)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not a rectangular array of numbers") from error
    if array.dtype.kind == "c":
        raise InputError(f"{name} is complex; only real data is accepted")
    if array.dtype.kind == "O" and any(isinstance(item, str | bytes) for item in array.flat):
        raise InputError(f"{name} must hold numbers, not text")
    if array.dtype.kind not in "biufO":
        raise InputError(f"{name} must hold numbers, not {array.dtype}")
    try:
        return np.array(array, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from error


def _describe(value: float) -> str:
    if np.isnan(value):
        return "NaN (or None)"
    return "infinite" if np.isinf(value) else f"{value:g}, beyond the limit of {INFINITE:g}"


def vector(value: Any, name: str, size: int | None = None, *, bound: bool = False) -> Vector:
    """A vector; a single number fills ``size``. Only a ``bound`` may be infinite."""
    array = real_array(value, name)
    if array.ndim > 1:
        raise InputError(f"{name} must be one-dimensional, but has shape {array.shape}")
    if size is not None and array.shape != (size,):
        if array.ndim == 1 and not (bound and array.size == 1):
            raise InputError(f"{name} has {array.size} entries, but {size} are needed")
        array = np.full(size, array.item())
    array = array.reshape(-1)
    usual = abs(array) < INFINITE
    if not usual.all():
        bad = np.isnan(array) if bound else ~usual
        if bad.any():
            raise InputError(f"{name}[{bad.argmax()}] is {_describe(array[bad.argmax()])}")
        array[~usual] *= np.inf
    return frozen(array)


def scalar(value: Any, name: str) -> float:
    array = real_array(value, name)
    if array.ndim:
        raise InputError(f"{name} must be a single number, but has shape {array.shape}")
    if not abs(array) < INFINITE:
        raise InputError(f"{name} is {_describe(float(array))}")
    return float(array)


@lru_cache(16)  # SciPy takes as long to build one as a tiny solve takes to search
def empty_matrix(columns: int) -> Matrix:
    return frozen(csr(np.zeros(0), np.zeros(0, np.int32), np.zeros(0, np.int32), columns))


def _sparse_copy(value: Any, name: str) -> Matrix:
    if value.dtype.kind == "c":
        raise InputError(f"{name} is complex; only real data is accepted")
    try:
        result = sp.csr_array(value.reshape(1, -1) if value.ndim == 1 else value, copy=True)
        result.check_format(full_check=True)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not a valid sparse matrix: {error}") from error
    result.data = result.data.astype(float, copy=False)
    result.sum_duplicates()
    result.eliminate_zeros()
    result.indices = result.indices.astype(np.int32, copy=False)
    result.indptr = result.indptr.astype(np.int32, copy=False)
    return result


def _dense_copy(value: Any, name: str, columns: int | None) -> Matrix:
    dense = real_array(value, name)
    if dense.ndim > 2:
        raise InputError(f"{name} must be two-dimensional, but has shape {dense.shape}")
    return from_dense(np.zeros((0, columns or 0)) if dense.shape == (0,) else np.atleast_2d(dense))


def matrix(value: Any, name: str, rows: int | None = None, columns: int | None = None) -> Matrix:
    """A finite sparse matrix; a flat list is one row."""
    result = _sparse_copy(value, name) if sp.issparse(value) else _dense_copy(value, name, columns)
    for found, needed, word in zip(result.shape, (rows, columns), ("rows", "columns"), strict=True):
        if needed is not None and found != needed:
            raise InputError(f"{name} has {found} {word}, but {needed} are needed")
    usual = abs(result.data) < INFINITE
    if not usual.all():
        at = usual.argmin()
        place = f"{entry_rows(result)[at]}, {result.indices[at]}"
        raise InputError(f"{name}[{place}] is {_describe(result.data[at])}")
    return frozen(result)


def quadratic(value: Any, name: str, size: int) -> Matrix | None:
    """The symmetric part, which alone decides ``x@Q@x``; None if there is none."""
    if value is None:
        return None
    square = matrix(value, name, size, size)
    symmetric = matrix((square + square.T) / 2, name)
    return symmetric if symmetric.nnz else None


def indices(value: Any, name: str, size: int, *, distinct: bool = True) -> Indices:
    """Whole numbers from 0 to ``size - 1``, in the order given."""
    listed = sorted(value) if isinstance(value, set | frozenset) else value
    array = vector(listed, name)
    if np.asarray(listed).dtype == bool:
        raise InputError(f"{name} must list indices, not booleans; use numpy.flatnonzero")
    bad = (array != np.floor(array)) | (array < 0) | (array >= size)
    if bad.any():
        at = bad.argmax()
        raise InputError(f"{name}[{at}] is {array[at]:g}, not an index from 0 to {size - 1}")
    result = array.astype(np.intp)
    if distinct and len(result) and (counts := np.bincount(result)).max() > 1:
        raise InputError(f"{name} lists index {counts.argmax()} more than once")
    return frozen(result)


def choice(value: Any, name: str, allowed: Iterable[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} is {value!r}, but must be one of {', '.join(map(repr, allowed))}")
    return value


def labels(value: Any, name: str, size: int) -> tuple[str, ...] | None:
    if value is None:
        return None
    if isinstance(value, str | bytes | dict) or not isinstance(value, Iterable):
        raise InputError(f"{name} must be a list of strings")
    result = tuple(value)
    if len(result) != size:
        raise InputError(f"{name} has {len(result)} entries, but {size} are needed")
    if set(map(type, result)) <= {str}:
        return result
    for at, label in enumerate(result):
        if not isinstance(label, str):
            raise InputError(f"{name}[{at}] is {label!r}, not a string")
    return tuple(map(str, result))


def label(names: Sequence[str | None] | None, at: Any) -> str:
    """How a message calls one of several things: by its name, or else by its index."""
    return repr(names[at]) if names and names[at] is not None else str(at)


class Immutable:
    """A model whose attributes are set once, and whose arrays stay read-only through a pickle."""

    def _assign(self, **values: Any) -> None:
        self.__dict__.update(values)

    def _with(self, **values: Any) -> Self:
        """A copy with some attributes set, unchecked. The others are shared."""
        other = object.__new__(type(self))
        other._assign(**(vars(self) | values))
        return other

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable; build a new one")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in state.values():
            for part in value if isinstance(value, tuple) else (value,):
                if isinstance(part, np.ndarray) or sp.issparse(part):
                    frozen(part)
        self._assign(**state)
