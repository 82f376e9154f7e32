"""Call the C kernels on NumPy arrays. csrc/kernels.h says what each does."""

from ctypes import CFUNCTYPE, Structure, c_char_p, c_double, c_int, c_void_p

import numpy as np

from pivotlpcc._linalg.kernels import variants

VECTOR = np.ctypeslib.ndpointer(float, flags="C")
INTS = (c_int, c_int)
RATIO_ARGUMENTS = (VECTOR, c_double, VECTOR, VECTOR, c_double, c_double, c_int)


class Kernels(Structure):
    _fields_ = (
        ("name", c_char_p),
        ("combine", CFUNCTYPE(c_double, VECTOR, c_void_p, VECTOR, VECTOR, c_void_p, c_int, c_int)),
        ("combine_block", CFUNCTYPE(None, *[c_void_p] * 2, *[VECTOR] * 2, c_void_p, *INTS, VECTOR)),
        ("combine_terms", CFUNCTYPE(None, *[VECTOR] * 3, c_void_p, c_int, c_int)),
        ("charge_bounds", CFUNCTYPE(c_double, *[VECTOR] * 3, c_double, *[VECTOR] * 6, c_int)),
        ("dot", CFUNCTYPE(c_double, VECTOR, VECTOR, c_int)),
        ("dual_ratio", CFUNCTYPE(c_int, *RATIO_ARGUMENTS)),
        ("inverse_ratio", CFUNCTYPE(c_double, *RATIO_ARGUMENTS)),
        ("dual_update", CFUNCTYPE(None, *[VECTOR] * 4, *[c_double] * 2, c_int)),
        ("primal_update", CFUNCTYPE(None, *[VECTOR] * 3, *[c_double] * 3, c_int)),
        ("price", CFUNCTYPE(c_int, *[VECTOR] * 4, c_double, c_int)),
    )


class Variant:
    """The kernels of one variant, without their arguments for lengths."""

    def __init__(self, name):
        self._kernels = Kernels.from_address(variants()[name])

    def combine(self, out, base, mask, factors, vectors):
        rows = (c_void_p * len(vectors))(*(row.ctypes.data for row in vectors))
        base = None if base is None else base.ctypes.data
        return self._kernels.combine(out, base, mask, factors, rows, len(rows), len(out))

    def combine_block(self, out, base, mask, factors, vectors):
        squares = np.zeros(len(out))
        out, base, rows = (
            (c_void_p * len(part))(*(row.ctypes.data for row in part))
            for part in (out, base, vectors)
        )
        self._kernels.combine_block(out, base, mask, factors, rows, len(rows), len(mask), squares)
        return squares

    def combine_terms(self, out, sizes, factors, vectors):
        rows = (c_void_p * len(vectors))(*(row.ctypes.data for row in vectors))
        self._kernels.combine_terms(out, sizes, factors, rows, len(rows), len(out))

    def __getattr__(self, name):
        kernel = getattr(self._kernels, name)
        return lambda first, *others: kernel(first, *others, len(first))
