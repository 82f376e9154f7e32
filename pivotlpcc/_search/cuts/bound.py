"""Bound cuts: if both members of a pair are bounded, their shares of that sum to at most 1."""

import numpy as np

from ..._core.arrays import Vector
from ..._core.form import Form
from ..root_relaxation import Ranges
from .tableau import Cuts, combined, violated_pairs

PAIRS = 5  # as in the paper


def bound_cuts(form: Form, values: Vector, ranges: Ranges) -> Cuts:
    """The cuts of the most violated pairs, after tightening their members' bounds."""
    weights, lower = [], []
    for pair in violated_pairs(form, values, PAIRS):
        members, signs, levels = form.members[pair], form.signs[pair], form.levels[pair]
        tops = [ranges.highest([k], [sign]) for k, sign in zip(members, signs, strict=True)]
        tops = np.maximum(tops - signs * levels, 1e-6)
        if np.isfinite(tops).all():
            weights.append(np.bincount(members, -signs / tops, len(values)))
            lower.append(-1 - float(signs / tops @ levels))
    return combined(form, np.reshape(weights, (-1, len(values)))), np.array(lower)
