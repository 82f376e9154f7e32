"""An oracle for tiny quadratic problems that shares nothing with a QP solver."""

import itertools

import numpy as np


def least_on_faces(Q, c, A, b):
    """The minimum of c@x + x@Q@x/2 over A@x >= b, or inf if there is no such x.

    The polyhedron must hold no line, and the objective must be bounded below on it. Then some
    optimum is the only stationary point on the affine hull of a face, convex or not.
    """
    n, best = len(c), np.inf
    for count in range(min(n, len(b)) + 1):
        faces = np.array(list(itertools.combinations(range(len(b)), count)), int)
        kkt = np.zeros((len(faces), n + count, n + count))
        kkt[:, :n, :n], kkt[:, n:, :n], kkt[:, :n, n:] = Q, A[faces], A[faces].swapaxes(1, 2)
        sides = np.hstack([np.tile(-c, (len(faces), 1)), b[faces]])
        regular = abs(np.linalg.det(kkt)) > 1e-9
        x = np.linalg.solve(kkt[regular], sides[regular, :, None])[:, :n, 0]
        x = x[(x @ A.T >= b - 1e-9).all(axis=1)]
        best = (x @ c + (x @ Q * x).sum(axis=1) / 2).min(initial=best)
    return best


def semidefinite(rng, n, rank=None):
    G = rng.integers(-2, 3, (rng.integers(1, n + 1) if rank is None else rank, n))
    return (G.T @ G).astype(float)
